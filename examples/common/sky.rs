//! Adds `TerrainSkyPlugin`, and lowers the graphics quality when there is no GPU.

use bevy::prelude::*;
use bevy_diamond_square::{
    LayerQuality, PlantQuality, TerrainAppearance, TerrainPlants, TerrainSky, TerrainSkyPlugin,
};

#[derive(Clone, Copy)]
pub struct AdaptiveSkyPlugin {
    /// How far from the camera shadows are drawn, in metres.
    shadow_distance: f32,
    /// Whether rendering is so slow that the example should lower its own quality settings too.
    pub is_low_quality: bool,
}

impl AdaptiveSkyPlugin {
    /// Chooses low quality on a software renderer, except for a screenshot, where the frame rate
    /// does not matter.
    pub fn new(adapter: &wgpu::AdapterInfo, is_for_screenshot: bool, shadow_distance: f32) -> Self {
        let is_low_quality = adapter.device_type == wgpu::DeviceType::Cpu && !is_for_screenshot;
        Self { shadow_distance: if is_low_quality { 0.0 } else { shadow_distance }, is_low_quality }
    }
}

impl Plugin for AdaptiveSkyPlugin {
    fn build(&self, app: &mut App) {
        app.add_plugins(TerrainSkyPlugin::default().with_plain(self.is_low_quality))
            .insert_resource(TerrainSky::default().with_shadow_distance(self.shadow_distance));
        if self.is_low_quality {
            app.insert_resource(TerrainPlants::default().with_quality(PlantQuality::Low));
            app.add_systems(Startup, |mut appearance: ResMut<TerrainAppearance>| {
                appearance.layer_quality = LayerQuality::Low
            });
            app.add_systems(Update, |mut cameras: Query<&mut Msaa, Added<Camera>>| {
                cameras.iter_mut().for_each(|mut msaa| *msaa = Msaa::Off);
            });
        }
    }
}
