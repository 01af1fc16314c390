//! Rivers as chains of straight segments, and the search for the segments in a rectangle.

use bevy::math::{DVec2, Vec2};

use super::cross_section::ON_THE_BANK;
use crate::{land::erosion::ErosionDomain, lattice::between};

/// A short straight piece of a river.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct RiverSegment {
    /// The segment's upstream end, then its downstream end. The next segment starts with an
    /// identical point, except where a tributary ends: there only the position and the level match.
    pub ends: [RiverPoint; 2],
}

/// A point on a river's centre line, with the river's level, width and depth there.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct RiverPoint {
    /// X and Z of the river's centre line, in metres.
    pub position: DVec2,
    /// The water level that the bed is carved for, in metres. It never rises downstream, nor falls
    /// below the sea.
    pub level: f32,
    /// The water level as it is drawn, in metres. It is above `level` where a tributary is backed
    /// up by the river that it joins.
    pub surface: f32,
    /// The catchment at the end of this river, in square metres. Where two rivers overlap, the
    /// tributary has the smaller value.
    pub stem: f32,
    /// The distance from the centre line to a point on either bank, in metres.
    pub to_bank: f32,
    /// The river's depth on its centre line, in metres.
    pub depth: f32,
    /// The area that drains through this point, in square metres.
    pub catchment: f32,
    /// A unit vector at right angles to the flow.
    pub across: Vec2,
}

impl RiverPoint {
    /// A point of a river that a game has drawn, which has no catchment.
    pub fn drawn(position: DVec2, level: f32, across: Vec2, [half_width, depth]: [f32; 2]) -> Self {
        let to_bank = ON_THE_BANK * half_width;
        Self { position, level, surface: level, stem: 0.0, to_bank, depth, catchment: 0.0, across }
    }

    /// The distance from the river's centre line to the water's edge, in metres.
    pub fn half_width(&self) -> f32 {
        self.to_bank / ON_THE_BANK
    }
}

impl RiverSegment {
    pub fn middle(&self) -> DVec2 {
        self.ends[0].position.midpoint(self.ends[1].position)
    }

    /// The horizontal metres from the centre line to a position.
    pub fn distance(&self, position: DVec2) -> f32 {
        let [upper, lower] = self.ends.map(|end| (end.position - position).as_vec2());
        let along = -upper.dot(lower - upper) / upper.distance_squared(lower).max(1e-6);
        upper.lerp(lower, along.clamp(0.0, 1.0)).length()
    }

    /// The fall of the drawn surface over the segment's horizontal length.
    pub fn gradient(&self) -> f32 {
        let [upper, lower] = self.ends;
        (upper.surface - lower.surface) / (upper.position.distance(lower.position) as f32).max(1e-3)
    }

    pub fn moved(mut self, by: DVec2) -> Self {
        self.ends.iter_mut().for_each(|end| end.position += by);
        self
    }
}

/// Every river segment of a world, sorted for range queries.
pub(crate) struct RiverSegmentIndex {
    /// The segments, sorted by the Z of their midpoints. In a wrapping world the midpoints lie in
    /// the first repeat.
    pub segments: Vec<RiverSegment>,
    /// The size of a wrapping world, in metres.
    period: Option<DVec2>,
}

impl RiverSegmentIndex {
    pub(crate) fn new(lattice: ErosionDomain, mut segments: Vec<RiverSegment>) -> Self {
        let period = lattice.grid.wraps.then(|| lattice.size());
        for segment in &mut segments {
            if let Some(period) = period {
                *segment = segment.moved(-(segment.middle() / period).floor() * period);
            }
        }
        segments.sort_by(|a, b| a.middle().y.total_cmp(&b.middle().y));
        Self { segments, period }
    }

    /// The segments whose midpoints lie in the rectangle from `min` to `max` metres, in every
    /// repeat of a wrapping world.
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
