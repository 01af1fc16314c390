//! A coarse heightmap of the world, on which distant views are scored.

use std::iter::successors;

use bevy::math::{UVec2, Vec2, Vec3, Vec3Swizzles};

use crate::{
    lattice::{Heightmap, SampleWindow, portable::unit},
    terrain::Terrain,
};

/// The most samples along a side of the overview map.
const SAMPLES: u32 = 256;
/// Half of the horizontal field of view, in radians.
const HALF_FOV_X: f32 = 0.6;

/// A coarse heightmap of the whole world, or of the start of an endless world.
pub(super) struct CoarseHeights {
    map: Heightmap,
    /// Metres between the map's samples, along X and Z.
    pub spacing: Vec2,
    wraps: bool,
    pub sea: f32,
    /// The height of the lowest surface, whether land or sea.
    pub floor: f32,
    /// Metres from `floor` up to the highest sample, but at least one sample spacing.
    pub relief: f32,
}

impl CoarseHeights {
    pub fn new(terrain: &Terrain) -> Self {
        let start_area = terrain.land().endless().map(|endless| endless.start_area()[1].as_uvec2());
        let few_features = UVec2::splat(8 * terrain.generator().feature_size);
        let cells = terrain.extent().cells().or(start_area).unwrap_or(few_features);
        let lod = SampleWindow::lod_to_fit(cells.max_element(), SAMPLES);
        let size = (cells >> lod).max(UVec2::splat(2));
        let window = SampleWindow::new(size.x, size.y).with_lod(lod);
        let map = terrain.heightmap(window).expect("the window is small");
        let (range, sea) = (map.range(), terrain.sea_level());
        let (floor, spacing) =
            (range.min.max(sea), terrain.cell_size().as_vec2() * (1 << lod) as f32);
        let wraps = terrain.extent().period().is_some();
        Self { map, spacing, wraps, sea, floor, relief: (range.max - floor).max(spacing.x) }
    }

    /// The map's size in metres, from its first sample to its last.
    pub fn size(&self) -> Vec2 {
        (self.map.size() - 1).as_vec2() * self.spacing
    }

    /// The height of the ground or the sea, whichever is higher.
    pub fn surface(&self, position: Vec2) -> Option<f32> {
        let position = position / self.spacing;
        let ground = match self.wraps {
            true => self.map.sample_wrapped(position),
            false => self.map.sample(position)?,
        };
        Some(ground.max(self.sea))
    }

    /// Scores the view from `eye` along `heading` (radians), by marching nine rays over the map.
    /// `lowest_gradient` is the slope of the view's bottom edge. High ground in the middle distance
    /// and some water score well. A wall of ground or the world's edge scores badly.
    pub fn score(&self, eye: Vec3, heading: f32, lowest_gradient: f32) -> f32 {
        let (mut interest, mut water, mut summit) = (0.0, 0.0, 0.0f32);
        for column in -4..=4i32 {
            let way = unit(heading + HALF_FOV_X * column as f32 / 4.0);
            let mut skyline = lowest_gradient;
            for reliefs in successors(Some(0.1f32), |reliefs| Some(1.11 * reliefs)).take(48) {
                let distance = reliefs * self.relief;
                let Some(height) = self.surface(eye.xz() + way * distance) else {
                    interest -= (-skyline).max(0.0) + 0.3 / (1.0 + reliefs);
                    break;
                };
                let gradient = (height - eye.y) / distance;
                let (seen, altitude) =
                    ((gradient.min(0.3) - skyline).max(0.0), (height - self.floor) / self.relief);
                interest += seen * ((reliefs - 0.7).clamp(-0.7, 1.0) * (0.4 + altitude))
                    - (gradient - 0.28).max(0.0);
                water += if height <= self.sea { seen } else { 0.0 };
                if seen > 0.0 && column.abs() < 3 {
                    summit = summit.max(altitude / (1.0 + reliefs / 12.0));
                }
                skyline = skyline.max(gradient);
            }
        }
        interest + 4.0 * summit + (2.5 * water).min(1.2) - (water - 1.2).max(0.0)
    }
}
