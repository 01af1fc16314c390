//! Carves lake basins into the valleys after erosion, which leaves no depressions of its own.
//! Heights are relative to sea level.

use std::{cmp::Reverse, collections::BinaryHeap, ops::Range};

use bevy::math::FloatOrd;

use super::{FlowGraph, GuideConstraintGrid};
use crate::{
    error::Cancelled,
    job::Job,
    lattice::{HeightRange, RngKey, RngStream, blend::mix},
};

/// The number of cells in the reference grid for which [`KINDS`] is tuned. A smaller grid gets as
/// many lakes with fewer cells each, and a larger grid gets more lakes.
const USUAL_CELLS: f32 = 1024.0 * 1024.0;
/// The cell size of the reference grid, in metres. Grids with cells up to twice as large get lakes
/// of the same size in metres.
const USUAL_CELL: f32 = 32.0;
/// The minimum area of a lake basin, in cells.
const MIN_CELLS: f32 = 4.0;
/// The most candidate outlets that are tried for each lake that is wanted.
const TRIES: usize = 40;
/// A basin is lowered by this multiple of the height range of its floor, so that the lake reaches
/// the basin's upper end.
const DROWNING: f32 = 1.3;
/// The extra depth of a lake basin, as a fraction of its width.
const DEPTH_PER_WIDTH: f32 = 0.02;
/// The minimum fraction of its height that carved ground keeps, so that no lake basin reaches below
/// sea level.
const HEIGHT_KEPT: f32 = 0.1;

/// The placement rules for one class of lake, such as valley lakes or ponds.
pub(crate) struct LakeRecipe {
    /// The number of such lakes on a reference grid that is all land.
    count: f32,
    /// The range of a lake's area, in cells.
    cells: Range<f32>,
    /// The range of the drainage area at a lake's outlet, in cells.
    catchment: Range<f32>,
    /// The minimum height of a lake's outlet, as a fraction of the summit height.
    altitude: f32,
    /// The maximum height range of the valley floor under a lake, divided by the square root of the
    /// lake's area.
    steepest: f32,
    /// The radius, in cells, of the blur that softens the basin's edge.
    softness: i32,
}

/// The lake classes of a finite world: valley lakes, mountain lakes (tarns) and ponds.
#[rustfmt::skip] // This is a table.
pub(super) const KINDS: [LakeRecipe; 3] = [
    LakeRecipe { count: 7.0, cells: 600.0..3500.0, catchment: 8000.0..f32::MAX, altitude: 0.01, steepest: 0.06, softness: 3 },
    LakeRecipe { count: 36.0, cells: 30.0..160.0, catchment: 150.0..2500.0, altitude: 0.22, steepest: 0.22, softness: 2 },
    LakeRecipe { count: 90.0, cells: 6.0..40.0, catchment: 20.0..600.0, altitude: 0.003, steepest: 0.04, softness: 1 },
];

/// The lake classes of an endless world, whose lakes are placed on a far coarser grid: valley
/// lakes, mountain lakes (tarns) and shallow lowland lakes.
#[rustfmt::skip] // This is a table.
pub(crate) const COARSE_KINDS: [LakeRecipe; 3] = [
    LakeRecipe { count: 260.0, cells: 10.0..120.0, catchment: 300.0..f32::MAX, altitude: 0.01, steepest: 0.04, softness: 1 },
    LakeRecipe { count: 900.0, cells: 4.0..7.0, catchment: 12.0..150.0, altitude: 0.2, steepest: 0.15, softness: 0 },
    LakeRecipe { count: 900.0, cells: 4.0..14.0, catchment: 12.0..300.0, altitude: 0.005, steepest: 0.02, softness: 0 },
];
/// For a lake with no outflow: its area as a fraction of its catchment (`.0`), and its minimum
/// depth as a fraction of the cell size (`.1`).
const TERMINAL: (f32, f32) = (0.01, 0.02);

/// Carves the lake basins of one eroded map.
pub(crate) struct LakeCarver<'a> {
    pub drainage: &'a FlowGraph,
    /// The multiplier on the areas in a [`LakeRecipe`], which adapts them to this grid.
    pub scale: f32,
    pub summit: f32,
    pub job: &'a Job,
}

impl<'a> LakeCarver<'a> {
    pub(super) fn new(drainage: &'a FlowGraph, heights: &[f32], job: &'a Job) -> Self {
        let coarseness = (USUAL_CELL / drainage.grid.cell()).clamp(0.5, 1.0);
        let scale = (drainage.grid.len() as f32 / USUAL_CELLS).min(coarseness * coarseness);
        Self { drainage, scale, summit: HeightRange::of(heights).max, job }
    }

    /// Places a lake with no outflow (an endorheic lake) in each inland sink that drains at least
    /// `least` cells. Returns each sink's cell and water level. A basin that would overflow is
    /// deepened.
    pub fn terminal(&self, heights: &mut [f32], least: f32) -> Vec<(usize, f32)> {
        let FlowGraph { receivers, areas, .. } = self.drainage;
        let is_end = |&cell: &usize| {
            receivers[cell] as usize == cell && heights[cell] >= 0.0 && areas[cell] >= least
        };
        let ends: Vec<usize> = (0..heights.len()).filter(is_end).collect();
        let fill = |end: usize| {
            let count = (TERMINAL.0 * areas[end]).max(MIN_CELLS) as usize;
            let floor = self.floor(heights, end, count).unwrap_or_else(|| vec![end]);
            let least = heights[end] + TERMINAL.1 * self.drainage.grid.cell();
            let brim = floor.iter().map(|&cell| heights[cell]).fold(least, f32::max);
            let near = floor.iter().flat_map(|&cell| self.around(cell));
            let shore = near.filter(|cell| !floor.contains(cell));
            let sill = shore.map(|cell| heights[cell]).fold(brim, f32::min);
            floor.iter().for_each(|&cell| heights[cell] -= brim - sill);
            (end, sill)
        };
        ends.into_iter().map(fill).collect()
    }

    /// The indices of a cell and of its up to eight neighbours.
    fn around(&self, cell: usize) -> impl Iterator<Item = usize> {
        let grid = self.drainage.grid;
        grid.around(grid.point(cell)).map(move |point| grid.index(point))
    }

    /// Carves basins for each of `kinds` into `heights`, except where guides fix the ground.
    /// `amount` multiplies the number of lakes.
    pub async fn dig(
        &self,
        heights: &mut [f32],
        constraints: &GuideConstraintGrid,
        kinds: &[LakeRecipe],
        amount: f32,
        seed: u64,
    ) -> Result<(), Cancelled> {
        let mut dug = vec![0.0; heights.len()];
        for (index, kind) in (0..).zip(kinds) {
            self.job.pause().await?;
            let key = RngStream::Lakes.key(seed ^ u64::reverse_bits(index));
            let depths = self.depths(kind, heights, &dug, amount, key);
            let depths = self.drainage.grid.blur(self.job, &depths, kind.softness);
            dug.iter_mut().zip(depths).for_each(|(sum, depth)| *sum += depth);
        }
        constraints.preserve(heights, |heights| {
            for (height, dug) in heights.iter_mut().zip(dug).filter(|(height, _)| **height > 0.0) {
                *height = (*height - dug).max(HEIGHT_KEPT * *height);
            }
        });
        Ok(())
    }

    /// Places the lakes of one class, and returns the depth to carve at each cell. Cells with a
    /// non-zero depth in `dug` are avoided.
    fn depths(
        &self,
        kind: &LakeRecipe,
        heights: &[f32],
        dug: &[f32],
        amount: f32,
        key: RngKey,
    ) -> Vec<f32> {
        let (scale, land) = (self.scale, self.drainage.order.len() as f32);
        let wanted = (amount * kind.count * land / (scale * USUAL_CELLS)).round() as usize;
        let lowest = kind.altitude * self.summit;
        // Flat valleys soon run out, so allow steeper sites when more lakes are wanted.
        let steepest = kind.steepest * amount.max(1.0).sqrt();
        let suits = |&cell: &usize| {
            heights[cell] > lowest && kind.catchment.contains(&(self.drainage.areas[cell] / scale))
        };
        let mut outlets: BinaryHeap<_> =
            (0..heights.len()).filter(suits).map(|cell| (key.hash(cell as i64, 0), cell)).collect();

        let (mut depths, mut found) = (vec![0.0; heights.len()], 0);
        for (_, outlet) in std::iter::from_fn(|| outlets.pop()).take(wanted * TRIES) {
            let share = key.share(outlet as i64, 1);
            let cells =
                (scale * mix(kind.cells.start, kind.cells.end, share * share)).max(MIN_CELLS);
            let Some(floor) = self.floor(heights, outlet, cells as usize) else { continue };
            let width = cells.sqrt() * self.drainage.grid.cell();
            let rise = heights[floor[floor.len() - 1]] - heights[outlet];
            let is_free = floor.iter().all(|&cell| dug[cell] + depths[cell] == 0.0);
            if is_free && rise <= steepest * width {
                let depth = DROWNING * rise + DEPTH_PER_WIDTH * width;
                floor.into_iter().for_each(|cell| depths[cell] = depth);
                found += 1;
            }
            if found == wanted {
                break;
            }
        }
        depths
    }

    /// Grows a basin upstream from `outlet`, lowest cell first, and returns its `count` cells.
    /// Returns `None` if the catchment has fewer cells.
    fn floor(&self, heights: &[f32], outlet: usize, count: usize) -> Option<Vec<usize>> {
        let mut shore = BinaryHeap::from([Reverse((FloatOrd(heights[outlet]), outlet))]);
        let mut floor = Vec::with_capacity(count);
        while floor.len() < count {
            let Reverse((_, cell)) = shore.pop()?;
            floor.push(cell);
            let drains_here = |donor: usize| self.drainage.receivers[donor] as usize == cell;
            let donors = self.around(cell).filter(|&donor| donor != cell && drains_here(donor));
            shore.extend(donors.map(|donor| Reverse((FloatOrd(heights[donor]), donor))));
        }
        Some(floor)
    }
}
