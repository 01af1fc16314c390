//! The systems and resources that both engines share. Each engine's plugin schedules them.

use bevy::{
    ecs::{schedule::ScheduleConfigs, system::ScheduleSystem},
    prelude::*,
};

use super::{
    demand::{self, TerrainColliderAnchor},
    engine::PhysicsEngine,
    ground::{self, GroundColliderTiles},
    lifting,
    scatter::{self, EngineScatterShapes, ScatterColliderTiles},
};
use crate::{
    scene::lifecycle::{TerrainStatus, TerrainSystems},
    terrain::Terrain,
};

pub(super) fn init<E: PhysicsEngine>(app: &mut App) {
    app.register_type::<TerrainColliderAnchor>()
        .register_type::<lifting::TerrainCanBury>()
        .init_resource::<E::Settings>()
        .init_resource::<EngineScatterShapes<E>>()
        .init_resource::<GroundColliderTiles<E>>()
        .init_resource::<ground::ColliderPrefetch>()
        .init_resource::<ScatterColliderTiles<E>>()
        .init_resource::<lifting::FastBodyStarts<E>>()
        .add_systems(Last, demand::check_anchors);
}

/// The systems that update the colliders, and the bodies on them, to match the terrain.
pub(super) fn update_colliders<E: PhysicsEngine>() -> ScheduleConfigs<ScheduleSystem> {
    (
        // Piped into one system, so that no edit can come between the two and leave a body buried.
        lifting::lift_buried::<E>.pipe(ground::follow_terrain::<E>),
        ground::stream::<E>,
        scatter::stream::<E>.run_if(scatter::is_in_use::<E>),
    )
        .chain()
        .in_set(TerrainSystems::Collide)
}

/// The systems of [`update_colliders`], followed by those that age and despawn unneeded tiles. Run
/// these exactly once for each physics step.
pub(super) fn before_step<E: PhysicsEngine>() -> ScheduleConfigs<ScheduleSystem> {
    let expire = (GroundColliderTiles::<E>::expire, ScatterColliderTiles::<E>::expire).chain();
    (update_colliders::<E>(), expire.in_set(TerrainSystems::Collide)).chain()
}

/// A run condition that is true while the simulation must pause for the first world to be
/// generated.
pub(super) fn is_waiting_for_ground<E: PhysicsEngine>(
    settings: Res<E::Settings>,
    terrain: Res<Terrain>,
    status: Res<TerrainStatus>,
) -> bool {
    E::common_settings(&settings).waits_for_ground && terrain.is_empty() && status.is_generating()
}
