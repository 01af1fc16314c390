//! `*.terrain.ron` files, and assets.

use std::fs;

use bevy::{asset::AssetLoadFailedEvent, prelude::*};
use bevy_diamond_square::{
    HeightRange, Heightmap, HeightmapAsset, Job, Picture, TerrainSettingsAsset, TerrainSource,
    formats::{self, FileErrorKind, ImportOptions},
    prelude::*,
};

use crate::harness::*;

#[test]
fn the_presets_in_assets_are_those_in_the_code() {
    for &preset in Preset::ALL {
        let path = format!("assets/{preset}.terrain.ron");
        let (text, generator) =
            (fs::read_to_string(repository(&path)).unwrap(), TerrainGenerator::from_preset(preset));
        let mend = format!("run `cargo run --example heightmap -- --preset {preset} --out {path}`");
        assert!(text.lines().eq(generator.to_ron().lines()), "{mend}");
        assert_eq!(TerrainGenerator::from_ron(text).unwrap(), generator);
    }
}

#[test]
fn a_saved_file_spells_out_every_setting() {
    use bevy::reflect::structs::Struct;

    let (generator, text) = (TerrainGenerator::default(), TerrainGenerator::default().to_ron());
    for index in 0..generator.field_len() {
        assert!(text.contains(&format!(" {}: ", generator.name_at(index).unwrap())));
    }
}

#[test]
fn mistakes_name_themselves_and_their_line() {
    let message = |text: &str| TerrainGenerator::from_ron(text).unwrap_err().to_string();
    let misspelt = message("(\n version: 1,\n generator: (\n  seed: 1,\n  rughness: 0.4,\n ),\n)");
    assert!(misspelt.contains("rughness") && misspelt.contains("line 5"), "{misspelt}");
    assert!(message("(version: 1, generator: (feature_size: 100))").contains("128"));
    assert!(message("(generator: ())").contains("version"));
    for (value, cure) in [("0,55", "as 0.55"), ("-1,5", "as -1.5"), ("1,000", "1.000, or 1000")] {
        let comma =
            message(&format!("(version: 1,\rgenerator: (seed: 1, sea_level: {value}, detail: 1))"));
        assert!(comma.starts_with("line 2") && comma.contains(cure), "{comma}");
    }
    assert!(message(" \n").contains("empty"));
    let newer = TerrainGenerator::from_ron("(version: 4, generator: (lava: Deep(3)), moons: 2)")
        .unwrap_err();
    assert!(matches!(newer.kind(), FileErrorKind::NewerVersion { found: 4, supported: 3 }));
}

#[test]
fn files_as_editors_save_them_read_the_same() {
    let generator = TerrainGenerator::from_preset(Preset::Canyons);
    let windows =
        format!("\u{feff}{}", generator.to_ron().replace('\n', "\r\n").replace("    ", "\t"));
    let utf16 = |bytes: fn(u16) -> [u8; 2]| windows.encode_utf16().flat_map(bytes).collect();
    let old_mac = format!("// Canyons\r{}", generator.to_ron().replace('\n', "\r"));
    for bytes in [
        old_mac.into_bytes(),
        windows.clone().into_bytes(),
        utf16(u16::to_le_bytes),
        utf16(u16::to_be_bytes),
    ] {
        assert_eq!(TerrainGenerator::from_ron(bytes).unwrap(), generator);
    }
}

fn app_with_assets(folder: &tempfile::TempDir) -> App {
    let file_path = folder.path().to_str().unwrap().into();
    let assets = AssetPlugin { file_path, watch_for_changes_override: Some(true), ..default() };
    app_with((assets, ImagePlugin::default()), default())
}

#[test]
fn editing_a_file_changes_the_land_and_breaking_it_keeps_the_land() {
    let folder = tempfile::tempdir().unwrap();
    let write = |settings: &str| {
        fs::write(
            folder.path().join("a.terrain.ron"),
            format!("(version: 1, generator: ({settings}))"),
        )
        .unwrap()
    };
    write("seed: 5");
    let mut app = app_with_assets(&folder);
    app.insert_resource(TerrainSource::Settings(app.get::<AssetServer>().load("a.terrain.ron")));
    let seed = |app: &App| app.get::<Terrain>().generator().seed;
    app.until("loaded", |app| seed(app) == 5);
    write("seed: 6");
    app.until("reloaded", |app| seed(app) == 6);

    write("sead: 7");
    app.until("refused", |app| {
        app.get_mut::<Messages<AssetLoadFailedEvent<TerrainSettingsAsset>>>()
            .drain()
            .any(|failure| failure.error.to_string().contains("sead"))
    });
    app.settle();
    assert_eq!(seed(&app), 6);
    write("seed: 8");
    app.until("mended", |app| seed(app) == 8);
}

#[test]
fn a_png_is_a_heightmap_only_for_those_who_ask() {
    let folder = tempfile::tempdir().unwrap();
    let map = Heightmap::new(2, 2, vec![0.0, 1.0, 1.0, 0.0]).unwrap();
    for name in ["hills.png", "grass.png"] {
        formats::export(folder.path().join(name), &map, None, &Job::default()).unwrap();
    }
    let mut app = app_with_assets(&folder);
    app.register_asset_loader(bevy::image::ImageLoader::new(default()));
    let server = app.get::<AssetServer>().clone();
    let options =
        |options: &mut ImportOptions| options.height_range = Some(HeightRange::new(100.0, 300.0));
    app.insert_resource(TerrainSource::Heightmap(
        server.load_builder().with_settings(options).load("hills.png"),
    ));
    app.until("built on the map", |app| app.get::<Terrain>().height_at(Vec2::ZERO) == Some(100.0));

    let texture = server.load_builder().load_untyped("grass.png");
    app.until("loaded untyped", |_| server.is_loaded(&texture));
    let loaded = app.get::<Assets<bevy::asset::LoadedUntypedAsset>>().get(&texture).unwrap();
    assert_eq!(loaded.handle.type_id(), std::any::TypeId::of::<Image>());
}

#[test]
fn an_asset_is_read_with_the_prj_file_beside_it() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("a.asc"), "ncols 2 nrows 2 cellsize 100 1000 1000 1000 1000")
        .unwrap();
    fs::write(folder.path().join("a.prj"), "Projection STATEPLANE\nUnits FEET\nZunits FEET")
        .unwrap();
    let mut app = app_with_assets(&folder);
    app.insert_resource(TerrainSource::Heightmap(app.get::<AssetServer>().load("a.asc")));
    app.until("built on the map", |app| app.get::<Terrain>().generator().base_map.is_some());
    assert_eq!(app.get::<Terrain>().height_at(Vec2::ZERO), Some(304.8));
}

#[test]
fn an_asset_loads_from_a_host_that_answers_for_missing_files_with_its_index_page() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.tif");
    let mut tiff = tiff::encoder::TiffEncoder::new(fs::File::create(&path).unwrap()).unwrap();
    tiff.write_image::<tiff::encoder::colortype::Gray32Float>(2, 2, &[120.0, 150.0, 130.0, 140.0])
        .unwrap();
    let clean = formats::import(&path, &default()).unwrap();
    for extension in ["tfw", "TFW", "tifw", "wld", "prj", "tif.msk", "TIF.MSK"] {
        fs::write(path.with_extension(extension), "\u{feff}\n<!DOCTYPE html><title>A game</title>")
            .unwrap();
    }
    let mut app = app_with_assets(&folder);
    let handle: Handle<HeightmapAsset> = app.get::<AssetServer>().load("a.tif");
    app.until("it has an answer", |app| !app.get::<AssetServer>().load_state(&handle).is_loading());
    let loaded = app.get::<Assets<HeightmapAsset>>().get(&handle).expect("it loads");
    assert_eq!((&loaded.heights, &loaded.assumptions), (&clean.heights, &clean.assumptions));
}

#[test]
fn pictures_show_the_slope_and_the_colour_of_the_ground() {
    // The ramp rises towards +Z at 45°, so its normal points towards the top of the image.
    let ramp = Heightmap::new(3, 130, (0..390).map(|i| (i / 3) as f32).collect()).unwrap();
    let generator = TerrainGenerator::default()
        .with_base_map(bevy_diamond_square::BaseMap::new(ramp, Vec2::ONE));
    let terrain =
        generator.with_palette(Palette::ramp([(0.0, Srgba::rgb_u8(9, 99, 199))])).build().unwrap();
    let folder = tempfile::tempdir().unwrap();
    for (picture, expected) in [
        (Picture::Color, [9, 99, 199]),
        (Picture::Normal, [128, 218, 218]),
        (Picture::Hillshade, [218; 3]),
    ] {
        let path = folder.path().join("picture.png");
        terrain.export_picture(&path, SampleWindow::new(3, 130), picture, &Job::default()).unwrap();
        let mut reader =
            png::Decoder::new(std::io::Cursor::new(fs::read(path).unwrap())).read_info().unwrap();
        let mut pixels = [[0; 3]; 390];
        reader.next_frame(pixels.as_flattened_mut()).unwrap();
        assert_eq!(pixels, [expected; 390]);
    }
}

#[test]
fn a_cancelled_picture_names_its_file_and_keeps_the_old_one() {
    let (folder, job) = (tempfile::tempdir().unwrap(), Job::default());
    let path = folder.path().join("tile.png");
    fs::write(&path, "old").unwrap();
    job.cancel();
    let terrain = TerrainGenerator::default().build().unwrap();
    let error = terrain.export_picture(&path, SampleWindow::new(8, 8), Picture::Color, &job);
    let message = error.unwrap_err().to_string();
    assert!(message.contains("tile.png") && message.contains("cancelled"), "{message}");
    assert_eq!(fs::read(&path).unwrap(), b"old");
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 1);
}
