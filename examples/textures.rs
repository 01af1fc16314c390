//! Uses your own ground textures: a paved square, and photographs on the cliffs and the meadows.
//!
//! `cargo run --example textures -- ROCK_COLOR ROCK_NORMAL GRASS_COLOR GRASS_NORMAL`
//!
//! The files are optional. Any PNG or JPEG will do, and a file is hot-reloaded when it changes.

use bevy::{
    asset::{RenderAssetUsages, io::AssetSourceBuilder},
    prelude::*,
    render::render_resource::{Extent3d, TextureDimension, TextureFormat},
};
use bevy_diamond_square::{
    Biome, GroundLayer, LayerTextures, Scenery, TerrainAppearance, TerrainSkyPlugin, prelude::*,
};

const PAVING: GroundLayer = GroundLayer::Custom(0);

fn main() {
    let mut generator = TerrainGenerator::from_preset(Preset::Alpine).with_seed(3);
    // `Edit::Plot` paints the biome of this name.
    let plot = Biome::new("plot", TerrainType::Cleared, Srgba::rgb_u8(140, 128, 115));
    generator.palette.biomes.push(plot.with_layer(PAVING).with_only_painted(true));

    // In a game the files would be in `assets`. Here each file's folder is made an asset source.
    let (mut app, mut paths) = (App::new(), Vec::new());
    for (index, file) in std::env::args().skip(1).flat_map(std::path::absolute).enumerate() {
        let Some((folder, name)) = file.parent().filter(|path| path.is_dir()).zip(file.file_name())
        else {
            return eprintln!("there is no file {}", file.display());
        };
        let source = AssetSourceBuilder::platform_default(&folder.to_string_lossy(), None);
        app.register_asset_source(format!("file{index}"), source);
        paths.push(format!("file{index}://{}", name.display()));
    }

    app.add_plugins((DefaultPlugins, TerrainPlugin::default(), TerrainSkyPlugin::default()))
        .insert_resource(generator)
        .add_systems(Startup, (move || paths.clone()).pipe(load_textures))
        .add_observer(build_a_square)
        .run();
}

fn load_textures(
    In(paths): In<Vec<String>>,
    assets: Res<AssetServer>,
    mut appearance: ResMut<TerrainAppearance>,
) {
    let paving = LayerTextures::new(PAVING, assets.add(flagstones()));
    appearance.textures.push(paving.with_size(3.0).with_hides_repeats(false));

    for ((layer, size), paths) in
        [(GroundLayer::Rock, 8.0), (GroundLayer::Turf, 2.5)].into_iter().zip(paths.chunks(2))
    {
        let mut textures = LayerTextures::new(layer, assets.load(paths[0].clone())).with_size(size);
        textures.normal = paths.get(1).map(|path| assets.load(path.clone()));
        appearance.textures.push(textures);
    }
}

/// Draws a colour texture of paving stones. Without a height map, the terrain treats its dark
/// joints as low.
fn flagstones() -> Image {
    const SIDE: u32 = 256;
    const STONE: UVec2 = uvec2(64, 32);
    let pixel = |index: u32| {
        let y = index / SIDE;
        let place = uvec2((index + y / STONE.y * STONE.x / 2) % SIDE, y);
        let to_joint = (place % STONE).min(STONE - place % STONE).min_element().min(3);
        let tone = (place / STONE).dot(uvec2(17, 29)).pow(2) % 31 + index.pow(2) % 251 % 9;
        let grey = (60 + 20 * to_joint + tone) as u8;
        [grey, grey - 10, grey - 20, 255]
    };
    let size = Extent3d { width: SIDE, height: SIDE, depth_or_array_layers: 1 };
    let (bytes, format) =
        ((0..SIDE * SIDE).flat_map(pixel).collect(), TextureFormat::Rgba8UnormSrgb);
    Image::new(size, TextureDimension::D2, bytes, format, RenderAssetUsages::MAIN_WORLD)
}

fn build_a_square(
    _: On<TerrainStarted>,
    mut terrain: ResMut<Terrain>,
    mut commands: Commands,
) -> Result {
    let view = terrain.find_viewpoint(Scenery::Cliff).ok_or("this world has no cliff")?;
    terrain.set_origin(view.position.xz());
    let position = view.position.with_y(terrain.height_at(Vec2::ZERO).unwrap_or_default().into());
    terrain.edit(Edit::Plot { position, half_size: Vec2::splat(7.0), rotation: 0.0, bank: 6.0 })?;
    let eye = view.transform(&terrain);
    commands.spawn((Camera3d::default(), eye.looking_to(eye.forward().with_y(0.0), Vec3::Y)));
    Ok(())
}
