//! The rules of a flood: the labels that sources and neighbours offer to a sample in each field.

use super::{
    grid::{FloodGrid, FloodSampleId},
    state::{Field, Label},
};

/// The level of water that pours from a lake at level `lake`, `run` metres past a point where it
/// has fallen to `level`. The surface steepens as it falls: by 1.4 m in the first 5 m, and by 20 m
/// in 20 m.
pub(super) fn over_weir(level: f32, lake: f32, run: f32) -> f32 {
    level - run * (0.1 + 0.4 * (lake - level).sqrt())
}

impl Field {
    /// Whether a sample can have a label at all.
    pub(super) fn admits(self, grid: &mut FloodGrid, id: FloodSampleId) -> bool {
        match self {
            Self::Supply | Self::Pour => grid.input(id).is_floodable,
            Self::Spill => grid.state(id).is_reached(),
        }
    }

    /// The label that a sample gets from the land on and beside it.
    pub(super) fn source(self, grid: &mut FloodGrid, id: FloodSampleId) -> Label {
        if !self.admits(grid, id) {
            return Label::NONE;
        }
        let (own, around) = (grid.input(id), grid.around(id));
        if self == Self::Spill {
            let mut lowest = f32::INFINITY;
            for next in around {
                if !grid.state(next).is_reached() {
                    let beside = grid.input(next);
                    // Water never stands above its supply, so all higher rims count as equal. An
                    // edit to such a rim then changes no label across the flood.
                    lowest =
                        lowest.min(beside.ground.max(beside.water)).min(grid.state(id).supply());
                }
            }
            return Label::new(-lowest.max(own.ground));
        }
        let is_pour = self == Self::Pour;
        let mut highest = if is_pour { f32::NEG_INFINITY } else { own.water.max(own.pond) };
        for next in around {
            let beside = grid.input(next);
            let level = if is_pour { beside.lake } else { beside.water };
            if !beside.is_floodable && level > beside.ground {
                highest = highest.max(level);
            }
        }
        match (highest > own.ground, is_pour) {
            (false, _) => Label::NONE,
            (true, false) => Label::new(highest),
            (true, true) => Label::poured(highest, highest),
        }
    }

    /// The label that a sample is offered by a labelled neighbour. The offer is never higher than
    /// `from`, the neighbour's label. The `direction` may lead from either sample to the other.
    pub(super) fn offer(
        self,
        grid: &mut FloodGrid,
        from: Label,
        direction: usize,
        id: FloodSampleId,
    ) -> Label {
        if !self.admits(grid, id) {
            return Label::NONE;
        }
        let (input, height, lake) = (grid.input(id), from.height, from.lake);
        let level = match self {
            Self::Spill => return Label::new(height.min(-input.ground)),
            Self::Supply => height,
            Self::Pour if height == lake && input.lake == lake => lake,
            Self::Pour => over_weir(height, lake, grid.run(direction)),
        };
        if level > input.ground { Label::poured(level, lake) } else { Label::NONE }
    }
}
