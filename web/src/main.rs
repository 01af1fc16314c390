//! The `flythrough` example for browsers. `web/build` builds it into a folder of static files.

mod address;
#[path = "../../examples/common/flight.rs"]
mod flight;
mod page;

use std::time::Duration;

use bevy::{
    camera_controller::free_camera::{FreeCamera, FreeCameraPlugin},
    prelude::*,
    window::WindowResolution,
};
use bevy_diamond_square::{
    TerrainBuilding, TerrainEditor, TerrainEditorPlugin, TerrainQuality, TerrainSky,
    TerrainWeatherPlugin, prelude::*,
};

use self::{address::UrlOptions, flight::FlyCameraPlugin, page::PageState};

/// The time in each frame that is given to generating a new world, and as much again to each of its
/// two sets of textures.
const TIME_PER_FRAME: Duration = Duration::from_millis(16);
/// The distance of the near plane, as a share of the camera's height above the ground.
const NEAR_SHARE: f32 = 0.1;
/// The least and the greatest distance of the near plane, in metres.
const NEAR: [f32; 2] = [0.3, 100.0];

fn main() -> AppExit {
    let address = match UrlOptions::read() {
        Ok(address) => address,
        Err(mistake) => {
            page::show(PageState::Failed, &format!("In the address, {mistake}."), None);
            return AppExit::error();
        }
    };
    let mut resolution = WindowResolution::default();
    resolution.set_scale_factor_override(page::density());
    let window = Window {
        title: "Flythrough".into(),
        canvas: Some("#view".into()),
        fit_canvas_to_parent: true,
        resolution,
        ..default()
    };
    // The page knows of more software drivers than wgpu does.
    let suited = if page::is_software() { TerrainQuality::Low } else { TerrainQuality::Auto };
    let mut app = App::new();
    app.add_plugins(DefaultPlugins.set(WindowPlugin { primary_window: Some(window), ..default() }))
        .add_plugins((
            TerrainPlugin::default(),
            TerrainSkyPlugin::default(),
            TerrainPlantsPlugin::default(),
            TerrainWeatherPlugin::default(),
        ))
        .add_plugins((FreeCameraPlugin, TerrainEditorPlugin::default(), page::plugin))
        .add_plugins(FlyCameraPlugin { scenery: address.view, at: None })
        .insert_resource(TerrainGenerator::from_preset(address.preset).with_seed(address.seed))
        .insert_resource(TerrainBuilding::default().with_time_per_frame(TIME_PER_FRAME))
        .insert_resource(TerrainSky::default().with_hour(address.hour))
        .insert_resource(address.quality.unwrap_or(suited))
        .add_systems(Update, push_near_plane)
        .add_observer(address::follow);
    app.world_mut().resource_mut::<TerrainEditor>().visible = address.shows_editor;
    let start = Transform::from_xyz(0.0, 1000.0, 0.0);
    // `TerrainViewer` makes land load around the camera even while the camera is inactive.
    let camera = (Camera3d::default(), Camera { is_active: false, ..default() });
    app.world_mut().spawn((camera, FreeCamera::default(), TerrainViewer, start));
    app.run()
}

/// Moves the near plane out as the camera rises, to prevent z-fighting on shores. WebGL2 loses the
/// precision of reversed depth: with a near plane of 0.1 m, depth steps are 7 m long at 5 km.
fn push_near_plane(terrain: Res<Terrain>, camera: Single<(&Transform, &mut Projection)>) {
    let (place, projection) = camera.into_inner();
    if !terrain.is_prepared_at(place.translation.xz()) {
        return;
    }
    let height = place.translation.y - flight::surface(&terrain, place.translation.xz());
    if let Projection::Perspective(lens) = projection.into_inner() {
        lens.near = (NEAR_SHARE * height).clamp(NEAR[0], NEAR[1]);
    }
}
