//! The command-line flags for importing a heightmap file.

use std::{
    fmt::{Debug, Display},
    path::PathBuf,
};

use bevy::math::{UVec2, Vec2};
use bevy_diamond_square::{
    HeightRange,
    formats::{self, ByteOrder, Encoding, HeightUnit, ImportOptions, Imported, SampleType},
};

use super::cli::{one_of, pair, replace_quoted_names};

#[derive(clap::Args)]
pub struct InputArgs {
    /// Build on a heightmap: an image, GeoTIFF, EXR, RAW, .hgt or .asc, zipped or not, or a folder
    /// or a list of adjacent tiles
    #[arg(long, value_name = "FILE", num_args = 1..)]
    pub input: Vec<PathBuf>,
    /// The metres that the heightmap's lowest and highest values stand for
    #[arg(long, value_name = "LOW,HIGH", value_parser = pair::<f32>, allow_hyphen_values = true)]
    pub height_range: Option<[f32; 2]>,
    /// The unit of the input's values
    #[arg(long, requires = "input", value_parser = one_of(UNITS))]
    height_unit: Option<HeightUnit>,
    /// Metres between the input's samples
    #[arg(long, value_name = "METRES", requires = "input")]
    spacing: Option<f32>,
    /// The input's nodata value, which marks missing samples, or NaN to guess none
    #[arg(long, value_name = "VALUE", requires = "input", allow_hyphen_values = true)]
    no_data: Option<f32>,
    /// The size of a RAW input that is not square
    #[arg(long, value_name = "WIDTH,DEPTH", value_parser = pair::<u32>, requires = "input")]
    input_size: Option<[u32; 2]>,
    /// The type of the samples of a RAW input
    #[arg(long, requires = "input", value_parser = one_of(SAMPLE_TYPES))]
    sample_type: Option<SampleType>,
    /// The byte order of a RAW input
    #[arg(long, requires = "input", value_parser = one_of(BYTE_ORDERS))]
    byte_order: Option<ByteOrder>,
    /// What the colours of an input image mean
    #[arg(long, requires = "input", value_parser = one_of(ENCODINGS))]
    encoding: Option<Encoding>,
    /// The input's channel with the heights: red, green, blue, alpha, a TIFF's band from 1 to 4, or a name in an EXR
    #[arg(long, value_name = "NAME", requires = "input")]
    channel: Option<String>,
    /// Reverse each row of the input
    #[arg(long, requires = "input")]
    flip_x: bool,
    /// Reverse the order of the input's rows
    #[arg(long, requires = "input")]
    flip_z: bool,
}

const UNITS: &[(&str, HeightUnit)] = &[
    ("metres", HeightUnit::Metres),
    ("decimetres", HeightUnit::Decimetres),
    ("centimetres", HeightUnit::Centimetres),
    ("feet", HeightUnit::Feet),
];
const SAMPLE_TYPES: &[(&str, SampleType)] = &[
    ("u8", SampleType::U8),
    ("u16", SampleType::U16),
    ("i16", SampleType::I16),
    ("f16", SampleType::F16),
    ("f32", SampleType::F32),
];
const BYTE_ORDERS: &[(&str, ByteOrder)] = &[("little", ByteOrder::Little), ("big", ByteOrder::Big)];
const ENCODINGS: &[(&str, Encoding)] = &[
    ("grey", Encoding::Gray),
    ("terrarium", Encoding::Terrarium),
    ("terrain-rgb", Encoding::TerrainRgb),
    ("gsi", Encoding::Gsi),
];
/// The fields of `ImportOptions` that have a command-line flag of the same name.
const OPTIONS: [&str; 9] = [
    "height_range",
    "height_unit",
    "spacing",
    "no_data",
    "sample_type",
    "byte_order",
    "encoding",
    "channel",
    "flip_z",
];

impl InputArgs {
    /// Imports the `--input` heightmap, if one was given. Anything that the importer had to assume
    /// is printed to standard error as a warning.
    pub fn import(&self, deterrace: bool) -> Result<Option<Imported>, String> {
        if self.input.is_empty() {
            return Ok(None);
        }
        let mut options = ImportOptions::default().with_deterrace(deterrace);
        options.height_range = self.height_range.map(|[low, high]| HeightRange::new(low, high));
        (options.spacing, options.size) =
            (self.spacing.map(Vec2::splat), self.input_size.map(UVec2::from));
        (options.height_unit, options.no_data) = (self.height_unit, self.no_data);
        (options.sample_type, options.byte_order) = (self.sample_type, self.byte_order);
        (options.encoding, options.channel) = (self.encoding, self.channel.clone());
        (options.flip_x, options.flip_z) = (self.flip_x, self.flip_z);
        let mut imported = formats::import_tiles(&self.input, &options).map_err(with_flag_names)?;
        for assumption in &mut imported.assumptions {
            *assumption = with_flag_names(&assumption);
            eprintln!("warning: {assumption}");
        }
        Ok(Some(imported))
    }
}

/// Rewrites a library message to name command-line flags and values instead of Rust fields and enum
/// variants.
fn with_flag_names(message: impl Display) -> String {
    fn value(values: &[(&str, impl Debug)], name: &str) -> Option<String> {
        values
            .iter()
            .find(|(_, value)| format!("{value:?}") == name)
            .map(|(typed, _)| typed.to_string())
    }
    replace_quoted_names(message, |name| match name.split('.').next()? {
        "size" => Some("--input-size".into()),
        option if OPTIONS.contains(&option) => Some(format!("--{}", option.replace('_', "-"))),
        _ => value(UNITS, name).or(value(SAMPLE_TYPES, name)).or(value(ENCODINGS, name)),
    })
}
