//! The shapes of scattered things.

use std::{collections::BTreeMap, sync::Arc};

use bevy::prelude::*;
use bevy_rapier3d::prelude::*;

use crate::physics::scatter::TREES_AND_ROCKS;

/// Gives the things of the world's [layers](crate::Terrain::layers) static colliders, near
/// moving bodies and anchors alone. They need no viewer and no [`Scattered`](crate::Scattered) entity,
/// so a server has the same. They get the friction and groups of [`TerrainPhysics`](crate::rapier::TerrainPhysics).
///
/// ```
/// # use {bevy::prelude::*, bevy_diamond_square::rapier::ScatterShapes};
/// # use bevy_rapier3d::prelude::*;
/// let post = Collider::capsule(Vec3::ZERO, Vec3::Y * 3.0, 0.2);
/// App::new().insert_resource(ScatterShapes::trees_and_rocks().with("posts", post));
/// ```
#[derive(Resource, Clone, Debug, Default)]
pub struct ScatterShapes(pub(super) BTreeMap<Arc<str>, Collider>);

impl ScatterShapes {
    /// Trunks and boulders that fit the built-in plants, for the layers "trees", "groves", "palms",
    /// "saplings" and "rocks".
    pub fn trees_and_rocks() -> Self {
        TREES_AND_ROCKS.into_iter().fold(Self::default(), |shapes, (layer, radius, [from, to])| {
            shapes.with(layer, Collider::capsule(from, to, radius))
        })
    }

    /// Sets a layer's shape, for a thing of scale 1 that stands at zero.
    #[must_use]
    pub fn with(mut self, layer: &str, shape: Collider) -> Self {
        self.0.insert(layer.into(), shape);
        self
    }
}
