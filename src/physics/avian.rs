//! Colliders for Avian.

mod adapter;
mod bodies;
mod contacts;
mod settings;
#[path = "shape.rs"]
mod shape;

use avian3d::{collision::narrow_phase::NarrowPhaseSystems, parry, prelude::*};
use bevy::{
    ecs::{intern::Interned, schedule::ScheduleLabel},
    prelude::*,
};

use self::adapter::Avian;
pub use self::settings::{ScatterShapes, TerrainPhysics};
use super::{landing, lifting, schedule};
use crate::scene::lifecycle::TerrainSystems;

/// Gives the ground Avian colliders around every dynamic and kinematic body.
///
/// They are built in the physics schedule, just before each step, from the finest level. Cameras
/// and meshes play no part, so a server without either collides just as its clients do.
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
    /// For `PhysicsPlugins` that run in another schedule than `FixedPostUpdate`.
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
        schedule::init::<Avian>(app);
        app.register_type::<TerrainPhysics>()
            .configure_sets(
                self.schedule,
                (
                    TerrainSystems::Collide.before(PhysicsSystems::First),
                    PhysicsSystems::StepSimulation
                        .run_if(not(schedule::is_waiting_for_ground::<Avian>)),
                ),
            )
            .add_systems(self.schedule, schedule::before_step::<Avian>())
            .add_systems(
                PhysicsSchedule,
                (
                    lifting::note_starts::<Avian>.in_set(PhysicsStepSystems::First),
                    contacts::clear_stale_flags.in_set(NarrowPhaseSystems::Last),
                    lifting::stop_tunnelling::<Avian>.in_set(PhysicsStepSystems::Finalize),
                    landing::report::<Avian>.in_set(PhysicsStepSystems::Last),
                )
                    .ambiguous_with_all(),
            );
        // A game's own controllers and queries run between the two. Any other schedule may keep its
        // own time, as for rollback, and nothing must change outside it.
        if self.schedule == FixedPostUpdate.intern() {
            app.add_systems(FixedPreUpdate, schedule::keep_ground::<Avian>());
        }
    }
}
