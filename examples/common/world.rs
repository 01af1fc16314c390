//! The command-line flags that choose a world's settings.

use std::{error::Error, fmt::Display, path::PathBuf};

use bevy_diamond_square::{
    BiomeMask,
    formats::{Channel, Imported},
    prelude::*,
};

use super::{cli::replace_quoted_names, input::InputArgs};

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
    #[command(flatten)]
    pub input: InputArgs,
    /// Place a biome by a PNG mask that is stretched over the world. For a splat map, name a biome
    /// for each of red, green, blue and alpha
    #[arg(long, value_name = "BIOME[,BIOME…]=FILE")]
    mask: Vec<String>,
}

impl WorldArgs {
    /// Builds the world settings from the flags and the `imported` heightmap. Without `--preset` or
    /// `--config`, the settings start from `on_map` if there is a heightmap, and else from
    /// `default`.
    pub fn generator(
        &self,
        imported: Option<Imported>,
        default: TerrainGenerator,
        on_map: fn(Imported) -> TerrainGenerator,
    ) -> Result<TerrainGenerator, Box<dyn Error>> {
        let named = match (self.preset, &self.config) {
            (Some(preset), _) => Some(TerrainGenerator::from_preset(preset)),
            (_, path) => path.as_ref().map(TerrainGenerator::read).transpose()?,
        };
        let mut generator = match (named, imported) {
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

    /// Rewrites a message about settings to name command-line flags instead of fields. `own` adds
    /// `(field, flag)` pairs for the example's own flags that the user gave.
    pub fn with_flag_names(&self, message: impl Display, own: &[(&str, &str)]) -> String {
        let mut flags = own.to_vec();
        flags.extend(self.lakes.map(|_| ("erosion.lakes", "--lakes")));
        flags.extend(self.input.input.first().map(|_| ("base_map.spacing", "--spacing")));
        replace_quoted_names(message, |name| {
            flags
                .iter()
                .find(|(field, _)| name.starts_with(field))
                .map(|(_, flag)| flag.to_string())
        })
    }
}
