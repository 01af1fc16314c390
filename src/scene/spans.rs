//! The bridges and tunnels of the terrain's roads, as entities.

#[cfg(feature = "render")]
pub(crate) mod drawing;
pub(crate) mod entities;
mod shape;

use std::sync::Arc;

use bevy::{
    math::{DVec2, DVec3, Vec3Swizzles},
    prelude::*,
};

use super::lifecycle::TerrainSystems;
use crate::{
    builders::builders,
    land::{
        feature::{Feature, FeatureId},
        road::{AtWater, Road, RoadStyle},
    },
    terrain::{
        Terrain,
        features::{RoadSpan, SpanKind},
    },
};

/// A bridge or a tunnel of a road. Its entity stands at the first point of its line, and is replaced
/// when the span changes. Observe `Add` of this component to give it a model of your own.
///
/// In a wrapping world, a span has an entity in the repeat where its road was laid, and in the repeat
/// that is nearest to each viewer and each moving body.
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
    /// The height of the ground under each point of a bridge's line, in metres.
    ground: Arc<[f32]>,
    /// Whether another road passes through the right and the left side of each segment of the line.
    openings: Arc<[[bool; 2]]>,
    /// The longer side of the terrain's cells, in metres.
    cell: f32,
    /// The offset to the entity's repeat of a wrapping world, in metres.
    shift: DVec2,
}

impl TerrainSpan {
    /// The spans of a feature, if it is a road.
    fn all_of(terrain: &Terrain, road: FeatureId) -> Vec<Self> {
        let Some(&Feature::Road(Road { style, .. })) = terrain.feature(road) else {
            return Vec::new();
        };
        let cell = terrain.cell_size().max_element() as f32;
        let beside = f64::from(style.levelled(terrain.cell_size()).width) / 2.0 + 1.0;
        let openings = |&[a, b]: &[DVec3; 2]| {
            let right = ((b - a).xz().normalize_or_zero().perp() * beside).extend(0.0).xzy();
            [right, -right]
                .map(|side| terrain.roads_at(a.midpoint(b) + side).any(|(id, _)| id != road))
        };
        // No frame waits for land to be eroded, so piers there go as deep as any ground.
        let ground_under = |point: &DVec3| {
            let is_ready = terrain.is_prepared(terrain.samples_around(point.xz(), 0.0));
            let height = is_ready.then(|| terrain.height_in_world(point.xz())).flatten();
            height.unwrap_or(terrain.height_bounds().min)
        };
        let placed = |span: RoadSpan| {
            let over_ground = span.line.iter().filter(|_| span.kind == SpanKind::Bridge);
            let ground = over_ground.map(ground_under).collect();
            let openings = span.line.array_windows().map(openings).collect();
            Self { road, style, span: Arc::new(span), ground, openings, cell, shift: DVec2::ZERO }
        };
        terrain.laid_road(road).into_iter().flat_map(|profile| profile.spans).map(placed).collect()
    }

    /// Whether the span gets a plain structure, and is not a gap for the game's own bridge.
    pub fn is_built(&self) -> bool {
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

pub(crate) fn plugin(app: &mut App) {
    app.register_type::<TerrainSpans>()
        .init_resource::<TerrainSpans>()
        .init_resource::<entities::SpanEntities>()
        .add_systems(PostUpdate, entities::update.in_set(TerrainSystems::Stream));
}
