//! Decides whether two sets of settings describe the same world, and so share their edits.

use std::{iter::once, sync::LazyLock};

use bevy::math::Vec2;

use super::{BaseMap, Preset, TerrainGenerator};
use crate::lattice::{Heightmap, SampleWindow};

/// The number of points along each side at which two base maps are compared.
const PROBES: u32 = 64;
/// The Pearson correlation above which two base maps count as the same land.
const MIN_CORRELATION: f64 = 0.98;

impl TerrainGenerator {
    /// Whether two sets of settings describe the same world, however it has been tuned. Edits
    /// belong to a world: the plugin keeps the edits in place through any change of settings for
    /// which this is true, and otherwise puts them aside until their world is back.
    ///
    /// It is true if both have the same [`seed`](Self::seed) and [`name`](Self::name), and both or
    /// neither have a base map. Base maps must show the same land, which may have been retouched,
    /// rescaled or resampled. Two names that are each empty or a preset's also match if both
    /// landforms are nearest to the same preset, since files before version 3 get their names that
    /// way.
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

    /// A stricter [`is_same_world`](Self::is_same_world), for which the two names must be equal.
    pub(crate) fn is_same_named_world(&self, other: &Self) -> bool {
        self.name == other.name && self.has_seed_and_map_of(other)
    }

    fn has_seed_and_map_of(&self, other: &Self) -> bool {
        self.seed == other.seed
            && match (&self.base_map, &other.base_map) {
                (Some(own), Some(other)) => own.resembles(other),
                (own, other) => own.is_none() && other.is_none(),
            }
    }

    /// Guesses the preset that these settings were derived from, to name worlds in old files that
    /// store no name. The guess is the preset whose height settings differ in the fewest lines of
    /// `Debug` output. `None` if the default settings are at least as near.
    pub(crate) fn likeliest_preset(&self) -> Option<Preset> {
        static CANDIDATES: LazyLock<Vec<(Option<Preset>, Vec<String>)>> = LazyLock::new(|| {
            let presets = Preset::ALL.iter().map(|&preset| (Some(preset), preset.landform()));
            let all = once((None, TerrainGenerator::default())).chain(presets);
            all.map(|(preset, settings)| (preset, settings.landform_lines())).collect()
        });
        let own = self.landform_lines();
        let missing =
            |a: &[String], b: &[String]| a.iter().filter(|line| !b.contains(line)).count();
        CANDIDATES.iter().min_by_key(|(_, other)| missing(&own, other) + missing(other, &own))?.0
    }

    /// The lines of `Debug` output of the settings that decide heights, base map and guides aside.
    fn landform_lines(&self) -> Vec<String> {
        let landform = Self { base_map: None, guides: Vec::new(), ..self.heights_only() };
        format!("{landform:#?}").lines().map(String::from).collect()
    }

    /// Copies each scatter layer's grid pitch from `earlier`, unless these settings give a pitch of
    /// their own, so that instances stay where they stand. Otherwise, tuning the density in a file
    /// that gives no pitch would move every instance.
    #[cfg(feature = "assets")]
    pub(crate) fn keep_grids_of(&mut self, earlier: &Self) {
        let mut kept = self.clone();
        for layer in kept.scatter.iter_mut().filter(|layer| layer.crowding() == 1.0) {
            let was = earlier.scatter.iter().find(|was| was.name == layer.name);
            layer.pitch = was.map(|was| was.grid_pitch()).or(layer.pitch);
        }
        // A finer grid lowers the limits on distances, so keep the old pitches only if the settings
        // stay valid.
        if kept.validate().is_ok() {
            *self = kept;
        }
    }
}

impl BaseMap {
    /// Whether two maps show the same land, judged by the Pearson correlation of their heights. Two
    /// flat maps count as the same.
    fn resembles(&self, other: &Self) -> bool {
        let [own, other] = [self, other].map(|map| deviations(&map.heights));
        let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
        own == other
            || dot(&own, &other) > MIN_CORRELATION * (dot(&own, &own) * dot(&other, &other)).sqrt()
    }
}

/// A map's heights at an even grid of probe points, minus their mean.
fn deviations(map: &Heightmap) -> Vec<f64> {
    let step = (map.size() - 1).as_vec2() / PROBES as f32;
    let height = |probe: Vec2| f64::from(map.sample((probe + 0.5) * step).unwrap_or_default());
    let probes = SampleWindow::new(PROBES, PROBES).points();
    let heights: Vec<f64> = probes.map(|probe| height(probe.as_vec2())).collect();
    let mean = heights.iter().sum::<f64>() / heights.len() as f64;
    heights.into_iter().map(|height| height - mean).collect()
}
