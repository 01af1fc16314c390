//! Collects the viewers around which land is streamed: cameras, marked entities and preloads.

use std::time::Duration;

use bevy::{ecs::entity::EntityHashSet, prelude::*};

#[cfg(feature = "mesh")]
use super::camera::TerrainCameras;
use super::{ShownTerrain, TerrainStatus, TerrainSystems, lod_view::LodView};
use crate::terrain::Terrain;

/// How long the land stays around a viewer that has been despawned, in case another takes its place.
const LINGER: Duration = Duration::from_secs(1);

/// Makes the land load around this entity, instead of around the cameras.
///
/// If no entity has this component, the active 3D cameras on the land's render layers are the
/// viewers. To load land somewhere in addition to the viewers, use [`TerrainPreload`].
///
/// ```
/// # use {bevy::prelude::*, bevy_diamond_square::prelude::*};
/// fn spawn_player(mut commands: Commands) {
///     commands.spawn((TerrainViewer, Transform::from_xyz(0.0, 80.0, 0.0)));
/// }
/// ```
#[derive(Component, Clone, Copy, Debug, Default, Reflect)]
#[type_path = "bevy_diamond_square::lifecycle::viewer"]
#[reflect(Component, Default)]
#[require(Transform)]
pub struct TerrainViewer;

/// Loads the land around this entity as well as around the viewers, and triggers
/// [`TerrainPreloaded`] on the entity when that land has loaded.
///
/// On a camera, which may be inactive, it loads what that camera would see.
///
/// ```
/// # use {bevy::prelude::*, bevy_diamond_square::{TerrainPreload, TerrainPreloaded}};
/// fn teleport(commands: &mut Commands, player: Entity, target: Transform) {
///     commands.spawn((TerrainPreload::default(), target)).observe(
///         move |loaded: On<TerrainPreloaded>, mut commands: Commands| {
///             commands.entity(player).insert(target);
///             commands.entity(loaded.entity).despawn();
///         },
///     );
/// }
/// ```
#[derive(Component, Clone, Copy, Debug, Default, Reflect)]
#[type_path = "bevy_diamond_square"]
#[reflect(Component, Default)]
#[require(Transform)]
pub struct TerrainPreload {
    #[reflect(ignore)]
    is_loaded: bool,
}

impl TerrainPreload {
    /// Whether [`TerrainPreloaded`] has been triggered. Insert a new `TerrainPreload` to get the
    /// event again.
    pub fn is_loaded(&self) -> bool {
        self.is_loaded
    }
}

/// Triggered once on a [`TerrainPreload`], when its chunks, scatter and plants are there in full detail.
#[derive(EntityEvent, Clone, Copy, Debug)]
#[non_exhaustive]
pub struct TerrainPreloaded {
    /// The entity with the [`TerrainPreload`].
    pub entity: Entity,
}

/// The LOD views of all viewers, followed by those of the preloads. Change detection fires only
/// when a view has changed.
#[derive(Resource, Default, Deref)]
pub(crate) struct LodViews(Vec<LodView>);

/// The preloads whose `TerrainPreloaded` event is still to come, listed anew in each frame. Each
/// streaming system removes the preloads for which it still lacks something, and those that remain
/// at the end of the frame get the event.
#[derive(Resource, Default, Deref, DerefMut)]
pub(crate) struct PendingPreloads(Vec<(Entity, LodView)>);

pub(super) fn plugin(app: &mut App) {
    app.register_type::<TerrainViewer>()
        .register_type::<TerrainPreload>()
        .init_resource::<LodViews>()
        .init_resource::<PendingPreloads>()
        .add_systems(PostUpdate, observe.in_set(TerrainSystems::Observe))
        .add_systems(PostUpdate, announce.in_set(TerrainSystems::Report));
}

/// A viewer's latest LOD view, which is kept for a while after the viewer has gone.
struct TrackedViewer {
    entity: Entity,
    view: LodView,
    /// The real time at which the viewer was last present.
    at: Duration,
    is_camera: bool,
}

/// Collects this frame's LOD views and pending preloads.
#[allow(clippy::too_many_arguments, reason = "a system's arguments are its data")]
fn observe(
    marked: Query<Entity, With<TerrainViewer>>,
    preloaders: Query<(Entity, &TerrainPreload)>,
    #[cfg(feature = "mesh")] cameras: TerrainCameras,
    transforms: TransformHelper,
    terrain: Res<Terrain>,
    time: Option<Res<Time<Real>>>,
    mut tracked: Local<Vec<TrackedViewer>>,
    (mut viewers, mut preloads): (ResMut<LodViews>, ResMut<PendingPreloads>),
) {
    let now = time.map_or(Duration::ZERO, |time| time.elapsed());
    let view = |entity: Entity| {
        // `GlobalTransform` is a frame old here, and so is far off after a floating origin shift.
        let transform = transforms.compute_global_transform(entity).ok()?;
        let position = terrain.origin().extend(0.0).xzy() + transform.translation().as_dvec3();
        let view = position.is_finite().then_some(LodView { position, beam: None })?;
        #[cfg(feature = "mesh")]
        let view = cameras.lod_view(entity, &transform, position, &terrain).unwrap_or(view);
        Some(view)
    };
    let entities = marked.iter();
    #[cfg(feature = "mesh")]
    let entities = entities.chain(cameras.viewing_terrain().filter(|_| marked.is_empty()));
    let is_camera = marked.is_empty();
    let present = entities.filter_map(|entity| {
        Some(TrackedViewer { entity, view: view(entity)?, at: now, is_camera })
    });

    let mut gone = std::mem::replace(&mut *tracked, present.collect());
    let present: EntityHashSet = tracked.iter().map(|viewer| viewer.entity).collect();
    gone.retain(|viewer| {
        // While there is no viewer at all, as behind a menu, keep the last cameras' land loaded.
        let is_awaited = viewer.is_camera && present.is_empty();
        let lingers = now - viewer.at < LINGER && view(viewer.entity).is_none();
        !terrain.is_empty() && !present.contains(&viewer.entity) && (is_awaited || lingers)
    });
    tracked.append(&mut gone);

    let mut views: Vec<LodView> = tracked.iter().map(|viewer| viewer.view).collect();
    preloads.clear();
    for (entity, preload) in &preloaders {
        let Some(view) = view(entity) else { continue };
        views.push(view);
        preloads.extend((!preload.is_loaded).then_some((entity, view)));
    }
    viewers.reborrow().map_unchanged(|viewers| &mut viewers.0).set_if_neq(views);
}

/// Triggers `TerrainPreloaded` on the preloads for which no streaming system lacks anything.
fn announce(
    mut commands: Commands,
    preloads: Res<PendingPreloads>,
    (terrain, shown, status): (Res<Terrain>, Res<ShownTerrain>, Res<TerrainStatus>),
    mut preloaders: Query<&mut TerrainPreload>,
) {
    if terrain.is_empty() || status.is_generating() || !shown.is_same_build(&terrain) {
        return;
    }
    for &(entity, _) in preloads.iter() {
        if let Ok(mut preload) = preloaders.get_mut(entity) {
            preload.is_loaded = true;
            commands.trigger(TerrainPreloaded { entity });
        }
    }
}
