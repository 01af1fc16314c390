//! Floods the hollows that edits have dug, by an incremental priority flood.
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
//! # Updates
//!
//! These rules are three best-path problems, the [`Field`]s. In each, a sample has a label, which a
//! source or a neighbour offers to it, and no sample offers a higher label than its own. A sample
//! also keeps a link to the origin of its label. Between edits, this invariant holds:
//!
//! 1. Every label is the highest that is offered to its sample.
//! 2. The links from every labelled sample lead to a source, so no ring of samples keeps up its own
//!    water.
//!
//! Only one set of labels meets both conditions, by induction from the highest label down. So the
//! levels depend only on the land and the edits, whatever their order. The links do depend on the
//! order, and no level depends on them. Saves hold the labels and the links, so that a region opens
//! without its neighbours and without eroding its land.
//!
//! An edit can break the invariant only on and beside the samples that it changes. The repair
//! starts there, and spreads only as far as labels change or links need a detour.

mod grid;
mod repair;
mod rules;
mod state;

use std::ops::Deref;

use bevy::math::I64Vec2;

pub(crate) use self::grid::FloodSampleInput;
use self::{
    grid::{FloodGrid, FloodSampleId},
    repair::repair,
    state::{Field, FloodState},
};
use super::{
    TileCodec, TileLayer, WaterLevel, WaterLevelTiles, WorldResolution, tiles::SparseTiles,
};
use crate::lattice::{LatticeRect, SampleWindow, between};

/// The floods of a world. It dereferences to their water levels.
#[derive(Clone, Default)]
pub(crate) struct Floods {
    /// The water level of each flooded sample and of its neighbours.
    levels: WaterLevelTiles,
    /// The labels and links from which the next update starts.
    states: SparseTiles<FloodState>,
}

impl Floods {
    pub fn state_codec() -> TileCodec {
        TileCodec::of::<FloodState>()
    }

    pub fn states(&self) -> impl TileLayer + use<> {
        self.states.clone()
    }

    pub fn states_mut(&mut self) -> &mut dyn TileLayer {
        &mut self.states
    }

    pub fn levels_mut(&mut self) -> &mut dyn TileLayer {
        &mut self.levels
    }

    /// Whether two versions share all their data. It compares pointers, not values.
    pub fn is_same(&self, other: &Self) -> bool {
        self.levels.is_same(&other.levels) && self.states.is_same(&other.states)
    }
}

impl Deref for Floods {
    type Target = WaterLevelTiles;

    fn deref(&self) -> &WaterLevelTiles {
        &self.levels
    }
}

/// Updates the `earlier` floods after the ground or the ponds have changed in the `changed` areas.
/// `survey` returns the ground and the existing water at each sample of a window. Returns the new
/// floods, and the first sample of each tile that they depend on.
pub(crate) fn flood(
    earlier: &Floods,
    changed: impl Iterator<Item = LatticeRect>,
    resolution: WorldResolution,
    survey: impl Fn(SampleWindow) -> Vec<FloodSampleInput>,
) -> (Floods, Vec<I64Vec2>) {
    let mut grid = FloodGrid::new(earlier, resolution, &survey);
    let points = changed.flat_map(|[first, last]| between([first - 1, last + 1]));
    let edited = points.map(|point| grid.id(point)).collect();
    update(&mut grid, edited);
    let visited = grid.visited_tiles();
    (grid.into_floods(), visited)
}

/// Restores the invariant and the levels, given the samples on and beside the edited ground.
fn update(grid: &mut FloodGrid, edited: Vec<FloodSampleId>) {
    // Where water can run off depends on which of a sample's neighbours the supply reaches.
    let resupplied = repair(grid, Field::Supply, &edited);
    let mut changed = grid.with_neighbours(&resupplied);
    changed.extend(&edited);
    grid.remove_duplicates(&mut changed);
    let respilled = repair(grid, Field::Spill, &changed);
    changed.extend(respilled);
    changed.extend(repair(grid, Field::Pour, &edited));
    grid.remove_duplicates(&mut changed);
    for id in grid.with_neighbours(&changed) {
        settle(grid, id);
    }
}

/// Writes a sample's final level. A dry sample gets the level of its flooded neighbours, so that
/// the surface stays flat up to the shoreline.
fn settle(grid: &mut FloodGrid, id: FloodSampleId) {
    let is_dry = *grid.state(id) == FloodState::DRY;
    let mut highest = if is_dry { WaterLevel::NONE.0 } else { WaterLevel::DRAINED.0 };
    for next in grid.around(id).into_iter().chain([id]) {
        let level = grid.state(next).level();
        if level > highest && level > grid.input(next).ground {
            highest = level;
        }
    }
    // The two zeros tie as labels. Adding zero keeps the order of edits out of the level's sign.
    grid.set_level(id, WaterLevel(highest + 0.0));
}

#[cfg(test)]
mod tests;
