//! Floods the hollows that edits have dug, by a priority flood.
//!
//! Ground is *floodable* where it has been dug, or lies in a placed pond. Water that touches
//! floodable ground spreads through all such ground that is below the water's level. The water then
//! stands as high as it can without spilling on to ground that it has not reached, or into lower
//! water. The sea follows the same rule, so a pit that the sea cannot reach stays dry, however deep
//! it is.
//!
//! A lake keeps its level. Where dug ground leads from a lake to lower water, the lake pours out as
//! over a weir.
//!
//! The result depends only on the land and the edits, so it is not saved. After an edit, only the
//! bodies of water that the edit touches are recomputed.

mod grid;

use std::{cmp::Reverse, collections::BinaryHeap};

use bevy::math::{FloatOrd, I64Vec2, Vec2};

pub(crate) use self::grid::FloodSampleInput;
use self::grid::{FloodGrid, FloodSampleId};
use super::{WaterLevel, WaterLevelTiles, WorldResolution};
use crate::lattice::{LatticeRect, NEIGHBOURS, SampleWindow, between};

/// Updates the `earlier` flood levels after the ground or the ponds have changed in the `changed`
/// areas. The result holds the water level of each flooded sample and of its neighbours. `survey`
/// returns the ground and the existing water at each sample of a window.
pub(crate) fn flood(
    earlier: &WaterLevelTiles,
    changed: impl Iterator<Item = LatticeRect>,
    grid: WorldResolution,
    survey: impl Fn(SampleWindow) -> Vec<FloodSampleInput>,
) -> WaterLevelTiles {
    let samples = FloodGrid::new(earlier, grid.extent, &survey);
    let (queue, front, reached) = Default::default();
    let mut flood = IncrementalFlood { grid: samples, queue, front, reached };
    for point in changed.flat_map(|[first, last]| between([first - 1, last + 1])) {
        let id = flood.grid.id(point);
        flood.enqueue(id);
    }
    flood.spread();
    flood.find_spill_heights();
    flood.pour_from_lakes(grid.cell_size.as_vec2());
    flood.settle();
    flood.grid.into_levels()
}

/// The level of water that pours from a lake at level `lake`, `run` metres past a point where it
/// has fallen to `level`. The surface steepens as it falls: by 1.4 m in the first 5 m, and by 20 m
/// in 20 m.
fn over_weir(level: f32, lake: f32, run: f32) -> f32 {
    level - run * (0.1 + 0.4 * (lake - level).sqrt())
}

/// The working state of one incremental update of the flood levels.
struct IncrementalFlood<'a> {
    grid: FloodGrid<'a>,
    /// Samples that are queued to be recomputed.
    queue: Vec<FloodSampleId>,
    /// The flood's frontier: samples that water has reached, highest water level first.
    front: BinaryHeap<(FloatOrd, FloodSampleId)>,
    /// Every sample that water has reached in this update.
    reached: Vec<FloodSampleId>,
}

impl IncrementalFlood<'_> {
    /// Queues a sample to be recomputed, unless it has been queued before.
    fn enqueue(&mut self, id: FloodSampleId) {
        if !std::mem::replace(&mut self.grid[id].was_queued, true) {
            self.queue.push(id);
        }
    }

    /// Clears a sample's earlier flood level and queues its neighbours, so that the whole body of
    /// water is recomputed. Then lets in any water that lies on or beside the sample.
    fn recompute(&mut self, id: FloodSampleId) {
        let was_flooded = self.grid[id].level != WaterLevel::NONE;
        self.grid[id].level = WaterLevel::NONE;
        let input = self.grid[id].input;
        if !was_flooded && !input.is_floodable {
            return;
        }
        let mut supply = input.water.max(input.pond);
        for next in self.grid.around(id) {
            if was_flooded {
                self.enqueue(next);
            }
            let beside = self.grid[next].input;
            if !beside.is_floodable && beside.water > beside.ground {
                supply = supply.max(beside.water);
            }
        }
        self.offer(id, supply);
    }

    /// Lets water at the level `supply` into a floodable sample, if that level is above both the
    /// ground and any water that has already arrived.
    fn offer(&mut self, id: FloodSampleId, supply: f32) {
        let sample = &mut self.grid[id];
        if sample.input.is_floodable && supply > sample.input.ground.max(sample.supply) {
            self.reached.extend((!sample.is_reached()).then_some(id));
            sample.supply = supply;
            self.front.push((FloatOrd(supply), id));
        }
    }

    /// Finds the highest water level that can reach each sample.
    fn spread(&mut self) {
        loop {
            while let Some(id) = self.queue.pop() {
                self.recompute(id);
            }
            let Some((FloatOrd(supply), id)) = self.front.pop() else { return };
            if supply == self.grid[id].supply {
                for next in self.grid.around(id) {
                    self.enqueue(next);
                    self.offer(next, supply);
                }
            }
        }
    }

    /// Finds each reached sample's spill height: the lowest height over which its water can run
    /// off.
    fn find_spill_heights(&mut self) {
        let mut front = BinaryHeap::new();
        for &id in &self.reached {
            let around = self.grid.around(id).map(|next| self.grid[next]);
            let outside = around.iter().filter(|next| !next.is_reached());
            let lowest =
                outside.map(|next| next.input.ground.max(next.input.water)).reduce(f32::min);
            let Some(lowest) = lowest else { continue };
            self.grid[id].spill = lowest.max(self.grid[id].input.ground);
            front.push(Reverse((FloatOrd(self.grid[id].spill), id)));
        }
        // Most samples share their neighbour's spill height, so a plain stack spares them the heap.
        let mut level_with = Vec::new();
        while let Some(id) = level_with.pop().or_else(|| front.pop().map(|Reverse((_, id))| id)) {
            let spill = self.grid[id].spill;
            for next in self.grid.around(id) {
                let sample = &mut self.grid[next];
                let way_out = spill.max(sample.input.ground);
                if sample.is_reached() && way_out < sample.spill {
                    sample.spill = way_out;
                    match way_out == spill {
                        true => level_with.push(next),
                        false => front.push(Reverse((FloatOrd(way_out), next))),
                    }
                }
            }
        }
    }

    /// Finds the level of lake water in the dug ground that adjoins a lake: flat within the lake's
    /// own shore, and falling from there as over a weir.
    fn pour_from_lakes(&mut self, cell: Vec2) {
        // The frontier holds (water level at the sample, level of the source lake, sample).
        let mut front = BinaryHeap::new();
        let is_leaking = |id: &FloodSampleId| self.grid[*id].spill < self.grid[*id].supply;
        let leaks = self.reached.iter().any(is_leaking);
        for &id in self.reached.iter().filter(|_| leaks) {
            for next in self.grid.around(id) {
                let FloodSampleInput { lake, ground, is_floodable, .. } = self.grid[next].input;
                if !is_floodable && lake > ground {
                    front.push((FloatOrd(lake), FloatOrd(lake), id));
                }
            }
        }
        while let Some((FloatOrd(level), FloatOrd(lake), id)) = front.pop() {
            let sample = &mut self.grid[id];
            if !sample.is_reached() || level <= sample.poured.max(sample.input.ground) {
                continue;
            }
            sample.poured = level;
            for (next, step) in self.grid.around(id).into_iter().zip(NEIGHBOURS) {
                let run = (I64Vec2::from(step).as_vec2() * cell).length();
                let is_in_lake = level == lake && self.grid[next].input.lake == lake;
                let level = if is_in_lake { lake } else { over_weir(level, lake, run) };
                if level > self.grid[next].poured {
                    front.push((FloatOrd(level), FloatOrd(lake), next));
                }
            }
        }
    }

    /// Writes the final level of each flooded sample. Neighbouring dry samples get the level too,
    /// so that the surface stays flat up to the shoreline.
    fn settle(&mut self) {
        for &id in &self.reached {
            let sample = &mut self.grid[id];
            let level = sample.supply.min(sample.spill).max(sample.poured);
            if sample.level == WaterLevel::NONE {
                sample.level = WaterLevel::DRAINED;
            }
            if level > sample.input.ground {
                for next in self.grid.around(id).into_iter().chain([id]) {
                    let own = &mut self.grid[next].level.0;
                    *own = own.max(level);
                }
            }
        }
    }
}

#[cfg(test)]
mod tests;
