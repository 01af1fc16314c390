//! The dirty rectangles between two versions of the edits, for rebuilding only what changed.

use bevy::math::I64Vec2;

use crate::lattice::{Extent, LatticeRect, SampleWindow, overlap, union};

/// The rectangles of finest samples in which two versions of the edits differ.
pub(crate) struct ChangedAreas {
    pub(super) areas: Vec<LatticeRect>,
    pub(super) extent: Extent,
}

impl ChangedAreas {
    /// These areas and some more.
    #[must_use]
    pub fn with(mut self, areas: impl Iterator<Item = LatticeRect>) -> Self {
        self.areas.extend(areas);
        self
    }

    /// The changed areas of both sets together.
    #[must_use]
    pub fn and(mut self, other: Self) -> Self {
        self.areas.extend(other.areas);
        self
    }

    /// Rectangles that hold every changed sample, none larger than a tile.
    pub fn areas(&self) -> impl Iterator<Item = LatticeRect> {
        self.areas.iter().copied()
    }

    /// Whether anything changed in the rectangle that a window spans.
    pub fn touch(&self, window: SampleWindow) -> bool {
        self.areas.iter().any(|&area| overlap(area, window.rect(), self.extent.period()))
    }

    /// The bounding rectangle of all changed areas, or `None` if nothing changed.
    pub fn outline(&self) -> Option<LatticeRect> {
        // In a wrapping world, each area is moved to the repeat that is nearest to the first area.
        let first = self.areas.first()?[0];
        let nearest = |area: &LatticeRect| {
            let repeats =
                |period: I64Vec2| (area[0] - first + period / 2).div_euclid(period) * period;
            area.map(|corner| corner - self.extent.period().map_or(I64Vec2::ZERO, repeats))
        };
        self.areas.iter().map(nearest).reduce(union)
    }
}
