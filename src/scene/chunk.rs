//! Which chunks exist, and their entities.

mod entity;
mod layout;
mod mesh;
mod node;
mod quadtree;

use std::time::Duration;

use bevy::{
    asset::AssetEventSystems, camera::visibility::VisibilitySystems,
    ecs::entity_disabling::Disabled, prelude::*,
};

#[cfg(feature = "render")]
pub(crate) use self::layout::MORPH_START_SHARE;
pub(crate) use self::mesh::{ATTRIBUTE_CONDITION, ATTRIBUTES_OF_LAYERS, ChunkFormat, narrow};
use self::{entity::Spawner, layout::Layout, quadtree::Quadtree};
pub use self::{
    entity::{ChunkArrived, ChunkLeaving, TerrainChunk},
    mesh::{ATTRIBUTE_MORPH_COLOR, ATTRIBUTE_MORPH_HEIGHT, ATTRIBUTE_MORPH_NORMAL},
};
use super::{
    lifecycle::{Drawn, Preloads, ShownTerrain, Sight, TerrainStatus, TerrainSystems, Viewers},
    refusal::Refusal,
    streaming::TerrainStreaming,
    water::TerrainRivers,
};
use crate::terrain::Terrain;

/// The longest that a new world refines out of sight once it could cover the view.
const PATIENCE: Duration = Duration::from_millis(1500);
/// The same while yet newer settings are waiting, as under a dragged slider.
const PATIENCE_WHEN_STALE: Duration = Duration::from_millis(200);
/// How long an app may go without a viewer before it is told so.
const GRACE_WITHOUT_VIEWER: Duration = Duration::from_secs(5);

pub(crate) fn plugin(app: &mut App) {
    app.register_type::<TerrainStreaming>()
        .register_type::<TerrainChunk>()
        .init_resource::<Streamer>()
        .init_resource::<ChunkFormat>()
        // A chunk must be drawn in the very frame in which the one that it replaces goes.
        .configure_sets(
            PostUpdate,
            TerrainSystems::Report
                .before(AssetEventSystems)
                .before(VisibilitySystems::CalculateBounds)
                .before(VisibilitySystems::VisibilityPropagate),
        )
        .add_systems(
            PostUpdate,
            (
                accept_settings.run_if(resource_changed::<TerrainStreaming>),
                report_limits.run_if(
                    resource_changed::<TerrainStreaming>.or_else(resource_changed::<Terrain>),
                ),
                restore,
                stream,
                check_preloads,
                entity::follow_origin,
            )
                .chain()
                .in_set(TerrainSystems::Stream),
        );
}

#[derive(Resource, Default)]
pub(super) struct Streamer {
    /// The last valid settings.
    settings: TerrainStreaming,
    shown: Option<Quadtree>,
    /// A world that is being built out of sight, and when it was begun.
    incoming: Option<(Quadtree, Duration)>,
    /// Whether the last update found nothing left to do.
    at_rest: bool,
    /// Whether there may be chunks that [`restore`] has not seen yet.
    has_worked: bool,
}

fn accept_settings(
    settings: Res<TerrainStreaming>,
    mut streamer: ResMut<Streamer>,
    mut refusal: Local<Refusal>,
    mut commands: Commands,
    drawn: Query<Entity, entity::Meshed>,
) {
    let is_valid = refusal.accepts(settings.validate(), "streaming keeps its last valid settings");
    if !is_valid || *settings == streamer.settings {
        return;
    }
    if !settings.draws_like(&streamer.settings) {
        drawn.iter().for_each(|entity| settings.apply_to(&mut commands.entity(entity)));
    }
    streamer.settings = settings.clone();
    streamer.at_rest = false;
}

fn report_limits(terrain: Res<Terrain>, streamer: Res<Streamer>, mut refusal: Local<Refusal>) {
    refusal.accepts(
        Layout::check(&terrain, &streamer.settings),
        "less land is loaded than was asked for",
    );
}

/// Has the chunks that the game has despawned built again.
fn restore(
    commands: Commands,
    meshes: ResMut<Assets<Mesh>>,
    mut removed: (RemovedComponents<TerrainChunk>, RemovedComponents<TerrainRivers>),
    (terrain, format): (Res<Terrain>, Res<ChunkFormat>),
    existing: Query<(), (entity::Meshed, Allow<Disabled>)>,
    mut streamer: ResMut<Streamer>,
) {
    let Streamer { settings, shown, incoming, at_rest, has_worked } = &mut *streamer;
    let removed = removed.0.read().count() + removed.1.read().count();
    if !std::mem::take(has_worked) && removed == 0 {
        return;
    }
    let mut spawner =
        Spawner { commands, meshes, settings, format: *format, origin: terrain.origin() };
    for tree in shown.iter_mut().chain(incoming.as_mut().map(|(tree, _)| tree)) {
        *at_rest &= !tree.restore(|entity| existing.contains(entity), &mut spawner);
    }
}

fn check_preloads(streamer: Res<Streamer>, mut preloads: ResMut<Preloads>) {
    let shown = streamer.shown.as_ref().filter(|_| streamer.incoming.is_none());
    preloads.retain(|&(_, sight)| shown.is_some_and(|tree| tree.is_complete_for(sight)));
}

#[expect(clippy::too_many_arguments, reason = "a system's arguments are its data")]
fn stream(
    commands: Commands,
    meshes: ResMut<Assets<Mesh>>,
    (terrain, format): (Res<Terrain>, Res<ChunkFormat>),
    viewers: Res<Viewers>,
    time: Res<Time<Real>>,
    mut streamer: ResMut<Streamer>,
    mut shown: ResMut<ShownTerrain>,
    mut drawn: ResMut<Drawn>,
    mut status: ResMut<TerrainStatus>,
) {
    let streamer = &mut *streamer;
    let unseen = viewers.is_empty() && streamer.settings.coverage.view_distance().is_some();
    if unseen
        && status.chunks() == 0
        && !terrain.is_empty()
        && time.elapsed() > GRACE_WITHOUT_VIEWER
    {
        warn_once!("no land is loaded: spawn a `Camera3d`, or an entity with `TerrainViewer`");
    }
    if streamer.at_rest && !terrain.is_changed() && !viewers.is_changed() {
        return;
    }

    streamer.has_worked = true;
    let settings = streamer.settings.clone();
    let mut spawner = Spawner {
        commands,
        meshes,
        settings: &settings,
        format: *format,
        origin: terrain.origin(),
    };
    let layout = Layout::new(&terrain, &settings);
    if terrain.is_empty() {
        let incoming = streamer.incoming.take().map(|(tree, _)| tree);
        streamer
            .shown
            .take()
            .into_iter()
            .chain(incoming)
            .for_each(|tree| tree.despawn(&mut spawner));
    } else if !settings.paused && (!unseen || streamer.shown.is_some()) {
        streamer.update(&terrain, &layout, &viewers, time.elapsed(), &mut spawner);
    }
    streamer.report(&terrain, &layout, &mut status);

    if let Some(tree) = &streamer.shown {
        drawn.set_if_neq(tree.drawn());
    }
    let on_screen = streamer.shown.as_ref().map_or(&*terrain, Quadtree::terrain);
    if !shown.is_same_ground(on_screen) || shown.origin() != terrain.origin() {
        shown.0 = on_screen.clone();
        shown.set_origin(terrain.origin());
    }
}

impl Streamer {
    /// That of the last valid settings.
    pub fn chunks_per_frame(&self) -> usize {
        self.settings.chunks_per_frame as usize
    }

    fn update(
        &mut self,
        terrain: &Terrain,
        layout: &Layout,
        viewers: &[Sight],
        now: Duration,
        spawner: &mut Spawner,
    ) {
        let is_current = |tree: &Quadtree| tree.is_for(terrain, layout);
        if self.shown.as_ref().is_some_and(is_current) {
            self.incoming.take().into_iter().for_each(|(tree, _)| tree.despawn(spawner));
        } else if self.incoming.is_none() {
            self.incoming = Some((Quadtree::new(terrain, layout.clone()), now));
        }

        let budget = self.chunks_per_frame();
        if let Some((incoming, begun)) = &mut self.incoming {
            incoming.update(terrain, viewers, budget, spawner);
            let patience = if is_current(incoming) { PATIENCE } else { PATIENCE_WHEN_STALE };
            let due =
                self.shown.is_none() || incoming.counts().is_settled() || now - *begun >= patience;
            if due && incoming.covers(viewers) {
                self.shown.take().into_iter().for_each(|tree| tree.despawn(spawner));
                incoming.show(spawner);
                self.shown = self.incoming.take().map(|(tree, _)| tree);
                return;
            }
        }
        if let Some(shown) = &mut self.shown {
            // A world on its way out only has to keep the view covered.
            shown.update(
                terrain,
                viewers,
                if self.incoming.is_some() { 0 } else { budget },
                spawner,
            );
        }
    }

    fn report(&mut self, terrain: &Terrain, layout: &Layout, status: &mut ResMut<TerrainStatus>) {
        let incoming = self.incoming.as_ref().map(|(tree, _)| tree.counts());
        let shown = self.shown.as_ref().map(Quadtree::counts).unwrap_or_default();
        let is_current = |tree: &Quadtree| {
            tree.is_for(terrain, layout) && tree.terrain().is_same_ground(terrain)
        };
        self.at_rest =
            terrain.is_empty() || shown.is_settled() && self.shown.as_ref().is_some_and(is_current);

        let (loading, hidden) = (incoming.unwrap_or(shown), incoming.unwrap_or_default());
        let mut new = status.clone();
        new.chunks = shown.chunks + hidden.chunks;
        new.triangles = shown.triangles + hidden.triangles;
        new.pending_chunks = loading.pending;
        new.streaming = (!self.at_rest).then(|| loading.progress());
        status.set_if_neq(new);
    }
}
