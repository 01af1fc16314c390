//! Applies one [`Edit`]: a brush stroke, a pond, a hole or the removal of a scatter instance.

use bevy::math::DVec2;

use crate::{
    error::{SettingsError, check_range},
    land::edit::{
        self, DensityScale, Edit, EditHeightTarget, EditLayers, RemovedInstances, WaterLevel,
        WaterLevelTiles,
    },
    lattice::SampleWindow,
    terrain::Terrain,
};

impl Terrain {
    /// Validates `edit`, and returns the terrain's edits with it applied.
    pub(super) fn edited(&self, edit: &Edit) -> Result<EditLayers, SettingsError> {
        self.check_editable()?;
        edit.validate()?;
        match *edit {
            Edit::Paint { biome, .. } => self.check_biome("biome", biome)?,
            Edit::Grow { layer, .. } => self.check_layer("layer", layer)?,
            Edit::Pond { radius, .. } => {
                // A pond with a radius under one cell could fall between the samples.
                check_range("radius", radius, self.cell_size().max_element() as f32..=f32::MAX)?;
            }
            _ => {}
        }
        let mut edits = self.edits.clone();
        if let Edit::Remove { id } | Edit::Restore { id } = *edit {
            edits.removals = edits.removals.with(id, matches!(edit, Edit::Remove { .. }));
            check_range("removed instances", edits.removals.count(), 0..=RemovedInstances::MAX)?;
        }
        let Some(area) = edit.area(self.cell_size().max_element()) else { return Ok(edits) };
        let Some(window) = self.window_of(area, Edit::MAX_SAMPLES)? else { return Ok(edits) };
        let _held = self.begin_edit(&mut edits, window);
        if let Edit::Grow { layer, density, .. } = *edit {
            let grow = |was: DensityScale, point| was.towards(density, edit.paint_share(point));
            edits.growth = edits.growth.with(layer, &|tiles| self.brushed(tiles, window, grow));
            edits.growth.check_size()?;
        }
        if let Some(ponds) = self.ponds_after(edit, window) {
            edits.ponds = ponds.checked("tiles of ponds")?;
        }
        if let Edit::Hole { footprint } | Edit::Fill { footprint } = *edit {
            let (covers, cuts) =
                (footprint.covers(self.cell_size()), matches!(edit, Edit::Hole { .. }));
            // Samples on the far border start no cell, so they cannot be holes.
            let end = self.metres(self.limits()[1]);
            let cut = |was, point: DVec2| {
                if covers(point) && point.cmplt(end).all() { cuts } else { was }
            };
            edits.holes = self.brushed(&edits.holes, window, cut).checked("tiles of holes")?;
        }
        if edit.moves_ground() {
            let rises = self.height_changes(edit, window);
            edits.offsets = self.raised(&edits.offsets, window, |index| rises[index])?;
        }
        if let Some(operation) = edit.stroke() {
            let opacity = |index| edit.paint_share(self.metres(window.point_at(index)));
            edits.paint = self.painted(&edits.paint, window, operation, opacity)?;
        }
        Ok(edits)
    }

    /// The levels of the placed ponds after `edit`, or `None` unless it places or drains a pond.
    fn ponds_after(&self, edit: &Edit, window: SampleWindow) -> Option<WaterLevelTiles> {
        let pond = edit.pond(self.cell_size().max_element());
        let change = |was: WaterLevel, point| match pond {
            Some(pond) => pond.level(point).map_or(was, WaterLevel),
            None if edit.paint_share(point) > 0.0 => WaterLevel::NONE,
            None => was,
        };
        let changes_ponds = matches!(edit, Edit::Pond { .. } | Edit::Drain { .. });
        changes_ponds.then(|| self.brushed(&self.edits.ponds, window, change))
    }

    /// The metres by which `edit` raises each sample of a window. Lowering is negative.
    fn height_changes(&self, edit: &Edit, window: SampleWindow) -> Vec<f64> {
        let (land, mut offsets) = (self.land.heights(window), vec![0.0; window.samples()]);
        self.edits.offsets.add_to(window, self.extent(), &mut offsets);
        let (mut means, mut levels, cell) = (None, None, self.cell_size().max_element());
        let change = |(index, point): (usize, _)| {
            let (goal, share) = edit.effect(self.metres(point), cell);
            let (ground, was) = (f64::from(land[index]), f64::from(offsets[index]));
            let goal = match goal {
                EditHeightTarget::Rise(amount) => was + amount,
                EditHeightTarget::Height(height) => height - ground,
                EditHeightTarget::Shore(height) => {
                    let level = levels.get_or_insert_with(|| self.water_levels(window))[index];
                    let highest = if level > land[index] + offsets[index] { was } else { f64::MAX };
                    (height - ground).min(highest)
                }
                EditHeightTarget::Mean => {
                    f64::from(means.get_or_insert_with(|| self.blurred(window))[index]) - ground
                }
            };
            (goal - was) * share
        };
        window.points().enumerate().map(change).collect()
    }

    /// The box-blurred height at each sample, over a square a quarter as wide as the window.
    fn blurred(&self, window: SampleWindow) -> Vec<f32> {
        let radius = (window.size.min_element() / 8).max(1);
        let around = window.grown(radius);
        edit::box_blur(&self.heights(around), around.width(), radius as usize)
    }
}
