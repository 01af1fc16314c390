//! The generation pipeline: runs diamond-square, shaping, guides, erosion and river carving in
//! order, to get from the settings to heights. Edits are applied later, by `Terrain`.

mod coarse;
mod erosion;
mod height_function;
#[cfg(feature = "mesh")]
mod stand_in;
#[cfg(test)]
mod tests;
mod water;

use bevy::math::DVec2;

use self::{
    coarse::{CoarseSampleCache, HeightBoundsPyramid},
    height_function::{HeightPipeline, widened_for_rounding},
    water::InlandWaterStorage,
};
use crate::{
    error::Cancelled,
    generator::TerrainGenerator,
    job::Job,
    land::water::{MoistureSource, RiversAndLakes},
    lattice::{Extent, HeightRange, SampleWindow},
};

/// The heights, moisture, rivers and lakes of a world as generated, before any edits.
///
/// Every `fill` method is a pure function of the lattice point, bit for bit, so overlapping windows
/// agree.
pub(crate) struct GeneratedLand {
    height_fn: HeightPipeline,
    moisture: MoistureSource,
    water: InlandWaterStorage,
    nominal_range: HeightRange,
    coarse_bounds: Option<HeightBoundsPyramid>,
    coarse_samples: Option<CoarseSampleCache>,
}

impl GeneratedLand {
    /// Generates the land. The caller has validated the settings.
    pub(crate) async fn build(generator: &TerrainGenerator, job: &Job) -> Result<Self, Cancelled> {
        job.report(0.0)?;
        let mut height_fn = HeightPipeline::new(generator);
        let feature_size = generator.base_map.is_none().then_some(generator.feature_size);
        let mut moisture =
            MoistureSource::regional(generator.seed, height_fn.kernel.extent, feature_size);
        let water = erosion::erode(generator, &mut height_fn, &mut moisture, job).await?;
        let nominal_range = height_fn.nominal_range(generator);
        let mut land = Self {
            height_fn,
            moisture,
            water,
            nominal_range,
            coarse_bounds: None,
            coarse_samples: None,
        };
        land.coarse_bounds = HeightBoundsPyramid::new(&land, job).await?;
        if let InlandWaterStorage::Finite(water) = &land.water {
            land.coarse_samples = Some(CoarseSampleCache::new(&land, water.lattice, job).await?);
        }
        job.report(1.0)?;
        Ok(land)
    }

    pub(crate) fn extent(&self) -> Extent {
        self.height_fn.kernel.extent
    }

    /// Metres between the finest samples, along X and along Z.
    pub(crate) fn cell_size(&self) -> DVec2 {
        self.height_fn.cell_size
    }

    /// Writes the window's heights in metres, row by row, with river beds carved.
    pub(crate) fn fill(&self, window: SampleWindow, out: &mut [f32]) {
        if let Some(coarse) = self.coarse_samples.as_ref().filter(|coarse| coarse.covers(window)) {
            return coarse.copy(&coarse.heights, window, out);
        }
        self.height_fn.fill(window, out);
        self.water.for_each_part(window, out, &RiversAndLakes::shape);
    }

    /// Like [`fill`](Self::fill), into a new list.
    pub(crate) fn heights(&self, window: SampleWindow) -> Vec<f32> {
        window.filled(|window, out| self.fill(window, out))
    }

    /// Writes the moisture at each of the window's samples, from 0 (arid) to 1 (wet).
    pub(crate) fn fill_moisture(&self, window: SampleWindow, out: &mut [f32]) {
        self.moisture.fill(window, out);
    }

    /// Conservative bounds on every full-resolution height in the window's rectangle.
    pub(crate) fn bounds(&self, window: SampleWindow) -> HeightRange {
        if let Some(range) = self.coarse_bounds.as_ref().and_then(|coarse| coarse.over(window)) {
            return range;
        }
        let mut range = self.height_fn.bounds(Some(window));
        if self.eroded_lattice().is_none() {
            return range;
        } else if self.height_fn.kernel.bounds_loosely(window) {
            return self.range();
        }
        self.water.for_each_waters(window.rect(), &mut |waters, part| {
            range = range.union(waters.channels.ranges.over(part));
            range.max = waters.lakes.top(part).map_or(range.max, |top| top.max(range.max));
        });
        widened_for_rounding(range, 0.0)
    }

    /// Conservative bounds on every height of the world.
    pub(crate) fn range(&self) -> HeightRange {
        /// The greatest depth of a river bed or height of a bank, as a fraction of the width of a
        /// cell of the eroded lattice.
        const MAX_CARVING: f32 = 0.2;
        if let Some(coarse) = &self.coarse_bounds {
            return coarse.ranges.all();
        }

        let reach = self.eroded_lattice().map_or(0.0, |lattice| MAX_CARVING * lattice.grid.cell());
        self.height_fn.bounds(None).widened(reach)
    }

    /// An estimate of the heights of the deepest ground and the high summits. It is not a bound.
    pub(crate) fn nominal_range(&self) -> HeightRange {
        self.nominal_range
    }
}
