//! Plants through the real renderer: LOD transitions, impostors, wind and render paths.

use std::sync::LazyLock;

use bevy::{
    core_pipeline::prepass::{DeferredPrepass, DepthPrepass, MotionVectorPrepass, NormalPrepass},
    pbr::DefaultOpaqueRendererMethod,
    prelude::*,
    render::render_resource::{Extent3d, TextureDimension, TextureFormat},
    time::TimeUpdateStrategy,
};
use bevy_diamond_square::{
    Flora, LayerModels, LayerQuality, PlantModel, PlantQuality, PlantTile, ScatterLayer,
    TerrainAppearance, TerrainPlants, prelude::*,
};

use crate::{
    batches::instance_buffer,
    harness::*,
    offscreen::*,
    plant_settings::{all_of, only},
};

/// The most that a plant's mean colour may change from its nearest LOD to its furthest, as a share
/// of the nearest LOD's colour.
const MAX_COLOR_DRIFT: f32 = 0.25;
/// The most that a forest's mean colour may differ from the expected colour, as a share of the
/// expected colour.
const MAX_COLOR_ERROR: f32 = 0.05;

/// Sets the world and the plants, with no wind, no sea and no ground textures.
fn planted(
    mut offscreen: OffscreenApp,
    generator: TerrainGenerator,
    plants: TerrainPlants,
) -> OffscreenApp {
    let appearance = TerrainAppearance::default()
        .with_grain(0.0)
        .with_layer_quality(LayerQuality::Low)
        .with_sea(false);
    offscreen
        .app
        .insert_resource(generator)
        .insert_resource(plants.with_wind(Vec2::ZERO))
        .insert_resource(appearance);
    offscreen.app.update();
    offscreen
}

pub fn plant_app(generator: TerrainGenerator, plants: TerrainPlants) -> OffscreenApp {
    planted(OffscreenApp::with(default(), TerrainPlantsPlugin::default()), generator, plants)
}

pub fn look_at(offscreen: &mut OffscreenApp, eye: Vec3, at: Vec3) {
    offscreen
        .app
        .world_mut()
        .entity_mut(offscreen.camera)
        .insert(Transform::from_translation(eye).looking_at(at, Vec3::Y));
}

/// An app with level sand and about one instance of the layer `name` per square kilometre. Also
/// returns the position of one instance.
pub fn lone_plant(name: &str, plants: TerrainPlants) -> (OffscreenApp, Vec3) {
    let layer = ScatterLayer::new(name, 0.01).with_spacing(900.0).with_distance(0.0);
    let mut generator = all_of(TerrainType::Sand).with_scatter([layer]);
    generator.palette.biomes[0].color = [230; 3];
    let offscreen = plant_app(generator, plants);
    let near = offscreen.app.get::<Terrain>().scatter_near(Vec2::ZERO, 1000.0).unwrap();
    let place =
        near.iter().find(|instance| instance.layer.name == name).unwrap().placement.position;
    (offscreen, place.as_vec3())
}

pub fn sky_share(picture: &RgbaPixels) -> f64 {
    picture.iter().filter(|&&pixel| pixel == MAGENTA).count() as f64 / picture.len() as f64
}

/// The share of the screenshot's upper half that is covered by plants, and their mean colour.
fn against_the_sky(picture: &RgbaPixels) -> (f32, Vec3) {
    let upper = &picture[..WIDTH * (HEIGHT / 2 - 1)];
    let plants: Vec<_> = upper.iter().copied().filter(|&pixel| pixel != MAGENTA).collect();
    (plants.len() as f32 / upper.len() as f32, mean(&plants, srgb))
}

/// Moves the camera away from the plant at `place` in steps of 4%, from `metres` through both LOD
/// transitions. Returns, for each frame, the plant's size on screen corrected for distance, and its
/// mean colour.
fn backing_away(offscreen: &mut OffscreenApp, place: Vec3, metres: f32) -> Vec<(f32, Vec3)> {
    let away = |frame: usize| metres * 1.04f32.powi(frame as i32);
    let stand = |offscreen: &mut OffscreenApp, frame| {
        look_at(
            offscreen,
            place + vec3(-0.6, 0.0, -0.8) * away(frame) + Vec3::Y * 0.3,
            place + Vec3::Y * 0.3,
        )
    };
    stand(offscreen, 0);
    offscreen.quick_screenshot();
    let frames = (140.0 / metres).log(1.04) as usize;
    let film = offscreen.record_frames(frames, |offscreen, frame| {
        stand(offscreen, frame);
        offscreen.app.settle();
    });
    film.iter()
        .map(against_the_sky)
        .enumerate()
        .map(|(frame, (share, color))| (share * away(frame).powi(2), color))
        .collect()
}

fn assert_no_pop(frames: &[(f32, Vec3)]) {
    for pair in frames.windows(2) {
        let (growth, change) =
            (pair[1].0 / pair[0].0, pair[1].1.distance(pair[0].1) / pair[0].1.length());
        assert!((0.92..1.08).contains(&growth) && change < 0.06, "{growth} {change} in {frames:?}");
    }
    // These bounds are wide because the gaps between leaves close once they are under a pixel.
    let (first, last) = (frames[0], frames[frames.len() - 1]);
    let (growth, drift) = (last.0 / first.0, last.1.distance(first.1) / first.1.length());
    println!("from nearest to furthest: size ratio {growth:.3}, colour drift {drift:.3}");
    assert!((0.7..1.7).contains(&growth) && drift < MAX_COLOR_DRIFT, "{frames:?}");
}

#[test]
#[ignore = "needs a graphics adapter"]
fn a_tree_keeps_its_size_and_its_colour_from_mesh_to_impostor() {
    let (mut offscreen, place) = lone_plant("trees", only("trees").with_distance(400.0));
    assert_no_pop(&backing_away(&mut offscreen, place, 36.0));
}

#[test]
#[ignore = "needs a graphics adapter"]
fn a_games_own_model_gets_an_impostor_with_its_shape_and_its_texture() {
    let (mut offscreen, place) =
        lone_plant("posts", TerrainPlants::default().with_flora(Flora::Bare).with_distance(400.0));
    let world = offscreen.app.world_mut();
    let mut image = |texel: [u8; 4], format| {
        Some(world.add_asset(Image::new_fill(
            Extent3d::default(),
            TextureDimension::D2,
            &texel,
            format,
            default(),
        )))
    };
    let material = StandardMaterial {
        base_color_texture: image([40, 90, 220, 255], TextureFormat::Rgba8UnormSrgb),
        normal_map_texture: image([128, 128, 255, 255], TextureFormat::Rgba8Unorm),
        perceptual_roughness: 1.0,
        reflectance: 0.0,
        ..default()
    };
    let wall = Mesh::from(Cuboid::new(16.0, 12.0, 5.0)).translated_by(Vec3::Y * 6.0);
    let wall = PlantModel::mesh(world.add_asset(wall), world.add_asset(material));
    offscreen.app.get_mut::<TerrainPlants>().models.push(LayerModels::new("posts", [wall]));
    let frames = backing_away(&mut offscreen, place, 85.0);
    assert_no_pop(&frames);
    assert!(frames.iter().all(|(_, color)| color.z > 2.0 * color.x));
}

#[test]
#[ignore = "needs a graphics adapter"]
fn a_games_own_models_look_as_bevy_draws_them_before_and_after_the_instance_buffer_grows() {
    let layer = ScatterLayer::new("posts", 300.0).with_alignment(1.0).with_scale(0.5, 2.0);
    let steep = all_of(TerrainType::Sand).with_height_scale(60.0).with_sea_level(-500.0);
    let bare = TerrainPlants::default().with_flora(Flora::Bare).with_distance(400.0);
    let mut offscreen = plant_app(steep.with_scatter([layer.with_distance(0.0)]), bare);
    let terrain = offscreen.app.get::<Terrain>().clone();
    let middle = Vec3::Y * terrain.height_at(Vec2::ZERO).unwrap();
    look_at(&mut offscreen, middle + vec3(3.0, 22.0, 0.0), middle);
    let empty = offscreen.quick_screenshot();

    // The model is lopsided and off the ground, and has too many vertices for one instance record.
    let shape = Capsule3d::new(0.4, 2.0).mesh().longitudes(16).build();
    let place = Transform::from_xyz(0.8, 2.0, 0.3).with_rotation(Quat::from_rotation_z(1.0));
    assert!(shape.count_vertices() > 256);
    let world = offscreen.app.world_mut();
    let mesh = world.add_asset(shape.transformed_by(place));
    let material = world.add_asset(StandardMaterial::from(Color::srgb(0.8, 0.3, 0.1)));
    let instances = terrain.scatter_near(Vec2::ZERO, 60.0).unwrap();
    let appearance = || (Mesh3d(mesh.clone()), MeshMaterial3d(material.clone()));
    let entities =
        instances.iter().map(|instance| (instance.placement.transform(&terrain), appearance()));
    let entities: Vec<_> = world.spawn_batch(entities).collect();
    let expected = offscreen.quick_screenshot();
    entities.into_iter().for_each(|entity| _ = offscreen.app.world_mut().despawn(entity));

    let posts = LayerModels::new("posts", [PlantModel::mesh(mesh, material)]);
    offscreen.app.get_mut::<TerrainPlants>().models.push(posts);
    let planted = offscreen.quick_screenshot();
    let [shown, wrong] = [&empty, &planted].map(|picture| difference(picture, &expected));
    assert!(shown > 0.05 && wrong < 0.05 * shown, "{shown} {wrong}");

    let slices = |app: &App| instance_buffer(app).texture_descriptor.size.depth_or_array_layers;
    let before = slices(&offscreen.app);
    for step in 1..=6u8 {
        offscreen.app.viewer(middle + Vec3::X * 1500.0 * f32::from(step));
    }
    assert!(
        difference(&offscreen.quick_screenshot(), &planted) == 0.0
            && slices(&offscreen.app) > before
    );
    // The respawned batches get their records in the newly added part of the instance buffer.
    offscreen.app.despawn_all::<PlantTile>();
    assert!(difference(&offscreen.quick_screenshot(), &planted) < 0.001);
}

#[test]
#[ignore = "needs a graphics adapter"]
fn wind_moves_a_tree_and_its_shadow_and_calm_moves_nothing() {
    let (mut offscreen, place) = lone_plant("trees", only("trees").with_distance(100.0));
    offscreen.app.insert_resource(TimeUpdateStrategy::ManualDuration(16 * FRAME));
    // The second view looks down at the end of the tree's shadow, with the tree out of view.
    let shadow = place + vec3(1.0, 0.0, 0.3) * 18.0;
    for (eye, at) in [
        (place + vec3(0.0, 10.0, 25.0), place + Vec3::Y * 10.0),
        (shadow + vec3(-1.0, 9.0, 0.0), shadow),
    ] {
        look_at(&mut offscreen, eye, at);
        let [calm, windy] = [0.0, 12.0].map(|speed| {
            offscreen.app.get_mut::<TerrainPlants>().wind = Vec2::Y * speed;
            offscreen.quick_screenshot();
            let film = offscreen.record_frames(3, |_, _| {});
            difference(&film[0], &film[2])
        });
        assert!(calm == 0.0 && windy > 0.01, "{calm} {windy}");
    }
}

#[test]
#[ignore = "needs a graphics adapter"]
fn a_forest_is_drawn_with_a_shadow_map_that_is_too_large_for_the_device() {
    if rerun_in_own_process() {
        return;
    }
    let mut offscreen = OffscreenApp::as_on_webgl2_with(TerrainPlantsPlugin::default());
    let device = offscreen.app.get::<bevy::render::renderer::RenderDevice>();
    let size = 2 * device.limits().max_texture_dimension_2d as usize;
    offscreen.app.insert_resource(bevy::light::DirectionalLightShadowMap { size });
    assert_like_reference(&forest(offscreen));
}

/// A screenshot of a small forest at low quality, from the height of its crowns.
fn forest(offscreen: OffscreenApp) -> RgbaPixels {
    let low = TerrainPlants::default().with_flora(Flora::Conifer).with_quality(PlantQuality::Low);
    let mut offscreen = planted(offscreen, all_of(TerrainType::Forest), low.with_distance(200.0));
    look_at(&mut offscreen, vec3(0.0, 16.0, 0.0), vec3(30.0, 16.0, 10.0));
    offscreen.quick_screenshot()
}

/// An app with plants, whose camera has these extra components.
fn camera_with(components: impl Bundle) -> OffscreenApp {
    let mut offscreen = OffscreenApp::with(default(), TerrainPlantsPlugin::default());
    offscreen.app.world_mut().entity_mut(offscreen.camera).insert(components);
    offscreen
}

static REFERENCE: LazyLock<RgbaPixels> = LazyLock::new(|| forest(camera_with(())));

/// The error of a forest's mean colour, relative to the reference's. Also checks that the forest
/// hides as much sky as the reference does.
fn color_error(picture: &RgbaPixels) -> f32 {
    let [(share, color), (expected_share, expected)] = [picture, &REFERENCE].map(against_the_sky);
    let error = color.distance(expected) / expected.length();
    println!("colour error {error:.3}");
    assert!(
        (0.1..0.49).contains(&share) && (share - expected_share).abs() < 0.005,
        "{share} {expected_share}"
    );
    error
}

fn assert_like_reference(picture: &RgbaPixels) {
    let error = color_error(picture);
    assert!(error < MAX_COLOR_ERROR, "the colour is off by {error}");
}

/// The control for [`MAX_COLOR_ERROR`]: wrong lighting must exceed it.
#[test]
#[ignore = "needs a graphics adapter"]
fn a_forest_under_half_the_sunlight_fails_the_colour_comparison() {
    let mut offscreen = camera_with(());
    let sun = offscreen.app.all::<DirectionalLight>()[0].0;
    offscreen.app.world_mut().get_mut::<DirectionalLight>(sun).unwrap().illuminance /= 2.0;
    let error = color_error(&forest(offscreen));
    assert!(error > MAX_COLOR_ERROR, "the colour is only off by {error}");
}

#[test]
#[ignore = "needs a graphics adapter"]
fn multisampling_softens_the_edges_of_leaves() {
    let soft = forest(camera_with(Msaa::Sample4));
    let is_blend = |pixel: &&[u8; 4]| (150..245).contains(&pixel[2]);
    let [blends, hard] = [&soft, &REFERENCE].map(|picture| picture.iter().filter(is_blend).count());
    assert!(
        blends > 1000 + hard && (0.5..1.0).contains(&(sky_share(&soft) / sky_share(&REFERENCE))),
        "{blends} {hard}"
    );
}

#[test]
#[ignore = "needs a graphics adapter"]
fn prepasses_leave_no_holes_in_a_forest() {
    let picture = forest(camera_with((DepthPrepass, NormalPrepass, MotionVectorPrepass)));
    assert!(difference(&picture, &REFERENCE) < 0.02, "{}", difference(&picture, &REFERENCE));
}

#[test]
#[ignore = "needs a graphics adapter"]
fn a_forest_is_drawn_deferred() {
    let mut offscreen = camera_with((DepthPrepass, DeferredPrepass));
    offscreen.app.insert_resource(DefaultOpaqueRendererMethod::deferred());
    assert_like_reference(&forest(offscreen));
}

#[test]
#[ignore = "needs a graphics adapter"]
fn a_forest_is_drawn_within_the_limits_of_webgl2() {
    if rerun_in_own_process() {
        return;
    }
    let offscreen = OffscreenApp::as_on_webgl2_with(TerrainPlantsPlugin::default());
    assert_like_reference(&forest(offscreen));
}

#[test]
#[ignore = "needs a graphics adapter"]
fn no_frame_of_a_walk_or_a_flight_changes_more_than_its_movement_explains() {
    for (kind, height, step) in [(TerrainType::Plains, 1.8, 1.0), (TerrainType::Forest, 45.0, 4.0)]
    {
        let mut offscreen = plant_app(
            all_of(kind),
            TerrainPlants::default().with_flora(Flora::Conifer).with_distance(1000.0),
        );
        // The camera stays still while a separate viewer moves, so only the LOD changes between
        // frames.
        look_at(&mut offscreen, Vec3::Y * height, vec3(30.0, 0.8 * height, 0.0));
        offscreen.quick_screenshot();
        offscreen.app.world_mut().entity_mut(offscreen.camera).remove::<TerrainViewer>();
        let viewer = offscreen.app.viewer(Vec3::Y * height);
        offscreen.settle();
        let film = offscreen.record_frames(12, |offscreen, frame| {
            offscreen.app.place(viewer, vec3(step * frame as f32, height, 0.0))
        });
        let changes: Vec<_> = film.windows(2).map(|pair| difference(&pair[0], &pair[1])).collect();
        for around in changes.windows(3) {
            assert!(
                around[1] > 0.0 && around[1] < 0.8 * (around[0] + around[2]),
                "{kind}: {changes:?}"
            );
        }
    }
}
