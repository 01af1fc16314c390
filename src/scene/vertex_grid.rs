//! The regular grid of a chunk's ground and water vertices: their positions and triangle indices.

use std::ops::Add;

use bevy::math::{DVec2, I64Vec2, UVec2, Vec2};

use crate::{
    lattice::{CellTriangle, SampleWindow, TrianglePoint, simd::each},
    terrain::Terrain,
};

#[derive(Clone, Copy)]
pub(crate) struct VertexGrid {
    /// The grid's samples. The ground's span an even number of cells, so that every other sample
    /// forms the parent LOD's grid.
    pub window: SampleWindow,
    /// The number of drawn cells along X and Z, which stop at the border of a bounded world.
    pub cells: UVec2,
    /// Metres from one vertex to the next.
    pub spacing: Vec2,
    /// Metres from the first vertex to the world's far border, which may cut the last cell short.
    pub to_border: Vec2,
}

impl VertexGrid {
    pub fn new(terrain: &Terrain, window: SampleWindow) -> Self {
        let to_border = terrain.limits()[1] - window.origin;
        let cells =
            ((to_border + window.step() - 1) >> window.lod).min((window.size - 1).as_i64vec2());
        let cells = cells.as_uvec2();
        Self {
            window: SampleWindow { size: cells + cells % 2 + 1, ..window },
            cells,
            spacing: terrain.metres(I64Vec2::splat(window.step())).as_vec2(),
            to_border: terrain.metres(to_border).as_vec2(),
        }
    }

    /// X and Z of the vertex in this column and row.
    pub fn position(&self, vertex: UVec2) -> Vec2 {
        (vertex.as_vec2() * self.spacing).min(self.to_border)
    }

    pub fn index(&self, vertex: UVec2) -> usize {
        vertex.y as usize * self.window.width() + vertex.x as usize
    }

    /// The point on the grid's triangles at (or nearest to) a position in the chunk.
    pub fn locate(&self, position: Vec2) -> TrianglePoint {
        let point = (position / self.spacing).as_dvec2().clamp(DVec2::ZERO, self.cells.as_dvec2());
        let cell = point.as_uvec2().min(self.cells - 1);
        TrianglePoint::new(self.index(cell), self.window.width(), point - cell.as_dvec2())
    }

    /// The drawn cells, row by row.
    pub fn all_cells(self) -> impl Iterator<Item = UVec2> {
        (0..self.cells.y).flat_map(move |z| (0..self.cells.x).map(move |x| UVec2::new(x, z)))
    }

    /// The indices of every drawn triangle, cell by cell, with capacity for `extra` more. `narrow`
    /// converts to the index type.
    pub fn indices<I: Copy + Default + Add<Output = I>>(
        &self,
        extra: usize,
        narrow: impl Fn(u32) -> I,
    ) -> Vec<I> {
        let width = self.window.width();
        let cell = [CellTriangle::Near.corners(width), CellTriangle::Far.corners(width)];
        let cell: [I; 6] = each(|corner| narrow(cell.as_flattened()[corner] as u32));
        let first_row: Vec<[I; 6]> =
            (0..self.cells.x).map(|x| each(|corner| cell[corner] + narrow(x))).collect();
        let first_row = first_row.as_flattened();
        let mut indices = Vec::with_capacity(first_row.len() * self.cells.y as usize + extra);
        for z in 0..self.cells.y {
            let start = narrow(z * width as u32);
            indices.extend(first_row.iter().map(|&index| index + start));
        }
        indices
    }
}
