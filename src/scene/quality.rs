//! The one graphics quality setting, and what each of its levels means for each subject.

#[cfg(feature = "render")]
mod msaa;

use std::fmt;

use bevy::prelude::*;
use wgpu_types::{AdapterInfo, DeviceType};

use super::{lifecycle::TerrainSystems, streaming::TerrainStreaming};

/// The PCI vendor ids of the makers of phone GPUs: Arm, Qualcomm, Imagination and Broadcom.
const MOBILE_VENDORS: [u32; 4] = [0x13b5, 0x5143, 0x1010, 0x14e4];

/// The graphics quality preset of ground, plants, water, sky and shadows together. It can be changed
/// at any time, as from an options menu.
///
/// A detailed setting that you have moved off its default, such as
/// [`TerrainStreaming::quality`](crate::TerrainStreaming::quality), keeps your value at every level.
/// The [guide](crate::guide::quality) lists what each level sets.
///
/// ```
/// # use {bevy::prelude::*, bevy_diamond_square::TerrainQuality};
/// App::new().insert_resource(TerrainQuality::Medium);
/// ```
#[derive(Resource, Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Reflect)]
#[type_path = "bevy_diamond_square"]
#[reflect(Resource, Default)]
#[non_exhaustive]
pub enum TerrainQuality {
    /// The level that [suits the graphics adapter](Self::for_adapter), or medium without a renderer.
    #[default]
    Auto,
    /// For phones and software drivers.
    Low,
    /// For a laptop's integrated graphics.
    Medium,
    /// For a graphics card.
    High,
}

impl TerrainQuality {
    /// Every value, for a menu.
    pub const ALL: &'static [Self] = &[Self::Auto, Self::Low, Self::Medium, Self::High];

    /// The level that [`Auto`](Self::Auto) picks for an adapter, which Bevy describes in its
    /// `RenderAdapterInfo` resource.
    pub fn for_adapter(adapter: &AdapterInfo) -> Self {
        let is_mobile = cfg!(any(target_os = "android", target_os = "ios"))
            || MOBILE_VENDORS.contains(&adapter.vendor);
        match adapter.device_type {
            DeviceType::DiscreteGpu => Self::High,
            DeviceType::Cpu => Self::Low,
            _ if is_mobile => Self::Low,
            _ => Self::Medium,
        }
    }
}

impl fmt::Display for TerrainQuality {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&format!("{self:?}").to_lowercase())
    }
}

/// The settings that the current [`TerrainQuality`] stands for.
#[derive(Resource, Clone, Copy, PartialEq)]
pub(crate) struct QualityProfile {
    /// The ground's LOD bias, in place of a default `TerrainStreaming::quality`.
    pub ground_lod_bias: f32,
    /// Whether an automatic `LayerQuality` and `PlantQuality` are low.
    pub is_low_detail: bool,
    /// Whether a camera may get Bevy's atmosphere, and not only the plain sky.
    pub has_atmosphere: bool,
    pub has_msaa: bool,
    /// Whether the sun may have several shadow cascades.
    pub has_cascades: bool,
    /// In a shadow map whose texels are wider than this many metres, impostors cast the shadows of
    /// built-in trees in place of their meshes.
    pub mesh_shadow_texel: f32,
    /// The steps of the ray march that reflects land in water.
    pub reflection_steps: u32,
    /// The full-screen slices of underwater fog.
    pub fog_slices: u32,
    /// The most steps of the ray march through the clouds.
    pub cloud_steps: u32,
    /// The most rays of that march, across and down. There is at most one for 2 × 2 pixels.
    pub cloud_rays: UVec2,
}

impl QualityProfile {
    const LOW: Self = Self {
        ground_lod_bias: 0.5,
        is_low_detail: true,
        has_atmosphere: false,
        has_msaa: false,
        has_cascades: false,
        mesh_shadow_texel: 0.0,
        reflection_steps: 10,
        fog_slices: 6,
        cloud_steps: 20,
        cloud_rays: UVec2::new(480, 270),
    };
    const MEDIUM: Self = Self {
        ground_lod_bias: 1.0,
        is_low_detail: false,
        has_atmosphere: true,
        has_msaa: true,
        has_cascades: true,
        mesh_shadow_texel: 0.08,
        reflection_steps: 26,
        fog_slices: 12,
        cloud_steps: 48,
        cloud_rays: UVec2::new(768, 432),
    };
    pub const HIGH: Self = Self {
        ground_lod_bias: 1.5,
        mesh_shadow_texel: 0.4,
        fog_slices: 24,
        cloud_steps: 96,
        cloud_rays: UVec2::new(1280, 720),
        ..Self::MEDIUM
    };

    /// The settings, with this level's LOD bias in place of the default one.
    pub fn resolve(&self, settings: &TerrainStreaming) -> TerrainStreaming {
        let is_default = settings.quality == TerrainStreaming::default().quality;
        settings.clone().with_quality(if is_default {
            self.ground_lod_bias
        } else {
            settings.quality
        })
    }
}

impl Default for QualityProfile {
    fn default() -> Self {
        Self::MEDIUM
    }
}

pub(crate) fn plugin(app: &mut App) {
    app.register_type::<TerrainQuality>()
        .init_resource::<TerrainQuality>()
        .init_resource::<QualityProfile>()
        .add_systems(PostUpdate, choose_profile.in_set(TerrainSystems::Observe));
    #[cfg(feature = "render")]
    app.add_observer(msaa::mark_explicit)
        .add_systems(PostUpdate, msaa::follow_profile.in_set(TerrainSystems::Dress));
}

fn choose_profile(
    quality: Res<TerrainQuality>,
    #[cfg(feature = "render")] adapter: Option<Res<bevy::render::renderer::RenderAdapterInfo>>,
    mut profile: ResMut<QualityProfile>,
) {
    let level = *quality;
    #[cfg(feature = "render")]
    let level = match adapter {
        Some(adapter) if level == TerrainQuality::Auto => TerrainQuality::for_adapter(&adapter),
        _ => level,
    };
    profile.set_if_neq(match level {
        TerrainQuality::Low => QualityProfile::LOW,
        TerrainQuality::Auto | TerrainQuality::Medium => QualityProfile::MEDIUM,
        TerrainQuality::High => QualityProfile::HIGH,
    });
}
