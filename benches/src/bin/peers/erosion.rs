//! Eroding a world, and how well the result drains.

use std::{cmp::Reverse, collections::BinaryHeap};

use bevy_diamond_square::{Job, prelude::*};
use bevy_diamond_square_benches::{Report, percentile, timed};
use symbios_ground::{HeightMap, HydraulicErosion, ThermalErosion};

const SIDE: usize = 1024;
/// The level of detail at which the alpine world is `SIDE` samples wide.
const LOD: u8 = 5;

/// Gives the alpine world, which other measurements need too.
pub fn measure(report: &mut Report) -> Terrain {
    let alpine = TerrainGenerator::from_preset(Preset::Alpine);
    let build = |resolution: usize, threads: usize| {
        let erosion =
            alpine.erosion.clone().map(|erosion| erosion.with_resolution(resolution as u32));
        timed(|| {
            alpine
                .clone()
                .with_erosion(erosion)
                .build_with(&Job::default().with_threads(threads))
                .unwrap()
        })
    };
    let ready = percentile((0..3).map(|_| build(SIDE, 2).0).collect(), 50);
    report.add("alpine_ready_s", ready, "on two threads; about 2");
    report.add(
        "erosion_growth",
        build(2 * SIDE, 2).0 / ready,
        "at four times the cells; at most 5",
    );

    let window = SampleWindow::new(SIDE as u32, SIDE as u32).with_lod(LOD);
    let (our_time, terrain) = build(SIDE, 1);
    let ours = terrain.heightmap(window).unwrap().into_heights();

    // The peer gets the same land, in the unit range that its defaults expect, and a drop for each
    // cell.
    let raw = alpine.with_erosion(None).build().unwrap().heightmap(window).unwrap();
    let (range, mut map) = (raw.range(), HeightMap::new(SIDE, SIDE, 1.0));
    map.data_mut()
        .iter_mut()
        .zip(raw.heights())
        .for_each(|(unit, height)| *unit = (height - range.min) / range.span());
    let (their_time, ()) = timed(|| {
        HydraulicErosion { num_drops: (SIDE * SIDE) as u32, ..HydraulicErosion::new(1) }
            .erode(&mut map);
        ThermalErosion::new().erode(&mut map);
    });
    let theirs: Vec<f32> = map.data().iter().map(|unit| range.min + unit * range.span()).collect();

    report.add(
        "erosion_vs_symbios",
        their_time / our_time,
        "1024², one thread; the methods differ",
    );
    for (name, heights) in [("uneroded", raw.heights()), ("ours", &ours), ("symbios", &theirs)] {
        let [depressions, pits] = drainage(heights, terrain.sea_level());
        report.add(format!("depression_percent_{name}"), depressions, "of the land");
        report.add(format!("pits_per_1000_{name}"), pits, "land cells");
    }
    terrain
}

/// The percentage of the land more than half a metre deep in a closed basin, and the cells in a
/// thousand that are lower than all their neighbours. The sea and the border are outlets.
fn drainage(heights: &[f32], sea: f32) -> [f64; 2] {
    let is_inner =
        |cell: usize| [cell % SIDE, cell / SIDE].iter().all(|i| (1..SIDE - 1).contains(i));
    let is_land = |cell: &usize| is_inner(*cell) && heights[*cell] > sea;
    let around = |cell: usize| {
        [1, SIDE - 1, SIDE, SIDE + 1]
            .into_iter()
            .flat_map(move |step| [cell.wrapping_sub(step), cell + step])
    };
    let millimetres = |cell: usize| (heights[cell] * 1000.0) as i32;

    let mut is_flooded: Vec<bool> = (0..heights.len()).map(|cell| !is_land(&cell)).collect();
    let outlets = (0..heights.len()).filter(|&cell| is_flooded[cell]);
    let mut shore: BinaryHeap<_> = outlets.map(|cell| Reverse((millimetres(cell), cell))).collect();
    let mut drowned = 0;
    while let Some(Reverse((level, cell))) = shore.pop() {
        for next in around(cell).filter(|&next| next < heights.len()) {
            if !std::mem::replace(&mut is_flooded[next], true) {
                drowned += usize::from(level > millimetres(next) + 500);
                shore.push(Reverse((level.max(millimetres(next)), next)));
            }
        }
    }
    let land = (0..heights.len()).filter(is_land);
    let pits =
        land.clone().filter(|&cell| around(cell).all(|next| heights[next] > heights[cell])).count();
    let land = land.count() as f64;
    [100.0 * drowned as f64 / land, 1000.0 * pits as f64 / land]
}
