//! Chooses where a road bridges a valley or tunnels through a hill.
//!
//! A morphological closing of the ground's profile finds the valleys that are narrower than the
//! greatest span, and an opening finds the hills. The road aims straight across those that its grade
//! cannot follow.

use std::ops::Range;

use super::{Footing, RoadStation, RoadStyle, profile::heights_towards};

/// The height of fill, in metres, at which an embankment ends and a bridge starts.
const ABUTMENT: f64 = 2.5;

/// One kind of span that a style allows.
struct SpanRule {
    footing: Footing,
    /// 1 if the road is above the ground, and -1 if it is below.
    side: f64,
    /// A span is built only where the road is somewhere this many metres from the ground.
    least_depth: f64,
    /// The metres between the road and the ground at which a span starts.
    end_depth: f64,
    /// The most stations in one span.
    longest: usize,
}

fn rules(style: &RoadStyle, step: f64, cell: f64) -> impl Iterator<Item = SpanRule> {
    let rule = move |footing, side, depth: Option<f32>, end_depth: f64, longest: f32| {
        // A span also covers the segment at each of its ends.
        let longest = ((f64::from(longest) / step) as usize).saturating_sub(1);
        let least_depth = f64::from(depth?).max(end_depth);
        Some(SpanRule { footing, side, least_depth, end_depth, longest })
    };
    let portal = style.portal_depth(cell);
    let bridge = rule(Footing::Bridge, 1.0, style.bridge_above, ABUTMENT, style.max_span);
    bridge.into_iter().chain(rule(
        Footing::Tunnel,
        -1.0,
        style.tunnel_below,
        portal,
        style.max_tunnel,
    ))
}

/// The runs of consecutive indices below `count` that pass a test.
pub(crate) fn runs(count: usize, test: impl Fn(usize) -> bool) -> Vec<Range<usize>> {
    let mut runs: Vec<Range<usize>> = Vec::new();
    for at in (0..count).filter(|&at| test(at)) {
        match runs.last_mut() {
            Some(run) if run.end == at => run.end += 1,
            _ => runs.push(at..at + 1),
        }
    }
    runs
}

/// The road's height at each station, in metres. `step` is the metres between stations, and `cell`
/// the longer side of a cell.
pub(crate) fn heights_along(
    stations: &[RoadStation],
    style: &RoadStyle,
    [step, cell]: [f64; 2],
) -> Vec<f64> {
    let mut wanted: Vec<f64> = stations.iter().map(RoadStation::surface).collect();
    let mut heights = heights_towards(wanted.clone(), stations, style);
    for SpanRule { side, least_depth, longest, .. } in rules(style, step, cell) {
        let ground: Vec<f64> = wanted.iter().map(|height| side * height).collect();
        let closed = closing(&ground, longest / 2);
        let is_hard = |at: usize| side * heights[at] - ground[at] > least_depth / 3.0;
        let is_deep = |at: usize| closed[at] - ground[at] > least_depth;
        for run in runs(ground.len(), |at| closed[at] > ground[at]) {
            if run.clone().any(is_hard) && run.clone().any(is_deep) {
                run.for_each(|at| wanted[at] = side * closed[at]);
            }
        }
        heights = heights_towards(wanted.clone(), stations, style);
    }
    heights
}

/// Fills each dip that is narrower than `2 × radius + 1` values, to the level of its lower rim.
fn closing(values: &[f64], radius: usize) -> Vec<f64> {
    // Beyond its ends the profile is bottomless, so that no span hangs from an end of the road.
    let padding = vec![f64::NEG_INFINITY; 2 * radius];
    let slide = |values: &[f64], pick: fn(f64, f64) -> f64| -> Vec<f64> {
        let fold = |window: &[f64]| window.iter().copied().fold(window[0], pick);
        values.windows(2 * radius + 1).map(fold).collect()
    };
    slide(&slide(&[&padding, values, &padding].concat(), f64::max), f64::min)
}

/// What carries the road at each station, given its `heights`. A span that would be too long keeps
/// its deepest part.
pub(crate) fn footings(
    stations: &[RoadStation],
    heights: &[f64],
    style: &RoadStyle,
    [step, cell]: [f64; 2],
) -> Vec<Footing> {
    let mut footings = vec![Footing::Ground; stations.len()];
    for SpanRule { footing, side, least_depth, end_depth, longest } in rules(style, step, cell) {
        let depth = |at: usize| side * (heights[at] - stations[at].ground);
        for mut run in runs(stations.len(), |at| depth(at) > end_depth) {
            while run.len() > longest {
                match depth(run.start) < depth(run.end - 1) {
                    true => run.start += 1,
                    false => run.end -= 1,
                }
            }
            if run.clone().any(|at| depth(at) > least_depth) {
                footings[run].fill(footing);
            }
        }
    }
    footings
}
