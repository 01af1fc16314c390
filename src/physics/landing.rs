//! Tells of landings on the ground as a whole, whichever tiles it is made of.

use bevy::{ecs::entity::EntityHashMap, math::bounding::BoundingVolume, prelude::*};

use super::{
    engine::{Bodies, BodiesOf, Engine, Solid},
    ground::{GroundColliderTiles, TerrainCollider},
};
use crate::land::biome::TerrainType;

/// The gap at which a collider has landed, in the engine's length units. Character controllers keep
/// about a third of it.
const LANDED: f32 = 0.05;
/// The gap at which it has left again, so that a bump in a roll is no new landing.
const LEFT: f32 = 0.15;

/// Triggered on a collider when it lands on the ground, if it has Avian's `CollisionEventsEnabled` or
/// Rapier's `ActiveEvents::COLLISION_EVENTS`.
///
/// The engine's own event comes again for each tile that a body rolls on to. This comes once, and for
/// kinematic bodies too.
///
/// ```
/// # use {bevy::prelude::*, bevy_diamond_square::{TerrainCollisionStart, prelude::*}};
/// fn thud(landing: On<TerrainCollisionStart>) {
///     if landing.terrain_type == TerrainType::Rock && landing.speed > 10.0 {
///         info!("{} breaks at {}", landing.entity, landing.position);
///     }
/// }
/// ```
#[derive(EntityEvent, Clone, Copy, Debug)]
#[non_exhaustive]
pub struct TerrainCollisionStart {
    /// The collider.
    pub entity: Entity,
    /// The point on the ground, in `Transform` space.
    pub position: Vec3,
    /// The normal of the ground there.
    pub normal: Dir3,
    /// The kind of ground there.
    pub terrain_type: TerrainType,
    /// How fast the body came at the ground, in metres a second.
    pub speed: f32,
}

/// Triggered on a collider after its [`TerrainCollisionStart`], when it is clear of the ground again.
#[derive(EntityEvent, Clone, Copy, Debug)]
#[non_exhaustive]
pub struct TerrainCollisionEnd {
    /// The collider.
    pub entity: Entity,
}

/// A collider as the last step left it.
#[derive(Clone, Copy, Default)]
pub(super) struct Last {
    is_on_ground: bool,
    velocity: Vec3,
}

pub(super) fn report<E: Engine>(
    mut commands: Commands,
    bodies: BodiesOf<E>,
    ground: Query<(&E::Collider, &Transform), With<TerrainCollider>>,
    tiles: Res<GroundColliderTiles<E>>,
    mut states: Local<EntityHashMap<Last>>,
) {
    let before = std::mem::take(&mut *states);
    for (part, body) in bodies.listeners() {
        let (entity, was) = (part.entity, before.get(&part.entity).copied().unwrap_or_default());
        // One that sleeps or has been made static stays as it was.
        let Some(body) = bodies.get(body).filter(|body| !body.is_asleep) else {
            states.insert(entity, was);
            continue;
        };
        let velocity = body.velocity;
        let gap = bodies.length_unit() * if was.is_on_ground { LEFT } else { LANDED } + part.margin;
        let pose = body.pose * part.offset;
        let bounds = part.shape.bounds(pose);
        let near = tiles.around(bounds.center().xz(), bounds.half_size().xz().max_element() + gap);
        let touches = ground.iter_many(near).filter_map(|(tile, place)| {
            let relative = Isometry3d::from_translation(-place.translation) * pose;
            let (depth, point) = E::shape(tile).touch(&part.shape, relative, gap)?;
            Some((depth, place.translation + point))
        });
        let deepest = touches.filter(|_| part.meets_ground).max_by(|a, b| a.0.total_cmp(&b.0));
        states.insert(entity, Last { is_on_ground: deepest.is_some(), velocity });
        match deepest {
            None if was.is_on_ground => commands.trigger(TerrainCollisionEnd { entity }),
            Some((_, point)) if !was.is_on_ground => {
                // A point on the rim of a hole may round into it.
                let place = tiles.terrain.to_world(point.xz());
                let Some(under) = tiles.terrain.ground_in_world(place) else { continue };
                // The step that ends a fall has slowed the body already.
                let speed =
                    (-was.velocity.dot(*under.normal)).max(-velocity.dot(*under.normal)).max(0.0);
                let (position, normal, terrain_type) =
                    (under.position, under.normal, under.terrain_type);
                commands.trigger(TerrainCollisionStart {
                    entity,
                    position,
                    normal,
                    terrain_type,
                    speed,
                });
            }
            _ => {}
        }
    }
}
