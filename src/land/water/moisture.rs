//! The ground's moisture: regional noise, plus the topographic wetness index in an eroded world.

use crate::{
    job::Job,
    land::{
        diamond_square::DiamondSquare,
        erosion::{ErosionDomain, FlowGraph},
        shape::RegionNoise,
    },
    lattice::{Extent, RngStream, SampleWindow, blend::saturate, simd::vectorised},
};

/// On a base map, which has no feature size, a moisture region is about `2^-MAP_CLIMATE_LEVELS` of
/// the world's width.
const MAP_CLIMATE_LEVELS: u32 = 2;
/// The amplitude of the regional noise around the mean moisture of 0.5.
const CLIMATE_SWING: f32 = 0.6;
/// The fraction of the regional variation in moisture that an eroded world keeps. Drainage supplies
/// the rest.
const ERODED_CLIMATE: f32 = 0.5;
/// The topographic wetness index, log₂(cells drained / slope), of ground with average moisture.
const MEAN_WETNESS: f32 = 4.0;
/// The moisture that is added for each unit of the topographic wetness index.
const PER_WETNESS: f32 = 0.08;
/// Added to slopes, so that level ground has a finite topographic wetness index.
const LEVEL_SLOPE: f32 = 0.03;
/// The radius, in grid cells, of the blur that lets wetness soak sideways from a watercourse.
const SOAK_RADIUS: i32 = 2;

/// The source of the ground's moisture, from 0 (arid) to 1 (wet).
#[derive(Clone)]
pub(crate) enum MoistureSource {
    /// Low-frequency noise alone, in a world without erosion.
    Regional(RegionNoise),
    /// Interpolated from moisture that was computed on the eroded grid.
    Drained(DiamondSquare),
}

impl MoistureSource {
    /// Moisture from regional noise alone. `feature_size` is `None` for a world on a base map.
    pub(crate) fn regional(seed: u64, extent: Extent, feature_size: Option<u32>) -> Self {
        let world = extent.cells().map_or(1, |cells| cells.max_element());
        let size = match feature_size {
            Some(feature_size) => feature_size.ilog2() + 1,
            None => world.ilog2().saturating_sub(MAP_CLIMATE_LEVELS),
        };
        Self::Regional(RegionNoise::new(RngStream::Climate.key(seed), extent, size))
    }

    /// The moisture at each point of the eroded grid, made wetter where water gathers.
    pub(crate) fn drained(
        &self,
        ErosionDomain { grid, levels, .. }: ErosionDomain,
        heights: &[f32],
        drainage: &FlowGraph,
        job: &Job,
    ) -> Vec<f32> {
        let slopes = grid.slopes(job, heights);
        let wetness = grid.by_cells(job, |cell| {
            libm::log2f(drainage.areas[cell] / (slopes[cell] + LEVEL_SLOPE)) - MEAN_WETNESS
        });
        let mut moisture = grid.window(levels).filled(|window, out| self.fill(window, out));
        for (moisture, wetness) in moisture.iter_mut().zip(grid.blur(job, &wetness, SOAK_RADIUS)) {
            *moisture = saturate(0.5 + ERODED_CLIMATE * (*moisture - 0.5) + PER_WETNESS * wetness);
        }
        moisture
    }

    /// An estimate of [`drained`](Self::drained) for land whose drainage is not known.
    #[cfg(feature = "mesh")]
    pub(crate) fn undrained(&self, window: SampleWindow) -> Vec<f32> {
        let regional = window.filled(|window, out| self.fill(window, out));
        regional.into_iter().map(|moisture| 0.5 + ERODED_CLIMATE * (moisture - 0.5)).collect()
    }

    pub(crate) fn fill(&self, window: SampleWindow, out: &mut [f32]) {
        match self {
            Self::Regional(regions) => regions.fill(window, out),
            Self::Drained(kernel) => kernel.fill(window, out),
        }
        let is_noise = matches!(self, Self::Regional(_));
        vectorised(
            #[inline(always)]
            move || {
                for value in out {
                    *value = saturate(if is_noise { 0.5 + CLIMATE_SWING * *value } else { *value });
                }
            },
        );
    }
}
