//! Applies edits to a terrain, undoes and redoes them, and finds what changed between snapshots.

mod brushes;
mod samples;
mod stored;

use std::sync::{Arc, Weak};

pub(crate) use self::stored::DetachedEdits;
use super::{NEXT_TERRAIN, Terrain, features::ChangeKind};
use crate::{
    error::SettingsError,
    generator::TerrainGenerator,
    land::{
        edit::{ChangedAreas, Edit, EditLayers, Floods},
        feature::{Feature, FeatureId},
        history::{UndoHistory, WorldEdits},
    },
    lattice::SampleWindow,
};

/// Identifies a terrain's build and edits, to tell later whether derived data is stale. Unlike a
/// clone of the terrain, it does not keep the land in memory.
#[derive(Clone)]
pub(crate) struct WeakTerrainSnapshot {
    build: Weak<TerrainGenerator>,
    edits: EditLayers,
    floods: Floods,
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
        self.apply_edit(edit, false).map(drop)
    }

    /// Like [`edit`](Self::edit), but merged into the last undo step, so that one undo takes back a
    /// whole brush stroke.
    ///
    /// # Errors
    ///
    /// As for [`edit`](Self::edit).
    pub fn continue_edit(&mut self, edit: Edit) -> Result<(), SettingsError> {
        self.apply_edit(edit, true).map(drop)
    }

    /// Makes an edit, and returns the feature that it added, if any.
    pub(super) fn apply_edit(
        &mut self,
        edit: Edit,
        continues: bool,
    ) -> Result<Option<FeatureId>, SettingsError> {
        if let Some(feature) = Feature::of_edit(edit) {
            return self.force_feature(feature, continues).map(Some);
        }
        self.record(self.edited(&edit)?, ChangeKind::Edit(edit), continues);
        Ok(None)
    }

    /// Removes every edit, as one step of the undo history.
    pub fn clear_edits(&mut self) {
        if self.has_edits() && !self.is_loading() {
            let mut cleared = WorldEdits::default();
            // The id of a cleared feature must not come to mean a new one.
            cleared.features.last_id = self.edits.features.last_id;
            self.record(cleared, ChangeKind::Clear, false);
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
        self.can_undo() && self.change_edits(ChangeKind::Undo, UndoHistory::undo)
    }

    /// Redoes the last undone step, and returns whether there was one.
    pub fn redo(&mut self) -> bool {
        self.can_redo() && self.change_edits(ChangeKind::Redo, UndoHistory::redo)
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
        WeakTerrainSnapshot { build, edits: self.edits.layers.clone(), floods: self.floods.clone() }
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

    fn changes_since(&self, edits: &EditLayers, floods: &Floods) -> ChangedAreas {
        let moved = self.edits.moved_since(edits, self.extent());
        let painted = self.edits.paint.changes_since(&edits.paint, self.extent());
        let moved = moved.and(self.edits.rivers.changes_since(&edits.rivers, self.extent()));
        moved.and(painted).and(self.floods.changes_since(floods, self.extent()))
    }

    /// The areas where edits have changed heights or holes since an earlier snapshot, or `None` if
    /// there are no such areas.
    pub(crate) fn moved_since(&self, earlier: &Self) -> Option<ChangedAreas> {
        let changes = self.edits.moved_since(&earlier.edits, self.extent());
        changes.outline().map(|_| changes)
    }

    pub(crate) fn edits(&self) -> &WorldEdits {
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
    pub(super) fn record(&mut self, edits: WorldEdits, kind: ChangeKind, continues: bool) {
        self.change_edits(kind, |history, current| {
            history.record(current, &edits, continues);
            *current = edits;
        });
    }

    /// Runs `change` on the history and the edits, and enters it in the journal.
    fn change_edits<T>(
        &mut self,
        kind: ChangeKind,
        change: impl FnOnce(&mut UndoHistory, &mut WorldEdits) -> T,
    ) -> T {
        let (mut edits, before) = (self.edits.clone(), (self.edits.clone(), self.floods.clone()));
        let outcome = change(Arc::make_mut(&mut self.history), &mut edits);
        self.resampled_from = None;
        self.replace_edits(edits);
        self.journal.push(kind, [before, (self.edits.clone(), self.floods.clone())]);
        outcome
    }

    /// Replaces the edits, updates flooding, and evicts the cached tiles that differ.
    pub(super) fn replace_edits(&mut self, edits: WorldEdits) {
        let earlier = std::mem::replace(&mut self.edits, edits);
        let floods = self.flooded(&self.floods, &earlier);
        let floods = std::mem::replace(&mut self.floods, floods);
        if let Some(changed) = self.changes_since(&earlier, &floods).outline() {
            self.cache = Arc::new(self.cache.without(changed, self.extent().period()));
        }
    }
}
