//! Sun, sky and haze, as good as the driver allows.

use bevy::{
    camera::Exposure,
    core_pipeline::tonemapping::Tonemapping,
    light::{
        Atmosphere, AtmosphereEnvironmentMapLight, CascadeShadowConfigBuilder,
        atmosphere::ScatteringMedium, light_consts::lux,
    },
    pbr::{AtmosphereMode, AtmosphereSettings},
    prelude::*,
};

/// The way to the sun: low in the south (+Z), where the palette expects it.
pub const TO_SUN: Vec3 = Vec3::new(-0.35, 0.52, 0.78);
const HAZE: Color = Color::srgb(0.66, 0.77, 0.9);

#[derive(Clone, Copy, Resource)]
pub struct Sky {
    atmosphere: bool,
    shadows: bool,
    /// Metres to the furthest land that matters.
    pub distance: f32,
    /// Whether frames are so dear that the example should ask for less.
    pub is_frugal: bool,
}

impl Sky {
    /// A software driver gets the whole look only for a screenshot, where frame rate is no matter.
    pub fn new(adapter: &wgpu::AdapterInfo, is_for_screenshot: bool, distance: f32) -> Self {
        let is_software = adapter.device_type == wgpu::DeviceType::Cpu;
        let mesa = adapter
            .driver_info
            .strip_prefix("Mesa ")
            .and_then(|rest| rest.split('.').next()?.parse().ok());
        // Mesa 22's software driver crashes in the atmosphere's shaders, and 25's is known to run
        // them.
        let crashes = is_software && mesa.is_none_or(|version: u32| version < 25);
        let is_frugal = is_software && !is_for_screenshot;
        let atmosphere = !crashes && !is_frugal && adapter.backend != wgpu::Backend::Gl;
        Self { atmosphere, shadows: !is_frugal, distance, is_frugal }
    }
}

impl Plugin for Sky {
    fn build(&self, app: &mut App) {
        let ambient = GlobalAmbientLight { color: HAZE, brightness: 1000.0, ..default() };
        app.insert_resource(*self)
            .insert_resource(if self.atmosphere { GlobalAmbientLight::NONE } else { ambient })
            .insert_resource(ClearColor(if self.atmosphere { Color::BLACK } else { HAZE }))
            .add_systems(Startup, spawn_sun)
            .add_systems(PostUpdate, dress_camera);
    }
}

fn spawn_sun(mut commands: Commands, sky: Res<Sky>, mut media: ResMut<Assets<ScatteringMedium>>) {
    let illuminance = if sky.atmosphere { lux::RAW_SUNLIGHT } else { 9000.0 };
    let (first_cascade_far_bound, maximum_distance) = (sky.distance / 200.0, sky.distance / 2.0);
    commands.spawn((
        DirectionalLight { illuminance, shadow_maps_enabled: sky.shadows, ..default() },
        CascadeShadowConfigBuilder {
            num_cascades: 3,
            first_cascade_far_bound,
            maximum_distance,
            ..default()
        }
        .build(),
        Transform::default().looking_to(-TO_SUN, Vec3::Y),
    ));
    if sky.atmosphere {
        commands.spawn(Atmosphere::earth(media.add(ScatteringMedium::earth(256, 256))));
    }
}

/// Waits until the camera is active, because Bevy's sky light panics on one that is not.
fn dress_camera(
    mut commands: Commands,
    sky: Res<Sky>,
    camera: Single<(Entity, &Camera)>,
    mut is_done: Local<bool>,
) {
    if !camera.1.is_active || std::mem::replace(&mut *is_done, true) {
        return;
    }
    let mut camera = commands.entity(camera.0);
    camera.insert(Tonemapping::AcesFitted);
    if sky.atmosphere {
        camera.insert((
            // The lookup textures leave a line across mountains that rise through the horizon.
            AtmosphereSettings { rendering_method: AtmosphereMode::Raymarched, ..default() },
            AtmosphereEnvironmentMapLight { size: UVec2::splat(64), intensity: 1.3, ..default() },
            Exposure { ev100: 13.2 },
        ));
    } else {
        camera.insert(DistanceFog {
            color: HAZE,
            falloff: FogFalloff::from_visibility_squared(1.3 * sky.distance),
            ..default()
        });
    }
    if sky.is_frugal {
        camera.insert(Msaa::Off);
    }
}
