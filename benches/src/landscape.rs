//! Statistics that tell how much a heightmap resembles real land.

use std::{cmp::Reverse, collections::BinaryHeap};

use bevy::math::{DVec2, Vec2};

use crate::percentile;

/// Statistics of the land in a square heightmap, leaving out the sea and the outermost samples.
pub struct LandscapeStats {
    /// The percentage of the map that is land.
    pub land_percent: f64,
    /// The percentage of the land that is over half a metre under water once every depression is
    /// filled to its spill point. The sea and the map's border are outlets.
    pub depression_percent: f64,
    /// Samples per thousand that are lower than all eight neighbours.
    pub pits_per_1000: f64,
    /// The median and the 95th percentile of the slope in degrees, by central differences.
    pub slopes: [f64; 2],
    /// The percentage of the land whose slope is under 10°.
    pub gentle_percent: f64,
    /// How strongly slopes align with the grid's axes or diagonals, from 0 to 1. It is the length
    /// of the mean of e^(4iθ) or e^(8iθ), whichever is longer, where θ is the aspect of a slope
    /// over 5°.
    pub grid_bias: f64,
}

impl LandscapeStats {
    /// Measures heights that are `cell` metres apart.
    pub fn of(heights: &[f32], cell: f32, sea: f32) -> Self {
        let side = heights.len().isqrt();
        let is_inner = |at: usize| [at % side, at / side].iter().all(|i| (1..side - 1).contains(i));
        let is_land: Vec<bool> =
            (0..heights.len()).map(|at| is_inner(at) && heights[at] > sea).collect();
        let land = || (0..heights.len()).filter(|&at| is_land[at]);
        let count = land().count() as f64;
        let is_pit = |&at: &usize| neighbours(at, side).all(|next| heights[next] > heights[at]);

        let gradient = |at: usize| {
            let rise = |step: usize| heights[at + step] - heights[at - step];
            (Vec2::new(rise(1), rise(side)) / (2.0 * cell)).as_dvec2()
        };
        let degrees = |at: usize| gradient(at).length().atan().to_degrees();
        let facings: Vec<f64> =
            land().filter(|&at| degrees(at) > 5.0).map(|at| gradient(at).to_angle()).collect();
        let bias = |fold: f64| {
            let sum: DVec2 = facings.iter().map(|angle| DVec2::from_angle(fold * angle)).sum();
            sum.length() / facings.len() as f64
        };
        Self {
            land_percent: 100.0 * count / (side - 2).pow(2) as f64,
            depression_percent: 100.0 * drowned(heights, &is_land) as f64 / count,
            pits_per_1000: 1000.0 * land().filter(is_pit).count() as f64 / count,
            slopes: [50, 95].map(|percent| percentile(land().map(degrees).collect(), percent)),
            gentle_percent: 100.0 * land().filter(|&at| degrees(at) < 10.0).count() as f64 / count,
            grid_bias: bias(4.0).max(bias(8.0)),
        }
    }
}

fn neighbours(at: usize, side: usize) -> impl Iterator<Item = usize> {
    [1, side - 1, side, side + 1]
        .into_iter()
        .flat_map(move |step| [at.wrapping_sub(step), at + step])
}

/// Fills depressions by priority flood from the outlets, and counts the samples that end up over
/// half a metre under water.
fn drowned(heights: &[f32], is_land: &[bool]) -> usize {
    let millimetres = |at: usize| (heights[at] * 1000.0) as i32;
    let mut is_dry = is_land.to_vec();
    let outlets = (0..heights.len()).filter(|&at| !is_land[at]);
    let mut shore: BinaryHeap<_> = outlets.map(|at| Reverse((millimetres(at), at))).collect();
    let mut drowned = 0;
    while let Some(Reverse((level, at))) = shore.pop() {
        for next in neighbours(at, heights.len().isqrt()).filter(|&next| next < heights.len()) {
            if std::mem::take(&mut is_dry[next]) {
                drowned += usize::from(level > millimetres(next) + 500);
                shore.push(Reverse((level.max(millimetres(next)), next)));
            }
        }
    }
    drowned
}
