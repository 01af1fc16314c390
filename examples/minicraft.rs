//! Diamond-square for a 2D game: the island of Notch's Minicraft as a tile map. Click a tile to
//! name it, and press R for another island.

mod common {
    pub mod capture;
    pub mod cli;
}

use bevy::{
    asset::RenderAssetUsages,
    camera::ScalingMode,
    prelude::*,
    render::render_resource::{Extent3d, TextureDimension, TextureFormat},
    sprite_render::{TileData, TilemapChunk, TilemapChunkTileData},
};
use bevy_diamond_square::{Amplitude, Stencil, prelude::*};
use bevy_egui::{EguiContexts, EguiPlugin, EguiPrimaryContextPass, egui};
use common::{
    capture::{self, ScreenshotCapture},
    cli,
};

/// Tiles on a side of the map.
const SIZE: u32 = 128;
/// Pixels on a side of a tile's texture.
const TILE_PIXELS: u32 = 4;
/// Each tile's terrain type and sRGB colour, in the order of the tile set.
const TILES: [(TerrainType, [u8; 3]); 3] = [
    (TerrainType::Water, [44, 84, 176]),
    (TerrainType::Plains, [72, 152, 64]),
    (TerrainType::Rock, [156, 152, 148]),
];

#[derive(Resource)]
struct Island {
    seed: u64,
    /// Indices into `TILES`, row by row from the bottom of the screen.
    tiles: Vec<u16>,
    clicked: Option<String>,
}

fn main() -> AppExit {
    let capture: ScreenshotCapture = cli::parse();
    capture::require_window();
    App::new()
        .add_plugins(capture)
        .add_plugins((DefaultPlugins.set(ImagePlugin::default_nearest()), EguiPlugin::default()))
        .insert_resource(Island::new(1))
        .add_systems(Startup, spawn_map)
        .add_systems(
            Update,
            (new_island, name_clicked_tile, show_tiles.run_if(resource_changed::<Island>)),
        )
        .add_systems(EguiPrimaryContextPass, caption)
        .run()
}

/// Generates one of Minicraft's tiling noise maps. `centres` is the random amplitude of the
/// squares' centres at each level. Edge midpoints get half that amplitude.
fn notch_map(seed: u64, feature_size: u32, centres: &[f32]) -> Vec<f32> {
    let amplitudes: Vec<_> =
        centres.iter().map(|&centre| Amplitude { centre, edge: centre / 2.0 }).collect();
    let generator = TerrainGenerator::from_seed(seed)
        .with_extent(Extent::wrapping(SIZE))
        .with_stencil(Stencil::Classic)
        .with_feature_size(feature_size)
        .with_amplitudes(amplitudes)
        .with_height_scale(1.0);
    let terrain = generator.build().expect("the settings are constants");
    terrain
        .heightmap(SampleWindow::new(SIZE, SIZE))
        .expect("the window is a constant")
        .into_heights()
}

impl Island {
    fn new(seed: u64) -> Self {
        let [a, b] =
            [0, 1].map(|map| notch_map(5 * seed + map, 32, &[0.25, 0.225, 0.124, 0.055, 0.023]));
        let [c, d, e] =
            [2, 3, 4].map(|map| notch_map(5 * seed + map, 16, &[0.125, 0.1125, 0.062, 0.0275]));
        let tile = |i: usize| {
            let place = UVec2::new(i as u32 % SIZE, i as u32 / SIZE).as_vec2() / (SIZE - 1) as f32;
            let to_border = (2.0 * place - 1.0).abs().max_element();
            let land = 3.0 * (a[i] - b[i]).abs() - 1.0 - 20.0 * to_border.powi(16);
            let rockiness = 3.0 * ((c[i] - d[i]).abs() - e[i]).abs() - 2.0;
            match land {
                ..-0.5 => 0,
                0.5.. if rockiness < -1.5 => 2,
                _ => 1,
            }
        };
        Self { seed, tiles: (0..a.len()).map(tile).collect(), clicked: None }
    }
}

fn spawn_map(mut commands: Commands, mut images: ResMut<Assets<Image>>) {
    let speckled = |color: [u8; 3]| {
        (0..TILE_PIXELS * TILE_PIXELS).flat_map(move |pixel| {
            let [red, green, blue] =
                color.map(|channel| channel + if pixel % 7 == 2 { 14 } else { 0 });
            [red, green, blue, 255]
        })
    };
    let tileset = Image::new(
        Extent3d {
            width: TILE_PIXELS,
            height: TILE_PIXELS,
            depth_or_array_layers: TILES.len() as u32,
        },
        TextureDimension::D2,
        TILES.iter().flat_map(|&(_, color)| speckled(color)).collect(),
        TextureFormat::Rgba8UnormSrgb,
        RenderAssetUsages::default(),
    );
    commands.spawn((
        TilemapChunk {
            chunk_size: UVec2::splat(SIZE),
            tile_display_size: UVec2::ONE,
            tileset: images.add(tileset),
            ..default()
        },
        TilemapChunkTileData(vec![None; (SIZE * SIZE) as usize]),
    ));
    let scaling_mode = ScalingMode::AutoMin { min_width: SIZE as f32, min_height: SIZE as f32 };
    commands.spawn((
        Camera2d,
        Projection::from(OrthographicProjection {
            scaling_mode,
            ..OrthographicProjection::default_2d()
        }),
    ));
}

fn show_tiles(island: Res<Island>, mut map: Single<&mut TilemapChunkTileData>) {
    map.0 = island.tiles.iter().map(|&tile| Some(TileData::from_tileset_index(tile))).collect();
}

fn new_island(keys: Res<ButtonInput<KeyCode>>, mut island: ResMut<Island>) {
    if keys.just_pressed(KeyCode::KeyR) {
        *island = Island::new(rand::random::<u32>().into());
    }
}

fn name_clicked_tile(
    buttons: Res<ButtonInput<MouseButton>>,
    window: Single<&Window>,
    camera: Single<(&Camera, &GlobalTransform)>,
    mut island: ResMut<Island>,
) {
    let pointer = window.cursor_position().filter(|_| buttons.just_pressed(MouseButton::Left));
    let Some(point) =
        pointer.and_then(|pointer| camera.0.viewport_to_world_2d(camera.1, pointer).ok())
    else {
        return;
    };
    let tile = (point + SIZE as f32 / 2.0).floor().as_ivec2();
    if tile.min_element() >= 0 && tile.max_element() < SIZE as i32 {
        let (kind, _) = TILES[usize::from(island.tiles[(tile.y * SIZE as i32 + tile.x) as usize])];
        let message = format!("tile {tile} is {kind}");
        info!("{message}");
        island.clicked = Some(message);
    }
}

fn caption(mut contexts: EguiContexts, island: Res<Island>) -> Result {
    let water = island.tiles.iter().filter(|&&tile| tile == 0).count() * 100 / island.tiles.len();
    egui::Window::new("Minicraft").resizable(false).show(contexts.ctx_mut()?, |ui| {
        ui.label(format!("Seed {}: {water}% water", island.seed));
        ui.strong(island.clicked.as_deref().unwrap_or("Click a tile"));
        ui.label("R makes a new island");
    });
    Ok(())
}
