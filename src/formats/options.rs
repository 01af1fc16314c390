//! Import options: what a caller can state about a heightmap file that the file itself does not.

use bevy::math::{UVec2, Vec2};
use serde::{Deserialize, Serialize};

use super::georeference::units::FOOT;
use crate::{
    builders::builders,
    error::{SettingsError, check_range},
    lattice::{HeightRange, SampleWindow},
};

/// The order of the bytes of a RAW sample.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum ByteOrder {
    /// Little-endian: the least significant byte comes first. Unity calls this "Windows".
    Little,
    /// Big-endian: the most significant byte comes first. Unity calls this "Mac".
    Big,
}

/// How the colours of an image encode heights.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Encoding {
    /// Brighter is higher. A colour counts as the mean of its channels, with no gamma correction.
    Gray,
    /// Mapzen's Terrarium elevation tiles: `256 R + G + B / 256 − 32768` metres.
    Terrarium,
    /// Mapbox's Terrain-RGB elevation tiles: `(65536 R + 256 G + B) / 10 − 10000` metres.
    TerrainRgb,
    /// The elevation tiles of Japan's Geospatial Information Authority: `65536 R + 256 G + B` as
    /// signed centimetres.
    Gsi,
}

/// The type of the samples of a RAW file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[non_exhaustive]
pub enum SampleType {
    /// Unsigned 8-bit grey levels, from 0 to 255.
    U8,
    /// Unsigned 16-bit grey levels, from 0 to 65,535.
    U16,
    /// Signed 16-bit heights, in whole metres.
    I16,
    /// 16-bit (half-precision) floats.
    F16,
    /// 32-bit floats.
    F32,
}

/// The unit of the heights in a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[non_exhaustive]
pub enum HeightUnit {
    /// Heights are stored in metres.
    Metres,
    /// Heights are stored in tenths of a metre.
    Decimetres,
    /// Heights are stored in hundredths of a metre.
    Centimetres,
    /// Heights are stored in international feet. The US survey foot is longer by only 2 parts in a
    /// million.
    Feet,
}

impl HeightUnit {
    pub(super) fn metres(self) -> f64 {
        match self {
            Self::Metres => 1.0,
            Self::Decimetres => 0.1,
            Self::Centimetres => 0.01,
            Self::Feet => FOOT,
        }
    }
}

/// Options for importing a heightmap file. Each format ignores the options that do not apply to it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct ImportOptions {
    /// The range in metres to which the file's samples are scaled. By default, whatever the file
    /// says.
    ///
    /// The ends of the range correspond to:
    ///
    /// - 0 and the largest value of the type (255, 65535), in grey images and unsigned RAW files;
    /// - 0.0 and 1.0, in files of floats that have no unit and lie between −0.25 and 1.25;
    /// - the lowest and the highest sample, in any other file.
    pub height_range: Option<HeightRange>,
    /// The width and depth, in samples, of a RAW or `.hgt` file. By default the file must be
    /// square.
    pub size: Option<UVec2>,
    /// Metres between samples along X and along Z. By default, whatever the file says.
    pub spacing: Option<Vec2>,
    /// The byte order of a RAW or `.hgt` file. By default, RAW is read in the order that gives
    /// smoother land, and `.hgt` as big-endian.
    pub byte_order: Option<ByteOrder>,
    /// How the colours of an image encode heights. By default the encoding is detected.
    pub encoding: Option<Encoding>,
    /// Mirrors the map along X, by reversing each row. Off by default.
    pub flip_x: bool,
    /// Mirrors the map along Z, by reversing the order of the rows. Both flips apply after any
    /// rotation that the file's metadata asks for. Off by default.
    pub flip_z: bool,
    /// Smooths the visible steps (terraces) of input with 8 bits or fewer into slopes. No sample
    /// moves by more than half a grey level. On by default.
    pub deterrace: bool,
    /// The type of the samples. Setting this makes a file of any name be read as RAW. By default,
    /// the type that the file's extension or contents suggest.
    pub sample_type: Option<SampleType>,
    /// The channel that holds the heights: `red`, `green`, `blue` or `alpha`, a TIFF band number
    /// from `1` to `4`, or any channel name in an EXR file. By default, the image's colour or the
    /// first band.
    pub channel: Option<String>,
    /// The unit of the stored values. Setting this makes grey levels count as heights too. By
    /// default, whatever the file says.
    pub height_unit: Option<HeightUnit>,
    /// A stored value that marks missing data, besides any that the file declares. By default,
    /// common nodata values such as −9999 count as missing if they lie far from all other samples.
    /// Setting this to NaN turns that guess off.
    pub no_data: Option<f32>,
    /// Set if the file is read as a mask instead of a heightmap, to the longest allowed side in
    /// pixels.
    #[serde(skip)]
    pub(super) max_mask_side: Option<u32>,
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
            sample_type: None,
            channel: None,
            height_unit: None,
            no_data: None,
            max_mask_side: None,
        }
    }
}

impl ImportOptions {
    builders! {
        with_height_range(height_range: HeightRange);
        with_size(size: UVec2);
        with_spacing(spacing: Vec2);
        with_byte_order(byte_order: ByteOrder);
        with_encoding(encoding: Encoding);
        with_flip_x(flip_x: bool);
        with_flip_z(flip_z: bool);
        with_deterrace(deterrace: bool);
        with_sample_type(sample_type: SampleType);
        with_height_unit(height_unit: HeightUnit);
        with_no_data(no_data: f32);
    }

    /// Sets [`channel`](Self::channel).
    #[must_use]
    pub fn with_channel(mut self, channel: impl Into<String>) -> Self {
        self.channel = Some(channel.into());
        self
    }

    /// Parses `channel` as an index from 0 to 3: red, green, blue or alpha. `None` if no channel is
    /// set.
    #[cfg(any(feature = "png", feature = "tiff", feature = "exr", feature = "pictures"))]
    pub(super) fn band(&self) -> Result<Option<usize>, SettingsError> {
        let names =
            [["red", "r", "1"], ["green", "g", "2"], ["blue", "b", "3"], ["alpha", "a", "4"]];
        let Some(name) = &self.channel else { return Ok(None) };
        let index = names.iter().position(|names| names.contains(&&*name.to_lowercase()));
        let expected = "red, green, blue, alpha or a band from 1 to 4";
        index.map(Some).ok_or_else(|| SettingsError::new("channel", name, expected, "red"))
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
            // Allow from a micrometre to a quarter of the Earth's circumference.
            check_range("spacing.x", spacing.x, 1e-6..=1e7)?;
            check_range("spacing.y", spacing.y, 1e-6..=1e7)?;
        }
        Ok(())
    }
}

/// Rejects a height range that is empty, reversed, or so wide that scaling to it could overflow.
pub(super) fn check_height_range(range: HeightRange) -> Result<(), SettingsError> {
    const MAX_HEIGHT: f32 = 1e9;
    check_range("min", range.min, -MAX_HEIGHT..=MAX_HEIGHT)?;
    check_range("max", range.max, -MAX_HEIGHT..=MAX_HEIGHT)?;
    if range.max <= range.min {
        let expected = format!("above the minimum of {}", range.min);
        return Err(SettingsError::new("max", range.max, expected, range.min.next_up()));
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn stored_options_reload_and_may_leave_fields_out() {
        let options = ImportOptions::default().with_size(UVec2::new(3, 2));
        assert_eq!(ron::from_str("(size: Some((3, 2)))"), Ok(options.clone()));
        let options = options.with_spacing(Vec2::new(0.5, 2.0)).with_encoding(Encoding::Gray);
        assert_eq!(ron::from_str(&ron::to_string(&options).unwrap()), Ok(options));
        assert!(ron::from_str::<ImportOptions>("(flipx: true)").is_err());
    }

    #[test]
    fn an_invalid_option_names_itself() {
        let options = ImportOptions::default;
        for (options, field) in [
            (options().with_height_range(HeightRange::new(5.0, 5.0)), "height_range.max"),
            (options().with_height_range(HeightRange::new(f32::NAN, 5.0)), "height_range.min"),
            (options().with_size(UVec2::new(0, 4)), "size.x"),
            (options().with_size(UVec2::splat(20_000)), "size.y"),
            (options().with_spacing(Vec2::new(1.0, -1.0)), "spacing.y"),
        ] {
            assert_eq!(options.validate().unwrap_err().field, field);
        }
    }
}
