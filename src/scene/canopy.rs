//! The crowns of the trees that are drawn, for water to mirror.

use std::sync::Arc;

use bevy::{
    math::{DVec2, DVec3},
    prelude::*,
};

use crate::terrain::Terrain;

/// The outline of one tree.
#[cfg_attr(not(feature = "render"), expect(dead_code))]
pub(super) struct Crown {
    /// The foot of the tree, in world metres.
    pub foot: DVec3,
    /// In metres.
    pub radius: f32,
    pub height: f32,
    /// The mean linear colour of the leaves.
    pub color: Vec3,
}

/// Lists the crowns between two corners in world metres, from ground that is sampled in cells of
/// the given metres. It gives `None` if there are too many.
pub(super) type CrownSource = dyn Fn(&Terrain, [DVec2; 2], f64) -> Option<Vec<Crown>> + Send + Sync;

/// Where the crowns of the drawn trees come from. `None` while no trees are drawn.
#[derive(Resource, Clone, Default)]
pub(super) struct Canopy(pub Option<Arc<CrownSource>>);

impl PartialEq for Canopy {
    fn eq(&self, other: &Self) -> bool {
        let address = |it: &Self| it.0.as_ref().map(|source| Arc::as_ptr(source).addr());
        address(self) == address(other)
    }
}
