//! Streams the ground's mesh as a quadtree of chunks, by CDLOD (continuous distance-dependent level
//! of detail).
//!
//! Chunks split and merge by their distance from the viewers, with hysteresis. Geomorphing hides
//! the change of LOD, and skirts hide cracks between neighbours. Meshes are built in background
//! tasks.

mod entity;
mod layout;
mod mesh;
mod node;
mod quadtree;
mod stand_in;

use std::time::Duration;

use bevy::{asset::AssetEventSystems, camera::visibility::VisibilitySystems, prelude::*};

#[cfg(feature = "render")]
pub(crate) use self::layout::MORPH_START_SHARE;
pub(crate) use self::mesh::{
    ATTRIBUTE_CONDITION, ATTRIBUTES_OF_LAYERS, ChunkVertexFormat, quantise, splat_weights,
};
pub use self::{
    entity::{ChunkArrived, ChunkLeaving, TerrainChunk},
    mesh::{ATTRIBUTE_MORPH_COLOR, ATTRIBUTE_MORPH_HEIGHT, ATTRIBUTE_MORPH_NORMAL},
};
use self::{
    entity::{ChunkQuery, ChunkSpawner},
    layout::ChunkLayout,
    quadtree::Quadtree,
};
use super::{
    error_log::SettingsErrorLog,
    lifecycle::{
        DrawLimits, LodView, LodViews, PendingPreloads, ShownTerrain, TerrainStatus, TerrainSystems,
    },
    quality::QualityProfile,
    streaming::TerrainStreaming,
    water::TerrainRivers,
};
use crate::terrain::Terrain;

/// The longest that a new quadtree stays hidden to load detail. After this time it is shown as soon
/// as it covers the view.
const MAX_HIDDEN_TIME: Duration = Duration::from_millis(1500);
/// Replaces [`MAX_HIDDEN_TIME`] when the hidden quadtree is already out of date, as happens while a
/// settings slider is dragged.
const MAX_STALE_HIDDEN_TIME: Duration = Duration::from_millis(200);
/// How long an app may run without a viewer before a warning is logged.
const NO_VIEWER_WARNING_DELAY: Duration = Duration::from_secs(5);

pub(crate) fn plugin(app: &mut App) {
    app.register_type::<TerrainStreaming>()
        .register_type::<TerrainChunk>()
        .init_resource::<ValidStreamingSettings>()
        .init_resource::<ChunkStreamer>()
        .init_resource::<ChunkVertexFormat>()
        // A chunk must be drawn in the same frame in which the chunk it replaces is despawned.
        .configure_sets(
            PostUpdate,
            TerrainSystems::Report
                .before(AssetEventSystems)
                .before(VisibilitySystems::CalculateBounds)
                .before(VisibilitySystems::VisibilityPropagate),
        )
        .add_systems(
            PostUpdate,
            (accept_settings, stream, entity::follow_origin).chain().in_set(TerrainSystems::Stream),
        );
}

/// The last valid [`TerrainStreaming`] settings, which stay in force while newer ones are invalid.
#[derive(Resource, Default, Deref)]
pub(super) struct ValidStreamingSettings(TerrainStreaming);

impl ValidStreamingSettings {
    pub fn chunks_per_frame(&self) -> usize {
        self.chunks_per_frame as usize
    }
}

/// Double-buffers quadtrees, so that a new world or layout replaces the old one in a single frame.
#[derive(Resource, Default)]
pub(super) struct ChunkStreamer {
    shown: Option<Quadtree>,
    /// The tree that is being built, hidden, to replace `shown`.
    incoming: Option<Quadtree>,
    /// Whether the last update found nothing left to do.
    is_idle: bool,
    /// Whether chunks may have been spawned since [`Self::respawn_lost`] last checked the trees.
    may_have_spawned: bool,
}

/// Validates changed settings, and applies new render layers and shadow flags to existing chunks.
/// Logs an error if the terrain's limits allow less land to load than the settings ask for.
fn accept_settings(
    mut commands: Commands,
    (terrain, settings, profile): (Res<Terrain>, Res<TerrainStreaming>, Res<QualityProfile>),
    (mut valid, mut streamer): (ResMut<ValidStreamingSettings>, ResMut<ChunkStreamer>),
    (mut settings_log, mut limits_log): (Local<SettingsErrorLog>, Local<SettingsErrorLog>),
    chunks: ChunkQuery,
) {
    if (settings.is_changed() || profile.is_changed())
        && settings_log.accepts(settings.validate(), "streaming keeps its last valid settings")
        && let settings = profile.resolve(&settings)
        && settings != valid.0
    {
        if !settings.draws_like(&valid) {
            chunks.iter().for_each(|entity| settings.apply_to(&mut commands.entity(entity)));
        }
        valid.0 = settings;
        streamer.is_idle = false;
    }
    if settings.is_changed() || terrain.is_changed() {
        let within_limits = ChunkLayout::check(&terrain, &valid);
        limits_log.accepts(within_limits, "less land is loaded than was asked for");
    }
}

/// Updates the quadtrees, and publishes the status, the draw limits and the terrain on screen.
fn stream(
    (mut spawner, existing): (ChunkSpawner, ChunkQuery),
    mut removed: (RemovedComponents<TerrainChunk>, RemovedComponents<TerrainRivers>),
    (terrain, settings, viewers): (Res<Terrain>, Res<ValidStreamingSettings>, Res<LodViews>),
    time: Res<Time<Real>>,
    mut streamer: ResMut<ChunkStreamer>,
    (mut shown, mut draw_limits): (ResMut<ShownTerrain>, ResMut<DrawLimits>),
    (mut preloads, status): (ResMut<PendingPreloads>, ResMut<TerrainStatus>),
) {
    let has_game_despawned = spawner.has_game_despawned(removed.0.read().chain(removed.1.read()));
    if std::mem::take(&mut streamer.may_have_spawned) || has_game_despawned {
        streamer.respawn_lost(has_game_despawned, &existing, &mut spawner);
    }
    let lacks_viewer = viewers.is_empty() && settings.coverage.view_distance().is_some();
    if lacks_viewer
        && status.chunks() == 0
        && !terrain.is_empty()
        && time.elapsed() > NO_VIEWER_WARNING_DELAY
    {
        warn_once!("no land is loaded: spawn a `Camera3d`, or an entity with `TerrainViewer`");
    }
    if streamer.is_idle && !terrain.is_changed() && !viewers.is_changed() {
        return streamer.veto_preloads(&mut preloads);
    }

    streamer.may_have_spawned = true;
    let layout = ChunkLayout::new(&terrain, &settings);
    if terrain.is_empty() {
        let trees = [streamer.shown.take(), streamer.incoming.take()];
        trees.into_iter().flatten().for_each(|tree| tree.despawn(&mut spawner));
    } else if !settings.paused && (!lacks_viewer || streamer.shown.is_some()) {
        streamer.update(&terrain, &layout, &viewers, time.elapsed(), &mut spawner);
    }
    streamer.report(&terrain, &layout, status.into());
    streamer.veto_preloads(&mut preloads);

    if let Some(tree) = &streamer.shown {
        draw_limits.set_if_neq(tree.layout.draw_limits());
    }
    let on_screen = streamer.shown.as_ref().map_or(&*terrain, |tree| &*tree.terrain);
    if !shown.is_same_ground(on_screen) || shown.origin() != terrain.origin() {
        shown.0 = on_screen.clone();
        shown.set_origin(terrain.origin());
    }
}

impl ChunkStreamer {
    /// A shown chunk's vertex spacing along X and Z, over the distance at which it has fully
    /// morphed. It is the same for every LOD that morphs.
    #[cfg(feature = "render")]
    pub fn spacing_per_morph_end(&self) -> Option<Vec2> {
        let tree = self.shown.as_ref()?;
        Some(tree.terrain.cell_size().as_vec2() / tree.layout.morph_end(0))
    }

    /// Queues a rebuild of the chunks that the game has despawned. New chunks are always checked,
    /// and the rest if `checks_all`.
    fn respawn_lost(
        &mut self,
        checks_all: bool,
        existing: &ChunkQuery,
        spawner: &mut ChunkSpawner,
    ) {
        for tree in self.shown.iter_mut().chain(&mut self.incoming) {
            self.is_idle &= !tree.respawn_lost(checks_all, existing, spawner);
        }
    }

    /// Vetoes, for this frame, the completion of each preload whose chunks are not all loaded.
    fn veto_preloads(&self, preloads: &mut PendingPreloads) {
        let shown = self.shown.as_ref().filter(|_| self.incoming.is_none());
        preloads.retain(|&(_, view)| shown.is_some_and(|tree| tree.is_complete_for(view)));
    }

    /// Starts a hidden tree if the world or layout has changed, updates both trees, and swaps them
    /// when the hidden tree is ready.
    fn update(
        &mut self,
        terrain: &Terrain,
        layout: &ChunkLayout,
        viewers: &[LodView],
        now: Duration,
        spawner: &mut ChunkSpawner,
    ) {
        let is_current = |tree: &Quadtree| tree.is_for(terrain, layout);
        if self.shown.as_ref().is_some_and(is_current) {
            self.incoming.take().into_iter().for_each(|tree| tree.despawn(spawner));
        } else if self.incoming.is_none() {
            self.incoming = Some(Quadtree::new(terrain, layout.clone(), now));
        }

        let budget = spawner.settings.chunks_per_frame();
        if let Some(incoming) = &mut self.incoming {
            incoming.update(terrain, viewers, budget, spawner);
            let limit = if is_current(incoming) { MAX_HIDDEN_TIME } else { MAX_STALE_HIDDEN_TIME };
            let is_overdue = now - incoming.created >= limit;
            let due = self.shown.is_none() || incoming.counts.pending == 0 || is_overdue;
            if due && incoming.covers_views(viewers) {
                self.shown.take().into_iter().for_each(|tree| tree.despawn(spawner));
                incoming.show(spawner);
                self.shown = self.incoming.take();
                return;
            }
        }
        if let Some(shown) = &mut self.shown {
            // A tree that is about to be replaced only has to keep the view covered.
            let budget = if self.incoming.is_some() { 0 } else { budget };
            shown.update(terrain, viewers, budget, spawner);
        }
    }

    /// Writes the chunk counts and the progress to `status`, and works out `is_idle`.
    fn report(&mut self, terrain: &Terrain, layout: &ChunkLayout, mut status: Mut<TerrainStatus>) {
        let incoming = self.incoming.as_ref().map(|tree| tree.counts);
        let shown = self.shown.as_ref().map(|tree| tree.counts).unwrap_or_default();
        let is_current =
            |tree: &Quadtree| tree.is_for(terrain, layout) && tree.terrain.is_same_ground(terrain);
        self.is_idle =
            terrain.is_empty() || shown.pending == 0 && self.shown.as_ref().is_some_and(is_current);

        let (loading, hidden) = (incoming.unwrap_or(shown), incoming.unwrap_or_default());
        let mut new = status.clone();
        new.chunks = shown.chunks + hidden.chunks;
        new.triangles = shown.triangles + hidden.triangles;
        new.pending_chunks = loading.pending;
        let progress = loading.chunks as f32 / (loading.chunks + loading.pending).max(1) as f32;
        new.streaming = (!self.is_idle).then_some(progress);
        status.set_if_neq(new);
    }
}
