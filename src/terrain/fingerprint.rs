//! A number that tells worlds apart.

use bevy::math::I64Vec2;

use super::Terrain;
use crate::window::SampleWindow;

impl Terrain {
    /// A hash of everything that decides the heights, edits included, for a client and a server on
    /// the same release to compare. Palette, shading, scatter and origin do not count.
    ///
    /// It takes in real heights too, so it would also show machines that disagree about the same
    /// settings. It reads all edits and any base map, so it is not for every frame.
    pub fn fingerprint(&self) -> u64 {
        let mut hash = Fnv::default();
        hash.write(&[u8::from(self.empty)]);
        let settings = ron::to_string(&self.generator.heights_only());
        hash.write(settings.expect("settings are plain data").as_bytes());
        for lod in [0, 4, 8] {
            let mut heights = [0.0; 32 * 32];
            self.land.fill(SampleWindow::new(32, 32).with_lod(lod), &mut heights);
            hash.write_heights(&heights);
        }
        for (first, offsets) in self.offsets.tiles() {
            hash.write_point(first);
            hash.write_heights(offsets);
        }
        hash.finish()
    }
}

/// 64-bit FNV-1a. The standard library's hashers may change from one Rust release to the next.
pub(super) struct Fnv(u64);

impl Default for Fnv {
    fn default() -> Self {
        Self(0xcbf2_9ce4_8422_2325)
    }
}

impl Fnv {
    pub fn write(&mut self, bytes: &[u8]) {
        for &byte in bytes {
            self.0 = (self.0 ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
        }
    }

    pub fn finish(self) -> u64 {
        self.0
    }

    pub fn write_point(&mut self, point: I64Vec2) {
        self.write(point.to_array().map(i64::to_le_bytes).as_flattened());
    }

    fn write_heights(&mut self, heights: &[f32]) {
        heights.iter().for_each(|height| self.write(&height.to_le_bytes()));
    }
}
