//! Stamps, which press a heightmap into the ground, and base maps that are made from functions.

use bevy::{
    math::{DVec2, dvec2},
    prelude::*,
};
use bevy_diamond_square::{BaseMap, Heightmap, SavedWorld, Stamp, StampMode, prelude::*};
use rand::RngExt;

use crate::harness::*;

const AROUND_ZERO: SampleWindow = SampleWindow::new(257, 257).at(-128, -128);

/// A tilted plane, which any interpolation reproduces exactly.
fn ramp() -> Heightmap {
    Heightmap::from_fn(uvec2(21, 11), |sample| (sample.x + 3 * sample.y) as f32).unwrap()
}

#[test]
fn a_stamp_lies_where_a_transform_would_put_it_in_each_mode_and_across_the_seam() {
    let (land, mut rng) = (TerrainGenerator::default().build().unwrap(), rng(1));
    for mode in [StampMode::Add, StampMode::Cut, StampMode::Blend { base: -40.0 }] {
        let (middle, rotation) = (point_within(&mut rng, 30.0), rng.random_range(-4.0..4.0));
        let stamp = Stamp::new(ramp(), middle.as_dvec2(), vec2(100.0, 80.0)).with_edge(10.0);
        let mut terrain = land.clone();
        terrain
            .stamp(&stamp.with_rotation(rotation).with_height_scale(0.5).with_mode(mode))
            .unwrap();

        let place = Transform::from_xyz(middle.x, 0.0, middle.y)
            .with_rotation(Quat::from_rotation_y(rotation));
        let mut counts = [0; 2];
        for point in (0..3000).map(|_| point_within(&mut rng, 100.0).round()) {
            let local =
                place.compute_affine().inverse().transform_point3(point.extend(0.0).xzy()).xz();
            let [was, is] = [&land, &terrain].map(|terrain| terrain.height_at(point).unwrap());
            let own = 0.5 * ((local.x + 50.0) / 5.0 + 3.0 * (local.y + 40.0) / 8.0);
            let full = match mode {
                StampMode::Add => was + own,
                StampMode::Cut => was - own,
                _ => own - 40.0,
            };
            if local.abs().cmplt(vec2(40.0, 30.0)).all() {
                assert!((is - full).abs() < 0.001, "{is} for {full} at {local} with {mode:?}");
                counts[0] += 1;
            } else if local.abs().cmpgt(vec2(50.01, 40.01)).any() {
                assert_eq!(is, was);
                counts[1] += 1;
            } else {
                assert!((was.min(full) - 0.2..was.max(full) + 0.2).contains(&is));
            }
        }
        assert!(counts.iter().all(|&count| count > 100), "{counts:?}");
    }
}

#[test]
fn a_stretched_stamp_has_no_step_at_its_edge_and_no_crease_inside() {
    let (mut terrain, mut rng) = (level().build().unwrap(), rng(2));
    let bumps = Heightmap::from_fn(UVec2::splat(5), |_| rng.random_range(10.0..30.0)).unwrap();
    terrain.stamp(&Stamp::new(bumps, DVec2::ZERO, Vec2::splat(240.0))).unwrap();
    let map = terrain.heightmap(AROUND_ZERO).unwrap();
    let bends = map
        .heights()
        .chunks(257)
        .flat_map(|row| row.array_windows().map(|[a, b, c]| a + c - 2.0 * b));
    let sharpest = bends.map(f32::abs).fold(0.0, f32::max);
    assert!(map.range().max > 15.0 && sharpest < 0.1, "{sharpest}");
}

#[test]
fn a_stamp_gives_the_same_bits_when_sent_undone_redone_and_saved() {
    for (_, land) in presets() {
        let stamp = Stamp::new(ramp(), dvec2(7.5, -3.0), vec2(150.0, 200.0)).with_rotation(1.0);
        let stamp = stamp.with_mode(StampMode::Blend { base: 12.0 });
        let sent: Stamp = serde_json::from_str(&serde_json::to_string(&stamp).unwrap()).unwrap();
        let [mut here, mut there] = [land.clone(), land.clone()];
        here.stamp(&stamp).unwrap();
        there.stamp(&sent).unwrap();
        assert_eq!(here.fingerprint(), there.fingerprint());

        assert!(there.undo() && !there.has_edits() && there.redo());
        assert_eq!(bits(&there, AROUND_ZERO), bits(&here, AROUND_ZERO));
        assert_ne!(bits(land, AROUND_ZERO), bits(&here, AROUND_ZERO));
    }
    let mut terrain = level().build().unwrap();
    terrain.stamp(&Stamp::new(ramp(), DVec2::ZERO, Vec2::splat(90.0))).unwrap();
    let loaded =
        SavedWorld::from_bytes(&terrain.save().unwrap().to_bytes()).unwrap().build().unwrap();
    assert_eq!(bits(&loaded, AROUND_ZERO), bits(&terrain, AROUND_ZERO));
}

#[test]
fn a_bad_stamp_is_refused_with_its_cause_and_changes_nothing() {
    let mut terrain = level().with_extent(Extent::Endless).build().unwrap();
    let stamp = |size: f32| Stamp::new(ramp(), DVec2::ZERO, Vec2::splat(size));
    let with_void = Heightmap::new(2, 1, vec![1.0, f32::NAN]).unwrap();
    for (stamp, field) in [
        (stamp(0.0), "size.x"),
        (stamp(5000.0), "samples under the edit"),
        (stamp(9.0).with_rotation(f32::INFINITY), "rotation"),
        (stamp(9.0).with_edge(-1.0), "edge"),
        (stamp(9.0).with_mode(StampMode::Blend { base: f32::NAN }), "mode.base"),
        (Stamp::new(with_void, DVec2::ZERO, Vec2::ONE), "heights[1]"),
    ] {
        assert_eq!(terrain.stamp(&stamp).unwrap_err().field, field);
    }
    assert!(!terrain.can_undo());
}

#[test]
fn a_base_map_from_a_function_has_its_heights_and_outlives_it_in_a_file() {
    let bowl = |place: DVec2| (place.x * place.x / 900.0 - place.y / 8.0) as f32;
    let map = BaseMap::from_fn(uvec2(9, 5), vec2(32.0, 64.0), bowl).unwrap();
    let text = TerrainGenerator::default().with_base_map(map).to_ron();
    let terrain = TerrainGenerator::from_ron(text).unwrap().build().unwrap();
    for place in [dvec2(0.0, 0.0), dvec2(96.0, 64.0), dvec2(256.0, 256.0)] {
        assert_eq!(terrain.height_at(place.as_vec2()), Some(bowl(place)));
    }
    assert!(BaseMap::from_fn(UVec2::splat(1 << 20), Vec2::ONE, |_| unreachable!()).is_err());
}
