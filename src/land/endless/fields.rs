//! Presents the data of all eroded tiles as seamless endless lattices, by cross-fading neighbouring
//! tiles.

use std::sync::Arc;

use bevy::math::I64Vec2;

use super::{EndlessErosion, eroded_tile::ErodedTile};
use crate::{
    land::diamond_square::{BaseLattice, EndlessHeightSource},
    lattice::{HeightRange, SampleWindow, blend::smoothstep},
};

/// One of the per-cell values that an eroded tile stores.
#[derive(Clone, Copy)]
pub(crate) enum ErodedFieldKind {
    Heights,
    Wetness,
    Exposure,
}

/// One field of all eroded tiles, cross-faded into a seamless endless lattice.
struct BlendedTileField(Arc<EndlessErosion>, ErodedFieldKind);

impl ErodedFieldKind {
    pub fn of(self, endless: &Arc<EndlessErosion>) -> BaseLattice {
        BaseLattice::Endless(Arc::new(BlendedTileField(endless.clone(), self)))
    }

    #[inline]
    fn at(self, tile: &ErodedTile, cell: usize) -> f32 {
        match self {
            Self::Heights => tile.heights[cell],
            Self::Wetness => f32::from(tile.wetness[cell]) / 255.0,
            Self::Exposure => f32::from(tile.exposure[cell]) / 255.0,
        }
    }
}

impl EndlessHeightSource for BlendedTileField {
    fn fill(&self, window: SampleWindow, out: &mut [f32], stride: usize) {
        let Self(endless, field) = self;
        for row in out.chunks_mut(stride).take(window.size.y as usize) {
            row[..window.width()].fill(0.0);
        }
        let [columns, rows] = [0, 1].map(|axis| lines(window, axis));
        // A point's tiles are summed in the same order in every window, so the result is
        // bit-identical.
        for rows in rows.chunk_by(|a, b| a.tile == b.tile) {
            for columns in columns.chunk_by(|a, b| a.tile == b.tile) {
                let tile = endless.tile(I64Vec2::new(columns[0].tile, rows[0].tile));
                let tile = tile.value();
                let width = tile.waters.lattice.grid.width;
                for row in rows {
                    for column in columns {
                        let value = field.at(tile, row.own * width + column.own);
                        out[row.index * stride + column.index] +=
                            row.weight * column.weight * value;
                    }
                }
            }
        }
    }

    fn range(&self) -> HeightRange {
        let Self(endless, ErodedFieldKind::Heights) = self else {
            return HeightRange::new(0.0, 1.0);
        };
        endless.inputs.limits().raised(endless.inputs.sea_level)
    }
}

/// One column or row of a sample window, with its position and blend weight in one eroded tile.
struct TileBlendTap {
    tile: i64,
    /// The index of the column or row in the window.
    index: usize,
    /// The index of the column or row in the tile's grid.
    own: usize,
    weight: f32,
}

/// The window's columns (`axis` 0) or rows (`axis` 1), sorted by eroded tile. A column or row in
/// the overlap of two tiles appears once for each.
fn lines(window: SampleWindow, axis: usize) -> Vec<TileBlendTap> {
    let mut lines = Vec::with_capacity(window.size[axis] as usize);
    for index in 0..window.size[axis] {
        let point = window.point(index, index);
        let [before, after] = [1 - ErodedTile::OVERLAP, ErodedTile::OVERLAP - 1]
            .map(|way| ErodedTile::index_at(point + way));
        let line = |tile: I64Vec2, weight| TileBlendTap {
            tile: tile[axis],
            index: index as usize,
            own: (point - ErodedTile::area(tile)[0])[axis] as usize,
            weight,
        };
        if before[axis] == after[axis] {
            lines.push(line(after, 1.0));
        } else {
            let past_border = (point - ErodedTile::start(after))[axis] as f32;
            let share = smoothstep(0.5 + past_border / (2 * ErodedTile::OVERLAP) as f32);
            lines.extend([line(before, 1.0 - share), line(after, share)]);
        }
    }
    lines.sort_unstable_by_key(|line| (line.tile, line.index));
    lines
}
