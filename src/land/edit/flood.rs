//! Water in the hollows that edits have made.
//!
//! Ground is *open* where it has been dug, or lies in a placed pond. Water that touches open ground
//! spreads through all of it that is lower than its own level. It then stands as high as it can
//! without running out over ground that it has not reached, or into water that is lower.
//! The sea is such water too, so a pit that it cannot get to stays dry, however deep it is.
//!
//! A lake keeps its level. Where dug ground leads from it to lower water, it pours out as over a weir.
//!
//! The outcome depends only on the land and the edits, so it is not saved. After an edit, only the
//! bodies of water that the edit touches are worked out again.

mod sites;

use std::{cmp::Reverse, collections::BinaryHeap};

use bevy::math::{FloatOrd, I64Vec2, Vec2};

pub(crate) use self::sites::Site;
use self::sites::{Id, Sites};
use super::{Level, Levels, SampleGrid};
use crate::{
    land::water::NEIGHBOURS,
    lattice::{Area, SampleWindow, between},
};

/// The `earlier` floods, after the ground or the ponds in some areas have changed. They hold the level
/// of each flooded sample and of its neighbours. `survey` gives the sites of a window.
pub(crate) fn flood(
    earlier: &Levels,
    changed: impl Iterator<Item = Area>,
    grid: SampleGrid,
    survey: impl Fn(SampleWindow) -> Vec<Site>,
) -> Levels {
    let sites = Sites::new(earlier, grid.extent, &survey);
    let (unseen, front, reached) = Default::default();
    let mut flood = Flood { sites, unseen, front, reached };
    for point in changed.flat_map(|[first, last]| between([first - 1, last + 1])) {
        let id = flood.sites.id(point);
        flood.notice(id);
    }
    flood.spread();
    flood.find_ways_out();
    flood.pour_from_lakes(grid.cell_size.as_vec2());
    flood.settle();
    flood.sites.into_levels()
}

/// The level of water that has left a lake, after so many more metres. It steepens as it falls: by 1.4 m in the first 5,
/// and by 20 m in 20.
fn over_weir(level: f32, lake: f32, run: f32) -> f32 {
    level - run * (0.1 + 0.4 * (lake - level).sqrt())
}

struct Flood<'a> {
    sites: Sites<'a>,
    /// Samples that have been noticed, and are still to be looked at.
    unseen: Vec<Id>,
    /// Samples that water has come to, with its level.
    front: BinaryHeap<(FloatOrd, Id)>,
    reached: Vec<Id>,
}

impl Flood<'_> {
    fn notice(&mut self, id: Id) {
        if !std::mem::replace(&mut self.sites[id].is_noticed, true) {
            self.unseen.push(id);
        }
    }

    /// Forgets the earlier flood at a sample, and so all that is joined to it, and lets in any water
    /// that is there or beside it.
    fn look_at(&mut self, id: Id) {
        let was_flooded = std::mem::take(&mut self.sites[id].level) != Level::NONE;
        let site = self.sites[id].site;
        if !was_flooded && !site.is_open {
            return;
        }
        let mut supply = site.water.max(site.pond);
        for next in self.sites.around(id) {
            if was_flooded {
                self.notice(next);
            }
            let beside = self.sites[next].site;
            if !beside.is_open && beside.water > beside.ground {
                supply = supply.max(beside.water);
            }
        }
        self.offer(id, supply);
    }

    fn offer(&mut self, id: Id, supply: f32) {
        let sample = &mut self.sites[id];
        if sample.site.is_open && supply > sample.site.ground.max(sample.supply) {
            self.reached.extend((!sample.is_reached()).then_some(id));
            sample.supply = supply;
            self.front.push((FloatOrd(supply), id));
        }
    }

    /// Finds the highest water that can get to each sample.
    fn spread(&mut self) {
        loop {
            while let Some(id) = self.unseen.pop() {
                self.look_at(id);
            }
            let Some((FloatOrd(supply), id)) = self.front.pop() else { return };
            if supply == self.sites[id].supply {
                for next in self.sites.around(id) {
                    self.notice(next);
                    self.offer(next, supply);
                }
            }
        }
    }

    /// Finds the lowest height over which water can leave each sample that it has reached.
    fn find_ways_out(&mut self) {
        let mut front = BinaryHeap::new();
        for &id in &self.reached {
            let around = self.sites.around(id).map(|next| self.sites[next]);
            let outside = around.iter().filter(|next| !next.is_reached());
            let lowest = outside.map(|next| next.site.ground.max(next.site.water)).reduce(f32::min);
            let Some(lowest) = lowest else { continue };
            self.sites[id].spill = lowest.max(self.sites[id].site.ground);
            front.push(Reverse((FloatOrd(self.sites[id].spill), id)));
        }
        // Most samples lie under level water, and need no sorting.
        let mut level_with = Vec::new();
        while let Some(id) = level_with.pop().or_else(|| front.pop().map(|Reverse((_, id))| id)) {
            let spill = self.sites[id].spill;
            for next in self.sites.around(id) {
                let sample = &mut self.sites[next];
                let way_out = spill.max(sample.site.ground);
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

    /// Finds how high the water of lakes stands in the dug ground that joins them: level within a lake's own shore, and
    /// falling from there.
    fn pour_from_lakes(&mut self, cell: Vec2) {
        // Each sample that water has come to, with the water's level there and that of its lake.
        let mut front = BinaryHeap::new();
        let is_leaking = |id: &Id| self.sites[*id].spill < self.sites[*id].supply;
        let leaks = self.reached.iter().any(is_leaking);
        for &id in self.reached.iter().filter(|_| leaks) {
            for next in self.sites.around(id) {
                let Site { lake, ground, is_open, .. } = self.sites[next].site;
                if !is_open && lake > ground {
                    front.push((FloatOrd(lake), FloatOrd(lake), id));
                }
            }
        }
        while let Some((FloatOrd(level), FloatOrd(lake), id)) = front.pop() {
            let sample = &mut self.sites[id];
            if !sample.is_reached() || level <= sample.poured.max(sample.site.ground) {
                continue;
            }
            sample.poured = level;
            for (next, step) in self.sites.around(id).into_iter().zip(NEIGHBOURS) {
                let run = (I64Vec2::from(step).as_vec2() * cell).length();
                let is_in_lake = level == lake && self.sites[next].site.lake == lake;
                let level = if is_in_lake { lake } else { over_weir(level, lake, run) };
                if level > self.sites[next].poured {
                    front.push((FloatOrd(level), FloatOrd(lake), next));
                }
            }
        }
    }

    /// Writes the levels. The shore gets them too, so that the surface is level up to its edge.
    fn settle(&mut self) {
        for &id in &self.reached {
            let sample = &mut self.sites[id];
            let level = sample.supply.min(sample.spill).max(sample.poured);
            if sample.level == Level::NONE {
                sample.level = Level::DRAINED;
            }
            if level > sample.site.ground {
                for next in self.sites.around(id).into_iter().chain([id]) {
                    let own = &mut self.sites[next].level.0;
                    *own = own.max(level);
                }
            }
        }
    }
}

#[cfg(test)]
mod tests;
