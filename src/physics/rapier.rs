//! Colliders for Rapier.
//!
//! These three items take the place of Avian's items of the same names. The components and events in
//! [`physics`](crate::physics) serve both engines.

mod adapter;
mod bodies;
mod settings;
#[allow(clippy::duplicate_mod, reason = "it is compiled against each engine's Parry")]
#[path = "shape.rs"]
mod shape;
#[allow(clippy::duplicate_mod, reason = "it is compiled against each engine's Parry")]
#[path = "shape_bvh.rs"]
mod shape_bvh;

use bevy::{
    ecs::{intern::Interned, schedule::ScheduleLabel},
    prelude::*,
};
use bevy_rapier3d::{parry, plugin::systems, prelude::*};

use self::adapter::RapierEngine;
pub use self::settings::{ScatterShapes, TerrainPhysics};
use super::{
    buoyancy,
    holding::{self, AwaitingGround},
    landing, lifting, schedule,
};
use crate::{
    scene::lifecycle::{TerrainStatus, TerrainSystems},
    terrain::Terrain,
};

/// Gives the ground Rapier colliders around every dynamic and kinematic body and every
/// `KinematicCharacterController` of the default context.
///
/// The colliders are built just before each step, from the full-resolution heights. They do not
/// depend on cameras or meshes, so a headless server has the same collisions as its clients.
///
/// ```no_run
/// # use {bevy::prelude::*, bevy_diamond_square::prelude::*};
/// use bevy_diamond_square::rapier::TerrainPhysicsPlugin;
/// use bevy_rapier3d::prelude::*;
///
/// App::new()
///     .add_plugins((DefaultPlugins, RapierPhysicsPlugin::<NoUserData>::default()))
///     .add_plugins((TerrainPlugin::default(), TerrainPhysicsPlugin::default()))
///     .run();
/// ```
#[derive(Debug)]
pub struct TerrainPhysicsPlugin {
    schedule: Interned<dyn ScheduleLabel>,
}

impl TerrainPhysicsPlugin {
    /// Creates the plugin for a `RapierPhysicsPlugin` that runs in a schedule other than
    /// `PostUpdate`. If you use Rapier's `in_fixed_schedule`, pass `FixedUpdate`.
    pub fn new(schedule: impl ScheduleLabel) -> Self {
        Self { schedule: schedule.intern() }
    }
}

impl Default for TerrainPhysicsPlugin {
    fn default() -> Self {
        Self::new(PostUpdate)
    }
}

impl Plugin for TerrainPhysicsPlugin {
    fn build(&self, app: &mut App) {
        use PhysicsSet::{StepSimulation, SyncBackend, Writeback};

        schedule::init::<RapierEngine>(app);
        app.register_type::<TerrainPhysics>()
            .init_resource::<adapter::KinematicLifts>()
            .init_resource::<adapter::GameForces>()
            .configure_sets(
                self.schedule,
                (
                    // Characters move first, over the ground as it was, and are then lifted like any body.
                    TerrainSystems::Collide
                        .after(systems::update_character_controls)
                        .before(RapierTransformPropagateSet),
                    (StepSimulation, Writeback).run_if(schedule::may_simulate::<RapierEngine>),
                ),
            )
            .add_systems(
                self.schedule,
                (
                    schedule::before_step::<RapierEngine>(),
                    hold_characters.before(SyncBackend),
                    (
                        adapter::apply_lifts,
                        lifting::record_starts::<RapierEngine>,
                        holding::record::<RapierEngine>,
                        buoyancy::update::<RapierEngine>,
                        adapter::apply_buoyancy,
                    )
                        .chain()
                        .after(SyncBackend)
                        .before(StepSimulation),
                    (
                        adapter::restore_forces,
                        lifting::stop_tunnelling::<RapierEngine>,
                        holding::restore::<RapierEngine>,
                        landing::report::<RapierEngine>,
                    )
                        .chain()
                        .after(StepSimulation)
                        .before(Writeback),
                ),
            );
    }
}

/// Cancels the movement of the character controllers that wait for ground. They move outside the
/// physics step, so they would otherwise fall.
fn hold_characters(
    (settings, terrain, status): (Res<TerrainPhysics>, Res<Terrain>, Res<TerrainStatus>),
    mut characters: Query<(&mut KinematicCharacterController, Has<AwaitingGround>)>,
) {
    let is_paused = !schedule::may_simulate::<RapierEngine>(settings, terrain, status);
    for (mut character, is_waiting) in &mut characters {
        if is_paused || is_waiting {
            character.translation = None;
        }
    }
}
