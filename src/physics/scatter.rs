//! Colliders for scatter instances such as trees, streamed in tiles around moving bodies.

use std::{collections::BTreeMap, sync::Arc};

use bevy::{ecs::entity_disabling::Disabled, math::I64Vec2, prelude::*};

use super::{
    demand::{BodiesAndAnchors, ColliderDemand},
    engine::{ParryShapeOps, PhysicsEngine},
    tiles::{self, ColliderTiles, tiles_around},
};
use crate::{
    land::scatter::Placement,
    scene::spawned_tile::SpawnedTile,
    terrain::{ScatterChanges, Terrain},
};

/// A layer with more candidate positions than this on one tile is too dense to get colliders.
const MAX_INSTANCES_PER_TILE: f64 = 10_000.0;

/// Capsules that fit the built-in plants: the layer's name, the radius, and the two end points.
const TREES_AND_ROCKS: [(&str, f32, [Vec3; 2]); 5] = [
    ("trees", 0.3, [Vec3::NEG_Y, vec3(0.0, 8.0, 0.0)]),
    ("groves", 0.3, [Vec3::NEG_Y, vec3(0.0, 8.0, 0.0)]),
    ("palms", 0.2, [Vec3::NEG_Y, vec3(0.0, 6.0, 0.0)]),
    ("saplings", 0.07, [Vec3::NEG_Y, vec3(0.0, 2.0, 0.0)]),
    ("rocks", 0.75, [vec3(-0.25, 0.0, 0.0), vec3(0.25, 0.0, 0.0)]),
];

/// The collider shape of each scatter layer that has one. `C` is the physics engine's `Collider`.
/// Use this through the engine's alias, `ScatterShapes`.
///
/// The instances of these [layers](crate::Terrain::layers) get static colliders, but only near moving
/// bodies and anchors. Colliders need no viewer and no [`Scattered`](crate::Scattered) entity, so a
/// server has the same ones. They get the friction and collision layers of `TerrainPhysics`.
#[derive(Resource, Clone, Debug)]
pub struct ScatterColliderShapes<C: Component>(BTreeMap<Arc<str>, C>);

impl<C: Component> Default for ScatterColliderShapes<C> {
    fn default() -> Self {
        Self(BTreeMap::new())
    }
}

impl<C: Component> ScatterColliderShapes<C> {
    /// Sets a layer's shape, as it is for an instance of scale 1 that stands at zero.
    #[must_use]
    pub fn with(mut self, layer: &str, shape: C) -> Self {
        self.0.insert(layer.into(), shape);
        self
    }

    /// The shapes of the built-in plants. `capsule` makes a collider from a radius and two ends.
    pub(super) fn built_in(capsule: fn(f32, Vec3, Vec3) -> C) -> Self {
        let shape =
            |(layer, radius, [a, b]): (&str, f32, [Vec3; 2])| (layer.into(), capsule(radius, a, b));
        Self(TREES_AND_ROCKS.map(shape).into())
    }
}

/// The static collider of one scatter instance, such as a tree's trunk.
///
/// The collider keeps its entity for as long as a body is near and the instance stays in place,
/// unless the origin, the world or the physics settings change.
#[derive(Component, Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ScatterCollider {
    /// The name of the instance's scatter layer.
    pub layer: Arc<str>,
    /// The instance's position, orientation, scale and stable id.
    pub placement: Placement,
}

pub(super) type ScatterColliderTiles<E> = ColliderTiles<E, ScatterCollider>;
pub(super) type EngineScatterShapes<E> = ScatterColliderShapes<<E as PhysicsEngine>::Collider>;

type WithScatterCollider<C> = (With<ScatterCollider>, With<C>, Allow<Disabled>);

/// Spawns the colliders that moving bodies need, keeps them up to date with edits, and wakes the
/// bodies near any that have changed.
pub(super) fn stream<E: PhysicsEngine>(
    mut commands: Commands,
    (terrain, settings, shapes): (Res<Terrain>, Res<E::Settings>, Res<EngineScatterShapes<E>>),
    (demand, bodies): (Res<ColliderDemand>, BodiesAndAnchors<E>),
    existing: Query<(), WithScatterCollider<E::Collider>>,
    mut colliders: ResMut<ScatterColliderTiles<E>>,
) {
    if shapes.0.is_empty() && colliders.is_empty() {
        return;
    }
    let diff = colliders.terrain.catch_up(&terrain);
    let is_all_new = diff.is_rebuilt() || shapes.is_changed();
    if is_all_new && !terrain.is_empty() {
        // Not every flora has every built-in layer.
        let is_built_in = |name: &str| TREES_AND_ROCKS.iter().any(|shape| shape.0 == name);
        let has = |name: &str| {
            is_built_in(name) || terrain.layers().iter().any(|layer| layer.name == name)
        };
        for name in shapes.0.keys().filter(|name| !has(name)) {
            warn_once!("`ScatterShapes` names the layer \"{name}\", which the world does not have");
        }
    }
    if is_all_new || settings.is_changed() || diff.has_new_origin() {
        colliders.clear(&mut commands);
    } else if diff.has_new_ground() {
        colliders.drop_unprepared(&mut commands);
    }

    let overhang = max_overhang::<E>(&shapes, &terrain);
    let margin = E::common_settings(&settings).margin.max(0.0);
    if !shapes.0.is_empty() {
        for area in &demand.areas {
            // The reach of a body includes the margin already.
            let margin = if area.body_height.is_some() { 0.0 } else { margin };
            colliders.require(area.centre, area.reach + margin + overhang);
        }
    }
    let (edits, mut edited) = (diff.scatter_edits(), Vec::new());
    for (terrain, index, tile) in colliders.iter_mut() {
        let has_lost = tile.forget_despawned(|entity| existing.contains(entity));
        let is_stale = edits.as_ref().is_some_and(|edits| is_edited(tile, index, terrain, edits));
        if !tile.is_filled() || is_stale || has_lost {
            refill::<E>(tile, index, terrain, (&shapes, &settings), &mut commands);
        }
        edited.extend(is_stale.then_some(index));
    }
    if is_all_new || !edited.is_empty() {
        bodies.wake(&mut commands, |centre, radius| {
            let mut near = tiles_around(&terrain, centre, radius + overhang);
            is_all_new || near.any(|index| edited.contains(&index))
        });
    }
}

/// How many metres beyond a body's square the land is read to place scatter colliders.
pub(super) fn read_margin<E: PhysicsEngine>(
    shapes: &EngineScatterShapes<E>,
    terrain: &Terrain,
) -> f32 {
    if shapes.0.is_empty() {
        0.0
    } else {
        max_overhang::<E>(shapes, terrain) + max_clearance(terrain)
    }
}

/// The greatest distance, in metres, at which one instance can keep another from standing.
fn max_clearance(terrain: &Terrain) -> f32 {
    terrain.layers().iter().map(|layer| layer.widest_clearance()).fold(0.0, f32::max)
}

/// The furthest, in horizontal metres, that any instance's collider reaches from its foot.
fn max_overhang<E: PhysicsEngine>(shapes: &EngineScatterShapes<E>, terrain: &Terrain) -> f32 {
    let reaches = terrain.layers().iter().filter_map(|layer| {
        let bounds = E::shape(shapes.0.get(&*layer.name)?).bounds(Isometry3d::IDENTITY);
        let corner = bounds.min.abs().max(bounds.max.abs());
        Some(layer.scale[1] * (corner.xz().length() + layer.alignment * corner.y))
    });
    reaches.fold(0.0, f32::max)
}

fn is_edited(
    tile: &SpawnedTile<ScatterCollider>,
    index: I64Vec2,
    terrain: &Terrain,
    edits: &ScatterChanges,
) -> bool {
    let reach = max_clearance(terrain);
    edits.touch(tiles::area(terrain, index).map(|point| terrain.metres(point)), reach)
        || tile.has_any_instance(edits.ids())
}

/// Gives a tile a collider for each instance. An instance that has not moved keeps its entity.
fn refill<E: PhysicsEngine>(
    tile: &mut SpawnedTile<ScatterCollider>,
    index: I64Vec2,
    terrain: &Terrain,
    (shapes, settings): (&EngineScatterShapes<E>, &E::Settings),
    commands: &mut Commands,
) {
    let area = tiles::area(terrain, index).map(|point| terrain.metres(point));
    let (mut wanted, mut ids) = (Vec::new(), Vec::new());
    for layer in terrain.layers() {
        let Some((name, shape)) = shapes.0.get_key_value(&*layer.name) else { continue };
        let sites = terrain.places(layer);
        if sites.count_in(area[1] - area[0]) > MAX_INSTANCES_PER_TILE {
            warn_once!(
                "the layer \"{name}\" gets no colliders: over {MAX_INSTANCES_PER_TILE} of it stand on 30 × 30 cells"
            );
            continue;
        }
        let instances =
            terrain.instances_between(&sites, area, |position| terrain.ground_in_world(position));
        ids.extend(instances.ids());
        for placement in instances.standing {
            wanted.push((ScatterCollider { layer: name.clone(), placement }, shape));
        }
    }
    let mut earlier = tile.refill(ids);
    for (instance, shape) in wanted {
        tile.entities.push(earlier.take(|was| *was == instance).unwrap_or_else(|| {
            let placed = E::placed_collider(instance.placement.transform(terrain), shape.clone());
            let bundle = (instance.clone(), E::static_body(), placed, E::material(settings));
            (instance, commands.spawn(bundle).id())
        }));
    }
    earlier.despawn(commands);
}
