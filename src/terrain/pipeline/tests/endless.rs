//! Tests that rivers stay connected across the tiles of an endless world.

use bevy::platform::collections::{HashMap, HashSet};

use super::*;
use crate::{land::water::RiverSegment, lattice::between};

/// The side of the tested area in metres. The area spans several regions and 16 tiles.
const SIDE: f64 = 49_000.0;

/// Quantises the end of a river segment, so that ends match although each tile rounds them
/// differently.
fn key(position: DVec2) -> I64Vec2 {
    (position * 16.0).round().as_i64vec2()
}

/// Checks the rivers in the square at `corner`: they must run downhill, and end in the sea or a
/// lake. Returns the length to the mouth from a selection of points, for mouths inside the square.
fn mouths(land: &GeneratedLand, corner: DVec2) -> Vec<f64> {
    let area = [corner, corner + SIDE];
    let _held = land.endless().unwrap().hold(area.map(|corner| corner.as_i64vec2()));
    let rivers = land.rivers_in(area, false);
    let by_start: HashMap<I64Vec2, &RiverSegment> =
        rivers.iter().map(|river| (key(river.ends[0].position), river)).collect();
    assert_eq!(by_start.len(), rivers.len(), "two tiles have the same segment");
    let next = |river: &RiverSegment| {
        let end = key(river.ends[1].position);
        between([end - 1, end + 1])
            .filter_map(|key| by_start.get(&key).copied())
            .find(|next| *next != river)
    };
    for river @ RiverSegment { ends: [upper, lower] } in &rivers {
        assert!(upper.level >= lower.level);
        assert!(next(river).is_none_or(|next| next.ends[0].level == lower.level));
    }
    let points = rivers.iter().step_by(23).map(|river| river.ends[0]);
    for point in points.filter(|point| point.to_bank > 2.0) {
        let ground = at(land, HEIGHT, point.position.round().as_i64vec2());
        assert!(ground < point.level + 0.5, "{point:?} is buried under {ground}");
    }
    let mouth = |spring: &RiverSegment| {
        let (mut last, mut length) = (spring, 0.0);
        while let Some(river) = next(last) {
            (last, length) =
                (river, length + river.ends[0].position.distance(river.ends[1].position));
        }
        let (end, point) = (last.ends[1], last.ends[1].position.round().as_i64vec2());
        let is_inside =
            (end.position - corner).min(corner + SIDE - end.position).min_element() > 100.0;
        let (ground, lake) = (at(land, HEIGHT, point), at(land, LAKE_LEVEL, point));
        let is_in_sea = ground < 0.0 && end.level == 0.0;
        assert!(!is_inside || is_in_sea || ground < lake, "{end:?} ends on dry ground");
        is_inside.then_some(length)
    };
    rivers.iter().step_by(199).filter_map(mouth).collect()
}

#[test]
fn rivers_run_down_through_tile_after_tile_to_the_sea() {
    let land = build(&TerrainGenerator::from_preset(Preset::Continents).with_seed(3));
    let mouths = mouths(&land, DVec2::new(1e7, 0.0));
    let longest = mouths.iter().copied().fold(0.0, f64::max);
    println!("the longest river runs for {longest:.0} m");
    assert!(mouths.len() > 10 && longest > 30_000.0, "{longest} m, of {}", mouths.len());
}

#[test]
fn rivers_end_in_lakes_in_a_world_without_a_sea() {
    let generator =
        TerrainGenerator::from_seed(3).with_extent(Extent::Endless).with_feature_size(2048);
    let erosion = Erosion::default().with_resolution(4096).with_river_catchment(3e5);
    let land = build(&generator.with_sea_level(-900.0).with_erosion(erosion));
    let rivers = land.rivers_in([DVec2::splat(-9000.0), DVec2::splat(11_000.0)], true);
    let starts: HashSet<I64Vec2> = rivers.iter().map(|river| key(river.ends[0].position)).collect();
    let ends = rivers.iter().map(|river| river.ends[1]);
    let ends = ends.filter(|end| (end.position - 1000.0).abs().max_element() < 9900.0);
    let ends: Vec<_> = ends.filter(|end| !starts.contains(&key(end.position))).collect();
    assert!(!ends.is_empty());
    for point in ends.iter().map(|end| end.position.round().as_i64vec2()) {
        let (ground, lake) = (at(&land, HEIGHT, point), at(&land, LAKE_LEVEL, point));
        assert!(ground < lake, "a river ends at {point}");
    }
}
