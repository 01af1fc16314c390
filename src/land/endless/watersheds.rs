//! Watershed segmentation of an endless world by priority flood, which assigns each coarse cell to
//! a drainage region.

use std::{cmp::Reverse, collections::BinaryHeap, sync::Arc};

use bevy::math::{FloatOrd, I64Vec2, IVec2};

use super::{EndlessWorldSpec, WATERSHED_LEVELS, between};
use crate::{
    job::{LazyLruCache, finish_all},
    land::erosion::ErosionGridDims,
    lattice::{HeightRange, LatticeRect},
};

/// Watersheds are computed in square tiles that are 2⁶ watershed cells wide.
const TILE_LEVELS: u32 = 6;
/// All cells whose water ends in the same square of 2⁴ × 2⁴ watershed cells form one drainage
/// region.
const SQUARE_LEVELS: u32 = 4;
/// The maximum distance, in watershed cells, from a cell to the sea or sink where its water ends.
const REACH: i64 = 64;
/// A land cell is a sink only if no ground within this many watershed cells is lower.
const SINK_RADIUS: usize = 32;
/// The number of recently used watershed tiles that stay cached.
const RECENT_TILES: usize = 36;

/// Maps each coarse cell to its drainage region, on demand. A region's id is the coordinate of the
/// square in which its water ends.
pub(super) struct WatershedMap {
    inputs: Arc<EndlessWorldSpec>,
    tiles: LazyLruCache<Vec<I64Vec2>>,
}

impl WatershedMap {
    pub fn new(inputs: Arc<EndlessWorldSpec>) -> Self {
        Self { inputs, tiles: LazyLruCache::new(RECENT_TILES) }
    }

    /// The rectangle of watershed cells that could belong to the drainage region `region`.
    pub fn range_of(region: I64Vec2) -> LatticeRect {
        [(region << SQUARE_LEVELS) - REACH, ((region + 1) << SQUARE_LEVELS) - 1 + REACH]
    }

    /// Each watershed cell of `area`, row by row, paired with the id of its drainage region.
    pub async fn over(&self, area: LatticeRect) -> Vec<(I64Vec2, I64Vec2)> {
        let [first, last] = area.map(|corner| corner >> TILE_LEVELS);
        let tile = |index| {
            let inputs = self.inputs.clone();
            self.tiles.get(index, || async move { regions_of(&inputs, index) })
        };
        let tiles: Vec<_> = between([first, last]).map(tile).collect();
        finish_all(&tiles).await;
        let region = |cell: I64Vec2| {
            let (tile, within) = ((cell >> TILE_LEVELS) - first, cell & ((1 << TILE_LEVELS) - 1));
            let tile = &tiles[(tile.y * (last.x - first.x + 1) + tile.x) as usize];
            (cell, tile.value()[((within.y << TILE_LEVELS) + within.x) as usize])
        };
        between(area).map(region).collect()
    }
}

/// The id of the drainage region of each cell in a watershed tile, row by row.
///
/// Two tiles see different land around them, and so may disagree about where water ends. That is
/// rare, and only results in a drainage divide along their shared border.
fn regions_of(inputs: &EndlessWorldSpec, tile: I64Vec2) -> Vec<I64Vec2> {
    let [first, last] = [tile << TILE_LEVELS, ((tile + 1) << TILE_LEVELS) - 1];
    let lattice = inputs.lattice([first - REACH, last + REACH], WATERSHED_LEVELS);
    let (grid, corner) = (lattice.grid, first - REACH);
    let ends = ends(grid, &inputs.level(lattice).uneroded);
    let region = |cell: I64Vec2| {
        let end = corner + grid.point(ends[grid.index((cell - corner).as_ivec2())]).as_i64vec2();
        (if (end - cell).abs().max_element() <= REACH { end } else { cell }) >> SQUARE_LEVELS
    };
    between([first, last]).map(region).collect()
}

/// For each cell, the index of the sea cell or sink where its water ends. A priority flood rises
/// from all sea cells and sinks at once, and each cell joins whichever reaches it first.
fn ends(grid: ErosionGridDims, heights: &[f32]) -> Vec<usize> {
    const UNKNOWN: usize = usize::MAX;
    let lowest = lowest_across(&lowest_across(heights, grid.width), grid.depth);
    let is_end = |cell: usize| heights[cell] < 0.0 || heights[cell] == lowest[cell];
    let mut ends: Vec<usize> =
        (0..grid.len()).map(|cell| if is_end(cell) { cell } else { UNKNOWN }).collect();
    // Use four neighbours and not eight, because a divide could cut a path that is joined only
    // diagonally.
    let sides = [IVec2::X, IVec2::Y, IVec2::NEG_X, IVec2::NEG_Y];
    let neighbours = |cell: usize| sides.map(|step| grid.index(grid.point(cell) + step));
    let entry = |cell: usize| Reverse((FloatOrd(heights[cell]), cell));
    let is_shore = |&cell: &usize| is_end(cell) && !neighbours(cell).into_iter().all(is_end);
    let mut shore: BinaryHeap<_> = (0..grid.len()).filter(is_shore).map(entry).collect();
    while let Some(Reverse((_, cell))) = shore.pop() {
        for next in neighbours(cell) {
            if ends[next] == UNKNOWN {
                ends[next] = ends[cell];
                shore.push(entry(next));
            }
        }
    }
    ends
}

/// One pass of a separable minimum filter: the lowest value within [`SINK_RADIUS`] along each row.
/// The result is transposed.
fn lowest_across(values: &[f32], width: usize) -> Vec<f32> {
    let column = |x: usize| {
        let near = x.saturating_sub(SINK_RADIUS)..width.min(x + SINK_RADIUS + 1);
        values.chunks(width).map(move |row| HeightRange::of(&row[near.clone()]).min)
    };
    (0..width).flat_map(column).collect()
}
