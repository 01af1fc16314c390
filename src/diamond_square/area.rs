//! Rectangles of one level's points, and buffers for their heights.

use bevy::math::I64Vec2;

use super::simd::LANES;

/// A rectangle of points, in units of its level's spacing. Both ends are included.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Area {
    pub first: I64Vec2,
    pub last: I64Vec2,
    pub level: u8,
}

impl Area {
    pub fn width(self) -> usize {
        (self.last.x - self.first.x + 1) as usize
    }

    pub fn depth(self) -> usize {
        (self.last.y - self.first.y + 1) as usize
    }

    pub fn samples(self) -> usize {
        self.width() * self.depth()
    }

    pub fn grown(self, margin: i64) -> Self {
        Self { first: self.first - margin, last: self.last + margin, ..self }
    }

    /// The points of the level above that lie within `reach` of this area.
    pub fn parent(self, reach: i64) -> Self {
        Self {
            first: (self.first - reach + 1) >> 1,
            last: (self.last + reach) >> 1,
            level: self.level + 1,
        }
    }

    /// Where `point` is in a buffer that holds this area row by row.
    pub fn index(self, point: I64Vec2) -> isize {
        (point.y - self.first.y) as isize * self.width() as isize
            + (point.x - self.first.x) as isize
    }
}

/// One value for each point of an [`Area`], row by row without gaps.
///
/// There is slack at both ends, so that loops can run over whole vectors and whole rows. What
/// they compute from the slack, or across the end of a row, lands on points that nobody reads.
#[derive(Default)]
pub(super) struct Plane(Vec<f32>);

impl Plane {
    const SLACK: usize = 2 * LANES;

    /// Makes room for `area` and gives its values, which are stale, followed by the slack.
    pub fn resize(&mut self, area: Area) -> &mut [f32] {
        let needed = area.samples() + 2 * Self::SLACK;
        if self.0.len() < needed {
            self.0.resize(needed, 0.0);
        }
        &mut self.0[Self::SLACK..needed]
    }

    /// `len` values from `index` on, which may reach into the slack.
    #[inline(always)]
    pub fn run(&self, index: isize, len: usize) -> &[f32] {
        &self.0[Self::SLACK.wrapping_add_signed(index)..][..len]
    }

    /// All values from `index` on, to change.
    pub fn tail_mut(&mut self, index: isize) -> &mut [f32] {
        &mut self.0[Self::SLACK.wrapping_add_signed(index)..]
    }
}
