//! Steps that brushes, stamps and roads share: finding the samples under an edit, changing those
//! samples, and checking ids.

use bevy::math::DVec2;

use crate::{
    error::{SettingsError, check_range},
    land::{
        biome::BiomeId,
        edit::{
            Edit, EditLayers, HeightOffsetTiles, PaintOperation, PaintTiles, SparseTiles, TileValue,
        },
        endless::TileKeepAlive,
        scatter::ScatterLayerId,
    },
    lattice::SampleWindow,
    terrain::Terrain,
};

impl Terrain {
    /// The window of finest samples in a rectangle in world metres, or `None` if the rectangle
    /// holds no sample of the world. Refuses a rectangle that is too large to edit.
    pub(super) fn window_of(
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

    /// A copy of `tiles` with `change` applied within a window. `change` gets each sample's old
    /// value and its position in world metres.
    pub(super) fn brushed<S: TileValue>(
        &self,
        tiles: &SparseTiles<S>,
        window: SampleWindow,
        change: impl Fn(S, DVec2) -> S,
    ) -> SparseTiles<S> {
        tiles.changed(window, self.extent(), |was, index| {
            change(was, self.metres(window.point_at(index)))
        })
    }

    /// The first step of any edit to a window: records which repeat of a wrapping world is being
    /// edited, and returns a guard that keeps an endless world's eroded land there in memory.
    pub(super) fn begin_edit(
        &self,
        edits: &mut EditLayers,
        window: SampleWindow,
    ) -> Option<TileKeepAlive> {
        edits.repeats = edits.repeats.with_edit_at(window, self.extent());
        Some(self.land.endless()?.hold(window.rect()))
    }

    /// A copy of `paint` with `operation` applied to a window. `opacity` maps a sample's index to
    /// the operation's strength there, from 0 to 1.
    pub(super) fn painted(
        &self,
        paint: &PaintTiles,
        window: SampleWindow,
        operation: PaintOperation,
        opacity: impl Fn(usize) -> f64,
    ) -> Result<PaintTiles, SettingsError> {
        let painted =
            paint.changed(window, self.extent(), |was, index| was.after(operation, opacity(index)));
        painted.checked("painted tiles")
    }

    /// A copy of `offsets` with a window raised. `rise` maps a sample's index to its change in
    /// height, in metres.
    pub(super) fn raised(
        &self,
        offsets: &HeightOffsetTiles,
        window: SampleWindow,
        rise: impl Fn(usize) -> f64,
    ) -> Result<HeightOffsetTiles, SettingsError> {
        let raised = offsets.changed(window, self.extent(), |was, index| {
            ((f64::from(was) + rise(index)) as f32).clamp(-Edit::MAX_OFFSET, Edit::MAX_OFFSET)
        });
        raised.checked("edited tiles")
    }

    pub(super) fn check_layer(
        &self,
        field: &str,
        layer: ScatterLayerId,
    ) -> Result<(), SettingsError> {
        let is_named = |name| ScatterLayerId::of(name) == layer;
        if layer == ScatterLayerId::ALL || self.layer_names().any(is_named) {
            return Ok(());
        }
        let names: Vec<_> = self.layer_names().map(|name| format!("{name:?}")).collect();
        let expected = format!("the id of one of the world's layers, [{}]", names.join(", "));
        Err(SettingsError::new(field, "unknown", expected, "`ScatterLayerId::ALL`"))
    }

    pub(super) fn check_biome(&self, field: &str, biome: BiomeId) -> Result<(), SettingsError> {
        if self.biome_index(biome).is_some() {
            return Ok(());
        }
        let names: Vec<_> = self.biomes().map(|biome| format!("{:?}", biome.name)).collect();
        let expected = format!("the id of one of {}", names.join(", "));
        Err(SettingsError::new(field, "unknown", expected, &names[0]))
    }
}
