//! Lets a route search see the roads and plots that are already there, and snaps a found route on to
//! the roads that it runs along, so that the two share one surface.

use bevy::math::{DVec2, Vec3Swizzles};

use crate::{
    land::{
        edit::falloff,
        feature::{Feature, LaidFeature},
        road::{RoadCostGrid, RoadStyle, runs},
    },
    lattice::SampleWindow,
    terrain::Terrain,
};

/// The cosine of the angle within which a route counts as running along a road.
const ALONG: f64 = 0.75;
/// The length over which a route merges into a road, as a multiple of the distance that it may snap.
const MERGE_LENGTH: f64 = 2.5;

/// Makes the roads in a cost grid's window cheap, and its plots and protected ground impassable.
/// A plot at one of the route's `ends` stays open.
pub(super) fn add_features(
    terrain: &Terrain,
    window: SampleWindow,
    ends: [DVec2; 2],
    style: &RoadStyle,
    costs: &mut RoadCostGrid,
) {
    let (store, grid) = (&terrain.edits().features, terrain.patch_grid());
    let (corner, spacing) =
        (terrain.metres(window.origin), grid.cell_size.max_element() * window.step() as f64);
    // A route may stray half a grid square from the points that the search has tested.
    let clearance =
        f64::from(style.width) / 2.0 + 2.0 * grid.cell_size.max_element() + spacing / 2.0;
    for position in
        window.points().take_while(|_| !store.stacks.is_empty()).map(|at| terrain.metres(at))
    {
        let local = (position - corner).as_vec2();
        for (id, point) in store.stacks.near(position, grid) {
            let Some(laid) = store.get(id) else { continue };
            match &laid.feature {
                Feature::Road(road) if road.style.max_grade <= style.max_grade => {
                    let reach = spacing.max(f64::from(road.style.width));
                    if let Some(near) = laid.line.nearest(&[point], reach, |_| true)[0] {
                        costs.set_road(local, near.height as f32, near.distance < 0.75 * spacing);
                    }
                }
                Feature::Plot(_) | Feature::ProtectedArea(_) => {
                    let [from, to] = ends.map(|end| end + point - position);
                    let distances = laid.distances(&[point, from, to], clearance, grid.cell_size);
                    let is_end = distances[1].min(distances[2]) < clearance;
                    if distances[0] < clearance && (!is_end || laid.feature.is_protection()) {
                        costs.block(local);
                    }
                }
                _ => {}
            }
        }
    }
}

/// Moves the evenly spaced points of a route on to the centre line of any road that the route runs
/// along within `reach` metres. Its ends stay.
pub(super) fn snap(terrain: &Terrain, line: &mut [DVec2], reach: f64) {
    let (store, grid, last) = (&terrain.edits().features, terrain.patch_grid(), line.len() - 1);
    let shift = |at: usize| {
        let heading = (line[(at + 1).min(last)] - line[at.saturating_sub(1)]).normalize_or_zero();
        let shifts = store.stacks.near(line[at], grid).filter_map(|(id, point)| {
            let is_road = |laid: &&LaidFeature| matches!(laid.feature, Feature::Road(_));
            let near = store.get(id).map(|laid| &**laid).filter(is_road)?.line.nearest(
                &[point],
                reach,
                |_| true,
            )[0]?;
            (near.way.xz().normalize_or_zero().dot(heading).abs() > ALONG)
                .then_some((id, near.foot - point))
        });
        // Where roads already share the way, the oldest has the true line.
        shifts
            .min_by_key(|(id, shift)| ((shift.length() / 2.0) as u32, *id))
            .map(|(_, shift)| shift)
    };
    let shifts: Vec<_> = (0..=last).map(shift).collect();
    let step = line[0].distance(line[1]);
    for run in runs(line.len(), |at| shifts[at].is_some()) {
        for at in run.clone() {
            let from_end = (at - run.start).min(run.end - 1 - at) as f64 * step;
            line[at] +=
                shifts[at].unwrap_or_default() * (1.0 - falloff(from_end, MERGE_LENGTH * reach));
        }
    }
}
