//! The viewers, as shaders know them.

use bevy::{prelude::*, render::render_resource::ShaderType};

use super::lifecycle::Sight;
use crate::terrain::Terrain;

/// Any further viewers see the land around them one level coarser, and no plants of their own.
pub(super) const MAX_VIEWERS: usize = 8;

/// A [`Sight`] in `Transform` space.
#[derive(ShaderType, Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct ShaderViewer {
    position: Vec3,
    nearest: f32,
    axis: Vec3,
    per_metre: f32,
    depth: Vec2,
    radius: f32,
    spread: f32,
}

impl ShaderViewer {
    pub fn all(sights: &[Sight], terrain: &Terrain) -> [Self; MAX_VIEWERS] {
        std::array::from_fn(|i| {
            sights.get(i).map(|sight| Self::new(sight, terrain)).unwrap_or_default()
        })
    }

    /// Its fields in their order, for a texture.
    pub fn texels(self) -> [Vec4; 3] {
        [
            self.position.extend(self.nearest),
            self.axis.extend(self.per_metre),
            self.depth.extend(self.radius).extend(self.spread),
        ]
    }

    fn new(sight: &Sight, terrain: &Terrain) -> Self {
        let position = terrain.to_local(sight.position.xz()).extend(sight.position.y as f32).xzy();
        // A beam that does not magnify changes nothing.
        let Some(beam) = sight.beam else { return Self { position, per_metre: 1.0, ..default() } };
        Self {
            position,
            nearest: beam.nearest as f32,
            axis: beam.axis.as_vec3(),
            per_metre: beam.per_metre as f32,
            depth: Vec2::new(beam.depth[0] as f32, beam.depth[1] as f32),
            radius: beam.radius as f32,
            spread: beam.spread as f32,
        }
    }
}
