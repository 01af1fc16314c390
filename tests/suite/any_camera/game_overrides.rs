//! Cases in which a game has configured its own cameras, lights or resources, which the sky plugin
//! must not overwrite.

use bevy::{
    camera::{Hdr, visibility::RenderLayers},
    core_pipeline::tonemapping::Tonemapping,
    light::{
        Atmosphere, AtmosphereEnvironmentMapLight, CascadeShadowConfig, CascadeShadowConfigBuilder,
        Cascades, Skybox, atmosphere::ScatteringMedium,
    },
    pbr::AtmosphereSettings,
    post_process::bloom::Bloom,
    prelude::*,
};
use bevy_diamond_square::{TerrainSky, TerrainSun, prelude::*};

use super::{OTHER_SKY_TOLERANCE, SAME_SKY_TOLERANCE, assert_like, cases};
use crate::{harness::*, offscreen::*, shore_scene::*};

// The last two cases must stay last: the plugin never regains control of what they set.
cases! {
    its_own_environment_map,
    its_own_background,
    its_own_fog,
    its_own_tone_mapping,
    hdr_that_it_has_come_to_need,
    an_atmosphere_on_both_players,
    an_atmosphere_that_it_removes,
    its_own_planet,
    land_on_another_render_layer,
    its_own_cascades,
    its_own_ambient_light,
}

const IN_THE_SKY: UVec2 = UVec2::new(SIZE.x / 2, 2);

fn red_light(game: &mut ShoreScene) -> EnvironmentMapLight {
    let light =
        EnvironmentMapLight::solid_color(&mut game.app.get_mut::<Assets<Image>>(), Srgba::RED);
    EnvironmentMapLight { intensity: 5000.0, ..light }
}

fn its_own_environment_map(game: &mut ShoreScene) {
    let (reference, light) = (game.reference(), red_light(game));
    let camera = game.camera(light.clone());
    let red = game.screenshot();
    let red_of_lower_half = |picture: &RgbaPixels| mean(&picture[picture.len() / 2..], srgb).x;
    assert!(red_of_lower_half(&red) > red_of_lower_half(&reference) + 20.0);
    assert_eq!(pixel(&red, IN_THE_SKY), pixel(&reference, IN_THE_SKY));

    game.entity(camera).remove::<EnvironmentMapLight>();
    assert_like(&game.screenshot(), &reference, SAME_SKY_TOLERANCE);
    game.entity(camera).insert(light);
    assert_like(&game.screenshot(), &red, SAME_SKY_TOLERANCE);

    // The light from Bevy's own atmosphere is the reference for the plugin's environment map.
    game.entity(camera).despawn();
    let size = UVec2::splat(64);
    game.camera(AtmosphereEnvironmentMapLight { size, intensity: 1.4, ..default() });
    game.app.frames(5);
    assert_like(&game.screenshot(), &reference, OTHER_SKY_TOLERANCE);
}

fn its_own_background(game: &mut ShoreScene) {
    let camera = game.camera(Camera { clear_color: Color::WHITE.into(), ..default() });
    assert_eq!(pixel(&game.screenshot(), IN_THE_SKY), Vec3::splat(255.0));
    let skybox =
        Skybox { image: Some(red_light(game).specular_map), brightness: 1000.0, ..default() };
    game.entity(camera).insert(skybox).get_mut::<Camera>().unwrap().clear_color = default();
    let sky = pixel(&game.screenshot(), IN_THE_SKY);
    assert!(sky.x > 200.0 && sky.z < 20.0, "{sky}");

    game.entity(camera).despawn();
    game.camera(Camera { clear_color: ClearColorConfig::None, ..default() });
    game.spawn((Camera2d, Camera { order: -1, ..default() }, game.target.clone(), Msaa::Off));
    assert_eq!(pixel(&game.screenshot(), IN_THE_SKY), vec3(255.0, 0.0, 255.0));
    assert_eq!(game.app.get::<ClearColor>().0, Color::srgb(1.0, 0.0, 1.0));
}

fn its_own_fog(game: &mut ShoreScene) {
    let [left, right] = game.split_screen(default());
    game.app.frames(2);
    game.entity(left).get_mut::<DistanceFog>().unwrap().color = Color::WHITE;
    game.entity(right).remove::<DistanceFog>();
    game.app.get_mut::<TerrainSky>().hour = 7.0;
    game.app.frames(2);
    assert!(!game.entity(right).contains::<DistanceFog>());
    game.entity(right).despawn();
    game.app.frames(2);
    assert_eq!(game.entity(left).get::<DistanceFog>().unwrap().color, Color::WHITE);
}

fn its_own_tone_mapping(game: &mut ShoreScene) {
    let (eye, target) = (game.eye, game.target.clone());
    let at_once = game.spawn((Camera3d::default(), Tonemapping::default(), eye, target, Msaa::Off));
    let [later, unchosen] = [(); 2].map(|()| {
        let target = new_target(&mut game.app);
        game.camera(target)
    });
    game.app.update();
    *game.entity(later).get_mut::<Tonemapping>().unwrap() = default();
    game.app.update();
    let chosen =
        [at_once, later, unchosen].map(|it| *game.entity(it).get::<Tonemapping>().unwrap());
    assert_eq!(chosen, [default(), default(), Tonemapping::AcesFitted]);
}

fn hdr_that_it_has_come_to_need(game: &mut ShoreScene) {
    let camera = game.camera(());
    game.app.update();
    game.entity(camera).insert((Bloom::NATURAL, Camera { is_active: false, ..default() }));
    game.app.frames(2);
    let camera = game.entity(camera);
    assert!(camera.contains::<Hdr>() && !camera.contains::<AtmosphereSettings>());
}

fn an_atmosphere_on_both_players(game: &mut ShoreScene) {
    for player in game.split_screen(default()) {
        game.entity(player).insert(AtmosphereSettings::default());
    }
    assert_like(&game.screenshot(), &as_split_screen(&game.reference()), OTHER_SKY_TOLERANCE);
}

fn an_atmosphere_that_it_removes(game: &mut ShoreScene) {
    let camera = game.camera(());
    game.app.frames(2);
    game.entity(camera).remove::<Hdr>();
    let picture = game.screenshot();
    assert!(!game.entity(camera).contains::<Hdr>());
    assert_like(&picture, &game.reference(), OTHER_SKY_TOLERANCE);
}

/// The plain sky of a split screen must use the scattering medium of the game's own atmosphere.
fn its_own_planet(game: &mut ShoreScene) {
    let (reference, mut medium) = (game.reference(), ScatteringMedium::default());
    medium.terms[0].scattering = medium.terms[0].scattering.zyx();
    let medium = game.app.world_mut().add_asset(medium);
    game.spawn(Atmosphere::earth(medium));
    let camera = game.camera(());
    let red = game.screenshot();
    assert!(pixel(&red, IN_THE_SKY).x > pixel(&reference, IN_THE_SKY).x + 30.0);
    assert_eq!(game.app.all::<Atmosphere>().len(), 1);
    game.entity(camera).despawn();
    game.split_screen(default());
    assert_like(&game.screenshot(), &as_split_screen(&red), OTHER_SKY_TOLERANCE);
}

fn land_on_another_render_layer(game: &mut ShoreScene) {
    let reference = game.reference();
    game.app.get_mut::<TerrainStreaming>().render_layers = RenderLayers::layer(3);
    game.camera(RenderLayers::layer(3));
    let picture = game.screenshot();
    game.app.get_mut::<TerrainStreaming>().render_layers = default();
    assert_like(&picture, &reference, SAME_SKY_TOLERANCE);
}

fn its_own_cascades(game: &mut ShoreScene) {
    let (sun, camera) = (game.app.all::<TerrainSun>()[0].0, game.camera(()));
    game.app.insert_resource(TerrainSky::default()).frames(2);
    // With shadow texels under 2 cm, the shadow of a character's arm is five texels wide.
    assert!(game.entity(sun).get::<Cascades>().unwrap().cascades[&camera][0].texel_size < 0.02);

    let own = CascadeShadowConfigBuilder { num_cascades: 1, maximum_distance: 33.0, ..default() };
    game.entity(sun).insert(own.build()).get_mut::<DirectionalLight>().unwrap().illuminance = 123.0;
    game.app
        .insert_resource(TerrainSky::default().with_hour(9.0).with_shadow_distance(500.0))
        .frames(2);
    assert_eq!(game.entity(sun).get::<CascadeShadowConfig>().unwrap().bounds, [33.0]);
    assert_eq!(game.entity(sun).get::<DirectionalLight>().unwrap().illuminance, 123.0);
    assert!(game.entity(sun).get::<Transform>().unwrap().back().x > 0.5);
}

fn its_own_ambient_light(game: &mut ShoreScene) {
    game.app.get_mut::<GlobalAmbientLight>().brightness = 7.0;
    game.app.get_mut::<TerrainSky>().hour = 2.0;
    game.app.frames(2);
    assert_eq!(game.app.get::<GlobalAmbientLight>().brightness, 7.0);
}
