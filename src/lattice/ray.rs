//! Ray casting against a heightfield, by 2D grid traversal (DDA).
//!
//! A hit is where the ray's height above the ground changes sign. Unlike separate ray-triangle
//! tests, this is watertight along shared edges.

use std::ops::Range;

use bevy::math::{DVec2, DVec3, Dir3, I64Vec2, Vec3Swizzles};

use super::{HeightRange, SampleWindow, TrianglePoint};

/// The height tolerance for a hit, in metres, so that rounding lets no ray slip between triangles.
const EPSILON: f64 = 1e-7;

/// A ray in lattice space: X and Z are in finest cells, and heights in metres. Distances along the
/// ray are multiples of the direction vector's length.
#[derive(Clone, Copy)]
pub(crate) struct LatticeRay {
    start: DVec2,
    /// The horizontal direction: cells travelled along X and Z for each unit of distance.
    pub pace: DVec2,
    height: f64,
    /// The vertical direction: metres risen for each unit of distance.
    climb: f64,
    cell_size: DVec2,
}

impl LatticeRay {
    /// Converts a ray to lattice space. `start` is in metres from the lattice's origin.
    pub fn new(start: DVec3, direction: DVec3, cell_size: DVec2) -> Self {
        Self {
            start: start.xz() / cell_size,
            pace: direction.xz() / cell_size,
            height: start.y,
            climb: direction.y,
            cell_size,
        }
    }

    /// Clips the ray to a terrain bounding box (the slab test), and returns the interval of
    /// distances inside. `first` and `last` are the box's horizontal corners, in cells.
    pub fn within(
        &self,
        [first, last]: [DVec2; 2],
        heights: HeightRange,
        max_distance: f64,
    ) -> Option<Range<f64>> {
        let mut span = 0.0..max_distance;
        for (start, pace, low, high) in [
            (self.start.x, self.pace.x, first.x, last.x),
            (self.start.y, self.pace.y, first.y, last.y),
            (self.height, self.climb, f64::from(heights.min) - 1.0, f64::from(heights.max) + 1.0),
        ] {
            if pace != 0.0 {
                let (a, b) = ((low - start) / pace, (high - start) / pace);
                span = span.start.max(a.min(b))..span.end.min(a.max(b));
            } else if !(low..=high).contains(&start) {
                return None;
            }
        }
        (span.start <= span.end).then_some(span)
    }

    /// Whether the ray's height over an interval of distances overlaps the range `heights`.
    pub fn comes_within(&self, span: &Range<f64>, heights: HeightRange) -> bool {
        let (a, b) = (self.height_at(span.start), self.height_at(span.end));
        a.min(b) <= f64::from(heights.max) + EPSILON && a.max(b) >= f64::from(heights.min) - EPSILON
    }

    /// Finds the first hit within `span` on a full-resolution window of `heights`, and returns its
    /// distance and upward normal. `holes` flags the cells to skip, indexed like `heights`, and may
    /// be empty.
    pub fn cross_cells(
        &self,
        span: Range<f64>,
        window: SampleWindow,
        heights: &[f32],
        holes: &[bool],
    ) -> Option<(f64, Dir3)> {
        self.squares(span, 0, window.rect()).find_map(|(cell, span)| {
            // Rounding can take the traversal just outside the window.
            let cell = cell.clamp(window.origin, window.last() - 1);
            let first = cell - window.origin;
            let index = first.y as usize * window.width() + first.x as usize;
            if holes.get(index) == Some(&true) {
                return None;
            }
            let part = |distance: f64| self.start + self.pace * distance - cell.as_dvec2();
            let spot = |distance: f64| TrianglePoint::new(index, window.width(), part(distance));
            let clearance = |d: f64| self.height_at(d) - spot(d).interpolate(heights);

            // Split the span at the cell's diagonal, so that each part lies over one flat triangle.
            let to_diagonal = (1.0 - part(span.start).element_sum()) / self.pace.element_sum();
            let diagonal = (span.start + to_diagonal).max(span.start).min(span.end);
            [(span.start, diagonal), (diagonal, span.end)].into_iter().find_map(|(from, to)| {
                let (a, b) = (clearance(from), clearance(to));
                if a.min(b) > EPSILON || a.max(b) < -EPSILON {
                    return None;
                }
                let share = if a == b { 0.0 } else { (a / (a - b)).clamp(0.0, 1.0) };
                let middle = spot(from.midpoint(to));
                let normal = middle.normal(middle.gather(heights), self.cell_size);
                Some((from + (to - from) * share, normal))
            })
        })
    }

    fn height_at(&self, distance: f64) -> f64 {
        self.height + self.climb * distance
    }

    /// Traverses a grid of squares that are `2^bits` cells wide (DDA). Yields each square that the
    /// ray crosses within `span`, in order, with the interval of distances inside that square.
    pub fn squares(
        &self,
        span: Range<f64>,
        bits: u8,
        [low, high]: [I64Vec2; 2],
    ) -> impl Iterator<Item = (I64Vec2, Range<f64>)> {
        let first = (self.start + self.pace * span.start).floor().as_i64vec2() >> bits;
        let mut next = Some((first.clamp(low >> bits, (high - 1) >> bits), span.start));
        std::iter::from_fn(move || {
            let (square, entry) = next?;
            let exits = [0, 1].map(|axis| match self.pace[axis] {
                0.0 => f64::INFINITY,
                pace => {
                    let side = (square[axis] + i64::from(pace > 0.0)) << bits;
                    (side as f64 - self.start[axis]) / pace
                }
            });
            let axis = usize::from(exits[1] < exits[0]);
            let exit = exits[axis].max(entry).min(span.end);
            let mut beyond = square;
            beyond[axis] += self.pace[axis].signum() as i64;
            next = (exit < span.end).then_some((beyond, exit));
            Some((square, entry..exit))
        })
    }
}
