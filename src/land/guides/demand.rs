//! What guides ask of one point.

use crate::lattice::blend::mix;

/// How much of its say a guide keeps where another has all of the claim.
const LEAST_SAY: f32 = 0.02;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Demand {
    /// The ground before erosion.
    pub height: f32,
    /// From 0 where a guide only bends the land to 1 where it has promised a height.
    pub claim: f32,
    /// Metres that erosion may take away, and that it may add.
    pub play: [f32; 2],
    /// From 0 where erosion may turn land into sea, and the reverse, to 1 where it may not.
    pub shore: f32,
    /// How surely no gorge is cut here for the water of a floor, from 0 to 1.
    pub wall: f32,
}

impl Demand {
    /// For ground that no guide reaches.
    pub(super) fn none(ground: f32) -> Self {
        Self { height: ground, claim: 0.0, play: [f32::INFINITY; 2], shore: 0.0, wall: 0.0 }
    }

    /// With only a share of its effect on `ground`.
    #[must_use]
    pub(super) fn faded(self, ground: f32, share: f32) -> Self {
        if share <= 0.0 {
            return Self::none(ground);
        }
        Self {
            height: mix(ground, self.height, share),
            claim: self.claim * share,
            play: self.play.map(|play| play / share),
            shore: self.shore * share,
            wall: self.wall * share,
        }
    }

    /// After a later guide, which gives way where this has the better claim.
    #[must_use]
    pub(super) fn and(self, later: Self) -> Self {
        let free = 1.0 - self.claim + LEAST_SAY;
        let later = later.faded(self.height, free / (free + self.claim * (1.0 - later.claim)));
        Self {
            height: later.height,
            claim: self.claim.max(later.claim),
            play: [0, 1].map(|way| self.play[way].min(later.play[way])),
            shore: self.shore.max(later.shore),
            wall: self.wall.max(later.wall),
        }
    }
}
