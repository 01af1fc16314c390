//! Flow routing and flow accumulation: randomised D8 flow directions, with depressions resolved by
//! a minimum spanning tree of basins (Kruskal's algorithm).

use bevy::math::IVec2;

use super::{
    BoundaryConditions,
    grid::{CENTRE, ErosionGridDims, offset},
};
use crate::{error::Cancelled, job::Job, lattice::RngKey};

/// The largest fraction by which a random factor reduces the slope to a neighbour when choosing the
/// flow direction. Always taking the steepest of eight neighbours would align valleys with the
/// grid.
const FLOW_JITTER: f32 = 0.5;

/// A bias towards diagonal flow, which evens out the directions that slopes face. It is a little
/// larger than the grid alone needs, since a wrapping world's mountain ranges tend to run along the
/// axes.
const DIAGONAL_PULL: f32 = 1.1;

/// The flow graph of an erosion grid: a forest in which each cell drains to one neighbour, its
/// receiver, and finally to an outlet. A path may run uphill to leave a depression.
#[derive(Clone, Debug)]
pub(crate) struct FlowGraph {
    pub(super) grid: ErosionGridDims,
    /// The index of the neighbour that each cell drains to. An outlet holds its own index.
    pub(crate) receivers: Vec<u32>,
    /// All cells except outlets, in topological order: each comes before the cell it drains to.
    pub(crate) order: Vec<u32>,
    /// Each cell's drainage area (flow accumulation) in cells, including the cell itself.
    pub(crate) areas: Vec<f32>,
    /// Each cell's flow direction, or the opposite direction, as an index into a 3 × 3
    /// neighbourhood.
    places: Vec<u8>,
    /// The distance in metres to each point of a 3 × 3 neighbourhood.
    runs: [f32; 9],
}

/// A pair of neighbouring cells in different drainage basins, where water could spill from one
/// basin to the other.
struct BasinSaddle {
    height: f32,
    /// The cells on either side of the basins' boundary. Both are the same cell where water spills
    /// over the grid's edge.
    cells: [u32; 2],
    /// The direction from the first cell to the second, as an index into a 3 × 3 neighbourhood.
    place: u8,
}

impl FlowGraph {
    /// Routes the flow over `heights`. The outlets are cells below zero (the sea), pinned water and
    /// the grid's edge, or if there are none of those, the lowest point.
    pub(crate) async fn new(
        grid: ErosionGridDims,
        heights: &[f32],
        boundary: BoundaryConditions<'_>,
        key: RngKey,
        job: &Job,
    ) -> Result<Self, Cancelled> {
        let runs = std::array::from_fn(|place| (offset(place).as_vec2() * grid.spacing).length());
        job.pause().await?;
        let places = steepest(grid, heights, boundary, runs, key, job);
        let receivers = grid.by_points(job, |point| {
            grid.index(point + offset(places[grid.index(point)].into())) as u32
        });
        let mut drainage = Self { grid, receivers, order: vec![], areas: vec![], places, runs };
        job.pause().await?;
        drainage.route_depressions(heights, boundary);
        job.pause().await?;
        drainage.accumulate();
        if let BoundaryConditions::Pins(pins) = boundary {
            for (area, pinned) in drainage.areas.iter_mut().zip(&pins.areas) {
                *area = area.max(*pinned);
            }
        }
        job.pause().await?;
        Ok(drainage)
    }

    /// The horizontal distance in metres from a cell to the cell it drains to.
    #[inline]
    pub(crate) fn run(&self, cell: usize) -> f32 {
        self.runs[usize::from(self.places[cell])]
    }

    /// A cell's flow direction as a grid offset, with an arbitrary sign.
    #[inline]
    pub(super) fn axis(&self, cell: usize) -> IVec2 {
        offset(self.places[cell].into())
    }

    /// Iterates over `(cell, receiver)` pairs from the sources down to the outlets.
    pub(crate) fn downstream(&self) -> impl DoubleEndedIterator<Item = (usize, usize)> {
        self.order.iter().map(|&cell| (cell as usize, self.receivers[cell as usize] as usize))
    }

    /// Iterates over `(cell, receiver)` pairs from the outlets up to the sources.
    pub(crate) fn upstream(&self) -> impl Iterator<Item = (usize, usize)> {
        self.downstream().rev()
    }

    /// Removes from the graph each cell for which `kept` is false, by making the cell an isolated
    /// outlet. No flow may cross between kept and removed cells.
    pub(crate) fn keep(&mut self, kept: &[bool]) {
        self.order.retain(|&cell| kept[cell as usize]);
        for cell in (0..kept.len()).filter(|&cell| !kept[cell]) {
            (self.receivers[cell], self.areas[cell]) = (cell as u32, 1.0);
        }
    }

    /// Computes the topological order (Kahn's algorithm) and the drainage areas. A cell is visited
    /// once all its donors, the cells that drain into it, have been.
    fn accumulate(&mut self) {
        let cells = self.receivers.len();
        // An outlet counts as its own donor, and so is never visited.
        let mut donors = vec![0_u8; cells];
        self.receivers.iter().for_each(|&receiver| donors[receiver as usize] += 1);
        // Always writing, and advancing the count conditionally, avoids unpredictable branches.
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

    /// Labels each cell with its drainage basin, and returns the labels and each basin's lowest
    /// height. Basin 0 stands for the sea, pinned water and everything beyond the grid's edge.
    fn basins(&self, heights: &[f32], boundary: BoundaryConditions) -> (Vec<u32>, Vec<f32>) {
        const UNKNOWN: u32 = u32::MAX;
        let mut basins = vec![UNKNOWN; heights.len()];
        let (mut bottoms, mut path) = (vec![f32::NEG_INFINITY], Vec::new());
        for start in 0..heights.len() {
            let mut cell = start;
            while basins[cell] == UNKNOWN {
                let receiver = self.receivers[cell] as usize;
                if receiver != cell {
                    path.push(std::mem::replace(&mut cell, receiver));
                } else if heights[cell] < 0.0 || boundary.is_outlet(cell) {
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

    /// Gives every depression an outlet, by merging basins across their saddles, lowest saddle
    /// first, as a rising flood would. The basin with the higher bottom spills into the other.
    fn route_depressions(&mut self, heights: &[f32], boundary: BoundaryConditions) {
        let (basins, bottoms) = self.basins(heights, boundary);
        let mut joined: Vec<u32> = (0..bottoms.len() as u32).collect();
        for BasinSaddle { cells: [near, far], place, .. } in saddles(self.grid, heights, &basins) {
            let here = root(&mut joined, basins[near as usize]);
            let there = if near == far { 0 } else { root(&mut joined, basins[far as usize]) };
            if here == there || boundary.separates(near as usize, far as usize, heights) {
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

    /// Makes `cell` drain to `receiver`, and reverses the flow path from `cell` down to its former
    /// sink.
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

/// Each cell's randomised D8 flow direction, as an index into a 3 × 3 neighbourhood. Sinks, the sea
/// and pinned water get `CENTRE`.
fn steepest(
    grid: ErosionGridDims,
    heights: &[f32],
    boundary: BoundaryConditions,
    runs: [f32; 9],
    key: RngKey,
    job: &Job,
) -> Vec<u8> {
    let per_run: [f32; 9] =
        std::array::from_fn(|place| if place % 2 == 0 { DIAGONAL_PULL } else { 1.0 } / runs[place]);
    grid.filter(job, heights, |index, mut around| {
        boundary.block_flow(index, &mut around);
        // Each of the eight neighbours uses four bits of this random number.
        let random = grid.random(key, index);
        let (mut best, mut strongest) = (CENTRE as u32, 0.0);
        for (turn, place) in [0, 1, 2, 3, 5, 6, 7, 8].into_iter().enumerate() {
            let jitter = 1.0 - ((random >> (4 * turn)) & 15) as i32 as f32 * (FLOW_JITTER / 15.0);
            let pull = (around[CENTRE] - around[place]) * per_run[place] * jitter;
            best = if pull > strongest { place as u32 } else { best };
            strongest = if pull > strongest { pull } else { strongest };
        }
        (if around[CENTRE] < 0.0 || boundary.is_outlet(index) { CENTRE as u32 } else { best }) as u8
    })
}

/// All pairs of adjacent cells in different basins, and all land cells of closed basins on the
/// grid's edge, sorted by spill height.
fn saddles(grid: ErosionGridDims, heights: &[f32], basins: &[u32]) -> Vec<BasinSaddle> {
    let mut saddles = Vec::new();
    for z in 0..grid.depth as i32 {
        for x in 0..grid.width as i32 {
            let point = IVec2::new(x, z);
            let near = grid.index(point);
            // Looking east and south visits each pair of cells that share a side exactly once.
            for place in [5, 7] {
                let far = grid.index(point + offset(place.into()));
                if basins[near] != basins[far] {
                    let height = heights[near].max(heights[far]);
                    saddles.push(BasinSaddle { height, cells: [near as u32, far as u32], place });
                }
            }
            let inside = x > 0 && z > 0 && x < grid.width as i32 - 1 && z < grid.depth as i32 - 1;
            if !grid.wraps && !inside && basins[near] != 0 {
                let (height, place) = (heights[near], CENTRE as u8);
                saddles.push(BasinSaddle { height, cells: [near as u32; 2], place });
            }
        }
    }
    // Spill heights are never negative, so their bit patterns sort in numerical order.
    saddles.sort_by_cached_key(|saddle| saddle.height.abs().to_bits());
    saddles
}

/// The union-find root of `basin`, with path halving.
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

    /// Routes flow over white noise raised by `lift`, in which one cell in nine is a sink.
    fn routed(wraps: bool, lift: f32) -> (ErosionGridDims, Vec<f32>, FlowGraph) {
        let grid = ErosionGridDims {
            width: 32,
            depth: 16,
            wraps,
            spacing: Vec2::new(2.0, 3.0),
            origin: None,
        };
        let (key, job) = (RngKey::new(4, 1), Job::default());
        let heights = grid.by_cells(&job, |cell| key.offset(cell as i64, 0) + lift);
        let routing = FlowGraph::new(grid, &heights, BoundaryConditions::Free, key, &job);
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
