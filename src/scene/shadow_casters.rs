//! Leaves our meshes out of the shadow cascades in which they would shade nothing that is seen, or
//! would be too small or too detailed.
//!
//! Bevy draws each caster into every cascade that it overlaps, and the last cascade overlaps nearly
//! everything.

mod volume;

use std::ops::Range;

use bevy::{
    camera::{primitives::Aabb, visibility::CascadesVisibleEntities},
    light::{CascadeShadowConfig, Cascades, SimulationLightSystems},
    math::bounding::Aabb3d,
    platform::collections::HashMap,
    prelude::*,
};

pub(super) use self::volume::CasterVolume;

/// The margin around a cascade's caster volume, in texels, for the shadow filter and the normal bias.
pub(super) const MARGIN_TEXELS: f32 = 8.0;
/// In a cascade whose texels are at least this many metres wide, coarse meshes cast the shadows
/// of the land in place of the chunks. Must match `far_shadows/lighting.wgsl`.
pub(super) const COARSE_TEXEL: f32 = 5.0;
/// An object that is fewer texels tall casts no shadow, since a shadow map's normal bias and filter
/// would leave next to nothing of it.
pub(super) const MIN_CASTER_TEXELS: f32 = 4.0;

/// The texel widths, in metres, of the cascades that an entity is drawn into.
#[derive(Component)]
pub(super) struct CasterTexels(pub Range<f32>);

impl CasterTexels {
    pub const NONE: Self = Self(0.0..0.0);
    /// For the chunks. Without `render`, nothing would replace them in the coarse cascades.
    pub const FINE: Self =
        Self(0.0..if cfg!(feature = "render") { COARSE_TEXEL } else { f32::INFINITY });
    /// For the meshes that replace the chunks.
    #[cfg(feature = "render")]
    pub const COARSE: Self = Self(COARSE_TEXEL..f32::INFINITY);

    /// For objects of at most this height in metres.
    pub fn of_height(height: f32) -> Self {
        Self(0.0..height / MIN_CASTER_TEXELS)
    }
}

/// This frame's caster volume of each cascade, by its light, its camera and its index.
#[derive(Resource, Clone, Default, Deref, DerefMut)]
pub(super) struct CasterVolumes(HashMap<(Entity, Entity, usize), CasterVolume>);

pub(crate) fn plugin(app: &mut App) {
    app.init_resource::<CasterVolumes>()
        .add_systems(PostUpdate, filter.after(SimulationLightSystems::CheckLightVisibility));
}

fn filter(
    mut lights: Query<(
        Entity,
        &GlobalTransform,
        &CascadeShadowConfig,
        &Cascades,
        &mut CascadesVisibleEntities,
    )>,
    cameras: Query<(&GlobalTransform, &Projection)>,
    casters: Query<(&CasterTexels, &Aabb, &GlobalTransform)>,
    mut volumes: ResMut<CasterVolumes>,
) {
    volumes.clear();
    for (light, light_place, config, cascades, mut visible) in &mut lights {
        for (&view, lists) in &mut visible.entities {
            let (Ok((camera, projection)), Some(cascades)) =
                (cameras.get(view), cascades.cascades.get(&view))
            else {
                continue;
            };
            let mut near = 0.0;
            for (index, ((cascade, list), &far)) in
                cascades.iter().zip(lists).zip(&config.bounds).enumerate()
            {
                let corners = projection
                    .get_frustum_corners(-near, -far)
                    .map(|corner| camera.affine().transform_point3a(corner));
                near = (1.0 - config.overlap_proportion) * far;
                let volume = CasterVolume::new(
                    corners,
                    light_place.back().as_vec3().into(),
                    MARGIN_TEXELS * cascade.texel_size,
                );
                // Our meshes are never rotated or scaled.
                let casts = |(texels, bounds, place): (&CasterTexels, &Aabb, &GlobalTransform)| {
                    texels.0.contains(&cascade.texel_size)
                        && volume.touches(
                            &Aabb3d::new(bounds.center, bounds.half_extents),
                            place.translation_vec3a(),
                        )
                };
                list.entities.retain(|&entity| casters.get(entity).map_or(true, casts));
                volumes.insert((light, view, index), volume);
            }
        }
    }
}
