//! Colliders for scattered things, around the bodies that need them.

use std::{collections::BTreeMap, sync::Arc};

use avian3d::prelude::*;
use bevy::{ecs::entity_disabling::Disabled, math::I64Vec2, prelude::*};

use super::{TerrainPhysics, collider, movers::Movers, streaming::LINGER};
use crate::{
    land::scatter::Placement,
    physics::tiles::{self, tiles_around},
    terrain::{ScatterChanges, Terrain},
};

/// The most places of one layer on one tile that get colliders.
const MAX_PLACES: f64 = 10_000.0;

/// Gives the things of the generator's [`ScatterLayer`](crate::ScatterLayer)s static colliders, near
/// moving bodies and anchors alone. They need no viewer and no [`Scattered`](crate::Scattered) entity,
/// so a server has the same. They get the friction and layers of [`TerrainPhysics`].
///
/// ```
/// # use {bevy::prelude::*, bevy_diamond_square::ScatterColliders};
/// # use avian3d::prelude::*;
/// let post = Collider::capsule_endpoints(0.2, Vec3::ZERO, Vec3::Y * 3.0);
/// App::new().insert_resource(ScatterColliders::trees_and_rocks().with("posts", post));
/// ```
#[derive(Resource, Clone, Debug, Default)]
pub struct ScatterColliders(BTreeMap<Arc<str>, Collider>);

impl ScatterColliders {
    /// Trunks and boulders that fit the built-in plants, for the layers "trees" and "rocks".
    pub fn trees_and_rocks() -> Self {
        Self::default()
            .with("trees", Collider::capsule_endpoints(0.3, Vec3::NEG_Y, Vec3::Y * 8.0))
            .with("rocks", Collider::capsule_endpoints(0.75, Vec3::X * -0.25, Vec3::X * 0.25))
    }

    /// Sets a layer's shape, for a thing of scale 1 that stands at zero.
    #[must_use]
    pub fn with(mut self, layer: &str, shape: Collider) -> Self {
        self.0.insert(layer.into(), shape);
        self
    }
}

/// The static collider of one scattered thing. It keeps its entity for as long as a body is near and
/// the thing stays where it is.
#[derive(Component, Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ScatterCollider {
    /// The name of its layer.
    pub layer: Arc<str>,
    /// Its place and its stable id.
    pub placement: Placement,
}

#[derive(Resource, Default)]
pub(super) struct Stands {
    /// What the colliders were placed on.
    terrain: Terrain,
    /// In a fixed order, since the order in which colliders change decides that of contacts.
    tiles: BTreeMap<[i64; 2], Stand>,
}

/// The things on one of the ground's tiles.
#[derive(Default)]
struct Stand {
    things: Vec<(ScatterCollider, Entity)>,
    /// Of these, and of those that have been removed.
    ids: Vec<u64>,
    is_filled: bool,
    /// Steps since it was last needed.
    unneeded: u32,
}

type Existing<'w, 's> = Query<'w, 's, (), (With<ScatterCollider>, With<Collider>, Allow<Disabled>)>;

pub(super) fn is_wanted(shapes: Res<ScatterColliders>, stands: Res<Stands>) -> bool {
    !shapes.0.is_empty() || !stands.tiles.is_empty()
}

pub(super) fn cover(
    mut commands: Commands,
    (terrain, settings, shapes): (Res<Terrain>, Res<TerrainPhysics>, Res<ScatterColliders>),
    movers: Movers,
    existing: Existing,
    sleepers: Query<(Entity, &Position), With<Sleeping>>,
    mut stands: ResMut<Stands>,
) {
    let is_new_world = !terrain.is_same_build(&stands.terrain);
    if (is_new_world || shapes.is_changed()) && !terrain.is_empty() {
        let has = |name: &str| terrain.generator().scatter.iter().any(|layer| layer.name == name);
        for name in shapes.0.keys().filter(|name| !has(name)) {
            warn_once!(
                "`ScatterColliders` names the layer \"{name}\", which the generator does not have"
            );
        }
    }
    if is_new_world
        || shapes.is_changed()
        || settings.is_changed()
        || terrain.origin() != stands.terrain.origin()
    {
        std::mem::take(&mut stands.tiles)
            .into_values()
            .for_each(|stand| stand.despawn(&mut commands));
    }
    let changes = terrain.scatter_changes_since(&stands.terrain);
    if is_new_world || terrain.is_changed() || changes.is_some() {
        stands.terrain = terrain.clone();
    }

    let (overhang, mut touched) = (shapes.reach(&terrain), Vec::new());
    for (middle, own) in movers.needs(0.0) {
        for tile in tiles_around(&terrain, middle, own + settings.margin + overhang) {
            stands.tiles.entry(tile.to_array()).or_default().unneeded = 0;
        }
    }
    for (&tile, stand) in &mut stands.tiles {
        let (tile, count) = (I64Vec2::from(tile), stand.things.len());
        stand.things.retain(|(_, entity)| existing.contains(*entity));
        let is_stale =
            changes.as_ref().is_some_and(|changes| stand.is_touched(&terrain, tile, changes));
        if !stand.is_filled || is_stale || stand.things.len() < count {
            stand.fill(&terrain, tile, (&shapes, &settings), &mut commands);
        }
        touched.extend(is_stale.then_some(tile));
    }
    // A body asleep would stay in the air where the thing under it has gone.
    let is_all_new = is_new_world || shapes.is_changed();
    for (body, position) in sleepers.iter().filter(|_| is_all_new || !touched.is_empty()) {
        let mut near = tiles_around(&terrain, position.xz(), movers.radius(body) + overhang);
        if is_all_new || near.any(|tile| touched.contains(&tile)) {
            commands.queue_silenced(WakeBody(body));
        }
    }
}

pub(super) fn expire(mut commands: Commands, mut stands: ResMut<Stands>) {
    stands.tiles.values_mut().for_each(|stand| stand.unneeded += 1);
    let expired = stands.tiles.extract_if(.., |_, stand| stand.unneeded > LINGER);
    expired.for_each(|(_, stand)| stand.despawn(&mut commands));
}

impl ScatterColliders {
    /// The furthest that any thing's collider reaches from its foot, on the level.
    fn reach(&self, terrain: &Terrain) -> f32 {
        let layers = terrain.generator().scatter.iter();
        let reaches = layers.filter_map(|layer| {
            let bounds = self.0.get(&*layer.name)?.aabb(Vec3::ZERO, Rotation::IDENTITY);
            let corner = bounds.min.abs().max(bounds.max.abs());
            Some(layer.scale[1] * (corner.xz().length() + layer.alignment * corner.y))
        });
        reaches.fold(0.0, f32::max)
    }
}

impl Stand {
    fn is_touched(&self, terrain: &Terrain, tile: I64Vec2, changes: &ScatterChanges) -> bool {
        let layers = terrain.generator().scatter.iter();
        let reach = layers.map(|layer| layer.widest_clearance()).fold(0.0, f32::max);
        changes.touch(tiles::area(terrain, tile).map(|point| terrain.metres(point)), reach)
            || self.ids.iter().any(|id| changes.ids().binary_search(id).is_ok())
    }

    fn fill(
        &mut self,
        terrain: &Terrain,
        tile: I64Vec2,
        (shapes, settings): (&ScatterColliders, &TerrainPhysics),
        commands: &mut Commands,
    ) {
        let fresh = Self { is_filled: true, unneeded: self.unneeded, ..default() };
        let mut earlier = std::mem::replace(self, fresh);
        let area = tiles::area(terrain, tile).map(|point| terrain.metres(point));
        for layer in &terrain.generator().scatter {
            let Some((name, shape)) = shapes.0.get_key_value(&*layer.name) else { continue };
            let places = terrain.places(layer);
            if ((area[1] - area[0]) / places.pitch()).element_product() > MAX_PLACES {
                warn_once!(
                    "the layer \"{name}\" gets no colliders: over {MAX_PLACES} of it stand on 30 × 30 cells"
                );
                continue;
            }
            let things =
                terrain.things_between(&places, area, |position| terrain.ground_in_world(position));
            self.ids.extend(things.ids());
            for placement in things.standing {
                let thing = ScatterCollider { layer: name.clone(), placement };
                let kept = earlier.things.extract_if(.., |(was, _)| *was == thing).next();
                self.things.push(kept.unwrap_or_else(|| {
                    let placed = collider::standing(placement.transform(terrain), shape.clone());
                    (
                        thing.clone(),
                        commands
                            .spawn((thing, RigidBody::Static, placed, settings.components()))
                            .id(),
                    )
                }));
            }
        }
        earlier.despawn(commands);
    }

    fn despawn(self, commands: &mut Commands) {
        self.things.into_iter().for_each(|(_, entity)| commands.entity(entity).try_despawn());
    }
}
