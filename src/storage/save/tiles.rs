//! A tile of edits as bytes: the X and Z of its first sample as `i64`s, and then 32 × 32 samples, all little-endian.

use bevy::math::{I64Vec2, IVec2};

use super::malformed;
use crate::{
    formats::FileErrorKind,
    land::edit::{Edit, Level, Pigment, Repeat, Sample, Tiles, Vigour},
    lattice::Extent,
};

const PLACE_BYTES: usize = 2 * 8;

/// A sample that is stored in `N` bytes.
pub(super) trait Stored<const N: usize>: Sample + Default {
    fn encode(self) -> [u8; N];

    /// Gives `None` for bytes that no release writes.
    fn decode(bytes: &[u8; N]) -> Option<Self>;
}

impl Stored<4> for f32 {
    fn encode(self) -> [u8; 4] {
        self.to_le_bytes()
    }

    fn decode(bytes: &[u8; 4]) -> Option<Self> {
        Some(Self::from_le_bytes(*bytes)).filter(|offset| offset.abs() <= Edit::MAX_OFFSET)
    }
}

impl Stored<4> for Level {
    fn encode(self) -> [u8; 4] {
        self.0.to_le_bytes()
    }

    fn decode(bytes: &[u8; 4]) -> Option<Self> {
        f32::decode(bytes).map(Self).or((*bytes == Self::NONE.encode()).then_some(Self::NONE))
    }
}

impl Stored<{ Pigment::BYTES }> for Pigment {
    fn encode(self) -> [u8; Self::BYTES] {
        self.to_bytes()
    }

    fn decode(bytes: &[u8; Self::BYTES]) -> Option<Self> {
        Some(Self::from_bytes(bytes))
    }
}

impl Stored<2> for Vigour {
    fn encode(self) -> [u8; 2] {
        self.0.to_le_bytes()
    }

    fn decode(bytes: &[u8; 2]) -> Option<Self> {
        Some(Self(i16::from_le_bytes(*bytes)))
    }
}

impl Stored<1> for bool {
    fn encode(self) -> [u8; 1] {
        [self.into()]
    }

    fn decode(&[byte]: &[u8; 1]) -> Option<Self> {
        byte.try_into().ok()
    }
}

impl Stored<8> for Repeat {
    fn encode(self) -> [u8; 8] {
        (u64::from(self.0.y.cast_unsigned()) << 32 | u64::from(self.0.x.cast_unsigned()))
            .to_le_bytes()
    }

    fn decode(bytes: &[u8; 8]) -> Option<Self> {
        Some(Self(IVec2::from([0, 1].map(|axis| i32::from_le_bytes(bytes.as_chunks().0[axis])))))
    }
}

/// The bytes of a tile whose samples take so many each.
pub(super) const fn tile_bytes(sample: usize) -> usize {
    PLACE_BYTES + sample * Pigment::BLANK.len()
}

pub(super) fn write_tile<S: Stored<N>, const N: usize>(
    first: I64Vec2,
    samples: &[S],
    out: &mut Vec<u8>,
) {
    out.extend(first.to_array().into_iter().flat_map(i64::to_le_bytes));
    out.extend(samples.iter().copied().flat_map(S::encode));
}

/// Adds the tiles that lie one after another in some bytes.
pub(super) fn read_tiles<S: Sample + Default, const N: usize>(
    tiles: &mut Tiles<S>,
    bytes: &[u8],
    decode: impl Fn(&[u8; N]) -> Option<S>,
) -> Result<(), FileErrorKind> {
    if !bytes.len().is_multiple_of(tile_bytes(N)) {
        return Err(malformed("a tile of its edits is incomplete"));
    }
    for bytes in bytes.chunks(tile_bytes(N)) {
        let (place, samples) = bytes.split_at(PLACE_BYTES);
        let first = I64Vec2::from([0, 1].map(|axis| i64::from_le_bytes(place.as_chunks().0[axis])));
        let samples: Option<Vec<S>> = samples.as_chunks().0.iter().map(&decode).collect();
        let invalid = || malformed(format!("the edited tile at {first} is invalid"));
        let (window, samples) = Tiles::<S>::tile_window(first).zip(samples).ok_or_else(invalid)?;
        // Points were wrapped when they were edited, and some may lie beyond a border.
        *tiles = tiles.with(window, Extent::Endless, &samples);
    }
    Ok(())
}
