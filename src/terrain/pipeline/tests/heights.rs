//! Tests of the generated heights: agreement between windows, wrapping, bounds and extreme
//! settings.

use super::*;
use crate::{error::Cancelled, lattice::HeightRange};

#[test]
fn default_settings_give_the_plain_kernel() {
    let (generator, window) = (TerrainGenerator::from_seed(1), SampleWindow::new(40, 30).at(-7, 9));
    assert_eq!(sample(&build(&generator), HEIGHT, window), generator.kernel().heights(window));
}

#[test]
fn every_window_at_every_lod_agrees_with_single_finest_points() {
    for (world, (_, land)) in WORLDS.iter().enumerate() {
        for (turn, place) in test_points(land).into_iter().enumerate() {
            let lod = [0, 1, 0, 3, 5, 0, 9, 13][turn % 8];
            let aligned = place >> lod << lod;
            let origin = if turn % 3 == 0 { place } else { aligned } - (5 << lod);
            let window = SampleWindow::new(13, 9).at(origin.x, origin.y).with_lod(lod);
            for fill in FILLS {
                for (point, value) in window.points().zip(sample(land, fill, window)) {
                    assert_eq!(value.to_bits(), at(land, fill, point).to_bits(), "{world} {point}");
                }
            }
        }
    }
}

#[test]
fn wrapping_worlds_repeat_and_bounded_ones_keep_their_border() {
    for (world, (_, land)) in WORLDS.iter().enumerate() {
        let extent = land.extent();
        for (place, fill) in test_points(land).into_iter().flat_map(|p| FILLS.map(|fill| (p, fill)))
        {
            let pairs = match (extent.period(), extent.border()) {
                (Some(period), _) => vec![(place, place + period * I64Vec2::new(-3, 1000))],
                (_, Some(last)) => vec![
                    (place.with_x(0), place.with_x(-77)),
                    (place.with_y(last.y), place.with_y(last.y + 3)),
                ],
                _ => Vec::new(),
            };
            for (a, b) in pairs {
                assert_eq!(at(land, fill, a), at(land, fill, b), "{world} {a} {b}");
            }
        }
    }
}

#[test]
fn the_seam_is_no_steeper_than_the_land_beside_it() {
    for (world, (_, land)) in WORLDS.iter().enumerate() {
        let Some(period) = land.extent().period() else { continue };
        let step = |x| {
            let heights = sample(land, HEIGHT, SampleWindow::new(2, period.y as u32).at(x, 0));
            heights.chunks(2).map(|pair| (pair[0] - pair[1]).abs()).sum::<f32>()
        };
        assert!(step(-1) < 1.5 * step(-3).max(step(2)), "{world}");
    }
}

#[test]
fn one_thread_and_several_make_the_same_world() {
    // The erosion grid is large enough to be split among threads.
    let generator = hills(Extent::wrapping(2048))
        .with_erosion(quick_erosion().with_resolution(256).with_lakes(1.0));
    let job = Job::default().with_threads(3);
    let several = bevy::tasks::block_on(GeneratedLand::build(&generator, &job)).unwrap();
    let one = build(&generator);
    let window = SampleWindow::new(512, 512).with_lod(2);
    for fill in FILLS {
        assert!(sample(&one, fill, window) == sample(&several, fill, window));
    }
}

#[test]
fn bounds_hold_every_finest_height() {
    let holds =
        |outer: HeightRange, inner: HeightRange| outer.min <= inner.min && inner.max <= outer.max;
    for (world, (_, land)) in WORLDS.iter().enumerate() {
        for (turn, place) in test_points(land).into_iter().enumerate() {
            for lod in [0_u8, 2, 4, 7, 11].into_iter().skip(turn % 2).step_by(2) {
                let origin = ((place >> lod) - 8) << lod;
                let window = SampleWindow::new(17, 17).at(origin.x, origin.y).with_lod(lod);
                // Test every finest height of the smaller rectangles, and a dense subset of the
                // larger.

                let net = SampleWindow::spanning(origin, window.last(), lod - lod.min(4));
                let found = HeightRange::of(&sample(land, HEIGHT, net));
                assert!(holds(land.bounds(window), found), "{world} {window:?}");
                assert!(holds(land.range(), found), "{world} {window:?}");
            }
        }
    }
}

#[test]
fn the_samples_of_a_base_map_stay_exact_with_detail_between_them() {
    let generator = cone_map(21, 14, Vec2::new(60.0, 90.0));
    let (land, smooth) = (build(&generator), build(&generator.clone().with_detail(0.0)));
    assert_eq!(land.extent(), Extent::Bounded { width: 20 * 64, depth: 13 * 64 });
    assert_eq!(land.cell_size().to_array(), [60.0 / 64.0, 90.0 / 64.0]);
    let points = SampleWindow::new(21, 14).with_lod(6);
    assert_eq!(sample(&land, HEIGHT, points), generator.base_map.unwrap().heights.heights());
    let between = points.at(32, 32);
    assert_ne!(sample(&land, HEIGHT, between), sample(&smooth, HEIGHT, between));
}

#[test]
fn the_sea_and_the_summit_are_as_asked_on_every_seed() {
    for seed in 0..12 {
        let generator = hills(Extent::wrapping(2048)).with_seed(seed).with_sea_level(40.0);
        let heights = sample(&build(&generator), HEIGHT, SampleWindow::new(128, 128).with_lod(4));
        let sea =
            heights.iter().filter(|&&height| height < 40.0).count() as f32 / heights.len() as f32;
        assert!((sea - 0.2).abs() < 0.03, "seed {seed}: {sea}");
        let summit = HeightRange::of(&heights).max - 40.0;
        assert!((199.0..225.0).contains(&summit), "seed {seed}: {summit}");
    }
}

#[test]
fn an_island_has_sea_all_round_it() {
    for seed in 0..12 {
        let shape = Shape::default().with_island(1.0).with_sea_share(0.6);
        let land = build(&hills(Extent::bounded(2048)).with_seed(seed).with_shape(shape));
        let (row, column) =
            (SampleWindow::new(65, 1).with_lod(5), SampleWindow::new(1, 65).with_lod(5));
        for border in [row, column, row.at(0, 2048), column.at(2048, 0)] {
            assert!(HeightRange::of(&sample(&land, HEIGHT, border)).max < 0.0, "seed {seed}");
        }
    }
}

#[test]
fn a_cancelled_job_ends_the_erosion() {
    let (generator, job) =
        (TerrainGenerator::from_preset(Preset::Alpine), Job::default().with_threads(1));
    std::thread::scope(|scope| {
        let worker = scope.spawn(|| bevy::tasks::block_on(GeneratedLand::build(&generator, &job)));
        while job.progress() == 0.0 && !worker.is_finished() {
            std::thread::yield_now();
        }
        job.cancel();
        assert_eq!(worker.join().unwrap().err(), Some(Cancelled));
    });
    assert!(job.progress() < 1.0);
}

#[test]
fn extreme_valid_settings_give_finite_heights_within_the_range() {
    let extents = [
        Extent::wrapping(1),
        Extent::bounded(1),
        Extent::wrapping(8),
        Extent::Wrapping { width: 2, depth: 64 },
        Extent::Bounded { width: 1 << 30, depth: 1 },
        Extent::wrapping(1 << 30),
        Extent::bounded(32),
        Extent::Endless,
    ];
    for case in 0..160 {
        let coin = |toss: i64| RngStream::Rock.key(1).hash(case, toss) >> 31 == 1;
        let end = |toss, range: std::ops::RangeInclusive<f32>| {
            *if coin(toss) { range.start() } else { range.end() }
        };
        let extent = extents[case as usize % extents.len()];
        let mut generator = match case % 5 {
            0 => {
                let spacing = Vec2::new(1.0, end(20, 0.02..=50.0)) * end(21, 0.1..=1000.0);
                cone_map(2, if coin(22) { 2 } else { 300 }, spacing)
            }
            _ => hills(extent),
        };
        generator.feature_size = if coin(0) { 1 } else { generator.max_feature_size() };
        generator.roughness = end(1, TerrainGenerator::ROUGHNESS);
        generator.height_scale = end(2, TerrainGenerator::HEIGHT_SCALE);
        generator.cell_size = end(3, TerrainGenerator::CELL_SIZE);
        generator.sea_level = if coin(4) { 0.0 } else { end(5, TerrainGenerator::SEA_LEVEL) };
        generator.detail = end(6, TerrainGenerator::DETAIL);
        generator.shape = Shape {
            sea_share: coin(7).then(|| end(8, Shape::SEA_SHARE)),
            summit: coin(9).then(|| end(10, Shape::SUMMIT)),
            curve: end(11, Shape::CURVE),
            plains: end(12, Shape::PLAINS),
            ridges: end(13, Shape::RIDGES),
            island: end(14, Shape::ISLAND),
            terraces: end(15, Shape::TERRACES),
            terrace_height: end(16, Shape::TERRACE_HEIGHT),
            plateau: coin(17).then(|| end(18, Shape::PLATEAU)),
        };
        // An endless world takes far longer to erode.
        let is_eroded = case % 3 > 0 && (extent != Extent::Endless || case < 64);
        generator.erosion = is_eroded.then(|| Erosion {
            allows_slow: true,
            resolution: *Erosion::RESOLUTION.start(),
            strength: end(23, Erosion::STRENGTH),
            slope_limit: end(24, Erosion::SLOPE_LIMIT),
            sediment: end(25, Erosion::SEDIMENT),
            river_catchment: end(26, Erosion::RIVER_CATCHMENT),
            lakes: end(27, Erosion::LAKES),
            geology: coin(28).then(|| Geology {
                strata: end(29, Geology::SHARE),
                bed_thickness: end(30, Geology::BED_THICKNESS),
                dip: end(31, Geology::DIP),
                ice: end(32, Geology::SHARE),
                flood_plains: end(33, Geology::SHARE),
                smooth_faces: end(34, Geology::SHARE),
                sea_cliffs: end(35, Geology::SHARE),
            }),
        });
        // The narrowest eroded world is one cell of the lattice wide.
        if let (Some(_), Extent::Bounded { width, depth }) =
            (&generator.erosion, &mut generator.extent)
        {
            *depth = (*depth).max(*width / Erosion::RESOLUTION.start());
        }
        let land = build(&generator);
        let range = land.range();
        assert!(range.span().is_finite(), "{generator:?}");
        assert!(land.nominal_range().span().is_finite(), "{generator:?}");
        let (count, coarsest) = if land.endless().is_some() { (4, 5) } else { (usize::MAX, 24) };
        for (place, lod) in
            test_points(&land).into_iter().take(count).zip([0, 3, coarsest].into_iter().cycle())
        {
            let window = SampleWindow::new(9, 9).at(place.x, place.y).with_lod(lod);
            let [heights, moisture, levels, _] = FILLS.map(|fill| sample(&land, fill, window));
            assert!(heights.iter().all(|h| (range.min..=range.max).contains(h)), "{generator:?}");
            assert!(moisture.iter().all(|wetness| (0.0..=1.0).contains(wetness)), "{generator:?}");
            assert!(levels.iter().all(|&level| level < f32::INFINITY), "{generator:?}");
        }
    }
}
