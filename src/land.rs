//! Everything between the settings and the heights, except the player's edits.

mod bins;
mod channels;
mod courses;
mod crags;
mod eroded;
mod ground;
mod moisture;
mod overview;
mod ranges;
mod rivers;
mod section;
mod shaping;
#[cfg(test)]
mod tests;

use bevy::math::DVec2;

pub(crate) use self::rivers::{RiverPoint, RiverSegment};
use self::{
    eroded::Waters,
    ground::Ground,
    moisture::Moisture,
    overview::{CoarseBounds, CoarseSamples},
};
use crate::{
    erosion::Flow, error::Cancelled, extent::Extent, generator::TerrainGenerator,
    heightmap::HeightRange, job::Job, window::SampleWindow,
};

/// The heights, the moisture and the rivers of a world.
///
/// Every `fill` is a pure function of the lattice point, bit for bit.
#[derive(Debug)]
pub(crate) struct Land {
    ground: Ground,
    moisture: Moisture,
    /// Only an eroded world has any.
    waters: Option<Waters>,
    nominal_range: HeightRange,
    coarse_bounds: Option<CoarseBounds>,
    coarse_samples: Option<CoarseSamples>,
}

impl Land {
    /// Builds the land of validated settings.
    pub(crate) fn build(generator: &TerrainGenerator, job: &Job) -> Result<Self, Cancelled> {
        job.report(0.0)?;
        let mut ground = Ground::new(generator);
        let mut moisture = Moisture::regional(generator, &ground);
        let waters = eroded::erode(generator, &mut ground, &mut moisture, job)?;
        let nominal_range = ground.nominal_range(generator);
        let mut land = Self {
            ground,
            moisture,
            waters,
            nominal_range,
            coarse_bounds: None,
            coarse_samples: None,
        };
        land.coarse_bounds = CoarseBounds::new(&land, job)?;
        land.coarse_samples =
            land.waters.as_ref().map(|waters| CoarseSamples::new(&land, waters.lattice, job));
        job.report(1.0)?;
        Ok(land)
    }

    pub(crate) fn extent(&self) -> Extent {
        self.ground.kernel.extent
    }

    /// Metres between the finest samples, along X and along Z.
    pub(crate) fn cell_size(&self) -> DVec2 {
        self.ground.cell_size
    }

    /// Writes heights in metres.
    pub(crate) fn fill(&self, window: SampleWindow, out: &mut [f32]) {
        if let Some(coarse) = self.coarse_samples.as_ref().filter(|coarse| coarse.cover(window)) {
            return coarse.fill(window, out);
        }
        self.ground.fill(window, out);
        if let Some(waters) = &self.waters {
            waters.channels.carve(window, out);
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
        if let Some(waters) = &self.waters {
            waters.channels.fill_level(window, out);
        }
    }

    /// A range that holds every finest height in the window's rectangle.
    pub(crate) fn bounds(&self, window: SampleWindow) -> HeightRange {
        if let Some(range) = self.coarse_bounds.as_ref().and_then(|coarse| coarse.over(window)) {
            return range;
        }
        let ground = self.ground.bounds(Some(window));
        let Some(waters) = &self.waters else { return ground };
        with_rounding(ground.union(waters.channels.ranges.over(window)), 0.0)
    }

    /// A range that holds every height of the world.
    pub(crate) fn range(&self) -> HeightRange {
        self.coarse_bounds
            .as_ref()
            .map_or_else(|| self.ground.bounds(None), |coarse| coarse.ranges.all())
    }

    /// About where the deepest ground and the high summits are.
    pub(crate) fn nominal_range(&self) -> HeightRange {
        self.nominal_range
    }

    /// How rain runs off a point, or `None` without erosion or outside a bounded world.
    pub(crate) fn flow_at(&self, metres: DVec2) -> Option<Flow> {
        let waters = self.waters.as_ref()?;
        let (point, mut level) = ((metres / self.cell_size()).round().as_i64vec2(), [0.0]);
        self.fill_river_level(SampleWindow::new(1, 1).at(point.x, point.y), &mut level);
        waters.flow_at(metres, level[0].is_finite())
    }

    /// Each river segment whose midpoint is in `[min, max)`, repeats of a wrapping world included.
    pub(crate) fn rivers_in(&self, min: DVec2, max: DVec2) -> Vec<RiverSegment> {
        self.waters.as_ref().map_or_else(Vec::new, |waters| waters.rivers.within(min, max))
    }
}

/// Widens a range by the rounding of a few operations on its heights and on `operand`.
fn with_rounding(range: HeightRange, operand: f32) -> HeightRange {
    let slack = 64.0 * f32::EPSILON * (range.min.abs().max(range.max.abs()) + operand.abs());
    HeightRange::new(range.min - slack, range.max + slack)
}
