//! Floats the bodies that have [`Buoyancy`]. Each engine's plugin applies the forces.

use bevy::{ecs::entity::EntityHashMap, math::bounding::Aabb3d, prelude::*};

use super::{
    displacement::{ColliderVolume, FloatingBody, WaterForce},
    engine::{BodyReader, BodyReaderOf, ColliderSnapshot, ParryShapeOps, PhysicsEngine},
    holding::AwaitingGround,
};
use crate::{
    builders::builders,
    error::{SettingsError, check_range},
    scene::error_log::SettingsErrorLog,
    terrain::Terrain,
};

/// A body in water is kept awake from this speed on: its own or the current's in metres a second, or its
/// spin in radians a second. The engines would let it fall asleep while it still rises or rolls.
const WAKING_SPEED: f32 = 0.02;
/// A body counts as afloat if the water bears this fraction of its weight.
const AFLOAT: f32 = 0.9;
/// A sleeping body is woken if the fraction of its weight that the water bears changes by this much.
const WAKING_CHANGE: f32 = 0.01;
/// A collider has changed if its bounding box has, by this fraction of the box's size.
const SHAPE_TOLERANCE: f32 = 0.01;

/// Makes a dynamic body of Avian or Rapier float in the terrain's water, and drift with its current.
///
/// The body's colliders displace the water, but its sensors do not. The water's force is in proportion
/// to the body's mass, so how deep the body lies depends on `density` alone, and on what it carries. A
/// boat is more stable the lower its centre of mass is.
///
/// ```
/// # use {avian3d::prelude::*, bevy::prelude::*, bevy_diamond_square::Buoyancy};
/// fn spawn_raft(mut commands: Commands) {
///     let hull = Collider::cuboid(3.0, 0.4, 4.0);
///     commands.spawn((RigidBody::Dynamic, hull, Buoyancy::default().with_density(0.3)));
/// }
/// ```
#[derive(Component, Clone, Copy, Debug, PartialEq, Reflect)]
#[type_path = "bevy_diamond_square"]
#[reflect(Component, Default)]
#[non_exhaustive]
pub struct Buoyancy {
    /// The body's density relative to water, from 0.01 to 100. That fraction of its volume is under water
    /// at rest, and above 1 it sinks. Default: 0.5, like wood.
    pub density: f32,
    /// How quickly a floating body takes on the water's motion, as a rate per second from 0 to 20.
    /// Default: 2, like a crate. A boat that should glide needs about 0.3.
    pub drag: f32,
}

impl Default for Buoyancy {
    fn default() -> Self {
        Self { density: 0.5, drag: 2.0 }
    }
}

impl Buoyancy {
    builders! {
        with_density(density: f32);
        with_drag(drag: f32);
    }

    /// Checks the ranges of the fields. A body with an invalid value is logged, and does not float.
    pub fn validate(&self) -> Result<(), SettingsError> {
        check_range("density", self.density, 0.01..=100.0)?;
        check_range("drag", self.drag, 0.0..=20.0)
    }
}

/// The water's forces in the coming step, and what is kept of each buoyant body between steps.
#[derive(Resource, Default)]
pub(super) struct BuoyantBodies(EntityHashMap<BuoyantBody>);

#[derive(Default)]
struct BuoyantBody {
    /// The volume of each collider, and the collider's bounding box when that was measured.
    volumes: EntityHashMap<(ColliderVolume, Aabb3d)>,
    force: Option<WaterForce>,
    /// The fraction of its weight that the water bore when the body was last awake.
    borne: f32,
    must_wake: bool,
    error_log: SettingsErrorLog,
}

impl BuoyantBodies {
    /// Each body that the water acts on, with its force and whether that must keep it awake.
    pub fn forces(&self) -> impl Iterator<Item = (Entity, WaterForce, bool)> {
        self.0.iter().filter_map(|(&entity, body)| Some((entity, body.force?, body.must_wake)))
    }
}

impl BuoyantBody {
    /// Measures the volumes of the colliders that are new or have changed.
    fn measure<Shape: ParryShapeOps>(&mut self, parts: &[ColliderSnapshot<Shape>]) {
        self.volumes.retain(|&entity, _| parts.iter().any(|part| part.entity == entity));
        for ColliderSnapshot { entity, shape, .. } in parts {
            let new = shape.bounds(Isometry3d::IDENTITY);
            let tolerance = SHAPE_TOLERANCE * (new.max - new.min);
            let is_current = |(_, old): &(_, Aabb3d)| {
                (new.min - old.min).abs().max((new.max - old.max).abs()).cmple(tolerance).all()
            };
            if !self.volumes.get(entity).is_some_and(is_current) {
                self.volumes.insert(*entity, (ColliderVolume::new(shape), new));
            }
        }
    }
}

/// Works out the water's force on each buoyant body. It must run just before each step.
pub(super) fn update<E: PhysicsEngine>(
    mut commands: Commands,
    (terrain, bodies): (Res<Terrain>, BodyReaderOf<E>),
    buoyant: Query<(Entity, Ref<Buoyancy>), Without<AwaitingGround>>,
    mut states: ResMut<BuoyantBodies>,
) {
    // A body that has lost its buoyancy must not sleep on where it floated.
    for (entity, _) in states.0.extract_if(|&entity, _| !buoyant.contains(entity)) {
        commands.entity(entity).queue_silenced(E::wake);
    }
    for (entity, settings) in &buoyant {
        let state = states.0.entry(entity).or_default();
        state.force = None;
        let is_valid =
            state.error_log.accepts(settings.validate(), "a body's `Buoyancy` is ignored");
        let body = bodies.get(entity).filter(|body| body.is_dynamic);
        let Some((body, motion)) = body.zip(bodies.motion(entity)) else { continue };
        if body.is_asleep && !terrain.is_changed() && !settings.is_changed() {
            continue;
        }
        let Buoyancy { density, drag } = if is_valid { *settings } else { default() };
        let displaces =
            |part: &ColliderSnapshot<_>| is_valid && !part.is_sensor && !part.is_disabled;
        let parts: Vec<_> = bodies.parts(entity).filter(displaces).collect();
        state.measure(&parts);
        let (centre_of_mass, gravity) = (body.centre_of_mass, bodies.gravity(entity));
        let force = FloatingBody { density, drag, motion, centre_of_mass, gravity }.water_force(
            parts.iter().map(|part| (part.offset, &state.volumes[&part.entity].0)),
            bodies.force_secs(),
            |position| terrain.water_or_open_sea_at(position),
        );
        let borne = force.submerged / density;
        let speed = motion.linear_velocity.length().max(motion.angular_velocity.length());
        state.must_wake = (borne > AFLOAT && force.current.length() > WAKING_SPEED)
            || match body.is_asleep {
                true => (borne - state.borne).abs() > WAKING_CHANGE,
                false => borne > 0.0 && speed > WAKING_SPEED,
            };
        if state.must_wake && body.is_asleep {
            commands.entity(entity).queue_silenced(E::wake);
        }
        if state.must_wake || !body.is_asleep {
            (state.force, state.borne) = (Some(force), borne);
        }
    }
}
