//! Puts a world through erosion, and keeps what is left of its water.

use std::sync::Arc;

use bevy::math::{DVec2, IVec2, UVec2, Vec2};

use super::{
    channels::Channels, courses::Courses, crags::Crags, ground::Ground, moisture::Moisture,
    rivers::Rivers,
};
use crate::{
    diamond_square::{Amplitude, Base, Kernel, Stencil},
    erosion::{Drainage, Erosion, Flow, Grid, Simulation},
    error::Cancelled,
    extent::Extent,
    generator::TerrainGenerator,
    heightmap::Heightmap,
    job::Job,
    window::SampleWindow,
};

/// The range of the limit on the coarsest grid's side. Halving ends at 32 to 128 points.
const COARSEST_SIDES: (u32, u32) = (48, 192);
/// That limit for each of a seeded world's features. On fewer points, small islands wash away.
const POINTS_PER_FEATURE: u32 = 12;

/// The drainage and the rivers of an eroded world.
#[derive(Debug)]
pub(super) struct Waters {
    pub(super) rivers: Rivers,
    pub(super) channels: Channels,
    pub(super) lattice: Lattice,
    receivers: Vec<u32>,
    areas: Vec<f32>,
}

/// Where the eroded grid lies in the world.
#[derive(Clone, Copy, Debug)]
pub(super) struct Lattice {
    pub(super) grid: Grid,
    /// The grid's points are `2^levels` finest samples apart.
    pub(super) levels: u32,
    pub(super) extent: Extent,
    pub(super) cell_size: DVec2,
}

impl Lattice {
    /// The lattice nearest to the erosion's resolution, or `None` in an endless world.
    fn new(ground: &Ground, erosion: &Erosion) -> Option<Self> {
        let (extent, cell_size) = (ground.kernel.extent, ground.cell_size);
        let (cells, wraps) = (extent.cells()?, extent.period().is_some());
        let levels = erosion.levels(cells);
        let side = |cells: u32| cells.div_ceil(1 << levels) as usize + usize::from(!wraps);
        let spacing = (cell_size * f64::from(1 << levels)).as_vec2();
        let grid = Grid { width: side(cells.x), depth: side(cells.y), wraps, spacing };
        Some(Self { grid, levels, extent, cell_size })
    }

    /// The samples that are the grid's points.
    pub(super) fn window(self) -> SampleWindow {
        SampleWindow::new(self.grid.width as u32, self.grid.depth as u32)
            .with_lod(self.levels as u8)
    }

    /// Metres between the grid's points.
    pub(super) fn spacing(self) -> DVec2 {
        self.cell_size * f64::from(1 << self.levels)
    }

    /// The world's size in metres.
    pub(super) fn size(self) -> DVec2 {
        self.extent.cells().unwrap_or_default().as_dvec2() * self.cell_size
    }

    /// The nearest position that is not beyond a border, and to which repeats add without
    /// rounding, so that the point which two river segments share is identical in each.
    pub(super) fn snap(self, metres: DVec2) -> DVec2 {
        if !self.grid.wraps {
            return metres.clamp(DVec2::ZERO, self.size());
        }
        // Finer than the 24 bits of a cell size, and leaves 17 bits to count repeats.
        const PRECISION: i32 = 36;
        let quantum = libm::scalbn(1.0, libm::ilogb(self.size().max_element()) - PRECISION);
        (metres / quantum).round() * quantum
    }

    /// A field of the grid, interpolated at `size` points that lie `2^finer` times closer together.
    fn resample(self, field: &[f32], size: UVec2, finer: u32, job: &Job) -> Heightmap {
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

/// Erodes the ground and waters it, if the settings ask for that.
pub(super) fn erode(
    generator: &TerrainGenerator,
    ground: &mut Ground,
    moisture: &mut Moisture,
    job: &Job,
) -> Result<Option<Waters>, Cancelled> {
    let Some(settings) = &generator.erosion else { return Ok(None) };
    let Some(lattice) = Lattice::new(ground, settings) else {
        return Ok(None);
    };
    let (grid, window, sea_level) = (lattice.grid, lattice.window(), generator.sea_level);
    let mut given = vec![0.0; grid.len()];
    ground.fill_unterraced(window, &mut given);
    let above_sea = given.iter().map(|height| height - sea_level).collect();
    let (coarsest_side, first_stage) = start(generator, lattice);
    let (mut heights, drainage) =
        Simulation { settings, seed: generator.seed, coarsest_side, first_stage, job }
            .run(grid, above_sea)?;
    heights.iter_mut().for_each(|height| *height += sea_level);

    job.report(Simulation::PROGRESS)?;
    let wetness = moisture.drained((grid, window), &heights, &drainage, job);
    let courses = Courses::trace(lattice, &drainage, &heights, sea_level, settings.river_catchment);
    let exposure = Crags::exposure(lattice, &heights, job);
    // A base map that is finer than the grid keeps its own detail, and takes on only the change.
    let fine_map = generator.base_map.as_ref().filter(|_| generator.base_levels() < lattice.levels);
    let (size, levels) = match fine_map {
        Some(map) => (map.heights.size(), generator.base_levels()),
        None => (window.size, lattice.levels),
    };
    let resample = |field: &[f32]| lattice.resample(field, size, lattice.levels - levels, job);
    let base = if let Some(map) = fine_map {
        heights.iter_mut().zip(&given).for_each(|(height, given)| *height -= given);
        let mut base = resample(&heights);
        base.heights_mut().iter_mut().zip(map.heights.heights()).for_each(|(sum, own)| *sum += own);
        base
    } else {
        resample(&heights)
    };
    ground.rebase(generator, base, levels);
    let interpolated = |field: &[f32]| Kernel {
        base: Base::Lattice(Arc::new(resample(field))),
        amplitudes: vec![Amplitude { centre: 0.0, edge: 0.0 }; levels as usize],
        stencil: Stencil::Smooth,
        relief: None,
        ..ground.kernel
    };
    *moisture = Moisture::Drained(interpolated(&wetness));
    ground.crags = Some(Crags::new(generator, lattice, interpolated(&exposure)));
    job.report(Simulation::PROGRESS + 0.05)?;

    let rivers = Rivers::new(lattice, courses.segments(ground, sea_level, job));
    job.report(Simulation::PROGRESS + 0.1)?;
    let channels = Channels::new(lattice, rivers.all(), sea_level);
    let Drainage { receivers, areas, .. } = drainage;
    Ok(Some(Waters { rivers, channels, lattice, receivers, areas }))
}

/// The side of the grid that erosion starts on, and its stage there.
fn start(generator: &TerrainGenerator, lattice: Lattice) -> (usize, usize) {
    let (fewest, most) = COARSEST_SIDES;
    if let Some(map) = &generator.base_map {
        // A sketch needs valleys. A detailed map has its own, and should keep them.
        let side = (map.heights.size().max_element() * 3 / 4).clamp(fewest, 2 * most);
        return (side as usize, (side / fewest).ilog2() as usize);
    }
    let features =
        lattice.extent.cells().unwrap_or_default().max_element() / generator.feature_size;
    (features.saturating_mul(POINTS_PER_FEATURE).clamp(fewest, most) as usize, 0)
}

impl Waters {
    pub(super) fn flow_at(&self, metres: DVec2, is_in_river: bool) -> Option<Flow> {
        let (grid, size) = (self.lattice.grid, self.lattice.size());
        let metres = if grid.wraps { metres.rem_euclid(size) } else { metres };
        if !(metres.cmpge(DVec2::ZERO) & metres.cmple(size)).all() {
            return None;
        }
        // A river's smooth course strays from the cells that it drains.
        let reach = if is_in_river { 2 } else { 0 };
        let nearest = (metres / self.lattice.spacing()).round().as_ivec2();
        let around = (-reach..=reach).flat_map(|z| (-reach..=reach).map(move |x| IVec2::new(x, z)));
        let cells = around.map(|step| grid.index(nearest + step));
        let cell = cells.max_by(|&a, &b| self.areas[a].total_cmp(&self.areas[b]))?;
        // Following the water for a few cells evens out the grid's eight directions.
        const STEPS: usize = 3;
        let (mut at, mut way) = (cell, Vec2::ZERO);
        for _ in 0..STEPS {
            let next = self.receivers[at] as usize;
            way += grid.step(at, next).as_vec2() * grid.spacing;
            at = next;
        }
        let catchment = self.areas[cell] * grid.spacing.element_product();
        Some(Flow { catchment, direction: way.normalize_or_zero() })
    }
}
