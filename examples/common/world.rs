//! The flags that choose a world.

use std::{error::Error, fmt::Display, path::PathBuf, str::FromStr};

use bevy::math::{UVec2, Vec2};
use bevy_diamond_square::{
    BiomeMask, HeightRange,
    formats::{self, ByteOrder, Channel, Encoding, ImportOptions, Imported},
    prelude::*,
};
use clap::builder::{PossibleValuesParser, TypedValueParser};

#[derive(clap::Args)]
pub struct WorldArgs {
    /// Start from a preset: highlands, continents, alpine, archipelago, hills, canyons, endless or classic
    #[arg(long, value_name = "NAME", conflicts_with = "config")]
    pub preset: Option<Preset>,
    /// Start from a .terrain.ron file
    #[arg(long, value_name = "FILE")]
    pub config: Option<PathBuf>,
    /// The seed
    #[arg(long, value_name = "N")]
    pub seed: Option<u64>,
    /// How many lakes an eroded world has, from 0 to 4
    #[arg(long, value_name = "AMOUNT")]
    lakes: Option<f32>,
    /// Build on a heightmap: PNG, TIFF, EXR, RAW, .hgt or .asc
    #[arg(long, value_name = "FILE")]
    pub input: Option<PathBuf>,
    /// The metres that the heightmap's lowest and highest values stand for
    #[arg(long, value_name = "LOW,HIGH", value_parser = pair::<f32>, allow_hyphen_values = true)]
    pub height_range: Option<[f32; 2]>,
    /// Metres between the input's samples
    #[arg(long, value_name = "METRES", requires = "input")]
    pub spacing: Option<f32>,
    /// The size of a RAW input that is not square
    #[arg(long, value_name = "WIDTH,DEPTH", value_parser = pair::<u32>, requires = "input")]
    input_size: Option<[u32; 2]>,
    /// The byte order of a RAW input
    #[arg(long, requires = "input", value_parser = one_of(&[("little", ByteOrder::Little), ("big", ByteOrder::Big)]))]
    byte_order: Option<ByteOrder>,
    /// What the colours of an input picture mean
    #[arg(long, requires = "input", value_parser = one_of(ENCODINGS))]
    encoding: Option<Encoding>,
    /// Reverse each row of the input
    #[arg(long, requires = "input")]
    flip_x: bool,
    /// Reverse the order of the input's rows
    #[arg(long, requires = "input")]
    flip_z: bool,
    /// Lay a biome by a PNG that is stretched over the world. Name several for its red, green, blue and alpha
    #[arg(long, value_name = "BIOME[,BIOME…]=FILE")]
    mask: Vec<String>,
}

const ENCODINGS: &[(&str, Encoding)] = &[
    ("grey", Encoding::Gray),
    ("terrarium", Encoding::Terrarium),
    ("terrain-rgb", Encoding::TerrainRgb),
];

impl WorldArgs {
    /// The settings that the flags give, starting from `default` or `on_map` if they name none.
    pub fn generator(
        &self,
        default: TerrainGenerator,
        on_map: fn(Imported) -> TerrainGenerator,
    ) -> Result<TerrainGenerator, Box<dyn Error>> {
        let named = match (self.preset, &self.config) {
            (Some(preset), _) => Some(TerrainGenerator::from_preset(preset)),
            (_, path) => path.as_ref().map(TerrainGenerator::read).transpose()?,
        };
        let mut generator = match (named, self.import(true)?) {
            (Some(named), Some(imported)) => named.with_base_map(imported.into()),
            (None, Some(imported)) => on_map(imported),
            (named, None) => named.unwrap_or(default),
        };
        for mask in &self.mask {
            let parts = mask.split_once('=').filter(|(biomes, _)| biomes.split(',').count() <= 4);
            let (biomes, path) =
                parts.ok_or("--mask takes up to four biomes, then = and a file")?;
            let channels = [Channel::Red, Channel::Green, Channel::Blue, Channel::Alpha];
            for (biome, channel) in
                biomes.split(',').zip(channels).filter(|(biome, _)| !biome.is_empty())
            {
                generator.masks.push(BiomeMask::read(biome, path, channel)?);
            }
        }
        if let Some(lakes) = self.lakes {
            generator.erosion.as_mut().ok_or("--lakes needs a world with erosion")?.lakes = lakes;
        }
        generator.seed = self.seed.unwrap_or(generator.seed);
        Ok(generator)
    }

    pub fn import(&self, deterrace: bool) -> Result<Option<Imported>, formats::FileError> {
        let mut options = ImportOptions::default().with_deterrace(deterrace);
        options.height_range = self.height_range.map(|[low, high]| HeightRange::new(low, high));
        options.spacing = self.spacing.map(Vec2::splat);
        options.size = self.input_size.map(UVec2::from);
        (options.byte_order, options.encoding) = (self.byte_order, self.encoding);
        (options.flip_x, options.flip_z) = (self.flip_x, self.flip_z);
        self.input.as_ref().map(|path| formats::import(path, &options)).transpose()
    }
}

/// Reads `A,B`.
pub fn pair<T: FromStr<Err: Display>>(text: &str) -> Result<[T; 2], String> {
    let (a, b) = text.split_once(',').ok_or("expected two numbers with a comma between them")?;
    let number = |part: &str| part.trim().parse().map_err(|error: T::Err| error.to_string());
    Ok([number(a)?, number(b)?])
}

/// Reads one of some names as its value.
pub fn one_of<T: Copy + Send + Sync + 'static>(
    options: &'static [(&str, T)],
) -> impl TypedValueParser<Value = T> {
    PossibleValuesParser::new(options.iter().map(|option| option.0)).map(|name| {
        options.iter().find(|option| option.0 == name).expect("it is a possible value").1
    })
}
