//! Diamond-square with random offsets that the caller supplies.

use std::collections::HashMap;

use rand::Rng;

use super::TerrainGenerator;
use crate::{
    error::SettingsError,
    lattice::{Heightmap, SampleWindow},
};

impl TerrainGenerator {
    /// Plain diamond-square in which `offset(x, z)` replaces the seeded random offset at each
    /// lattice point.
    ///
    /// Offsets are nominally in [-1, 1). The coordinates are already wrapped, and a point may be
    /// asked for more than once. Shape, erosion and the base map do not apply.
    ///
    /// # Errors
    ///
    /// If the settings or the window are invalid.
    pub fn heightmap_with_offsets(
        &self,
        window: SampleWindow,
        mut offset: impl FnMut(i64, i64) -> f32,
    ) -> Result<Heightmap, SettingsError> {
        self.validate()?;
        window.validate()?;
        let mut map = Heightmap::zeroed(window.size);
        self.kernel().fill_with(window, &mut offset, map.heights_mut());
        Ok(map)
    }

    /// Like [`heightmap_with_offsets`](Self::heightmap_with_offsets), with one draw from `rng` for
    /// each point. A wrapping map still tiles, but windows from separate calls do not meet.
    ///
    /// # Errors
    ///
    /// If the settings or the window are invalid.
    pub fn heightmap_with_rng(
        &self,
        window: SampleWindow,
        rng: &mut impl Rng,
    ) -> Result<Heightmap, SettingsError> {
        // The top 24 bits, as a signed fraction, are exact in an `f32`.
        let mut draw = || (rng.next_u32() as i32 >> 8) as f32 / (1 << 23) as f32;
        let mut drawn = HashMap::new();
        self.heightmap_with_offsets(window, |x, z| *drawn.entry((x, z)).or_insert_with(&mut draw))
    }
}
