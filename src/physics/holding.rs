//! Freezes the bodies whose ground is still being eroded.
//!
//! A held body stays in the simulation, and each step's effect on it is undone. The engines'
//! `RigidBodyDisabled` would not do: that component belongs to the game, character controllers
//! ignore it, and in Avian 0.7 a body that has had it can cause a panic in the contact graph.

use std::collections::BTreeMap;

use bevy::{math::DVec2, prelude::*};

use super::{
    demand::ColliderDemand,
    engine::{BodyMotion, BodyReader, BodyReaderOf, PhysicsEngine},
};
use crate::terrain::Terrain;

/// A held kinematic body has been teleported if it moves this many metres further in one step than
/// its velocity explains.
const TELEPORT_DISTANCE: f32 = 1.0;

/// Marks a moving body or a [`TerrainColliderAnchor`](crate::TerrainColliderAnchor) whose ground is
/// still being eroded, as after a spawn or a teleport far out in an endless world.
///
/// The body is frozen meanwhile, and keeps its velocity. All other bodies move on. The plugin adds
/// the marker, and removes it in the physics step in which the colliders exist. From then on, height
/// queries at the entity do not block.
///
/// ```
/// # use {bevy::prelude::*, bevy_diamond_square::AwaitingGround};
/// fn show_loading_screen(
///     is_waiting: Single<Has<AwaitingGround>, With<Player>>,
///     mut screen: Single<&mut Visibility, With<LoadingScreen>>,
/// ) {
///     **screen = if *is_waiting { Visibility::Visible } else { Visibility::Hidden };
/// }
/// # #[derive(Component)] struct Player;
/// # #[derive(Component)] struct LoadingScreen;
/// ```
#[derive(Component, Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct AwaitingGround;

/// The pose and velocities that each held body gets back after the physics step.
#[derive(Resource, Default)]
pub(super) struct HeldBodies {
    motions: BTreeMap<Entity, BodyMotion>,
    /// The floating origin that the poses are relative to.
    origin: DVec2,
}

impl HeldBodies {
    /// Lets a held body stay where it has just been put, however short the move.
    pub fn accept_move(&mut self, body: Entity) {
        self.motions.remove(&body);
    }
}

/// Keeps [`AwaitingGround`] on exactly the entities that wait.
pub(super) fn mark<E: PhysicsEngine>(
    mut commands: Commands,
    demand: Res<ColliderDemand>,
    bodies: BodyReaderOf<E>,
    marked: Query<Entity, With<AwaitingGround>>,
) {
    for &entity in demand.waiting.iter().filter(|&&entity| !marked.contains(entity)) {
        commands.entity(entity).try_insert(AwaitingGround);
    }
    for entity in marked.iter().filter(|entity| !demand.waiting.contains(entity)) {
        // The engine may have put the motionless body to sleep in mid-air.
        if bodies.get(entity).is_some_and(|body| body.is_asleep) {
            commands.entity(entity).queue_silenced(E::wake);
        }
        commands.entity(entity).try_remove::<AwaitingGround>();
    }
}

/// Records the motion of the held bodies before the step, with the game's changes to that motion.
pub(super) fn record<E: PhysicsEngine>(
    terrain: Res<Terrain>,
    bodies: BodyReaderOf<E>,
    marked: Query<Entity, With<AwaitingGround>>,
    mut held: ResMut<HeldBodies>,
) {
    let earlier = std::mem::take(&mut held.motions);
    let has_same_origin = std::mem::replace(&mut held.origin, terrain.origin()) == terrain.origin();
    for body in marked.iter().filter_map(|entity| bodies.get(entity)) {
        let Some(motion) = bodies.motion(body.entity) else { continue };
        // A character controller moves its kinematic body outside the step, and would let it fall.
        let is_walking = |last: &&BodyMotion| {
            let moved = last.pose.translation.distance(motion.pose.translation);
            let stride = motion.linear_velocity.length() * bodies.step_secs();
            !body.is_dynamic && has_same_origin && moved > 0.0 && moved < stride + TELEPORT_DISTANCE
        };
        let kept = *earlier.get(&body.entity).filter(is_walking).unwrap_or(&motion);
        held.motions.insert(body.entity, kept);
    }
}

/// Undoes what the step has done to the held bodies.
pub(super) fn restore<E: PhysicsEngine>(
    mut commands: Commands,
    bodies: BodyReaderOf<E>,
    held: Res<HeldBodies>,
) {
    for (&entity, &motion) in &held.motions {
        if bodies.motion(entity).is_some_and(|stepped| stepped != motion) {
            commands
                .entity(entity)
                .queue_silenced(move |body: EntityWorldMut| E::set_motion(body, motion));
        }
    }
}
