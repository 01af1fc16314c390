//! The size and the cascades of the sun's shadow maps, by quality and by device.

use bevy::{
    light::{CascadeShadowConfig, CascadeShadowConfigBuilder, DirectionalLightShadowMap},
    pbr::MAX_CASCADES_PER_LIGHT,
    prelude::*,
    render::renderer::RenderDevice,
};

use super::{overridable::Overridable, settings::ValidSkySettings};
use crate::scene::quality::QualityProfile;

/// The range of the nearest shadow cascade, in metres. Its texels are then under 2 cm wide, which
/// is fine enough for a character's shadow.
const FIRST_CASCADE: f32 = 20.0;
/// The approximate ratio between the ranges of consecutive shadow cascades.
const CASCADE_RATIO: f32 = 10.0;
/// The side in texels and the range in metres of the one shadow map at low quality.
const LOW_QUALITY: (usize, f32) = (1024, 50.0);
/// The side of WebGL2's one shadow map, in texels. It takes as much memory as four cascades.
const SINGLE_MAP_SIDE: usize = 4096;
/// The metres of range for each texel of that side. A texel is then 5 cm wide, so that a
/// character's shadow still has limbs.
const SINGLE_MAP_RANGE_PER_TEXEL: f32 = 0.03;

/// The cascades that the sun gets, unless the game has set its own.
#[derive(Resource, Default, Deref)]
pub(super) struct SunCascades(CascadeShadowConfig);

pub(super) fn update(
    (sky, profile, device): (Res<ValidSkySettings>, Res<QualityProfile>, Res<RenderDevice>),
    (mut cascades, mut map): (ResMut<SunCascades>, ResMut<DirectionalLightShadowMap>),
    mut managed_side: Local<Option<Overridable<usize>>>,
) {
    let (limits, usual_side) = (device.limits(), DirectionalLightShadowMap::default().size);
    // A device with WebGL2's limits has no multi-draw, so each cascade would cost a draw call for
    // each chunk. In a browser, Bevy allows only one cascade anyway.
    let is_webgl2 = MAX_CASCADES_PER_LIGHT == 1 || limits.max_storage_buffers_per_shader_stage == 0;
    let (side, single_range) = if !profile.has_cascades {
        (LOW_QUALITY.0, Some(LOW_QUALITY.1))
    } else if is_webgl2 {
        let side = SINGLE_MAP_SIDE.min(limits.max_texture_dimension_2d as usize);
        (side, Some(side as f32 * SINGLE_MAP_RANGE_PER_TEXEL))
    } else {
        (usual_side, None)
    };
    let side = managed_side.get_or_insert(Overridable::new(usual_side)).next(map.size, side);
    map.reborrow().map_unchanged(|map| &mut map.size).set_if_neq(side);

    let range = sky.shadow_distance.clamp(FIRST_CASCADE, single_range.unwrap_or(f32::INFINITY));
    let further = (range / FIRST_CASCADE).log(CASCADE_RATIO).ceil() as usize;
    let builder = CascadeShadowConfigBuilder {
        num_cascades: single_range.map_or((1 + further).min(MAX_CASCADES_PER_LIGHT), |_| 1),
        first_cascade_far_bound: FIRST_CASCADE,
        maximum_distance: range,
        ..default()
    };
    cascades.0 = builder.build();
}
