//! Axis-aligned rectangles of lattice points.

use bevy::math::I64Vec2;

/// A rectangle of lattice points, as its minimum and maximum corners, both included.
pub(crate) type LatticeRect = [I64Vec2; 2];

/// Whether two rectangles share a point. With a `period`, which must be a power of two, overlaps
/// between repeats of a wrapping world count too.
pub(crate) fn overlap(a: LatticeRect, b: LatticeRect, period: Option<I64Vec2>) -> bool {
    let gap = a[1] - b[0];
    let gap = period.map_or(gap, |period| gap & (period - 1));
    gap.cmpge(I64Vec2::ZERO).all() && gap.cmple(a[1] - a[0] + b[1] - b[0]).all()
}

/// Iterates over the points of a rectangle, row by row.
pub(crate) fn between([first, last]: LatticeRect) -> impl Iterator<Item = I64Vec2> {
    (first.y..=last.y).flat_map(move |z| (first.x..=last.x).map(move |x| I64Vec2::new(x, z)))
}
