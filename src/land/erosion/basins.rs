//! Hollows for lakes, dug into valleys that erosion has left draining. Heights count from the sea.

use std::{cmp::Reverse, collections::BinaryHeap, ops::Range};

use bevy::math::FloatOrd;

use super::{Drainage, Grid, Leeway, grid::offset};
use crate::{
    error::Cancelled,
    job::Job,
    lattice::{HeightRange, Key, Stream, blend::mix},
};

/// The cells of the grid that [`KINDS`] are written for. A smaller grid gets as many lakes of fewer
/// cells, and a larger one more lakes.
const USUAL_CELLS: f32 = 1024.0 * 1024.0;
/// Their side in metres. A grid of up to twice that gets lakes of the same size.
const USUAL_CELL: f32 = 32.0;
/// The fewest cells of a basin.
const MIN_CELLS: f32 = 4.0;
/// The most outlets that are tried for each basin.
const TRIES: usize = 40;
/// A basin is dug by this many times the rise of its floor, so that the water reaches its head.
const DROWNING: f32 = 1.3;
/// It is dug deeper still by this share of its width.
const DEPTH_PER_WIDTH: f32 = 0.02;
/// The share of its height that ground keeps at least, so that no basin opens to the sea.
const HEIGHT_KEPT: f32 = 0.1;

pub(crate) struct Kind {
    /// How many there are, if all of the grid is land.
    count: f32,
    cells: Range<f32>,
    /// The cells that drain through the outlet.
    catchment: Range<f32>,
    /// The least height of the outlet, as a share of the summit's.
    altitude: f32,
    /// The most that the floor rises, over the square root of its area.
    steepest: f32,
    /// Cells over which the digging fades.
    softness: i32,
}

/// Valley lakes, tarns and ponds.
#[rustfmt::skip] // This is a table.
pub(super) const KINDS: [Kind; 3] = [
    Kind { count: 7.0, cells: 600.0..3500.0, catchment: 8000.0..f32::MAX, altitude: 0.01, steepest: 0.06, softness: 3 },
    Kind { count: 36.0, cells: 30.0..160.0, catchment: 150.0..2500.0, altitude: 0.22, steepest: 0.22, softness: 2 },
    Kind { count: 90.0, cells: 6.0..40.0, catchment: 20.0..600.0, altitude: 0.003, steepest: 0.04, softness: 1 },
];

/// Valley lakes, tarns and meres, on the far coarser grid of an endless world's provinces.
#[rustfmt::skip] // This is a table.
pub(crate) const COARSE_KINDS: [Kind; 3] = [
    Kind { count: 260.0, cells: 10.0..120.0, catchment: 300.0..f32::MAX, altitude: 0.01, steepest: 0.04, softness: 1 },
    Kind { count: 900.0, cells: 4.0..7.0, catchment: 12.0..150.0, altitude: 0.2, steepest: 0.15, softness: 0 },
    Kind { count: 900.0, cells: 4.0..14.0, catchment: 12.0..300.0, altitude: 0.005, steepest: 0.02, softness: 0 },
];
/// The share of its catchment that a lake with no way out covers, and its least depth in cells.
const TERMINAL: (f32, f32) = (0.01, 0.02);

/// Digs the basins of one map.
pub(crate) struct Basins<'a> {
    pub grid: Grid,
    pub drainage: &'a Drainage,
    /// What the cells of a [`Kind`] are multiplied by.
    pub scale: f32,
    pub summit: f32,
    pub job: &'a Job,
}

impl<'a> Basins<'a> {
    pub(super) fn new(grid: Grid, drainage: &'a Drainage, heights: &[f32], job: &'a Job) -> Self {
        let coarseness = (USUAL_CELL / grid.cell()).clamp(0.5, 1.0);
        let scale = (grid.len() as f32 / USUAL_CELLS).min(coarseness * coarseness);
        Self { grid, drainage, scale, summit: HeightRange::of(heights).max, job }
    }

    /// Each cell on land in which the water of at least `least` cells ends, and the height of its lake. One whose
    /// lake would run out over a divide is dug deeper.
    pub fn terminal(&self, heights: &mut [f32], least: f32) -> Vec<(usize, f32)> {
        let Drainage { receivers, areas, .. } = self.drainage;
        let is_end = |&cell: &usize| {
            receivers[cell] as usize == cell && heights[cell] >= 0.0 && areas[cell] >= least
        };
        let ends: Vec<usize> = (0..heights.len()).filter(is_end).collect();
        let fill = |end: usize| {
            let count = (TERMINAL.0 * areas[end]).max(MIN_CELLS) as usize;
            let floor = self.floor(heights, end, count).unwrap_or_else(|| vec![end]);
            let least = heights[end] + TERMINAL.1 * self.grid.cell();
            let brim = floor.iter().map(|&cell| heights[cell]).fold(least, f32::max);
            let near = floor.iter().flat_map(|&cell| self.around(cell));
            let shore = near.filter(|cell| !floor.contains(cell));
            let sill = shore.map(|cell| heights[cell]).fold(brim, f32::min);
            floor.iter().for_each(|&cell| heights[cell] -= brim - sill);
            (end, sill)
        };
        ends.into_iter().map(fill).collect()
    }

    /// A cell and its neighbours.
    fn around(&self, cell: usize) -> impl Iterator<Item = usize> {
        let points = (0..9).map(move |place| self.grid.point(cell) + offset(place));
        points.filter(|&point| self.grid.contains(point)).map(|point| self.grid.index(point))
    }

    /// `amount` multiplies their number.
    pub async fn dig(
        &self,
        heights: &mut [f32],
        leeway: &Leeway,
        kinds: &[Kind],
        amount: f32,
        seed: u64,
    ) -> Result<(), Cancelled> {
        let mut dug = vec![0.0; heights.len()];
        for (index, kind) in (0..).zip(kinds) {
            self.job.pause().await?;
            let key = Stream::Lakes.key(seed ^ u64::reverse_bits(index));
            let depths = self.depths(kind, heights, &dug, amount, key);
            let depths = self.grid.blur(self.job, &depths, kind.softness);
            dug.iter_mut().zip(depths).for_each(|(sum, depth)| *sum += depth);
        }
        leeway.spare(heights, |heights| {
            for (height, dug) in heights.iter_mut().zip(dug).filter(|(height, _)| **height > 0.0) {
                *height = (*height - dug).max(HEIGHT_KEPT * *height);
            }
        });
        Ok(())
    }

    /// How far each cell is dug for the basins of one kind, which keep off those already `dug`.
    fn depths(&self, kind: &Kind, heights: &[f32], dug: &[f32], amount: f32, key: Key) -> Vec<f32> {
        let (scale, land) = (self.scale, self.drainage.order.len() as f32);
        let wanted = (amount * kind.count * land / (scale * USUAL_CELLS)).round() as usize;
        let lowest = kind.altitude * self.summit;
        // Level valleys are soon used up.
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
            let width = cells.sqrt() * self.grid.cell();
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

    /// The `count` lowest cells that drain through an outlet, from the lowest up, if there are so many.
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
