//! Quantises heights to 16-bit integers for export.

use crate::lattice::HeightRange;

/// Rounds a height to the nearest 16-bit value, where 0 and 65535 are the ends of `scale`.
pub(super) fn quantize(height: f32, scale: HeightRange) -> u16 {
    let min = f64::from(scale.min);
    let part = (f64::from(height) - min) / (f64::from(scale.max) - min);
    // The cast saturates, which clamps heights outside the scale.
    (part * f64::from(u16::MAX) + 0.5) as u16
}
