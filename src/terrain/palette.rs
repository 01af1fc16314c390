//! The biome palette, resolved against one world's height range, size and climate.

use std::sync::{Arc, OnceLock};

use super::{Terrain, pipeline::GeneratedLand, scatter::InstanceLookups};
use crate::{
    generator::TerrainGenerator,
    land::{
        biome::{Biome, BiomeId, ClimateSampler, CompiledPalette},
        diamond_square::{self, BaseLattice, DiamondSquare, Stencil},
        scatter::ScatterLayer,
        water::freeboard,
    },
    lattice::{Extent, RngStream},
};

/// What is needed to assign biomes and colours in one world: the palette's rules fitted to the
/// world's heights, its climate, and the noise that breaks up biome edges.
pub(super) struct BiomeAndColorRules {
    pub painter: CompiledPalette,
    /// The diamond-square noise that mottles colours and roughens the edges of biomes.
    pub patches: DiamondSquare,
    pub climate: ClimateSampler,
    /// The lazily computed result of [`Terrain::layers`].
    pub layers: OnceLock<Vec<ScatterLayer>>,
    /// The same layers, for query results that must not borrow the terrain.
    pub shared_layers: OnceLock<Vec<Arc<ScatterLayer>>>,
    pub lookups: InstanceLookups,
    /// The biomes that can be painted, followed by river gravel and rough ground, which cannot.
    pub biomes: Vec<Biome>,
    /// The ids of the biomes that can be painted, in the order of `biomes`.
    ids: Vec<BiomeId>,
}

impl BiomeAndColorRules {
    /// The approximate size of the largest blotches of the mottling noise, in metres.
    const PATCH_SIZE: f64 = 512.0;
    /// The roughness of the mottling noise. It is high, so that the edges of forests and snowfields
    /// are ragged at every scale.
    const PATCH_ROUGHNESS: f32 = 0.68;

    pub fn new(generator: &TerrainGenerator, land: &GeneratedLand) -> Self {
        let relief = land.nominal_range();
        // A world with little relief gets smaller blotches, in proportion.
        let size = Self::PATCH_SIZE.min(2.0 * f64::from(relief.span())) / land.cell_size().x;
        let period = land.extent().period();
        let size = (size as i64).clamp(1, period.map_or(1 << 16, |period| period.min_element()));
        let levels = size.ilog2().min(16);
        let (palette, sea_level) = (&generator.palette, generator.sea_level);
        let mut biomes = palette.paintable_biomes();
        let ids: Vec<_> = biomes.iter().map(Biome::id).collect();
        if let Some(lattice) = land.eroded_lattice() {
            biomes.extend(
                palette.gravel(freeboard(lattice)).into_iter().chain(palette.rough_ground()),
            );
        }
        let (seed, extent, stencil) = (generator.seed, land.extent(), Stencil::Classic);
        let climate =
            ClimateSampler::new(generator.climate.as_ref(), seed, extent, land.cell_size());
        let painter = CompiledPalette::new(
            palette,
            (&biomes, ids.len()),
            sea_level,
            relief,
            climate.lapse_rate(),
        );
        let patches = DiamondSquare {
            key: RngStream::Patches.key(seed),
            extent: if period.is_some() { extent } else { Extent::Endless },
            stencil,
            base: BaseLattice::Seeded { amplitude: 0.6, corners: None },
            amplitudes: diamond_square::amplitudes(stencil, levels, 0.6, Self::PATCH_ROUGHNESS),
            damping: None,
        };
        let (layers, shared_layers, lookups) = Default::default();
        Self { painter, patches, climate, layers, shared_layers, lookups, biomes, ids }
    }
}

impl Terrain {
    /// The biomes that can be painted: those of the palette, followed by [`BiomeId::ROAD`] and
    /// [`BiomeId::PLOT`] if the palette lacks them.
    pub fn biomes(&self) -> impl Iterator<Item = &Biome> {
        self.palette.biomes[..self.palette.ids.len()].iter()
    }

    /// Every biome that is drawn: the paintable [`biomes`](Self::biomes), followed by river gravel
    /// and rough ground.
    #[cfg(feature = "mesh")]
    pub(crate) fn rendered_biomes(&self) -> &[Biome] {
        &self.palette.biomes
    }

    #[cfg(feature = "weather")]
    pub(crate) fn climate(&self) -> &ClimateSampler {
        &self.palette.climate
    }

    /// The index of a paintable biome, in the order of [`biomes`](Self::biomes).
    pub(super) fn biome_index(&self, biome: BiomeId) -> Option<usize> {
        self.palette.ids.iter().position(|&id| id == biome)
    }
}
