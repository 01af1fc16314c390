//! Erodes an endless world under and ahead of moving bodies, in the background, and decides which
//! bodies must wait for their ground. No physics system reads land that is not eroded yet.

use bevy::prelude::*;

use super::{
    demand::{BodiesAndAnchors, ColliderArea, ColliderDemand},
    engine::PhysicsEngine,
    ground::GroundColliderTiles,
    lifting::PendingLift,
    scatter::{self, EngineScatterShapes},
    tiles,
};
use crate::{
    land::region::RegionId,
    scene::{
        lifecycle::{RegionDemand, RegionUser},
        spans::entities::SpanEntities,
    },
    terrain::Preparation,
};

/// The cells around a body whose stored edits are loaded, so that it need not wait at a region's border.
const REGIONS_AHEAD: i64 = RegionId::SIDE / 4;

/// The eroded land that is kept for moving bodies and anchors.
#[derive(Resource, Default)]
pub(super) struct PhysicsErosionPrefetch {
    /// The land that colliders are built from. Bodies wait for this land, so it gets every thread.
    under: Preparation,
    /// The land that bodies may travel to, which is eroded on one thread.
    ahead: Preparation,
}

/// Updates the [`ColliderDemand`], and keeps the erosion for that demand going.
pub(super) fn update_demand<E: PhysicsEngine>(
    (settings, shapes): (Res<E::Settings>, Res<EngineScatterShapes<E>>),
    ground: Res<GroundColliderTiles<E>>,
    entities: BodiesAndAnchors<E>,
    unlifted: Query<Entity, With<PendingLift>>,
    mut prefetch: ResMut<PhysicsErosionPrefetch>,
    (mut demand, mut spans): (ResMut<ColliderDemand>, ResMut<SpanEntities>),
    mut regions: ResMut<RegionDemand>,
) {
    let (terrain, margin) = (&*ground.terrain, E::common_settings(&settings).margin.max(0.0));
    let mut areas = entities.areas(margin);
    let lowest = terrain.height_bounds().min;
    areas.retain(|area| !area.is_far_below(lowest) || unlifted.contains(area.entity));

    let beyond = margin + scatter::read_margin::<E>(&shapes, terrain);
    let land = |area: &ColliderArea| tiles::land_under(terrain, area.centre, area.reach + beyond);
    let with_outcrops = |land| terrain.outcrop_inputs(land);
    // Land is kept before it is checked, so that the cache cannot evict land that has passed the
    // check. This call also comes first so that it gets the time slice where there are no threads.
    prefetch.under.keep(terrain, areas.iter().filter_map(land).map(with_outcrops), true);
    let under = areas.iter().filter_map(land).flat_map(|it| {
        RegionId::overlapping([it[0] - REGIONS_AHEAD, it[1] + REGIONS_AHEAD], terrain.extent())
    });
    let mut under: Vec<_> = under.collect();
    under.dedup();
    regions.want(RegionUser::Bodies, under);
    demand.waiting = unlifted.iter().collect();
    if prefetch.under.progress() < 1.0 || terrain.loaded_regions().is_some() {
        let is_missing = |area: &mut ColliderArea| {
            land(area).is_some_and(|land| {
                !terrain.is_at_hand(land) || !terrain.is_prepared(with_outcrops(land))
            })
        };
        demand.waiting.extend(areas.extract_if(.., is_missing).map(|area| area.entity));
    }

    // A body deep in a tunnel needs no ground, but needs the tunnel.
    spans.bodies = areas.iter().map(|area| terrain.to_world(area.centre)).collect();
    areas.retain(|area| !area.is_deep_underground(terrain));
    let centres = areas.iter().map(|area| terrain.to_world(area.centre));
    prefetch.ahead.follow(terrain, centres, terrain.lookahead());
    demand.areas = areas;
}
