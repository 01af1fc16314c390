//! Axis-aligned rectangles of lattice points.

use bevy::math::{DVec2, I64Vec2, IVec2};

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
    // Nested `flat_map`s would instantiate many generic functions for every caller.
    std::iter::successors(first.cmple(last).all().then_some(first), move |point| {
        match point.x < last.x {
            true => Some(point + I64Vec2::X),
            false => (point.y < last.y).then_some(first.with_y(point.y + 1)),
        }
    })
}

/// Like [`between`], for the 32-bit points of a small grid.
pub(crate) fn points_between(first: IVec2, last: IVec2) -> impl Iterator<Item = IVec2> {
    between([first.into(), last.into()]).map(|point| point.as_ivec2())
}

/// The minimum and maximum corners of some positions.
pub(crate) fn bounding_box(positions: impl Iterator<Item = DVec2>) -> [DVec2; 2] {
    let empty = [DVec2::INFINITY, DVec2::NEG_INFINITY];
    positions.fold(empty, |[min, max], position| [min.min(position), max.max(position)])
}

/// The smallest rectangle that contains both rectangles.
pub(crate) fn union(a: LatticeRect, b: LatticeRect) -> LatticeRect {
    [a[0].min(b[0]), a[1].max(b[1])]
}
