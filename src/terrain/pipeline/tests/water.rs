//! Tests of the generated rivers, lakes and drainage in finite worlds.

use super::*;
use crate::{
    land::water::{RiverPoint, RiverSegment},
    terrain::pipeline::water::InlandWaterStorage,
};

/// A wrapping world with a sea, whose rivers are a few finest cells wide.
static RIVER_LAND: LazyLock<GeneratedLand> = LazyLock::new(|| {
    let erosion = Erosion::default().with_resolution(128).with_river_catchment(1e5);
    build(&hills(Extent::wrapping(4096)).with_feature_size(2048).with_erosion(erosion))
});

fn rivers() -> Vec<RiverSegment> {
    let rivers = RIVER_LAND.rivers_in([DVec2::ZERO, DVec2::splat(4096.0)], false);
    assert!(rivers.len() > 500);
    rivers
}

/// The share of the land, sampled every 32 m, that lies lower than all its neighbours.
fn pit_share(land: &GeneratedLand) -> f32 {
    const SIDE: usize = 130;
    let heights = sample(land, HEIGHT, SampleWindow::new(130, 130).with_lod(5));
    let inner = (SIDE..SIDE * (SIDE - 1)).filter(|cell| (1..SIDE - 1).contains(&(cell % SIDE)));
    let dry: Vec<usize> = inner.filter(|&cell| heights[cell] > 0.0).collect();
    let is_pit = |&&cell: &&usize| {
        let above = |other: usize| heights[other] > heights[cell];
        [1, SIDE - 1, SIDE, SIDE + 1]
            .into_iter()
            .all(|step| above(cell - step) && above(cell + step))
    };
    dry.iter().filter(is_pit).count() as f32 / dry.len() as f32
}

#[test]
fn erosion_leaves_far_fewer_pits_than_plain_diamond_square() {
    let plain = pit_share(&build(&hills(Extent::wrapping(4096)).with_feature_size(2048)));
    let eroded = pit_share(&RIVER_LAND);
    assert!(eroded < 0.004 && eroded < 0.3 * plain, "{eroded} against {plain}");
}

#[test]
fn rivers_join_up_and_descend_to_the_sea() {
    let around = RIVER_LAND.rivers_in([DVec2::splat(-100.0), DVec2::splat(4196.0)], false);
    for RiverSegment { ends: [start, end] } in rivers() {
        assert!(start.level >= end.level && end.level >= 0.0);
        assert!(start.across.is_normalized() && start.to_bank > 0.0);
        match around.iter().find(|next| next.ends[0].position == end.position) {
            Some(next) => assert_eq!(next.ends[0].level, end.level),
            None => {
                assert_eq!(end.level, 0.0, "a river ends at {}", end.position);
                assert!(at(&RIVER_LAND, HEIGHT, end.position.round().as_i64vec2()) < 0.0);
            }
        }
    }
}

#[test]
fn rivers_lie_in_their_beds_and_their_edges_in_the_banks() {
    let ground = |metres: DVec2| {
        let corner = metres.floor().as_i64vec2();
        let cell = sample(&RIVER_LAND, HEIGHT, SampleWindow::new(2, 2).at(corner.x, corner.y));
        Heightmap::new(2, 2, cell).unwrap().sample((metres - metres.floor()).as_vec2()).unwrap()
    };
    let water = |metres: DVec2| at(&RIVER_LAND, RIVER_LEVEL, metres.round().as_i64vec2());
    let points: Vec<RiverPoint> = rivers().iter().map(|river| river.ends[0]).collect();
    let joins: Vec<_> =
        rivers().iter().map(|river| river.ends[1]).filter(|end| !points.contains(end)).collect();
    // Narrower streams fall between the samples.
    for point in points.iter().filter(|point| point.to_bank > 1.5 && point.level > 1.0) {
        assert!(ground(point.position) < point.level, "buried at {point:?}");
        assert!((water(point.position) - point.level).abs() < 0.25, "{point:?}");
        for side in [-1.0, 1.0] {
            let edge = point.position + (point.across * side * point.to_bank).as_dvec2();
            let at_confluence = joins.iter().any(|join| join.position.distance(edge) < 25.0);
            assert!(at_confluence || ground(edge) > point.level - 0.05, "afloat at {point:?}");
        }
    }
}

#[test]
fn each_segment_belongs_to_one_square_in_every_repeat() {
    let corners = (0..16).map(|square| DVec2::new((square % 4).into(), (square / 4).into()));
    let squares = corners.map(|corner| corner * 1024.0 + DVec2::new(-9000.0, 123_456.0));
    let count: usize =
        squares.map(|min| RIVER_LAND.rivers_in([min, min + 1024.0], false).len()).sum();
    assert_eq!(count, rivers().len());
}

#[test]
fn water_gathers_in_rivers_and_flows_along_them() {
    let (rivers, mut along, mut wetness) = (rivers(), 0.0, 0.0);
    for RiverSegment { ends: [start, end] } in &rivers {
        let flow = RIVER_LAND.flow_at(start.position - 4096.0).unwrap();
        along += flow.direction.dot((end.position - start.position).normalize_or_zero().as_vec2());
        wetness += at(&RIVER_LAND, MOISTURE, start.position.as_i64vec2());
    }
    let everywhere = sample(&RIVER_LAND, MOISTURE, SampleWindow::new(64, 64).with_lod(6));
    assert!(along / rivers.len() as f32 > 0.7);
    assert!(wetness / rivers.len() as f32 > everywhere.iter().sum::<f32>() / 4096.0 + 0.1);
}

#[test]
fn there_is_flow_only_inside_an_eroded_world() {
    for (generator, land) in WORLDS.iter() {
        assert_eq!(land.flow_at(DVec2::splat(10.0)).is_some(), generator.erosion.is_some());
        assert_eq!(land.flow_at(DVec2::NAN), None);
        assert!(land.extent().border().is_none() || land.flow_at(DVec2::NEG_ONE).is_none());
    }
}

#[test]
fn no_lake_lifts_a_river_on_to_a_dyke() {
    for preset in [Preset::Alpine, Preset::Canyons] {
        let generator = TerrainGenerator::from_preset(preset);
        let erosion = generator.erosion.clone().map(|erosion| erosion.with_lakes(4.0));
        let land = build(&generator.with_erosion(erosion));
        let InlandWaterStorage::Finite(waters) = &land.water else { panic!("{preset} is eroded") };
        for RiverSegment { ends: [point, _] } in &waters.rivers.segments {
            let is_by_a_lake = waters.lakes.top([point.position.round().as_i64vec2(); 2]).is_some();
            let lift = point.level - land.height_fn.heights_near(&[point.position])[0].max(0.0);
            assert!(is_by_a_lake || lift < 3.0, "{preset}: {point:?} is {lift} m over the land");
        }
    }
}
