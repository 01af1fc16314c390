//! The area that a brush stroke or a hole covers, and its effect on the height and the paint.

use bevy::math::DVec2;

use super::{Brush, Edit, PaintOperation};

/// The height that a brush moves one sample towards.
#[derive(Clone, Copy)]
pub(crate) enum EditHeightTarget {
    /// The sample's current height plus this many metres.
    Rise(f64),
    /// This height, in metres.
    Height(f64),
    /// The mean height of the surrounding samples.
    Mean,
}

impl Edit {
    /// The edit's brush and its strength from 0 to 1, or `None` for an edit without a brush.
    pub(crate) fn brush(&self) -> Option<(Brush, f32)> {
        match *self {
            Self::Raise { brush, .. } | Self::Lower { brush, .. } | Self::Drain { brush } => {
                Some((brush, 1.0))
            }
            Self::Flatten { brush, strength, .. }
            | Self::Smooth { brush, strength }
            | Self::Paint { brush, strength, .. }
            | Self::Tint { brush, strength, .. }
            | Self::Unpaint { brush, strength }
            | Self::Grow { brush, strength, .. }
            | Self::Revert { brush, strength } => Some((brush, strength)),
            _ => None,
        }
    }

    /// The corners of the bounding box of a brush or a hole, in world metres. `cell` is the longer
    /// side of a cell, in metres.
    pub(crate) fn area(&self, cell: f64) -> Option<[DVec2; 2]> {
        if let Self::Hole { footprint } | Self::Fill { footprint } = self {
            // A cell is stored at the sample on its lowest corner, so the box starts one cell
            // earlier.
            let [first, last] = footprint.area();
            return Some([first - cell, last]);
        }
        let Brush { position, radius, .. } = self.brush()?.0;
        Some([position - f64::from(radius), position + f64::from(radius)])
    }

    /// The height that the edit moves the ground towards, if it is a sculpting brush.
    pub(crate) fn target(&self) -> Option<EditHeightTarget> {
        match *self {
            Self::Raise { amount, .. } => Some(EditHeightTarget::Rise(amount.into())),
            Self::Lower { amount, .. } => Some(EditHeightTarget::Rise((-amount).into())),
            Self::Flatten { height, .. } => Some(EditHeightTarget::Height(height.into())),
            Self::Smooth { .. } => Some(EditHeightTarget::Mean),
            _ => None,
        }
    }

    /// What the edit's brush paints, if anything.
    pub(crate) fn paint(&self) -> Option<PaintOperation> {
        match *self {
            Self::Paint { biome, .. } => Some(PaintOperation::Biome(biome)),
            Self::Tint { color, .. } => Some(PaintOperation::tint(color)),
            Self::Unpaint { .. } | Self::Revert { .. } => Some(PaintOperation::Erase),
            _ => None,
        }
    }

    /// The weight of the edit's brush at a point in world metres, from 0 to 1.
    pub(crate) fn share(&self, point: DVec2) -> f64 {
        match *self {
            Self::Drain { brush } => brush.with_softness(0.0).strength(point),
            _ => {
                self.brush().map_or(0.0, |(brush, share)| brush.strength(point) * f64::from(share))
            }
        }
    }
}
