//! What the shared systems read of Rapier.
//!
//! Rapier keeps its own copy of each body, which hears of the game's changes only at the start of a step.
//! So shapes are read from the components, and motion from the copy where there is one.

use bevy::{
    ecs::{query::QueryData, system::SystemParam},
    prelude::*,
};
use bevy_rapier3d::{parry::shape::SharedShape, prelude::*, rapier::geometry::InteractionGroups};

use super::settings::TerrainPhysics;
use crate::physics::engine::{Bodies, Body, Part, SUBDIVISIONS};

#[derive(QueryData)]
struct BodyData {
    entity: Entity,
    kind: Option<Ref<'static, RigidBody>>,
    character: Option<Ref<'static, KinematicCharacterController>>,
    last_move: Option<&'static KinematicCharacterControllerOutput>,
    velocity: Option<&'static Velocity>,
    handle: Option<&'static RapierRigidBodyHandle>,
    context: Option<&'static RapierContextEntityLink>,
}

#[derive(QueryData)]
struct PartData {
    entity: Entity,
    collider: &'static Collider,
    scale: Option<&'static ColliderScale>,
    groups: Option<&'static CollisionGroups>,
    skin: Option<&'static ContactSkin>,
    is_sensor: Has<Sensor>,
    is_disabled: Has<ColliderDisabled>,
}

/// A character needs no `RigidBody`.
type MayMove = Or<(With<RigidBody>, With<KinematicCharacterController>)>;
type Context = (Entity, &'static RapierContextSimulation, &'static RapierRigidBodySet);

#[derive(SystemParam)]
pub(super) struct RapierBodies<'w, 's> {
    bodies: Query<'w, 's, BodyData, MayMove>,
    parts: Query<'w, 's, PartData>,
    listeners: Query<'w, 's, (PartData, &'static ActiveEvents), Without<ColliderDisabled>>,
    parents: Query<'w, 's, &'static ChildOf>,
    children: Query<'w, 's, &'static Children>,
    transforms: TransformHelper<'w, 's>,
    context: Query<'w, 's, Context, With<DefaultRapierContext>>,
    settings: Res<'w, TerrainPhysics>,
    mode: Res<'w, TimestepMode>,
    time: Res<'w, Time>,
}

impl RapierBodies<'_, '_> {
    fn place(&self, entity: Entity) -> Option<Transform> {
        Some(self.transforms.compute_global_transform(entity).ok()?.compute_transform())
    }

    /// The body that a collider moves with.
    fn owner(&self, collider: Entity) -> Option<Entity> {
        let line = || std::iter::once(collider).chain(self.parents.iter_ancestors(collider));
        let is_rigid =
            |&entity: &Entity| self.bodies.get(entity).is_ok_and(|body| body.kind.is_some());
        line().find(is_rigid).or_else(|| line().find(|&entity| self.bodies.contains(entity)))
    }

    fn body(&self, data: BodyDataItem) -> Option<Body> {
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
            None => self.place(data.entity)?.to_isometry(),
        };
        let seconds = self.time.delta_secs();
        let walked = data
            .last_move
            .filter(|_| seconds > 0.0)
            .map(|last| last.effective_translation / seconds);
        let velocity = copy.map(|copy| copy.linvel()).or(walked).unwrap_or_default();
        let asked = data.velocity.map(|velocity| velocity.linear).into_iter().chain(walked);
        Some(Body {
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
            top_speed: asked.map(Vec3::length).fold(velocity.length(), f32::max),
        })
    }

    fn part(&self, part: PartDataItem, body: Entity) -> Option<Part<SharedShape>> {
        let place = self.place(part.entity)?;
        let offset = match part.entity == body {
            true => Isometry3d::IDENTITY,
            false => self.place(body)?.to_isometry().inverse_mul(place.to_isometry()),
        };
        // Rapier scales a new collider only in its first step.
        let mut collider = part.collider.clone();
        let scale = match part.scale {
            Some(&ColliderScale::Absolute(scale)) => scale,
            Some(&ColliderScale::Relative(scale)) => scale * place.scale,
            None => place.scale,
        };
        collider.set_scale(scale, SUBDIVISIONS);
        Some(Part {
            entity: part.entity,
            shape: collider.raw,
            offset,
            margin: part.skin.map_or(0.0, |skin| skin.0),
            meets_ground: !part.is_disabled && self.meets_ground(part.groups.copied()),
            is_sensor: part.is_sensor,
        })
    }

    /// The shape that a character moves by in place of its collider.
    fn custom_part(&self, body: Entity) -> Option<Part<SharedShape>> {
        let character = self.bodies.get(body).ok()?.character?;
        let (collider, place, rotation) = character.custom_shape.as_ref()?;
        Some(Part {
            entity: body,
            shape: collider.raw.clone(),
            offset: Isometry3d::new(*place, *rotation),
            margin: 0.0,
            meets_ground: self.meets_ground(character.filter_groups),
            is_sensor: false,
        })
    }

    fn meets_ground(&self, groups: Option<CollisionGroups>) -> bool {
        InteractionGroups::from(groups.unwrap_or_default()).test(self.settings.groups.into())
    }
}

impl Bodies<SharedShape> for RapierBodies<'_, '_> {
    fn all(&self) -> impl Iterator<Item = Body> {
        self.bodies.iter().filter_map(|body| self.body(body))
    }

    fn get(&self, body: Entity) -> Option<Body> {
        self.body(self.bodies.get(body).ok()?)
    }

    fn parts(&self, body: Entity) -> impl Iterator<Item = Part<SharedShape>> {
        let family = std::iter::once(body).chain(self.children.iter_descendants(body));
        let own =
            self.parts.iter_many(family).filter(move |part| self.owner(part.entity) == Some(body));
        own.filter_map(move |part| self.part(part, body)).chain(self.custom_part(body))
    }

    fn listeners(&self) -> impl Iterator<Item = (Part<SharedShape>, Entity)> {
        self.listeners.iter().filter_map(|(part, events)| {
            let listens = events.contains(ActiveEvents::COLLISION_EVENTS);
            let body = self.owner(listens.then_some(part.entity)?)?;
            Some((self.part(part, body)?, body))
        })
    }

    fn step(&self) -> f32 {
        let frame = self.time.delta_secs();
        match *self.mode {
            TimestepMode::Fixed { dt, .. } => dt,
            TimestepMode::Variable { max_dt, time_scale, .. } => max_dt.min(frame * time_scale),
            TimestepMode::Interpolated { dt, time_scale, .. } => (frame + dt) * time_scale,
        }
    }

    fn length_unit(&self) -> f32 {
        let context = self.context.single();
        context.map_or(1.0, |(_, simulation, _)| simulation.integration_parameters.length_unit)
    }
}
