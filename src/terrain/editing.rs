//! Applies edits to a terrain, undoes and redoes them, and finds what changed between snapshots.

mod brushes;
mod roads;
mod samples;
mod stamps;
mod stored;

use std::sync::{Arc, Weak};

pub(crate) use self::stored::DetachedEdits;
use super::{NEXT_TERRAIN, Terrain};
use crate::{
    error::SettingsError,
    generator::TerrainGenerator,
    land::edit::{ChangedAreas, Edit, EditLayers, UndoHistory, WaterLevelTiles},
    lattice::SampleWindow,
};

/// Identifies a terrain's build and edits, to tell later whether derived data is stale. Unlike a
/// clone of the terrain, it does not keep the land in memory.
#[derive(Clone)]
pub(crate) struct WeakTerrainSnapshot {
    build: Weak<TerrainGenerator>,
    edits: EditLayers,
    floods: WaterLevelTiles,
}

/// Terraforming.
///
/// Edits are stored as paint and as height offsets from the generated land. They belong to their
/// [world](crate::TerrainGenerator::is_same_world). When the plugin regenerates that world with
/// adjusted settings, the edits keep their positions in metres. Another seed or preset starts
/// without edits, and switching back restores them. Only [`clear_edits`](Self::clear_edits),
/// loading a save of the same world and removing the generator remove them.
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
    /// world, the world's edits would pass a limit on their memory, there is no such biome or
    /// layer, or the terrain is empty or [loading](Self::is_loading). Nothing changes then.
    pub fn edit(&mut self, edit: Edit) -> Result<(), SettingsError> {
        self.edited(&edit).map(|edits| self.record(edits, false))
    }

    /// Like [`edit`](Self::edit), but merged into the last undo step, so that one undo takes back a
    /// whole brush stroke.
    ///
    /// # Errors
    ///
    /// As for [`edit`](Self::edit).
    pub fn continue_edit(&mut self, edit: Edit) -> Result<(), SettingsError> {
        self.edited(&edit).map(|edits| self.record(edits, true))
    }

    /// Removes every edit, as one step of the undo history.
    pub fn clear_edits(&mut self) {
        if self.has_edits() && !self.is_loading() {
            self.record(EditLayers::default(), false);
        }
    }

    /// Whether any ground differs from the generated land, in height, holes, water, paint or
    /// scatter.
    pub fn has_edits(&self) -> bool {
        !self.edits.is_empty()
    }

    /// Undoes the last step, and returns whether there was one. The history holds 256 steps or 64
    /// MiB, whichever is less, and is not saved.
    pub fn undo(&mut self) -> bool {
        self.can_undo() && self.change_edits(UndoHistory::undo)
    }

    /// Redoes the last undone step, and returns whether there was one.
    pub fn redo(&mut self) -> bool {
        self.can_redo() && self.change_edits(UndoHistory::redo)
    }

    /// Whether there is a step to [`undo`](Self::undo).
    pub fn can_undo(&self) -> bool {
        self.history.can_undo() && !self.is_loading()
    }

    /// Whether there is a step to [`redo`](Self::redo).
    pub fn can_redo(&self) -> bool {
        self.history.can_redo() && !self.is_loading()
    }

    /// Whether the heights or holes in a window may differ from those of an earlier snapshot,
    /// through edits or regeneration. Use it to tell when your own data, such as a navmesh, is
    /// stale.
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

    /// Whether both terrains share the same generated land, so that only edits can make their
    /// heights differ.
    pub(crate) fn has_land_of(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.land, &other.land)
    }

    /// The areas where edits have changed heights, holes, water or paint since an earlier snapshot,
    /// or `None` if both have the same edits.
    pub(crate) fn edits_since(&self, earlier: &Self) -> Option<ChangedAreas> {
        let changed = !self.edits.is_same(&earlier.edits);
        changed.then(|| self.changes_since(&earlier.edits, &earlier.floods))
    }

    pub(crate) fn version(&self) -> WeakTerrainSnapshot {
        let build = Arc::downgrade(&self.generator);
        WeakTerrainSnapshot { build, edits: self.edits.clone(), floods: self.floods.clone() }
    }

    /// Whether the heights, holes, water or colours in a window may differ from an earlier version.
    pub(crate) fn has_changed_since(
        &self,
        earlier: &WeakTerrainSnapshot,
        window: SampleWindow,
    ) -> bool {
        earlier.build.as_ptr() != Arc::as_ptr(&self.generator)
            || self.changes_since(&earlier.edits, &earlier.floods).touch(window)
    }

    fn changes_since(&self, edits: &EditLayers, floods: &WaterLevelTiles) -> ChangedAreas {
        let moved = self.edits.moved_since(edits, self.extent());
        let painted = self.edits.paint.changes_since(&edits.paint, self.extent());
        moved.and(painted).and(self.floods.changes_since(floods, self.extent()))
    }

    /// The areas where edits have changed heights or holes since an earlier snapshot, or `None` if
    /// there are no such areas.
    pub(crate) fn moved_since(&self, earlier: &Self) -> Option<ChangedAreas> {
        let changes = self.edits.moved_since(&earlier.edits, self.extent());
        changes.outline().map(|_| changes)
    }

    pub(crate) fn edits(&self) -> &EditLayers {
        &self.edits
    }

    /// Whether a [save](crate::SavedWorld) has been queued, and has not yet replaced this world.
    ///
    /// While a save is loading, queries answer for the old world, whose edits are frozen: an edit
    /// is refused, and `undo`, `redo` and `clear_edits` do nothing.
    pub fn is_loading(&self) -> bool {
        self.loading.is_some()
    }

    pub(crate) fn check_editable(&self) -> Result<(), SettingsError> {
        if self.is_loading() {
            let state = "loading a save";
            return Err(SettingsError::new("terrain", state, "loaded first", NEXT_TERRAIN));
        }
        self.check_built()
    }

    /// Replaces the edits as a new undo step, or as part of the last step if `continues`.
    fn record(&mut self, edits: EditLayers, continues: bool) {
        self.change_edits(|history, current| {
            history.record(current, &edits, continues);
            *current = edits;
        });
    }

    /// Runs `change` on the history and the edits, then updates flooding and evicts the cached
    /// tiles that the change touched.
    fn change_edits<T>(
        &mut self,
        change: impl FnOnce(&mut UndoHistory, &mut EditLayers) -> T,
    ) -> T {
        let earlier = self.edits.clone();
        let outcome = change(Arc::make_mut(&mut self.history), &mut self.edits);
        self.resampled_from = None;
        let floods = self.flooded(&self.floods, &earlier);
        let floods = std::mem::replace(&mut self.floods, floods);
        if let Some(changed) = self.changes_since(&earlier, &floods).outline() {
            self.cache = Arc::new(self.cache.without(changed, self.extent().period()));
        }
        outcome
    }
}
