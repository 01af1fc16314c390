//! How wet the ground is: the climate of the region, and the water that gathers there.

use crate::{
    job::Job,
    land::{
        diamond_square::Kernel,
        erosion::{Drainage, Grid},
        shape::Regions,
    },
    lattice::{Extent, SampleWindow, Stream, blend::saturate},
};

/// Over a base map, which has no feature size, climates are about 2⁻² of the world wide.
const MAP_CLIMATE_LEVELS: u32 = 2;
/// How far the climate moves the moisture from one half.
const CLIMATE_SWING: f32 = 0.6;
/// The share of that swing that is left in an eroded world, where drainage does the rest.
const ERODED_CLIMATE: f32 = 0.5;
/// The topographic wetness index (log₂ of cells drained over slope) of middling ground.
const MIDDLING_WETNESS: f32 = 4.0;
/// Moisture for each unit of that index.
const PER_WETNESS: f32 = 0.08;
/// Added to slopes, so that level ground has a finite index.
const LEVEL_SLOPE: f32 = 0.03;
/// Cells over which water soaks sideways from its course.
const SOAK_RADIUS: i32 = 2;

#[derive(Clone, Debug)]
pub(crate) enum Moisture {
    Regional(Regions),
    /// Interpolates a lattice.
    Drained(Kernel),
}

impl Moisture {
    /// A world on a base map has no `feature_size`.
    pub(crate) fn regional(seed: u64, extent: Extent, feature_size: Option<u32>) -> Self {
        let world = extent.cells().map_or(1, |cells| cells.max_element());
        let size = match feature_size {
            Some(feature_size) => feature_size.ilog2() + 1,
            None => world.ilog2().saturating_sub(MAP_CLIMATE_LEVELS),
        };
        Self::Regional(Regions::new(Stream::Climate.key(seed), extent, size))
    }

    /// This moisture over the grid, whose samples are `window`, made wetter where water gathers.
    pub(crate) fn drained(
        &self,
        (grid, window): (Grid, SampleWindow),
        heights: &[f32],
        drainage: &Drainage,
        job: &Job,
    ) -> Vec<f32> {
        let slopes = grid.slopes(job, heights);
        let wetness = grid.by_points(job, |point| {
            let cell = grid.index(point);
            libm::log2f(drainage.areas[cell] / (slopes[cell] + LEVEL_SLOPE)) - MIDDLING_WETNESS
        });
        let mut moisture = vec![0.0; grid.len()];
        self.fill(window, &mut moisture);
        for (moisture, wetness) in moisture.iter_mut().zip(grid.blur(job, &wetness, SOAK_RADIUS)) {
            *moisture = saturate(0.5 + ERODED_CLIMATE * (*moisture - 0.5) + PER_WETNESS * wetness);
        }
        moisture
    }

    pub(crate) fn fill(&self, window: SampleWindow, out: &mut [f32]) {
        match self {
            Self::Regional(regions) => {
                regions.fill(window, out);
                out.iter_mut().for_each(|value| *value = saturate(0.5 + CLIMATE_SWING * *value));
            }
            Self::Drained(kernel) => {
                kernel.fill(window, out);
                out.iter_mut().for_each(|value| *value = saturate(*value));
            }
        }
    }
}
