//! Cases for Bevy's rendering features. Each compares a new camera that has the feature with a
//! camera that lacks it.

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
    GroundLayer, LayerModels, LayerTextures, PlantModel, TerrainAppearance, TerrainExtension,
    TerrainPlants, TerrainSun, prelude::*,
};

use super::{SAME_DAY, SAME_SKY, assert_like, assert_like_outside, cases, sixteen_textures};
use crate::{game::*, harness::*, studio::*};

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
    a_material_that_changes_in_every_frame,
    a_lost_device,
}

/// The most that a rendering feature may change any region's mean colour, out of 255.
const SAME_SCENE: f32 = 25.0;

/// Takes a screenshot through a temporary camera that has these components.
fn through(game: &mut Game, components: impl Bundle) -> Picture {
    let camera = game.camera(components);
    game.app.frames(3);
    let picture = game.picture();
    game.entity(camera).despawn();
    picture
}

/// Asserts that a rendering feature has visibly changed the screenshot, but not beyond recognition.
#[track_caller]
fn assert_effect(with: &Picture, without: &Picture) {
    println!("  changed {:.4}", difference(with, without));
    assert!(difference(with, without) > 0.002, "it had no effect");
    assert_like(with, without, SAME_SCENE);
}

fn prepasses() -> impl Bundle {
    (DepthPrepass, NormalPrepass, MotionVectorPrepass)
}

fn taa_and_ssao() -> impl Bundle {
    (TemporalAntiAliasing::default(), ScreenSpaceAmbientOcclusion::default())
}

fn msaa(game: &mut Game) {
    assert_effect(&through(game, Msaa::Sample4), &game.lone());
}

fn fxaa_and_smaa(game: &mut Game) {
    assert_effect(&through(game, Fxaa::default()), &game.lone());
    assert_effect(&through(game, Smaa::default()), &game.lone());
}

fn taa_and_ambient_occlusion(game: &mut Game) {
    let neither = through(game, prepasses());
    assert_like(&neither, &game.lone(), SAME_SKY);
    let taa = through(game, (prepasses(), TemporalAntiAliasing::default()));
    assert_effect(&taa, &neither);
    let ssao = through(game, (prepasses(), ScreenSpaceAmbientOcclusion::default()));
    assert_effect(&ssao, &neither);
    let both = through(game, taa_and_ssao());
    let light = |picture: &Picture| picture.iter().map(|pixel| u32::from(pixel[1])).sum::<u32>();
    assert!(light(&both) < light(&taa) && light(&ssao) < light(&neither));
    assert_effect(&both, &ssao);
}

fn bloom_and_depth_of_field(game: &mut Game) {
    assert_effect(&through(game, Bloom { intensity: 0.05, ..Bloom::NATURAL }), &game.lone());
    let close_up =
        DepthOfField { focal_distance: 0.5, max_circle_of_confusion_diameter: 2.5, ..default() };
    assert_effect(&through(game, close_up), &game.lone());
}

fn motion_blur(game: &mut Game) {
    let [blurred, sharp] = [1.0, 0.0].map(|shutter_angle| {
        let camera = game.camera((prepasses(), MotionBlur { shutter_angle, samples: 2 }));
        game.app.frames(3);
        let turn = |studio: &mut Studio, _| {
            studio.app.world_mut().get_mut::<Transform>(camera).unwrap().rotate_y(0.02);
        };
        let picture = game.film(2, turn).remove(1);
        game.entity(camera).despawn();
        picture
    });
    assert_effect(&blurred, &sharp);
}

fn contact_shadows(game: &mut Game) {
    let sun = game.app.all::<TerrainSun>()[0].0;
    let [with, without] = [true, false].map(|is_on| {
        game.entity(sun).get_mut::<DirectionalLight>().unwrap().contact_shadows_enabled = is_on;
        through(game, ContactShadows { length: 3.0, thickness: 2.0, ..default() })
    });
    assert_effect(&with, &without);
}

/// Occlusion culling must change no pixel, so the depth pyramid is the proof that it is on.
fn occlusion_culling(game: &mut Game) {
    let lone = game.lone();
    game.camera((DepthPrepass, OcclusionCulling));
    assert_like(&game.picture(), &lone, SAME_SKY);
    let renderer = game.app.sub_app_mut(RenderApp).world_mut();
    assert_eq!(renderer.query::<&ViewDepthPyramid>().iter(renderer).count(), 1);
}

fn deferred_rendering(game: &mut Game) {
    let lone = game.lone();
    let mut appearance = game.app.get_mut::<TerrainAppearance>();
    appearance.ground.as_mut().unwrap().opaque_render_method = OpaqueRendererMethod::Deferred;
    // A camera without the deferred prepass draws no deferred material, so a large change proves
    // that the ground is deferred.
    assert!(greatest_shift(&through(game, ()), &lone, default()) > SAME_SCENE);
    assert_like(&through(game, (DepthPrepass, DeferredPrepass)), &lone, SAME_SCENE);
}

/// The tolerance between screenshots that should be identical: one level of 255. Reflections in
/// water vary by nearly that much, depending on which cases ran before.
const SAME_PICTURE: f32 = 1.0;

/// Two crossing transparent panes cannot be depth-sorted, so they prove that OIT is on. The rest of
/// the screenshot must not change.
fn order_independent_transparency(game: &mut Game) {
    let lone = game.lone();
    for (color, turn) in [(Srgba::RED, 0.7), (Srgba::GREEN, -0.7)] {
        let at = Transform::from_xyz(0.0, 0.0, -10.0).with_rotation(Quat::from_rotation_y(turn));
        game.prop(Rectangle::new(2.0, 1.5), unlit(color.with_alpha(0.7)), at);
    }
    let resolved = through(game, OrderIndependentTransparencySettings::default());
    let [left, right] =
        [-12, 12].map(|x| pixel(&resolved, (SIZE / 2).wrapping_add_signed(IVec2::X * x)));
    assert!(left.x > left.y && right.y > right.x, "{left} {right}");
    assert_like_outside(
        &resolved,
        &lone,
        SAME_PICTURE,
        URect::from_center_size(SIZE / 2, UVec2::splat(60)),
    );
}

fn a_diver_under_order_independent_transparency(game: &mut Game) {
    let surface = game.app.get::<Terrain>().sea_level();
    let below = game.eye.with_translation(game.eye.translation.with_y(surface - 0.5));
    let sorted = through(game, below);
    assert_like(
        &through(game, (below, OrderIndependentTransparencySettings::default())),
        &sorted,
        0.5,
    );
}

/// The most textures, and the most samplers, bound to the fragment stage of any pipeline that uses
/// `shader`.
fn most_bindings(game: &Game, shader: &str) -> [usize; 2] {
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
pub fn plant_own_trees(game: &mut Game) -> Handle<Image> {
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

fn the_most_textures_that_a_game_can_give_us(game: &mut Game) {
    let usual = through(game, taa_and_ssao());
    for shader in ["ground/fragment.wgsl", "plants/fragment.wgsl", "water/surface.wgsl"] {
        let [textures, samplers] = most_bindings(game, shader);
        assert!(textures <= 12 && samplers <= 8, "{shader}: {textures} and {samplers}");
    }
    game.app.insert_resource(TerrainExtension(ExtraTextures::default()));
    // The tolerance is wide because TAA's jitter depends on the frame number, which varies by run.
    assert_like(&through(game, taa_and_ssao()), &usual, SAME_DAY);
    assert_eq!(most_bindings(game, "ground/fragment.wgsl")[0], 16);
    game.app.world_mut().remove_resource::<TerrainExtension<ExtraTextures>>();

    let texture = plant_own_trees(game);
    let planted = through(game, taa_and_ssao());
    game.app.get_mut::<TerrainAppearance>().ground.as_mut().unwrap().base_color_texture =
        Some(texture);
    let textured = through(game, taa_and_ssao());
    game.app.get_mut::<TerrainPlants>().models.clear();
    assert!(difference(&planted, &usual) > 0.02 && difference(&textured, &planted) > 0.02);
}

fn a_material_that_changes_in_every_frame(game: &mut Game) {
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

fn a_lost_device(game: &mut Game) {
    let recover = RenderErrorHandler(|error, _, _| {
        assert_eq!(error.ty, ErrorType::DeviceLost, "{}", error.description);
        RenderErrorPolicy::Recover(sixteen_textures().into())
    });
    let lone = game.lone();
    let texture = plant_own_trees(game);
    game.app
        .get_mut::<TerrainAppearance>()
        .textures
        .push(LayerTextures::new(GroundLayer::Sand, texture));
    game.app.get_mut::<TerrainAppearance>().texture_size = 16;
    game.camera(());
    let before = game.picture();
    assert!(greatest_shift(&before, &lone, default()) > SAME_DAY);

    let made = |app: &App| app.world().resource_ref::<RenderDevice>().last_changed();
    let first = made(game.app.insert_resource(recover));
    let device = game.app.get::<RenderDevice>().wgpu_device();
    device.destroy();
    device.poll(wgpu::PollType::wait_indefinitely()).ok();
    game.app.until("there is a new device", |app| made(app) != first);
    game.app.frames(2);
    assert_like(&game.picture(), &before, SAME_PICTURE);
    game.app.get_mut::<TerrainPlants>().models.clear();
}
