//! The biome palette, resolved against one world's height range, size and climate.

use std::sync::OnceLock;

use super::{Terrain, pipeline::Land};
use crate::{
    generator::TerrainGenerator,
    land::{
        biome::{Biome, BiomeId, Painter, Weather},
        diamond_square::{self, Base, Kernel, Stencil},
        scatter::ScatterLayer,
        water::freeboard,
    },
    lattice::{Extent, Stream},
};

/// What is needed to assign biomes and colours in one world: the palette's rules fitted to the
/// world's heights, its climate, and the noise that breaks up biome edges.
pub(super) struct Look {
    pub painter: Painter,
    /// The diamond-square noise that mottles colours and roughens the edges of biomes.
    pub patches: Kernel,
    pub weather: Weather,
    /// The lazily computed result of [`Terrain::layers`].
    pub layers: OnceLock<Vec<ScatterLayer>>,
    /// The biomes that can be painted, followed by river gravel, which cannot.
    biomes: Vec<Biome>,
    /// The ids of the biomes that can be painted, in the order of `biomes`.
    ids: Vec<BiomeId>,
}

impl Look {
    /// The approximate size of the largest blotches of the mottling noise, in metres.
    const PATCH_SIZE: f64 = 512.0;
    /// The roughness of the mottling noise. It is high, so that the edges of forests and snowfields
    /// are ragged at every scale.
    const PATCH_ROUGHNESS: f32 = 0.68;

    pub fn new(generator: &TerrainGenerator, land: &Land) -> Self {
        let relief = land.nominal_range();
        // A world with little relief gets smaller blotches, in proportion.
        let size = Self::PATCH_SIZE.min(2.0 * f64::from(relief.span())) / land.cell_size().x;
        let period = land.extent().period();
        let size = (size as i64).clamp(1, period.map_or(1 << 16, |period| period.min_element()));
        let levels = size.ilog2().min(16);
        let (palette, sea_level) = (&generator.palette, generator.sea_level);
        let mut biomes = palette.paintable_biomes();
        let ids: Vec<_> = biomes.iter().map(Biome::id).collect();
        biomes.extend(
            land.eroded_lattice()
                .into_iter()
                .flat_map(|lattice| palette.gravel(freeboard(lattice))),
        );
        let weather = Weather::new(
            generator.climate.as_ref(),
            generator.seed,
            land.extent(),
            land.cell_size(),
        );
        Self {
            painter: Painter::new(
                palette,
                (&biomes, ids.len()),
                sea_level,
                relief,
                weather.cooling(),
            ),
            weather,
            layers: OnceLock::new(),
            ids,
            biomes,
            patches: Kernel {
                key: Stream::Patches.key(generator.seed),
                extent: if period.is_some() { land.extent() } else { Extent::Endless },
                stencil: Stencil::Classic,
                base: Base::Seeded { amplitude: 0.6, corners: None },
                amplitudes: diamond_square::amplitudes(
                    Stencil::Classic,
                    levels,
                    0.6,
                    Self::PATCH_ROUGHNESS,
                ),
                relief: None,
            },
        }
    }
}

impl Terrain {
    /// The biomes that can be painted: those of the palette, followed by [`BiomeId::ROAD`] and
    /// [`BiomeId::PLOT`] if the palette lacks them.
    pub fn biomes(&self) -> impl Iterator<Item = &Biome> {
        self.look.biomes[..self.look.ids.len()].iter()
    }

    /// Every biome that is drawn: the paintable [`biomes`](Self::biomes), followed by river gravel.
    #[cfg(feature = "render")]
    pub(crate) fn shown_biomes(&self) -> &[Biome] {
        &self.look.biomes
    }

    pub(super) fn biome(&self, index: usize) -> &Biome {
        &self.look.biomes[index]
    }

    pub(super) fn index_of(&self, biome: BiomeId) -> Option<usize> {
        self.look.ids.iter().position(|&id| id == biome)
    }
}
