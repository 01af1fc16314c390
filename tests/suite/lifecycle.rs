//! What happens to a world's edits when a game loads saves and changes settings.
//!
//! This file has the helpers, and the submodules have the tests.

mod loading;
mod random_sequences;
mod retuning;
mod world_identity;

use std::collections::BTreeSet;

use bevy::prelude::*;
use bevy_diamond_square::{Erosion, Footprint, SavedWorld, TerrainBuilding, prelude::*};

use crate::harness::*;

/// The number of marks. A mark is a hole at one of 64 numbered places. These tests edit by making
/// marks, so that a world's edits can be read back as a set of numbers.
const MARKS: usize = 64;

fn place_of(mark: usize) -> Vec2 {
    vec2((mark % 8) as f32, (mark / 8) as f32) * 14.0 - 49.0
}

fn hole(mark: usize) -> Edit {
    Edit::Hole { footprint: Footprint::circle(place_of(mark).into(), 3.0) }
}

fn marks(terrain: &Terrain) -> BTreeSet<usize> {
    (0..MARKS).filter(|&mark| terrain.hole_at(place_of(mark)).is_some()).collect()
}

fn save_of(generator: &TerrainGenerator, marks: impl IntoIterator<Item = usize>) -> SavedWorld {
    let mut terrain = generator.build().unwrap();
    marks.into_iter().for_each(|mark| terrain.edit(hole(mark)).unwrap());
    terrain.save().unwrap()
}

/// Settings for a small world with erosion, which takes several frames to generate.
fn slow(seed: u64) -> TerrainGenerator {
    let small = TerrainGenerator::from_seed(seed).with_extent(Extent::wrapping(512));
    small.with_feature_size(128).with_erosion(Erosion::default().with_resolution(64))
}

/// An app that takes one step of world generation in each frame, so that tests are deterministic.
fn stepping<M>(plugins: impl bevy::app::Plugins<M>, generator: TerrainGenerator) -> App {
    let mut app = app_with(plugins, generator);
    app.insert_resource(TerrainBuilding::default().with_threads(0).with_time_per_frame(default()));
    app
}

/// Runs frames until the requested world is ready, and returns its terrain.
fn arrive(app: &mut App) -> &Terrain {
    app.update();
    app.settle();
    app.get()
}
