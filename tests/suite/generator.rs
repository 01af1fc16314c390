//! The generator without an `App`.

use bevy::{math::Vec2, prelude::*};
use bevy_diamond_square::{
    Amplitude, BaseMap, Climate, Erosion, Geology, Heightmap, Job, ScatterLayer, Stencil,
    TerrainError, formats, prelude::*,
};
use rand::{RngExt, seq::IndexedRandom};

use crate::harness::*;

#[test]
fn bad_settings_name_the_field_the_value_and_the_nearest_valid_one() {
    let default = TerrainGenerator::default;
    for (generator, expected) in [
        (default().with_extent(Extent::wrapping(1000)), ["extent.width", "1000", "1024"]),
        (
            default().with_extent(Extent::Bounded { width: 512, depth: 0 }),
            ["extent.depth", "0", "1"],
        ),
        (default().with_feature_size(300), ["feature_size", "300", "256"]),
        (default().with_feature_size(0), ["feature_size", "0", "1"]),
        (default().with_extent(Extent::wrapping(128)), ["feature_size", "512", "128"]),
        (default().with_roughness(f32::NAN), ["roughness", "NaN", "0"]),
        (default().with_height_scale(f32::INFINITY), ["height_scale", "inf", "100000"]),
        (default().with_cell_size(0.0), ["cell_size", "0", "0.001"]),
        (
            default().with_amplitudes([Amplitude { centre: 1.0, edge: -1.0 }]),
            ["amplitudes[0].edge", "-1", "0"],
        ),
        (default().with_corners([0.0; 4]), ["corners", "[0.0, 0.0, 0.0, 0.0]", "None"]),
        (
            default()
                .with_erosion(Erosion::default().with_geology(Geology::default().with_dip(61.0))),
            ["erosion.geology.dip", "61", "60"],
        ),
        (
            default().with_climate(Climate::default().with_rain(f32::NAN)),
            ["climate.rain", "NaN", "-1"],
        ),
        (
            default()
                .with_extent(Extent::Wrapping { width: 1 << 20, depth: 512 })
                .with_erosion(Erosion::default()),
            ["extent.depth", "512", "1024"],
        ),
        (
            default().with_scatter([ScatterLayer::trees(), ScatterLayer::trees()]),
            ["scatter[1].name", "\"trees\"", "\"trees 2\""],
        ),
        (default().with_palette(Palette::new([])), ["palette.biomes.len()", "0", "1"]),
    ] {
        let Err(TerrainError::Settings(error)) = generator.build() else {
            panic!("{expected:?} was accepted")
        };
        assert_eq!([error.field, error.value, error.nearest], expected);
    }
}

#[test]
fn windows_beyond_the_limits_are_refused() {
    let terrain = TerrainGenerator::default().build().unwrap();
    for (window, field) in [
        (SampleWindow::new(0, 4), "window.size.x"),
        (SampleWindow::new(u32::MAX, u32::MAX), "window.size.x"),
        (SampleWindow::new(16_385, 16_386), "window.size.y"),
        (SampleWindow::new(4, 4).with_lod(200), "window.lod"),
        (SampleWindow::new(4, 4).at(i64::MAX, 0), "window.origin.x"),
        (SampleWindow::new(4, 4).at(0, i64::MIN), "window.origin.y"),
    ] {
        assert_eq!(terrain.heightmap(window).unwrap_err().field, field);
    }
    assert!(
        terrain.fill_heights(SampleWindow::new(4, 4), &mut [0.0; 15], &Job::default()).is_err()
    );
}

#[test]
#[ignore = "needs the public reference heights"]
fn every_reference_file_is_reproduced() {
    let folder =
        std::path::Path::new(&std::env::var("TERRAIN_TEST_DATA").unwrap()).join("reference");
    let paths = folder.read_dir().unwrap().map(|entry| entry.unwrap().path());
    let paths: Vec<_> =
        paths.filter(|path| path.extension().is_some_and(|ending| ending == "json")).collect();
    assert!(paths.len() >= 6);
    for path in paths {
        let file: serde_json::Value =
            serde_json::from_slice(&std::fs::read(&path).unwrap()).unwrap();
        let [width, depth, feature] =
            ["width", "depth", "feature_size"].map(|key| file[key].as_u64().unwrap() as u32);
        let extent = match file["extent"].as_str() {
            Some("bounded") => Extent::Bounded { width: width - 1, depth: depth - 1 },
            _ => Extent::Wrapping { width, depth },
        };
        let generator = TerrainGenerator::default().with_extent(extent).with_feature_size(feature);
        let draw = |x: i64, z: i64| file["jitter"][z as usize][x as usize].as_f64().unwrap() as f32;
        let generator = generator.with_stencil(Stencil::Classic).with_height_scale(1.0);
        let map = generator.heightmap_with_offsets(SampleWindow::new(width, depth), draw).unwrap();
        for (index, &height) in map.heights().iter().enumerate() {
            let expected =
                file["heights"][index / width as usize][index % width as usize].as_f64().unwrap();
            assert!((f64::from(height) - expected).abs() < 1e-5, "{path:?} at {index}");
        }
    }
}

#[test]
fn on_every_preset_windows_agree_and_coarse_levels_are_subsamples() {
    let mut rng = rng(1);
    for (preset, terrain) in presets() {
        for centre in [0, -5000, 20_000, 1 << 30, -(1 << 30)] {
            let [x, z] = [(); 2].map(|()| (centre + rng.random_range(-900..900i64)) & !7);
            let fine = terrain.heightmap(SampleWindow::new(97, 81).at(x, z)).unwrap();
            for (lod, skip) in [(0, 13), (1, 2), (3, 8), (2, 3)] {
                let part = terrain
                    .heightmap(SampleWindow::new(9, 8).at(x + skip, z + skip).with_lod(lod))
                    .unwrap();
                for (i, j) in (0..9).flat_map(|i| (0..8).map(move |j| (i, j))) {
                    let expected = fine.get(skip as u32 + (i << lod), skip as u32 + (j << lod));
                    assert_eq!(
                        part.get(i, j).map(f32::to_bits),
                        expected.map(f32::to_bits),
                        "{preset} at {x}, {z}"
                    );
                }
            }
        }
    }
}

#[test]
fn every_wrapping_preset_repeats_exactly() {
    let wrapping = presets().iter().filter_map(|(_, terrain)| match terrain.extent() {
        Extent::Wrapping { width, depth } => Some((terrain, i64::from(width), i64::from(depth))),
        _ => None,
    });
    assert!(wrapping.clone().count() >= 2);
    for (terrain, width, depth) in wrapping {
        let window = SampleWindow::new(70, 70).with_lod(2);
        assert_eq!(
            bits(terrain, window.at(-100, -60)),
            bits(terrain, window.at(3 * width - 100, -2 * depth - 60))
        );
    }
}

#[test]
fn every_preset_is_the_same_on_one_thread_and_on_several() {
    let window = SampleWindow::new(2100, 1100).at(-512, 64).with_lod(3);
    for &preset in Preset::ALL {
        let [one, several] = [1, 5].map(|threads| {
            let (job, mut heights) = (Job::default().with_threads(threads), vec![0.0; 2100 * 1100]);
            quick(preset)
                .build_with(&job)
                .unwrap()
                .fill_heights(window, &mut heights, &job)
                .unwrap();
            heights
        });
        assert!(one == several, "{preset}");
    }
}

#[test]
fn a_cancelled_job_builds_nothing() {
    let job = Job::default();
    job.cancel();
    assert!(matches!(quick(Preset::Alpine).build_with(&job), Err(TerrainError::Cancelled(_))));
}

#[test]
fn given_corners_and_amplitudes_are_obeyed() {
    let flat = Amplitude { centre: 0.0, edge: 0.0 };
    let generator = TerrainGenerator::default()
        .with_extent(Extent::bounded(8))
        .with_feature_size(8)
        .with_stencil(Stencil::Midpoint)
        .with_height_scale(2.0)
        .with_corners([0.0, 4.0, 8.0, 12.0])
        .with_amplitudes([flat]);
    let map = generator.build().unwrap().heightmap(SampleWindow::new(9, 9)).unwrap();
    let plane: Vec<f32> = (0..81).map(|i| (i % 9 + 2 * (i / 9)) as f32).collect();
    assert_eq!(map.heights(), plane);
}

#[test]
fn a_map_from_a_callers_generator_still_tiles() {
    let generator =
        TerrainGenerator::default().with_extent(Extent::wrapping(16)).with_feature_size(8);
    let [map, other] = [1, 2].map(|seed| {
        generator.heightmap_with_rng(SampleWindow::new(32, 16), &mut rng(seed)).unwrap()
    });
    assert!(map.heights().chunks(32).all(|row| row[..16] == row[16..]));
    assert_ne!(map, other);
}

#[test]
fn a_base_map_keeps_its_samples_and_gains_detail_between_them() {
    let mut rng = rng(2);
    let map = Heightmap::new(7, 5, (0..35).map(|_| rng.random_range(0.0..40.0)).collect()).unwrap();
    let generator =
        TerrainGenerator::default().with_base_map(BaseMap::new(map.clone(), Vec2::new(30.0, 40.0)));
    let terrain = generator.build().unwrap();
    for (x, z) in (0..7).flat_map(|x| (0..5).map(move |z| (x, z))) {
        assert_eq!(terrain.height_at(Vec2::new(30.0 * x as f32, 40.0 * z as f32)), map.get(x, z));
    }
    let (plain, between) = (generator.with_detail(0.0).build().unwrap(), Vec2::new(45.0, 60.0));
    assert_ne!(terrain.height_at(between), plain.height_at(between));
}

#[test]
fn normalising_maps_the_minimum_to_0_and_the_maximum_to_1() {
    for (heights, expected) in [([-6.0, -2.0, -5.0], [0.0, 1.0, 0.25]), ([3.0; 3], [0.0; 3])] {
        let mut map = Heightmap::new(3, 1, heights.into()).unwrap();
        map.normalize();
        assert_eq!(map.heights(), expected);
    }
}

#[test]
fn a_heightmap_interpolates_wraps_and_becomes_an_image() {
    let map = Heightmap::new(3, 2, vec![0.0, 10.0, 20.0, 30.0, 40.0, 50.0]).unwrap();
    assert_eq!(map.sample(Vec2::new(1.5, 0.5)), Some(30.0));
    assert_eq!(map.sample(Vec2::new(2.0, 1.0)), Some(50.0));
    assert_eq!([Vec2::new(2.1, 0.0), Vec2::NAN].map(|point| map.sample(point)), [None; 2]);
    assert_eq!(map.get_wrapped(-1, 3), 50.0);
    assert_eq!(map.sample_wrapped(Vec2::new(-0.5, 2.0)), 10.0);
    let image = map.to_image();
    assert_eq!(
        (image.size(), &image.data.unwrap()[16..20]),
        (UVec2::new(3, 2), &40f32.to_le_bytes()[..])
    );
}

/// Fuzzes the numbers in a settings file's text, which reaches every numeric setting.
#[test]
fn any_settings_are_either_refused_or_give_finite_ground() {
    let values = [
        "0",
        "1",
        "2",
        "64",
        "0.001",
        "0.5",
        "0.95",
        "-1",
        "4",
        "80",
        "10000",
        "100000",
        "-100000",
        "16777216",
        "1073741824",
        "4294967295",
        "1e-30",
        "1e15",
        "1e38",
        "NaN",
        "inf",
        "-inf",
    ];
    let (mut rng, mut accepted) = (rng(3), 0);
    for round in 0..600 {
        let mut start =
            quick(Preset::ALL[round % Preset::ALL.len()]).with_palette(Palette::bands());
        start.erosion = start.erosion.map(|erosion| erosion.with_resolution(64));
        if let (0, Some(cells)) = (round % 5, start.extent.cells()) {
            start.extent = Extent::bounded(cells.x);
        }
        let mut lines: Vec<String> = start.to_ron().lines().map(str::to_owned).collect();
        let is_number = |line: &String| {
            line.split_once(": ")
                .is_some_and(|(_, value)| value.trim_end_matches(',').parse::<f64>().is_ok())
        };
        let numbers: Vec<usize> =
            (2..lines.len()).filter(|&index| is_number(&lines[index])).collect();
        for &index in numbers.sample(&mut rng, 2) {
            let field = lines[index].split_once(':').unwrap().0;
            lines[index] = format!("{field}: {},", values.choose(&mut rng).unwrap());
        }
        let Ok(generator) = TerrainGenerator::from_ron(lines.join("\n")) else { continue };
        let terrain = generator.build().unwrap();
        for lod in [0, 6, 14] {
            let mesh = terrain.chunk_mesh(SampleWindow::new(9, 9).with_lod(lod)).unwrap();
            assert!(
                positions(&mesh).as_flattened().iter().all(|part| part.is_finite()),
                "{generator:?}"
            );
        }
        assert!(
            terrain.ground_at(Vec2::ZERO).is_some_and(|ground| ground.slope.is_finite()),
            "{generator:?}"
        );
        accepted += 1;
    }
    assert!((60..540).contains(&accepted), "{accepted} accepted");
}

#[test]
fn a_rough_sketch_becomes_an_island_with_rivers_and_a_measured_map_stays_exact() {
    let level = |i: i32| {
        [220, 120, 60, 0]
            [(IVec2::new(i % 32 - 16, i / 32 - 16).length_squared() as usize / 50).min(3)]
    };
    let sketch: Vec<u8> = (0..1024).map(level).collect();
    let import = |options| formats::import_bytes("sketch.r8", &sketch, &options).unwrap();
    let terrain = TerrainGenerator::from_imported(import(default())).build().unwrap();
    let middle = terrain.extent().cells().unwrap().as_vec2() * terrain.cell_size().as_vec2() / 2.0;
    assert!(terrain.height_at(Vec2::ZERO) < Some(0.0) && terrain.height_at(middle) > Some(50.0));
    let is_river = |ground: &Ground| ground.water_depth > 0.0 && ground.position.y > 1.0;
    assert!(terrain.find_nearest(middle, 2000.0, 10.0, is_river).is_some());

    let measured = import(formats::ImportOptions::default().with_spacing(Vec2::splat(30.0)));
    assert_eq!(TerrainGenerator::from_imported(measured).erosion, None);
}
