//! Rivers as chains of segments.

use bevy::math::{DVec2, Vec2};

use super::cross_section::ON_THE_BANK;
use crate::{land::erosion::ErodedLattice, lattice::between};

/// A short straight piece of a river.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct RiverSegment {
    /// Upstream first. The next segment starts with the very same point, except where a tributary
    /// ends: there only the position and the level are the same.
    pub ends: [RiverPoint; 2],
}

/// A cross-section of a river.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct RiverPoint {
    /// The middle of the river, in metres.
    pub position: DVec2,
    /// The height of the water that the bed is cut for. It never rises downstream, nor falls below the sea.
    pub level: f32,
    /// The same as it is drawn. It is higher where a tributary is backed up by the river that it joins.
    pub surface: f32,
    /// Tells one river from another where they overlap: the catchment at its end, which is less for a tributary.
    pub stem: f32,
    /// Metres from the middle to a point on either bank.
    pub to_bank: f32,
    /// Metres from the water down to the middle of its bed.
    pub depth: f32,
    /// Square metres that drain through it.
    pub catchment: f32,
    /// A unit vector at right angles to the flow.
    pub across: Vec2,
}

impl RiverPoint {
    /// Metres from the middle to the edge of the water.
    pub fn half_width(&self) -> f32 {
        self.to_bank / ON_THE_BANK
    }
}

impl RiverSegment {
    pub fn middle(&self) -> DVec2 {
        self.ends[0].position.midpoint(self.ends[1].position)
    }

    pub fn moved(mut self, by: DVec2) -> Self {
        self.ends.iter_mut().for_each(|end| end.position += by);
        self
    }
}

/// Every segment of a world.
#[derive(Debug)]
pub(crate) struct Rivers {
    /// In the order of their midpoints' Z. In a wrapping world those lie in the first repeat.
    segments: Vec<RiverSegment>,
    /// Metres from one repeat to the next.
    period: Option<DVec2>,
}

impl Rivers {
    pub(crate) fn new(lattice: ErodedLattice, mut segments: Vec<RiverSegment>) -> Self {
        let period = lattice.grid.wraps.then(|| lattice.size());
        for segment in &mut segments {
            if let Some(period) = period {
                *segment = segment.moved(-(segment.middle() / period).floor() * period);
            }
        }
        segments.sort_by(|a, b| a.middle().y.total_cmp(&b.middle().y));
        Self { segments, period }
    }

    pub(crate) fn all(&self) -> &[RiverSegment] {
        &self.segments
    }

    pub(crate) fn within(&self, min: DVec2, max: DVec2) -> Vec<RiverSegment> {
        if self.segments.is_empty() {
            return Vec::new();
        }
        let period = self.period.unwrap_or_default();
        let repeat = |corner: DVec2| self.period.map_or(DVec2::ZERO, |p| (corner / p).floor());
        let mut found = Vec::new();
        for repeat in between([min, max].map(|corner| repeat(corner).as_i64vec2())) {
            let shift = repeat.as_dvec2() * period;
            let row = |z: f64| self.segments.partition_point(|s| s.middle().y + shift.y < z);
            let band = self.segments.get(row(min.y)..row(max.y)).unwrap_or_default();
            let inside = band.iter().filter(|s| (min.x..max.x).contains(&(s.middle().x + shift.x)));
            found.extend(inside.map(|segment| segment.moved(shift)));
        }
        found
    }
}
