//! Chooses the starting area of an endless world, so that the origin has interesting terrain.

use bevy::math::{FloatOrd, I64Vec2};

use super::{EndlessWorldSpec, WATERSHED_LEVELS, between};
use crate::lattice::HeightRange;

/// The width of the starting area, which is eroded when the world is built, in erosion cells.
pub(super) const SIDE: i64 = 416;
/// The width of the square that is searched for a starting area, in watershed cells.
const SEARCHED: i64 = 160;
/// The ideal fraction of sea in the starting area (`.0`), and the weight of a deviation from that
/// fraction in the area's score (`.1`).
const SEA: (f32, f32) = (0.15, 3.0);
/// A starting area scores higher with a higher summit, up to this fraction of the world's summit
/// height.
const SUMMIT: f32 = 0.85;

/// Chooses the point of the raw terrain, in finest samples, that becomes the world's origin: dry
/// land at the corner of an area with both a coast and mountains. Left to chance, a game would
/// often start in an ocean or on a plain.
pub(super) fn shift(inputs: &EndlessWorldSpec) -> I64Vec2 {
    let lattice = inputs.lattice([I64Vec2::ZERO, I64Vec2::splat(SEARCHED)], WATERSHED_LEVELS);
    let (heights, side) = (inputs.level(lattice).uneroded, SIDE >> WATERSHED_LEVELS);
    let height = |point: I64Vec2| heights[lattice.grid.index(point.as_ivec2())];
    let score = |&corner: &I64Vec2| {
        let area: Vec<f32> = between([corner, corner + side]).map(height).collect();
        let sea = area.iter().filter(|&&height| height < 0.0).count() as f32 / area.len() as f32;
        let summit = (HeightRange::of(&area).max / inputs.relief.max.max(1.0)).min(SUMMIT);
        let is_dry = between([corner - 1, corner + 1]).all(|point| height(point) > 0.0);
        (is_dry, FloatOrd(summit - SEA.1 * (sea - SEA.0).abs()))
    };
    let corners =
        between([I64Vec2::ONE, I64Vec2::splat((SEARCHED - side) / 2)]).map(|point| point * 2);
    corners.max_by_key(score).unwrap_or_default() << lattice.levels
}
