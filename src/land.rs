//! The stages of terrain generation, each with its settings and algorithms. There are no ECS
//! systems here.

pub(crate) mod biome;
pub(crate) mod diamond_square;
pub(crate) mod edit;
pub(crate) mod endless;
pub(crate) mod entries;
pub(crate) mod erosion;
pub(crate) mod feature;
pub(crate) mod guides;
pub(crate) mod history;
pub(crate) mod outcrop;
pub(crate) mod region;
pub(crate) mod road;
pub(crate) mod scatter;
pub(crate) mod shape;
mod shared_map;
pub(crate) mod water;
pub(crate) mod world_edits;
