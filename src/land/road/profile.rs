//! A road's vertical profile: heights along the road that follow the ground within a maximum grade.
//!
//! A profile keeps the grade if its heights differ by at most a set rise across each linked pair of
//! stations (points on the centre line). The mean, the minimum and the maximum of two such profiles
//! keep the grade too, and every step here is one of those three operations.

use std::iter::zip;

use bevy::{
    math::{DVec2, I64Vec2},
    platform::collections::HashMap,
};

use super::{RoadStyle, line::smoothed};
use crate::lattice::between;

/// The least height of a road above water, in metres.
pub(crate) const FREEBOARD: f32 = 0.5;
/// The fraction of the style's maximum grade that the profile uses. The ground's triangles add a
/// little to the grade in bends.
const GRADE_USED: f64 = 0.96;
/// The rounds of height smoothing for each metre of a road's width, so that a path follows bumps
/// that a highway does not.
const SMOOTHING: f32 = 8.0;
/// The final rounds of height smoothing, which round off a road's crests and dips.
const ROUNDING: usize = 16;
/// The most stations that each square of the spatial hash keeps, when looking for places where a
/// road crosses itself.
const MAX_PER_SQUARE: usize = 64;

/// The ground and the water at one point of a road's centre line.
#[derive(Clone, Copy, Debug)]
pub(crate) struct RoadStation {
    pub position: DVec2,
    pub ground: f64,
    /// The least height that keeps the road out of the water at this point, in metres.
    pub floor: f64,
    /// The height that the road must have here, in metres, as at a junction.
    pub pin: Option<f64>,
}

impl RoadStation {
    /// The road's ideal height at this point: on the ground, or just high enough to clear the
    /// water, unless it is pinned.
    pub fn surface(&self) -> f64 {
        self.pin.unwrap_or(self.ground.max(self.floor))
    }
}

/// The road's height at each of the evenly spaced `stations`, in metres, as near to `wanted` as the
/// grade allows.
///
/// The road passes through its pins, and then starts and ends on the ground, as far as the grade
/// allows. It has one height where it crosses itself.
pub(super) fn heights_towards(
    wanted: Vec<f64>,
    stations: &[RoadStation],
    style: &RoadStyle,
) -> Vec<f64> {
    let links = StationRiseLimits::new(stations, style);
    let pins = |elsewhere| stations.iter().map(|it| it.pin.unwrap_or(elsewhere)).collect();
    let under_pins = links.lower_envelope(pins(f64::INFINITY));
    let over_pins = links.upper_envelope(pins(f64::NEG_INFINITY));
    let pinned = |at: usize, height: f64| height.max(over_pins[at]).min(under_pins[at]);
    let only_ends = |elsewhere: f64| {
        let (mut heights, last) = (vec![elsewhere; wanted.len()], wanted.len() - 1);
        (heights[0], heights[last]) = (wanted[0], wanted[last]);
        heights
    };
    // The road can be no higher and no lower than the grade allows from its two ends.
    let highest = links.lower_envelope(only_ends(f64::INFINITY));
    let lowest = links.upper_envelope(only_ends(f64::NEG_INFINITY));
    let floors = links.upper_envelope(stations.iter().map(|station| station.floor).collect());

    let rounds = (SMOOTHING * style.width.min(16.0)) as usize;
    let mut heights = links.nearest(smoothed(wanted, rounds));
    for ((height, (a, b)), floor) in heights.iter_mut().zip(zip(highest, lowest)).zip(&floors) {
        *height = height.clamp(a.min(b), a.max(b)).max(*floor);
    }
    let heights = heights.into_iter().enumerate().map(|(at, height)| pinned(at, height)).collect();
    let rounded = links.nearest(smoothed(heights, ROUNDING));
    (0..rounded.len()).map(|at| pinned(at, rounded[at].max(floors[at]))).collect()
}

/// Pairs of a road's stations, each with the most metres by which the two heights may differ.
struct StationRiseLimits(Vec<([usize; 2], f64)>);

impl StationRiseLimits {
    /// Links each station to the previous station, and to the nearest station of any earlier
    /// stretch that the road overlaps there.
    fn new(stations: &[RoadStation], style: &RoadStyle) -> Self {
        let apart = |a: usize, b: usize| stations[a].position.distance(stations[b].position);
        let step = (1..stations.len()).map(|at| apart(at - 1, at)).fold(0.001, f64::max);
        let reach = f64::from(style.width).max(step);
        let gap = (2.0 * reach / step) as usize + 1;
        let square = |at: usize| (stations[at].position / reach).floor().as_i64vec2();
        let (mut links, mut squares) = (Vec::new(), HashMap::<I64Vec2, Vec<usize>>::new());
        for at in 1..stations.len() {
            if let Some(earlier) = at.checked_sub(gap) {
                let crowd = squares.entry(square(earlier)).or_default();
                crowd.extend((crowd.len() < MAX_PER_SQUARE).then_some(earlier));
            }
            let around = between([square(at) - 1, square(at) + 1]);
            let near = around.filter_map(|square| squares.get(&square)).flatten().copied();
            let nearest = near.min_by(|&a, &b| apart(a, at).total_cmp(&apart(b, at)));
            let crossing = nearest.filter(|&other| apart(other, at) < reach);
            for other in crossing.into_iter().chain([at - 1]) {
                let most = f64::from(style.max_grade) * apart(other, at);
                // Along another road, this one may use all of its grade.
                let pinned = stations[other].pin.zip(stations[at].pin).map(|(a, b)| (a - b).abs());
                links.push(([other, at], pinned.unwrap_or(0.0).clamp(GRADE_USED * most, most)));
            }
        }
        Self(links)
    }

    /// The highest profile that keeps the grade and is nowhere above `heights` (the lower
    /// envelope).
    fn lower_envelope(&self, mut heights: Vec<f64>) -> Vec<f64> {
        loop {
            let mut has_changed = false;
            for &([a, b], rise) in self.0.iter().chain(self.0.iter().rev()) {
                for (from, to) in [(a, b), (b, a)] {
                    if heights[from] + rise < heights[to] {
                        (heights[to], has_changed) = (heights[from] + rise, true);
                    }
                }
            }
            if !has_changed {
                return heights;
            }
        }
    }

    /// The lowest profile that keeps the grade and is nowhere below `heights` (the upper envelope).
    fn upper_envelope(&self, heights: Vec<f64>) -> Vec<f64> {
        let mirrored = |heights: Vec<f64>| heights.into_iter().map(|height| -height).collect();
        mirrored(self.lower_envelope(mirrored(heights)))
    }

    /// The profile that keeps the grade with the least maximum difference from `heights`: the mean
    /// of the two envelopes, which cuts as deep as it fills.
    fn nearest(&self, heights: Vec<f64>) -> Vec<f64> {
        let pairs = zip(self.lower_envelope(heights.clone()), self.upper_envelope(heights));
        pairs.map(|(low, high)| 0.5 * (low + high)).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn heights(ground: impl Fn(f64) -> f64, floor: impl Fn(f64) -> f64) -> Vec<f64> {
        let station = |x: f64| RoadStation {
            position: DVec2::X * x,
            ground: ground(x),
            floor: floor(x),
            pin: None,
        };
        let stations: Vec<_> = (0..=500).map(|at| station(2.0 * f64::from(at))).collect();
        heights_towards(
            stations.iter().map(RoadStation::surface).collect(),
            &stations,
            &RoadStyle::default(),
        )
    }

    #[test]
    fn an_even_slope_within_the_grade_is_followed_exactly() {
        let heights = heights(|x| 0.1 * x, |_| -10.0);
        assert!((0..).zip(heights).all(|(at, height)| (height - 0.2 * f64::from(at)).abs() < 1e-9));
    }

    #[test]
    fn a_step_is_climbed_at_the_grade_with_as_much_cut_as_filled() {
        let heights = heights(|x| if x < 500.0 { 0.0 } else { 30.0 }, |_| -10.0);
        assert!(heights.array_windows().all(|[a, b]| (0.0..=0.24).contains(&(b - a + 1e-9))));
        assert_eq!([heights[0], heights[500]], [0.0, 30.0]);
        assert!((heights[250] - 15.0).abs() < 0.5);
    }

    #[test]
    fn the_road_rises_to_clear_water() {
        let heights = heights(|_| 0.0, |x| if x == 500.0 { 3.0 } else { -10.0 });
        assert_eq!([heights[0], heights[250]], [0.0, 3.0]);
        assert!(heights.array_windows().all(|[a, b]| (b - a).abs() <= 0.24));
    }
}
