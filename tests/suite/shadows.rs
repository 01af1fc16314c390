//! The shadows of mountains, checked against ray casts.

use bevy::{
    camera::visibility::RenderLayers,
    core_pipeline::prepass::{DeferredPrepass, DepthPrepass},
    light::CascadeShadowConfigBuilder,
    math::{DVec2, dvec2},
    pbr::DefaultOpaqueRendererMethod,
    prelude::*,
};
use bevy_diamond_square::{
    Coverage, FarShadowMaterial, TerrainAppearance, TerrainPreload, prelude::*,
};

use crate::{forests::look_at, harness::*, offscreen::*, plant_settings::all_of};

/// Where the mountain is raised. Its shadow lies from 8 to 20 km from the camera.
const MOUNTAIN: DVec2 = dvec2(-3000.0, -12_000.0);
/// A point in the mountain's shadow, when the sun is towards -X.
const SHADED: Vec3 = vec3(500.0, 0.0, -12_000.0);
/// The slope of the sunlight, and how far from it a ray must agree for a point to be judged.
const SUN_SLOPE: f32 = 0.2;
const SLOPE_MARGIN: f32 = 0.04;

/// Level sand with cells of 8 m, seen to 30 km from high above.
fn plain(mut offscreen: OffscreenApp) -> OffscreenApp {
    let app = &mut offscreen.app;
    app.insert_resource(all_of(TerrainType::Sand).with_cell_size(8.0).with_extent(Extent::Endless))
        .insert_resource(TerrainAppearance::default().with_sea(false).with_grain(0.0))
        .insert_resource(GlobalAmbientLight::NONE);
    let mut streaming = app.get_mut::<TerrainStreaming>();
    (streaming.coverage, streaming.quality) = (Coverage::Around { view_distance: 30_000.0 }, 0.5);
    app.update();
    look_at(&mut offscreen, vec3(0.0, 7000.0, 0.0), vec3(0.0, 0.0, -11_000.0));
    offscreen
}

fn raise_mountain(offscreen: &mut OffscreenApp) {
    let edit = Edit::Raise { brush: Brush::new(MOUNTAIN, 1800.0), amount: 1600.0 };
    offscreen.app.get_mut::<Terrain>().edit(edit).unwrap();
}

/// Puts the sun low in this horizontal direction.
fn set_sun(offscreen: &mut OffscreenApp, towards: Vec2) -> Entity {
    let sun = offscreen.app.all::<DirectionalLight>()[0].0;
    let light = Transform::default().looking_to(-towards.extend(SUN_SLOPE).xzy(), Vec3::Y);
    offscreen.app.world_mut().entity_mut(sun).insert(light).id()
}

/// A screenshot, once the far shadows have had time to take in edits.
fn settled_screenshot(offscreen: &mut OffscreenApp) -> RgbaPixels {
    offscreen.quick_screenshot();
    offscreen.app.world_mut().get_mut::<Camera>(offscreen.camera).unwrap().is_active = false;
    let since = std::time::Instant::now();
    offscreen.app.until("edits are sampled", |_| since.elapsed().as_secs_f32() > 2.5);
    offscreen.quick_screenshot()
}

fn brightness_at(offscreen: &OffscreenApp, picture: &RgbaPixels, point: Vec3) -> Option<f32> {
    let eye = offscreen.app.world().entity(offscreen.camera);
    let at = eye.get::<Camera>()?.world_to_viewport(eye.get()?, point).ok()?;
    (at.cmpge(Vec2::ZERO) & at.cmplt(SIZE.as_vec2())).all().then(|| pixel(picture, at.as_uvec2()).y)
}

/// Asserts that level ground is dark wherever a ray to the sun surely hits the land, and lit wherever
/// it surely does not. Returns how many points were in shade.
fn assert_shadows_match_rays(offscreen: &mut OffscreenApp, towards: Vec2) -> usize {
    let picture = settled_screenshot(offscreen);
    let terrain = offscreen.app.get::<Terrain>();
    let eye = offscreen.app.world().get::<Transform>(offscreen.camera).unwrap().translation;
    let is_blocked = |from: Vec3, way: Vec3, metres| {
        terrain.raycast(Ray3d::new(from, Dir3::new(way).unwrap()), metres).is_some()
    };
    let [mut shaded, mut lit] = [0, 0];
    for index in 0..60 * 60u16 {
        let point = vec3(
            f32::from(index % 60) * 300.0 - 9000.0,
            5.0,
            f32::from(index / 60) * -300.0 - 6000.0,
        );
        let Some(brightness) = brightness_at(offscreen, &picture, point) else { continue };
        let around = [Vec3::X, Vec3::NEG_X, Vec3::Z, Vec3::NEG_Z].map(|way| point + 200.0 * way);
        let is_hidden = |point: &Vec3| {
            terrain.height_at(point.xz()).unwrap() > 1.0 || is_blocked(*point, eye - *point, 9000.0)
        };
        if around.iter().any(is_hidden) {
            continue;
        }
        let sees_sun = |slope: f32| {
            move |point: &Vec3| !is_blocked(*point, towards.extend(slope).xzy(), 20_000.0)
        };
        if !around.iter().any(sees_sun(SUN_SLOPE + SLOPE_MARGIN)) {
            assert!(brightness < 10.0, "{point} is lit: {brightness}");
            shaded += 1;
        } else if around.iter().all(sees_sun(SUN_SLOPE - SLOPE_MARGIN)) {
            assert!(brightness > 25.0, "{point} is dark: {brightness}");
            lit += 1;
        }
    }
    assert!(lit > 1000, "{lit}");
    shaded
}

fn assert_far_shadows_follow_edits_and_the_sun(offscreen: OffscreenApp) {
    let mut offscreen = plain(offscreen);
    set_sun(&mut offscreen, Vec2::NEG_X);
    assert_eq!(assert_shadows_match_rays(&mut offscreen, Vec2::NEG_X), 0);
    raise_mountain(&mut offscreen);
    for towards in [Vec2::NEG_X, vec2(-0.6, 0.8), vec2(-0.28, -0.96)] {
        set_sun(&mut offscreen, towards);
        assert!(assert_shadows_match_rays(&mut offscreen, towards) > 20, "{towards}");
    }
    // A second viewer makes the texture grow, and a new origin moves all coordinates.
    let before = offscreen.quick_screenshot();
    offscreen.app.viewer(vec3(200_000.0, 0.0, 0.0));
    offscreen.app.get_mut::<Terrain>().set_origin(dvec2(1024.0, 0.0));
    offscreen.app.world_mut().get_mut::<Transform>(offscreen.camera).unwrap().translation.x -=
        1024.0;
    assert!(difference(&before, &offscreen.quick_screenshot()) < 0.001);
}

#[test]
#[ignore = "needs a graphics adapter"]
fn a_mountain_shades_land_far_beyond_the_cascades() {
    assert_far_shadows_follow_edits_and_the_sun(OffscreenApp::new(default()));
}

#[test]
#[ignore = "needs a graphics adapter"]
fn a_mountain_shades_land_within_the_limits_of_webgl2() {
    if !rerun_in_own_process() {
        assert_far_shadows_follow_edits_and_the_sun(OffscreenApp::as_on_webgl2());
    }
}

/// A mountain under a low sun, and a screenshot that shows its shadow.
fn mountain_with_shadow() -> (OffscreenApp, RgbaPixels) {
    let mut offscreen = plain(OffscreenApp::new(default()));
    raise_mountain(&mut offscreen);
    set_sun(&mut offscreen, Vec2::NEG_X);
    let picture = settled_screenshot(&mut offscreen);
    assert!(brightness_at(&offscreen, &picture, SHADED).unwrap() < 10.0);
    (offscreen, picture)
}

#[test]
#[ignore = "needs a graphics adapter"]
fn far_shadows_ignore_a_light_on_another_layer_and_land_that_is_not_drawn() {
    let (mut offscreen, before) = mountain_with_shadow();
    let light = DirectionalLight { shadow_maps_enabled: true, ..default() };
    offscreen.app.world_mut().spawn((light, RenderLayers::layer(1)));
    assert!(difference(&before, &offscreen.quick_screenshot()) < 0.001);

    let (min, max) = (dvec2(0.0, -16_384.0), dvec2(8192.0, -8192.0));
    offscreen.app.get_mut::<TerrainStreaming>().coverage = Coverage::Fixed { min, max, lod: 2 };
    let picture = offscreen.quick_screenshot();
    assert!(brightness_at(&offscreen, &picture, SHADED).unwrap() > 25.0);
}

#[test]
#[ignore = "needs a graphics adapter"]
fn far_shadows_show_in_every_frame_of_a_preload_and_at_once_after_the_teleport() {
    let (mut offscreen, _) = mountain_with_shadow();
    let is_shaded = |offscreen: &OffscreenApp, film: Vec<RgbaPixels>| {
        film.iter().all(|frame| brightness_at(offscreen, frame, SHADED).unwrap() < 10.0)
    };
    let home = *offscreen.app.world().get::<Transform>(offscreen.camera).unwrap();
    let preload = offscreen.app.world_mut().spawn((TerrainPreload::default(), home)).id();
    let film = offscreen.record_frames(4, |_, _| {});
    assert!(is_shaded(&offscreen, film));

    look_at(&mut offscreen, Vec3::X * 200_000.0, Vec3::ZERO);
    offscreen.quick_screenshot();
    offscreen.app.world_mut().entity_mut(offscreen.camera).insert(home);
    offscreen.app.world_mut().despawn(preload);
    let film = offscreen.record_frames(4, |_, _| {});
    assert!(is_shaded(&offscreen, film));
}

#[test]
#[ignore = "needs a graphics adapter"]
fn the_floor_of_a_far_gorge_is_lit_by_a_sun_straight_overhead() {
    let mut offscreen = plain(OffscreenApp::new(default()));
    // The pit lies between the samples of the coarsest level, which are 256 m apart.
    let pit = Edit::Raise { brush: Brush::new(dvec2(128.0, -4224.0), 150.0), amount: -400.0 };
    let mut terrain = offscreen.app.get_mut::<Terrain>();
    terrain.edit(pit).unwrap();
    let floor = vec3(128.0, terrain.height_at(vec2(128.0, -4224.0)).unwrap(), -4224.0);
    let sun = set_sun(&mut offscreen, Vec2::ZERO);
    let cascades = CascadeShadowConfigBuilder { maximum_distance: 15_000.0, ..default() };
    offscreen.app.world_mut().entity_mut(sun).insert(cascades.build());
    look_at(&mut offscreen, floor + vec3(0.0, 2500.0, 10.0), floor);
    let picture = settled_screenshot(&mut offscreen);
    let brightness = brightness_at(&offscreen, &picture, floor).unwrap();
    assert!(floor.y < -300.0 && brightness > 25.0, "{floor}: {brightness}");
}

/// A mountain under a sun whose cascades reach 30 km, with a white block in its shadow and another
/// beside the shadow. Returns the tops of the blocks.
fn blocks_by_a_mountain(offscreen: &mut OffscreenApp) -> [Vec3; 2] {
    raise_mountain(offscreen);
    let sun = set_sun(offscreen, Vec2::NEG_X);
    let world = offscreen.app.world_mut();
    let cascades = CascadeShadowConfigBuilder {
        first_cascade_far_bound: 20.0,
        maximum_distance: 30_000.0,
        ..default()
    };
    world.entity_mut(sun).insert(cascades.build());
    let (mesh, material) = (
        world.add_asset(Cuboid::new(400.0, 100.0, 400.0)),
        world.add_asset(StandardMaterial::default()),
    );
    [-12_000.0, -8500.0].map(|z| {
        let block = (Mesh3d(mesh.clone()), MeshMaterial3d::<StandardMaterial>(material.clone()));
        world.spawn((block, Transform::from_xyz(500.0, 50.0, z)));
        vec3(500.0, 100.0, z)
    })
}

#[test]
#[ignore = "needs a graphics adapter"]
fn a_games_mesh_is_in_shade_where_the_ground_is_from_near_and_from_far() {
    let mut offscreen = plain(OffscreenApp::new(default()));
    let tops = blocks_by_a_mountain(&mut offscreen);
    settled_screenshot(&mut offscreen);
    for metres in [10.0, 150.0, 1500.0, 12_000.0] {
        let [shaded, lit] = tops.map(|top| {
            look_at(&mut offscreen, top + vec3(0.0, 0.6, 0.8) * metres, top);
            let picture = offscreen.quick_screenshot();
            brightness_at(&offscreen, &picture, top).unwrap()
        });
        assert!(shaded < 10.0 && lit > 60.0, "{metres} m: {shaded} {lit}");
    }
}

fn assert_far_shadow_material_is_shaded_beyond_the_cascades(offscreen: OffscreenApp) {
    let mut offscreen = plain(offscreen);
    let tops = blocks_by_a_mountain(&mut offscreen);
    let sun = set_sun(&mut offscreen, Vec2::NEG_X);
    let short = CascadeShadowConfigBuilder { num_cascades: 1, maximum_distance: 50.0, ..default() };
    offscreen.app.world_mut().entity_mut(sun).insert(short.build());
    let seen = |offscreen: &mut OffscreenApp| {
        let picture = settled_screenshot(offscreen);
        tops.map(|top| brightness_at(offscreen, &picture, top).unwrap())
    };
    let [unshaded, standard] = seen(&mut offscreen);
    assert!(unshaded > 60.0);

    let blocks = offscreen.app.all::<MeshMaterial3d<StandardMaterial>>();
    let handle = blocks[0].1.0.clone();
    for &(block, _) in &blocks {
        let mut block = offscreen.app.world_mut().entity_mut(block);
        block
            .remove::<MeshMaterial3d<StandardMaterial>>()
            .insert(FarShadowMaterial(handle.clone()));
    }
    let [shaded, lit] = seen(&mut offscreen);
    assert!(shaded < 10.0 && (lit - standard).abs() < 2.0, "{shaded} {lit} {standard}");

    // Every texture slot is filled, as in a glTF model, and the colour is dimmed.
    let texture = Some(offscreen.app.world_mut().add_asset(Image::default()));
    let textured = StandardMaterial {
        base_color: Color::srgb(0.5, 0.5, 0.5),
        base_color_texture: texture.clone(),
        emissive_texture: texture.clone(),
        metallic_roughness_texture: texture.clone(),
        occlusion_texture: texture.clone(),
        normal_map_texture: texture,
        ..default()
    };
    offscreen.app.get_mut::<Assets<StandardMaterial>>().insert(&handle, textured).unwrap();
    let [shaded, dimmed] = seen(&mut offscreen);
    assert!(shaded < 10.0 && (20.0..0.8 * lit).contains(&dimmed), "{shaded} {dimmed} {lit}");

    offscreen.app.world_mut().entity_mut(blocks[0].0).insert(MeshMaterial3d(handle));
    offscreen.app.world_mut().entity_mut(blocks[1].0).remove::<FarShadowMaterial>();
    let [unshaded, ground] = seen(&mut offscreen);
    assert!(
        (unshaded - dimmed).abs() < 5.0 && (ground - dimmed).abs() > 5.0,
        "{unshaded} {ground}"
    );
}

#[test]
#[ignore = "needs a graphics adapter"]
fn a_far_shadow_material_is_in_a_mountains_shade_and_follows_its_standard_material() {
    assert_far_shadow_material_is_shaded_beyond_the_cascades(OffscreenApp::new(default()));
}

#[test]
#[ignore = "needs a graphics adapter"]
fn a_far_shadow_material_is_in_a_mountains_shade_within_the_limits_of_webgl2() {
    if !rerun_in_own_process() {
        assert_far_shadow_material_is_shaded_beyond_the_cascades(OffscreenApp::as_on_webgl2());
    }
}

#[test]
#[ignore = "needs a graphics adapter"]
fn deferred_lighting_has_the_shadows_of_mountains_too() {
    let mut offscreen = OffscreenApp::new(default());
    offscreen.app.insert_resource(DefaultOpaqueRendererMethod::deferred());
    offscreen.app.world_mut().entity_mut(offscreen.camera).insert((DepthPrepass, DeferredPrepass));
    let mut offscreen = plain(offscreen);
    blocks_by_a_mountain(&mut offscreen);
    offscreen.app.despawn_all::<MeshMaterial3d<StandardMaterial>>();
    assert!(assert_shadows_match_rays(&mut offscreen, Vec2::NEG_X) > 20);
}
