//! The size classes of root blocks, each with its own grid of sites and tiles.

use std::ops::RangeInclusive;

use bevy::math::{DVec2, I64Vec2};

use crate::lattice::{Extent, LatticeRect, SampleWindow};

/// The metres between the samples that the finest and the coarsest tier are placed by.
const SPACINGS: [f64; 2] = [0.75, 24.0];

/// One size of root blocks. Each tier is twice as coarse as the one before.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct OutcropTier {
    /// The LOD of the samples that the tier is placed by.
    pub lod: u8,
}

impl OutcropTier {
    /// A square of the jittered grid is `2^SITE_BITS` samples a side.
    pub(super) const SITE_BITS: u8 = 2;
    /// A tile is `2^TILE_BITS` samples a side.
    pub const TILE_BITS: u8 = 5;
    /// The furthest that a root or a descendant reaches from the root's site, in samples.
    pub(super) const REACH: u32 = 8;
    /// The most that a root or a descendant rises above the ground at the root's site, in samples.
    pub(super) const RISE: f32 = 10.0;
    /// The size of the largest root, in samples.
    pub(super) const LARGEST: f32 = 5.4;

    /// The LODs of a world's tiers. There are none if its cells are too coarse.
    pub fn lods(extent: Extent, cell_size: DVec2) -> Option<RangeInclusive<u8>> {
        let period = extent.period().map_or(i64::MAX, I64Vec2::min_element);
        let mut lods = (0..SampleWindow::MAX_LOD - Self::TILE_BITS).filter(|&lod| {
            (SPACINGS[0]..SPACINGS[1]).contains(&(cell_size.min_element() * f64::from(1 << lod)))
                && 1 << (lod + Self::TILE_BITS) <= period
        });
        let first = lods.next()?;
        Some(first..=lods.next_back().unwrap_or(first))
    }

    /// The metres between the tier's samples, along the axis on which they are closer.
    fn spacing(self, cell_size: DVec2) -> f32 {
        cell_size.min_element() as f32 * (1 << self.lod) as f32
    }

    /// The metres from one site to the next.
    pub(super) fn pitch(self, cell_size: DVec2) -> f32 {
        self.spacing(cell_size) * (1 << Self::SITE_BITS) as f32
    }

    /// The size of the tier's largest block, in metres.
    pub fn largest(self, cell_size: DVec2) -> f32 {
        Self::LARGEST * self.spacing(cell_size)
    }

    /// The most metres that the tier's blocks rise above the ground at their sites.
    pub fn rise(self, cell_size: DVec2) -> f32 {
        Self::RISE * self.spacing(cell_size)
    }

    /// The most finest cells by which a root and its descendants reach from its site.
    pub fn reach(self) -> i64 {
        i64::from(Self::REACH) << self.lod
    }

    /// The samples of a tile, with the margin that its blocks can stand on.
    pub fn window(self, tile: I64Vec2) -> SampleWindow {
        let [first, last] = [tile, tile + 1].map(|corner| corner << (Self::TILE_BITS + self.lod));
        SampleWindow::spanning(first, last, self.lod).grown(Self::REACH)
    }

    /// The first and the last tile whose blocks may reach into a rectangle of finest samples.
    pub fn tiles_near(self, [first, last]: LatticeRect) -> LatticeRect {
        [first - self.reach(), last + self.reach()]
            .map(|corner| corner >> (Self::TILE_BITS + self.lod))
    }
}
