//! Where the water of each coarse cell ends.

use std::{cmp::Reverse, collections::BinaryHeap, sync::Arc};

use bevy::math::{FloatOrd, I64Vec2, IVec2};

use super::{Source, WATERSHED_LEVELS, between};
use crate::{
    job::{Store, finish_all},
    land::erosion::Grid,
    lattice::{Area, HeightRange},
};

/// They are found for tiles of 2⁶ cells.
const TILE_LEVELS: u32 = 6;
/// Water that ends in one square of 2⁴ cells is of one province.
const SQUARE_LEVELS: u32 = 4;
/// The most cells from anywhere to the end of its water.
const REACH: i64 = 64;
/// Water ends on land only where no ground within this many cells is lower.
const SINK_RADIUS: usize = 32;
const RECENT_TILES: usize = 36;

/// The province of each cell, which is named by the square that its water ends in.
pub(super) struct Watersheds {
    source: Arc<Source>,
    tiles: Store<Vec<I64Vec2>>,
}

impl Watersheds {
    pub fn new(source: Arc<Source>) -> Self {
        Self { source, tiles: Store::new(RECENT_TILES) }
    }

    /// The cells that may be of a province.
    pub fn range_of(province: I64Vec2) -> Area {
        [(province << SQUARE_LEVELS) - REACH, ((province + 1) << SQUARE_LEVELS) - 1 + REACH]
    }

    /// Each cell of an area, row by row, with its province.
    pub async fn over(&self, area: Area) -> Vec<(I64Vec2, I64Vec2)> {
        let [first, last] = area.map(|corner| corner >> TILE_LEVELS);
        let tile = |index| {
            let source = self.source.clone();
            self.tiles.get(index, || async move { provinces_of(&source, index) })
        };
        let tiles: Vec<_> = between([first, last]).map(tile).collect();
        finish_all(&tiles).await;
        let province = |cell: I64Vec2| {
            let (tile, within) = ((cell >> TILE_LEVELS) - first, cell & ((1 << TILE_LEVELS) - 1));
            let tile = &tiles[(tile.y * (last.x - first.x + 1) + tile.x) as usize];
            (cell, tile.value()[((within.y << TILE_LEVELS) + within.x) as usize])
        };
        between(area).map(province).collect()
    }
}

/// Two tiles see different land around them, and so may disagree about where water ends. That is rare, and
/// costs only a divide along their border.
fn provinces_of(source: &Source, tile: I64Vec2) -> Vec<I64Vec2> {
    let [first, last] = [tile << TILE_LEVELS, ((tile + 1) << TILE_LEVELS) - 1];
    let lattice = source.lattice([first - REACH, last + REACH], WATERSHED_LEVELS);
    let (grid, corner) = (lattice.grid, first - REACH);
    let ends = ends(grid, &source.level(lattice).given);
    let province = |cell: I64Vec2| {
        let end = corner + grid.point(ends[grid.index((cell - corner).as_ivec2())]).as_i64vec2();
        (if (end - cell).abs().max_element() <= REACH { end } else { cell }) >> SQUARE_LEVELS
    };
    between([first, last]).map(province).collect()
}

/// The cell in which the water of each ends. A flood rises from all of those at once, and each cell goes to
/// the one whose water comes first.
fn ends(grid: Grid, heights: &[f32]) -> Vec<usize> {
    const UNKNOWN: usize = usize::MAX;
    let lowest = lowest_across(&lowest_across(heights, grid.width), grid.depth);
    let is_end = |cell: usize| heights[cell] < 0.0 || heights[cell] == lowest[cell];
    let mut ends: Vec<usize> =
        (0..grid.len()).map(|cell| if is_end(cell) { cell } else { UNKNOWN }).collect();
    // A divide could cut a way that only corners join.
    let neighbours = |cell: usize| {
        [IVec2::X, IVec2::Y, IVec2::NEG_X, IVec2::NEG_Y]
            .map(|step| grid.index(grid.point(cell) + step))
    };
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

/// The lowest value within [`SINK_RADIUS`] along each row, with rows and columns swapped.
fn lowest_across(values: &[f32], width: usize) -> Vec<f32> {
    let column = |x: usize| {
        let near = x.saturating_sub(SINK_RADIUS)..width.min(x + SINK_RADIUS + 1);
        values.chunks(width).map(move |row| HeightRange::of(&row[near.clone()]).min)
    };
    (0..width).flat_map(column).collect()
}
