//! What a caller can say about a file that the file does not say itself.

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
    /// Least significant first, which Unity calls "Windows".
    Little,
    /// Most significant first, which Unity calls "Mac".
    Big,
}

/// How the colours of a picture stand for heights.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Encoding {
    /// Brighter is higher. A colour counts as the mean of its channels, with no gamma.
    Gray,
    /// Mapzen's tiles: `256 R + G + B / 256 − 32768` metres.
    Terrarium,
    /// Mapbox's tiles: `(65536 R + 256 G + B) / 10 − 10000` metres.
    TerrainRgb,
    /// The tiles of Japan's Geospatial Information Authority: `65536 R + 256 G + B` as signed centimetres.
    Gsi,
}

/// The type of the samples of a RAW file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[non_exhaustive]
pub enum SampleType {
    /// Grey levels up to 255.
    U8,
    /// Grey levels up to 65,535.
    U16,
    /// Signed whole metres.
    I16,
    /// Half-floats.
    F16,
    /// Floats.
    F32,
}

/// The unit of the heights in a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[non_exhaustive]
pub enum HeightUnit {
    /// Metres.
    Metres,
    /// Tenths of a metre.
    Decimetres,
    /// Hundredths of a metre.
    Centimetres,
    /// International feet. The American survey foot is longer by 2 parts in a million.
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

/// How to read a heightmap file. Formats ignore the options that do not concern them.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct ImportOptions {
    /// The heights in metres that the file spans. By default, whatever the file says.
    ///
    /// Its ends stand for:
    ///
    /// - 0 and the top of the type (255, 65535), in grey pictures and unsigned RAW files;
    /// - 0.0 and 1.0, in files of floats that have no unit and lie between −0.25 and 1.25;
    /// - the lowest and the highest sample, in any other file.
    pub height_range: Option<HeightRange>,
    /// The width and depth of a RAW or `.hgt` file. By default it must be square.
    #[serde(with = "pair")]
    pub size: Option<UVec2>,
    /// Metres between samples along X and along Z. By default, whatever the file says.
    #[serde(with = "pair")]
    pub spacing: Option<Vec2>,
    /// The byte order of a RAW or `.hgt` file. By default, the one that gives smoother land for
    /// RAW, and big-endian for `.hgt`.
    pub byte_order: Option<ByteOrder>,
    /// What the colours of a picture mean. By default it is detected.
    pub encoding: Option<Encoding>,
    /// Reverses each row. Off by default.
    pub flip_x: bool,
    /// Reverses the order of the rows. Like `flip_x`, it comes after any turn that the file asks for. Off by default.
    pub flip_z: bool,
    /// Turns the terraces of input with 8 bits or fewer into slopes, moving no sample by more
    /// than half a grey level. On by default.
    pub deterrace: bool,
    /// The type of the samples, which makes a file of any name RAW. By default, the one that its extension or
    /// its contents suggest.
    pub sample_type: Option<SampleType>,
    /// The channel that holds the heights: `red`, `green`, `blue` or `alpha`, the number of one of a TIFF file's
    /// first four bands, or any name in an EXR file. By default, the colour or the first band.
    pub channel: Option<String>,
    /// The unit of the stored values, also of grey levels. By default, whatever the file says.
    pub height_unit: Option<HeightUnit>,
    /// A stored value that marks missing data, besides any that the file declares. By default, −9999 and the like
    /// do if they lie far from all other samples. NaN turns that off.
    pub no_data: Option<f32>,
    /// The most pixels on a side, if the file is read as a mask and not as heights.
    #[serde(skip)]
    pub(super) mask_side: Option<u32>,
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
            mask_side: None,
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

    builders! {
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

    /// The place of `channel` among red, green, blue and alpha.
    #[cfg(any(feature = "png", feature = "tiff", feature = "exr", feature = "pictures"))]
    pub(super) fn band(&self) -> Result<Option<usize>, SettingsError> {
        let names =
            [["red", "r", "1"], ["green", "g", "2"], ["blue", "b", "3"], ["alpha", "a", "4"]];
        let place = |name: &String| {
            let place = names.iter().position(|names| names.contains(&&*name.to_lowercase()));
            place.ok_or_else(|| {
                SettingsError::new(
                    "channel",
                    name,
                    "red, green, blue, alpha or a band from 1 to 4",
                    "red",
                )
            })
        };
        self.channel.as_ref().map(place).transpose()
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

/// Stores a vector as two numbers, so that users need not turn on Bevy's `serialize` feature.
mod pair {
    use std::ops::Index;

    use serde::{Deserialize, Deserializer, Serialize, Serializer};

    pub(super) fn serialize<V: Index<usize, Output: Serialize>, S: Serializer>(
        vector: &Option<V>,
        serializer: S,
    ) -> Result<S::Ok, S::Error> {
        vector.as_ref().map(|vector| (&vector[0], &vector[1])).serialize(serializer)
    }

    pub(super) fn deserialize<'de, V, T, D>(deserializer: D) -> Result<Option<V>, D::Error>
    where
        V: Index<usize, Output = T> + From<[T; 2]>,
        T: Deserialize<'de>,
        D: Deserializer<'de>,
    {
        Ok(Option::<[T; 2]>::deserialize(deserializer)?.map(V::from))
    }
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
