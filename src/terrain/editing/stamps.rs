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
        if let Some(window) = self.window_of(stamp.area(), Stamp::MAX_SAMPLES)? {
            let _held = self.begin_edit(&mut edits, window);
            for band in window.bands(BAND) {
                let heights = self.heights(band);
                let rise = |index| rise(self.metres(band.point_at(index)), heights[index]);
                edits.offsets = self.raised(&edits.offsets, band, rise)?;
            }
        }
        self.record(edits, false);
        Ok(())
    }
}
