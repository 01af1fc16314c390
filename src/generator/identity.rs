//! Which settings describe one world, and so share its edits.

use bevy::math::{UVec2, Vec2};

use super::{BaseMap, Preset, TerrainGenerator};
use crate::lattice::Heightmap;

/// Points along a side at which two base maps are compared.
const PROBES: u32 = 64;
/// The correlation from which two base maps show the same land.
const LIKENESS: f64 = 0.98;

impl TerrainGenerator {
    /// Whether two settings describe one world, however it has been tuned. Edits belong to a world: the plugin keeps them
    /// in place through any change of settings for which this holds, and otherwise puts them aside until their world is back.
    ///
    /// It holds if both have the same [`seed`](Self::seed) and [`name`](Self::name), and both or neither have a base map. Base
    /// maps must show the same land, which may have been retouched, rescaled or resampled. Names that are empty or a preset's
    /// also match if both landforms are nearest to the same preset, since files before version 3 get their names that way.
    ///
    /// ```
    /// # use bevy_diamond_square::prelude::*;
    /// let hills = TerrainGenerator::from_preset(Preset::Hills);
    /// assert!(hills.is_same_world(&hills.clone().with_cell_size(0.5)));
    /// assert!(!hills.is_same_world(&hills.clone().with_seed(1)));
    /// assert!(!hills.is_same_world(&TerrainGenerator::from_preset(Preset::Alpine)));
    /// ```
    pub fn is_same_world(&self, other: &Self) -> bool {
        let is_default_name =
            |name: &str| name.is_empty() || Preset::ALL.iter().any(|preset| preset.name() == name);
        let are_alike = || {
            [self, other].iter().all(|settings| is_default_name(&settings.name))
                && self.likeliest_preset() == other.likeliest_preset()
        };
        self.has_seed_and_map_of(other) && (self.name == other.name || are_alike())
    }

    /// Whether two settings describe one world, and by the very same name.
    pub(crate) fn is_namesake(&self, other: &Self) -> bool {
        self.name == other.name && self.has_seed_and_map_of(other)
    }

    fn has_seed_and_map_of(&self, other: &Self) -> bool {
        self.seed == other.seed
            && match (&self.base_map, &other.base_map) {
                (Some(own), Some(other)) => own.resembles(other),
                (own, other) => own.is_none() && other.is_none(),
            }
    }

    /// The preset that settings began as, for files from before they had a name: the one whose landform they differ from
    /// in the fewest lines of text. It is none if they are as near to the defaults.
    pub(crate) fn likeliest_preset(&self) -> Option<Preset> {
        let lines = |settings: &Self| {
            let landform = Self { base_map: None, guides: Vec::new(), ..settings.heights_only() };
            format!("{landform:#?}").lines().map(String::from).collect::<Vec<_>>()
        };
        let own = lines(self);
        let distance = |preset: &Option<Preset>| {
            let other = lines(&preset.map_or_else(Self::default, Preset::landform));
            let missing = |from: &[String], to: &[String]| {
                from.iter().filter(|line| !to.contains(line)).count()
            };
            missing(&own, &other) + missing(&other, &own)
        };
        [None].into_iter().chain(Preset::ALL.iter().copied().map(Some)).min_by_key(distance)?
    }

    /// Keeps the things of each layer where they stand in `earlier`, unless these settings name a grid of their own. A file
    /// that gives only a density would move them all whenever that is tuned.
    #[cfg(feature = "assets")]
    pub(crate) fn keep_grids_of(&mut self, earlier: &Self) {
        let mut kept = self.clone();
        for layer in kept.scatter.iter_mut().filter(|layer| layer.crowding() == 1.0) {
            let was = earlier.scatter.iter().find(|was| was.name == layer.name);
            layer.pitch = was.map(|was| was.grid_pitch()).or(layer.pitch);
        }
        // A finer grid has lower limits on distances.
        if kept.validate().is_ok() {
            *self = kept;
        }
    }
}

impl BaseMap {
    /// Whether the heights of two maps rise and fall together, by Pearson's correlation. Two flat maps do.
    fn resembles(&self, other: &Self) -> bool {
        let [own, other] = [self, other].map(|map| deviations(&map.heights));
        let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
        own == other
            || dot(&own, &other) > LIKENESS * (dot(&own, &own) * dot(&other, &other)).sqrt()
    }
}

/// The heights at evenly spread points of a map, less their mean.
fn deviations(map: &Heightmap) -> Vec<f64> {
    let step = (map.size() - 1).as_vec2() / PROBES as f32;
    let place = |index: u32| {
        (UVec2::new(index % PROBES, index / PROBES).as_vec2() + Vec2::splat(0.5)) * step
    };
    let heights =
        (0..PROBES * PROBES).map(|index| f64::from(map.sample(place(index)).unwrap_or_default()));
    let heights: Vec<f64> = heights.collect();
    let mean = heights.iter().sum::<f64>() / heights.len() as f64;
    heights.into_iter().map(|height| height - mean).collect()
}
