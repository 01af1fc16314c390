//! Colliders for the ground. `avian` and `rapier` adapt their engines to the rest, which decides what
//! exists and where.

#[cfg(feature = "avian")]
pub(crate) mod avian;
mod burial;
mod engine;
mod ground;
mod landing;
mod lifting;
mod movers;
#[cfg(feature = "rapier")]
pub(crate) mod rapier;
mod scatter;
mod schedule;
mod tiles;

pub use self::{
    ground::TerrainCollider,
    landing::{TerrainCollisionEnd, TerrainCollisionStart},
    lifting::TerrainCanBury,
    movers::TerrainColliderAnchor,
    scatter::{ScatterCollider, ScatterColliderShapes},
};
