//! Checks that brushes and features share: of the samples under an edit, and of ids.

use bevy::math::DVec2;

use crate::{
    error::{SettingsError, check_range},
    land::{biome::BiomeId, scatter::ScatterLayerId},
    lattice::SampleWindow,
    terrain::Terrain,
};

impl Terrain {
    /// The window of finest samples in a rectangle in world metres, or `None` if the rectangle
    /// holds no sample of the world. Refuses a rectangle that is too large to edit.
    pub(in crate::terrain) fn window_of(
        &self,
        area: [DVec2; 2],
        most_samples: u64,
    ) -> Result<Option<SampleWindow>, SettingsError> {
        let [low, high] = area.map(|corner| corner / self.cell_size());
        let [first, last] = self.limits();
        let (first, last) =
            (low.ceil().as_i64vec2().max(first), high.floor().as_i64vec2().min(last));
        if first.cmpgt(last).any() {
            return Ok(None);
        }
        let size = (last - first + 1).as_u64vec2();
        check_range("samples under the edit", size.x.saturating_mul(size.y), 1..=most_samples)?;
        self.check_radius("a side of the edit", self.metres(last - first).max_element())?;
        if let Some(period) = self.extent().period() {
            // A larger edit would wrap around the world and overlap itself.
            check_range("samples along the edit's X", size.x, 1..=period.x as u64)?;
            check_range("samples along the edit's Z", size.y, 1..=period.y as u64)?;
        }
        Ok(Some(SampleWindow::spanning(first, last, 0)))
    }

    /// Refuses an id that is neither [`ScatterLayerId::ALL`] nor that of a layer.
    pub(in crate::terrain) fn check_layer(
        &self,
        field: &str,
        layer: ScatterLayerId,
    ) -> Result<(), SettingsError> {
        if layer == ScatterLayerId::ALL { Ok(()) } else { self.check_named_layer(field, layer) }
    }

    pub(in crate::terrain) fn check_named_layer(
        &self,
        field: &str,
        layer: ScatterLayerId,
    ) -> Result<(), SettingsError> {
        if self.layer_names().any(|name| ScatterLayerId::of(name) == layer) {
            return Ok(());
        }
        let names: Vec<_> = self.layer_names().map(|name| format!("{name:?}")).collect();
        let expected = format!("the id of one of the world's layers, [{}]", names.join(", "));
        Err(SettingsError::new(
            field,
            "unknown",
            expected,
            names.first().map_or("none", String::as_str),
        ))
    }

    pub(in crate::terrain) fn check_biome(
        &self,
        field: &str,
        biome: BiomeId,
    ) -> Result<(), SettingsError> {
        if self.biome_index(biome).is_some() {
            return Ok(());
        }
        let names: Vec<_> = self.biomes().map(|biome| format!("{:?}", biome.name)).collect();
        let expected = format!("the id of one of {}", names.join(", "));
        Err(SettingsError::new(field, "unknown", expected, &names[0]))
    }
}
