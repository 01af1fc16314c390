//! The dirty rectangles between two versions of the edits, for rebuilding only what changed.

use std::sync::OnceLock;

use bevy::math::I64Vec2;

use crate::lattice::{Extent, LatticeRect, SampleWindow, overlap, union};

/// The consecutive areas that share a bounding box. They come in quadtree order, so lie close.
const GROUP: usize = 64;

/// The rectangles of finest samples in which two versions of the edits differ.
pub(crate) struct ChangedAreas {
    areas: Vec<LatticeRect>,
    /// The bounding box of each [`GROUP`] of areas, once needed.
    bounds: OnceLock<Vec<LatticeRect>>,
    extent: Extent,
}

impl ChangedAreas {
    pub fn new(areas: Vec<LatticeRect>, extent: Extent) -> Self {
        Self { areas, bounds: OnceLock::new(), extent }
    }

    /// One area that holds the whole world.
    pub fn everywhere(extent: Extent) -> Self {
        Self::new(vec![extent.limits()], extent)
    }

    /// These areas and some more.
    #[must_use]
    pub fn with(mut self, areas: impl Iterator<Item = LatticeRect>) -> Self {
        self.areas.extend(areas);
        Self::new(self.areas, self.extent)
    }

    /// The same areas, each with a margin of `cells`.
    pub fn grown(&self, cells: i64) -> Self {
        Self::new(
            self.areas().map(|[first, last]| [first - cells, last + cells]).collect(),
            self.extent,
        )
    }

    /// The changed areas of both sets together.
    #[must_use]
    pub fn and(self, other: Self) -> Self {
        self.with(other.areas.into_iter())
    }

    /// Rectangles that hold every changed sample, none larger than a tile unless it is
    /// [everywhere](Self::everywhere).
    pub fn areas(&self) -> impl Iterator<Item = LatticeRect> {
        self.areas.iter().copied()
    }

    /// Whether anything changed in the rectangle that a window spans.
    pub fn touch(&self, window: SampleWindow) -> bool {
        let touches = |&area: &LatticeRect| overlap(area, window.rect(), self.extent.period());
        let bounding_box = |group: &[LatticeRect]| group.iter().copied().fold(group[0], union);
        let bounds =
            self.bounds.get_or_init(|| self.areas.chunks(GROUP).map(bounding_box).collect());
        let mut groups = bounds.iter().zip(self.areas.chunks(GROUP));
        groups.any(|(bounds, group)| touches(bounds) && group.iter().any(touches))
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
