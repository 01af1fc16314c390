//! Where in its land an endless world starts.

use bevy::math::{FloatOrd, I64Vec2};

use super::{Source, WATERSHED_LEVELS, between};
use crate::lattice::HeightRange;

/// Cells of the eroded lattice along the side of the land that is there from the start.
pub(super) const SIDE: i64 = 416;
/// Cells of the watersheds along the side of the land that it is chosen from.
const SEARCHED: i64 = 160;
/// The share of it that is best under the sea, and how much a miss counts against the height of its summit.
const SEA: (f32, f32) = (0.15, 3.0);
/// Its summit counts up to this share of the world's.
const SUMMIT: f32 = 0.85;

/// The finest sample of the source's land from which on there are a coast and mountains, and that is itself dry.
/// Left to chance, a game would often start in an ocean or on a plain.
pub(super) fn shift(source: &Source) -> I64Vec2 {
    let lattice = source.lattice([I64Vec2::ZERO, I64Vec2::splat(SEARCHED)], WATERSHED_LEVELS);
    let (heights, side) = (source.level(lattice).given, SIDE >> WATERSHED_LEVELS);
    let height = |point: I64Vec2| heights[lattice.grid.index(point.as_ivec2())];
    let score = |&corner: &I64Vec2| {
        let home: Vec<f32> = between([corner, corner + side]).map(height).collect();
        let sea = home.iter().filter(|&&height| height < 0.0).count() as f32 / home.len() as f32;
        let summit = (HeightRange::of(&home).max / source.relief.max.max(1.0)).min(SUMMIT);
        let is_dry = between([corner - 1, corner + 1]).all(|point| height(point) > 0.0);
        (is_dry, FloatOrd(summit - SEA.1 * (sea - SEA.0).abs()))
    };
    let corners =
        between([I64Vec2::ONE, I64Vec2::splat((SEARCHED - side) / 2)]).map(|point| point * 2);
    corners.max_by_key(score).unwrap_or_default() << lattice.levels
}
