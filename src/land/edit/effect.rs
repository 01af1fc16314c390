//! The area that each kind of edit covers, and its effect on the height and the paint at a point.

use bevy::math::{DVec2, DVec3, Vec3Swizzles};

use super::{Brush, Edit, PaintOperation, brush::falloff};
use crate::land::biome::BiomeId;

/// The greatest width, in metres, over which the paint of a road or a plot fades out on its bank.
pub(crate) const PAINT_FADE: f32 = 1.5;

/// The height that an edit moves one sample towards.
pub(crate) enum EditHeightTarget {
    /// The sample's current height plus this many metres.
    Rise(f64),
    /// This height, in metres.
    Height(f64),
    /// This height in metres, except that ground under water is never raised.
    Shore(f64),
    /// The mean height of the surrounding samples.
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

    /// The corners of the edit's bounding box in world metres, or `None` for an edit that names a
    /// scatter instance and has no position. `cell` is the longer side of a cell, in metres.
    pub(crate) fn area(&self, cell: f64) -> Option<[DVec2; 2]> {
        let (a, b, reach) = match *self {
            Self::Hole { footprint } | Self::Fill { footprint } => {
                // A cell is stored at the sample on its lowest corner, so the box starts one cell
                // earlier.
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

    /// The height that the edit moves the ground at a point towards, and the fraction of the way
    /// that the ground moves. `cell` is the longer side of a cell, in metres.
    pub(crate) fn effect(&self, point: DVec2, cell: f64) -> (EditHeightTarget, f64) {
        if let Some((height, share)) = self.pond(cell).map(|pond| pond.ground(point)) {
            return (EditHeightTarget::Shore(height), share);
        }
        (
            self.target(point).unwrap_or(EditHeightTarget::Rise(0.0)),
            self.share(point, f32::INFINITY),
        )
    }

    /// The height that an edit other than a pond moves `point` towards, if the edit moves any ground.
    fn target(&self, point: DVec2) -> Option<EditHeightTarget> {
        match *self {
            Self::Raise { amount, .. } => Some(EditHeightTarget::Rise(amount.into())),
            Self::Lower { amount, .. } => Some(EditHeightTarget::Rise((-amount).into())),
            Self::Flatten { height, .. } => Some(EditHeightTarget::Height(height.into())),
            Self::Smooth { .. } => Some(EditHeightTarget::Mean),
            Self::Plot { position, .. } => Some(EditHeightTarget::Height(position.y)),
            Self::Road { from, to, .. } => {
                Some(EditHeightTarget::Height(nearest_between(from, to, point).y))
            }
            _ => None,
        }
    }

    pub(crate) fn moves_ground(&self) -> bool {
        matches!(self, Self::Pond { .. }) || self.target(DVec2::ZERO).is_some()
    }

    /// What the edit paints, if anything.
    pub(crate) fn stroke(&self) -> Option<PaintOperation> {
        match *self {
            Self::Plot { .. } => Some(PaintOperation::Biome(BiomeId::PLOT)),
            Self::Road { .. } => Some(PaintOperation::Biome(BiomeId::ROAD)),
            Self::Paint { biome, .. } => Some(PaintOperation::Biome(biome)),
            Self::Tint { color, .. } => Some(PaintOperation::tint(color)),
            Self::Unpaint { .. } => Some(PaintOperation::Erase),
            _ => None,
        }
    }

    /// The weight from 0 to 1 with which the edit paints, changes scatter density or drains at a
    /// point.
    pub(crate) fn paint_share(&self, point: DVec2) -> f64 {
        self.share(point, PAINT_FADE)
    }

    /// The edit's weight at a point, from 0 to 1. The bank of a road or a plot counts as at most
    /// `widest` metres wide.
    fn share(&self, point: DVec2, widest: f32) -> f64 {
        match *self {
            Self::Drain { brush } => brush.with_softness(0.0).strength(point),
            Self::Plot { position, half_size, rotation, bank } => {
                let (sin, cos) = libm::sincos(rotation.into());
                let local = DVec2::new(cos, sin).rotate(point - position.xz());
                let outside = (local.abs() - half_size.as_dvec2()).max(DVec2::ZERO).length();
                falloff(outside, bank.min(widest).into())
            }
            Self::Road { from, to, width, bank } => {
                let middle = nearest_between(from, to, point).xz();
                falloff(point.distance(middle) - f64::from(width / 2.0), bank.min(widest).into())
            }
            _ => {
                self.brush().map_or(0.0, |(brush, share)| brush.strength(point) * f64::from(share))
            }
        }
    }
}

/// The point of the segment from `from` to `to` that is horizontally nearest to `point`.
fn nearest_between(from: DVec3, to: DVec3, point: DVec2) -> DVec3 {
    let along = (to - from).xz();
    let share = (point - from.xz()).dot(along) / along.length_squared().max(1e-12);
    from + (to - from) * share.clamp(0.0, 1.0)
}
