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

/// Each edit of these tests is a hole at one of these places, so a world's edits can be read back as their numbers.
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

/// A small world that is eroded, and so takes some frames.
fn slow(seed: u64) -> TerrainGenerator {
    let small = TerrainGenerator::from_seed(seed).with_extent(Extent::wrapping(512));
    small.with_feature_size(128).with_erosion(Erosion::default().with_resolution(64))
}

/// An app that takes one step of a build in each frame, so that a test does the same on every run.
fn stepping<M>(plugins: impl bevy::app::Plugins<M>, generator: TerrainGenerator) -> App {
    let mut app = app_with(plugins, generator);
    app.insert_resource(TerrainBuilding::default().with_threads(0).with_time_per_frame(default()));
    app
}

fn arrive(app: &mut App) -> &Terrain {
    app.update();
    app.settle();
    app.get()
}
