//! The systems and resources that both engines share. Each engine's plugin schedules them.

use bevy::{
    ecs::{schedule::ScheduleConfigs, system::ScheduleSystem},
    prelude::*,
};

use super::{
    buoyancy::{Buoyancy, BuoyantBodies},
    demand::{self, BodiesAndAnchors, TerrainColliderAnchor},
    engine::PhysicsEngine,
    ground::{self, GroundColliderTiles, GroundShapeQuery},
    holding,
    lifting::{self, LiftableBodies},
    outcrops::{self, OutcropColliderTiles},
    prefetch,
    scatter::{self, EngineScatterShapes, ScatterColliderTiles},
};
use crate::{
    scene::{
        lifecycle::{TerrainStatus, TerrainSystems},
        spans,
    },
    terrain::Terrain,
};

pub(super) fn init<E: PhysicsEngine>(app: &mut App) {
    app.register_type::<TerrainColliderAnchor>()
        .register_type::<lifting::TerrainCanBury>()
        .register_type::<Buoyancy>()
        .init_resource::<BuoyantBodies>()
        .init_resource::<E::Settings>()
        .init_resource::<EngineScatterShapes<E>>()
        .init_resource::<GroundColliderTiles<E>>()
        .init_resource::<prefetch::PhysicsErosionPrefetch>()
        .init_resource::<demand::ColliderDemand>()
        .init_resource::<holding::HeldBodies>()
        .init_resource::<ScatterColliderTiles<E>>()
        .init_resource::<OutcropColliderTiles<E>>()
        .init_resource::<lifting::FastBodyStarts<E>>()
        .add_systems(Last, demand::check_anchors);
}

/// The systems that update the colliders, and the bodies on them, to match the terrain.
pub(super) fn update_colliders<E: PhysicsEngine>() -> ScheduleConfigs<ScheduleSystem> {
    (
        follow_terrain::<E>,
        prefetch::update_demand::<E>,
        ground::stream::<E>,
        outcrops::stream::<E>,
        scatter::stream::<E>,
        spans::entities::update,
        super::spans::update::<E>,
        holding::mark::<E>,
    )
        .chain()
        .in_set(TerrainSystems::Collide)
}

/// The systems of [`update_colliders`], followed by one that ages and despawns unneeded tiles. Run
/// these exactly once for each physics step.
pub(super) fn before_step<E: PhysicsEngine>() -> ScheduleConfigs<ScheduleSystem> {
    (update_colliders::<E>(), expire::<E>.in_set(TerrainSystems::Collide)).chain()
}

/// Lifts the bodies that a change of the terrain has buried, and updates the existing ground
/// colliders. One system does both, so that no edit can come between and leave a body buried. It
/// must run in every step, since it finds new bodies by change detection.
fn follow_terrain<E: PhysicsEngine>(
    mut commands: Commands,
    terrain: Res<Terrain>,
    (liftable, demand): (LiftableBodies<E>, BodiesAndAnchors<E>),
    shapes: GroundShapeQuery<E>,
    mut colliders: ResMut<GroundColliderTiles<E>>,
) {
    liftable.lift_pending(&mut commands, &terrain, &demand.transforms);
    liftable.lift_buried(&mut commands, &colliders.terrain, &terrain, &demand.transforms);
    ground::follow_terrain(&mut commands, &terrain, &demand, &shapes, &mut colliders);
}

fn expire<E: PhysicsEngine>(
    mut commands: Commands,
    mut ground: ResMut<GroundColliderTiles<E>>,
    mut outcrops: ResMut<OutcropColliderTiles<E>>,
    mut scatter: ResMut<ScatterColliderTiles<E>>,
) {
    ground.expire(&mut commands);
    outcrops.expire(&mut commands);
    scatter.expire(&mut commands);
}

/// A run condition that is false while the simulation must pause for the first world to be
/// generated.
pub(super) fn may_simulate<E: PhysicsEngine>(
    settings: Res<E::Settings>,
    terrain: Res<Terrain>,
    status: Res<TerrainStatus>,
) -> bool {
    !(E::common_settings(&settings).waits_for_ground
        && terrain.is_empty()
        && status.is_generating())
}
