//! The grid of samples that a flood works on. Tiles are loaded lazily, as the flood reaches them.

use std::ops::{Index, IndexMut};

use bevy::{math::I64Vec2, platform::collections::HashMap};

use crate::{
    land::edit::{TILE_SIDE, WaterLevel, WaterLevelTiles},
    lattice::{Extent, NEIGHBOURS, SampleWindow},
};

const SIDE: usize = TILE_SIDE as usize;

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

/// The input and the intermediate results of a flood at one sample.
#[derive(Clone, Copy)]
pub(super) struct FloodSample {
    pub input: FloodSampleInput,
    /// Whether the sample has been queued to be recomputed.
    pub was_queued: bool,
    /// The highest water level that can reach the sample, in metres.
    pub supply: f32,
    /// The lowest height over which water can run off from the sample, in metres.
    pub spill: f32,
    /// The level of water that pours straight from a lake on to the sample, in metres.
    pub poured: f32,
    pub level: WaterLevel,
}

impl FloodSample {
    pub fn is_reached(&self) -> bool {
        self.supply > f32::NEG_INFINITY
    }
}

/// The index of a sample among all that a flood has loaded.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct FloodSampleId(usize);

/// The samples that a flood has loaded so far, stored tile by tile.
pub(super) struct FloodGrid<'a> {
    earlier: &'a WaterLevelTiles,
    extent: Extent,
    survey: &'a dyn Fn(SampleWindow) -> Vec<FloodSampleInput>,
    /// The first lattice point of each loaded tile, and whether the whole tile lies inside the
    /// world's border or first repeat.
    tiles: Vec<(I64Vec2, bool)>,
    by_first_point: HashMap<I64Vec2, usize>,
    samples: Vec<FloodSample>,
}

impl<'a> FloodGrid<'a> {
    pub fn new(
        earlier: &'a WaterLevelTiles,
        extent: Extent,
        survey: &'a dyn Fn(SampleWindow) -> Vec<FloodSampleInput>,
    ) -> Self {
        let (tiles, by_first_point, samples) = Default::default();
        Self { earlier, extent, survey, tiles, by_first_point, samples }
    }

    /// The index of the sample at a lattice point, whose tile is loaded if necessary.
    pub fn id(&mut self, point: I64Vec2) -> FloodSampleId {
        let point = self.extent.fold(point);
        let (first, place) = (point & -TILE_SIDE, (point & (TILE_SIDE - 1)).as_usizevec2());
        let tile = self.by_first_point.get(&first).copied().unwrap_or_else(|| self.add_tile(first));
        FloodSampleId((tile * SIDE + place.y) * SIDE + place.x)
    }

    fn add_tile(&mut self, first: I64Vec2) -> usize {
        let (window, start) = (window(first), self.samples.len());
        self.samples.extend((self.survey)(window).into_iter().map(|input| FloodSample {
            input,
            was_queued: false,
            supply: f32::NEG_INFINITY,
            spill: f32::INFINITY,
            poured: f32::NEG_INFINITY,
            level: WaterLevel::NONE,
        }));
        let samples = &mut self.samples[start..];
        self.earlier.for_each(window, Extent::Endless, |index, level| samples[index].level = level);
        self.by_first_point.insert(first, self.tiles.len());
        self.tiles.push((first, self.extent.fold(window.last()) == window.last()));
        self.tiles.len() - 1
    }

    /// The eight neighbours of a sample. At a world's border the neighbours are clamped into the
    /// world, so no water runs out there.
    pub fn around(&mut self, FloodSampleId(id): FloodSampleId) -> [FloodSampleId; 8] {
        let (first, is_whole) = self.tiles[id / (SIDE * SIDE)];
        let place = I64Vec2::new((id % SIDE) as i64, (id / SIDE % SIDE) as i64);
        if is_whole && place.min_element() > 0 && place.max_element() < TILE_SIDE - 1 {
            NEIGHBOURS
                .map(|[x, z]| FloodSampleId(id.wrapping_add_signed((z * TILE_SIDE + x) as isize)))
        } else {
            NEIGHBOURS.map(|step| self.id(first + place + I64Vec2::from(step)))
        }
    }

    /// The earlier flood levels, with every loaded tile replaced by its new levels.
    pub fn into_levels(self) -> WaterLevelTiles {
        let tiles = self.tiles.iter().zip(self.samples.chunks(SIDE * SIDE));
        tiles.fold(self.earlier.clone(), |all, (&(first, _), samples)| {
            let levels: Vec<WaterLevel> = samples.iter().map(|sample| sample.level).collect();
            all.with(window(first), Extent::Endless, &levels)
        })
    }
}

fn window(first: I64Vec2) -> SampleWindow {
    SampleWindow::spanning(first, first + (TILE_SIDE - 1), 0)
}

impl Index<FloodSampleId> for FloodGrid<'_> {
    type Output = FloodSample;

    fn index(&self, id: FloodSampleId) -> &FloodSample {
        &self.samples[id.0]
    }
}

impl IndexMut<FloodSampleId> for FloodGrid<'_> {
    fn index_mut(&mut self, id: FloodSampleId) -> &mut FloodSample {
        &mut self.samples[id.0]
    }
}
