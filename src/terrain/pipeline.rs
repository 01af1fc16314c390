//! Runs the stages in order, from the settings to the heights. The player's edits come after.

mod eroded;
mod landform;
mod overview;
#[cfg(test)]
mod tests;

use bevy::math::DVec2;

use self::{
    landform::{Landform, with_rounding},
    overview::{CoarseBounds, CoarseSamples},
};
use crate::{
    error::Cancelled,
    generator::TerrainGenerator,
    job::Job,
    land::water::{Flow, Moisture, RiverSegment, Waters},
    lattice::{Extent, HeightRange, SampleWindow},
};

/// The heights, the moisture and the water of a world.
///
/// Every `fill` is a pure function of the lattice point, bit for bit.
#[derive(Debug)]
pub(crate) struct Land {
    landform: Landform,
    moisture: Moisture,
    /// Only an eroded world has any.
    water: Option<Waters>,
    nominal_range: HeightRange,
    coarse_bounds: Option<CoarseBounds>,
    coarse_samples: Option<CoarseSamples>,
}

impl Land {
    /// Builds the land of validated settings.
    pub(crate) async fn build(generator: &TerrainGenerator, job: &Job) -> Result<Self, Cancelled> {
        job.report(0.0)?;
        let mut landform = Landform::new(generator);
        let feature_size = generator.base_map.is_none().then_some(generator.feature_size);
        let mut moisture = Moisture::regional(generator.seed, landform.kernel.extent, feature_size);
        let water = eroded::erode(generator, &mut landform, &mut moisture, job).await?;
        let nominal_range = landform.nominal_range(generator);
        let mut land = Self {
            landform,
            moisture,
            water,
            nominal_range,
            coarse_bounds: None,
            coarse_samples: None,
        };
        land.coarse_bounds = CoarseBounds::new(&land, job).await?;
        if let Some(water) = &land.water {
            land.coarse_samples = Some(CoarseSamples::new(&land, water.lattice, job).await?);
        }
        job.report(1.0)?;
        Ok(land)
    }

    pub(crate) fn extent(&self) -> Extent {
        self.landform.kernel.extent
    }

    /// Metres between the finest samples, along X and along Z.
    pub(crate) fn cell_size(&self) -> DVec2 {
        self.landform.cell_size
    }

    /// Writes heights in metres.
    pub(crate) fn fill(&self, window: SampleWindow, out: &mut [f32]) {
        if let Some(coarse) = self.coarse_samples.as_ref().filter(|coarse| coarse.cover(window)) {
            return coarse.fill(window, out);
        }
        self.landform.fill(window, out);
        if let Some(water) = &self.water {
            water.shape(window, out);
        }
    }

    /// Writes how wet the ground is, from 0 to 1.
    pub(crate) fn fill_moisture(&self, window: SampleWindow, out: &mut [f32]) {
        self.moisture.fill(window, out);
    }

    /// Writes the height of the water over rivers and their banks, and minus infinity elsewhere.
    pub(crate) fn fill_river_level(&self, window: SampleWindow, out: &mut [f32]) {
        if let Some(coarse) = self.coarse_samples.as_ref().filter(|coarse| coarse.cover(window)) {
            return coarse.fill_river_level(window, out);
        }
        out.fill(f32::NEG_INFINITY);
        if let Some(water) = &self.water {
            water.channels.fill_level(window, out);
        }
    }

    /// Raises each of `levels` to that of the lake there, over its water and its shore.
    pub(crate) fn raise_to_lakes(&self, window: SampleWindow, levels: &mut [f32]) {
        self.water.iter().for_each(|water| water.lakes.raise_levels(window, levels));
    }

    /// The rivers and lakes, which only an eroded world has.
    pub(crate) fn waters(&self) -> Option<&Waters> {
        self.water.as_ref()
    }

    /// A range that holds every finest height in the window's rectangle.
    pub(crate) fn bounds(&self, window: SampleWindow) -> HeightRange {
        if let Some(range) = self.coarse_bounds.as_ref().and_then(|coarse| coarse.over(window)) {
            return range;
        }
        let landform = self.landform.bounds(Some(window));
        let Some(water) = &self.water else { return landform };
        let range = landform.union(water.channels.ranges.over(window));
        let top = water.lakes.top(window).map_or(range.max, |top| top.max(range.max));
        with_rounding(HeightRange::new(range.min, top), 0.0)
    }

    /// A range that holds every height of the world.
    pub(crate) fn range(&self) -> HeightRange {
        self.coarse_bounds
            .as_ref()
            .map_or_else(|| self.landform.bounds(None), |coarse| coarse.ranges.all())
    }

    /// About where the deepest ground and the high summits are.
    pub(crate) fn nominal_range(&self) -> HeightRange {
        self.nominal_range
    }

    /// How rain runs off a point, or `None` without erosion or outside a bounded world.
    pub(crate) fn flow_at(&self, metres: DVec2) -> Option<Flow> {
        let water = self.water.as_ref()?;
        let (point, mut level) = ((metres / self.cell_size()).round().as_i64vec2(), [0.0]);
        self.fill_river_level(SampleWindow::new(1, 1).at(point.x, point.y), &mut level);
        water.runoff.flow_at(metres, level[0].is_finite())
    }

    /// Each river segment whose midpoint is in `[min, max)`, repeats of a wrapping world included.
    pub(crate) fn rivers_in(&self, min: DVec2, max: DVec2) -> Vec<RiverSegment> {
        self.water.as_ref().map_or_else(Vec::new, |water| water.rivers.within(min, max))
    }
}
