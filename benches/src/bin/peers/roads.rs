//! Benchmarks road pathfinding, road building and triangulation.

use bevy::{math::DVec2, prelude::*};
use bevy_diamond_square::{Job, RoadStyle, Triangulation, prelude::*};
use bevy_diamond_square_benches::{BenchReport, percentile, timed};

const ROUTES: u32 = 40;
/// The straight-line distance between the ends of each road, in metres.
const DISTANCE: f32 = 5000.0;

/// Pairs of dry and gentle places, spread evenly over the world and over all directions.
fn ends(alpine: &Terrain) -> impl Iterator<Item = [DVec2; 2]> {
    let pairs = (0..).filter_map(|index: u32| {
        let spread = (DVec2::new(0.754_877_666, 0.569_840_291) * f64::from(index)).fract();
        let from = spread.as_vec2() * 32_768.0;
        let [from, to] =
            [from, from + DISTANCE * Vec2::from_angle(2.4 * index as f32)].map(|end| {
                alpine.find_nearest(end, 200.0, 20.0, |ground| {
                    ground.water_depth == 0.0 && ground.slope < 15.0
                })
            });
        Some([from?, to?].map(|end| end.position.xz().as_dvec2()))
    });
    pairs.take(ROUTES as usize)
}

pub fn measure(report: &mut BenchReport, alpine: &Terrain) {
    let (mut times, mut lengths) = (Vec::new(), Vec::new());
    for [from, to] in ends(alpine) {
        let mut terrain = alpine.clone();
        let (time, laid) =
            timed(|| terrain.lay_road(&terrain.find_road(from, to, RoadStyle::default())?));
        times.push(time);
        lengths.extend(laid.map(|laid| laid.length() / 1000.0));
    }
    report.add(
        "routes_found",
        lengths.len() as f64,
        format!("of {ROUTES}, with ends 5 km apart on alpine"),
    );
    report.add("route_km_p50", percentile(lengths, 50), "of those that were found");
    report.add(
        "route_s_p50",
        percentile(times.clone(), 50),
        "to find and lay one, or to fail; under 1",
    );
    report.add("route_s_p90", percentile(times.clone(), 90), "");
    report.add("route_s_max", percentile(times, 100), "");

    let (window, settings) = (SampleWindow::new(1025, 1025), Triangulation::within(1.0));
    let (time, mesh) = timed(|| alpine.triangulate(window, &settings, &Job::default()).unwrap());
    report.add("triangulate_ms", time * 1e3, "1,025² samples, to 1 m");
    report.add(
        "triangulate_share",
        mesh.triangles.len() as f64 / f64::from(2 << 20),
        "of the cells' triangles",
    );
}
