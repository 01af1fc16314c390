//! Reads Rapier's bodies, characters and colliders for the shared systems.
//!
//! Rapier keeps an internal copy of each body, which receives the game's changes only at the start
//! of a step. So shapes are read from the components, and motion from the internal copy if that
//! exists.

use bevy::{
    ecs::{query::QueryData, system::SystemParam},
    prelude::*,
};
use bevy_rapier3d::{
    parry::{query::ToiProxy, shape::SharedShape},
    prelude::*,
    rapier::geometry::InteractionGroups,
};

use super::settings::TerrainPhysics;
use crate::physics::engine::{
    BodyMotion, BodyReader, BodySnapshot, ColliderSnapshot, SUBDIVISIONS,
};

/// A body counts as fast if it moves by this fraction of its thickness in a step. Rapier sweeps a
/// body from twice this fraction, which leaves room for the body to speed up within the step.
const FAST_FRACTION: f32 = 0.25;

#[derive(QueryData)]
struct BodyQuery {
    entity: Entity,
    kind: Option<Ref<'static, RigidBody>>,
    character: Option<Ref<'static, KinematicCharacterController>>,
    last_move: Option<&'static KinematicCharacterControllerOutput>,
    velocity: Option<&'static Velocity>,
    handle: Option<&'static RapierRigidBodyHandle>,
    context: Option<&'static RapierContextEntityLink>,
}

#[derive(QueryData)]
struct ColliderQuery {
    entity: Entity,
    collider: &'static Collider,
    scale: Option<&'static ColliderScale>,
    groups: Option<&'static CollisionGroups>,
    skin: Option<&'static ContactSkin>,
    is_sensor: Has<Sensor>,
    is_disabled: Has<ColliderDisabled>,
}

/// A query filter for rigid bodies and for character controllers, which need no `RigidBody`.
type BodyOrCharacter = Or<(With<RigidBody>, With<KinematicCharacterController>)>;
type RapierContextData = (Entity, &'static RapierContextSimulation, &'static RapierRigidBodySet);

#[derive(SystemParam)]
pub(super) struct RapierBodies<'w, 's> {
    bodies: Query<'w, 's, BodyQuery, BodyOrCharacter>,
    parts: Query<'w, 's, ColliderQuery>,
    listeners: Query<'w, 's, (ColliderQuery, &'static ActiveEvents), Without<ColliderDisabled>>,
    parents: Query<'w, 's, &'static ChildOf>,
    children: Query<'w, 's, &'static Children>,
    transforms: TransformHelper<'w, 's>,
    context: Query<'w, 's, RapierContextData, With<DefaultRapierContext>>,
    gravity_scales: Query<'w, 's, &'static GravityScale>,
    configuration: Query<'w, 's, &'static RapierConfiguration, With<DefaultRapierContext>>,
    settings: Res<'w, TerrainPhysics>,
    mode: Res<'w, TimestepMode>,
    time: Res<'w, Time>,
}

impl RapierBodies<'_, '_> {
    fn transform(&self, entity: Entity) -> Option<Transform> {
        Some(self.transforms.compute_global_transform(entity).ok()?.compute_transform())
    }

    /// The body that a collider moves with: the nearest rigid body among the collider and its
    /// ancestors, or else the nearest character controller.
    fn owner(&self, collider: Entity) -> Option<Entity> {
        let lineage = || std::iter::once(collider).chain(self.parents.iter_ancestors(collider));
        let is_rigid =
            |&entity: &Entity| self.bodies.get(entity).is_ok_and(|body| body.kind.is_some());
        lineage().find(is_rigid).or_else(|| lineage().find(|&entity| self.bodies.contains(entity)))
    }

    fn body(&self, data: BodyQueryItem) -> Option<BodySnapshot> {
        let kind = data.kind.as_deref().copied();
        if kind == Some(RigidBody::Fixed) {
            return None;
        }
        let (context, _, set) = self.context.single().ok()?;
        if data.context.is_some_and(|link| link.0 != context)
            || self.owner(data.entity)? != data.entity
        {
            return None;
        }
        let copy = data.handle.and_then(|handle| set.bodies.get(handle.0));
        let pose = match copy {
            Some(copy) => Isometry3d::new(copy.translation(), *copy.rotation()),
            None => self.transform(data.entity)?.to_isometry(),
        };
        let seconds = self.time.delta_secs();
        let walked = data
            .last_move
            .filter(|_| seconds > 0.0)
            .map(|last| last.effective_translation / seconds);
        let velocity = copy.map(|copy| copy.linvel()).or(walked).unwrap_or_default();
        let requested = data.velocity.map(|velocity| velocity.linear).into_iter().chain(walked);
        Some(BodySnapshot {
            entity: data.entity,
            is_dynamic: kind == Some(RigidBody::Dynamic),
            is_asleep: copy.is_some_and(|copy| copy.is_sleeping()),
            is_new: data
                .kind
                .map(|kind| kind.is_added())
                .or(data.character.map(|it| it.is_added()))?,
            pose,
            keeps_pose: false,
            centre_of_mass: copy.map_or(pose.translation.into(), |copy| copy.center_of_mass()),
            velocity,
            top_speed: requested.map(Vec3::length).fold(velocity.length(), f32::max),
        })
    }

    fn part(&self, part: ColliderQueryItem, body: Entity) -> Option<ColliderSnapshot<SharedShape>> {
        let transform = self.transform(part.entity)?;
        let offset = match part.entity == body {
            true => Isometry3d::IDENTITY,
            false => self.transform(body)?.to_isometry().inverse_mul(transform.to_isometry()),
        };
        // Rapier scales a new collider only in its first step.
        let mut collider = part.collider.clone();
        let scale = match part.scale {
            Some(&ColliderScale::Absolute(scale)) => scale,
            Some(&ColliderScale::Relative(scale)) => scale * transform.scale,
            None => transform.scale,
        };
        collider.set_scale(scale, SUBDIVISIONS);
        Some(ColliderSnapshot {
            entity: part.entity,
            shape: collider.raw,
            offset,
            margin: part.skin.map_or(0.0, |skin| skin.0),
            hits_ground: !part.is_disabled && self.hits_ground(part.groups.copied()),
            is_sensor: part.is_sensor,
            is_disabled: part.is_disabled,
        })
    }

    /// A character controller's `custom_shape`, with which it moves instead of its collider.
    fn custom_part(&self, body: Entity) -> Option<ColliderSnapshot<SharedShape>> {
        let character = self.bodies.get(body).ok()?.character?;
        let (collider, transform, rotation) = character.custom_shape.as_ref()?;
        Some(ColliderSnapshot {
            entity: body,
            shape: collider.raw.clone(),
            offset: Isometry3d::new(*transform, *rotation),
            margin: 0.0,
            hits_ground: self.hits_ground(character.filter_groups),
            is_sensor: false,
            is_disabled: false,
        })
    }

    fn hits_ground(&self, groups: Option<CollisionGroups>) -> bool {
        InteractionGroups::from(groups.unwrap_or_default()).test(self.settings.groups.into())
    }
}

impl BodyReader<SharedShape> for RapierBodies<'_, '_> {
    fn all(&self) -> impl Iterator<Item = BodySnapshot> {
        self.bodies.iter().filter_map(|body| self.body(body))
    }

    fn get(&self, body: Entity) -> Option<BodySnapshot> {
        self.body(self.bodies.get(body).ok()?)
    }

    fn motion(&self, body: Entity) -> Option<BodyMotion> {
        let (body, (_, _, set)) = (self.bodies.get(body).ok()?, self.context.single().ok()?);
        let copy = set.bodies.get(body.handle?.0)?;
        // A position-based body reaches the place that the game has given it only in the step.
        let pose = match *body.kind? {
            RigidBody::KinematicPositionBased => copy.next_position(),
            _ => copy.position(),
        };
        Some(BodyMotion {
            pose: Isometry3d::new(pose.translation, pose.rotation),
            linear_velocity: copy.linvel(),
            angular_velocity: copy.angvel(),
        })
    }

    fn parts(&self, body: Entity) -> impl Iterator<Item = ColliderSnapshot<SharedShape>> {
        let family = std::iter::once(body).chain(self.children.iter_descendants(body));
        let own =
            self.parts.iter_many(family).filter(move |part| self.owner(part.entity) == Some(body));
        own.filter_map(move |part| self.part(part, body)).chain(self.custom_part(body))
    }

    /// Rapier sweeps every fast dynamic body. Its cheaper sweep cannot take a cylinder or a cone.
    fn is_swept_nonlinearly(&self, body: &BodySnapshot) -> bool {
        if !body.is_dynamic || body.is_asleep {
            return false;
        }
        let (mut is_nonlinear, mut radius, mut thickness) = (false, 0.0f32, f32::MAX);
        for ColliderSnapshot { shape, offset, .. } in self.parts(body.entity) {
            is_nonlinear |=
                shape.as_composite_shape().is_none() && ToiProxy::from_shape(&*shape).is_none();
            let sphere = shape.compute_local_bounding_sphere();
            radius = radius.max(offset.translation.length() + sphere.radius);
            thickness = thickness.min(shape.ccd_thickness());
        }
        let spin = || self.motion(body.entity).map_or(0.0, |it| it.angular_velocity.length());
        is_nonlinear
            && (body.top_speed + spin() * radius) * self.step_secs() > FAST_FRACTION * thickness
    }

    fn listeners(&self) -> impl Iterator<Item = (ColliderSnapshot<SharedShape>, Entity)> {
        self.listeners.iter().filter_map(|(part, events)| {
            let listens = events.contains(ActiveEvents::COLLISION_EVENTS);
            let body = self.owner(listens.then_some(part.entity)?)?;
            Some((self.part(part, body)?, body))
        })
    }

    fn gravity(&self, body: Entity) -> f32 {
        let gravity = self.configuration.single().map_or(0.0, |it| -it.gravity.y);
        gravity * self.gravity_scales.get(body).map_or(1.0, |scale| scale.0)
    }

    fn step_secs(&self) -> f32 {
        let frame = self.time.delta_secs();
        match *self.mode {
            TimestepMode::Fixed { dt, .. } => dt,
            TimestepMode::Variable { max_dt, time_scale, .. } => max_dt.min(frame * time_scale),
            TimestepMode::Interpolated { dt, time_scale, .. } => (frame + dt) * time_scale,
        }
    }

    fn force_secs(&self) -> f32 {
        match *self.mode {
            TimestepMode::Interpolated { dt, time_scale, .. } => 2.0 * dt * time_scale,
            _ => self.step_secs(),
        }
    }

    fn length_unit(&self) -> f32 {
        let context = self.context.single();
        context.map_or(1.0, |(_, simulation, _)| simulation.integration_parameters.length_unit)
    }
}
