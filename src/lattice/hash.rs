//! The FNV-1a hash, for ids and fingerprints that must be stable across releases.

use bevy::math::I64Vec2;

/// 64-bit FNV-1a. The standard library's hashers may change from one Rust release to the next.
#[derive(Clone, Copy)]
pub(crate) struct FnvHasher(u64);

impl Default for FnvHasher {
    fn default() -> Self {
        Self(Self::START)
    }
}

impl FnvHasher {
    const START: u64 = 0xcbf2_9ce4_8422_2325;
    const PRIME: u64 = 0x100_0000_01b3;
    /// The multiplicative inverse of the FNV prime, modulo 2⁶⁴.
    const INVERSE: u64 = 0xce96_5057_aff6_957b;

    /// The FNV-1a hash of `bytes`, XOR-folded to 32 bits.
    pub const fn short(bytes: &[u8]) -> u32 {
        let mut hash = Self(Self::START);
        hash.write(bytes);
        (hash.0 ^ hash.0 >> 32) as u32
    }

    pub const fn write(&mut self, mut bytes: &[u8]) {
        while let [byte, rest @ ..] = bytes {
            (self.0, bytes) = ((self.0 ^ *byte as u64).wrapping_mul(Self::PRIME), rest);
        }
    }

    /// Runs FNV-1a backwards: returns the state that becomes `hash` when `bytes` are written.
    pub fn undo(hash: u64, bytes: &[u8]) -> u64 {
        bytes
            .iter()
            .rev()
            .fold(hash, |hash, &byte| hash.wrapping_mul(Self::INVERSE) ^ u64::from(byte))
    }

    pub fn finish(self) -> u64 {
        self.0
    }

    pub fn write_point(&mut self, point: I64Vec2) {
        self.write(point.to_array().map(i64::to_le_bytes).as_flattened());
    }
}
