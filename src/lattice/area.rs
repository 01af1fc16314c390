//! Rectangles of the lattice, by their corners.

use bevy::math::I64Vec2;

/// A rectangle of the lattice, from its first point to its last.
pub(crate) type Area = [I64Vec2; 2];

/// Whether two areas share a point, in any repeat if there is a period, which is a power of two.
pub(crate) fn overlap(a: Area, b: Area, period: Option<I64Vec2>) -> bool {
    let gap = a[1] - b[0];
    let gap = period.map_or(gap, |period| gap & (period - 1));
    gap.cmpge(I64Vec2::ZERO).all() && gap.cmple(a[1] - a[0] + b[1] - b[0]).all()
}

/// The points of an area, row by row.
pub(crate) fn between([first, last]: Area) -> impl Iterator<Item = I64Vec2> {
    (first.y..=last.y).flat_map(move |z| (first.x..=last.x).map(move |x| I64Vec2::new(x, z)))
}
