//! The sky plugin.

use std::time::Duration;

use bevy::prelude::*;
use bevy_diamond_square::{TerrainSky, TerrainSkyPlugin, TerrainSun, prelude::*};

use crate::{cameras::orthographic, harness::*, offscreen::*};

#[test]
fn the_sun_rises_in_the_east_and_stands_in_the_south_at_noon() {
    let sky = TerrainSky::default().with_noon_elevation(30.0);
    let noon = Vec3::new(0.0, 0.5, 0.75f32.sqrt());
    for (hour, way) in [(6.0, Vec3::X), (12.0, noon), (18.0, Vec3::NEG_X), (24.0, -noon)] {
        assert!(sky.clone().with_hour(hour).to_sun().distance(way) < 1e-5);
    }
    assert_eq!(sky.with_haze(f32::NAN).validate().unwrap_err().field, "haze");
}

#[test]
fn time_passes_on_a_server_too_however_long_the_day() {
    for (day, hours) in [(10, 24.0), (40, 6.0), (2_400_000, 0.0001)] {
        let mut app = app_with(TerrainSkyPlugin::default(), default());
        app.update();
        app.insert_resource(
            TerrainSky::default().with_hour(20.0).with_day_length(Duration::from_secs(day)),
        );
        app.frames(640);
        assert!((app.get::<TerrainSky>().hour - (20.0 + hours) % 24.0).abs() < 1e-5, "{day}");
    }
}

fn outdoors(plain: bool) -> OffscreenApp {
    let mut offscreen =
        OffscreenApp::with(default(), TerrainSkyPlugin::default().with_plain(plain));
    let own_lights = offscreen
        .app
        .all::<DirectionalLight>()
        .into_iter()
        .filter(|(_, light)| light.illuminance == 3000.0);
    own_lights.for_each(|(light, _)| assert!(offscreen.app.world_mut().despawn(light)));
    offscreen.app.insert_resource(level().with_palette(Palette::lowland())).update();
    offscreen
        .app
        .world_mut()
        .entity_mut(offscreen.camera)
        .insert(bevy::core_pipeline::tonemapping::Tonemapping::AcesFitted);
    offscreen.stand(Vec2::ZERO, 2.0, 1.5);
    offscreen
}

#[test]
#[ignore = "needs a graphics adapter"]
fn day_is_blue_dusk_is_warm_and_night_is_dark_but_readable_under_either_sky() {
    for plain in [true, false] {
        let mut offscreen = outdoors(plain);
        let [day, dusk, twilight, night] = [12.0, 17.8, 18.3, 0.0].map(|hour| {
            offscreen.app.get_mut::<TerrainSky>().hour = hour;
            let picture = offscreen.screenshot();
            let (sky, ground) = (&picture[80 * WIDTH..95 * WIDTH], &picture[150 * WIDTH..]);
            (mean(sky, srgb), mean(ground, srgb).y)
        });
        let figures = format!("{plain}: {day:?} {dusk:?} {twilight:?} {night:?}");
        assert!(day.0.z > day.0.x && dusk.0.x > dusk.0.z && night.0.z < day.0.z / 2.0, "{figures}");
        assert!(day.1 > dusk.1 && day.1 > 2.0 * night.1, "{figures}");
        assert!(twilight.1 > 18.0 && night.1 > 18.0, "{figures}");
    }
}

#[test]
#[ignore = "needs a graphics adapter"]
fn the_skys_light_rests_and_yet_is_always_what_a_new_camera_would_get() {
    let mut offscreen = outdoors(false);
    let rested = |offscreen: &mut OffscreenApp| {
        offscreen.settle();
        let mut events = offscreen.app.get::<Messages<AssetEvent<Image>>>().get_cursor_current();
        offscreen.app.update();
        assert_eq!(events.read(offscreen.app.get()).count(), 0);
        offscreen.screenshot()
    };
    rested(&mut offscreen);
    // With the sun down, the sky's environment map is the only light on the land.
    offscreen.app.get_mut::<TerrainSky>().hour = 18.1;
    let followed = rested(&mut offscreen);

    let view = *offscreen.app.world().get::<Transform>(offscreen.camera).unwrap();
    offscreen.app.world_mut().despawn(offscreen.camera);
    let camera = (Camera3d::default(), Msaa::Off, view, offscreen.target.clone());
    offscreen.camera = offscreen.app.world_mut().spawn(camera).id();
    assert!(difference(&followed, &rested(&mut offscreen)) < 0.01);
}

#[test]
#[ignore = "needs a graphics adapter"]
fn the_sky_survives_bad_settings_a_sweep_and_a_change_of_camera() {
    let mut offscreen = outdoors(false);
    let before = offscreen.screenshot();
    offscreen.app.get_mut::<TerrainSky>().hour = f32::NAN;
    offscreen.app.despawn_all::<DirectionalLight>();
    offscreen.app.despawn_all::<bevy::light::Atmosphere>();
    offscreen.app.world_mut().get_mut::<Camera>(offscreen.camera).unwrap().is_active = false;
    offscreen.app.frames(5);
    let view = *offscreen.app.world().get::<Transform>(offscreen.camera).unwrap();
    offscreen.app.world_mut().despawn(offscreen.camera);
    offscreen.app.frames(5);
    let camera = (Camera3d::default(), Msaa::Off, view, offscreen.target.clone());
    offscreen.camera = offscreen.app.world_mut().spawn(camera).id();
    offscreen.settle();
    assert!(difference(&before, &offscreen.screenshot()) < 0.01);
    assert_eq!(offscreen.app.all::<TerrainSun>().len(), 1);

    // A minimap camera that is added to the scene is lit too.
    let above = Transform::from_xyz(0.0, 500.0, 0.0).looking_at(Vec3::ZERO, Vec3::Z);
    let minimap =
        (Camera3d::default(), Camera { order: 1, ..default() }, Msaa::Off, orthographic(100.0));
    offscreen.app.world_mut().spawn((minimap, above, offscreen.target.clone()));
    assert!(mean(&offscreen.screenshot(), srgb).y > 40.0);
}
