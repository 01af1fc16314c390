//! The events that tell a game how far its land has come.

use bevy::prelude::*;

/// Triggered once when there is land where there was none, and never before `Startup` is over.
/// Queries work from here on, so it is the time to spawn the player.
///
/// It does not come again for new settings or a loaded save, but only after the land has been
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
/// loaded world: the time to stand things on the ground again.
///
/// The first comes straight after [`TerrainStarted`]. Edits do not trigger it.
#[derive(Event, Clone, Copy, Debug)]
#[non_exhaustive]
pub struct TerrainGenerated {
    /// What is new.
    pub change: TerrainChange,
}

/// What a [`TerrainGenerated`] tells of. Each may include those before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum TerrainChange {
    /// The palette, the masks, the climate, the shading or the scatter. The heights are as they were.
    Look,
    /// The heights, as in the first world or with a new seed.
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
