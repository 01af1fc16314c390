//! Applying edits, and taking them back.

use std::sync::Arc;

use bevy::math::DVec2;

use super::Terrain;
use crate::{
    error::{SettingsError, check_range},
    land::edit::{
        self, Changes, Edit, Edits, Goal, Growth, History, Level, Levels, Offsets, Paint, Pigment,
        Removals, Sample, Stroke, Tiles, Vigour,
    },
    lattice::SampleWindow,
};

/// Terraforming.
///
/// Edits are kept as paint and as offsets from the generated land. When the plugin regenerates, with another
/// seed for example, they stay and lie on the new land; go back to the old settings and the old
/// world is there again, exactly. Only [`clear_edits`](Self::clear_edits), loading a save and
/// removing the generator remove them.
impl Terrain {
    /// Changes the ground, as one step of the undo history.
    ///
    /// ```
    /// # use {bevy::math::{DVec2, Vec2}, bevy_diamond_square::prelude::*};
    /// # let mut terrain = TerrainGenerator::default().build()?;
    /// let before = terrain.height_at(Vec2::ZERO);
    /// terrain.edit(Edit::Raise { brush: Brush::new(DVec2::ZERO, 20.0), amount: 5.0 })?;
    /// assert!(terrain.height_at(Vec2::ZERO) > before);
    /// terrain.undo();
    /// assert_eq!(terrain.height_at(Vec2::ZERO), before);
    /// # Ok::<(), bevy_diamond_square::TerrainError>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If a value is invalid, the edit is larger than [`Edit::MAX_SAMPLES`] or than a wrapping
    /// world, the world's offsets, paint, growth or ponds would pass 512 MiB or its removals 4,194,304, there
    /// is no such biome, or the terrain is empty. Nothing changes then.
    pub fn edit(&mut self, edit: Edit) -> Result<(), SettingsError> {
        self.edited(&edit).map(|edits| self.record(edits, false))
    }

    /// Like [`edit`](Self::edit), but as more of the last step, so that one undo takes back a whole
    /// stroke.
    ///
    /// # Errors
    ///
    /// As for [`edit`](Self::edit).
    pub fn continue_edit(&mut self, edit: Edit) -> Result<(), SettingsError> {
        self.edited(&edit).map(|edits| self.record(edits, true))
    }

    /// Removes every edit, as one step of the undo history.
    pub fn clear_edits(&mut self) {
        if self.has_edits() {
            self.record(Edits::default(), false);
        }
    }

    /// Whether any ground differs from the generated land, in height, water, paint or scatter.
    pub fn has_edits(&self) -> bool {
        !self.edits.is_empty()
    }

    /// Takes back the last step, and says whether there was one. The history holds 256 steps or
    /// 64 MiB, whichever is less, and is not saved.
    pub fn undo(&mut self) -> bool {
        self.change_edits(History::undo)
    }

    /// Repeats the last undone step, and says whether there was one.
    pub fn redo(&mut self) -> bool {
        self.change_edits(History::redo)
    }

    /// Whether there is a step to [`undo`](Self::undo).
    pub fn can_undo(&self) -> bool {
        self.history.can_undo()
    }

    /// Whether there is a step to [`redo`](Self::redo).
    pub fn can_redo(&self) -> bool {
        self.history.can_redo()
    }

    /// Whether the heights in a window may differ from those of an earlier snapshot, through edits
    /// or regeneration. It tells when something of your own that was built from them is stale.
    ///
    /// ```
    /// # use {bevy::{math::DVec2, prelude::*}, bevy_diamond_square::prelude::*};
    /// # let mut terrain = TerrainGenerator::default().build()?;
    /// let earlier = terrain.clone();
    /// terrain.edit(Edit::Raise { brush: Brush::new(DVec2::ZERO, 5.0), amount: 1.0 })?;
    /// assert!(terrain.differs_from(&earlier, SampleWindow::new(32, 32)));
    /// assert!(!terrain.differs_from(&earlier, SampleWindow::new(32, 32).at(100, 0)));
    /// # Ok::<(), BevyError>(())
    /// ```
    pub fn differs_from(&self, earlier: &Self, window: SampleWindow) -> bool {
        !self.has_land_of(earlier)
            || window.validate().is_ok()
                && self.moved_since(earlier).is_some_and(|changes| changes.touch(window))
    }

    /// Whether both have the same heights, edits aside.
    pub(crate) fn has_land_of(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.land, &other.land)
    }

    /// Where edits have changed heights, water or paint since an earlier snapshot, if there are any.
    pub(crate) fn edits_since(&self, earlier: &Self) -> Option<Changes> {
        let changed = !self.edits.is_same(&earlier.edits);
        changed.then(|| self.changes_since(&earlier.edits, &earlier.floods))
    }

    fn changes_since(&self, edits: &Edits, floods: &Levels) -> Changes {
        let moved = self.edits.offsets.changes_since(&edits.offsets, self.extent());
        let painted = self.edits.paint.changes_since(&edits.paint, self.extent());
        moved.and(painted).and(self.floods.changes_since(floods, self.extent()))
    }

    /// The same for heights alone.
    pub(crate) fn moved_since(&self, earlier: &Self) -> Option<Changes> {
        let (now, then) = (&self.edits.offsets, &earlier.edits.offsets);
        (!now.is_same(then)).then(|| now.changes_since(then, self.extent()))
    }

    pub(crate) fn edits(&self) -> &Edits {
        &self.edits
    }

    /// Replaces the edits and forgets their history.
    pub(crate) fn load_edits(&mut self, edits: Edits) {
        let earlier = std::mem::replace(&mut self.edits, edits);
        (self.history, self.cache) = (Arc::default(), Arc::default());
        self.floods = self.flooded(&self.floods, &earlier);
    }

    /// Takes over what outlives regeneration: the origin, the edits and their history.
    pub(crate) fn succeed(&mut self, earlier: &Self) {
        if self.has_land_of(earlier) {
            (self.edits, self.floods) = (earlier.edits.clone(), earlier.floods.clone());
            self.cache = Arc::default();
        } else {
            self.load_edits(earlier.edits.clone());
        }
        self.history = earlier.history.clone();
        self.origin = earlier.origin;
    }

    fn record(&mut self, edits: Edits, continues: bool) {
        self.change_edits(|history, current| {
            history.record(current, &edits, continues);
            *current = edits;
        });
    }

    /// Runs a change, and forgets what the cache holds of the ground that it touches.
    fn change_edits<T>(&mut self, change: impl FnOnce(&mut History, &mut Edits) -> T) -> T {
        let earlier = self.edits.clone();
        let outcome = change(Arc::make_mut(&mut self.history), &mut self.edits);
        let floods = self.flooded(&self.floods, &earlier);
        let floods = std::mem::replace(&mut self.floods, floods);
        if let Some(changed) = self.changes_since(&earlier, &floods).outline() {
            self.cache = Arc::new(self.cache.without(changed, self.extent().period()));
        }
        outcome
    }

    fn edited(&self, edit: &Edit) -> Result<Edits, SettingsError> {
        self.check_built()?;
        edit.validate().and(self.check_biome(edit))?;
        if let Edit::Pond { radius, .. } = *edit {
            // A smaller one could fall between the samples.
            check_range("radius", radius, self.cell_size().max_element() as f32..=f32::MAX)?;
        }
        let mut edits = self.edits.clone();
        if let Edit::Remove { id } | Edit::Restore { id } = *edit {
            edits.removals = edits.removals.with(id, matches!(edit, Edit::Remove { .. }));
            check_range("removed things", edits.removals.count(), 0..=Removals::MAX)?;
        }
        let Some(window) = self.window_of(edit)? else { return Ok(edits) };
        let _held = self.land.endless().map(|endless| endless.hold([window.origin, window.last()]));
        if let Edit::Grow { layer, density, .. } = *edit {
            let grow = |was: Vigour, point| was.towards(density, edit.paint_share(point));
            edits.growth = edits.growth.with(layer, |tiles| self.brushed(tiles, window, grow));
            check_range("brushed layers", edits.growth.layers().len(), 0..=Growth::MAX_LAYERS)?;
            check_range(
                "tiles of growth",
                edits.growth.tile_count(),
                0..=Tiles::<Vigour>::MAX_TILES,
            )?;
        }
        if let Some(ponds) = self.ponds_after(edit, window) {
            check_range("tiles of ponds", ponds.tile_count(), 0..=Levels::MAX_TILES)?;
            edits.ponds = ponds;
        }
        if edit.moves_ground() {
            edits.offsets = self.moved(edit, window)?;
        }
        match edit.stroke().map(|stroke| self.painted(edit, stroke, window)) {
            Some(Ok(paint)) => edits.paint = paint,
            Some(Err(error)) if !edit.moves_ground() => return Err(error),
            // In a world that has no room for more paint, a road goes without its surface.
            _ => {}
        }
        Ok(edits)
    }

    fn check_biome(&self, edit: &Edit) -> Result<(), SettingsError> {
        match *edit {
            Edit::Paint { biome, .. } if self.index_of(biome).is_none() => {
                let names: Vec<_> =
                    self.biomes().map(|biome| format!("{:?}", biome.name)).collect();
                let expected = format!("the id of one of {}", names.join(", "));
                Err(SettingsError::new("biome", "unknown", expected, &names[0]))
            }
            _ => Ok(()),
        }
    }

    fn painted(
        &self,
        edit: &Edit,
        stroke: Stroke,
        window: SampleWindow,
    ) -> Result<Paint, SettingsError> {
        let painted = self.brushed(&self.edits.paint, window, |was: Pigment, point| {
            was.after(stroke, edit.paint_share(point))
        });
        check_range("painted tiles", painted.tile_count(), 0..=Paint::MAX_TILES)?;
        Ok(painted)
    }

    /// The placed ponds, if the edit changes them.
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

    /// A version of `tiles` after `change`, which gets each sample and its place in world metres.
    fn brushed<S: Sample + Default>(
        &self,
        tiles: &Tiles<S>,
        window: SampleWindow,
        change: impl Fn(S, DVec2) -> S,
    ) -> Tiles<S> {
        let mut samples = vec![S::default(); window.samples()];
        tiles.for_each(window, self.extent(), |index, was| samples[index] = was);
        for (sample, point) in samples.iter_mut().zip(window.points()) {
            *sample = change(*sample, self.metres(point));
        }
        tiles.with(window, self.extent(), &samples)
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

        let edited = self.edits.offsets.with(window, self.extent(), &offsets);
        check_range("edited tiles", edited.tile_count(), 0..=Offsets::MAX_TILES)?;
        Ok(edited)
    }

    /// The finest samples in the box around an edit, if there are any.
    fn window_of(&self, edit: &Edit) -> Result<Option<SampleWindow>, SettingsError> {
        let Some(area) = edit.area(self.cell_size().max_element()) else { return Ok(None) };
        let [low, high] = area.map(|corner| corner / self.cell_size());
        let [first, last] = self.limits();
        let (first, last) =
            (low.ceil().as_i64vec2().max(first), high.floor().as_i64vec2().min(last));
        if first.cmpgt(last).any() {
            return Ok(None);
        }
        let size = (last - first + 1).as_u64vec2();
        check_range(
            "samples under the edit",
            size.x.saturating_mul(size.y),
            1..=Edit::MAX_SAMPLES,
        )?;
        self.check_radius("a side of the edit", self.metres(last - first).max_element())?;
        if let Some(period) = self.extent().period() {
            // A larger edit would meet itself.
            check_range("samples along the edit's X", size.x, 1..=period.x as u64)?;
            check_range("samples along the edit's Z", size.y, 1..=period.y as u64)?;
        }
        Ok(Some(SampleWindow::spanning(first, last, 0)))
    }

    /// The mean height around each sample, over a square a quarter as wide as the window.
    fn means(&self, window: SampleWindow) -> Vec<f32> {
        let radius = (window.size.min_element() / 8).max(1);
        let around = window.grown(radius);
        let mut heights = vec![0.0; around.samples()];
        self.fill(around, &mut heights);
        edit::blurred(&heights, around.width(), radius as usize)
    }
}
