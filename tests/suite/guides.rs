//! Guides, which place a summit, plain, bay, valley or coast at a given position on any seed.

use bevy::{
    math::{DVec2, dvec2, dvec3},
    prelude::*,
};
use bevy_diamond_square::{BaseMap, Guide, Heightmap, LandMask, Shape, WaterKind, prelude::*};
use rand::RngExt;

use crate::harness::*;

/// 200 points spread evenly over a disc.
fn disc(middle: DVec2, radius: f32) -> impl Iterator<Item = Vec2> {
    (0..200).map(move |i| {
        middle.as_vec2() + Vec2::from_angle(2.4 * i as f32) * radius * (i as f32 / 200.0).sqrt()
    })
}

/// The settings for a seed, which cycle through every preset and a bounded world. Erosion runs at
/// half the resolution, for speed.
fn world(seed: u64) -> TerrainGenerator {
    let bounded = TerrainGenerator::from_preset(Preset::Hills).with_extent(Extent::bounded(16_384));
    let mut generator = Preset::ALL
        .get(seed as usize % 9)
        .map_or(bounded, |&preset| TerrainGenerator::from_preset(preset));
    if let Some(erosion) = &mut generator.erosion {
        erosion.resolution /= 2;
    }
    generator.with_seed(seed)
}

/// The approximate height of a world's summits above the sea, in metres.
fn relief(generator: &TerrainGenerator) -> f32 {
    let Shape { summit, plateau, .. } = generator.shape;
    plateau.or(summit).unwrap_or(1.5 * generator.height_scale)
}

#[test]
fn on_fifty_seeds_a_summit_and_a_plain_land_within_a_twentieth_of_the_relief() {
    let (mut rng, mut worst) = (rng(1), [0f32; 2]);
    for seed in 0..50 {
        let (generator, relief) = (world(seed), relief(&world(seed)));
        let [top, town] =
            [rng.random_range(0.4..1.1), rng.random_range(0.02..0.4)].map(|share| share * relief);
        let radius = top * rng.random_range(1.8..3.0);
        let peak = DVec2::splat(7000.0) + point_within(&mut rng, 1000.0).as_dvec2();
        let plain = peak
            + (Vec2::from_angle(rng.random_range(0.0..6.3)) * (radius + 0.6 * relief)).as_dvec2();
        let guides = [
            Guide::Summit { position: peak, radius, height: top },
            Guide::Plain { position: plain, radius: 0.3 * relief, height: town },
        ];
        let terrain = generator.with_guides(guides).build().unwrap();

        let heights = |middle, radius| terrain.heights_at(disc(middle, radius)).flatten();
        let highest = heights(peak, radius / 2.0).fold(f32::MIN, f32::max);
        let errors = [
            (terrain.height_at(peak.as_vec2()).unwrap() - top).abs().max(highest - top),
            heights(plain, 0.3 * relief).map(|height| (height - town).abs()).fold(0.0, f32::max),
        ];
        worst = [0, 1].map(|i| worst[i].max(errors[i] / relief));
        let dry =
            disc(plain, 0.3 * relief).filter(|&point| terrain.water_at(point).is_none()).count();
        assert!(dry > 150, "seed {seed}: only {dry} points of the plain are dry");
    }
    println!("the worst summit and plain are off by {worst:?} of the relief");
    assert!(worst.iter().all(|&error| error < 0.05));
}

#[test]
fn a_bay_is_sea_between_shores_and_a_valley_is_a_floor_between_sides() {
    for seed in 0..18 {
        let (generator, unit) = (world(seed), f64::from(relief(&world(seed))));
        let way = DVec2::from_angle(seed as f64) * unit;
        let at = |along: f64, aside: f64| DVec2::splat(8000.0) + way * along + way.perp() * aside;
        let (width, floor) = (0.5 * unit as f32, |along: f64| unit * (0.15 - 0.05 * along));
        let bay =
            Guide::Bay { head: at(-1.0, 0.0), mouth: at(1.0, 0.0), width, depth: width / 20.0 };
        let terrain = generator.clone().with_guides([bay]).build().unwrap();
        let is_sea = |point: DVec2| {
            terrain.water_at(point.as_vec2()).is_some_and(|water| water.kind == WaterKind::Sea)
        };
        for along in [-1.0, -0.5, 0.0, 0.5, 1.0, 1.5, 2.0] {
            assert!(
                [-0.15, 0.0, 0.15].into_iter().all(|aside| is_sea(at(along, aside))),
                "seed {seed}: {along}"
            );
        }
        for (along, [forwards, aside]) in [
            (-1.0, [-1.0, 0.0]),
            (-1.0, [0.0, 1.0]),
            (-1.0, [0.0, -1.0]),
            (0.0, [0.0, 1.0]),
            (0.0, [0.0, -1.0]),
        ] {
            let mut out = (3..14).map(|step| 0.1 * f64::from(step));
            assert!(
                out.any(|out| !is_sea(at(along + out * forwards, out * aside))),
                "seed {seed}: no shore at {along}"
            );
        }

        let [head, mouth] = [-1.0, 1.0].map(|along| at(along, 0.0).extend(floor(along)).xzy());
        let valley = Guide::Valley { head, mouth, width: width / 2.0, depth: 0.2 * unit as f32 };
        let terrain = generator.with_guides([valley]).build().unwrap();
        let over_floor = |along, aside| {
            (f64::from(terrain.height_at(at(along, aside).as_vec2()).unwrap()) - floor(along))
                / unit
        };
        let alongs = [-1.0, -0.75, -0.5, -0.25, 0.0, 0.25, 0.5];
        let floors = alongs.map(|along| over_floor(along, 0.0));
        assert!(
            floors.iter().all(|floor| floor.abs() < 0.05),
            "seed {seed}: a floor of {floors:?}"
        );
        for side in [-1.0, 1.0] {
            let highest = |along| {
                (3..20)
                    .map(|step| over_floor(along, side * 0.1 * f64::from(step)))
                    .fold(0.0, f64::max)
            };
            // A river may cut through a valley's side, so only five of the seven points must be
            // high.
            let sides = alongs.map(highest);
            assert!(
                sides.iter().filter(|&&side| side > 0.08).count() >= 5,
                "seed {seed}: sides of {sides:?}"
            );
        }
    }
}

#[test]
fn the_middle_of_every_pixel_of_a_coast_is_land_or_sea_as_drawn() {
    let mask =
        LandMask::from_rows(["......#", ".####..", ".#..#..", ".##...#", "....###"]).unwrap();
    for seed in 0..18 {
        // For the first nine seeds, the mask covers the whole of a finite world.
        let whole = world(seed).extent.cells().filter(|_| seed < 9).map(|cells| cells.as_vec2());
        let size = whole.unwrap_or(vec2(7.0, 5.0) * 2.0 * relief(&world(seed)).min(1000.0));
        let position = if whole.is_some() { size / 2.0 } else { Vec2::splat(8000.0) };
        let coast = Guide::Coast { mask: mask.clone(), position: position.as_dvec2(), size };
        let terrain = world(seed).with_guides([coast]).build().unwrap();
        for pixel in (0..35).map(|index| uvec2(index % 7, index / 7)) {
            let height = terrain
                .height_at(position + ((pixel.as_vec2() + 0.5) / vec2(7.0, 5.0) - 0.5) * size)
                .unwrap();
            assert_eq!(
                height > terrain.sea_level(),
                mask.is_land(pixel),
                "seed {seed}: {height} m at {pixel}"
            );
        }
    }
}

fn one_of_each(unit: f32) -> Vec<Guide> {
    let (mask, at) = (LandMask::from_rows(["#..", "##.", ".#."]).unwrap(), |x: f64, z: f64| {
        dvec2(x, z) * f64::from(unit)
    });
    vec![
        Guide::Summit { position: at(0.0, 1.0), radius: unit, height: 0.5 * unit },
        Guide::Plain { position: at(2.0, 0.0), radius: 0.3 * unit, height: 0.05 * unit },
        Guide::Bay {
            head: at(3.0, 2.0),
            mouth: at(4.0, 4.0),
            width: 0.5 * unit,
            depth: 0.02 * unit,
        },
        Guide::Valley {
            head: dvec3(-3.0, 0.1, 0.0) * f64::from(unit),
            mouth: dvec3(1.0, 0.02, 3.0) * f64::from(unit),
            width: 0.2 * unit,
            depth: 0.1 * unit,
        },
        Guide::Coast { mask, position: at(1.0, 1.0), size: vec2(8.0, 6.0) * unit },
    ]
}

#[test]
fn guided_land_has_no_step_no_seam_and_the_same_heights_in_every_window_within_its_bounds() {
    let map =
        BaseMap::from_fn(uvec2(20, 14), Vec2::splat(32.0), |place| (place.x / 9.0) as f32 - 20.0)
            .unwrap();
    let small = TerrainGenerator::from_seed(3).with_feature_size(128).with_height_scale(12.0);
    let worlds =
        [Extent::wrapping(512), Extent::wrapping(1024), Extent::bounded(512), Extent::Endless]
            .map(|extent| small.clone().with_extent(extent));
    for generator in worlds.into_iter().chain([small.clone().with_base_map(map)]) {
        let terrain = generator.with_guides(one_of_each(64.0)).build().unwrap();
        let window = SampleWindow::new(1100, 1100).at(-550, -550);
        let fine = terrain.heightmap(window).unwrap();
        let coarse =
            terrain.heightmap(SampleWindow::new(99, 99).at(-542, -534).with_lod(3)).unwrap();
        assert!(
            (0..99 * 99)
                .all(|i| coarse.get(i % 99, i / 99) == fine.get(8 + i % 99 * 8, 16 + i / 99 * 8))
        );
        let (range, bounds) = (fine.range(), terrain.height_bounds());
        assert!(bounds.min <= range.min && range.max <= bounds.max);
        let steps =
            [1, 1100].map(|apart| fine.heights().iter().zip(&fine.heights()[apart..]).enumerate());
        let steepest = steps
            .into_iter()
            .flatten()
            .filter(|(i, _)| i % 1100 < 1099)
            .map(|(_, (a, b))| (a - b).abs())
            .fold(0.0, f32::max);
        assert!(steepest < 4.0, "{steepest} m in {:?}", terrain.extent());
        if let Extent::Wrapping { width, .. } = terrain.extent() {
            assert_eq!(
                bits(&terrain, window),
                bits(&terrain, window.at(-550 + 3 * i64::from(width), -550))
            );
        }
        // Ray casts skip squares by their height bounds, so this checks the bounds of guided land.
        for point in disc(dvec2(150.0, 150.0), 140.0) {
            let hit =
                terrain.raycast(Ray3d::new(point.extend(900.0).xzy(), Dir3::NEG_Y), f32::INFINITY);
            assert!((hit.unwrap().position.y - terrain.height_at(point).unwrap()).abs() < 0.01);
        }
    }
}

#[test]
fn an_endless_world_is_as_it_was_away_from_its_guides() {
    for preset in [Preset::Endless, Preset::Continents] {
        let guided = quick(preset).with_guides(one_of_each(2000.0)).build().unwrap();
        let [near, far] = [0, 3_000_000].map(|x| SampleWindow::new(64, 64).at(x, 0).with_lod(5));
        assert_ne!(bits(&guided, near), bits(&crate::harness::preset(preset), near));
        assert_eq!(bits(&guided, far), bits(&crate::harness::preset(preset), far));
    }
}

#[test]
fn guides_come_back_from_a_file_and_bad_ones_are_named() {
    let generator = TerrainGenerator::default().with_guides(one_of_each(100.0));
    let text = generator.to_ron();
    assert_eq!(TerrainGenerator::from_ron(&text).unwrap(), generator);
    for (row, cause) in [("\"#x.\"", "a sign in rows[1]"), ("\"##\"", "rows[1].len()")] {
        let error = TerrainGenerator::from_ron(text.replace("\"##.\"", row)).unwrap_err();
        assert!(error.to_string().contains(cause), "{error}");
    }
    for (guide, field) in [
        (Guide::Summit { position: DVec2::NAN, radius: 1.0, height: 1.0 }, "guides[0].position"),
        (Guide::Plain { position: DVec2::ZERO, radius: 0.0, height: 1.0 }, "guides[0].radius"),
        (
            Guide::Bay { head: DVec2::ONE, mouth: DVec2::ONE, width: 1.0, depth: 1.0 },
            "guides[0].mouth.distance(head)",
        ),
    ] {
        assert_eq!(generator.clone().with_guides([guide]).validate().unwrap_err().field, field);
    }
    assert!(LandMask::from_fn(UVec2::splat(257), |_| unreachable!()).is_err());

    let halves = Heightmap::from_fn(uvec2(1000, 500), |sample| f32::from(sample.x >= 500)).unwrap();
    let mask = LandMask::from_heights(&halves, 0.5);
    assert_eq!(mask, LandMask::from_fn(uvec2(256, 128), |pixel| pixel.x >= 128).unwrap());
}

#[test]
fn guides_of_any_valid_size_give_finite_heights() {
    for (seed, unit) in (0..).zip([0.5, 3.0, 1e3, 1e5]) {
        for generator in [
            level(),
            quick(Preset::Hills),
            quick(Preset::Canyons),
            level().with_extent(Extent::wrapping(4)).with_feature_size(2),
        ] {
            let far =
                Guide::Summit { position: DVec2::splat(1e15), radius: 1e7, height: -100_000.0 };
            let terrain = generator
                .with_seed(seed)
                .with_guides([one_of_each(unit), vec![far]].concat())
                .build()
                .unwrap();
            let map = terrain.heightmap(SampleWindow::new(64, 64).at(-32, -32)).unwrap();
            assert!(map.heights().iter().all(|height| height.is_finite()), "{unit}");
        }
    }
}
