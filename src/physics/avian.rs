//! Colliders for Avian.

mod adapter;
mod bodies;
mod contacts;
mod settings;
#[path = "shape.rs"]
mod shape;
#[path = "shape_bvh.rs"]
mod shape_bvh;

use avian3d::{collision::narrow_phase::NarrowPhaseSystems, parry, prelude::*};
use bevy::{
    ecs::{intern::Interned, schedule::ScheduleLabel},
    prelude::*,
};

use self::adapter::AvianEngine;
pub use self::settings::{ScatterShapes, TerrainPhysics};
use super::{buoyancy, holding, landing, lifting, schedule};
use crate::scene::lifecycle::TerrainSystems;

/// Gives the ground Avian colliders around every dynamic and kinematic body.
///
/// The colliders are built in the physics schedule, just before each step, from the full-resolution
/// heights. They do not depend on cameras or meshes, so a headless server has the same collisions
/// as its clients.
///
/// ```no_run
/// # use {bevy::prelude::*, bevy_diamond_square::{TerrainPhysicsPlugin, prelude::*}};
/// # use avian3d::prelude::*;
/// App::new()
///     .add_plugins((DefaultPlugins, PhysicsPlugins::default()))
///     .add_plugins((TerrainPlugin::default(), TerrainPhysicsPlugin::default()))
///     .run();
/// ```
#[derive(Debug)]
pub struct TerrainPhysicsPlugin {
    schedule: Interned<dyn ScheduleLabel>,
}

impl TerrainPhysicsPlugin {
    /// Creates the plugin for `PhysicsPlugins` that run in a schedule other than `FixedPostUpdate`.
    pub fn new(schedule: impl ScheduleLabel) -> Self {
        Self { schedule: schedule.intern() }
    }
}

impl Default for TerrainPhysicsPlugin {
    fn default() -> Self {
        Self::new(FixedPostUpdate)
    }
}

impl Plugin for TerrainPhysicsPlugin {
    fn build(&self, app: &mut App) {
        schedule::init::<AvianEngine>(app);
        app.register_type::<TerrainPhysics>()
            .configure_sets(
                self.schedule,
                (
                    TerrainSystems::Collide.before(PhysicsSystems::First),
                    PhysicsSystems::StepSimulation.run_if(schedule::may_simulate::<AvianEngine>),
                ),
            )
            .add_systems(self.schedule, schedule::before_step::<AvianEngine>())
            .add_systems(
                PhysicsSchedule,
                (
                    (lifting::record_starts::<AvianEngine>, holding::record::<AvianEngine>)
                        .in_set(PhysicsStepSystems::First),
                    (buoyancy::update::<AvianEngine>, adapter::apply_buoyancy)
                        .chain()
                        .in_set(PhysicsStepSystems::First),
                    contacts::clear_stale_flags.in_set(NarrowPhaseSystems::Last),
                    (lifting::stop_tunnelling::<AvianEngine>, holding::restore::<AvianEngine>)
                        .in_set(PhysicsStepSystems::Finalize),
                    landing::report::<AvianEngine>.in_set(PhysicsStepSystems::Last),
                )
                    .ambiguous_with_all(),
            );
        // A game's character controllers and spatial queries run in `FixedUpdate`, so update the
        // colliders before that too. A custom schedule may keep its own time, as for rollback
        // netcode, so then nothing may change outside that schedule.
        if self.schedule == FixedPostUpdate.intern() {
            app.add_systems(FixedPreUpdate, schedule::update_colliders::<AvianEngine>());
        }
    }
}
