//! Cases for Bevy's rendering features. Each compares a new camera that has the feature with a
//! camera that lacks it.

use std::iter::zip;

use bevy::{
    anti_alias::{fxaa::Fxaa, smaa::Smaa, taa::TemporalAntiAliasing},
    core_pipeline::{
        mip_generation::experimental::depth::ViewDepthPyramid,
        oit::OrderIndependentTransparencySettings,
        prepass::{DeferredPrepass, DepthPrepass, MotionVectorPrepass, NormalPrepass},
    },
    material::OpaqueRendererMethod,
    math::USizeVec2,
    pbr::{ContactShadows, RenderMaterialBindings, ScreenSpaceAmbientOcclusion},
    post_process::{bloom::Bloom, dof::DepthOfField, motion_blur::MotionBlur},
    prelude::*,
    render::{
        RenderApp,
        error_handler::{ErrorType, RenderErrorHandler, RenderErrorPolicy},
        occlusion_culling::OcclusionCulling,
        render_resource::{CachedPipelineState, PipelineCache, PipelineDescriptor},
        renderer::RenderDevice,
    },
};
use bevy_diamond_square::{
    FarShadowMaterial, GroundLayer, LayerModels, LayerTextures, PlantModel, TerrainAppearance,
    TerrainExtension, TerrainPlants, TerrainSun, TerrainWeather, prelude::*,
};

use super::{OTHER_SKY_TOLERANCE, SAME_SKY_TOLERANCE, assert_like, assert_like_outside, cases};
use crate::{harness::*, offscreen::*, shore_scene::*};

cases! {
    msaa,
    fxaa_and_smaa,
    taa_and_ambient_occlusion,
    bloom_and_depth_of_field,
    motion_blur,
    contact_shadows,
    occlusion_culling,
    deferred_rendering,
    order_independent_transparency,
    a_diver_under_order_independent_transparency,
    the_most_textures_that_a_game_can_give_us,
    far_shadow_materials_look_like_standard_ones,
    a_material_that_changes_in_every_frame,
    a_lost_device,
}

/// The most that a rendering feature may change any region's mean colour, out of 255.
const FEATURE_TOLERANCE: f32 = 25.0;

/// Takes a screenshot through a temporary camera that has these components.
fn screenshot_through(game: &mut ShoreScene, components: impl Bundle) -> RgbaPixels {
    let camera = game.camera(components);
    game.app.frames(3);
    let picture = game.screenshot();
    game.entity(camera).despawn();
    picture
}

/// Asserts that a rendering feature has visibly changed the screenshot, but not beyond recognition.
#[track_caller]
fn assert_effect(with: &RgbaPixels, without: &RgbaPixels) {
    println!("  changed {:.4}", difference(with, without));
    assert!(difference(with, without) > 0.002, "it had no effect");
    assert_like(with, without, FEATURE_TOLERANCE);
}

fn prepasses() -> impl Bundle {
    (DepthPrepass, NormalPrepass, MotionVectorPrepass)
}

fn taa_and_ssao() -> impl Bundle {
    (TemporalAntiAliasing::default(), ScreenSpaceAmbientOcclusion::default())
}

fn msaa(game: &mut ShoreScene) {
    assert_effect(&screenshot_through(game, Msaa::Sample4), &game.reference());
}

fn fxaa_and_smaa(game: &mut ShoreScene) {
    assert_effect(&screenshot_through(game, Fxaa::default()), &game.reference());
    assert_effect(&screenshot_through(game, Smaa::default()), &game.reference());
}

fn taa_and_ambient_occlusion(game: &mut ShoreScene) {
    let neither = screenshot_through(game, prepasses());
    assert_like(&neither, &game.reference(), SAME_SKY_TOLERANCE);
    let taa = screenshot_through(game, (prepasses(), TemporalAntiAliasing::default()));
    assert_effect(&taa, &neither);
    let ssao = screenshot_through(game, (prepasses(), ScreenSpaceAmbientOcclusion::default()));
    assert_effect(&ssao, &neither);
    let both = screenshot_through(game, taa_and_ssao());
    let light = |picture: &RgbaPixels| picture.iter().map(|pixel| u32::from(pixel[1])).sum::<u32>();
    assert!(light(&both) < light(&taa) && light(&ssao) < light(&neither));
    assert_effect(&both, &ssao);
}

fn bloom_and_depth_of_field(game: &mut ShoreScene) {
    assert_effect(
        &screenshot_through(game, Bloom { intensity: 0.05, ..Bloom::NATURAL }),
        &game.reference(),
    );
    let close_up =
        DepthOfField { focal_distance: 0.5, max_circle_of_confusion_diameter: 2.5, ..default() };
    assert_effect(&screenshot_through(game, close_up), &game.reference());
}

fn motion_blur(game: &mut ShoreScene) {
    let [blurred, sharp] = [1.0, 0.0].map(|shutter_angle| {
        let camera = game.camera((prepasses(), MotionBlur { shutter_angle, samples: 2 }));
        game.app.frames(3);
        let turn = |offscreen: &mut OffscreenApp, _| {
            offscreen.app.world_mut().get_mut::<Transform>(camera).unwrap().rotate_y(0.02);
        };
        let picture = game.record_frames(2, turn).remove(1);
        game.entity(camera).despawn();
        picture
    });
    assert_effect(&blurred, &sharp);
}

fn contact_shadows(game: &mut ShoreScene) {
    let sun = game.app.all::<TerrainSun>()[0].0;
    let [with, without] = [true, false].map(|is_on| {
        game.entity(sun).get_mut::<DirectionalLight>().unwrap().contact_shadows_enabled = is_on;
        screenshot_through(game, ContactShadows { length: 3.0, thickness: 2.0, ..default() })
    });
    assert_effect(&with, &without);
}

/// Occlusion culling must change no pixel, so the depth pyramid is the proof that it is on.
fn occlusion_culling(game: &mut ShoreScene) {
    let reference = game.reference();
    game.camera((DepthPrepass, OcclusionCulling));
    assert_like(&game.screenshot(), &reference, SAME_SKY_TOLERANCE);
    let renderer = game.app.sub_app_mut(RenderApp).world_mut();
    assert_eq!(renderer.query::<&ViewDepthPyramid>().iter(renderer).count(), 1);
}

fn deferred_rendering(game: &mut ShoreScene) {
    let reference = game.reference();
    let mut appearance = game.app.get_mut::<TerrainAppearance>();
    appearance.ground.as_mut().unwrap().opaque_render_method = OpaqueRendererMethod::Deferred;
    // A camera without the deferred prepass draws no deferred material, so a large change proves
    // that the ground is deferred.
    assert!(
        max_region_difference(&screenshot_through(game, ()), &reference, default())
            > FEATURE_TOLERANCE
    );
    assert_like(
        &screenshot_through(game, (DepthPrepass, DeferredPrepass)),
        &reference,
        FEATURE_TOLERANCE,
    );
}

/// The tolerance between screenshots that should be identical: one level of 255. Reflections in
/// water vary by nearly that much, depending on which cases ran before.
const IDENTICAL_TOLERANCE: f32 = 1.0;

/// Two crossing transparent panes cannot be depth-sorted, so they prove that OIT is on. The rest of
/// the screenshot must not change.
fn order_independent_transparency(game: &mut ShoreScene) {
    let reference = game.reference();
    for (color, turn) in [(Srgba::RED, 0.7), (Srgba::GREEN, -0.7)] {
        let at = Transform::from_xyz(0.0, 0.0, -10.0).with_rotation(Quat::from_rotation_y(turn));
        game.spawn_mesh(Rectangle::new(2.0, 1.5), unlit(color.with_alpha(0.7)), at);
    }
    let resolved = screenshot_through(game, OrderIndependentTransparencySettings::default());
    let [left, right] =
        [-12, 12].map(|x| pixel(&resolved, (SIZE / 2).wrapping_add_signed(IVec2::X * x)));
    assert!(left.x > left.y && right.y > right.x, "{left} {right}");
    assert_like_outside(
        &resolved,
        &reference,
        IDENTICAL_TOLERANCE,
        URect::from_center_size(SIZE / 2, UVec2::splat(60)),
    );
}

fn a_diver_under_order_independent_transparency(game: &mut ShoreScene) {
    let surface = game.app.get::<Terrain>().sea_level();
    let below = game.eye.with_translation(game.eye.translation.with_y(surface - 0.5));
    let sorted = screenshot_through(game, below);
    assert_like(
        &screenshot_through(game, (below, OrderIndependentTransparencySettings::default())),
        &sorted,
        0.5,
    );
}

/// The most textures, and the most samplers, bound to the fragment stage of any pipeline that uses
/// `shader`.
fn most_bindings(game: &ShoreScene, shader: &str) -> [usize; 2] {
    use wgpu::{BindingType, ShaderStages};
    let cache = game.app.sub_app(RenderApp).world().resource::<PipelineCache>();
    let counts = cache.pipelines().filter_map(|pipeline| {
        let PipelineDescriptor::RenderPipelineDescriptor(descriptor) = &pipeline.descriptor else {
            return None;
        };
        descriptor.fragment.as_ref()?.shader.path()?.path().ends_with(shader).then_some(())?;
        assert!(matches!(pipeline.state, CachedPipelineState::Ok(_)));
        let entries = descriptor.layout.iter().flat_map(|group| &group.entries);
        let seen = entries.filter(|entry| entry.visibility.contains(ShaderStages::FRAGMENT));
        let textures = seen.clone().filter(|it| matches!(it.ty, BindingType::Texture { .. }));
        let samplers = seen.filter(|it| matches!(it.ty, BindingType::Sampler(_)));
        Some(USizeVec2::new(textures.count(), samplers.count()))
    });
    counts.reduce(USizeVec2::max).unwrap().into()
}

/// Replaces the trees with a custom model that has a colour map and a normal map. Returns the
/// one-pixel texture that serves as both.
pub fn plant_own_trees(game: &mut ShoreScene) -> Handle<Image> {
    let world = game.app.world_mut();
    let texture = world.add_asset(Image { data: Some(vec![188, 188, 255, 255]), ..default() });
    let map = Some(texture.clone());
    let bark =
        StandardMaterial { base_color_texture: map.clone(), normal_map_texture: map, ..default() };
    let post = Mesh::from(Cuboid::new(2.0, 10.0, 2.0)).translated_by(Vec3::Y * 5.0);
    let post = PlantModel::mesh(world.add_asset(post), world.add_asset(bark));
    game.app.get_mut::<TerrainPlants>().models = vec![LayerModels::new("trees", [post])];
    texture
}

fn the_most_textures_that_a_game_can_give_us(game: &mut ShoreScene) {
    let usual = screenshot_through(game, taa_and_ssao());
    // Water reads the far shadows and the weather for each pixel.
    for (shader, most) in
        [("ground/fragment.wgsl", 13), ("plants/fragment.wgsl", 13), ("water/surface.wgsl", 15)]
    {
        let [textures, samplers] = most_bindings(game, shader);
        assert!(textures <= most && samplers <= 10, "{shader}: {textures} and {samplers}");
    }
    game.app.insert_resource(TerrainExtension(ExtraTextures::default()));
    // The tolerance is wide because TAA's jitter depends on the frame number, which varies by run.
    assert_like(&screenshot_through(game, taa_and_ssao()), &usual, OTHER_SKY_TOLERANCE);
    assert_eq!(most_bindings(game, "ground/fragment.wgsl")[0], 16);
    game.app.world_mut().remove_resource::<TerrainExtension<ExtraTextures>>();

    let texture = plant_own_trees(game);
    let planted = screenshot_through(game, taa_and_ssao());
    game.app.get_mut::<TerrainAppearance>().ground.as_mut().unwrap().base_color_texture =
        Some(texture);
    let textured = screenshot_through(game, taa_and_ssao());
    game.app.get_mut::<TerrainPlants>().models.clear();
    assert!(difference(&planted, &usual) > 0.02 && difference(&textured, &planted) > 0.02);
}

fn far_shadow_materials_look_like_standard_ones(game: &mut ShoreScene) {
    let eye = game.eye;
    let world = game.app.world_mut();
    let map = Some(world.add_asset(Image { data: Some(vec![188, 188, 255, 255]), ..default() }));
    let textured = StandardMaterial { base_color_texture: map.clone(), ..default() };
    let materials = [
        StandardMaterial { normal_map_texture: map, ..textured.clone() },
        StandardMaterial { clearcoat: 1.0, alpha_mode: AlphaMode::Mask(0.5), ..textured },
        Color::srgba(1.0, 0.0, 0.0, 0.7).into(),
    ];
    let ball = Sphere::new(2.0).mesh().uv(16, 8).with_generated_tangents().unwrap();
    let ball = Mesh3d(world.add_asset(ball));
    let balls: Vec<_> = zip([-3.0, 0.0, 3.0], materials)
        .map(|(x, material)| {
            let place = Transform::from_translation(eye.transform_point(vec3(x, 0.0, -8.0)));
            let material = world.add_asset::<StandardMaterial>(material);
            (world.spawn((ball.clone(), place, FarShadowMaterial(material.clone()))).id(), material)
        })
        .collect();
    let shots = |game: &mut ShoreScene| {
        let oit = (Msaa::Off, OrderIndependentTransparencySettings::default());
        // These take as many bindings as TAA does, without its jitter.
        let full = (Msaa::Off, MotionVectorPrepass, ScreenSpaceAmbientOcclusion::default());
        [screenshot_through(game, full), screenshot_through(game, oit)]
    };
    // Only our material gets the shadows of clouds, so these are lowered out of the way.
    let weather = game.app.world().get_resource::<TerrainWeather>().cloned();
    weather.iter().for_each(|it| _ = game.app.insert_resource(it.clone().with_cloud_base(-3000.0)));
    let ours = shots(game);
    assert_eq!(most_bindings(game, "far_shadow_material.wgsl")[0], 16);
    for (ball, material) in &balls {
        game.entity(*ball).insert(MeshMaterial3d(material.clone()));
    }
    let standard = shots(game);
    balls.iter().for_each(|&(ball, _)| game.entity(ball).despawn());
    assert!(difference(&standard[1], &screenshot_through(game, Msaa::Off)) > 0.1);
    weather.into_iter().for_each(|it| _ = game.app.insert_resource(it));
    assert_like(&ours[0], &standard[0], SAME_SKY_TOLERANCE);
    assert_like(&ours[1], &standard[1], SAME_SKY_TOLERANCE);
}

fn a_material_that_changes_in_every_frame(game: &mut ShoreScene) {
    let [early, late] = [2, 30].map(|frames| {
        for _ in 0..frames {
            game.app.get_mut::<TerrainAppearance>().set_changed();
            game.app.update();
        }
        let world = game.app.sub_app(RenderApp).world();
        let bindings = world.resource::<RenderMaterialBindings>();
        bindings.values().map(|binding| binding.group.0).max().unwrap()
    });
    assert_eq!(early, late, "old bind groups pile up");
}

fn a_lost_device(game: &mut ShoreScene) {
    let recover = RenderErrorHandler(|error, _, _| {
        assert_eq!(error.ty, ErrorType::DeviceLost, "{}", error.description);
        RenderErrorPolicy::Recover(sixteen_textures().into())
    });
    let reference = game.reference();
    let texture = plant_own_trees(game);
    game.app
        .get_mut::<TerrainAppearance>()
        .textures
        .push(LayerTextures::new(GroundLayer::Sand, texture));
    game.app.get_mut::<TerrainAppearance>().texture_size = 16;
    game.camera(());
    let before = game.screenshot();
    assert!(max_region_difference(&before, &reference, default()) > OTHER_SKY_TOLERANCE);

    let made = |app: &App| app.world().resource_ref::<RenderDevice>().last_changed();
    let first = made(game.app.insert_resource(recover));
    let device = game.app.get::<RenderDevice>().wgpu_device();
    // Bevy panics if its readback of light clusters ends on a destroyed device, so let that end first.
    device.poll(wgpu::PollType::wait_indefinitely()).unwrap();
    device.destroy();
    device.poll(wgpu::PollType::wait_indefinitely()).ok();
    game.app.until("there is a new device", |app| made(app) != first);
    game.app.frames(2);
    assert_like(&game.screenshot(), &before, IDENTICAL_TOLERANCE);
    game.app.get_mut::<TerrainPlants>().models.clear();
}
