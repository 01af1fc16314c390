//! Benchmarks changes to features, and what features cost a query.

use std::hint::black_box;

use bevy::{math::DVec2, prelude::*};
use bevy_diamond_square::{Plant, Plot, Road, prelude::*};
use bevy_diamond_square_benches::{BenchReport, percentile, time_interleaved, timed};

use crate::queries::asking;

pub fn measure(report: &mut BenchReport) {
    let rolling = TerrainGenerator::from_seed(1).with_height_scale(25.0).with_sea_level(-500.0);
    let land = rolling.with_extent(Extent::wrapping(8192)).build().expect("they are valid");
    moving_a_road(report, &land);
    among_features(report, &land);
}

/// Lays a 5 km road through 51 points, and moves one of them 30 m aside. Each point takes a turn.
fn moving_a_road(report: &mut BenchReport, land: &Terrain) {
    let point = |index: u32| DVec2::new(f64::from(index) * 98.0, f64::from(index % 2) * 20.0);
    let (mut lay_times, mut ratios) = (Vec::new(), Vec::new());
    for moved in 0..=50 {
        let mut points: Vec<DVec2> = (0..=50).map(point).collect();
        let mut terrain = land.clone();
        let (lay, id) = timed(|| terrain.add_feature(Road::through(points.clone())).unwrap());
        points[moved].y += 30.0;
        let (change, ()) = timed(|| terrain.set_feature(id, Road::through(points)).unwrap());
        lay_times.push(lay);
        ratios.push(change / lay);
    }
    report.add("road_lay_ms", percentile(lay_times, 50) * 1e3, "5 km on rolling land");
    report.add("road_move_over_lay_p50", percentile(ratios.clone(), 50), "at most 0.2");
    report.add("road_move_over_lay_p90", percentile(ratios, 90), "");
}

/// Times queries among 1,000 features on a square kilometre, against the same ground with one.
fn among_features(report: &mut BenchReport, land: &Terrain) {
    let add = |terrain: &mut Terrain, index: u32| {
        let place = DVec2::new(f64::from(index % 32), f64::from(index / 32)) * 31.0;
        let floor = place.extend(land.height_at(place.as_vec2()).unwrap().into()).xzy();
        let added = match index % 4 {
            0 | 1 => terrain.add_feature(Plot::new(floor, Vec2::splat(10.0))),
            2 => terrain.add_feature(Road::new([place - DVec2::Y * 8.0, place + DVec2::Y * 8.0])),
            _ => terrain.add_feature(Plant::new("trees", place)),
        };
        added.unwrap();
    };
    let (mut one, mut many) = (land.clone(), land.clone());
    add(&mut one, 0);
    (0..1000).for_each(|index| add(&mut many, index));
    let trees = |terrain: &Terrain, point| black_box(terrain.scatter_near(point, 10.0)).is_ok();
    let times = time_interleaved(
        31,
        [
            &mut asking(200.0, |point| one.height_at(point)),
            &mut asking(200.0, |point| many.height_at(point)),
            &mut asking(200.0, |point| one.ground_at(point)),
            &mut asking(200.0, |point| many.ground_at(point)),
            &mut asking(200.0, |point| one.water_at(point)),
            &mut asking(200.0, |point| many.water_at(point)),
            &mut asking(200.0, |point| trees(&one, point)),
            &mut asking(200.0, |point| trees(&many, point)),
        ],
    );
    let queries = ["height_at", "ground_at", "water_at", "scatter_near"];
    for (query, [one, many]) in queries.into_iter().zip(times.as_chunks().0) {
        report.add(format!("{query}_1000_features_over_1"), many / one, "about 1");
    }
}
