//! The result of importing a heightmap.

use bevy::math::Vec2;

use crate::lattice::Heightmap;

/// A heightmap that was read from a file.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Imported {
    /// The heights, all finite, with the top or northern row first unless it was flipped.
    pub heights: Heightmap,
    /// The distance in metres between samples along X and along Z, if the file or the options give
    /// it.
    pub spacing: Option<Vec2>,
    /// Whether the heights are in metres. This is false if the file has no unit and the options
    /// give no height range. Grey levels then run from 0 for black to 1 for white, and floats keep
    /// their stored values.
    pub in_metres: bool,
    /// The number of samples that were missing (nodata), and were interpolated from their
    /// surroundings.
    pub voids: usize,
    /// A warning for each guess that the importer made, which says what was assumed and which
    /// option to set if the guess is wrong. These are also logged.
    pub assumptions: Vec<String>,
    /// The height below which a sample is sea, if the map has no unit and a large flat area at its
    /// lowest level, such as the black around an island.
    pub(crate) flat_sea: Option<f32>,
}
