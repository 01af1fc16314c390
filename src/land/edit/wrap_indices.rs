//! Records in which repeat (copy) of a wrapping world each tile was edited.
//!
//! Edits are stored in the first repeat, so a hole at x = −90 and a hole at x = 4,006 are the same
//! in a world of 4,096 m. The two positions differ once the world is made larger, and the hole must
//! then stay at the position that the game gave.

use bevy::math::{I64Vec2, IVec2};

use super::tiles::{EditTileValues, SparseTiles, TILE_SIDE, TileValue};
use crate::lattice::{Extent, SampleWindow, between};

/// The repeat of a wrapping world in which each tile of edits was last edited. One sample here
/// stands for a whole tile of the other edit layers.
pub(crate) type WorldRepeatTiles = SparseTiles<WorldRepeat>;

/// The index of a repeat of a wrapping world along X and Z. Index 0 is the repeat in which the tile
/// is nearest to the origin.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct WorldRepeat(pub IVec2);

impl TileValue for WorldRepeat {
    type Summary = ();
    const BLANK: &'static EditTileValues<Self> = &[Self(IVec2::ZERO); _];

    fn summarise(_: &[Self]) {}

    fn merge((): (), (): ()) {}
}

/// The first sample of the tile that holds `point`, in the repeat of a wrapping world that is
/// nearest to the origin.
fn nearest_to_zero(point: I64Vec2, period: I64Vec2) -> I64Vec2 {
    let first = point & (period - 1) & -TILE_SIDE;
    I64Vec2::select((2 * first).cmpge(period), first - period, first)
}

impl WorldRepeatTiles {
    /// A copy which records that the tiles under `window` were last edited in the repeat where
    /// `window` lies.
    #[must_use]
    pub fn with_edit_at(&self, window: SampleWindow, extent: Extent) -> Self {
        // Only a vast world can reach this limit. Its further edits count as lying in the repeat
        // nearest to the origin.
        let has_room = self.tile_count() < WorldRepeat::MAX_TILES / 2;
        let Some(period) = extent.period().filter(|_| has_room) else { return self.clone() };
        let tiles = window.rect().map(|point| point.div_euclid(I64Vec2::splat(TILE_SIDE)));
        between(tiles).fold(self.clone(), |all, tile| {
            let point = (tile * TILE_SIDE).max(window.origin);
            let repeat = (point - nearest_to_zero(point, period)).div_euclid(period);
            let (repeat, index) = (WorldRepeat(repeat.as_ivec2()), extent.fold(point) / TILE_SIDE);
            let entry = SampleWindow::spanning(index, index, 0);
            if all.at(index) == repeat { all } else { all.with(entry, Extent::Endless, &[repeat]) }
        })
    }

    /// The offset, in samples, from a point of the first repeat to the repeat in which its tile was
    /// last edited.
    pub fn shift(&self, point: I64Vec2, extent: Extent) -> I64Vec2 {
        let Some(period) = extent.period() else { return I64Vec2::ZERO };
        let repeat = self.at(point / TILE_SIDE).0.as_i64vec2();
        let furthest = SampleWindow::MAX_REACH / 2 / period;
        nearest_to_zero(point, period) - (point & -TILE_SIDE)
            + repeat.clamp(-furthest, furthest) * period
    }
}
