//! The one quality setting.

use bevy::{
    light::{CascadeShadowConfig, DirectionalLightShadowMap},
    pbr::AtmosphereSettings,
    prelude::*,
    render::renderer::RenderAdapterInfo,
};
use bevy_diamond_square::{
    Coverage, PlantQuality, TerrainPlants, TerrainQuality, TerrainSun, prelude::*,
};
use wgpu::{AdapterInfo, Backend, DeviceType};

use crate::{
    harness::*,
    offscreen::*,
    plant_settings::{all_of, only},
};

#[test]
fn the_default_suits_the_adapter() {
    use {DeviceType::*, TerrainQuality::*};
    let (nvidia, intel, arm, mesa) = (0x10de, 0x8086, 0x13b5, 0x10005);
    for (device_type, vendor, level) in [
        (DiscreteGpu, nvidia, High),
        (IntegratedGpu, intel, Medium),
        (Other, 0, Medium),
        (IntegratedGpu, arm, Low),
        (Cpu, mesa, Low),
    ] {
        let adapter = AdapterInfo {
            name: default(),
            vendor,
            device: 0,
            device_type,
            device_pci_bus_id: default(),
            driver: default(),
            driver_info: default(),
            backend: Backend::Vulkan,
            subgroup_min_size: 4,
            subgroup_max_size: 4,
            transient_saves_memory: false,
        };
        assert_eq!(TerrainQuality::for_adapter(&adapter), level, "{adapter:?}");
    }
}

#[test]
fn ground_and_plants_follow_the_level_unless_the_game_has_chosen_for_them() {
    let mut app = app_without_gpu(TerrainPlantsPlugin::default(), all_of(TerrainType::Forest));
    let coverage = Coverage::Around { view_distance: 600.0 };
    app.insert_resource(
        TerrainStreaming::default().with_coverage(coverage).with_chunks_per_frame(512),
    )
    .insert_resource(only("trees").with_distance(200.0));
    app.viewer(Vec3::Y);
    let triangles = |app: &mut App| {
        [TerrainQuality::Low, TerrainQuality::Auto, TerrainQuality::High].map(|level| {
            app.insert_resource(level).frames(2);
            app.settle();
            let status = app.get::<TerrainStatus>();
            [status.triangles(), status.plant_triangles()]
        })
    };
    let [low, medium, high] = triangles(&mut app);
    assert!(
        3 * low[0] < 2 * medium[0] && 5 * medium[0] < 4 * high[0],
        "{low:?} {medium:?} {high:?}"
    );
    assert!(2 * low[1] < medium[1] && medium[1] == high[1], "{low:?} {medium:?} {high:?}");

    app.get_mut::<TerrainStreaming>().quality = 0.5;
    app.get_mut::<TerrainPlants>().quality = PlantQuality::High;
    assert_eq!(triangles(&mut app), [[low[0], high[1]]; 3]);
}

#[test]
fn low_quality_suspends_msaa_on_all_cameras_unless_the_game_has_asked_for_it() {
    let mut app = app_without_gpu((), level());
    let cameras =
        [app.world_mut().spawn(Camera3d::default()).id(), app.world_mut().spawn(Camera2d).id()];
    let msaa_at = |app: &mut App, level: TerrainQuality| {
        app.insert_resource(level).frames(3);
        cameras.map(|camera| *app.world().get::<Msaa>(camera).unwrap())
    };
    assert_eq!(msaa_at(&mut app, TerrainQuality::Low), [Msaa::Off; 2]);
    assert_eq!(msaa_at(&mut app, TerrainQuality::Medium), [Msaa::Sample4; 2]);
    assert_eq!(msaa_at(&mut app, TerrainQuality::Low), [Msaa::Off; 2]);

    let asking = app.world_mut().spawn((Camera3d::default(), Msaa::Sample4)).id();
    assert_eq!(msaa_at(&mut app, TerrainQuality::Low), [Msaa::Sample4; 2]);
    app.world_mut().despawn(asking);
    assert_eq!(msaa_at(&mut app, TerrainQuality::Low), [Msaa::Off; 2]);

    app.world_mut().entity_mut(cameras[0]).insert(Msaa::Off);
    assert_eq!(msaa_at(&mut app, TerrainQuality::High), [Msaa::Off, Msaa::Sample4]);
}

#[test]
fn low_quality_keeps_msaa_while_a_camera_would_clear_the_one_under_it() {
    let mut app = app_without_gpu((), level());
    let main = app.world_mut().spawn(Camera3d::default()).id();
    let mut msaa_under = |overlay: Camera| {
        let overlay = app.world_mut().spawn((Camera2d, overlay)).id();
        app.insert_resource(TerrainQuality::Low).frames(3);
        app.world_mut().despawn(overlay);
        *app.world().get::<Msaa>(main).unwrap()
    };
    let clearing = Camera { order: 1, ..default() };
    let keeping = Camera { clear_color: ClearColorConfig::None, ..clearing.clone() };
    assert_eq!(msaa_under(keeping), Msaa::Off);
    assert_eq!(msaa_under(clearing.clone()), Msaa::Sample4);
    assert_eq!(msaa_under(Camera { is_active: false, ..clearing }), Msaa::Off);
}

#[test]
fn msaa_stays_off_if_the_game_turned_it_off_or_added_an_effect_at_low_quality() {
    let mut app = app_without_gpu((), level());
    let cameras = [(); 3].map(|()| app.world_mut().spawn(Camera3d::default()).id());
    app.insert_resource(TerrainQuality::Low).frames(3);
    *app.world_mut().get_mut::<Msaa>(cameras[0]).unwrap() = Msaa::Off;
    app.world_mut().entity_mut(cameras[1]).insert(bevy::render::camera::TemporalJitter::default());
    app.insert_resource(TerrainQuality::High).frames(3);
    let msaa = cameras.map(|camera| *app.world().get::<Msaa>(camera).unwrap());
    assert_eq!(msaa, [Msaa::Off, Msaa::Off, Msaa::Sample4]);
}

#[test]
#[ignore = "needs a graphics adapter"]
fn sky_and_shadows_follow_the_level_and_low_shows_the_same_place() {
    let plugins = (TerrainSkyPlugin::default(), TerrainPlantsPlugin::default());
    let mut offscreen = OffscreenApp::empty(default(), plugins, renderer(default()));
    let app = &mut offscreen.app;
    app.insert_resource(quick(Preset::Hills));
    app.until("there is land", |app| !app.get::<Terrain>().is_empty());
    let terrain = app.get::<Terrain>();
    let mut view = terrain.find_viewpoint(Scenery::Forest).unwrap().transform(terrain);
    view.translation.y += 40.0;
    let camera = app.world_mut().spawn((Camera3d::default(), view, offscreen.target.clone())).id();
    offscreen.camera = camera;

    let mut look = |level: TerrainQuality| {
        offscreen.app.insert_resource(level);
        let picture = offscreen.quick_screenshot();
        let sun = offscreen.app.all::<TerrainSun>()[0].0;
        let world = offscreen.app.world();
        let cascades = world.get::<CascadeShadowConfig>(sun).unwrap().bounds.len();
        let side = world.resource::<DirectionalLightShadowMap>().size;
        let suited = TerrainQuality::for_adapter(world.resource::<RenderAdapterInfo>());
        (picture, (cascades, side), world.get::<AtmosphereSettings>(camera).is_some(), suited)
    };
    let (low, low_shadows, has_atmosphere, suited) = look(TerrainQuality::Low);
    let (medium, medium_shadows, ..) = look(TerrainQuality::Medium);
    assert_eq!((low_shadows, has_atmosphere, medium_shadows), ((1, 1024), false, (4, 2048)));
    assert_eq!(look(TerrainQuality::Auto).1 == low_shadows, suited == TerrainQuality::Low);
    for (low, medium) in low.chunks(WIDTH * HEIGHT / 5).zip(medium.chunks(WIDTH * HEIGHT / 5)) {
        let [low, medium] = [low, medium].map(|band| mean(band, srgb));
        assert!(low.distance(medium) < 0.2 * medium.length(), "{low} {medium}");
    }
}
