//! The inputs from which every tile of an endless world is eroded.

use std::sync::Arc;

use bevy::math::{DVec2, I64Vec2};

use super::WATERSHED_LEVELS;
use crate::{
    job::Job,
    land::{
        diamond_square::DiamondSquare,
        erosion::{
            Erosion, ErosionDomain, ErosionGridDims, ErosionLevel, ErosionSimulation,
            GuideConstraintGrid,
        },
        guides::FittedGuides,
        shape::{TerraceCurve, TerrainShaper},
        water::MoistureSource,
    },
    lattice::{Extent, HeightRange, LatticeRect},
};

/// How far eroded ground may lie outside the surveyed height range, as a fraction of that range. An
/// endless world exceeds any finite survey somewhere.
const HEADROOM: f32 = 0.6;

/// The settings and the uneroded terrain of an endless world, shared by all its erosion tasks.
pub(crate) struct EndlessWorldSpec {
    pub settings: Erosion,
    pub seed: u64,
    /// The generator of the raw heights, before shaping and erosion.
    pub kernel: DiamondSquare,
    pub shaper: Option<TerrainShaper>,
    /// The point of the raw terrain, in finest samples, that becomes the world's origin.
    pub shift: I64Vec2,
    /// The fitted guides. Their positions are in world space, so `shift` does not move them.
    pub guides: Option<Arc<FittedGuides>>,
    /// The approximate height range of the terrain without guides, relative to sea level.
    pub relief: HeightRange,
    pub sea_level: f32,
    pub terraces: Option<TerraceCurve>,
    pub moisture: MoistureSource,
    pub cell_size: DVec2,
    /// The eroded lattice's points are `2^levels` finest samples apart.
    pub levels: u32,
    /// A single-threaded job, because each thread erodes a whole tile of its own.
    pub job: Job,
}

impl EndlessWorldSpec {
    pub(super) fn simulation(&self) -> ErosionSimulation<'_> {
        ErosionSimulation::new(&self.settings, self.seed, self.relief, &self.job)
    }

    /// The lattice for a rectangle of points on the grid whose cells are `2^finer` erosion cells
    /// wide.
    pub(super) fn lattice(&self, [first, last]: LatticeRect, finer: usize) -> ErosionDomain {
        let (levels, cells) = (self.levels + finer as u32, (last - first).as_uvec2());
        let spacing = |levels: u32| (self.cell_size * f64::from(1 << levels)).as_vec2();
        let ([width, depth], origin) = ((cells + 1).as_usizevec2().to_array(), Some(first));
        ErosionDomain {
            grid: ErosionGridDims { width, depth, wraps: false, spacing: spacing(levels), origin },
            levels,
            extent: Extent::Bounded { width: cells.x << levels, depth: cells.y << levels },
            cell_size: self.cell_size,
            bank_cell: spacing(self.levels).min_element().min(ErosionDomain::MAX_BANK_CELL),
        }
    }

    /// Generates the uneroded heights, relative to sea level, and the guides' constraints on a
    /// lattice.
    pub(super) fn level(&self, ErosionDomain { grid, levels, .. }: ErosionDomain) -> ErosionLevel {
        let (mut window, finer) = (grid.window(levels), (levels - self.levels) as usize);
        window.origin += self.shift;
        let mut uneroded = self.kernel.heights(window);
        self.shaper.iter().for_each(|shaper| shaper.apply(window, &mut uneroded));
        let constraints =
            GuideConstraintGrid::guide(self.guides.as_deref(), grid.window(levels), &mut uneroded);
        uneroded.iter_mut().for_each(|height| *height -= self.sea_level);
        let mut level =
            ErosionLevel { grid, uneroded, constraints, pass: WATERSHED_LEVELS - finer, finer };
        self.simulation().fold(&mut level);
        level
    }

    /// The world heights before erosion, on a window that counts points of the eroded lattice.
    #[cfg(feature = "mesh")]
    pub fn uneroded(&self, window: crate::lattice::SampleWindow) -> Vec<f32> {
        // No grid is coarser than that of the watersheds, so a coarser window skips points.
        let finer = usize::from(window.lod).min(WATERSHED_LEVELS);
        let [first, last] = window.rect().map(|corner| corner >> finer as u32);
        let ErosionLevel { grid, uneroded, .. } = self.level(self.lattice([first, last], finer));
        let cell = |point: I64Vec2| grid.index(((point >> finer as u32) - first).as_ivec2());
        window.points().map(|point| self.finished(uneroded[cell(point)])).collect()
    }

    /// The range to which all eroded heights are clamped, relative to sea level.
    pub(super) fn limits(&self) -> HeightRange {
        let guided = self
            .guides
            .as_ref()
            .map_or(HeightRange::EMPTY, |guides| guides.bounds(None, HeightRange::EMPTY));
        self.relief.union(guided.raised(-self.sea_level)).widened(HEADROOM * self.relief.span())
    }

    /// Converts a height relative to sea level into a final world height, with terraces applied.
    pub(super) fn finished(&self, height: f32) -> f32 {
        let height = height + self.sea_level;
        self.terraces.map_or(height, |terraces| terraces.at(height))
    }
}
