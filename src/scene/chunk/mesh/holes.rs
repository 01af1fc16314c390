//! Cuts holes out of a chunk.
//!
//! To drop whole cells would make a trapdoor as wide as a field from afar. So a coarse cell is cut up, and what is
//! left of it lies on the triangles that it had.

use std::collections::{BTreeSet, HashMap, HashSet};

use bevy::math::{I64Vec2, IVec2, UVec2};

use super::{Vertices, grid::Grid};
use crate::{
    land::edit::HoleCoverage,
    lattice::{TrianglePoint, fill_ring, outline},
    terrain::Terrain,
};

/// The most times that a cell is halved. Its parts are then smaller than a pixel.
const MAX_HALVINGS: u8 = 4;

/// The first and the last corner of a rectangle, counted in the smallest parts of cells.
type Rectangle = [UVec2; 2];

/// The cells that are not drawn whole, and what is drawn in their place.
#[derive(Default)]
pub(super) struct Cut {
    /// As row and column.
    cells: BTreeSet<[u32; 2]>,
    /// Each with its cell.
    pub triangles: Vec<(UVec2, [u32; 3])>,
}

impl Cut {
    pub fn is_empty(&self) -> bool {
        self.cells.is_empty()
    }

    pub fn has(&self, cell: UVec2) -> bool {
        self.cells.contains(&[cell.y, cell.x])
    }
}

struct Cutter<'t> {
    terrain: &'t Terrain,
    grid: Grid,
    /// Smallest parts along the side of a cell.
    parts: u32,
    cells: BTreeSet<[u32; 2]>,
    /// What is left of those cells.
    squares: Vec<Rectangle>,
}

impl Cutter<'_> {
    fn gone(&self, rectangle: Rectangle) -> HoleCoverage {
        let (window, parts) = (self.grid.window, i64::from(self.parts));
        let sample = |corner: UVec2| {
            // A border may cut the last cell short.
            let start = window.point(corner.x / self.parts, corner.y / self.parts);
            let side = (self.terrain.limits()[1] - start)
                .clamp(I64Vec2::ZERO, I64Vec2::splat(window.step()));
            start + side * (corner % self.parts).as_i64vec2() / parts
        };
        let [first, last] = rectangle.map(sample);
        self.terrain.hole_coverage([first, last.max(first + 1)])
    }

    /// Cuts the cells from `first` up to `end` that have holes.
    fn cut_cells(&mut self, [first, end]: [UVec2; 2]) {
        let (rectangle, size) = ([first, end].map(|corner| corner * self.parts), end - first);
        if self.gone(rectangle) == HoleCoverage::Nothing {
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

    fn cut_square(&mut self, square @ [first, last]: Rectangle) {
        let half = (last - first) / 2;
        match self.gone(square) {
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

    /// Adds the whole cells beside those that are cut, since they may have new vertices on their edges.
    fn add_neighbours(&mut self) {
        let cut: Vec<IVec2> =
            self.cells.iter().map(|&[z, x]| UVec2::new(x, z).as_ivec2()).collect();
        let beside = cut.into_iter().flat_map(|cell| {
            [IVec2::X, IVec2::Y, IVec2::NEG_X, IVec2::NEG_Y].map(|step| cell + step)
        });
        for cell in beside.filter_map(|cell| UVec2::try_from(cell).ok()) {
            if cell.cmplt(self.grid.cells).all() && self.cells.insert([cell.y, cell.x]) {
                self.squares.push([cell * self.parts, (cell + 1) * self.parts]);
            }
        }
    }
}

impl Vertices {
    pub(super) fn cut_holes(&mut self, terrain: &Terrain) {
        let (grid, parts) = (self.grid, 1 << self.grid.window.lod.min(MAX_HALVINGS));
        let mut cutter =
            Cutter { terrain, grid, parts, cells: BTreeSet::new(), squares: Vec::new() };
        cutter.cut_cells([UVec2::ZERO, grid.cells]);
        cutter.add_neighbours();

        let corners: HashSet<UVec2> = cutter
            .squares
            .iter()
            .flat_map(|&[a, b]| [a, a.with_x(b.x), a.with_y(b.y), b])
            .collect();
        let mut numbers = HashMap::new();
        for square @ [first, last] in cutter.squares {
            let is_vertex =
                |point: &UVec2| corners.contains(point) || *point % parts == UVec2::ZERO;
            let (ring, mut triangles) =
                (outline(square).filter(is_vertex).collect::<Vec<_>>(), Vec::new());
            fill_ring(&ring, || Some((first + last) / 2), &mut triangles);
            for triangle in triangles {
                let vertices = triangle.map(|point| {
                    *numbers.entry(point).or_insert_with(|| self.vertex_at(point, parts))
                });
                self.cut.triangles.push((first / parts, vertices));
            }
        }
        self.cut.cells = cutter.cells;
    }

    /// The number of the vertex at a point that counts parts of cells. Unless the grid has it, it is added.
    fn vertex_at(&mut self, point: UVec2, parts: u32) -> u32 {
        if point % parts == UVec2::ZERO {
            return self.grid.index(point / parts) as u32;
        }
        let cell = (point / parts).min(self.grid.cells - 1);
        let part = (point - cell * parts).as_dvec2() / f64::from(parts);
        let spot = TrianglePoint::new(self.grid.index(cell), self.grid.window.width(), part);
        self.push(self.between(spot));
        self.spots.push(spot);
        self.positions.len() as u32 - 1
    }
}
