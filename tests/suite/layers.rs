//! The built-in ground textures (layers), through the real renderer.

use bevy::{
    asset::uuid_handle, math::DVec2, pbr::MaterialExtension, prelude::*,
    render::render_resource::AsBindGroup, shader::ShaderRef,
};
use bevy_diamond_square::{
    BaseMap, Biome, BiomeId, GroundLayer, Heightmap, LayerQuality, Scenery, TerrainAppearance,
    TerrainExtension, TerrainExtensionPlugin, prelude::*,
};

use crate::{cameras::orthographic, harness::*, offscreen::*};

/// Settings for level land covered by the first of these ground layers. Each layer has a biome to
/// paint, which is named by its index.
pub fn covered(layers: impl IntoIterator<Item = (GroundLayer, Srgba)>) -> TerrainGenerator {
    let biome = |(index, (layer, color)): (usize, _)| {
        Biome::new(index.to_string(), TerrainType::Plains, color)
            .with_layer(layer)
            .with_only_painted(true)
    };
    let biomes: Vec<_> = layers.into_iter().enumerate().map(biome).collect();
    level().with_palette(Palette::new(biomes).with_mottling(1e-3))
}

pub const GREY: Srgba = Srgba::rgb(0.4, 0.4, 0.4);

impl OffscreenApp {
    /// An app whose ground is unlit, so that screenshots show its albedo.
    pub fn unlit(generator: TerrainGenerator) -> Self {
        let unlit = StandardMaterial { unlit: true, ..default() };
        let mut offscreen = Self::new(TerrainAppearance::default().with_ground(unlit));
        offscreen.app.insert_resource(generator).despawn_all::<DirectionalLight>();
        offscreen.app.update();
        offscreen
    }

    /// Points an orthographic camera straight down at `middle`, with north up. The view is `metres`
    /// from top to bottom.
    pub fn look_down(&mut self, middle: Vec2, metres: f32) {
        let view =
            Transform::from_xyz(middle.x, 500.0, middle.y).looking_to(Vec3::NEG_Y, Vec3::NEG_Z);
        self.app.world_mut().entity_mut(self.camera).insert((view, orthographic(metres)));
    }
}

/// The mean difference in green between pixels that are `step` apart in a row.
pub fn mean_contrast(picture: &[[u8; 4]], step: usize) -> f32 {
    let pairs = picture.iter().zip(&picture[step..]).enumerate();
    let within_rows = pairs.filter(|(i, _)| i % WIDTH + step % WIDTH < WIDTH);
    let changes: Vec<f32> = within_rows.map(|(_, (a, b))| a[1].abs_diff(b[1]).into()).collect();
    changes.iter().sum::<f32>() / changes.len() as f32
}

#[test]
#[ignore = "needs a graphics adapter"]
fn every_layer_has_detail_and_the_colour_of_its_biome_at_every_distance_and_does_not_repeat() {
    let mut offscreen = OffscreenApp::unlit(level());
    for &layer in GroundLayer::BUILT_IN {
        offscreen.app.insert_resource(covered([(layer, GREY)]));
        // The sizes are those at which the textures repeat. The zoom makes one repeat 64 pixels
        // long.
        for size in [2.0, 4.0, 32.0, 256.0] {
            offscreen.look_down(Vec2::ZERO, size / 64.0 * HEIGHT as f32);
            let picture = offscreen.quick_screenshot();
            let ratio = mean(&picture, linear) / LinearRgba::from(GREY).red;
            let is_own_color = layer == GroundLayer::ForestFloor && size < 256.0;
            assert!(
                is_own_color || ratio.abs_diff_eq(Vec3::ONE, 0.08),
                "{layer}, {size} m: {ratio}"
            );
            let (a_repeat_apart, otherwise) =
                (mean_contrast(&picture, 64), mean_contrast(&picture, 87));
            assert!(
                otherwise > 0.3 && a_repeat_apart > 0.7 * otherwise,
                "{layer}, {size} m: {a_repeat_apart} and {otherwise}"
            );
        }
    }
    for plain in [
        level().with_palette(Palette::bands()),
        covered([(GroundLayer::Scree, GREY)]).with_shading(bevy_diamond_square::Shading::Flat),
    ] {
        offscreen.app.insert_resource(plain.with_sea_level(50.0));
        offscreen.look_down(Vec2::ZERO, 4.0);
        assert!(mean_contrast(&offscreen.quick_screenshot(), 87) < 0.05);
    }
}

#[test]
#[ignore = "needs a graphics adapter"]
fn stones_stand_out_of_grass_with_a_crisp_and_ragged_edge() {
    let (red, green) = (Srgba::rgb(0.5, 0.0, 0.0), Srgba::rgb(0.0, 0.5, 0.0));
    let mut offscreen =
        OffscreenApp::unlit(covered([(GroundLayer::Turf, green), (GroundLayer::Scree, red)]));
    offscreen.look_down(Vec2::ZERO, 4.0);
    offscreen.quick_screenshot();
    let brush = Brush::new(DVec2::ZERO, 50.0).with_softness(0.0);
    offscreen
        .app
        .get_mut::<Terrain>()
        .edit(Edit::Paint { brush, biome: BiomeId::of("1"), strength: 0.4 })
        .unwrap();
    let picture = offscreen.quick_screenshot();
    let share = |is: fn(&[u8; 4]) -> bool| {
        picture.iter().filter(|pixel| is(pixel)).count() as f32 / picture.len() as f32
    };
    let (stone, grass) = (share(|p| p[0] / 2 > p[1]), share(|p| p[1] / 2 > p[0]));
    assert!(stone > 0.2 && grass > 0.2 && stone + grass > 0.7, "{stone} and {grass}");
}

#[test]
#[ignore = "needs a graphics adapter"]
fn the_ground_does_not_shimmer_at_a_slant_nor_slip_when_the_origin_moves() {
    let mut offscreen = OffscreenApp::unlit(covered([(GroundLayer::Scree, GREY)]));
    offscreen.stand(Vec2::ZERO, 1.7, 0.3);
    let first = offscreen.quick_screenshot();
    // Tilts the camera by some pixels. A pixel covers the most ground in the vertical direction.
    let turn = |offscreen: &mut OffscreenApp, pixels: f32| {
        let mut view = offscreen.app.world_mut().get_mut::<Transform>(offscreen.camera).unwrap();
        view.rotate_local_x(pixels * std::f32::consts::FRAC_PI_4 / HEIGHT as f32);
    };
    turn(&mut offscreen, 0.1);
    let nudged = offscreen.quick_screenshot();
    turn(&mut offscreen, 3.0);
    let (slight, full) =
        (difference(&first, &nudged), difference(&first, &offscreen.quick_screenshot()));
    assert!(full > 0.2 && slight < 0.1 * full, "{slight} against {full}");

    offscreen.stand(Vec2::ZERO, 60.0, 0.3);
    let before = offscreen.quick_screenshot();
    offscreen.app.get_mut::<Terrain>().set_origin(DVec2::new(333.0, -777.0));
    offscreen.stand(vec2(-333.0, 777.0), 60.0, 0.3);
    assert!(difference(&before, &offscreen.quick_screenshot()) < 0.002);
}

#[test]
#[ignore = "needs a graphics adapter"]
fn under_ambient_light_a_valley_is_darker_than_a_ridge_and_wet_ground_than_dry() {
    let folds = (0..9 * 9).map(|i| [200.0, 0.0][i % 9 % 2]).collect();
    let map = BaseMap::new(Heightmap::new(9, 9, folds).unwrap(), Vec2::splat(256.0));
    let mut offscreen = OffscreenApp::new(default());
    offscreen.app.despawn_all::<DirectionalLight>();
    offscreen.app.insert_resource(GlobalAmbientLight { brightness: 1500.0, ..default() });
    offscreen
        .app
        .insert_resource(covered([(GroundLayer::Sand, GREY)]).with_base_map(map).with_detail(0.0));
    let [ridge, valley] = [1024.0, 768.0].map(|x| {
        offscreen.look_down(vec2(x, 1024.0), 20.0);
        mean(&offscreen.quick_screenshot(), linear).y
    });
    assert!(valley < 0.85 * ridge, "{valley} against {ridge}");

    let mut offscreen = OffscreenApp::unlit(level());
    offscreen.app.get_mut::<TerrainAppearance>().sea = true;
    offscreen.look_down(Vec2::ZERO, 20.0);
    let [dry, wet] = [-2.0, -0.1].map(|sea| {
        offscreen.app.insert_resource(covered([(GroundLayer::Sand, GREY)]).with_sea_level(sea));
        mean(&offscreen.quick_screenshot(), linear).y
    });
    assert!(wet < 0.7 * dry, "{wet} against {dry}");
}

/// A material extension that draws each pixel's number of texture reads in red. It also has its own
/// vertex shader, which imports the terrain's LOD morphing.
#[derive(Asset, AsBindGroup, TypePath, Clone)]
struct TextureReadCounter {
    #[uniform(200)]
    rest: LinearRgba,
}

const COUNTER: Handle<Shader> = uuid_handle!("3c0c5a52-1f5e-4b0c-9d53-0e6f5b1a7d21");
const COUNTER_SOURCE: &str = "
#import bevy_diamond_square::{io::{GroundPoint, Vertex}, layers::ground_layers, morph::morphed}
@group(#{MATERIAL_BIND_GROUP}) @binding(200) var<uniform> rest: vec4<f32>;
@vertex
fn vertex(in: Vertex) -> GroundPoint {
    return morphed(in);
}
@fragment
fn fragment(in: GroundPoint) -> @location(0) vec4<f32> {
    return vec4(f32(ground_layers(in).reads) / 64.0, rest.gba);
}";

impl MaterialExtension for TextureReadCounter {
    fn vertex_shader() -> ShaderRef {
        COUNTER.into()
    }

    fn fragment_shader() -> ShaderRef {
        COUNTER.into()
    }
}

#[test]
#[ignore = "needs a graphics adapter"]
fn an_extension_comes_and_goes_and_counts_at_most_8_reads_at_low_quality() {
    let mut offscreen =
        OffscreenApp::with(default(), TerrainExtensionPlugin::<TextureReadCounter>::default());
    let shader = Shader::from_wgsl(COUNTER_SOURCE, file!());
    offscreen.app.get_mut::<Assets<Shader>>().insert(&COUNTER, shader).unwrap();
    offscreen.app.insert_resource(quick(Preset::Alpine)).despawn_all::<DirectionalLight>();
    offscreen.app.get_mut::<TerrainStreaming>().quality = 1.0;
    offscreen.quick_screenshot();
    offscreen.stand(Vec2::ZERO, 900.0, 0.0);
    let (usual, start) = (
        offscreen.quick_screenshot(),
        *offscreen.app.world().get::<Transform>(offscreen.camera).unwrap(),
    );

    offscreen.app.insert_resource(TerrainExtension(TextureReadCounter { rest: LinearRgba::BLUE }));
    offscreen.quick_screenshot();
    offscreen.app.get_mut::<TerrainExtension<TextureReadCounter>>().rest = LinearRgba::GREEN;
    let terrain = offscreen.app.get::<Terrain>().clone();
    let views: Vec<_> =
        Scenery::ALL.iter().filter_map(|&scenery| terrain.find_viewpoint(scenery)).collect();
    for (quality, most) in [(LayerQuality::Low, 8), (LayerQuality::High, 54)] {
        offscreen.app.get_mut::<TerrainAppearance>().layer_quality = quality;
        let mut reads = Vec::new();
        for view in &views {
            offscreen.app.world_mut().entity_mut(offscreen.camera).insert(view.transform(&terrain));
            let ground =
                offscreen.quick_screenshot().into_iter().filter(|pixel| pixel[1..3] == [255, 0]);
            reads.extend(ground.map(|pixel| (64.0 * linear(pixel).x).round() as u32));
        }
        reads.sort_unstable();
        let [median, nearly_all, all] =
            [50, 99, 100].map(|percent| reads[(reads.len() - 1) * percent / 100]);
        println!(
            "{quality:?}: {median} reads at the median, {nearly_all} at the 99th percentile, {all} at most"
        );
        assert!(reads.len() > WIDTH * HEIGHT && median > 0 && all <= most);
    }

    offscreen.app.world_mut().remove_resource::<TerrainExtension<TextureReadCounter>>();
    offscreen.app.world_mut().entity_mut(offscreen.camera).insert(start);
    assert!(difference(&usual, &offscreen.quick_screenshot()) < 0.01);
}
