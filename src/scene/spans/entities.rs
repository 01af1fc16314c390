//! Spawns, moves and despawns the entities of bridges and tunnels to match the terrain.

use std::collections::BTreeSet;

use bevy::{
    ecs::{entity::Entities, entity_disabling::Disabled},
    math::{DVec2, DVec3, I64Vec2, Vec3Swizzles},
    prelude::*,
};

use super::{TerrainSpan, TerrainSpans};
use crate::{
    land::feature::Feature,
    lattice::{SampleWindow, bounding_box},
    scene::{lifecycle::LodViews, spawned_tile::SpawnedTile},
    terrain::{Terrain, TerrainDiff, TrackedTerrain},
};

/// Viewers and bodies are rounded to this many places along each side of a wrapping world, so that
/// the nearest repeat of a span is worked out again only when one of them has gone far.
const PLACES_PER_REPEAT: f64 = 8.0;

/// Every span of the terrain, and the entities that stand for them.
#[derive(Resource, Default)]
pub(crate) struct SpanEntities {
    /// X and Z of the moving bodies and the collider anchors, in world metres.
    pub bodies: Vec<DVec2>,
    terrain: TrackedTerrain,
    spans: Vec<TerrainSpan>,
    spawned: SpawnedTile<TerrainSpan>,
    /// The settings, and the rounded places of viewers and bodies, that `spawned` was made for.
    spawned_for: (TerrainSpans, BTreeSet<[i64; 2]>),
}

/// Brings `spans` up to date. A span follows its road, the roads that join it, and the ground that
/// its piers stand on.
fn refresh(spans: &mut Vec<TerrainSpan>, terrain: &Terrain, diff: &TerrainDiff) {
    let mut stale = terrain.edits().features.changes_since(&diff.earlier().edits().features);
    stale.retain(|&id| {
        [terrain, diff.earlier()].iter().any(|it| matches!(it.feature(id), Some(Feature::Road(_))))
    });
    let (edits, grid) = (diff.surface_edits(), terrain.patch_grid());
    let is_by_changed_road = |point: &DVec3| {
        let stacks = [terrain, diff.earlier()].map(|it| &it.edits().features.stacks);
        let mut near = stacks.into_iter().flat_map(|stacks| stacks.near(point.xz(), grid));
        near.any(|(id, _)| stale.binary_search(&id).is_ok())
    };
    let is_stale = |span: &&TerrainSpan| {
        let line = &span.span.line;
        let [first, last] = grid.samples_in(bounding_box(line.iter().map(|point| point.xz())));
        edits.as_ref().is_some_and(|edits| edits.touch(SampleWindow::spanning(first, last, 0)))
            || !stale.is_empty() && line.iter().any(is_by_changed_road)
    };
    let stale: BTreeSet<_> =
        spans.iter().filter(is_stale).map(|it| it.road).chain(stale.iter().copied()).collect();
    spans.retain(|span| !stale.contains(&span.road));
    spans.extend(stale.into_iter().flat_map(|road| TerrainSpan::all_of(terrain, road)));
}

/// Keeps the entities in step with the terrain, and respawns any that the game has despawned.
pub(crate) fn update(
    mut commands: Commands,
    (terrain, views, settings): (Res<Terrain>, Res<LodViews>, Res<TerrainSpans>),
    existing: Query<(), (With<TerrainSpan>, Allow<Disabled>)>,
    (ids, mut entities): (&Entities, ResMut<SpanEntities>),
) {
    let SpanEntities { bodies, terrain: tracked, spans, spawned, spawned_for } = &mut *entities;
    let diff = tracked.catch_up(&terrain);
    if diff.has_new_ground() {
        refresh(spans, &terrain, &diff);
    }
    let period = terrain.period().filter(|_| !spans.is_empty());
    let rounded =
        |at: DVec2| Some((at / period? * PLACES_PER_REPEAT).round().as_i64vec2().to_array());
    let positions = views.iter().map(|view| view.position.xz()).chain(bodies.iter().copied());
    let wanted = (*settings, positions.map_while(rounded).collect());
    // Physics runs this system too, so an entity may still wait for the other run's commands.
    let is_pending = |entity| ids.contains(entity) && !ids.contains_spawned(entity);
    let has_lost = spawned.forget_despawned(|it| existing.contains(it) || is_pending(it));
    if diff.is_empty() && !has_lost && wanted == *spawned_for {
        return;
    }
    let has_same_settings = wanted.0 == spawned_for.0;
    *spawned_for = wanted;

    let (mut earlier, period) = (spawned.refill(Vec::new()), period.unwrap_or(DVec2::ONE));
    for span in spans.iter() {
        let nearest_repeat = |&place: &[i64; 2]| {
            let place = I64Vec2::from(place).as_dvec2() / PLACES_PER_REPEAT;
            (place - span.span.line[0].xz() / period).round().as_i64vec2().to_array()
        };
        for repeat in BTreeSet::from_iter(spawned_for.1.iter().map(nearest_repeat).chain([[0; 2]]))
        {
            let span =
                TerrainSpan { shift: I64Vec2::from(repeat).as_dvec2() * period, ..span.clone() };
            let place = span.transform(&terrain);
            let entity = match earlier.take(|was| has_same_settings && *was == span) {
                Some((_, entity)) if !diff.has_new_origin() => entity,
                Some((_, entity)) => commands.entity(entity).try_insert(place).id(),
                None => commands.spawn((span.clone(), place)).id(),
            };
            spawned.entities.push((span, entity));
        }
    }
    earlier.despawn(&mut commands);
}
