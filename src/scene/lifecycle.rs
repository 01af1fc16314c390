//! Keeps the [`Terrain`] resource in step with the [`TerrainGenerator`]. Also holds what the other
//! parts of the plugin share: system sets, the loading status and the viewers.

mod building;
#[cfg(feature = "mesh")]
mod camera;
mod edit_events;
mod edit_stash;
mod folder;
mod lod_view;
mod machine;
mod paging;
mod prefetch;
mod regeneration;
mod saving;
mod signals;
#[cfg(feature = "assets")]
pub(crate) mod source;
mod status;
mod viewer;

use bevy::{math::DVec2, prelude::*, transform::TransformSystems};

#[cfg(any(feature = "assets", feature = "mesh"))]
pub(crate) use self::regeneration::{GenerateSet, add_settings_system};
pub use self::{
    building::TerrainBuilding,
    folder::{TerrainFolder, TerrainSaved, TerrainStorageFailed},
    saving::{LoadTerrain, SaveTerrain},
    signals::{TerrainChange, TerrainDrawn, TerrainGenerated, TerrainReady, TerrainStarted},
    status::{TerrainStatus, terrain_loaded, terrain_ready},
    viewer::{TerrainPreload, TerrainPreloaded, TerrainViewer},
};
#[cfg(feature = "render")]
pub(crate) use self::{
    camera::{TerrainCameras, has_oblique_near_plane, is_orthographic},
    lod_view::BEAM_FALLOFF,
    status::LoadMilestone,
};
pub(crate) use self::{
    lod_view::LodView,
    machine::{ReadTicket, WorldLifecycle},
    paging::{RegionDemand, RegionUser, regions_around},
    prefetch::AlreadyErodedViews,
    regeneration::open_world,
    viewer::{LodViews, PendingPreloads},
};
use crate::{generator::TerrainGenerator, terrain::Terrain};

/// The steps of the plugin's work, to order your own systems against.
#[derive(SystemSet, Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum TerrainSystems {
    /// Turns a changed [`TerrainGenerator`] into a new [`Terrain`]. In `PreStartup`, and in
    /// `RunFixedMainLoop`, which is after state transitions and before `FixedUpdate` and `Update`.
    Generate,
    /// Finds the viewers. In `PostUpdate`, so move cameras and viewers before this set.
    Observe,
    /// Exchanges changes and regions through each [`TerrainLink`](crate::TerrainLink). In
    /// `PostUpdate`, so take the links' packets after this set.
    Sync,
    /// Builds, shows and removes chunks. In `PostUpdate`.
    Stream,
    /// Updates scatter, water and materials to match the chunks. In `PostUpdate`.
    Dress,
    /// Updates the [`TerrainStatus`] and diagnostics. In `PostUpdate`, before transforms propagate.
    Report,
    /// Builds colliders, and lifts buried bodies. In the physics schedule, before the engine's
    /// step. If Avian runs in `FixedPostUpdate`, this set also runs in `FixedPreUpdate`.
    Collide,
}

/// The terrain that is on screen, which trails the [`Terrain`] resource while chunks are rebuilt.
#[derive(Resource, Default, Deref, DerefMut)]
pub(crate) struct ShownTerrain(pub Terrain);

/// How far and how finely chunk streaming draws the terrain. Scatter and picking stay within these
/// limits. The default, for an app without chunks, is unlimited.
#[derive(Resource, Clone, Copy, PartialEq)]
pub(crate) struct DrawLimits {
    /// The low and the high corner of all chunks, in world metres.
    pub area: [DVec2; 2],
    /// The view distance, in horizontal metres from a viewer.
    pub distance: f32,
    /// The width in metres of the smallest drawn cell if the level of detail is fixed, and
    /// otherwise 0.
    pub finest_cell: f64,
}

impl Default for DrawLimits {
    fn default() -> Self {
        Self {
            area: [DVec2::NEG_INFINITY, DVec2::INFINITY],
            distance: f32::INFINITY,
            finest_cell: 0.0,
        }
    }
}

impl DrawLimits {
    /// Whether the app streams chunks, and has shown some.
    pub fn has_chunks(&self) -> bool {
        *self != Self::default()
    }

    pub fn contains(&self, point: DVec2) -> bool {
        (point.cmpge(self.area[0]) & point.cmple(self.area[1])).all()
    }
}

pub(crate) fn plugin(app: &mut App) {
    use TerrainSystems::{Dress, Observe, Report, Stream};

    app.register_type::<TerrainGenerator>()
        .init_resource::<Terrain>()
        .init_resource::<ShownTerrain>()
        .init_resource::<DrawLimits>()
        .init_resource::<edit_events::ReportedTerrain>()
        .add_systems(PostUpdate, edit_events::report.after(TerrainSystems::Sync).before(Stream))
        .configure_sets(
            PostUpdate,
            (Observe, TerrainSystems::Sync, Stream, Dress, Report)
                .chain()
                .before(TransformSystems::Propagate),
        )
        .add_plugins((regeneration::plugin, status::plugin, prefetch::plugin, viewer::plugin))
        .add_plugins((paging::plugin, saving::plugin));
}

/// Makes the terrain count as shown at once, for apps that build no chunks.
pub(crate) fn show_without_chunks(app: &mut App) {
    let show = |terrain: Res<Terrain>, mut shown: ResMut<ShownTerrain>| {
        if terrain.is_changed() {
            shown.0 = terrain.clone();
        }
    };
    app.add_systems(PostUpdate, show.in_set(TerrainSystems::Stream));
}

/// A system that removes the land with all its chunks and colliders, for a state's `OnExit`. It
/// also discards the edits of every world and any save that is loading, and resets the origin to
/// zero. A [`TerrainFolder`] is closed and removed, after a last autosave.
///
/// Insert a [`TerrainGenerator`] to have land again.
pub fn remove_terrain(mut commands: Commands, mut terrain: ResMut<Terrain>) {
    let emptied = terrain.emptied();
    let removed = std::mem::replace(&mut *terrain, emptied);
    commands.queue(move |world: &mut World| {
        saving::close_folder(world, &removed);
        world.remove_resource::<TerrainGenerator>();
        world.insert_resource(machine::WorldLifecycle::default());
        let mut status = world.get_resource_or_init::<TerrainStatus>();
        (status.ready, status.loaded, status.milestone) = (false, false, default());
        world.trigger(TerrainRemoved);
    });
}

/// Triggered by [`remove_terrain`]. Systems cannot rely on seeing an empty terrain instead, since a
/// new generator may be inserted before they run.
#[derive(Event)]
pub(crate) struct TerrainRemoved;
