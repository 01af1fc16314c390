//! Encodes a tile of edits for a save file: the X and Z of its first sample as `i64`s, then its 32
//! × 32 samples, all little-endian.

use bevy::math::{I64Vec2, IVec2, Vec2};

use crate::{
    formats::FileError,
    land::edit::{
        DensityScale, DrawnRiverSample, Edit, PaintSample, SparseTiles, TileValue, WaterLevel,
        WorldRepeat,
    },
    lattice::Extent,
};

/// The size in bytes of a tile's position: two `i64`s.
const POSITION_BYTES: usize = 2 * 8;

/// A type of edit sample that a save file stores in `N` bytes.
pub(super) trait EncodableTileValue<const N: usize>: TileValue {
    fn encode(self) -> [u8; N];

    /// Decodes a sample. Returns `None` for an invalid value, which no release would have written.
    fn decode(bytes: &[u8; N]) -> Option<Self>;
}

impl EncodableTileValue<4> for f32 {
    fn encode(self) -> [u8; 4] {
        self.to_le_bytes()
    }

    fn decode(bytes: &[u8; 4]) -> Option<Self> {
        Some(Self::from_le_bytes(*bytes)).filter(|offset| offset.abs() <= Edit::MAX_OFFSET)
    }
}

impl EncodableTileValue<4> for WaterLevel {
    fn encode(self) -> [u8; 4] {
        self.0.to_le_bytes()
    }

    fn decode(bytes: &[u8; 4]) -> Option<Self> {
        f32::decode(bytes).map(Self).or((*bytes == Self::NONE.encode()).then_some(Self::NONE))
    }
}

impl EncodableTileValue<{ PaintSample::BYTES }> for PaintSample {
    fn encode(self) -> [u8; Self::BYTES] {
        self.to_bytes()
    }

    fn decode(bytes: &[u8; Self::BYTES]) -> Option<Self> {
        Some(Self::from_bytes(bytes))
    }
}

impl EncodableTileValue<16> for DrawnRiverSample {
    fn encode(self) -> [u8; 16] {
        self.to_bytes()
    }

    fn decode(bytes: &[u8; 16]) -> Option<Self> {
        let [level, x, z, half_width] = bytes.as_chunks().0 else { return None };
        let velocity = Vec2::new(f32::decode(x)?, f32::decode(z)?);
        Some(Self {
            level: WaterLevel::decode(level)?.0,
            velocity,
            half_width: f32::decode(half_width)?,
        })
    }
}

impl EncodableTileValue<2> for DensityScale {
    fn encode(self) -> [u8; 2] {
        self.0.to_le_bytes()
    }

    fn decode(bytes: &[u8; 2]) -> Option<Self> {
        Some(Self(i16::from_le_bytes(*bytes)))
    }
}

impl EncodableTileValue<1> for bool {
    fn encode(self) -> [u8; 1] {
        [self.into()]
    }

    fn decode(&[byte]: &[u8; 1]) -> Option<Self> {
        byte.try_into().ok()
    }
}

impl EncodableTileValue<8> for WorldRepeat {
    fn encode(self) -> [u8; 8] {
        (u64::from(self.0.y.cast_unsigned()) << 32 | u64::from(self.0.x.cast_unsigned()))
            .to_le_bytes()
    }

    fn decode(bytes: &[u8; 8]) -> Option<Self> {
        Some(Self(IVec2::from([0, 1].map(|axis| i32::from_le_bytes(bytes.as_chunks().0[axis])))))
    }
}

/// The size in bytes of a stored tile whose samples take `sample` bytes each.
pub(super) const fn tile_bytes(sample: usize) -> usize {
    POSITION_BYTES + sample * PaintSample::BLANK.len()
}

pub(super) fn write_tile<S: EncodableTileValue<N>, const N: usize>(
    first: I64Vec2,
    samples: &[S],
    out: &mut Vec<u8>,
) {
    out.extend(first.to_array().into_iter().flat_map(i64::to_le_bytes));
    out.extend(samples.iter().copied().flat_map(S::encode));
}

/// Decodes the consecutive stored tiles in `bytes`, and inserts them into `tiles`.
pub(super) fn read_tiles<S: TileValue, const N: usize>(
    tiles: &mut SparseTiles<S>,
    bytes: &[u8],
    decode: impl Fn(&[u8; N]) -> Option<S>,
) -> Result<(), FileError> {
    if !bytes.len().is_multiple_of(tile_bytes(N)) {
        return Err(FileError::malformed("a tile of its edits is incomplete"));
    }
    for bytes in bytes.chunks(tile_bytes(N)) {
        let (place, samples) = bytes.split_at(POSITION_BYTES);
        let first = I64Vec2::from([0, 1].map(|axis| i64::from_le_bytes(place.as_chunks().0[axis])));
        let samples: Option<Vec<S>> = samples.as_chunks().0.iter().map(&decode).collect();
        let invalid = || FileError::malformed(format!("the edited tile at {first} is invalid"));
        let (window, samples) =
            SparseTiles::<S>::tile_window(first).zip(samples).ok_or_else(invalid)?;
        // Insert the tile as if the world were endless: its coordinates were already wrapped when
        // it was edited, and may lie beyond the border of a finite world.
        *tiles = tiles.with(window, Extent::Endless, &samples);
    }
    Ok(())
}
