//! Access to a world's generated rivers and lakes, whether they were computed all at once (a finite
//! world) or are computed tile by tile (an endless world).

use std::sync::Arc;

use bevy::math::DVec2;

use super::GeneratedLand;
use crate::{
    land::{
        endless::{EndlessErosion, TileKeepAlive},
        erosion::ErosionDomain,
        water::{Flow, RiverCurrent, RiverSegment, RiverSurfaceSample, RiversAndLakes},
    },
    lattice::{LatticeRect, SampleWindow},
};

/// Where a world's generated rivers and lakes are stored.
pub(super) enum InlandWaterStorage {
    /// A world without erosion has no rivers or lakes.
    None,
    Finite(Box<RiversAndLakes>),
    Endless {
        endless: Arc<EndlessErosion>,
        /// Keeps the starting area in memory.
        _start_area: TileKeepAlive,
    },
}

impl InlandWaterStorage {
    /// Splits a window into parts that one [`RiversAndLakes`] each covers. Calls `work` for each
    /// part with those rivers and lakes, the part in their local coordinates, and the part's
    /// `values`.
    pub fn for_each_part<T: Copy>(
        &self,
        window: SampleWindow,
        values: &mut [T],
        work: &dyn Fn(&RiversAndLakes, SampleWindow, &mut [T]),
    ) {
        match self {
            Self::None => {}
            Self::Finite(waters) => work(waters, window, values),
            Self::Endless { endless, .. } => endless.for_each_part(window, values, work),
        }
    }

    /// Calls `visit` with each [`RiversAndLakes`] that covers a part of `area`, and with that part
    /// in its local coordinates.
    pub fn for_each_waters(
        &self,
        area: LatticeRect,
        visit: &mut dyn FnMut(&RiversAndLakes, LatticeRect),
    ) {
        match self {
            Self::None => {}
            Self::Finite(waters) => visit(waters, area),
            Self::Endless { endless, .. } => endless.for_each_waters(area, visit),
        }
    }
}

impl GeneratedLand {
    /// The grid that erosion ran on, or `None` without erosion. In an endless world, it is the grid
    /// of one eroded tile.
    pub(crate) fn eroded_lattice(&self) -> Option<ErosionDomain> {
        match &self.water {
            InlandWaterStorage::None => None,
            InlandWaterStorage::Finite(waters) => Some(waters.lattice),
            InlandWaterStorage::Endless { endless, .. } => Some(endless.lattice()),
        }
    }

    /// The on-demand erosion of an endless world, or `None` if the world is finite or not eroded.
    pub(crate) fn endless(&self) -> Option<&Arc<EndlessErosion>> {
        let InlandWaterStorage::Endless { endless, .. } = &self.water else { return None };
        Some(endless)
    }

    /// Writes the height of the river's surface at samples on rivers and their banks, and minus
    /// infinity elsewhere.
    pub(crate) fn fill_river_level(&self, window: SampleWindow, out: &mut [f32]) {
        if let Some(coarse) = self.coarse_samples.as_ref().filter(|coarse| coarse.covers(window)) {
            return coarse.copy(&coarse.river_levels, window, out);
        }
        out.fill(f32::NEG_INFINITY);
        self.water
            .for_each_part(window, out, &|waters, part, out| waters.channels.fill_level(part, out));
    }

    /// The river surface at each sample as it is drawn and queried. Unlike
    /// [`fill_river_level`](Self::fill_river_level), it is smoothed at confluences.
    pub(crate) fn river_surface(&self, window: SampleWindow) -> Vec<RiverSurfaceSample> {
        let mut surface = vec![RiverSurfaceSample::NONE; window.samples()];
        self.water.for_each_part(window, &mut surface, &|waters, part, out| {
            waters.fill_surface(part, out)
        });
        surface
    }

    /// Raises `levels` to the lake's surface height at each sample on a lake or its shore.
    pub(crate) fn raise_to_lakes(&self, window: SampleWindow, levels: &mut [f32]) {
        self.water.for_each_part(window, levels, &|waters, part, levels| {
            waters.lakes.raise_levels(part, levels)
        });
    }

    /// Writes the current at each sample near a river, and leaves other samples unchanged.
    pub(crate) fn fill_currents(&self, window: SampleWindow, out: &mut [RiverCurrent]) {
        self.water.for_each_part(window, out, &|waters, part, out| {
            waters.channels.fill_currents(part, out)
        });
    }

    /// The drainage at a position in world metres, or `None` without erosion or outside a bounded
    /// world.
    pub(crate) fn flow_at(&self, metres: DVec2) -> Option<Flow> {
        let (point, mut level) = ((metres / self.cell_size()).round().as_i64vec2(), [0.0]);
        self.fill_river_level(SampleWindow::single(point), &mut level);
        let mut flow = None;
        self.water.for_each_waters([point; 2], &mut |waters, _| {
            flow = waters.runoff.flow_at(metres - self.origin_of(waters), level[0].is_finite());
        });
        flow
    }

    /// Each river segment whose midpoint is in `[min, max)`, in world metres, repeats of a wrapping
    /// world included. With `are_coarse`, the segments are about as long as a cell of the eroded
    /// lattice.
    pub(crate) fn rivers_in(&self, [min, max]: [DVec2; 2], are_coarse: bool) -> Vec<RiverSegment> {
        let mut found = Vec::new();
        self.water.for_each_waters(
            self.samples_enclosing([min, max]),
            &mut |waters, [first, last]| {
                let rivers = if are_coarse { &waters.coarse_rivers } else { &waters.rivers };
                let zero = self.origin_of(waters);
                let [start, end] =
                    [first, last + 1].map(|point| point.as_dvec2() * self.cell_size());
                let own = rivers.within(start.max(min - zero), end.min(max - zero));
                found.extend(own.into_iter().map(|segment| segment.moved(zero)));
            },
        );
        found
    }

    /// The bounding boxes of the lakes centred in `area`, as `[centre, half size]` in world metres.
    /// A finite world gives all of its lakes.
    pub(crate) fn lakes_in(&self, area: [DVec2; 2]) -> Vec<[DVec2; 2]> {
        let mut found = Vec::new();
        self.water.for_each_waters(self.samples_enclosing(area), &mut |waters, [first, last]| {
            let is_own = |&[middle, _]: &[DVec2; 2]| {
                let point = (middle / self.cell_size()).as_i64vec2();
                waters.lattice.grid.origin.is_none() || point.clamp(first, last) == point
            };
            let own = waters.lakes.outlines().filter(is_own);
            found.extend(own.map(|[middle, half]| [middle + self.origin_of(waters), half]));
        });
        found
    }

    /// The origin of the local coordinates of `waters`, in world metres.
    fn origin_of(&self, waters: &RiversAndLakes) -> DVec2 {
        waters.lattice.corner().as_dvec2() * self.cell_size()
    }

    /// A rectangle of finest samples that encloses a rectangle in world metres.
    fn samples_enclosing(&self, [min, max]: [DVec2; 2]) -> LatticeRect {
        let [first, last] = [min, max].map(|corner| corner / self.cell_size());
        [first.floor().as_i64vec2() - 1, last.ceil().as_i64vec2()]
    }
}
