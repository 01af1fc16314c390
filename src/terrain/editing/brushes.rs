//! Applies one [`Edit`]: a brush stroke, a pond, a hole or the removal of a scatter instance.

use bevy::math::DVec2;

use crate::{
    error::{SettingsError, check_range},
    land::edit::{
        self, Edit, Edits, Goal, Level, Levels, Offsets, Paint, Pigment, Removals, Stroke, Vigour,
    },
    lattice::SampleWindow,
    terrain::Terrain,
};

impl Terrain {
    /// Validates `edit`, and returns the terrain's edits with it applied.
    pub(super) fn edited(&self, edit: &Edit) -> Result<Edits, SettingsError> {
        self.check_editable()?;
        edit.validate()?;
        if let Edit::Paint { biome, .. } = *edit {
            self.check_biome("biome", biome)?;
        }
        if let Edit::Grow { layer, .. } = *edit {
            self.check_layer("layer", layer)?;
        }
        if let Edit::Pond { radius, .. } = *edit {
            // A pond with a radius under one cell could fall between the samples.
            check_range("radius", radius, self.cell_size().max_element() as f32..=f32::MAX)?;
        }
        let mut edits = self.edits.clone();
        if let Edit::Remove { id } | Edit::Restore { id } = *edit {
            edits.removals = edits.removals.with(id, matches!(edit, Edit::Remove { .. }));
            check_range("removed things", edits.removals.count(), 0..=Removals::MAX)?;
        }
        let Some(area) = edit.area(self.cell_size().max_element()) else { return Ok(edits) };
        let Some(window) = self.window_of(area, Edit::MAX_SAMPLES)? else { return Ok(edits) };
        let _held = self.land.endless().map(|endless| endless.hold([window.origin, window.last()]));
        if let Edit::Grow { layer, density, .. } = *edit {
            let grow = |was: Vigour, point| was.towards(density, edit.paint_share(point));
            edits.growth = edits.growth.with(layer, |tiles| self.brushed(tiles, window, grow));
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
            edits.offsets = self.moved(edit, window)?;
        }
        if let Some(stroke) = edit.stroke() {
            edits.paint = self.painted(edit, stroke, window)?;
        }
        edits.repeats = edits.repeats.noting(window, self.extent());
        Ok(edits)
    }

    fn painted(
        &self,
        edit: &Edit,
        stroke: Stroke,
        window: SampleWindow,
    ) -> Result<Paint, SettingsError> {
        let paint = |was: Pigment, point| was.after(stroke, edit.paint_share(point));
        self.brushed(&self.edits.paint, window, paint).checked("painted tiles")
    }

    /// The levels of the placed ponds after `edit`, or `None` unless it places or drains a pond.
    fn ponds_after(&self, edit: &Edit, window: SampleWindow) -> Option<Levels> {
        let pond = edit.pond(self.cell_size().max_element());
        let change = |was: Level, point| match pond {
            Some(pond) => pond.level(point).map_or(was, Level),
            None if edit.paint_share(point) > 0.0 => Level::NONE,
            None => was,
        };
        let changes_ponds = matches!(edit, Edit::Pond { .. } | Edit::Drain { .. });
        changes_ponds.then(|| self.brushed(&self.edits.ponds, window, change))
    }

    fn moved(&self, edit: &Edit, window: SampleWindow) -> Result<Offsets, SettingsError> {
        let (mut land, mut offsets) = (vec![0.0; window.samples()], vec![0.0; window.samples()]);
        self.land.fill(window, &mut land);
        self.edits.offsets.add_to(window, self.extent(), &mut offsets);
        let (mut means, mut levels, cell) = (None, None, self.cell_size().max_element());
        for (index, (offset, point)) in offsets.iter_mut().zip(window.points()).enumerate() {
            let (goal, share) = edit.effect(self.metres(point), cell);
            let (ground, was) = (f64::from(land[index]), f64::from(*offset));
            let goal = match goal {
                Goal::Rise(amount) => was + amount,
                Goal::Height(height) => height - ground,
                Goal::Shore(height) => {
                    let level = levels.get_or_insert_with(|| self.water_levels(window))[index];
                    let highest = if level > land[index] + *offset { was } else { f64::MAX };
                    (height - ground).min(highest)
                }
                Goal::Mean => {
                    f64::from(means.get_or_insert_with(|| self.means(window))[index]) - ground
                }
            };
            let moved = (was + (goal - was) * share) as f32;
            *offset = moved.clamp(-Edit::MAX_OFFSET, Edit::MAX_OFFSET);
        }

        self.edits.offsets.with(window, self.extent(), &offsets).checked("edited tiles")
    }

    /// The box-blurred height at each sample, over a square a quarter as wide as the window.
    fn means(&self, window: SampleWindow) -> Vec<f32> {
        let radius = (window.size.min_element() / 8).max(1);
        let around = window.grown(radius);
        let mut heights = vec![0.0; around.samples()];
        self.fill(around, &mut heights);
        edit::blurred(&heights, around.width(), radius as usize)
    }
}
