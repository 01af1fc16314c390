//! What an edit does at each point.

use bevy::math::{DVec2, DVec3, Vec3Swizzles};

use super::{Brush, Edit, Stroke, brush::faded};
use crate::land::biome::BiomeId;

/// The most metres of a bank that the surface of a road or a plot fades out over.
pub(crate) const PAINT_FADE: f32 = 1.5;

/// Where an edit takes one sample.
pub(crate) enum Goal {
    /// Up by so many metres.
    Rise(f64),
    /// To a height.
    Height(f64),
    /// To a height, but never up where it is under water.
    Shore(f64),
    /// To the mean of its neighbours.
    Mean,
}

impl Edit {
    /// The edit's brush and its strength from 0 to 1, or `None` for an edit without a brush.
    pub(super) fn brush(&self) -> Option<(Brush, f32)> {
        match *self {
            Self::Raise { brush, .. } | Self::Lower { brush, .. } | Self::Drain { brush } => {
                Some((brush, 1.0))
            }
            Self::Flatten { brush, strength, .. }
            | Self::Smooth { brush, strength }
            | Self::Paint { brush, strength, .. }
            | Self::Tint { brush, strength, .. }
            | Self::Unpaint { brush, strength }
            | Self::Grow { brush, strength, .. } => Some((brush, strength)),
            _ => None,
        }
    }

    /// The corners of a box around all that the edit touches, in world metres, if it has a place.
    pub(crate) fn area(&self, cell: f64) -> Option<[DVec2; 2]> {
        let (a, b, reach) = match *self {
            Self::Hole { footprint } | Self::Fill { footprint } => {
                // A cell's sample is at its corner.
                let [first, last] = footprint.area();
                return Some([first - cell, last]);
            }
            Self::Pond { position, .. } => (position.xz(), position.xz(), self.pond(cell)?.reach()),
            Self::Plot { position, half_size, bank, .. } => {
                (position.xz(), position.xz(), half_size.as_dvec2().length() + f64::from(bank))
            }
            Self::Road { from, to, width, bank } => {
                (from.xz(), to.xz(), f64::from(width / 2.0 + bank))
            }
            _ => self
                .brush()
                .map(|(brush, _)| (brush.position, brush.position, brush.radius.into()))?,
        };
        Some([a.min(b) - reach, a.max(b) + reach])
    }

    /// Where the edit takes the ground at a point, and the share of the way that it goes.
    pub(crate) fn effect(&self, point: DVec2, cell: f64) -> (Goal, f64) {
        if let Some((height, share)) = self.pond(cell).map(|pond| pond.ground(point)) {
            return (Goal::Shore(height), share);
        }
        let goal = match *self {
            Self::Raise { amount, .. } => Goal::Rise(amount.into()),
            Self::Lower { amount, .. } => Goal::Rise((-amount).into()),
            Self::Flatten { height, .. } => Goal::Height(height.into()),
            Self::Smooth { .. } => Goal::Mean,
            Self::Plot { position, .. } => Goal::Height(position.y),
            Self::Road { from, to, .. } => Goal::Height(nearest_between(from, to, point).y),
            _ => Goal::Rise(0.0),
        };
        (goal, self.share(point, f32::INFINITY))
    }

    pub(crate) fn moves_ground(&self) -> bool {
        matches!(
            self,
            Self::Raise { .. }
                | Self::Lower { .. }
                | Self::Flatten { .. }
                | Self::Smooth { .. }
                | Self::Plot { .. }
                | Self::Road { .. }
                | Self::Pond { .. }
        )
    }

    /// What the edit paints, if anything.
    pub(crate) fn stroke(&self) -> Option<Stroke> {
        match *self {
            Self::Plot { .. } => Some(Stroke::Biome(BiomeId::PLOT)),
            Self::Road { .. } => Some(Stroke::Biome(BiomeId::ROAD)),
            Self::Paint { biome, .. } => Some(Stroke::Biome(biome)),
            Self::Tint { color, .. } => Some(Stroke::tint(color)),
            Self::Unpaint { .. } => Some(Stroke::Erase),
            _ => None,
        }
    }

    /// The share of the way that its [`stroke`](Self::stroke), its growth or its draining goes at a point.
    pub(crate) fn paint_share(&self, point: DVec2) -> f64 {
        self.share(point, PAINT_FADE)
    }

    /// How strongly the edit works at a point, if no bank is wider than `widest`.
    fn share(&self, point: DVec2, widest: f32) -> f64 {
        match *self {
            Self::Drain { brush } => brush.with_softness(0.0).strength(point),
            Self::Plot { position, half_size, rotation, bank } => {
                let (sin, cos) = libm::sincos(rotation.into());
                let local = DVec2::new(cos, sin).rotate(point - position.xz());
                let outside = (local.abs() - half_size.as_dvec2()).max(DVec2::ZERO).length();
                faded(outside, bank.min(widest).into())
            }
            Self::Road { from, to, width, bank } => {
                let middle = nearest_between(from, to, point).xz();
                faded(point.distance(middle) - f64::from(width / 2.0), bank.min(widest).into())
            }
            _ => {
                self.brush().map_or(0.0, |(brush, share)| brush.strength(point) * f64::from(share))
            }
        }
    }
}

/// The point of a line that is nearest to `point`, seen from above.
fn nearest_between(from: DVec3, to: DVec3, point: DVec2) -> DVec3 {
    let along = (to - from).xz();
    let share = (point - from.xz()).dot(along) / along.length_squared().max(1e-12);
    from + (to - from) * share.clamp(0.0, 1.0)
}
