//! The rivers and lakes of a world, whether it has them all at once or part by part.

use std::sync::Arc;

use bevy::math::{DVec2, I64Vec2};

use super::Land;
use crate::{
    land::{
        endless::{Endless, Held},
        erosion::ErodedLattice,
        water::{Current, Flow, RiverSegment, RiverSurface, Waters},
    },
    lattice::{Area, SampleWindow},
};

#[derive(Debug)]
pub(super) enum Inland {
    /// Only an eroded world has any.
    None,
    Whole(Box<Waters>),
    Endless {
        endless: Arc<Endless>,
        _home: Held,
    },
}

impl Inland {
    /// Calls `work` with the waters of each part of a window, the part as they count it, and its values.
    pub fn for_each_part<T: Copy>(
        &self,
        window: SampleWindow,
        values: &mut [T],
        work: impl Fn(&Waters, SampleWindow, &mut [T]),
    ) {
        match self {
            Self::None => {}
            Self::Whole(waters) => work(waters, window, values),
            Self::Endless { endless, .. } => endless.for_each_part(window, values, work),
        }
    }

    /// Calls `visit` with the waters of each part of an area, and the part as they count it.
    pub fn for_each_waters(&self, area: Area, mut visit: impl FnMut(&Waters, Area)) {
        match self {
            Self::None => {}
            Self::Whole(waters) => visit(waters, area),
            Self::Endless { endless, .. } => endless.for_each_waters(area, visit),
        }
    }
}

impl Land {
    /// The eroded lattice, or that of a part of an endless world.
    pub(crate) fn eroded_lattice(&self) -> Option<ErodedLattice> {
        match &self.water {
            Inland::None => None,
            Inland::Whole(waters) => Some(waters.lattice),
            Inland::Endless { endless, .. } => Some(endless.lattice()),
        }
    }

    /// The parts of a world that is eroded as it is read.
    pub(crate) fn endless(&self) -> Option<&Arc<Endless>> {
        let Inland::Endless { endless, .. } = &self.water else { return None };
        Some(endless)
    }

    /// Writes the height of the water over rivers and their banks, and minus infinity elsewhere.
    pub(crate) fn fill_river_level(&self, window: SampleWindow, out: &mut [f32]) {
        if let Some(coarse) = self.coarse_samples.as_ref().filter(|coarse| coarse.cover(window)) {
            return coarse.fill_river_level(window, out);
        }
        out.fill(f32::NEG_INFINITY);
        self.water
            .for_each_part(window, out, |waters, part, out| waters.channels.fill_level(part, out));
    }

    /// The same as the water is drawn and queried, which is evened out where rivers meet.
    pub(crate) fn river_surface(&self, window: SampleWindow) -> Vec<RiverSurface> {
        let mut surface = vec![RiverSurface::NONE; window.samples()];
        self.water.for_each_part(window, &mut surface, |waters, part, out| {
            waters.fill_surface(part, out)
        });
        surface
    }

    /// Raises each of `levels` to that of the lake there, over its water and its shore.
    pub(crate) fn raise_to_lakes(&self, window: SampleWindow, levels: &mut [f32]) {
        self.water.for_each_part(window, levels, |waters, part, levels| {
            waters.lakes.raise_levels(part, levels)
        });
    }

    /// Writes the currents near rivers, and leaves the rest alone.
    pub(crate) fn fill_currents(&self, window: SampleWindow, out: &mut [Current]) {
        self.water.for_each_part(window, out, |waters, part, out| {
            waters.channels.fill_currents(part, out)
        });
    }

    /// How rain runs off a point, or `None` without erosion or outside a bounded world.
    pub(crate) fn flow_at(&self, metres: DVec2) -> Option<Flow> {
        let (point, mut level) = ((metres / self.cell_size()).round().as_i64vec2(), [0.0]);
        self.fill_river_level(SampleWindow::new(1, 1).at(point.x, point.y), &mut level);
        let mut flow = None;
        self.water.for_each_waters([point; 2], |waters, _| {
            flow = waters.runoff.flow_at(metres - self.zero_of(waters), level[0].is_finite());
        });
        flow
    }

    /// Each river segment whose midpoint is in `[min, max)`, repeats of a wrapping world included. Coarse
    /// ones are about as long as a cell of the eroded lattice.
    pub(crate) fn rivers_in(&self, [min, max]: [DVec2; 2], are_coarse: bool) -> Vec<RiverSegment> {
        let mut found = Vec::new();
        self.water.for_each_waters(self.samples_of([min, max]), |waters, [first, last]| {
            let (rivers, zero) = (
                if are_coarse { &waters.coarse_rivers } else { &waters.rivers },
                self.zero_of(waters),
            );
            let [start, end] = [first, last + 1].map(|point| point.as_dvec2() * self.cell_size());
            let own = rivers.within(start.max(min - zero), end.min(max - zero));
            found.extend(own.into_iter().map(|segment| segment.moved(zero)));
        });
        found
    }

    /// The middle of the rectangle around each lake that has it in an area, and half its size, in metres.
    pub(crate) fn lakes_in(&self, area: [DVec2; 2]) -> Vec<[DVec2; 2]> {
        let mut found = Vec::new();
        self.water.for_each_waters(self.samples_of(area), |waters, [first, last]| {
            let is_own = |point: I64Vec2| {
                waters.lattice.grid.origin.is_none() || point.clamp(first, last) == point
            };
            let own = waters
                .lakes
                .outlines()
                .filter(|&[middle, _]| is_own((middle / self.cell_size()).as_i64vec2()));
            found.extend(own.map(|[middle, half]| [middle + self.zero_of(waters), half]));
        });
        found
    }

    /// The world metres that some waters count from.
    fn zero_of(&self, waters: &Waters) -> DVec2 {
        waters.lattice.corner().as_dvec2() * self.cell_size()
    }

    /// The finest samples around some world metres.
    fn samples_of(&self, [min, max]: [DVec2; 2]) -> Area {
        [
            (min / self.cell_size()).floor().as_i64vec2() - 1,
            (max / self.cell_size()).ceil().as_i64vec2(),
        ]
    }
}
