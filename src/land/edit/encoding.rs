//! The little-endian bytes of each kind of per-sample edit, as saves store them.

use bevy::math::{IVec2, Vec2};

use super::{
    DensityScale, DrawnRiverSample, Edit, EncodableTileValue, PaintSample, WaterLevel, WorldRepeat,
};

impl EncodableTileValue for f32 {
    const BYTES: usize = 4;

    fn encode(self, out: &mut Vec<u8>) {
        out.extend(self.to_le_bytes());
    }

    fn decode(bytes: &[u8]) -> Option<Self> {
        Some(Self::from_le_bytes(*bytes.first_chunk()?)).filter(|it| it.abs() <= Edit::MAX_OFFSET)
    }
}

impl EncodableTileValue for WaterLevel {
    const BYTES: usize = 4;

    fn encode(self, out: &mut Vec<u8>) {
        self.0.encode(out);
    }

    fn decode(bytes: &[u8]) -> Option<Self> {
        let level = Self(f32::from_le_bytes(*bytes.first_chunk()?));
        (level.0.is_finite() || level == Self::NONE).then_some(level)
    }
}

impl EncodableTileValue for PaintSample {
    const BYTES: usize = Self::BYTES;

    fn encode(self, out: &mut Vec<u8>) {
        out.extend(self.to_bytes());
    }

    fn decode(bytes: &[u8]) -> Option<Self> {
        bytes.first_chunk::<{ Self::BYTES }>().map(Self::from_bytes)
    }
}

impl EncodableTileValue for DrawnRiverSample {
    const BYTES: usize = 16;

    fn encode(self, out: &mut Vec<u8>) {
        for word in [self.level, self.velocity.x, self.velocity.y, self.half_width] {
            word.encode(out);
        }
    }

    fn decode(bytes: &[u8]) -> Option<Self> {
        let [level, x, z, half_width] = bytes.as_chunks::<4>().0 else { return None };
        Some(Self {
            level: WaterLevel::decode(level)?.0,
            velocity: Vec2::new(f32::decode(x)?, f32::decode(z)?),
            half_width: f32::decode(half_width)?,
        })
    }
}

impl EncodableTileValue for DensityScale {
    const BYTES: usize = 2;

    fn encode(self, out: &mut Vec<u8>) {
        out.extend(self.0.to_le_bytes());
    }

    fn decode(bytes: &[u8]) -> Option<Self> {
        Some(Self(i16::from_le_bytes(*bytes.first_chunk()?)))
    }
}

impl EncodableTileValue for bool {
    const BYTES: usize = 1;

    fn encode(self, out: &mut Vec<u8>) {
        out.push(self.into());
    }

    fn decode(bytes: &[u8]) -> Option<Self> {
        (*bytes.first()?).try_into().ok()
    }
}

impl EncodableTileValue for WorldRepeat {
    const BYTES: usize = 8;

    fn encode(self, out: &mut Vec<u8>) {
        out.extend(self.0.to_array().map(i32::to_le_bytes).as_flattened());
    }

    fn decode(bytes: &[u8]) -> Option<Self> {
        let [x, z] = bytes.as_chunks().0 else { return None };
        Some(Self(IVec2::new(i32::from_le_bytes(*x), i32::from_le_bytes(*z))))
    }
}
