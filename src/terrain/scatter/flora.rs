//! Chooses the built-in vegetation that suits a world's palette, and lists the world's scatter
//! layers.

use crate::{
    generator::TerrainGenerator,
    land::{
        biome::{Biome, Factor, TerrainType},
        scatter::{Flora, ScatterLayer},
    },
    terrain::Terrain,
};

impl TerrainGenerator {
    /// The built-in vegetation of these settings. [`Terrain::flora`] documents the choice.
    pub(crate) fn chosen_flora(&self) -> Flora {
        let biomes = &self.palette.biomes;
        let goes_by_temperature = |biome: &Biome| {
            biome.kind == TerrainType::Forest
                && biome.rules.iter().any(|rule| rule.factor == Factor::Temperature)
        };
        if let Some(flora) = self.flora {
            flora
        } else if self.palette.mottling == 0.0 {
            Flora::Bare
        } else if biomes.iter().any(goes_by_temperature) {
            Flora::Continental
        } else if biomes.first().is_some_and(|biome| biome.kind == TerrainType::Sand) {
            Flora::Arid
        } else if biomes.iter().any(|biome| biome.kind == TerrainType::Snow) {
            Flora::Conifer
        } else if biomes.iter().any(|biome| biome.name == "jungle") {
            Flora::Tropical
        } else {
            Flora::Broadleaf
        }
    }
}

impl Terrain {
    /// The world's built-in vegetation. Unless the generator [names
    /// one](crate::TerrainGenerator::flora), it follows from the palette: bare without `mottling`,
    /// continental if forests depend on temperature, arid if the first biome is sand, conifer if
    /// there is snow, tropical if a biome is called "jungle", and otherwise broadleaf.
    pub fn flora(&self) -> Flora {
        self.generator.chosen_flora()
    }

    /// The scatter layers of a kind of built-in vegetation, apart from grass and flowers. A layer
    /// of the generator replaces the built-in layer of the same name.
    ///
    /// Pass a layer to [`scatter`](Self::scatter) to find its instances, or add it to the generator
    /// to change it or to give it entities.
    ///
    /// ```
    /// # use bevy_diamond_square::prelude::*;
    /// let terrain = TerrainGenerator::default().build()?;
    /// let layers = terrain.plant_layers(terrain.flora());
    /// assert!(layers.iter().any(|layer| layer.name == "dead wood"));
    /// # Ok::<(), bevy_diamond_square::TerrainError>(())
    /// ```
    pub fn plant_layers(&self, flora: Flora) -> Vec<ScatterLayer> {
        let own = |name: &str| self.generator.scatter.iter().find(|layer| layer.name == name);
        let layers = flora.layers(self.sea_level(), self.tree_line()).into_iter();
        let layers = layers.filter_map(|layer| {
            if flora == Flora::Continental {
                self.restricted_to_climate(layer)
            } else {
                Some(layer)
            }
        });
        layers.map(|layer| own(&layer.name).cloned().unwrap_or(layer)).collect()
    }

    /// Every scatter layer of the world: the generator's, followed by the [built-in
    /// layers](Self::plant_layers) of its [`flora`](Self::flora). Queries, colliders, edits and the
    /// fingerprint cover all of them, whether or not they are drawn.
    pub fn layers(&self) -> &[ScatterLayer] {
        self.palette.layers.get_or_init(|| {
            let (own, built_in) = (&self.generator.scatter, self.plant_layers(self.flora()));
            let others = built_in.into_iter().filter(|layer| !own.contains(layer));
            own.iter().cloned().chain(others).collect()
        })
    }

    /// The names of all [`layers`](Self::layers), and of the built-in grass and flower layers.
    pub(crate) fn layer_names(&self) -> impl Iterator<Item = &str> {
        self.layers()
            .iter()
            .map(|layer| &*layer.name)
            .chain(self.flora().ground_cover_layers().iter().copied())
    }

    /// Restricts the "groves" layer to biomes that are not cold, and "scrub" to dry biomes. Gives
    /// `None` if no biome suits the layer. Other layers are returned unchanged.
    fn restricted_to_climate(&self, layer: ScatterLayer) -> Option<ScatterLayer> {
        /// A biome counts as dry if it appears only below this moisture.
        const DRY: f32 = 0.4;
        let starts_under = |biome: &Biome, factor: Factor, value: f32| {
            let mut falling = biome.rules.iter().filter(|rule| rule.to < rule.from);
            falling.any(|rule| rule.factor == factor && rule.from < value)
        };
        let suits: &dyn Fn(&&Biome) -> bool = match &*layer.name {
            "groves" => &|biome| !starts_under(biome, Factor::Temperature, f32::INFINITY),
            "scrub" => &|biome| starts_under(biome, Factor::Moisture, DRY),
            _ => return Some(layer),
        };
        let layer = layer.with_biomes(self.biomes().filter(suits).map(|biome| &biome.name));
        (!layer.biomes.is_empty()).then_some(layer)
    }

    /// The height in metres above which the palette has no forest, or infinity if there is no such
    /// height.
    pub(crate) fn tree_line(&self) -> f32 {
        let end = |biome: &Biome| {
            let falling = biome.rules.iter().filter(|rule| rule.to < rule.from);
            let heights = falling.filter_map(|rule| match rule.factor {
                Factor::Altitude => Some(self.palette.painter.height_of(rule.from)),
                Factor::Elevation => Some(self.sea_level() + rule.from),
                _ => None,
            });
            heights.fold(f32::INFINITY, f32::min)
        };
        let forests = self.biomes().filter(|biome| biome.kind == TerrainType::Forest);
        forests.map(end).reduce(f32::max).unwrap_or(f32::INFINITY)
    }
}
