//! The integer lattice on which heights are sampled, and the maths that all generation stages
//! share.

mod area;
mod bins;
pub(crate) mod blend;
mod extent;
mod hash;
mod heightmap;
pub(crate) mod key;
pub(crate) mod portable;
mod random;
mod ranges;
mod ray;
pub(crate) mod simd;
mod triangle;
mod window;

#[cfg(feature = "mesh")]
pub(crate) use self::triangle::Half;
pub(crate) use self::{
    area::{Area, between, overlap},
    bins::Bins,
    hash::Fnv,
    heightmap::stored,
    key::Key,
    random::Stream,
    ranges::Ranges,
    ray::LatticeRay,
    triangle::{Spot, fill_ring, outline},
};
pub use self::{
    extent::Extent,
    heightmap::{HeightRange, Heightmap},
    window::SampleWindow,
};
