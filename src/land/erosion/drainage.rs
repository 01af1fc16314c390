//! Where the water goes: a forest of cells, whose roots are the sea and other outlets.

use bevy::math::IVec2;

use super::{
    Confines,
    grid::{Grid, HERE, offset},
};
use crate::{error::Cancelled, job::Job, lattice::Key};

/// How far chance may scale down the pull of a neighbour. Always taking the steepest of eight
/// would line valleys up with the grid.
const WANDER: f32 = 0.5;

/// Favours the diagonals, which evens out the ways that slopes face. It goes a little beyond that
/// for the grid alone, since the ranges of a wrapping world tend to run along its axes.
const DIAGONAL_PULL: f32 = 1.1;

/// The way from every cell to an outlet. It may climb, to get out of a hollow.
#[derive(Clone, Debug)]
pub(crate) struct Drainage {
    /// The neighbour that each cell drains to. An outlet names itself.
    pub(crate) receivers: Vec<u32>,
    /// Every cell but the outlets, each before its receiver.
    pub(crate) order: Vec<u32>,
    /// The number of cells that drain through each, itself included.
    pub(crate) areas: Vec<f32>,
    /// Each receiver's place among the cell's neighbours, up to a half turn.
    places: Vec<u8>,
    /// Metres to each place.
    runs: [f32; 9],
}

/// The lowest way between two basins.
struct Pass {
    height: f32,
    /// The cells on either side. They are the same where water leaves over the border.
    cells: [u32; 2],
    place: u8,
}

impl Drainage {
    /// Routes water to the cells below zero, to pinned ones and over the border, or else to the lowest point.
    pub(crate) async fn new(
        grid: Grid,
        heights: &[f32],
        confines: Confines<'_>,
        key: Key,
        job: &Job,
    ) -> Result<Self, Cancelled> {
        let runs = std::array::from_fn(|place| (offset(place).as_vec2() * grid.spacing).length());
        job.pause().await?;
        let places = steepest(grid, heights, confines, runs, key, job);
        let receivers = grid.by_points(job, |point| {
            grid.index(point + offset(places[grid.index(point)].into())) as u32
        });
        let mut drainage = Self { receivers, order: Vec::new(), areas: Vec::new(), places, runs };
        job.pause().await?;
        drainage.drain_hollows(grid, heights, confines);
        job.pause().await?;
        drainage.accumulate();
        if let Confines::Pins(pins) = confines {
            for (area, given) in drainage.areas.iter_mut().zip(&pins.areas) {
                *area = area.max(*given);
            }
        }
        job.pause().await?;
        Ok(drainage)
    }

    /// Metres from a cell to its receiver.
    #[inline]
    pub(crate) fn run(&self, cell: usize) -> f32 {
        self.runs[usize::from(self.places[cell])]
    }

    /// The step from a cell to its receiver, or the opposite one.
    #[inline]
    pub(super) fn axis(&self, cell: usize) -> IVec2 {
        offset(self.places[cell].into())
    }

    /// Each cell with its receiver, from the sources down.
    pub(crate) fn downstream(&self) -> impl DoubleEndedIterator<Item = (usize, usize)> {
        self.order.iter().map(|&cell| (cell as usize, self.receivers[cell as usize] as usize))
    }

    /// Each cell with its receiver, from the outlets up.
    pub(crate) fn upstream(&self) -> impl Iterator<Item = (usize, usize)> {
        self.downstream().rev()
    }

    /// Makes a lone outlet of each cell that is not `kept`. No water may pass between those and the others.
    pub(crate) fn keep(&mut self, kept: &[bool]) {
        self.order.retain(|&cell| kept[cell as usize]);
        for cell in (0..kept.len()).filter(|&cell| !kept[cell]) {
            (self.receivers[cell], self.areas[cell]) = (cell as u32, 1.0);
        }
    }

    /// Finds the order and the areas, by taking each cell once all its donors are taken.
    fn accumulate(&mut self) {
        let cells = self.receivers.len();
        // An outlet is its own donor, and so is never taken.
        let mut donors = vec![0_u8; cells];
        self.receivers.iter().for_each(|&receiver| donors[receiver as usize] += 1);
        // Writing always and counting only sometimes avoids branches that cannot be predicted.
        let (mut order, mut known) = (vec![0; cells + 1], 0);
        for (cell, &count) in (0..).zip(&donors) {
            order[known] = cell;
            known += usize::from(count == 0);
        }
        self.areas = vec![1.0; cells];
        let mut taken = 0;
        while taken < known {
            let cell = order[taken] as usize;
            let receiver = self.receivers[cell] as usize;
            self.areas[receiver] += self.areas[cell];
            donors[receiver] -= 1;
            order[known] = receiver as u32;
            known += usize::from(donors[receiver] == 0);
            taken += 1;
        }
        order.truncate(known);
        self.order = order;
    }

    /// Numbers the basin of each cell, and gives the height of each basin's bottom. Basin 0 is
    /// the sea, and all that lies beyond the border.
    fn basins(&self, heights: &[f32], confines: Confines) -> (Vec<u32>, Vec<f32>) {
        const UNKNOWN: u32 = u32::MAX;
        let mut basins = vec![UNKNOWN; heights.len()];
        let (mut bottoms, mut path) = (vec![f32::NEG_INFINITY], Vec::new());
        for start in 0..heights.len() {
            let mut cell = start;
            while basins[cell] == UNKNOWN {
                let receiver = self.receivers[cell] as usize;
                if receiver != cell {
                    path.push(std::mem::replace(&mut cell, receiver));
                } else if heights[cell] < 0.0 || confines.is_outlet(cell) {
                    basins[cell] = 0;
                } else {
                    basins[cell] = bottoms.len() as u32;
                    bottoms.push(heights[cell]);
                }
            }
            let basin = basins[cell];
            path.drain(..).for_each(|cell| basins[cell] = basin);
        }
        (basins, bottoms)
    }

    /// Joins basins over their passes, lowest first, as a rising flood would. The one with the
    /// higher bottom spills into the other.
    fn drain_hollows(&mut self, grid: Grid, heights: &[f32], confines: Confines) {
        let (basins, bottoms) = self.basins(heights, confines);
        let mut joined: Vec<u32> = (0..bottoms.len() as u32).collect();
        for Pass { cells: [near, far], place, .. } in passes(grid, heights, &basins) {
            let here = root(&mut joined, basins[near as usize]);
            let there = if near == far { 0 } else { root(&mut joined, basins[far as usize]) };
            if here == there || confines.parts(near as usize, far as usize, heights) {
                continue;
            }
            if (bottoms[here as usize], here) > (bottoms[there as usize], there) {
                joined[here as usize] = there;
                self.spill(near, far, place);
            } else {
                joined[there as usize] = here;
                self.spill(far, near, place);
            }
        }
    }

    /// Makes `cell` drain to `receiver`, and turns round the path that led down from it.
    fn spill(&mut self, mut cell: u32, mut receiver: u32, mut place: u8) {
        loop {
            let below = std::mem::replace(&mut self.receivers[cell as usize], receiver);
            place = std::mem::replace(&mut self.places[cell as usize], place);
            if below == cell {
                return;
            }
            (receiver, cell) = (cell, below);
        }
    }
}

/// The place of the neighbour that pulls hardest on each cell, or `HERE` in hollows and the sea.
fn steepest(
    grid: Grid,
    heights: &[f32],
    confines: Confines,
    runs: [f32; 9],
    key: Key,
    job: &Job,
) -> Vec<u8> {
    let per_run: [f32; 9] =
        std::array::from_fn(|place| if place % 2 == 0 { DIAGONAL_PULL } else { 1.0 } / runs[place]);
    grid.filter(job, heights, |index, mut around| {
        confines.bar(index, &mut around);
        // Four bits for each neighbour.
        let chance = grid.chance(key, index);
        let (mut best, mut strongest) = (HERE as u32, 0.0);
        for (turn, place) in [0, 1, 2, 3, 5, 6, 7, 8].into_iter().enumerate() {
            let luck = 1.0 - ((chance >> (4 * turn)) & 15) as i32 as f32 * (WANDER / 15.0);
            let pull = (around[HERE] - around[place]) * per_run[place] * luck;
            best = if pull > strongest { place as u32 } else { best };
            strongest = if pull > strongest { pull } else { strongest };
        }
        (if around[HERE] < 0.0 || confines.is_outlet(index) { HERE as u32 } else { best }) as u8
    })
}

/// Every step from one basin to another, lowest first.
fn passes(grid: Grid, heights: &[f32], basins: &[u32]) -> Vec<Pass> {
    let mut passes = Vec::new();
    for z in 0..grid.depth as i32 {
        for x in 0..grid.width as i32 {
            let point = IVec2::new(x, z);
            let near = grid.index(point);
            // East and south reach every pair of cells that share a side.
            for place in [5, 7] {
                let far = grid.index(point + offset(place.into()));
                if basins[near] != basins[far] {
                    let height = heights[near].max(heights[far]);
                    passes.push(Pass { height, cells: [near as u32, far as u32], place });
                }
            }
            let inside = x > 0 && z > 0 && x < grid.width as i32 - 1 && z < grid.depth as i32 - 1;
            if !grid.wraps && !inside && basins[near] != 0 {
                let (height, place) = (heights[near], HERE as u8);
                passes.push(Pass { height, cells: [near as u32; 2], place });
            }
        }
    }
    // Passes are never below zero, where the bits of a float order like the number.
    passes.sort_by_cached_key(|pass| pass.height.abs().to_bits());
    passes
}

/// The basin that stands for all those joined with `basin`.
fn root(joined: &mut [u32], mut basin: u32) -> u32 {
    while joined[basin as usize] != basin {
        joined[basin as usize] = joined[joined[basin as usize] as usize];
        basin = joined[basin as usize];
    }
    basin
}

#[cfg(test)]
mod tests {
    use bevy::math::Vec2;

    use super::*;

    /// Routes white noise, in which one cell in nine is a hollow.
    fn routed(wraps: bool, lift: f32) -> (Grid, Vec<f32>, Drainage) {
        let grid = Grid { width: 32, depth: 16, wraps, spacing: Vec2::new(2.0, 3.0), origin: None };
        let (key, job) = (Key::new(4, 1), Job::default());
        let heights = grid.by_cells(&job, |cell| key.offset(cell as i64, 0) + lift);
        let routing = Drainage::new(grid, &heights, Confines::Free, key, &job);
        let drainage = bevy::tasks::block_on(routing).unwrap();
        (grid, heights, drainage)
    }

    #[test]
    fn every_cell_drains_through_neighbours_to_the_sea_the_border_or_the_lowest_point() {
        for (wraps, lift) in [(true, 0.95), (false, 0.95), (true, 2.0), (false, 2.0)] {
            let (grid, heights, drainage) = routed(wraps, lift);
            let lowest = heights.iter().copied().fold(f32::INFINITY, f32::min);
            let mut visits = vec![0.0; grid.len()];
            for mut cell in 0..grid.len() {
                for steps in 0.. {
                    assert!(steps < grid.len(), "water runs in a circle");
                    visits[cell] += 1.0;
                    let next = drainage.receivers[cell] as usize;
                    assert!(grid.step(cell, next).abs().max_element() <= 1);
                    if next == std::mem::replace(&mut cell, next) {
                        break;
                    }
                }
                let point = grid.point(cell);
                let on_border = point.min_element() == 0 || point.x == 31 || point.y == 15;
                let is_outlet = if wraps { heights[cell] == lowest } else { on_border };
                assert!(heights[cell] < 0.0 || is_outlet);
            }
            assert_eq!(drainage.areas, visits);
        }
    }

    #[test]
    fn each_cell_comes_before_its_receiver() {
        let (grid, _, drainage) = routed(true, 0.95);
        let mut taken = vec![false; grid.len()];
        for (cell, receiver) in drainage.downstream() {
            assert!(!taken[cell] && !taken[receiver]);
            taken[cell] = true;
        }
    }
}
