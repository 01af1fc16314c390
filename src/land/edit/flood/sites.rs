//! The samples that a flood works on, surveyed a tile at a time as it comes to them.

use std::ops::{Index, IndexMut};

use bevy::{math::I64Vec2, platform::collections::HashMap};

use crate::{
    land::{
        edit::{Level, Levels, TILE_SIDE},
        water::NEIGHBOURS,
    },
    lattice::{Extent, SampleWindow},
};

const SIDE: usize = TILE_SIDE as usize;

/// What a flood needs to know of one sample. Where there is no water, its level is minus infinity.
#[derive(Clone, Copy)]
pub(crate) struct Site {
    /// With edits.
    pub ground: f32,
    /// The level of the river, lake or sea that covers the sample in the generated land.
    pub water: f32,
    /// The same, if that is a lake.
    pub lake: f32,
    /// The level of the pond that has been placed on it.
    pub pond: f32,
    /// Whether it has been dug, or lies in a pond.
    pub is_open: bool,
}

#[derive(Clone, Copy)]
pub(super) struct Sample {
    pub site: Site,
    pub is_noticed: bool,
    /// The highest water that can get here.
    pub supply: f32,
    /// The lowest height over which it can leave.
    pub spill: f32,
    /// The level of water that comes straight from a lake.
    pub poured: f32,
    pub level: Level,
}

impl Sample {
    pub fn is_reached(&self) -> bool {
        self.supply > f32::NEG_INFINITY
    }
}

/// A sample's place among all that have been surveyed.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Id(usize);

pub(super) struct Sites<'a> {
    earlier: &'a Levels,
    extent: Extent,
    survey: &'a dyn Fn(SampleWindow) -> Vec<Site>,
    /// The first point of each tile, and whether all of the tile lies in the world's first repeat.
    tiles: Vec<(I64Vec2, bool)>,
    by_first_point: HashMap<I64Vec2, usize>,
    samples: Vec<Sample>,
}

impl<'a> Sites<'a> {
    pub fn new(
        earlier: &'a Levels,
        extent: Extent,
        survey: &'a dyn Fn(SampleWindow) -> Vec<Site>,
    ) -> Self {
        let (tiles, by_first_point, samples) = Default::default();
        Self { earlier, extent, survey, tiles, by_first_point, samples }
    }

    pub fn id(&mut self, point: I64Vec2) -> Id {
        let point = self.extent.fold(point);
        let (first, place) = (point & -TILE_SIDE, (point & (TILE_SIDE - 1)).as_usizevec2());
        let tile = self.by_first_point.get(&first).copied().unwrap_or_else(|| self.add_tile(first));
        Id((tile * SIDE + place.y) * SIDE + place.x)
    }

    fn add_tile(&mut self, first: I64Vec2) -> usize {
        let (window, start) = (window(first), self.samples.len());
        self.samples.extend((self.survey)(window).into_iter().map(|site| Sample {
            site,
            is_noticed: false,
            supply: f32::NEG_INFINITY,
            spill: f32::INFINITY,
            poured: f32::NEG_INFINITY,
            level: Level::NONE,
        }));
        let samples = &mut self.samples[start..];
        self.earlier.for_each(window, Extent::Endless, |index, level| samples[index].level = level);
        self.by_first_point.insert(first, self.tiles.len());
        self.tiles.push((first, self.extent.fold(window.last()) == window.last()));
        self.tiles.len() - 1
    }

    /// The eight neighbours. Beyond a border a sample neighbours itself, so no water runs out there.
    pub fn around(&mut self, Id(id): Id) -> [Id; 8] {
        let (first, is_whole) = self.tiles[id / (SIDE * SIDE)];
        let place = I64Vec2::new((id % SIDE) as i64, (id / SIDE % SIDE) as i64);
        if is_whole && place.min_element() > 0 && place.max_element() < TILE_SIDE - 1 {
            NEIGHBOURS.map(|[x, z]| Id(id.wrapping_add_signed((z * TILE_SIDE + x) as isize)))
        } else {
            NEIGHBOURS.map(|step| self.id(first + place + I64Vec2::from(step)))
        }
    }

    pub fn into_levels(self) -> Levels {
        let tiles = self.tiles.iter().zip(self.samples.chunks(SIDE * SIDE));
        tiles.fold(self.earlier.clone(), |all, (&(first, _), samples)| {
            let levels: Vec<Level> = samples.iter().map(|sample| sample.level).collect();
            all.with(window(first), Extent::Endless, &levels)
        })
    }
}

fn window(first: I64Vec2) -> SampleWindow {
    SampleWindow::spanning(first, first + (TILE_SIDE - 1), 0)
}

impl Index<Id> for Sites<'_> {
    type Output = Sample;

    fn index(&self, id: Id) -> &Sample {
        &self.samples[id.0]
    }
}

impl IndexMut<Id> for Sites<'_> {
    fn index_mut(&mut self, id: Id) -> &mut Sample {
        &mut self.samples[id.0]
    }
}
