//! Cuts terrain holes out of a chunk's mesh, by quadtree subdivision of the cells that they touch.
//!
//! Dropping whole cells would make a small hole as wide as a field at a coarse LOD. So a coarse
//! cell is divided into subcells, and the subcells that remain lie on the cell's original
//! triangles.

use std::collections::{BTreeSet, HashMap, HashSet};

use bevy::math::{I64Vec2, IVec2, UVec2};

use super::{ChunkVertices, VertexGrid};
use crate::{
    land::edit::HoleCoverage,
    lattice::{TrianglePoint, fill_ring, outline},
    terrain::Terrain,
};

/// The most times that a cell is halved. Its subcells are then smaller than a pixel on screen.
const MAX_HALVINGS: u8 = 4;

/// The low and the high corner of a rectangle, in subcells from the chunk's first vertex.
type SubcellRect = [UVec2; 2];

/// The grid cells that are retriangulated around holes, and the triangles that replace them.
#[derive(Default)]
pub(super) struct CellsAroundHoles {
    /// Each cell's row and column.
    pub cells: BTreeSet<[u32; 2]>,
    /// Each triangle's cell and vertex indices.
    pub triangles: Vec<(UVec2, [u32; 3])>,
}

impl CellsAroundHoles {
    pub fn has(&self, cell: UVec2) -> bool {
        self.cells.contains(&[cell.y, cell.x])
    }
}

/// Finds the cells of a chunk that holes touch, and the squares of ground that remain in them.
struct HoleCutter<'t> {
    terrain: &'t Terrain,
    grid: VertexGrid,
    /// The number of subcells along a cell's side.
    subcells: u32,
    /// The row and column of each cell to retriangulate.
    cells: BTreeSet<[u32; 2]>,
    /// The squares of ground that remain in `cells`.
    squares: Vec<SubcellRect>,
}

impl HoleCutter<'_> {
    fn hole_coverage(&self, rectangle: SubcellRect) -> HoleCoverage {
        let (window, subcells) = (self.grid.window, i64::from(self.subcells));
        let sample = |corner: UVec2| {
            // The world's border may cut the last cell short.
            let start = window.point(corner.x / self.subcells, corner.y / self.subcells);
            let side = (self.terrain.limits()[1] - start)
                .clamp(I64Vec2::ZERO, I64Vec2::splat(window.step()));
            start + side * (corner % self.subcells).as_i64vec2() / subcells
        };
        let [first, last] = rectangle.map(sample);
        self.terrain.hole_coverage([first, last.max(first + 1)])
    }

    /// Bisects the cells from `first` up to (excluding) `end`, and cuts each cell that has a hole.
    fn cut_cells(&mut self, [first, end]: [UVec2; 2]) {
        let (rectangle, size) = ([first, end].map(|corner| corner * self.subcells), end - first);
        if self.hole_coverage(rectangle) == HoleCoverage::Nothing {
            return;
        }
        if size == UVec2::ONE {
            self.cells.insert([first.y, first.x]);
            return self.cut_square(rectangle);
        }
        let (axis, mut ends) = (usize::from(size.y > size.x), [end, first]);
        ends.iter_mut().for_each(|end| end[axis] = first[axis] + size[axis] / 2);
        self.cut_cells([first, ends[0]]);
        self.cut_cells([ends[1], end]);
    }

    /// Keeps a square that has no hole, and quarters a square that is partly a hole.
    fn cut_square(&mut self, square @ [first, last]: SubcellRect) {
        let half = (last - first) / 2;
        match self.hole_coverage(square) {
            HoleCoverage::Nothing => self.squares.push(square),
            HoleCoverage::Part if half.x > 0 => {
                for start in
                    [UVec2::ZERO, UVec2::X, UVec2::Y, UVec2::ONE].map(|step| first + step * half)
                {
                    self.cut_square([start, start + half]);
                }
            }
            HoleCoverage::Part | HoleCoverage::All => {}
        }
    }

    /// Adds the intact neighbours of cut cells. They must share any new vertices on their edges, to
    /// avoid T-junctions.
    fn add_neighbours(&mut self) {
        let cut: Vec<IVec2> =
            self.cells.iter().map(|&[z, x]| UVec2::new(x, z).as_ivec2()).collect();
        let beside = cut.into_iter().flat_map(|cell| {
            [IVec2::X, IVec2::Y, IVec2::NEG_X, IVec2::NEG_Y].map(|step| cell + step)
        });
        for cell in beside.filter_map(|cell| UVec2::try_from(cell).ok()) {
            if cell.cmplt(self.grid.cells).all() && self.cells.insert([cell.y, cell.x]) {
                self.squares.push([cell * self.subcells, (cell + 1) * self.subcells]);
            }
        }
    }
}

impl ChunkVertices {
    pub(super) fn cut_holes(&mut self, terrain: &Terrain) {
        let (grid, subcells) = (self.grid, 1 << self.grid.window.lod.min(MAX_HALVINGS));
        let mut cutter =
            HoleCutter { terrain, grid, subcells, cells: BTreeSet::new(), squares: Vec::new() };
        cutter.cut_cells([UVec2::ZERO, grid.cells]);
        if cutter.cells.is_empty() {
            return;
        }
        cutter.add_neighbours();

        let corners: HashSet<UVec2> = cutter
            .squares
            .iter()
            .flat_map(|&[a, b]| [a, a.with_x(b.x), a.with_y(b.y), b])
            .collect();
        let mut index_of = HashMap::new();
        for square @ [first, last] in cutter.squares {
            let is_vertex =
                |point: &UVec2| corners.contains(point) || *point % subcells == UVec2::ZERO;
            let (ring, mut triangles) =
                (outline(square).filter(is_vertex).collect::<Vec<_>>(), Vec::new());
            fill_ring(&ring, || Some((first + last) / 2), &mut triangles);
            for triangle in triangles {
                let vertices = triangle.map(|point| {
                    *index_of.entry(point).or_insert_with(|| self.vertex_at(point, subcells))
                });
                self.cut.triangles.push((first / subcells, vertices));
            }
        }
        self.cut.cells = cutter.cells;
    }

    /// The index of the vertex at a point given in subcells. A vertex is added unless the point is
    /// on the grid.
    fn vertex_at(&mut self, point: UVec2, subcells: u32) -> u32 {
        if point % subcells == UVec2::ZERO {
            return self.grid.index(point / subcells) as u32;
        }
        let cell = (point / subcells).min(self.grid.cells - 1);
        let part = (point - cell * subcells).as_dvec2() / f64::from(subcells);
        let spot = TrianglePoint::new(self.grid.index(cell), self.grid.window.width(), part);
        self.push(self.between(spot));
        self.rim_points.push(spot);
        self.positions.len() as u32 - 1
    }
}
