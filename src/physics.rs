//! Colliders for the ground and for scatter, streamed around moving bodies.
//!
//! The plugin and the settings here are Avian's, and the `rapier` module has Rapier's. The components
//! and events serve both engines.

#[cfg(feature = "avian")]
mod avian;
mod burial;
mod engine;
mod ground;
mod landing;
mod lifting;
mod movers;
#[cfg(feature = "rapier")]
pub mod rapier;
mod scatter;
mod schedule;
mod tiles;

#[cfg(feature = "avian")]
pub use self::avian::{ScatterShapes, TerrainPhysics, TerrainPhysicsPlugin};
pub use self::{
    ground::TerrainCollider,
    landing::{TerrainCollisionEnd, TerrainCollisionStart},
    lifting::TerrainCanBury,
    movers::TerrainColliderAnchor,
    scatter::{ScatterCollider, ScatterColliderShapes},
};
