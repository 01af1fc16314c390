//! Leaves our meshes out of the shadow cascades in which they would be too small or too detailed.
//!
//! Bevy draws each caster into every cascade that it overlaps, and the last cascade overlaps nearly
//! everything.

use std::ops::Range;

use bevy::{
    camera::visibility::CascadesVisibleEntities,
    light::{Cascades, SimulationLightSystems},
    prelude::*,
};

/// In a cascade whose texels are at least this many metres wide, one coarse mesh casts the shadows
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
    /// For the chunks.
    pub const FINE: Self = Self(0.0..COARSE_TEXEL);
    /// For the mesh that replaces the chunks.
    #[cfg(feature = "render")]
    pub const COARSE: Self = Self(COARSE_TEXEL..f32::INFINITY);

    /// For objects of at most this height in metres.
    pub fn of_height(height: f32) -> Self {
        Self(0.0..height / MIN_CASTER_TEXELS)
    }
}

pub(crate) fn plugin(app: &mut App) {
    app.add_systems(PostUpdate, filter.after(SimulationLightSystems::CheckLightVisibility));
}

fn filter(
    mut lights: Query<(&Cascades, &mut CascadesVisibleEntities)>,
    casters: Query<&CasterTexels>,
) {
    for (cascades, mut visible) in &mut lights {
        for (view, lists) in &mut visible.entities {
            for (cascade, list) in cascades.cascades.get(view).into_iter().flatten().zip(lists) {
                let suits = |texels: &CasterTexels| texels.0.contains(&cascade.texel_size);
                list.entities.retain(|&entity| casters.get(entity).map_or(true, suits));
            }
        }
    }
}
