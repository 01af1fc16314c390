//! The grid of samples that a flood works on. Tiles are loaded lazily, as the flood reaches them.

use bevy::{math::I64Vec2, platform::collections::HashMap};

use super::{Floods, state::FloodState};
use crate::{
    land::edit::{TILE_SIDE, WaterLevel, WorldResolution},
    lattice::{Extent, NEIGHBOURS, SampleWindow},
};

const SIDE: usize = TILE_SIDE as usize;
const AREA: usize = SIDE * SIDE;

/// The ground and the existing water at one sample, which are the input to a flood. Heights are in
/// metres, and a water level is minus infinity where there is no such water.
#[derive(Clone, Copy)]
pub(crate) struct FloodSampleInput {
    /// The ground's height, including edits.
    pub ground: f32,
    /// The level of the river, lake or sea that covers the sample in the generated land.
    pub water: f32,
    /// The level of the generated lake that covers the sample.
    pub lake: f32,
    /// The level of the pond that an edit has placed on the sample.
    pub pond: f32,
    /// Whether the sample has been dug, or lies in a placed pond. Floods spread only through such
    /// samples.
    pub is_floodable: bool,
}

/// The index of a sample among all that a flood has loaded.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct FloodSampleId(usize);

/// A stamp for the samples that a search has visited. A new mark is on no sample, so marks never
/// need clearing.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct Mark(u32);

/// A tile that a flood has loaded.
struct FloodTile {
    first: I64Vec2,
    /// Whether the whole tile lies inside the world's border or first repeat.
    is_whole: bool,
    states: Vec<FloodState>,
    marks: Vec<Mark>,
    /// Empty until first read, since following links through a tile needs no survey.
    inputs: Vec<FloodSampleInput>,
    /// Empty until first written.
    levels: Vec<WaterLevel>,
    /// Whether any of `states` has been written.
    is_dirty: bool,
}

/// The samples that a flood has loaded so far, stored tile by tile.
pub(super) struct FloodGrid<'a> {
    earlier: &'a Floods,
    extent: Extent,
    /// The distance to the neighbour in each direction, in metres.
    runs: [f32; 8],
    survey: &'a dyn Fn(SampleWindow) -> Vec<FloodSampleInput>,
    tiles: Vec<FloodTile>,
    by_first_point: HashMap<I64Vec2, usize>,
    last_mark: Mark,
}

impl<'a> FloodGrid<'a> {
    pub fn new(
        earlier: &'a Floods,
        WorldResolution { extent, cell_size }: WorldResolution,
        survey: &'a dyn Fn(SampleWindow) -> Vec<FloodSampleInput>,
    ) -> Self {
        let cell = cell_size.as_vec2();
        let runs = NEIGHBOURS.map(|step| (I64Vec2::from(step).as_vec2() * cell).length());
        let (tiles, by_first_point, last_mark) = Default::default();
        Self { earlier, extent, runs, survey, tiles, by_first_point, last_mark }
    }

    /// The index of the sample at a lattice point, whose tile is loaded if necessary.
    pub fn id(&mut self, point: I64Vec2) -> FloodSampleId {
        let point = self.extent.fold(point);
        let (first, place) = (point & -TILE_SIDE, (point & (TILE_SIDE - 1)).as_usizevec2());
        let tile = self.by_first_point.get(&first).copied().unwrap_or_else(|| self.add_tile(first));
        FloodSampleId((tile * SIDE + place.y) * SIDE + place.x)
    }

    fn add_tile(&mut self, first: I64Vec2) -> usize {
        let window = window(first);
        self.by_first_point.insert(first, self.tiles.len());
        self.tiles.push(FloodTile {
            first,
            is_whole: self.extent.fold(window.last()) == window.last(),
            states: self.earlier.states.values(window, Extent::Endless),
            marks: vec![Mark::default(); AREA],
            inputs: Vec::new(),
            levels: Vec::new(),
            is_dirty: false,
        });
        self.tiles.len() - 1
    }

    /// The neighbour of a sample in a direction, which is an index into [`NEIGHBOURS`]. A step over
    /// the world's border stays on the sample, so no water runs out there.
    pub fn neighbour(&mut self, id: FloodSampleId, direction: usize) -> FloodSampleId {
        let (tile, step) = (&self.tiles[id.0 / AREA], I64Vec2::from(NEIGHBOURS[direction]));
        let place = id.place() + step;
        if tile.is_whole && place.min_element() >= 0 && place.max_element() < TILE_SIDE {
            return id.stepped(step);
        }
        let point = tile.first + place;
        let is_outside = self.extent.period().is_none() && self.extent.fold(point) != point;
        if is_outside { id } else { self.id(point) }
    }

    /// The [`neighbour`](Self::neighbour) of a sample in each direction.
    #[inline]
    pub fn around(&mut self, id: FloodSampleId) -> [FloodSampleId; 8] {
        let (is_whole, place) = (self.tiles[id.0 / AREA].is_whole, id.place());
        if is_whole && place.min_element() > 0 && place.max_element() < TILE_SIDE - 1 {
            NEIGHBOURS.map(|step| id.stepped(step.into()))
        } else {
            self.around_at_edge(id)
        }
    }

    #[inline(never)]
    fn around_at_edge(&mut self, id: FloodSampleId) -> [FloodSampleId; 8] {
        std::array::from_fn(|direction| self.neighbour(id, direction))
    }

    /// The distance to the neighbour in a direction, in metres.
    pub fn run(&self, direction: usize) -> f32 {
        self.runs[direction]
    }

    #[inline]
    pub fn input(&mut self, FloodSampleId(id): FloodSampleId) -> FloodSampleInput {
        if self.tiles[id / AREA].inputs.is_empty() {
            self.survey_tile(id / AREA);
        }
        self.tiles[id / AREA].inputs[id % AREA]
    }

    #[cold]
    fn survey_tile(&mut self, tile: usize) {
        self.tiles[tile].inputs = (self.survey)(window(self.tiles[tile].first));
    }

    pub fn state(&self, FloodSampleId(id): FloodSampleId) -> &FloodState {
        &self.tiles[id / AREA].states[id % AREA]
    }

    pub fn state_mut(&mut self, FloodSampleId(id): FloodSampleId) -> &mut FloodState {
        let tile = &mut self.tiles[id / AREA];
        tile.is_dirty = true;
        &mut tile.states[id % AREA]
    }

    pub fn set_level(&mut self, FloodSampleId(id): FloodSampleId, level: WaterLevel) {
        let tile = &mut self.tiles[id / AREA];
        if tile.levels.is_empty() {
            tile.levels = self.earlier.levels.values(window(tile.first), Extent::Endless);
        }
        tile.levels[id % AREA] = level;
    }

    pub fn new_mark(&mut self) -> Mark {
        self.last_mark.0 += 1;
        self.last_mark
    }

    pub fn mark(&self, FloodSampleId(id): FloodSampleId) -> Mark {
        self.tiles[id / AREA].marks[id % AREA]
    }

    /// Puts a mark on a sample, and returns whether the sample had another mark.
    pub fn set_mark(&mut self, FloodSampleId(id): FloodSampleId, mark: Mark) -> bool {
        std::mem::replace(&mut self.tiles[id / AREA].marks[id % AREA], mark) != mark
    }

    pub fn remove_duplicates(&mut self, ids: &mut Vec<FloodSampleId>) {
        let seen = self.new_mark();
        ids.retain(|&id| self.set_mark(id, seen));
    }

    /// Some samples and their neighbours, each once.
    pub fn with_neighbours(&mut self, ids: &[FloodSampleId]) -> Vec<FloodSampleId> {
        let (seen, mut all) = (self.new_mark(), Vec::new());
        for &id in ids {
            for next in self.around(id).into_iter().chain([id]) {
                if self.set_mark(next, seen) {
                    all.push(next);
                }
            }
        }
        all
    }

    /// The first sample of each tile that has been loaded.
    pub fn visited_tiles(&self) -> Vec<I64Vec2> {
        self.tiles.iter().map(|tile| tile.first).collect()
    }

    /// The earlier floods, with every tile that has been written replaced.
    pub fn into_floods(self) -> Floods {
        let mut floods = self.earlier.clone();
        for tile in self.tiles {
            if tile.is_dirty {
                floods.states =
                    floods.states.with(window(tile.first), Extent::Endless, &tile.states);
            }
            if !tile.levels.is_empty() {
                floods.levels =
                    floods.levels.with(window(tile.first), Extent::Endless, &tile.levels);
            }
        }
        floods
    }
}

impl FloodSampleId {
    /// The sample's position in its tile.
    fn place(self) -> I64Vec2 {
        I64Vec2::new((self.0 % SIDE) as i64, (self.0 / SIDE % SIDE) as i64)
    }

    /// The sample that is `step` away, which must lie in the same tile.
    fn stepped(self, step: I64Vec2) -> Self {
        Self(self.0.wrapping_add_signed((step.y * TILE_SIDE + step.x) as isize))
    }
}

fn window(first: I64Vec2) -> SampleWindow {
    SampleWindow::spanning(first, first + (TILE_SIDE - 1), 0)
}
