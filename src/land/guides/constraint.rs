//! The height constraint that guides place on one point, and how overlapping constraints combine.

use crate::lattice::blend::mix;

/// A small weight that a later guide keeps even where an earlier guide fully fixes the height. It
/// avoids 0 / 0 where both guides do.
const MIN_WEIGHT: f32 = 0.02;

/// The target height that guides give one point, and how far erosion may depart from that height.
#[derive(Clone, Copy, Debug)]
pub(crate) struct HeightConstraint {
    /// The height of the ground before erosion.
    pub height: f32,
    /// How firmly the height is fixed: from 0 where a guide only bends the land, to 1 where the
    /// guide guarantees the height.
    pub firmness: f32,
    /// The metres by which erosion may lower the point, and by which erosion may raise it.
    pub tolerance: [f32; 2],
    /// How firmly the point is kept on its side of sea level: from 0 (erosion may turn land into
    /// sea or the reverse) to 1 (it may not).
    pub shore: f32,
    /// How strongly the point acts as a valley wall, from 0 to 1. Erosion avoids cutting a drainage
    /// gorge through a wall.
    pub wall: f32,
}

impl HeightConstraint {
    /// The constraint for a point that no guide affects, whose height is `ground`.
    pub(super) fn none(ground: f32) -> Self {
        Self { height: ground, firmness: 0.0, tolerance: [f32::INFINITY; 2], shore: 0.0, wall: 0.0 }
    }

    /// Weakens the constraint: a `share` of 1 keeps it whole, and 0 leaves the height `ground`
    /// unconstrained.
    #[must_use]
    pub(super) fn faded(self, ground: f32, share: f32) -> Self {
        if share <= 0.0 {
            return Self::none(ground);
        }
        Self {
            height: mix(ground, self.height, share),
            firmness: self.firmness * share,
            tolerance: self.tolerance.map(|tolerance| tolerance / share),
            shore: self.shore * share,
            wall: self.wall * share,
        }
    }

    /// Combines this constraint with that of a `later` guide, which is weakened where this one
    /// fixes the height more firmly.
    #[must_use]
    pub(super) fn and(self, later: Self) -> Self {
        let free = 1.0 - self.firmness + MIN_WEIGHT;
        let later =
            later.faded(self.height, free / (free + self.firmness * (1.0 - later.firmness)));
        Self {
            height: later.height,
            firmness: self.firmness.max(later.firmness),
            tolerance: [0, 1].map(|way| self.tolerance[way].min(later.tolerance[way])),
            shore: self.shore.max(later.shore),
            wall: self.wall.max(later.wall),
        }
    }
}
