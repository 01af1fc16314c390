//! What an import gives.

use bevy::math::Vec2;

use crate::lattice::Heightmap;

/// A heightmap that was read from a file.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Imported {
    /// The heights, all finite, with the top or northern row first unless it was flipped.
    pub heights: Heightmap,
    /// Metres between samples along X and along Z, if the file or the options say.
    pub spacing: Option<Vec2>,
    /// False if the file has no unit and the options no height range. Grey levels then run from
    /// 0 for black to 1 for white, and floats are as stored.
    pub in_metres: bool,
    /// How many samples were missing, and were filled smoothly from those around them.
    pub voids: usize,
    /// A sentence for each thing that the file left in doubt: what was assumed, and what to set if that is wrong.
    /// They are also logged as warnings.
    pub assumptions: Vec<String>,
    /// In a map without a unit whose lowest level is a wide flat: the height under which a sample is of that flat.
    pub(crate) flat_sea: Option<f32>,
}
