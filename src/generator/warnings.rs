//! Warnings about settings that are valid, but that have no effect because of other settings.

use bevy::reflect::{GetPath, PartialReflect};

use super::{Preset, TerrainGenerator};
use crate::{
    land::{biome::Factor, erosion::Erosion, scatter::Clearance},
    lattice::Extent,
};

impl TerrainGenerator {
    /// A warning for each setting that has been changed from its default or preset value, but has
    /// no effect. The plugin logs these warnings.
    ///
    /// ```
    /// # use bevy_diamond_square::prelude::*;
    /// let lower = TerrainGenerator::from_preset(Preset::Alpine).with_height_scale(500.0);
    /// assert!(lower.warnings()[0].contains("shape.summit"));
    /// ```
    pub fn warnings(&self) -> Vec<String> {
        self.warnings_after(None)
    }

    /// Like [`warnings`](Self::warnings), but also warns of any setting without effect that has
    /// changed since `earlier`, even to a preset's value.
    pub(crate) fn warnings_after(&self, earlier: Option<&Self>) -> Vec<String> {
        // A value that came from a preset is not the user's mistake. If the shape is a preset's,
        // compare only with that preset; otherwise compare with all.
        let mut starts: Vec<Self> = Preset::ALL.iter().map(|preset| preset.landform()).collect();
        if starts.iter().any(|start| start.shape == self.shape && start.shape.summit.is_some()) {
            starts.retain(|start| start.shape == self.shape);
        }
        starts.push(Self::default().with_erosion(Erosion::default()));
        let earlier = earlier.filter(|earlier| {
            earlier.shape == self.shape && earlier.base_map.is_some() == self.base_map.is_some()
        });
        let is_meant = |field: &str| {
            earlier.is_some_and(|earlier| {
                earlier.why_ignored(field).is_some() && !self.agrees(earlier, field)
            }) || starts.iter().all(|start| !self.agrees(start, field))
        };
        let ignored = self.ignored().into_iter().filter(|(field, _)| is_meant(field));
        let mut warnings: Vec<_> = ignored.map(|(field, why)| format!("`{field}` {why}")).collect();

        let biomes = self.palette.paintable_biomes();
        let is_unknown = |name: &String| biomes.iter().all(|biome| biome.name != *name);
        let scattered = self.scatter.iter().flat_map(|layer| &layer.biomes);
        let masked = self.masks.iter().map(|mask| ("masks", &mask.biome));
        let named = scattered.map(|name| ("scatter", name)).chain(masked);
        warnings.extend(named.filter(|(_, name)| is_unknown(name)).map(|(field, name)| {
            format!("`{field}` names the biome \"{name}\", which the palette does not have")
        }));
        for Clearance { layer: name, .. } in self.scatter.iter().flat_map(|layer| &layer.clearances)
        {
            if self.scatter.iter().all(|layer| layer.name != *name) {
                warnings.push(format!(
                    "`scatter` keeps clear of the layer \"{name}\", which it does not have"
                ));
            }
        }
        if self.base_map.is_none() && self.amplitudes.len() > self.levels() {
            warnings
                .push("`amplitudes` lists more levels than there are under `feature_size`".into());
        }
        let Some(erosion) = &self.erosion else { return warnings };
        if erosion.geology.is_some() && erosion.sediment != Erosion::default().sediment {
            warnings.push("`erosion.sediment` gives way to `erosion.geology.flood_plains`; change that instead".into());
        }
        let mut inherited = starts.iter().flat_map(|start| &start.erosion);
        if let Some(least) = self.least_catchment().filter(|&least| erosion.river_catchment < least)
            && inherited.all(|start| start.river_catchment != erosion.river_catchment)
        {
            warnings.push(format!("`erosion.river_catchment` counts as {least} m² at least; raise `erosion.resolution`"));
        }
        warnings
    }

    /// The reason why a field has no effect, or `None` if it has an effect. `field` is a path such
    /// as `shape.island`.
    pub(crate) fn why_ignored(&self, field: &str) -> Option<&'static str> {
        self.ignored().into_iter().find(|(ignored, _)| *ignored == field).map(|(_, why)| why)
    }

    /// The path of every field that has no effect, with the reason.
    fn ignored(&self) -> Vec<(&'static str, &'static str)> {
        let (shape, is_seeded) = (&self.shape, self.base_map.is_none());
        let is_plain = is_seeded && self.erosion.is_none();
        let is_fitted =
            shape.summit.is_some() && (shape.sea_share.is_some() || self.sea_level == 0.0);
        let has_own_levels = !is_seeded || self.amplitudes.len() >= self.levels();
        let is_endless = is_seeded && self.extent == Extent::Endless;
        let mut rules = self.palette.biomes.iter().flat_map(|biome| &biome.rules);
        let height_factors = [Factor::Altitude, Factor::Elevation, Factor::Temperature];
        let on_map = ["extent", "feature_size", "height_scale", "corners", "amplitudes", "shape"];
        let mut ignored = Vec::new();
        if !is_seeded {
            ignored.extend(on_map.map(|field| (field, "does not apply to a `base_map`")));
        }
        if is_seeded && is_fitted {
            ignored.push(("height_scale", "gives way to `shape.summit`; change that instead"));
        }
        if is_endless {
            ignored.push(("shape.island", "needs a border, so use a wrapping or bounded `extent`"));
        }
        if is_seeded && shape.terraces == 0.0 {
            ignored.push(("shape.terrace_height", "needs `shape.terraces` above 0"));
        }
        if is_endless {
            let why = "need a world to stretch over, so use a wrapping or bounded `extent`";
            ignored.push(("masks", why));
        }
        if is_plain {
            ignored
                .push(("detail", "applies only with `erosion` or a `base_map`; use `roughness`"));
        }
        if rules.all(|rule| !height_factors.contains(&rule.factor)) {
            let why = "moves only rules on `Altitude`, `Elevation` or `Temperature`, and the palette has none";
            ignored.push(("palette.irregularity", why));
        }
        if has_own_levels && (is_plain || self.detail == 0.0) {
            let why = "has no level left to shape: `amplitudes` or a `base_map` gives them all, with no `detail`";
            ignored.push(("roughness", why));
        }
        ignored
    }

    /// Whether the field with the path `field` has the same value in both settings.
    fn agrees(&self, other: &Self, field: &str) -> bool {
        let [own, other]: [&dyn PartialReflect; 2] =
            [self, other].map(|settings| settings.reflect_path(field).expect("it is a field"));
        own.reflect_partial_eq(other) == Some(true)
    }

    /// The number of diamond-square subdivisions from `feature_size` down to one cell.
    pub(crate) fn levels(&self) -> usize {
        self.feature_size.max(1).ilog2() as usize
    }

    /// The `river_catchment`, in square metres, below which lower values make no difference. `None`
    /// unless the world is seeded and has valid erosion.
    pub(crate) fn least_catchment(&self) -> Option<f32> {
        self.erosion.as_ref()?.validate().ok()?;
        let cells = match self.extent {
            Extent::Endless => Erosion::MIN_ENDLESS_CATCHMENT_CELLS,
            _ => Erosion::MIN_CATCHMENT_CELLS,
        };
        let spacing = self.cell_size * (1u64 << self.erosion_levels(self.extent)?) as f32;
        self.base_map.is_none().then_some(cells * spacing * spacing)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_change_to_another_presets_value_is_warned_of_too() {
        let own = TerrainGenerator::from_preset(Preset::Archipelago);
        let own = own.clone().with_shape(own.shape.with_curve(0.5));
        let halved = own.clone().with_height_scale(150.0);
        assert!(halved.warnings_after(Some(&own))[0].contains("summit"));
        for (&from, &to) in Preset::ALL.iter().flat_map(|a| Preset::ALL.iter().map(move |b| (a, b)))
        {
            let [from, to] = [from, to].map(TerrainGenerator::from_preset);
            assert_eq!(to.warnings_after(Some(&from)), [""; 0]);
        }
    }
}
