//! Tells of landings on the ground as a whole, whichever tiles it is made of.

use avian3d::{collision::collider::contact_query::contact, prelude::*};
use bevy::{ecs::entity::EntityHashMap, prelude::*};

use super::{TerrainCollider, TerrainPhysics, streaming::Tiles};
use crate::land::biome::TerrainType;

/// The gap at which a collider has landed, in Avian's length units. Character controllers keep about
/// a third of it.
const LANDED: f32 = 0.05;
/// The gap at which it has left again, so that a bump in a roll is no new landing.
const LEFT: f32 = 0.15;

/// Triggered on a collider with Avian's `CollisionEventsEnabled` when it lands on the ground.
///
/// Avian's own `CollisionStart` comes again for each tile that a body rolls on to. This comes once,
/// and for kinematic bodies too.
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

type Listener = (
    Entity,
    (&'static Collider, &'static ColliderTransform, Option<&'static CollisionMargin>),
    (&'static ColliderOf, &'static CollisionLayers),
);
type Body = (
    &'static RigidBody,
    &'static Position,
    &'static Rotation,
    &'static LinearVelocity,
    Has<Sleeping>,
);

pub(super) fn report(
    mut commands: Commands,
    listeners: Query<Listener, (With<CollisionEventsEnabled>, Without<ColliderDisabled>)>,
    bodies: Query<Body>,
    ground: Query<(&Collider, &Position), With<TerrainCollider>>,
    (tiles, settings, unit): (Res<Tiles>, Res<TerrainPhysics>, Res<PhysicsLengthUnit>),
    mut states: Local<EntityHashMap<Last>>,
) {
    states.retain(|&entity, _| listeners.contains(entity));
    for (entity, (shape, offset, margin), (of, layers)) in &listeners {
        let Ok((kind, position, rotation, velocity, is_asleep)) = bodies.get(of.body) else {
            continue;
        };
        if kind.is_static() || is_asleep {
            continue;
        }
        let last = states.entry(entity).or_default();
        let gap = unit.0 * if last.is_on_ground { LEFT } else { LANDED }
            + margin.map_or(0.0, |margin| margin.0);
        let (position, rotation) =
            (position.0 + rotation * offset.translation, rotation.0 * offset.rotation.0);
        let bounds = shape.aabb(position, rotation);
        let near = tiles.around(bounds.center().xz(), bounds.size().xz().max_element() / 2.0 + gap);
        let touches = ground.iter_many(near).filter_map(|(tile, middle)| {
            let touch = contact(
                tile,
                Vec3::ZERO,
                Rotation::IDENTITY,
                shape,
                position - middle.0,
                rotation,
                gap,
            )
            .ok()??;
            Some((touch.penetration, middle.0 + touch.local_point1))
        });
        let deepest = touches
            .filter(|_| layers.interacts_with(settings.layers))
            .max_by(|a, b| a.0.total_cmp(&b.0));
        let was =
            std::mem::replace(last, Last { is_on_ground: deepest.is_some(), velocity: velocity.0 });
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
