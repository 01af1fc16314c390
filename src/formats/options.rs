//! What a caller can say about a file that the file does not say itself.

use bevy::math::{UVec2, Vec2};
use serde::{Deserialize, Serialize};

use crate::{
    error::{SettingsError, check_range},
    heightmap::HeightRange,
    window::SampleWindow,
};

/// The order of the bytes of a RAW sample.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum ByteOrder {
    /// Least significant first, which Unity calls "Windows".
    Little,
    /// Most significant first, which Unity calls "Mac".
    Big,
}

/// How the colours of a PNG or TIFF picture stand for heights.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Encoding {
    /// Brighter is higher. A colour counts as the mean of its channels, with no gamma.
    Grey,
    /// Mapzen's tiles: `256 R + G + B / 256 − 32768` metres.
    Terrarium,
    /// Mapbox's tiles: `(65536 R + 256 G + B) / 10 − 10000` metres.
    TerrainRgb,
}

/// How to read a heightmap file. Formats ignore the options that do not concern them.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ImportOptions {
    /// The heights in metres that the file spans. By default, whatever the file says.
    ///
    /// Its ends stand for:
    ///
    /// - 0 and the top of the type (255, 65535), in grey pictures and integer RAW files;
    /// - 0.0 and 1.0, in files of floats that have no unit and lie between −0.25 and 1.25;
    /// - the lowest and the highest sample, in any other file.
    pub height_range: Option<HeightRange>,
    /// The width and depth of a RAW or `.hgt` file. By default it must be square.
    pub size: Option<UVec2>,
    /// Metres between samples along X and along Z. By default, whatever the file says.
    pub spacing: Option<Vec2>,
    /// The byte order of a RAW or `.hgt` file. By default, the one that gives smoother land for
    /// RAW, and big-endian for `.hgt`.
    pub byte_order: Option<ByteOrder>,
    /// What the colours of a picture mean. By default it is detected.
    pub encoding: Option<Encoding>,
    /// Reverses each row. Off by default.
    pub flip_x: bool,
    /// Reverses the order of the rows. Off by default.
    pub flip_z: bool,
    /// Turns the terraces of input with 8 bits or fewer into slopes, moving no sample by more
    /// than half a grey level. On by default.
    pub deterrace: bool,
}

impl Default for ImportOptions {
    fn default() -> Self {
        Self {
            height_range: None,
            size: None,
            spacing: None,
            byte_order: None,
            encoding: None,
            flip_x: false,
            flip_z: false,
            deterrace: true,
        }
    }
}

impl ImportOptions {
    /// Sets [`height_range`](Self::height_range).
    #[must_use]
    pub const fn with_height_range(mut self, range: HeightRange) -> Self {
        self.height_range = Some(range);
        self
    }

    /// Sets [`size`](Self::size).
    #[must_use]
    pub const fn with_size(mut self, size: UVec2) -> Self {
        self.size = Some(size);
        self
    }

    /// Sets [`spacing`](Self::spacing).
    #[must_use]
    pub const fn with_spacing(mut self, spacing: Vec2) -> Self {
        self.spacing = Some(spacing);
        self
    }

    /// Sets [`byte_order`](Self::byte_order).
    #[must_use]
    pub const fn with_byte_order(mut self, order: ByteOrder) -> Self {
        self.byte_order = Some(order);
        self
    }

    /// Sets [`encoding`](Self::encoding).
    #[must_use]
    pub const fn with_encoding(mut self, encoding: Encoding) -> Self {
        self.encoding = Some(encoding);
        self
    }

    /// Sets [`flip_x`](Self::flip_x).
    #[must_use]
    pub const fn with_flip_x(mut self, flip: bool) -> Self {
        self.flip_x = flip;
        self
    }

    /// Sets [`flip_z`](Self::flip_z).
    #[must_use]
    pub const fn with_flip_z(mut self, flip: bool) -> Self {
        self.flip_z = flip;
        self
    }

    /// Sets [`deterrace`](Self::deterrace).
    #[must_use]
    pub const fn with_deterrace(mut self, deterrace: bool) -> Self {
        self.deterrace = deterrace;
        self
    }

    pub(super) fn validate(&self) -> Result<(), SettingsError> {
        if let Some(range) = self.height_range {
            check_height_range(range).map_err(|error| error.inside("height_range"))?;
        }
        if let Some(size) = self.size.map(|size| size.as_u64vec2()) {
            check_range("size.x", size.x, 1..=SampleWindow::MAX_SAMPLES)?;
            check_range("size.y", size.y, 1..=SampleWindow::MAX_SAMPLES / size.x)?;
        }
        if let Some(spacing) = self.spacing {
            // From a micrometre to a quarter of the way round the Earth.
            check_range("spacing.x", spacing.x, 1e-6..=1e7)?;
            check_range("spacing.y", spacing.y, 1e-6..=1e7)?;
        }
        Ok(())
    }
}

/// Refuses a range that is empty, inside out, or so wide that scaling to it could overflow.
pub(super) fn check_height_range(range: HeightRange) -> Result<(), SettingsError> {
    const REACH: f32 = 1e9;
    check_range("min", range.min, -REACH..=REACH)?;
    check_range("max", range.max, -REACH..=REACH)?;
    if range.max <= range.min {
        let expected = format!("above the minimum of {}", range.min);
        return Err(SettingsError::new("max", range.max, expected, range.min.next_up()));
    }
    Ok(())
}
