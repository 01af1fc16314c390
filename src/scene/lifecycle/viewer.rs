//! Where the land is seen from, and where it is loaded ahead.

use std::time::Duration;

use bevy::{ecs::entity::EntityHashSet, prelude::*};

#[cfg(feature = "mesh")]
use super::camera::Cameras;
use super::{ShownTerrain, TerrainStatus, TerrainSystems, sight::Sight};
use crate::terrain::Terrain;

/// How long the land stays around a viewer that has been despawned, in case another takes its place.
const LINGER: Duration = Duration::from_secs(1);

/// Makes the land load around this entity, instead of around the cameras.
///
/// While there is none, the active 3D cameras on the land's render layers count. To load land
/// somewhere as well as around them, use [`TerrainPreload`].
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
/// [`TerrainPreloaded`] on it when all is there.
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
    /// Whether [`TerrainPreloaded`] has been triggered. Insert a new one to hear of it again.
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

/// What the viewers see, those that are drawn from first. It counts as changed only when that does.
#[derive(Resource, Default, Deref)]
pub(crate) struct Viewers(Vec<Sight>);

/// The preloads that have yet to be told of. Whatever finds that it lacks something for one takes it
/// out, and those that are left at the end of the frame are loaded.
#[derive(Resource, Default, Deref, DerefMut)]
pub(crate) struct Preloads(Vec<(Entity, Sight)>);

pub(super) fn plugin(app: &mut App) {
    app.register_type::<TerrainViewer>()
        .register_type::<TerrainPreload>()
        .init_resource::<Viewers>()
        .init_resource::<Preloads>()
        .add_systems(PostUpdate, observe.in_set(TerrainSystems::Observe))
        .add_systems(PostUpdate, announce.in_set(TerrainSystems::Report));
}

/// A viewer as it was last seen.
struct Seen {
    entity: Entity,
    sight: Sight,
    at: Duration,
    is_camera: bool,
}

#[allow(clippy::too_many_arguments, reason = "a system's arguments are its data")]
fn observe(
    marked: Query<Entity, With<TerrainViewer>>,
    ahead: Query<(Entity, &TerrainPreload)>,
    #[cfg(feature = "mesh")] cameras: Cameras,
    transforms: TransformHelper,
    terrain: Res<Terrain>,
    time: Option<Res<Time<Real>>>,
    mut seen: Local<Vec<Seen>>,
    (mut viewers, mut preloads): (ResMut<Viewers>, ResMut<Preloads>),
) {
    let now = time.map_or(Duration::ZERO, |time| time.elapsed());
    let sight = |entity: Entity| {
        // `GlobalTransform` is a frame old here, which after a shift of the origin is a long way off.
        let place = transforms.compute_global_transform(entity).ok()?;
        let position = terrain.origin().extend(0.0).xzy() + place.translation().as_dvec3();
        let sight = position.is_finite().then_some(Sight { position, beam: None })?;
        #[cfg(feature = "mesh")]
        let sight = cameras.sight(entity, &place, position, &terrain).unwrap_or(sight);
        Some(sight)
    };
    let entities = marked.iter();
    #[cfg(feature = "mesh")]
    let entities = entities.chain(cameras.seeing_land().filter(|_| marked.is_empty()));
    let is_camera = marked.is_empty();
    let present = entities
        .filter_map(|entity| Some(Seen { entity, sight: sight(entity)?, at: now, is_camera }));

    let mut gone = std::mem::replace(&mut *seen, present.collect());
    let present: EntityHashSet = seen.iter().map(|viewer| viewer.entity).collect();
    gone.retain(|viewer| {
        // A game without a camera, as behind a menu, will want its land back.
        let is_awaited = viewer.is_camera && present.is_empty();
        let lingers = now - viewer.at < LINGER && sight(viewer.entity).is_none();
        !terrain.is_empty() && !present.contains(&viewer.entity) && (is_awaited || lingers)
    });
    seen.append(&mut gone);

    let mut sights: Vec<Sight> = seen.iter().map(|viewer| viewer.sight).collect();
    preloads.clear();
    for (entity, preload) in &ahead {
        let Some(sight) = sight(entity) else { continue };
        sights.push(sight);
        preloads.extend((!preload.is_loaded).then_some((entity, sight)));
    }
    viewers.reborrow().map_unchanged(|viewers| &mut viewers.0).set_if_neq(sights);
}

fn announce(
    mut commands: Commands,
    preloads: Res<Preloads>,
    (terrain, shown, status): (Res<Terrain>, Res<ShownTerrain>, Res<TerrainStatus>),
    mut ahead: Query<&mut TerrainPreload>,
) {
    if terrain.is_empty() || status.is_generating() || !shown.is_same_build(&terrain) {
        return;
    }
    for &(entity, _) in preloads.iter() {
        if let Ok(mut preload) = ahead.get_mut(entity) {
            preload.is_loaded = true;
            commands.trigger(TerrainPreloaded { entity });
        }
    }
}
