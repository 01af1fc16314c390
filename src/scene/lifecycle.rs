//! Keeps the [`Terrain`] resource in step with the [`TerrainGenerator`], and holds what the other
//! parts of the plugin share.

mod building;
#[cfg(feature = "mesh")]
mod camera;
mod machine;
mod regeneration;
mod shelf;
mod sight;
mod signals;
#[cfg(feature = "assets")]
pub(crate) mod source;
mod status;
mod surroundings;
mod viewer;

use bevy::{math::DVec2, prelude::*, transform::TransformSystems};

#[cfg(feature = "mesh")]
pub(crate) use self::regeneration::{SettingsStep, add_settings_system};
pub use self::{
    building::TerrainBuilding,
    signals::{TerrainChange, TerrainDrawn, TerrainGenerated, TerrainReady, TerrainStarted},
    status::{TerrainStatus, terrain_loaded, terrain_ready},
    viewer::{TerrainPreload, TerrainPreloaded, TerrainViewer},
};
#[cfg(feature = "render")]
pub(crate) use self::{
    camera::{Cameras, has_oblique_near_plane, is_orthographic},
    sight::BEAM_FALLOFF,
    status::Milestone,
};
pub(crate) use self::{
    sight::Sight,
    surroundings::SettledViewers,
    viewer::{Preloads, Viewers},
};
use crate::{generator::TerrainGenerator, terrain::Terrain};

/// The steps of the plugin's work, to order your own systems against.
#[derive(SystemSet, Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum TerrainSystems {
    /// Turns a changed [`TerrainGenerator`] into a new [`Terrain`]. In `PreStartup`, and in
    /// `RunFixedMainLoop`, which is after state transitions and before `FixedUpdate` and `Update`.
    Generate,
    /// Finds the viewers. In `PostUpdate`, so move them before it.
    Observe,
    /// Builds, shows and removes chunks. In `PostUpdate`.
    Stream,
    /// Brings scatter, water and materials into line with the chunks. In `PostUpdate`.
    Dress,
    /// Updates the [`TerrainStatus`] and diagnostics. In `PostUpdate`, before transforms propagate.
    Report,
    /// Builds colliders, and lifts buried bodies. In the physics schedule, before the engine's
    /// step. If Avian's is `FixedPostUpdate`, it is in `FixedPreUpdate` too.
    Collide,
}

/// The terrain that is on screen, which trails the [`Terrain`] resource while chunks are rebuilt.
#[derive(Resource, Default, Deref, DerefMut)]
pub(crate) struct ShownTerrain(pub Terrain);

/// What streaming draws, which scatter and picking keep to.
#[derive(Resource, Clone, Copy, PartialEq)]
pub(crate) struct Drawn {
    /// The low and the high corner of all chunks, in world metres.
    pub area: [DVec2; 2],
    /// Metres from a viewer, on the level.
    pub distance: f32,
    /// The metres that no drawn cell is narrower than, where a level of detail is fixed.
    pub finest_cell: f64,
}

impl Default for Drawn {
    fn default() -> Self {
        Self {
            area: [DVec2::NEG_INFINITY, DVec2::INFINITY],
            distance: f32::INFINITY,
            finest_cell: 0.0,
        }
    }
}

impl Drawn {
    pub fn contains(&self, point: DVec2) -> bool {
        (point.cmpge(self.area[0]) & point.cmple(self.area[1])).all()
    }
}

pub(crate) fn plugin(app: &mut App) {
    use TerrainSystems::{Dress, Observe, Report, Stream};

    app.register_type::<TerrainGenerator>()
        .init_resource::<Terrain>()
        .init_resource::<ShownTerrain>()
        .init_resource::<Drawn>()
        .configure_sets(
            PostUpdate,
            (Observe, Stream, Dress, Report).chain().before(TransformSystems::Propagate),
        )
        .add_plugins((regeneration::plugin, status::plugin, surroundings::plugin, viewer::plugin));
}

/// Makes the terrain count as shown at once, for apps that build no chunks.
pub(crate) fn show_without_chunks(app: &mut App) {
    let show = |terrain: Res<Terrain>, mut shown: ResMut<ShownTerrain>| shown.0 = terrain.clone();
    app.add_systems(
        PostUpdate,
        show.run_if(resource_changed::<Terrain>).in_set(TerrainSystems::Stream),
    );
}

/// A system that removes the land with all its chunks and colliders, for a state's `OnExit`. It ends the game: the edits of
/// every world go, as does a save that is loading, and the origin goes back to zero.
///
/// Insert a [`TerrainGenerator`] to have land again.
pub fn remove_terrain(mut commands: Commands, mut terrain: ResMut<Terrain>) {
    commands.remove_resource::<TerrainGenerator>();
    commands.insert_resource(regeneration::Regeneration::default());
    commands.trigger(LandRemoved);
    *terrain = Terrain::default();
}

/// Triggered by [`remove_terrain`], since a new generator may come before any system sees the gap.
#[derive(Event)]
pub(crate) struct LandRemoved;
