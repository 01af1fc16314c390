//! The overlay, and a game's shaders for plants and water.

use bevy::{
    asset::uuid_handle,
    math::DVec2,
    pbr::MaterialExtension,
    prelude::*,
    render::render_resource::{AsBindGroup, TextureFormat},
};
use bevy_diamond_square::{
    FarShadowMaterial, OverlayBlend, OverlayGrid, TerrainAppearance, TerrainExtension,
    TerrainExtensionPlugin, TerrainOverlay, prelude::*,
};

use crate::{cameras::orthographic, harness::*, offscreen::*, shore_scene::*};

#[test]
fn an_area_without_a_size_and_a_grid_without_gaps_are_refused() {
    let overlay = TerrainOverlay::new(default(), DVec2::ZERO, DVec2::new(10.0, f64::NAN));
    assert_eq!(overlay.validate().unwrap_err().field, "max.y - min.y");
    let grid = OverlayGrid::default().with_spacing(2.0).with_width(3.0);
    let error = TerrainOverlay::default().with_grid(grid).validate().unwrap_err();
    assert_eq!((&*error.field, &*error.nearest), ("grid.width", "2"));
}

/// A map of the shore scene, with sea on its left and woods on its right, and its centre.
fn map_camera(game: &mut ShoreScene) -> DVec2 {
    let centre = game.eye.translation + vec3(80.0, 900.0, 0.0);
    game.camera((
        Transform::from_translation(centre).looking_to(Vec3::NEG_Y, Vec3::NEG_Z),
        orthographic(135.0),
    ));
    centre.xz().as_dvec2()
}

fn share(picture: &[[u8; 4]], is_it: impl Fn(Vec3) -> bool) -> f32 {
    picture.iter().filter(|&&pixel| is_it(srgb(pixel))).count() as f32 / picture.len() as f32
}

#[test]
#[ignore = "needs a graphics adapter"]
fn an_overlay_hides_or_paints_its_area_of_ground_plants_and_water_and_follows_its_image() {
    let mut game = ShoreScene::new(default());
    let centre = map_camera(&mut game);
    let bare = game.screenshot();
    let half = bare.len() / 2;
    let image =
        game.app.world_mut().add_asset(Image { data: Some(vec![0, 0, 0, 255]), ..default() });
    // The image covers the northern half of the view.
    let overlay = TerrainOverlay::new(image.clone(), centre - 500.0, centre + DVec2::X * 500.0);
    game.app.insert_resource(overlay.clone().with_blend(OverlayBlend::Darken));
    let hidden = game.screenshot();
    assert_eq!(share(&hidden[..half - WIDTH], |color| color.max_element() > 3.0), 0.0);
    assert!(difference(&hidden[half + WIDTH..], &bare[half + WIDTH..]) < 0.002);

    // New pixels show in the very next frame.
    game.app.get_mut::<Assets<Image>>().get_mut(&image).unwrap().data = Some(vec![0; 4]);
    assert!(difference(&game.record_frames(1, |_, _| {})[0], &bare) < 0.002);
    game.app.get_mut::<Assets<Image>>().get_mut(&image).unwrap().data = Some(vec![255, 0, 0, 255]);
    for blend in [OverlayBlend::Tint, OverlayBlend::Replace] {
        game.app.insert_resource(overlay.clone().with_blend(blend));
        let red = share(&game.screenshot()[..half - WIDTH], |color| color.x > 1.5 * color.y);
        assert!(red > 0.97, "{blend:?}: {red}");
    }

    // An image that no shader can sample is refused.
    let painted = game.screenshot();
    let mut numbers = Image::default();
    numbers.texture_descriptor.format = TextureFormat::R32Uint;
    let numbers = game.app.world_mut().add_asset(numbers);
    game.app.get_mut::<TerrainOverlay>().image = Some(numbers);
    assert!(difference(&game.screenshot(), &painted) < 0.002);
    game.app.world_mut().remove_resource::<TerrainOverlay>();
    assert!(difference(&game.screenshot(), &bare) < 0.002);
}

#[test]
#[ignore = "needs a graphics adapter"]
fn a_fog_of_war_hides_a_normal_mapped_mesh_on_a_gpu_with_few_textures() {
    let mut game = ShoreScene::new(sixteen_textures());
    let centre = map_camera(&mut game);
    let world = game.app.world_mut();
    let [black, flat] = [[0, 0, 0, 255], [188, 188, 255, 255]]
        .map(|texel| world.add_asset(Image { data: Some(texel.into()), ..default() }));
    let roof = Plane3d::new(Vec3::Y, Vec2::splat(500.0)).mesh().build();
    let roof = Mesh3d(world.add_asset(roof.with_generated_tangents().unwrap()));
    let overlay = TerrainOverlay::new(black.clone(), centre - 500.0, centre + DVec2::X * 500.0);
    world.insert_resource(overlay.with_blend(OverlayBlend::Darken));
    let roof =
        game.spawn((roof, Transform::from_translation(centre.as_vec2().extend(400.0).xzy())));
    for depth_map in [None, Some(black)] {
        let normal_map_texture = Some(flat.clone());
        let red =
            StandardMaterial { normal_map_texture, depth_map, ..Color::srgb(1.0, 0.0, 0.0).into() };
        let red = game.app.world_mut().add_asset(red);
        game.entity(roof).insert(FarShadowMaterial(red));
        let picture = game.screenshot();
        let (north, south) = picture.split_at(picture.len() / 2);
        assert_eq!(share(&north[..north.len() - WIDTH], |color| color.max_element() > 3.0), 0.0);
        assert_eq!(share(&south[WIDTH..], |color| color.x > 1.5 * color.y), 1.0);
    }
}

#[test]
#[ignore = "needs a graphics adapter"]
fn grid_lines_stay_at_their_world_metres_when_the_origin_moves() {
    let unlit = TerrainAppearance::default().with_ground(unlit(Color::BLACK));
    let mut offscreen = OffscreenApp::new(unlit);
    let grid = OverlayGrid::default().with_spacing(30.0).with_width(2.0).with_color(Color::WHITE);
    offscreen
        .app
        .insert_resource(level())
        .insert_resource(TerrainOverlay::default().with_grid(grid));
    offscreen.app.settle();
    offscreen.app.get_mut::<Terrain>().set_origin(DVec2::new(3_000_007.0, 15.0));
    let above = Transform::from_xyz(0.0, 500.0, 0.0).looking_to(Vec3::NEG_Y, Vec3::NEG_Z);
    offscreen
        .app
        .world_mut()
        .entity_mut(offscreen.camera)
        .insert((above, orthographic(HEIGHT as f32)));
    let picture = offscreen.quick_screenshot();
    for x in 0..SIZE.x {
        // A pixel is a metre wide, and its left edge lies at this X.
        let metres = 3_000_007 + x - SIZE.x / 2;
        assert_eq!(
            pixel(&picture, uvec2(x, SIZE.y / 2)).x > 128.0,
            [0, 29].contains(&(metres % 30)),
            "{x}"
        );
    }
}

#[derive(Asset, AsBindGroup, TypePath, Clone)]
struct Glow {
    #[uniform(200)]
    color: LinearRgba,
}

impl MaterialExtension for Glow {}

const PLANT_SOURCE: &str = "
#import bevy_pbr::forward_io::FragmentOutput
#import bevy_diamond_square::{plant_io::PlantVaryings, plant_shading::{plant_output, plant_surface}}
@group(#{MATERIAL_BIND_GROUP}) @binding(200) var<uniform> glow: vec4<f32>;
@fragment
fn fragment(in: PlantVaryings, @builtin(front_facing) is_front: bool) -> FragmentOutput {
    var plant = plant_surface(in, is_front);
    plant.pbr.material.emissive = vec4(glow.r * select(0.5, 1.0, plant.is_leaf), 0.0, 0.0, 0.0);
    return plant_output(in, plant);
}";
const WATER_SOURCE: &str = "
#import bevy_diamond_square::{water_io::WaterVaryings, water_shading::{water_output, water_surface}}
@group(#{MATERIAL_BIND_GROUP}) @binding(200) var<uniform> glow: vec4<f32>;
@fragment
fn fragment(in: WaterVaryings, @builtin(front_facing) is_front: bool) -> @location(0) vec4<f32> {
    var water = water_surface(in);
    water.emissive = vec3(0.0, 0.0, glow.b);
    return water_output(in, water, is_front);
}";
const PLANTS: Handle<Shader> = uuid_handle!("3d7c1f52-9a06-4be8-8c41-6f2e0b9d5a17");
const WATER: Handle<Shader> = uuid_handle!("a82e6c90-1b5d-4f37-9e04-c7d3518f2b66");

#[test]
#[ignore = "needs a graphics adapter"]
fn an_extension_shades_plants_and_water_for_as_long_as_it_exists() {
    let plugin = TerrainExtensionPlugin::<Glow>::default();
    let mut game =
        ShoreScene::with(default(), plugin.with_plant_shader(PLANTS).with_water_shader(WATER));
    let mut shaders = game.app.get_mut::<Assets<Shader>>();
    shaders.insert(&PLANTS, Shader::from_wgsl(PLANT_SOURCE, "plants.wgsl")).unwrap();
    shaders.insert(&WATER, Shader::from_wgsl(WATER_SOURCE, "water.wgsl")).unwrap();
    map_camera(&mut game);
    let plain = game.screenshot();
    let mut glowing = |color: LinearRgba| {
        game.app.insert_resource(TerrainExtension(Glow { color }));
        let picture = game.screenshot();
        [
            share(&picture, |it| it.x > 180.0 && it.z < 100.0),
            share(&picture, |it| it.z > 180.0 && it.x < 100.0),
        ]
    };
    let ([trees, no_sea], [no_trees, sea]) = (glowing(LinearRgba::RED), glowing(LinearRgba::BLUE));
    assert!(
        trees > 0.05 && sea > 0.1 && no_sea + no_trees < 0.01,
        "{trees} {sea} {no_sea} {no_trees}"
    );
    game.app.world_mut().remove_resource::<TerrainExtension<Glow>>();
    assert!(difference(&game.screenshot(), &plain) < 0.002);
}
