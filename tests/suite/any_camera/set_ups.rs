//! Cases for combinations of cameras: split screens, UI cameras, minimaps, mirrors and portals.

use bevy::{
    camera::{Hdr, RenderTarget, Viewport, visibility::RenderLayers},
    pbr::AtmosphereSettings,
    prelude::*,
    render::render_resource::Extent3d,
    window::{WindowRef, WindowResolution},
};
use bevy_diamond_square::{TerrainSky, TerrainWeather};

use super::{OTHER_SKY_TOLERANCE, SAME_SKY_TOLERANCE, assert_like, assert_like_outside, cases};
use crate::{cameras::orthographic, harness::*, offscreen::*, shore_scene::*};

// The first case must stay first: it needs a renderer that has never drawn an atmosphere.
cases! {
    a_split_screen_in_a_window_that_starts_minimised,
    a_split_screen,
    one_camera,
    a_ui_camera,
    a_ui_camera_with_a_transparent_background,
    a_split_screen_under_a_ui_camera,
    a_weapon_camera_that_comes_and_goes,
    cameras_that_only_msaa_keeps_from_clearing,
    a_minimap,
    a_mirror_from_noon_to_night,
    a_reflection_from_under_the_sea,
    a_portal,
    cameras_that_take_turns,
    a_target_that_is_resized,
    a_sky_that_returns_to_its_hour,
}

const CORNER: URect = URect { min: UVec2::ZERO, max: UVec2::new(120, 90) };

fn over(order: isize) -> Camera {
    Camera { order, clear_color: ClearColorConfig::None, ..default() }
}

fn has_atmosphere(game: &mut ShoreScene, camera: Entity) -> bool {
    game.entity(camera).contains::<AtmosphereSettings>()
}

/// Draws a red UI panel in the corner through a 2D camera. Asserts that the panel shows, and that
/// the rest of the screenshot matches `land` within `most`.
fn assert_ui_over_land(game: &mut ShoreScene, camera: Camera, land: &RgbaPixels, most: f32) {
    let camera = game.spawn((Camera2d, camera, game.target.clone(), Msaa::Off));
    let panel = Node { width: px(CORNER.width()), height: px(CORNER.height()), ..default() };
    game.spawn((panel, BackgroundColor(Srgba::RED.into()), UiTargetCamera(camera)));
    let picture = game.screenshot();
    assert_eq!(pixel(&picture, CORNER.center()), Vec3::X * 255.0);
    assert_like_outside(&picture, land, most, CORNER);
}

fn a_split_screen_in_a_window_that_starts_minimised(game: &mut ShoreScene) {
    let window = game.spawn(Window { resolution: WindowResolution::new(0, 0), ..default() });
    let camera = game.camera(RenderTarget::Window(WindowRef::Entity(window)));
    game.app.frames(5);
    assert!(has_atmosphere(game, camera));
    let [left, _] = game.split_screen(default());
    let (lens, target) = (game.entity(left).get::<Camera>().unwrap().clone(), game.target.clone());
    game.entity(left).despawn();
    game.entity(camera).insert((lens, target)).get_mut::<Projection>().unwrap().set_changed();
    assert_like(&game.screenshot(), &as_split_screen(&game.reference()), OTHER_SKY_TOLERANCE);
}

fn a_split_screen(game: &mut ShoreScene) {
    let players = game.split_screen(default());
    let picture = game.screenshot();
    assert_eq!(players.map(|player| has_atmosphere(game, player)), [false; 2]);
    assert_like(&picture, &as_split_screen(&game.reference()), OTHER_SKY_TOLERANCE);
}

/// Checks the reference screenshot itself: it has a sky that pales towards the horizon, green
/// woods, and no gaps.
fn one_camera(game: &mut ShoreScene) {
    let picture = game.reference();
    let [high, low] = [2, 50].map(|y| pixel(&picture, UVec2::new(SIZE.x / 2, y)));
    assert!(high.z > high.y && high.y > high.x && low.x > high.x + 5.0, "{high} {low}");
    let share =
        |is_it: fn(&&[u8; 4]) -> bool| picture.iter().filter(is_it).count() * 100 / picture.len();
    assert!(share(|[red, green, blue, _]| green > blue && green > red) > 10);
    assert!(!picture.contains(&MAGENTA));
    let camera = game.camera(());
    game.app.update();
    assert!(has_atmosphere(game, camera));
}

fn a_ui_camera(game: &mut ShoreScene) {
    let reference = game.reference();
    game.camera(());
    assert_ui_over_land(game, over(1), &reference, SAME_SKY_TOLERANCE);
}

fn a_ui_camera_with_a_transparent_background(game: &mut ShoreScene) {
    let reference = game.reference();
    game.camera(());
    assert_ui_over_land(
        game,
        Camera { clear_color: Color::NONE.into(), ..over(1) },
        &reference,
        SAME_SKY_TOLERANCE,
    );
}

fn a_split_screen_under_a_ui_camera(game: &mut ShoreScene) {
    let halves = as_split_screen(&game.reference());
    game.split_screen(ClearColorConfig::None);
    assert_ui_over_land(game, over(2), &halves, OTHER_SKY_TOLERANCE);
}

fn a_weapon_camera_that_comes_and_goes(game: &mut ShoreScene) {
    let (reference, camera) = (game.reference(), game.camera(()));
    game.app.frames(2);
    let weapon_camera = game.camera((over(1), RenderLayers::layer(1)));
    let weapon = game.spawn_mesh(
        Sphere::new(0.08),
        unlit(Srgba::RED),
        Transform::from_xyz(-0.55, 0.28, -1.0),
    );
    game.entity(weapon).insert(RenderLayers::layer(1));
    let armed = game.screenshot();
    let red = pixel(&armed, CORNER.center());
    assert!(red.x > 150.0 && red.y < 100.0, "{red}");
    assert_like_outside(&armed, &reference, OTHER_SKY_TOLERANCE, CORNER);
    assert!(
        !game.entity(camera).contains::<Hdr>() && !game.entity(weapon_camera).contains::<Hdr>()
    );

    game.entity(weapon_camera).despawn();
    assert_like(&game.screenshot(), &reference, SAME_SKY_TOLERANCE);
    let has_weather = game.app.world().contains_resource::<TerrainWeather>();
    assert!(has_atmosphere(game, camera));
    assert_eq!(game.entity(camera).contains::<DistanceFog>(), has_weather);
}

/// The cameras are set up as in Bevy's own first-person example.
fn cameras_that_only_msaa_keeps_from_clearing(game: &mut ShoreScene) {
    let (reference, camera) = (game.reference(), game.camera(Msaa::Sample4));
    let alone = game.screenshot();
    game.spawn((Camera2d, Camera { order: 2, ..default() }, game.target.clone()));
    assert_like(&game.screenshot(), &alone, SAME_SKY_TOLERANCE);
    assert!(has_atmosphere(game, camera));
    game.camera((Camera { order: 1, ..default() }, Msaa::Sample4, RenderLayers::layer(1)));
    assert_like(&game.screenshot(), &reference, 2.0 * OTHER_SKY_TOLERANCE);
}

fn a_minimap(game: &mut ShoreScene) {
    let camera = game.camera(());
    let viewport = Some(Viewport { physical_size: CORNER.size(), ..default() });
    let above = game.eye.translation + vec3(150.0, 400.0, 0.0);
    let above = Transform::from_translation(above).looking_to(Vec3::NEG_Y, Vec3::X);
    game.camera((Camera { viewport, order: 1, ..default() }, above, orthographic(100.0)));
    let picture = game.screenshot();
    assert!(has_atmosphere(game, camera));
    let map = (0..CORNER.width()).map(|x| pixel(&picture, UVec2::new(x, 45))).sum::<Vec3>() / 120.0;
    assert!(map.y > 30.0 && map.y > map.z, "{map}");
    assert_like_outside(&picture, &game.reference(), SAME_SKY_TOLERANCE, CORNER);
}

/// The main camera gets Bevy's atmosphere and the mirror's camera gets the plain sky. The two must
/// look alike at every hour.
fn a_mirror_from_noon_to_night(game: &mut ShoreScene) {
    let (camera, mut glass) = (game.camera(()), new_target(&mut game.app));
    game.app.update();
    let mirrored = game.eye.with_scale(vec3(-1.0, 1.0, 1.0));
    game.camera((Camera { order: -1, invert_culling: true, ..default() }, mirrored, glass.clone()));
    // The camera faces east.
    for hour in [12.0, 6.2, 17.4, 18.3, 1.0] {
        game.app.get_mut::<TerrainSky>().hour = hour;
        let direct = game.screenshot();
        assert!(has_atmosphere(game, camera));
        std::mem::swap(&mut game.target, &mut glass);
        let mut reflected = game.screenshot();
        std::mem::swap(&mut game.target, &mut glass);
        reflected.chunks_mut(WIDTH).for_each(<[_]>::reverse);
        assert_like(&reflected, &direct, OTHER_SKY_TOLERANCE);
    }
}

/// A planar reflection's camera is below the water's surface, but must get no underwater fog.
fn a_reflection_from_under_the_sea(game: &mut ShoreScene) {
    let surface = game.app.get::<bevy_diamond_square::Terrain>().sea_level();
    let below = game.eye.with_translation(game.eye.translation.with_y(surface - 0.5));
    let lens = PerspectiveProjection { near_clip_plane: vec4(0.0, 1.0, 0.0, -0.6), ..default() };
    let mirror = Camera { invert_culling: true, ..default() };
    game.camera((mirror, below.with_scale(vec3(-1.0, 1.0, 1.0)), Projection::from(lens)));
    // A strip of sky is averaged, since the edge of a cloud or a snowflake may cross one pixel.
    let [sky, expected] =
        [game.screenshot(), game.reference()].map(|it| mean(&it[WIDTH / 2 - 8..][..16], srgb));
    assert!(sky.distance(expected) < 2.0 * OTHER_SKY_TOLERANCE, "{sky} {expected}");
}

/// A portal camera has an oblique near plane, which here clips away a wall in front of it.
fn a_portal(game: &mut ShoreScene) {
    let near_clip_plane = vec3(0.3, 0.0, -1.0).normalize().extend(-2.0);
    game.camera(Projection::from(PerspectiveProjection { near_clip_plane, ..default() }));
    game.spawn_mesh(
        Rectangle::new(2.0, 2.0),
        unlit(Srgba::RED),
        Transform::from_xyz(0.0, 0.0, -1.0),
    );
    assert_like(&game.screenshot(), &game.reference(), OTHER_SKY_TOLERANCE);
}

fn cameras_that_take_turns(game: &mut ShoreScene) {
    let reference = game.reference();
    let cameras = [true, false].map(|is_active| game.camera(Camera { is_active, ..default() }));
    let show = |offscreen: &mut OffscreenApp, turn: usize| {
        for (index, camera) in cameras.into_iter().enumerate() {
            offscreen.app.world_mut().get_mut::<Camera>(camera).unwrap().is_active =
                index == turn % 2;
        }
    };
    // Each camera must be active for a frame or two before Bevy has its pipelines.
    game.record_frames(6, |offscreen, frame| show(offscreen, frame / 3));
    game.record_frames(4, show)
        .iter()
        .for_each(|picture| assert_like(picture, &reference, SAME_SKY_TOLERANCE));
}

fn a_target_that_is_resized(game: &mut ShoreScene) {
    let (reference, image) = (game.reference(), game.target.as_image().unwrap().clone());
    game.camera(());
    for size in [UVec2::ONE, UVec2::new(33, 301), SIZE] {
        let size = Extent3d { width: size.x, height: size.y, ..default() };
        game.app.get_mut::<Assets<Image>>().get_mut(&image).unwrap().resize(size);
        game.app.frames(3);
    }
    assert_like(&game.screenshot(), &reference, SAME_SKY_TOLERANCE);
}

/// A mirror ball shows the sky's environment map, which must be whole after an update.
fn a_sky_that_returns_to_its_hour(game: &mut ShoreScene) {
    let chrome = StandardMaterial { metallic: 1.0, perceptual_roughness: 0.0, ..default() };
    game.camera(());
    game.spawn_mesh(Sphere::new(1.0), chrome, Transform::from_xyz(0.0, 0.0, -2.8));
    for hour in [7.0, TerrainSky::default().hour] {
        game.app.get_mut::<TerrainSky>().hour = hour;
        game.app.frames(2);
    }
    // The upper half of the ball mirrors the blue sky, on the left as on the right.
    let picture = game.screenshot();
    let [left, right] =
        [-70, 70].map(|x| pixel(&picture, (SIZE / 2).wrapping_add_signed(ivec2(x, -40))));
    assert!(left.z > left.x && right.z > right.x && left.distance(right) < 60.0, "{left} {right}");
}
