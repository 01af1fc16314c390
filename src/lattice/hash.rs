//! A hash that is the same in every release.

use bevy::math::I64Vec2;

/// 64-bit FNV-1a. The standard library's hashers may change from one Rust release to the next.
pub(crate) struct Fnv(u64);

impl Default for Fnv {
    fn default() -> Self {
        Self(Self::START)
    }
}

impl Fnv {
    const START: u64 = 0xcbf2_9ce4_8422_2325;

    /// The hash of some bytes, folded to 32 bits.
    pub const fn short(bytes: &[u8]) -> u32 {
        let mut hash = Self(Self::START);
        hash.write(bytes);
        (hash.0 ^ hash.0 >> 32) as u32
    }

    pub const fn write(&mut self, mut bytes: &[u8]) {
        while let [byte, rest @ ..] = bytes {
            (self.0, bytes) = ((self.0 ^ *byte as u64).wrapping_mul(0x100_0000_01b3), rest);
        }
    }

    pub fn finish(self) -> u64 {
        self.0
    }

    pub fn write_point(&mut self, point: I64Vec2) {
        self.write(point.to_array().map(i64::to_le_bytes).as_flattened());
    }

    pub fn write_heights(&mut self, heights: &[f32]) {
        heights.iter().for_each(|height| self.write(&height.to_le_bytes()));
    }
}
