//! One storey of a navmesh: the ground, or the floor of one bridge or tunnel.

use bevy::math::IVec2;

use crate::lattice::points_between;

/// The most cells along a side of one polygon. A* estimates its costs badly across large polygons.
const MAX_POLYGON_CELLS: i32 = 8;

/// A rectangle of a window's cells, as its first and its last sample.
pub(super) type CellRect = [IVec2; 2];

/// The heights and the walkable cells of part of a window, in the window's own columns and rows.
pub(super) struct WalkableLayer {
    bounds: CellRect,
    /// The height of each sample, row by row. It is NaN where the layer has no surface.
    heights: Vec<f32>,
    /// Whether the cell that starts at each sample is walkable.
    are_free: Vec<bool>,
}

impl WalkableLayer {
    /// A layer in which no cell is walkable yet.
    pub fn new(bounds: CellRect, heights: Vec<f32>) -> Self {
        Self { bounds, are_free: vec![false; heights.len()], heights }
    }

    pub fn index(&self, sample: IVec2) -> Option<usize> {
        let (at, last) = (sample - self.bounds[0], self.bounds[1] - self.bounds[0]);
        (at == at.clamp(IVec2::ZERO, last)).then(|| (at.y * (last.x + 1) + at.x) as usize)
    }

    pub fn cells(&self) -> impl Iterator<Item = IVec2> + use<> {
        points_between(self.bounds[0], self.bounds[1] - 1)
    }

    pub fn height(&self, sample: IVec2) -> f32 {
        self.index(sample).map_or(f32::NAN, |index| self.heights[index])
    }

    /// The metres by which each corner of a cell lies above the same corner in another layer.
    pub fn heights_above(&self, other: &Self, cell: IVec2) -> [f32; 4] {
        corners([cell, cell + 1]).map(|corner| self.height(corner) - other.height(corner))
    }

    pub fn is_free(&self, cell: IVec2) -> bool {
        self.index(cell).is_some_and(|index| self.are_free[index])
    }

    pub fn set_free(&mut self, cell: IVec2, is_free: bool) {
        if let Some(index) = self.index(cell) {
            self.are_free[index] = is_free;
        }
    }

    /// Merges the walkable cells into rectangles by greedy meshing, and leaves no cell free. Any
    /// triangles between a rectangle's samples are within `tolerance` metres of all its samples.
    pub fn take_rectangles(&mut self, tolerance: f32) -> Vec<CellRect> {
        let mut rectangles = Vec::new();
        for first in self.cells() {
            let run = (0..MAX_POLYGON_CELLS).take_while(|&x| self.is_free(first + IVec2::X * x));
            let width = run.count() as i32;
            if width == 0 {
                continue;
            }
            let is_row_free = |&z: &i32| (0..width).all(|x| self.is_free(first + IVec2::new(x, z)));
            let depth = (0..MAX_POLYGON_CELLS).take_while(is_row_free).count() as i32;
            let mut size = IVec2::new(width, depth);
            // The samples and the triangles may each stray from the plane, so each gets half.
            while size != IVec2::ONE && !self.is_planar([first, first + size], tolerance / 2.0) {
                size -= if size.x > size.y { IVec2::X } else { IVec2::Y };
            }
            points_between(first, first + size - 1).for_each(|cell| self.set_free(cell, false));
            rectangles.push([first, first + size]);
        }
        rectangles
    }

    fn is_planar(&self, [first, last]: CellRect, tolerance: f32) -> bool {
        let [a, b, c, d] = corners([first, last]).map(|corner| self.height(corner));
        points_between(first, last).all(|sample| {
            let along = (sample - first).as_vec2() / (last - first).as_vec2() - 0.5;
            let rise = along.x * (b + c - a - d) + along.y * (c + d - a - b);
            (self.height(sample) - (a + b + c + d) / 4.0 - rise / 2.0).abs() <= tolerance
        })
    }
}

/// The corners of a rectangle, from its first sample along +X, +Z and −X.
pub(super) fn corners([first, last]: CellRect) -> [IVec2; 4] {
    [first, last.with_y(first.y), last, first.with_y(last.y)]
}

/// Every sample on the outline of a rectangle, in the order of its [`corners`].
pub(super) fn outline(rectangle: CellRect) -> impl Iterator<Item = IVec2> {
    let [a, b, c, d] = corners(rectangle);
    [[a, b], [b, c], [c, d], [d, a]].into_iter().flat_map(|[from, to]| {
        (0..(to - from).abs().max_element()).map(move |step| from + (to - from).signum() * step)
    })
}
