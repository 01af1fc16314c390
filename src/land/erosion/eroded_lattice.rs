//! The coarse lattice that is eroded.

use bevy::math::{DVec2, I64Vec2, UVec2};

use super::{Erosion, Grid};
use crate::{
    job::Job,
    lattice::{Extent, Heightmap, SampleWindow},
};

/// Where the eroded grid lies in the world. A part of an endless world counts as a bounded world of its own.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ErodedLattice {
    pub(crate) grid: Grid,
    /// The grid's points are `2^levels` finest samples apart.
    pub(crate) levels: u32,
    pub(crate) extent: Extent,
    pub(crate) cell_size: DVec2,
    /// The metres that the banks of its rivers are in proportion to.
    pub(crate) bank_cell: f32,
}

impl ErodedLattice {
    /// Worlds that are as large as real ranges have coarser lattices, but their brooks should be no deeper for it.
    pub(crate) const MAX_BANK_CELL: f32 = 32.0;

    /// The lattice nearest to the erosion's resolution, or `None` in an endless world.
    pub(crate) fn new(extent: Extent, cell_size: DVec2, erosion: &Erosion) -> Option<Self> {
        let (cells, wraps) = (extent.cells()?, extent.period().is_some());
        let levels = erosion.levels(cells);
        let side = |cells: u32| cells.div_ceil(1 << levels) as usize + usize::from(!wraps);
        let spacing = (cell_size * f64::from(1 << levels)).as_vec2();
        let grid =
            Grid { width: side(cells.x), depth: side(cells.y), wraps, spacing, origin: None };
        let most = if erosion.geology.is_some() { Self::MAX_BANK_CELL } else { f32::INFINITY };
        Some(Self { grid, levels, extent, cell_size, bank_cell: spacing.min_element().min(most) })
    }

    /// The samples that are the grid's points.
    pub(crate) fn window(self) -> SampleWindow {
        SampleWindow::new(self.grid.width as u32, self.grid.depth as u32)
            .with_lod(self.levels as u8)
    }

    /// The finest sample of the whole world that is this one's zero.
    pub(crate) fn corner(self) -> I64Vec2 {
        self.grid.window(self.levels).origin
    }

    /// Metres between the grid's points.
    pub(crate) fn spacing(self) -> DVec2 {
        self.cell_size * f64::from(1 << self.levels)
    }

    /// The world's size in metres.
    pub(crate) fn size(self) -> DVec2 {
        self.extent.cells().unwrap_or_default().as_dvec2() * self.cell_size
    }

    /// The nearest position that is not beyond a border, and to which repeats add without
    /// rounding, so that the point which two river segments share is identical in each.
    pub(crate) fn snap(self, metres: DVec2) -> DVec2 {
        if !self.grid.wraps {
            return metres.clamp(DVec2::ZERO, self.size());
        }
        // Finer than the 24 bits of a cell size, and leaves 17 bits to count repeats.
        const PRECISION: i32 = 36;
        let quantum = libm::scalbn(1.0, libm::ilogb(self.size().max_element()) - PRECISION);
        (metres / quantum).round() * quantum
    }

    /// A field of the grid, interpolated at `size` points that lie `2^finer` times closer together.
    pub(crate) fn resample(self, field: &[f32], size: UVec2, finer: u32, job: &Job) -> Heightmap {
        let fine = Grid { width: size.x as usize, depth: size.y as usize, ..self.grid };
        let values = fine.by_points(job, |point| {
            let corner = point >> finer;
            if finer == 0 {
                return field[self.grid.index(point)];
            }
            let part = (point - (corner << finer)).as_vec2() / (1 << finer) as f32;
            self.grid.sample(field, corner, part)
        });
        Heightmap::new(size.x, size.y, values).expect("no larger than the grid or the base map")
    }
}
