//! The events that report the stages of a world's loading.

use bevy::prelude::*;

/// Triggered once when there is land where there was none, and never before `Startup` is over.
/// Queries work from here on, so it is the time to spawn the player.
///
/// New settings or a loaded save do not trigger it again. It repeats only after the land has been
/// [removed](crate::remove_terrain).
///
/// ```
/// # use {bevy::prelude::*, bevy_diamond_square::prelude::*};
/// fn spawn_player(_: On<TerrainStarted>, mut commands: Commands, terrain: Res<Terrain>) {
///     let height = terrain.height_at(Vec2::ZERO).unwrap_or_default();
///     commands.spawn((Camera3d::default(), Transform::from_xyz(0.0, height + 2.0, 0.0)));
/// }
/// ```
#[derive(Event, Clone, Copy, Debug)]
#[non_exhaustive]
pub struct TerrainStarted;

/// Triggered each time that the [`Terrain`](crate::Terrain) resource holds a new, a repainted or a
/// loaded world. This is the time to place objects on the ground again.
///
/// The first comes straight after [`TerrainStarted`]. Edits do not trigger it.
#[derive(Event, Clone, Copy, Debug)]
#[non_exhaustive]
pub struct TerrainGenerated {
    /// What has changed since the previous world.
    pub change: TerrainChange,
}

/// The kind of change that a [`TerrainGenerated`] reports. Each variant may include the changes of
/// the variants before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum TerrainChange {
    /// The palette, masks, climate, shading or scatter changed. The heights are unchanged.
    Look,
    /// The heights changed, as they do for the first world or a new seed.
    Land,
    /// A [`SavedWorld`](crate::SavedWorld) was opened, with its edits.
    Save,
}

/// Triggered once after each [`TerrainGenerated`], when all chunks and scatter that the viewers need
/// first exist. The renderer may not draw them yet: see [`TerrainDrawn`].
#[derive(Event, Clone, Copy, Debug)]
#[non_exhaustive]
pub struct TerrainReady;

/// Triggered once after each [`TerrainReady`], when a camera really draws the land: the time to take
/// a loading screen away.
///
/// It waits for an active 3D camera, for the ground's material, and for Bevy to compile its
/// pipelines; for the last two at most 30 s, with a warning. It cannot wait for land that is hidden or
/// out of view, which Bevy does not prepare. Without a renderer it comes at once.
#[derive(Event, Clone, Copy, Debug)]
#[non_exhaustive]
pub struct TerrainDrawn;
