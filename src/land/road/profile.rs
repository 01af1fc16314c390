//! How high a road lies along its length.
//!
//! Heights keep the grade if they differ by at most a set rise along each link between two stations. The
//! mean, the lower and the higher of two such sets of heights keep it too, and every step here is one of those.

use bevy::{
    math::{DVec2, I64Vec2},
    platform::collections::HashMap,
};

use super::{RoadStyle, line::smoothed};
use crate::lattice::between;

/// Metres that a road keeps above water.
pub(crate) const FREEBOARD: f32 = 0.5;
/// The share of the greatest grade that is used. The ground's triangles add a little to it in bends.
const GRADE_USED: f64 = 0.96;
/// Rounds of smoothing for each metre of width, so that a path follows bumps that a highway does not.
const SMOOTHING: f32 = 8.0;
/// Rounds that take the corners off crests and dips.
const ROUNDING: usize = 16;
/// The most stations of one square that others can form a junction with.
const CROWD: usize = 64;

/// The land at one point of a road's middle.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Station {
    pub position: DVec2,
    pub ground: f64,
    /// The least height that keeps the road out of the water there.
    pub floor: f64,
}

impl Station {
    /// The height of a road that needed no earthworks there but to clear the water.
    pub fn surface(&self) -> f64 {
        self.ground.max(self.floor)
    }
}

/// The road's height at each of some evenly spaced stations.
///
/// It starts and ends on the ground if the grade allows, and is level with itself where it crosses itself.
pub(crate) fn heights_along(stations: &[Station], style: &RoadStyle) -> Vec<f64> {
    let links = Links::new(stations, style);
    let wanted: Vec<f64> = stations.iter().map(Station::surface).collect();
    let only_ends = |elsewhere: f64| {
        let (mut heights, last) = (vec![elsewhere; wanted.len()], wanted.len() - 1);
        (heights[0], heights[last]) = (wanted[0], wanted[last]);
        heights
    };
    let highest = links.under(only_ends(f64::INFINITY));
    let within_reach_of_ends = highest.into_iter().zip(links.over(only_ends(f64::NEG_INFINITY)));
    let floors = links.over(stations.iter().map(|station| station.floor).collect());

    let rounds = (SMOOTHING * style.width.min(16.0)) as usize;
    let mut heights = links.nearest(smoothed(wanted, rounds));
    for ((height, (a, b)), floor) in heights.iter_mut().zip(within_reach_of_ends).zip(&floors) {
        *height = height.clamp(a.min(b), a.max(b)).max(*floor);
    }
    let rounded = links.nearest(smoothed(heights, ROUNDING));
    rounded.into_iter().zip(floors).map(|(height, floor)| height.max(floor)).collect()
}

/// Pairs of stations, with the most by which their heights may differ.
struct Links(Vec<([usize; 2], f64)>);

impl Links {
    /// Links each station to the one before, and to the nearest that an earlier stretch of the road has under
    /// its surface.
    fn new(stations: &[Station], style: &RoadStyle) -> Self {
        let apart = |a: usize, b: usize| stations[a].position.distance(stations[b].position);
        let step = (1..stations.len()).map(|at| apart(at - 1, at)).fold(0.001, f64::max);
        let reach = f64::from(style.width).max(step);
        let gap = (2.0 * reach / step) as usize + 1;
        let square = |at: usize| (stations[at].position / reach).floor().as_i64vec2();
        let (mut links, mut squares) = (Vec::new(), HashMap::<I64Vec2, Vec<usize>>::new());
        for at in 1..stations.len() {
            if let Some(earlier) = at.checked_sub(gap) {
                let crowd = squares.entry(square(earlier)).or_default();
                crowd.extend((crowd.len() < CROWD).then_some(earlier));
            }
            let around = between([square(at) - 1, square(at) + 1]);
            let near = around.filter_map(|square| squares.get(&square)).flatten().copied();
            let nearest = near.min_by(|&a, &b| apart(a, at).total_cmp(&apart(b, at)));
            let crossing = nearest.filter(|&other| apart(other, at) < reach);
            for other in crossing.into_iter().chain([at - 1]) {
                let rise = GRADE_USED * f64::from(style.max_grade) * apart(other, at);
                links.push(([other, at], rise));
            }
        }
        Self(links)
    }

    /// The highest heights that keep the grade and are nowhere above the given ones.
    fn under(&self, mut heights: Vec<f64>) -> Vec<f64> {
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

    /// The lowest that are nowhere below them.
    fn over(&self, heights: Vec<f64>) -> Vec<f64> {
        let mirrored = |heights: Vec<f64>| heights.into_iter().map(|height| -height).collect();
        mirrored(self.under(mirrored(heights)))
    }

    /// Those whose largest difference from them is least, which cut as much as they fill.
    fn nearest(&self, heights: Vec<f64>) -> Vec<f64> {
        let pairs = self.under(heights.clone()).into_iter().zip(self.over(heights));
        pairs.map(|(low, high)| 0.5 * (low + high)).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn heights(ground: impl Fn(f64) -> f64, floor: impl Fn(f64) -> f64) -> Vec<f64> {
        let station =
            |x: f64| Station { position: DVec2::X * x, ground: ground(x), floor: floor(x) };
        let stations: Vec<_> = (0..=500).map(|at| station(2.0 * f64::from(at))).collect();
        heights_along(&stations, &RoadStyle::default())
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
