//! The integer lattice on which heights are sampled, and the maths that all generation stages
//! share.

mod bins;
pub(crate) mod blend;
mod extent;
mod hash;
mod heightmap;
pub(crate) mod key;
mod min_max;
pub(crate) mod pool;
pub(crate) mod portable;
pub(crate) mod prefetch;
mod random;
mod ray;
mod rect;
pub(crate) mod simd;
mod triangle;
mod window;

#[cfg(feature = "mesh")]
pub(crate) use self::triangle::CellTriangle;
pub(crate) use self::{
    bins::BinGridLayout,
    hash::FnvHasher,
    heightmap::stored,
    key::RngKey,
    min_max::MinMaxPyramid,
    random::RngStream,
    ray::LatticeRay,
    rect::{LatticeRect, between, bounding_box, overlap, points_between, union},
    triangle::{TrianglePoint, fill_ring, outline},
};
pub use self::{
    extent::Extent,
    heightmap::{HeightRange, Heightmap},
    window::SampleWindow,
};

/// The X and Z steps to the 8 neighbours of a sample. Their order breaks ties where water spreads,
/// so it must not change.
pub(crate) const NEIGHBOURS: [[i64; 2]; 8] =
    [[1, 0], [1, 1], [0, 1], [-1, 1], [-1, 0], [-1, -1], [0, -1], [1, -1]];
