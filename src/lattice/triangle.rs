//! How a grid cell is split into two triangles, and barycentric interpolation on them. Meshes,
//! queries, rays and colliders all split along the diagonal from (x0, z1) to (x1, z0), because
//! Parry's heightfields do.

use std::hint::select_unpredictable;

use bevy::math::{DVec2, DVec3, Dir3, UVec2};

/// One of the two triangles of a grid cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum CellTriangle {
    /// The triangle that touches (x0, z0).
    Near,
    /// The triangle that touches (x1, z1).
    Far,
}

impl CellTriangle {
    /// The triangle that contains a point, whose coordinates run from 0 to 1 across the cell.
    pub fn at(part: DVec2) -> Self {
        if part.x + part.y <= 1.0 { Self::Near } else { Self::Far }
    }

    /// The triangle's corners, anticlockwise from above, as index offsets from the cell's (x0, z0)
    /// sample in a row-major grid that is `width` samples wide.
    pub const fn corners(self, width: usize) -> [usize; 3] {
        match self {
            Self::Near => [0, width, 1],
            Self::Far => [width + 1, 1, width],
        }
    }

    /// The barycentric weights of the three [`corners`](Self::corners) at a point in the cell.
    pub fn weights(self, part: DVec2) -> [f64; 3] {
        let part = if self == Self::Near { part } else { 1.0 - part };
        [1.0 - part.x - part.y, part.y, part.x]
    }
}

/// A point on a triangle of a height grid, in barycentric coordinates.
#[derive(Clone, Copy, Debug)]
pub(crate) struct TrianglePoint {
    half: CellTriangle,
    /// The indices of the triangle's corners in the grid's row-major samples.
    pub corners: [usize; 3],
    pub weights: [f64; 3],
}

impl TrianglePoint {
    /// Locates the point at `part` (0 to 1 on each axis) of the cell whose (x0, z0) sample is at
    /// `index`, in a grid that is `width` samples wide.
    #[inline]
    pub fn new(index: usize, width: usize, part: DVec2) -> Self {
        // Scattered queries hit either half at random, so a branch would often be mispredicted.
        let half = CellTriangle::at(part);
        let is_near = half == CellTriangle::Near;
        let [near, far] = [CellTriangle::Near, CellTriangle::Far].map(|it| it.corners(width));
        let corners = [0, 1, 2].map(|at| index + select_unpredictable(is_near, near[at], far[at]));
        let pick = |it: f64| {
            f64::from_bits(select_unpredictable(is_near, it.to_bits(), (1.0 - it).to_bits()))
        };
        Self { half, corners, weights: CellTriangle::Near.weights(part.map(pick)) }
    }

    /// The samples at the triangle's corners.
    #[inline]
    pub fn gather<T: Copy>(&self, samples: &[T]) -> [T; 3] {
        let [a, b, c] = self.corners;
        [samples[a], samples[b], samples[c]]
    }

    /// Interpolates between the values at the triangle's corners.
    #[inline]
    pub fn blend(&self, corners: [f32; 3]) -> f64 {
        (0..3).map(|i| f64::from(corners[i]) * self.weights[i]).sum()
    }

    #[inline]
    pub fn interpolate(&self, samples: &[f32]) -> f64 {
        self.blend(self.gather(samples))
    }

    /// The triangle's slope (rise per metre) along X and Z, given its corner heights and the cell
    /// size in metres.
    pub fn gradient(&self, corners: [f32; 3], cell: DVec2) -> DVec2 {
        let [corner, along_z, along_x] = corners.map(f64::from);
        let rise = DVec2::new(along_x - corner, along_z - corner) / cell;
        if self.half == CellTriangle::Near { rise } else { -rise }
    }

    /// The triangle's upward face normal, given its corner heights and the cell size in metres.
    pub fn normal(&self, corners: [f32; 3], cell: DVec2) -> Dir3 {
        let rise = self.gradient(corners, cell);
        Dir3::new(DVec3::new(-rise.x, 1.0, -rise.y).as_vec3()).unwrap_or(Dir3::Y)
    }
}

/// The samples on the perimeter of a rectangle, anticlockwise from above, starting at `first`.
pub(crate) fn outline([first, last]: [UVec2; 2]) -> impl Iterator<Item = UVec2> {
    let west = (first.y..last.y).map(move |z| first.with_y(z));
    let south = (first.x..last.x).map(move |x| last.with_x(x));
    let east = (first.y + 1..=last.y).rev().map(move |z| last.with_y(z));
    let north = (first.x + 1..=last.x).rev().map(move |x| first.with_x(x));
    west.chain(south).chain(east).chain(north)
}

/// Triangulates a rectangle, given the vertices on its [`outline`]. Four corners give two
/// triangles. More vertices give a fan around `middle`, which avoids T-junctions with smaller
/// neighbours.
pub(crate) fn fill_ring<V: Copy>(
    ring: &[V],
    middle: impl FnOnce() -> Option<V>,
    triangles: &mut Vec<[V; 3]>,
) {
    if let [a, b, c, d] = *ring {
        triangles.extend([[a, b, d], [c, d, b]]);
    } else if let Some(middle) = middle() {
        let next = ring.iter().cycle().skip(1);
        triangles.extend(ring.iter().zip(next).map(|(&a, &b)| [middle, a, b]));
    }
}
