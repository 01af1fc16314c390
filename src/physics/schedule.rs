//! The systems that every engine runs, for its plugin to put in their places.

use bevy::{
    ecs::{schedule::ScheduleConfigs, system::ScheduleSystem},
    prelude::*,
};

use super::{
    engine::Engine,
    ground::{self, GroundColliderTiles},
    lifting,
    movers::{self, TerrainColliderAnchor},
    scatter::{self, EngineScatterShapes, ScatterColliderTiles},
};
use crate::{
    scene::lifecycle::{TerrainStatus, TerrainSystems},
    terrain::Terrain,
};

pub(super) fn init<E: Engine>(app: &mut App) {
    app.register_type::<TerrainColliderAnchor>()
        .register_type::<lifting::TerrainCanBury>()
        .init_resource::<E::Settings>()
        .init_resource::<EngineScatterShapes<E>>()
        .init_resource::<GroundColliderTiles<E>>()
        .init_resource::<ground::ColliderPrefetch>()
        .init_resource::<ScatterColliderTiles<E>>()
        .init_resource::<lifting::Starts<E>>()
        .add_systems(Last, movers::check_anchors);
}

/// Brings the colliders and the bodies on them into line with the terrain.
pub(super) fn keep_ground<E: Engine>() -> ScheduleConfigs<ScheduleSystem> {
    (
        // As one system, so that no edit can come between them and bury a body for good.
        lifting::lift_buried::<E>.pipe(ground::follow_terrain::<E>),
        ground::stream::<E>,
        scatter::stream::<E>.run_if(scatter::is_in_use::<E>),
    )
        .chain()
        .in_set(TerrainSystems::Collide)
}

/// The same, and it counts as a step towards the end of the colliders that nothing needs.
pub(super) fn before_step<E: Engine>() -> ScheduleConfigs<ScheduleSystem> {
    let expire = (GroundColliderTiles::<E>::expire, ScatterColliderTiles::<E>::expire).chain();
    (keep_ground::<E>(), expire.in_set(TerrainSystems::Collide)).chain()
}

pub(super) fn is_waiting_for_ground<E: Engine>(
    settings: Res<E::Settings>,
    terrain: Res<Terrain>,
    status: Res<TerrainStatus>,
) -> bool {
    E::rules(&settings).waits_for_ground && terrain.is_empty() && status.is_generating()
}
