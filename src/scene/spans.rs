//! Keeps an entity for each bridge and tunnel of the terrain's roads.

#[cfg(feature = "render")]
pub(crate) mod drawing;
mod shape;

use std::sync::Arc;

use bevy::{
    ecs::entity_disabling::Disabled,
    math::{DVec2, Vec3Swizzles},
    prelude::*,
};

use super::{lifecycle::LodViews, spawned_tile::SpawnedTile};
use crate::{
    builders::builders,
    land::{
        feature::{Feature, FeatureId},
        road::{AtWater, RoadStyle},
    },
    terrain::{
        Terrain, TrackedTerrain,
        features::{RoadSpan, SpanKind},
    },
};

/// A bridge or a tunnel of a road. Its entity stands at the first point of its line, and is replaced
/// when the span changes. Observe `Add` of this component to give it a model of your own.
///
/// In a wrapping world, a span has an entity in the repeat where its road was laid, and in the repeat
/// that is nearest to each viewer.
#[derive(Component, Clone, Debug, PartialEq)]
#[require(Transform)]
#[non_exhaustive]
pub struct TerrainSpan {
    /// The road that the span belongs to.
    pub road: FeatureId,
    /// The road's width, and its other settings.
    pub style: RoadStyle,
    /// The span's kind and its centre line in world metres.
    pub span: Arc<RoadSpan>,
    /// The height of the ground under each point of the line, in metres.
    ground: Arc<[f32]>,
    /// The offset to the entity's repeat of a wrapping world, in metres.
    shift: DVec2,
}

impl TerrainSpan {
    /// Whether the span gets a plain structure, and is not a gap for the game's own bridge.
    pub(crate) fn is_built(&self) -> bool {
        self.span.kind == SpanKind::Tunnel
            || self.style.at_water != AtWater::Gap
            || self.style.bridge_above.is_some()
    }

    pub(crate) fn transform(&self, terrain: &Terrain) -> Transform {
        let start = self.span.line[0];
        let local = terrain.to_local(start.xz() + self.shift);
        Transform::from_xyz(local.x, start.y as f32, local.y)
    }
}

/// Which parts of the plain bridges and tunnels the plugin makes. Turn off those that your game
/// adds to each [`TerrainSpan`] itself.
#[derive(Resource, Clone, Copy, Debug, PartialEq, Reflect)]
#[type_path = "bevy_diamond_square::roads"]
#[reflect(Resource, Default)]
#[non_exhaustive]
pub struct TerrainSpans {
    /// Draws a stone deck on piers, or a stone tube. Default: true.
    pub meshes: bool,
    /// Gives the same shapes static colliders, if there is a `TerrainPhysicsPlugin`. Default: true.
    pub colliders: bool,
}

impl Default for TerrainSpans {
    fn default() -> Self {
        Self { meshes: true, colliders: true }
    }
}

impl TerrainSpans {
    builders! {
        with_meshes(meshes: bool);
        with_colliders(colliders: bool);
    }
}

/// Every span of the terrain, and the entities that stand for them.
#[derive(Resource, Default)]
pub(crate) struct SpanEntities {
    terrain: TrackedTerrain,
    spans: Vec<TerrainSpan>,
    spawned: SpawnedTile<TerrainSpan>,
}

pub(crate) fn plugin(app: &mut App) {
    app.register_type::<TerrainSpans>()
        .init_resource::<TerrainSpans>()
        .init_resource::<SpanEntities>()
        .add_systems(PostUpdate, update.in_set(super::lifecycle::TerrainSystems::Stream));
}

/// The spans of one feature, if it is a road.
fn spans_of(terrain: &Terrain, road: FeatureId) -> Vec<TerrainSpan> {
    let Some(Feature::Road(description)) = terrain.feature(road) else { return Vec::new() };
    let spans = terrain.laid_road(road).into_iter().flat_map(|profile| profile.spans);
    let placed = |span: RoadSpan| TerrainSpan {
        road,
        style: description.style,
        ground: span.line.iter().map(|point| terrain.survey(point.xz()).0 as f32).collect(),
        span: Arc::new(span),
        shift: DVec2::ZERO,
    };
    spans.map(placed).collect()
}

/// Spawns, moves and despawns the entities to match the terrain, and respawns any that the game has
/// despawned.
pub(crate) fn update(
    mut commands: Commands,
    (terrain, views, settings): (Res<Terrain>, Res<LodViews>, Res<TerrainSpans>),
    existing: Query<(), (With<TerrainSpan>, Allow<Disabled>)>,
    mut entities: ResMut<SpanEntities>,
) {
    let SpanEntities { terrain: tracked, spans, spawned } = &mut *entities;
    let diff = tracked.catch_up(&terrain);
    let changed = terrain.edits().features.changes_since(&diff.earlier().edits().features);
    spans.retain(|span| changed.binary_search(&span.road).is_err());
    spans.extend(changed.iter().flat_map(|&road| spans_of(&terrain, road)));

    spawned.forget_despawned(|entity| existing.contains(entity));
    let mut earlier = spawned.refill(Vec::new());
    let keeps_entities = !diff.has_new_origin() && !settings.is_changed();
    for span in spans.iter() {
        let nearest = |position: DVec2| {
            let period = terrain.period()?;
            Some(((position - span.span.line[0].xz()) / period).round() * period)
        };
        let mut shifts = vec![DVec2::ZERO];
        for shift in views.iter().filter_map(|view| nearest(view.position.xz())) {
            shifts.extend((!shifts.contains(&shift)).then_some(shift));
        }
        for span in shifts.into_iter().map(|shift| TerrainSpan { shift, ..span.clone() }) {
            let kept = earlier.take(|was| keeps_entities && *was == span);
            spawned.entities.push(kept.unwrap_or_else(|| {
                let entity = commands.spawn((span.clone(), span.transform(&terrain))).id();
                (span, entity)
            }));
        }
    }
    earlier.despawn(&mut commands);
}
