//! Collision events that treat the ground and its outcrops as one surface, however many collider tiles it has.

use bevy::{ecs::entity::EntityHashMap, math::bounding::BoundingVolume, prelude::*};

use super::{
    engine::{BodyReader, BodyReaderOf, ParryShapeOps, PhysicsEngine},
    ground::{GroundColliderTiles, TerrainCollider},
    outcrops::{OutcropCollider, OutcropColliderTiles},
};
use crate::{land::biome::TerrainType, terrain::Terrain};

/// A collider has landed when its gap to the ground is below this, in the engine's length units.
/// Character controllers keep about a third of this gap.
const LANDING_GAP: f32 = 0.05;
/// A landed collider has left the ground when its gap exceeds this. The hysteresis keeps a bump
/// under a rolling body from counting as a new landing.
const LEAVING_GAP: f32 = 0.15;

/// Triggered on a collider when it lands on the ground or on an outcrop, if it has Avian's `CollisionEventsEnabled` or
/// Rapier's `ActiveEvents::COLLISION_EVENTS`.
///
/// The engine's own collision event repeats for each tile that a body rolls on to. This event comes
/// once for each landing, and for kinematic bodies too.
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
    /// The normal of the ground at the contact point.
    pub normal: Dir3,
    /// The kind of ground at the contact point.
    pub terrain_type: TerrainType,
    /// The impact speed along the ground's normal, in metres a second.
    pub speed: f32,
}

/// Triggered on a collider after its [`TerrainCollisionStart`], when it is clear of the ground again.
#[derive(EntityEvent, Clone, Copy, Debug)]
#[non_exhaustive]
pub struct TerrainCollisionEnd {
    /// The collider.
    pub entity: Entity,
}

/// Whether a collider touched the ground after the previous physics step, and its body's velocity
/// then.
#[derive(Clone, Copy, Default)]
pub(super) struct LastGroundContact {
    is_on_ground: bool,
    velocity: Vec3,
}

type IsGroundOrRock = Or<(With<TerrainCollider>, With<OutcropCollider>)>;

/// The position, the normal and the type of the rock or the ground that a shape whose middle is at
/// `middle` touches at `point`.
fn surface_at(terrain: &Terrain, middle: Vec3, point: Vec3) -> Option<(Vec3, Dir3, TerrainType)> {
    /// The metres beyond the point within which a ray from the middle must meet rock.
    const SLACK: f32 = 0.1;
    let rock = Dir3::new_and_length(point - middle).ok().and_then(|(way, length)| {
        terrain.raycast(Ray3d::new(middle, way), length + SLACK).filter(|hit| hit.is_outcrop)
    });
    // A contact on the rim of a hole may be rounded into the hole, where there is no ground.
    let ground = terrain.ground_in_world(terrain.to_world(point.xz()));
    let ground = ground.map(|it| (it.position, it.normal, it.terrain_type));
    rock.map(|hit| (point, hit.normal, TerrainType::Rock)).or(ground)
}

/// Triggers the events of the colliders that have landed on the ground or left it in this step.
pub(super) fn report<E: PhysicsEngine>(
    mut commands: Commands,
    bodies: BodyReaderOf<E>,
    ground: Query<(&E::Collider, &Transform), IsGroundOrRock>,
    (tiles, outcrops): (Res<GroundColliderTiles<E>>, Res<OutcropColliderTiles<E>>),
    mut states: Local<EntityHashMap<LastGroundContact>>,
) {
    let before = std::mem::take(&mut *states);
    for (part, body) in bodies.listeners() {
        let (entity, was) = (part.entity, before.get(&part.entity).copied().unwrap_or_default());
        // A body that is asleep or has been made static keeps its contact state.
        let Some(body) = bodies.get(body).filter(|body| !body.is_asleep) else {
            states.insert(entity, was);
            continue;
        };
        let velocity = body.velocity;
        let threshold = if was.is_on_ground { LEAVING_GAP } else { LANDING_GAP };
        let gap = bodies.length_unit() * threshold + part.margin;
        let pose = body.pose * part.offset;
        let bounds = part.shape.bounds(pose);
        let (middle, reach) =
            (Vec3::from(bounds.center()), bounds.half_size().xz().max_element() + gap);
        let near = tiles.around(middle.xz(), reach).chain(outcrops.around(middle.xz(), reach));
        let touches = ground.iter_many(near).filter_map(|(tile, place)| {
            let relative = Isometry3d::from_translation(-place.translation) * pose;
            let (depth, point) = E::shape(tile).contact_with(&part.shape, relative, gap)?;
            Some((depth, place.translation + point))
        });
        let deepest = touches.filter(|_| part.hits_ground).max_by(|a, b| a.0.total_cmp(&b.0));
        states.insert(entity, LastGroundContact { is_on_ground: deepest.is_some(), velocity });
        match deepest {
            None if was.is_on_ground => commands.trigger(TerrainCollisionEnd { entity }),
            Some((_, point)) if !was.is_on_ground => {
                let Some((position, normal, terrain_type)) =
                    surface_at(&tiles.terrain, middle, point)
                else {
                    continue;
                };
                // The step that ends a fall has already slowed the body, so the previous velocity
                // counts too.
                let approach = |velocity: Vec3| -velocity.dot(*normal);
                commands.trigger(TerrainCollisionStart {
                    entity,
                    position,
                    normal,
                    terrain_type,
                    speed: approach(was.velocity).max(approach(velocity)).max(0.0),
                });
            }
            _ => {}
        }
    }
}
