//! A game's own ground textures.

use std::{env, f32::consts::TAU, path::Path};

use bevy::{
    asset::RenderAssetUsages,
    image::{CompressedImageFormats, ImageType},
    math::dvec2,
    prelude::*,
    render::render_resource::{Extent3d, TextureDimension, TextureFormat},
};
use bevy_diamond_square::{
    BaseMap, GroundLayer, Heightmap, LayerTextures, NormalConvention, Scenery, TerrainAppearance,
    formats::Channel, prelude::*,
};

use crate::{cameras::orthographic, harness::*, layers::*, offscreen::*, painting::paint};

/// Makes an image whose colours are given by `pixel`, a function of UV coordinates from 0 to 1.
fn image(width: u32, height: u32, pixel: impl Fn(Vec2) -> Vec3) -> Image {
    let at = |i: u32| {
        pixel((uvec2(i % width, i / width).as_vec2() + 0.5) / uvec2(width, height).as_vec2())
    };
    let bytes = (0..width * height)
        .flat_map(|i| at(i).extend(1.0).to_array().map(|part| (255.0 * part).round() as u8));
    let size = Extent3d { width, height, depth_or_array_layers: 1 };
    Image::new(
        size,
        TextureDimension::D2,
        bytes.collect(),
        TextureFormat::Rgba8UnormSrgb,
        default(),
    )
}

fn plain(color: Vec3) -> Image {
    image(3, 5, |_| color)
}

fn set_textures(app: &mut App, textures: impl Into<Vec<LayerTextures>>) {
    let mut appearance = app.get_mut::<TerrainAppearance>();
    (appearance.textures, appearance.texture_size) = (textures.into(), 128);
}

#[test]
fn a_missing_or_wrong_image_is_named_and_the_land_still_gets_ready() {
    let mut app = app_without_gpu((), level());
    app.viewer(Vec3::ZERO);
    let missing = app.get::<AssetServer>().load("no such rock.png");
    let mut add = |image: Image| app.world_mut().add_asset(image);
    let (grey, blue) = (add(plain(Vec3::splat(0.3))), add(plain(vec3(0.5, 0.5, 1.0))));
    let mut with_format = |format, bytes: usize| {
        let mut image = Image::new_uninit(
            Extent3d { width: 4, height: 4, ..default() },
            TextureDimension::D2,
            format,
            default(),
        );
        image.data = Some(vec![99; bytes]).filter(|_| bytes > 0);
        add(image)
    };
    let compressed = with_format(TextureFormat::Bc7RgbaUnorm, 16);
    let (one_channel, empty) =
        (with_format(TextureFormat::R16Uint, 32), with_format(TextureFormat::R8Unorm, 0));
    let rock = |color: &Handle<Image>| LayerTextures::new(GroundLayer::Rock, color.clone());
    let named = |image: &Handle<Image>| image.id().to_string();
    for (textures, name, cause) in [
        (rock(&missing), "no such rock.png".into(), "did not load"),
        (rock(&blue), named(&blue), "looks like a normal map"),
        (rock(&grey).with_normal(grey.clone()), named(&grey), "given as a normal map"),
        (rock(&compressed), named(&compressed), "Bc7"),
        (rock(&empty), named(&empty), "MAIN_WORLD"),
        (
            rock(&grey).with_height((one_channel.clone(), Channel::Alpha)),
            named(&one_channel),
            "no alpha",
        ),
    ] {
        set_textures(&mut app, [textures]);
        app.settle();
        let [message] = app.get::<TerrainStatus>().texture_errors() else { panic!("{cause}") };
        assert!(["rock", &name, cause].iter().all(|part| message.contains(part)), "{message}");
    }
    set_textures(&mut app, [rock(&grey).with_normal(blue).with_height(one_channel)]);
    app.settle();
    assert_eq!(app.get::<TerrainStatus>().texture_errors(), [""; 0]);
}

#[test]
#[ignore = "needs a graphics adapter"]
fn all_24_layers_show_their_own_images_side_by_side_within_the_limits_of_webgl2() {
    if rerun_in_own_process() {
        return;
    }
    let custom = (0..GroundLayer::CUSTOM_COUNT).map(GroundLayer::Custom);
    let layers: Vec<_> = GroundLayer::BUILT_IN.iter().copied().chain(custom).collect();
    let color = |index: u32| {
        uvec3(index % 3, index / 3 % 3, index / 9).as_vec3() * vec3(0.3, 0.3, 0.2) + 0.2
    };
    let place = |index: u32| uvec2(index % 6, index / 6).as_vec2() * 5.0 - vec2(12.0, 7.0);
    let mut offscreen = OffscreenApp::as_on_webgl2();
    offscreen.app.insert_resource(covered(layers.iter().map(|&layer| (layer, GREY))));
    offscreen.look_down(Vec2::ZERO, 22.5);
    let textures = (0..).zip(layers).map(|(index, layer)| {
        let image = image(1 + 13 * index, 200 - 7 * index, |_| color(index));
        LayerTextures::new(layer, offscreen.app.world_mut().add_asset(image))
    });
    let textures: Vec<_> = textures.collect();
    set_textures(&mut offscreen.app, textures);
    assert!(!offscreen.quick_screenshot().contains(&MAGENTA));

    offscreen.app.get_mut::<TerrainAppearance>().ground.as_mut().unwrap().unlit = true;
    for index in 0..24 {
        offscreen
            .app
            .get_mut::<Terrain>()
            .edit(paint(&index.to_string(), place(index).as_dvec2(), 2.3))
            .unwrap();
    }
    let picture = offscreen.quick_screenshot();
    // Layer 1, the forest floor, is skipped, because it fades towards the colour of the trees'
    // crowns.
    for index in (0..24).filter(|&index| index != 1) {
        let middle = (place(index) * 12.0 + vec2(WIDTH as f32, HEIGHT as f32) / 2.0).as_usizevec2();
        let pixels: Vec<_> = (middle.y - 8..middle.y + 8)
            .flat_map(|y| &picture[y * WIDTH + middle.x - 8..][..16])
            .copied()
            .collect();
        // The layers' bumps change the lightness, but hardly the hue.
        let (found, expected) =
            (mean(&pixels, linear), LinearRgba::from(Srgba::from_vec3(color(index))).to_vec3());
        let ratio = found / expected;
        assert!(
            ratio.max_element() < 1.15 * ratio.min_element() && (0.6..1.5).contains(&ratio.y),
            "layer {index}: {ratio}"
        );
    }
}

#[test]
#[ignore = "needs a graphics adapter"]
fn a_changed_image_shows_and_a_bad_one_leaves_the_last_good_look() {
    let mut offscreen = OffscreenApp::unlit(covered([(GroundLayer::Custom(2), GREY)]));
    offscreen.look_down(Vec2::ZERO, 4.0);
    let built_in = offscreen.quick_screenshot();
    let handle = offscreen.app.get::<Assets<Image>>().reserve_handle();
    set_textures(&mut offscreen.app, [LayerTextures::new(GroundLayer::Custom(2), handle.clone())]);
    assert!(
        mean_contrast(&built_in, 87) > 5.0
            && difference(&built_in, &offscreen.quick_screenshot()) == 0.0
    );

    let normal_map = vec3(0.5, 0.5, 1.0);
    for (color, shown) in
        [(0.6 * Vec3::X, 0), (0.6 * Vec3::Y, 1), (normal_map, 1), (0.6 * Vec3::Z, 2)]
    {
        offscreen.app.get_mut::<Assets<Image>>().insert(&handle, plain(color)).unwrap();
        offscreen.app.frames(2);
        assert!(mean(&offscreen.quick_screenshot(), linear).normalize()[shown] > 0.99, "{color}");
        assert_eq!(
            offscreen.app.get::<TerrainStatus>().texture_errors().len(),
            usize::from(color == normal_map)
        );
    }
    set_textures(&mut offscreen.app, []);
    assert_eq!(difference(&built_in, &offscreen.quick_screenshot()), 0.0);
}

#[test]
#[ignore = "needs a graphics adapter"]
fn either_convention_of_normal_maps_lights_the_side_that_faces_the_sun() {
    // A normal map with bumps at its corners and in its middle. It covers 4 m of ground.
    let normals = |green: f32| {
        image(64, 64, move |at| {
            let (sin, cos) = ((at * TAU).map(f32::sin), (at * TAU).map(f32::cos));
            vec3(sin.x * cos.y, green * cos.x * sin.y, 1.0).normalize() * 0.5 + 0.5
        })
    };
    let mut offscreen = OffscreenApp::new(default());
    offscreen.app.insert_resource(covered([(GroundLayer::Snow, GREY)]));
    offscreen.app.despawn_all::<DirectionalLight>();
    let from_north = Transform::default().looking_to(vec3(0.0, -0.7, 1.0), Vec3::Y);
    offscreen
        .app
        .world_mut()
        .spawn((DirectionalLight { illuminance: 3000.0, ..default() }, from_north));
    let grey = offscreen.app.world_mut().add_asset(plain(Vec3::splat(0.5)));
    for (green, convention, is_right) in [
        (-1.0, NormalConvention::Detect, true),
        (1.0, NormalConvention::Detect, true),
        (-1.0, NormalConvention::OpenGl, true),
        (1.0, NormalConvention::DirectX, true),
        (1.0, NormalConvention::OpenGl, false),
    ] {
        let normal = offscreen.app.world_mut().add_asset(normals(green));
        let textures = LayerTextures::new(GroundLayer::Snow, grey.clone()).with_normal(normal);
        set_textures(
            &mut offscreen.app,
            [textures.with_normal_convention(convention).with_hides_repeats(false)],
        );
        offscreen.look_down(Vec2::ZERO, 4.0);
        let picture = offscreen.quick_screenshot();
        let [north, south] = [HEIGHT / 4, 3 * HEIGHT / 4]
            .map(|y| mean(&picture[y * WIDTH + WIDTH / 2 - 9..][..18], linear).y);
        assert!(
            if is_right { north > 2.0 * south } else { south > 2.0 * north },
            "{green}, {convention:?}: {north}, {south}"
        );
    }
}

#[test]
#[ignore = "needs a graphics adapter"]
fn a_texture_on_a_cliff_is_upright_and_not_stretched() {
    // A wall of 83° that faces north.
    let map = Heightmap::new(2, 2, vec![0.0, 0.0, 512.0, 512.0]).unwrap();
    let generator =
        covered([(GroundLayer::Snow, GREY)]).with_base_map(BaseMap::new(map, Vec2::splat(64.0)));
    let mut offscreen = OffscreenApp::unlit(generator.with_detail(0.0));
    let bands =
        image(32, 32, |at| [Vec3::X, Vec3::Y, Vec3::Z, Vec3::Z][(4.0 * at.y) as usize] * 0.6);
    let bands = offscreen.app.world_mut().add_asset(bands);
    set_textures(
        &mut offscreen.app,
        [LayerTextures::new(GroundLayer::Snow, bands).with_size(2.0).with_hides_repeats(false)],
    );
    let view = Transform::from_xyz(32.0, 256.0, 10.0).looking_to(Vec3::Z, Vec3::Y);
    offscreen.app.world_mut().entity_mut(offscreen.camera).insert((view, orthographic(4.0)));
    let picture = offscreen.quick_screenshot();
    let mut column: Vec<_> =
        (0..HEIGHT).map(|y| linear(picture[y * WIDTH + WIDTH / 2]).max_position()).collect();
    column.dedup();
    assert_eq!(column, [0, 1, 2, 0, 1, 2]);
}

#[test]
#[ignore = "needs a graphics adapter and public data"]
fn photographs_show_on_a_cliff_and_a_meadow() {
    let folder = Path::new(&env::var("TERRAIN_TEST_DATA").unwrap()).join("textures");
    let mut offscreen = OffscreenApp::unlit(quick(Preset::Alpine));
    offscreen.quick_screenshot();
    let terrain = offscreen.app.get::<Terrain>().clone();
    for (layer, name, scenery, biome) in [
        (GroundLayer::Rock, "rock023", Scenery::Cliff, "rock"),
        (GroundLayer::Turf, "ground037", Scenery::Meadow, "meadow"),
    ] {
        let [color, normal] = ["alb_ht", "nrm_rgh"].map(|maps| {
            let bytes = std::fs::read(folder.join(format!("{name}_{maps}.png"))).unwrap();
            let (png, none) = (ImageType::Extension("png"), CompressedImageFormats::NONE);
            Image::from_buffer(&bytes, png, none, true, default(), RenderAssetUsages::default())
                .unwrap()
        });
        let photograph = mean(color.data.as_ref().unwrap().as_chunks().0, linear);
        let [color, normal] =
            [color, normal].map(|image| offscreen.app.world_mut().add_asset(image));
        let view = terrain.find_viewpoint(scenery).unwrap();
        // Paint the foreground, so that no other layer shows there.
        let around = dvec2(view.position.x, view.position.z);
        offscreen.app.get_mut::<Terrain>().edit(paint(biome, around, 200.0)).unwrap();
        offscreen.app.world_mut().entity_mut(offscreen.camera).insert(view.transform(&terrain));
        let built_in = offscreen.quick_screenshot();
        let textures =
            LayerTextures::new(layer, color.clone()).with_height((color, Channel::Alpha));
        let textures =
            textures.with_normal(normal.clone()).with_roughness((normal, Channel::Alpha));
        offscreen.app.get_mut::<TerrainAppearance>().textures.push(textures);
        let picture = offscreen.quick_screenshot();

        let (built_in, near) =
            (&built_in[WIDTH * (HEIGHT - 50)..], &picture[WIDTH * (HEIGHT - 50)..]);
        let ratio = mean(near, linear) / photograph;
        assert_eq!(offscreen.app.get::<TerrainStatus>().texture_errors(), [""; 0]);
        assert!(ratio.abs_diff_eq(Vec3::ONE, 0.25), "{name}: {ratio}");
        assert!(mean_contrast(near, 9) > 3.0 && difference(built_in, near) > 0.8, "{name}");
    }
}
