//! Colliders for Avian, around the bodies that need them.

mod collider;
mod landing;
mod lifting;
mod movers;
mod scatter;
mod settings;
mod shape;
mod streaming;

use avian3d::{collision::narrow_phase::NarrowPhaseSystems, prelude::*};
use bevy::{
    ecs::{intern::Interned, schedule::ScheduleLabel},
    prelude::*,
};

pub use self::{
    collider::TerrainCollider,
    landing::{TerrainCollisionEnd, TerrainCollisionStart},
    lifting::TerrainCanBury,
    movers::TerrainColliderAnchor,
    scatter::{ScatterCollider, ScatterColliders},
    settings::TerrainPhysics,
};
use crate::{
    scene::lifecycle::{TerrainStatus, TerrainSystems},
    terrain::Terrain,
};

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
        let keep_ground = || {
            (
                lifting::lift_buried,
                streaming::follow.run_if(streaming::is_behind),
                streaming::cover,
                scatter::cover.run_if(scatter::is_wanted),
            )
                .chain()
                .in_set(TerrainSystems::Collide)
        };
        app.register_type::<TerrainPhysics>()
            .register_type::<TerrainColliderAnchor>()
            .register_type::<TerrainCanBury>()
            .init_resource::<TerrainPhysics>()
            .init_resource::<streaming::Tiles>()
            .init_resource::<ScatterColliders>()
            .init_resource::<scatter::Stands>()
            .init_resource::<lifting::Starts>()
            .configure_sets(
                self.schedule,
                (
                    TerrainSystems::Collide.before(PhysicsSystems::First),
                    PhysicsSystems::StepSimulation.run_if(not(is_waiting_for_ground)),
                ),
            )
            .add_systems(
                self.schedule,
                (
                    keep_ground(),
                    (streaming::expire, scatter::expire).chain().in_set(TerrainSystems::Collide),
                )
                    .chain(),
            )
            .add_systems(
                PhysicsSchedule,
                (
                    lifting::note_starts.in_set(PhysicsStepSystems::First),
                    collider::clear_stale_flags.in_set(NarrowPhaseSystems::Last),
                    lifting::stop_tunnelling.in_set(PhysicsStepSystems::Finalize),
                    landing::report.in_set(PhysicsStepSystems::Last),
                )
                    .ambiguous_with_all(),
            );
        // A game's own controllers and queries run between the two. Any other schedule may keep its
        // own time, as for rollback, and nothing must change outside it.
        if self.schedule == FixedPostUpdate.intern() {
            app.add_systems(FixedPreUpdate, keep_ground());
        }
    }
}

fn is_waiting_for_ground(
    settings: Res<TerrainPhysics>,
    terrain: Res<Terrain>,
    status: Res<TerrainStatus>,
) -> bool {
    settings.waits_for_ground && terrain.is_empty() && status.is_generating()
}
