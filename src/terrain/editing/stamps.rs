//! Applies a heightmap stamp to the edits.

use crate::{error::SettingsError, land::edit::Stamp, terrain::Terrain};

/// Rows of a stamp that are applied at a time, so that a large stamp needs little more memory than
/// its result.
const BAND: u32 = 128;

impl Terrain {
    /// Presses a heightmap into the ground, as one step of the undo history. See [`Stamp`].
    ///
    /// # Errors
    ///
    /// If a value is invalid, the stamp is larger than [`Stamp::MAX_SAMPLES`] or than a wrapping
    /// world, the world's offsets would pass 512 MiB, or the terrain is empty or
    /// [loading](Self::is_loading). Nothing changes then.
    pub fn stamp(&mut self, stamp: &Stamp) -> Result<(), SettingsError> {
        self.check_editable().and(stamp.validate())?;
        let (mut edits, rise) = (self.edits.clone(), stamp.rise());
        let window = self.window_of(stamp.area(), Stamp::MAX_SAMPLES)?;
        let endless = self.land.endless().zip(window);
        let _held = endless.map(|(endless, window)| endless.hold([window.origin, window.last()]));
        for band in window.into_iter().flat_map(|window| window.bands(BAND)) {
            let samples = band.points().zip(self.heights_with(&edits.offsets, band));
            let rises: Vec<f64> =
                samples.map(|(point, ground)| rise(self.metres(point), ground)).collect();
            edits.offsets = self.raised(&edits.offsets, band, |index| rises[index])?;
        }
        if let Some(window) = window {
            edits.repeats = edits.repeats.noting(window, self.extent());
        }
        self.record(edits, false);
        Ok(())
    }
}
