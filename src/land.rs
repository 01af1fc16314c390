//! The stages that make land, each with its settings and its arithmetic. Nothing here has a system.

pub(crate) mod biome;
pub(crate) mod diamond_square;
pub(crate) mod edit;
pub(crate) mod endless;
pub(crate) mod erosion;
pub(crate) mod guides;
pub(crate) mod road;
pub(crate) mod scatter;
pub(crate) mod shape;
pub(crate) mod water;
