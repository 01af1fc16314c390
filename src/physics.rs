//! Colliders for the ground, its outcrops and scatter, streamed around moving bodies, and buoyancy.
//!
//! The plugin and the settings in this module are for Avian, and those in the `rapier` module are
//! for Rapier. The components and events serve both engines.

#[cfg(feature = "avian")]
mod avian;
mod buoyancy;
mod demand;
mod displacement;
mod engine;
mod ground;
mod holding;
mod landing;
mod lifting;
mod outcrops;
mod prefetch;
#[cfg(feature = "rapier")]
pub mod rapier;
mod scatter;
mod schedule;
mod spans;
mod tiles;
mod underside;

#[cfg(feature = "avian")]
pub use self::avian::{ScatterShapes, TerrainPhysics, TerrainPhysicsPlugin};
pub use self::{
    buoyancy::Buoyancy,
    demand::TerrainColliderAnchor,
    ground::TerrainCollider,
    holding::AwaitingGround,
    landing::{TerrainCollisionEnd, TerrainCollisionStart},
    lifting::TerrainCanBury,
    outcrops::OutcropCollider,
    scatter::{ScatterCollider, ScatterColliderShapes},
};
