//! Colliders for scattered things, around the bodies that need them.

use std::{collections::BTreeMap, marker::PhantomData, sync::Arc};

use bevy::{ecs::entity_disabling::Disabled, math::I64Vec2, prelude::*};

use super::{
    engine::{Engine, Solid},
    movers::Movers,
    streaming::LINGER,
    tiles::{self, tiles_around},
};
use crate::{
    land::scatter::Placement,
    terrain::{ScatterChanges, Terrain},
};

/// The most places of one layer on one tile that get colliders.
const MAX_PLACES: f64 = 10_000.0;

/// Capsules that fit the built-in plants, each with its layer, its radius and its ends.
pub(super) const TREES_AND_ROCKS: [(&str, f32, [Vec3; 2]); 5] = [
    ("trees", 0.3, [Vec3::NEG_Y, vec3(0.0, 8.0, 0.0)]),
    ("groves", 0.3, [Vec3::NEG_Y, vec3(0.0, 8.0, 0.0)]),
    ("palms", 0.2, [Vec3::NEG_Y, vec3(0.0, 6.0, 0.0)]),
    ("saplings", 0.07, [Vec3::NEG_Y, vec3(0.0, 2.0, 0.0)]),
    ("rocks", 0.75, [vec3(-0.25, 0.0, 0.0), vec3(0.25, 0.0, 0.0)]),
];

/// The static collider of one scattered thing. It keeps its entity for as long as a body is near and
/// the thing stays where it is, unless the origin, the world or the settings of physics change.
#[derive(Component, Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ScatterCollider {
    /// The name of its layer.
    pub layer: Arc<str>,
    /// Its place and its stable id.
    pub placement: Placement,
}

#[derive(Resource)]
pub(super) struct Stands<E: Engine> {
    /// What the colliders were placed on.
    terrain: Terrain,
    /// In a fixed order, since the order in which colliders change decides that of contacts.
    tiles: BTreeMap<[i64; 2], Stand>,
    engine: PhantomData<E>,
}

impl<E: Engine> Default for Stands<E> {
    fn default() -> Self {
        Self { terrain: default(), tiles: default(), engine: PhantomData }
    }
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

type Existing<'w, 's, E> =
    Query<'w, 's, (), (With<ScatterCollider>, With<<E as Engine>::Collider>, Allow<Disabled>)>;

pub(super) fn is_wanted<E: Engine>(shapes: Res<E::Scatter>, stands: Res<Stands<E>>) -> bool {
    !E::scatter(&shapes).is_empty() || !stands.tiles.is_empty()
}

pub(super) fn cover<E: Engine>(
    mut commands: Commands,
    (terrain, settings, shapes): (Res<Terrain>, Res<E::Settings>, Res<E::Scatter>),
    movers: Movers<E>,
    existing: Existing<E>,
    mut stands: ResMut<Stands<E>>,
) {
    let is_new_world = !terrain.is_same_build(&stands.terrain);
    if (is_new_world || shapes.is_changed()) && !terrain.is_empty() {
        // Not every flora has every built-in layer.
        let is_built_in = |name: &str| TREES_AND_ROCKS.iter().any(|shape| shape.0 == name);
        let has = |name: &str| {
            is_built_in(name) || terrain.layers().iter().any(|layer| layer.name == name)
        };
        for name in E::scatter(&shapes).keys().filter(|name| !has(name)) {
            warn_once!("`ScatterShapes` names the layer \"{name}\", which the world does not have");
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

    let (overhang, mut touched) = (reach::<E>(&shapes, &terrain), Vec::new());
    let margin = E::rules(&settings).margin.max(0.0);
    for (middle, own) in movers.needs(&terrain, 0.0) {
        for tile in tiles_around(&terrain, middle, own + margin + overhang) {
            stands.tiles.entry(tile.to_array()).or_default().unneeded = 0;
        }
    }
    for (&tile, stand) in &mut stands.tiles {
        let (tile, count) = (I64Vec2::from(tile), stand.things.len());
        stand.things.retain(|(_, entity)| existing.contains(*entity));
        let is_stale =
            changes.as_ref().is_some_and(|changes| stand.is_touched(&terrain, tile, changes));
        if !stand.is_filled || is_stale || stand.things.len() < count {
            stand.fill::<E>(&terrain, tile, (&shapes, &settings), &mut commands);
        }
        touched.extend(is_stale.then_some(tile));
    }
    let is_all_new = is_new_world || shapes.is_changed();
    if is_all_new || !touched.is_empty() {
        movers.wake(&mut commands, |middle, radius| {
            let mut near = tiles_around(&terrain, middle, radius + overhang);
            is_all_new || near.any(|tile| touched.contains(&tile))
        });
    }
}

pub(super) fn expire<E: Engine>(mut commands: Commands, mut stands: ResMut<Stands<E>>) {
    stands.tiles.values_mut().for_each(|stand| stand.unneeded += 1);
    let expired = stands.tiles.extract_if(.., |_, stand| stand.unneeded > LINGER);
    expired.for_each(|(_, stand)| stand.despawn(&mut commands));
}

/// The furthest that any thing's collider reaches from its foot, on the level.
fn reach<E: Engine>(shapes: &E::Scatter, terrain: &Terrain) -> f32 {
    let layers = terrain.layers().iter();
    let reaches = layers.filter_map(|layer| {
        let bounds = E::shape(E::scatter(shapes).get(&*layer.name)?).bounds(Isometry3d::IDENTITY);
        let corner = bounds.min.abs().max(bounds.max.abs());
        Some(layer.scale[1] * (corner.xz().length() + layer.alignment * corner.y))
    });
    reaches.fold(0.0, f32::max)
}

impl Stand {
    fn is_touched(&self, terrain: &Terrain, tile: I64Vec2, changes: &ScatterChanges) -> bool {
        let layers = terrain.layers().iter();
        let reach = layers.map(|layer| layer.widest_clearance()).fold(0.0, f32::max);
        changes.touch(tiles::area(terrain, tile).map(|point| terrain.metres(point)), reach)
            || self.ids.iter().any(|id| changes.ids().binary_search(id).is_ok())
    }

    fn fill<E: Engine>(
        &mut self,
        terrain: &Terrain,
        tile: I64Vec2,
        (shapes, settings): (&E::Scatter, &E::Settings),
        commands: &mut Commands,
    ) {
        let fresh = Self { is_filled: true, unneeded: self.unneeded, ..default() };
        let mut earlier = std::mem::replace(self, fresh);
        let area = tiles::area(terrain, tile).map(|point| terrain.metres(point));
        for layer in terrain.layers() {
            let Some((name, shape)) = E::scatter(shapes).get_key_value(&*layer.name) else {
                continue;
            };
            let places = terrain.places(layer);
            if places.count_in(area[1] - area[0]) > MAX_PLACES {
                warn_once!(
                    "the layer \"{name}\" gets no colliders: over {MAX_PLACES} of it stand on 30 × 30 cells"
                );
                continue;
            }
            let things = terrain
                .instances_between(&places, area, |position| terrain.ground_in_world(position));
            self.ids.extend(things.ids());
            for placement in things.standing {
                let thing = ScatterCollider { layer: name.clone(), placement };
                let kept = earlier.things.extract_if(.., |(was, _)| *was == thing).next();
                self.things.push(kept.unwrap_or_else(|| {
                    let placed = E::standing(placement.transform(terrain), shape.clone());
                    (
                        thing.clone(),
                        commands.spawn((thing, E::fixed(), placed, E::material(settings))).id(),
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
