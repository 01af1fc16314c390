//! The placement of the coarse erosion grid in the world.

use bevy::math::{DVec2, I64Vec2, UVec2};

use super::{Erosion, ErosionGridDims};
use crate::{
    job::Job,
    lattice::{Extent, Heightmap, SampleWindow},
};

/// The erosion grid and its mapping to world coordinates. A tile of an endless world is treated as
/// a bounded world of its own.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ErosionDomain {
    pub(crate) grid: ErosionGridDims,
    /// The grid's points are `2^levels` finest samples apart.
    pub(crate) levels: u32,
    pub(crate) extent: Extent,
    pub(crate) cell_size: DVec2,
    /// The length in metres that scales the size of river banks: the grid's spacing, up to a limit.
    pub(crate) bank_cell: f32,
}

impl ErosionDomain {
    /// The limit on `bank_cell`, in metres. Worlds as large as real mountain ranges have coarser
    /// grids, but their streams should not be deeper because of that.
    pub(crate) const MAX_BANK_CELL: f32 = 32.0;

    /// The lattice whose size is nearest to `erosion.resolution`, or `None` for an endless world.
    pub(crate) fn new(extent: Extent, cell_size: DVec2, erosion: &Erosion) -> Option<Self> {
        let (cells, wraps) = (extent.cells()?, extent.period().is_some());
        let levels = erosion.levels(cells);
        let side = |cells: u32| cells.div_ceil(1 << levels) as usize + usize::from(!wraps);
        let spacing = (cell_size * f64::from(1 << levels)).as_vec2();
        let (width, depth) = (side(cells.x), side(cells.y));
        let grid = ErosionGridDims { width, depth, wraps, spacing, origin: None };
        let most = if erosion.geology.is_some() { Self::MAX_BANK_CELL } else { f32::INFINITY };
        Some(Self { grid, levels, extent, cell_size, bank_cell: spacing.min_element().min(most) })
    }

    /// The sample window that covers the grid's points.
    pub(crate) fn window(self) -> SampleWindow {
        self.grid.window(self.levels).at(0, 0)
    }

    /// The position of this lattice's origin in the whole world, in finest samples.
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

    /// Clamps a position into a bounded world. In a wrapping world, quantises the position so that
    /// adding whole periods is exact, which keeps the point that two river segments share identical
    /// in both.
    pub(crate) fn snap(self, metres: DVec2) -> DVec2 {
        if !self.grid.wraps {
            return metres.clamp(DVec2::ZERO, self.size());
        }
        // 36 bits are finer than an `f32` cell size, and leave 17 bits of an `f64` for counting
        // repeats.
        const PRECISION: i32 = 36;
        let quantum = libm::scalbn(1.0, libm::ilogb(self.size().max_element()) - PRECISION);
        (metres / quantum).round() * quantum
    }

    /// Upsamples a field of the grid by `2^finer` with Catmull-Rom interpolation, into a map of
    /// `size` samples.
    pub(crate) fn resample(self, field: &[f32], size: UVec2, finer: u32, job: &Job) -> Heightmap {
        let fine = ErosionGridDims { width: size.x as usize, depth: size.y as usize, ..self.grid };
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
