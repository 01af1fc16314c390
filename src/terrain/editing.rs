//! Applies edits to a terrain, undoes and redoes them, and finds what changed between snapshots.

mod brushes;
mod samples;
mod stored;
mod undo;

use std::sync::{Arc, Weak};

pub(crate) use self::stored::DetachedEdits;
use super::{
    Terrain,
    features::{Change, ChangeError, ChangeKind, OnConflict},
    regions::{Backing, Replica},
};
use crate::{
    error::SettingsError,
    generator::TerrainGenerator,
    land::{
        edit::{ChangedAreas, Edit, EditLayers, Floods},
        entries::EditState,
        history::Author,
        world_edits::WorldEdits,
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
        self.force(&Change::Edit(edit))
    }

    /// Like [`edit`](Self::edit), but merged into the last undo step, so that one undo takes back a
    /// whole brush stroke.
    ///
    /// # Errors
    ///
    /// As for [`edit`](Self::edit).
    pub fn continue_edit(&mut self, edit: Edit) -> Result<(), SettingsError> {
        self.force(&Change::ContinueEdit(edit))
    }

    /// Makes a change that gives way to nothing, and so can fail only by its values.
    pub(super) fn force(&mut self, change: &Change) -> Result<(), SettingsError> {
        self.perform(Author::LOCAL, change, OnConflict::Force)
            .map(drop)
            .map_err(ChangeError::into_settings_error)
    }

    /// Removes every edit, as one step of the undo history. With undo by author, or in a world that is
    /// kept in a folder, it cannot be undone and clears the history.
    pub fn clear_edits(&mut self) {
        _ = self.force(&Change::Clear);
    }

    /// Whether any ground differs from the generated land, in height, holes, water, paint or
    /// scatter.
    pub fn has_edits(&self) -> bool {
        !self.edits.is_empty() || self.backing.as_stored().is_some() && self.edits_hash() != 0
    }

    /// Whether the heights or holes in a window may differ from those of an earlier snapshot,
    /// through edits or regeneration. Use it to tell when your own data, such as a copy of the heights,
    /// is stale. For a baked navmesh, which also depends on trees and rock, use
    /// [`TerrainEdited::touches_navmesh`](crate::TerrainEdited::touches_navmesh).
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
        let has_moved = || {
            let [now, then] = [self, earlier].map(|terrain| terrain.covering(window.rect()));
            now.moved_since(&then).is_some_and(|changes| changes.touch(window))
        };
        !self.has_land_of(earlier) || window.validate().is_ok() && has_moved()
    }

    /// Whether both terrains share the same generated land, so that only edits can make their
    /// heights differ.
    pub(crate) fn has_land_of(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.land, &other.land)
    }

    /// The areas where edits have changed heights, holes, water or paint since an earlier snapshot,
    /// or `None` if both have the same edits.
    pub(crate) fn edits_since(&self, earlier: &Self) -> Option<ChangedAreas> {
        let changed = !self.has_edits_of(earlier);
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
            || self
                .covering(window.rect())
                .changes_since(&earlier.edits, &earlier.floods)
                .touch(window)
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

    pub(crate) fn state(&self) -> EditState {
        EditState { edits: self.edits.clone(), floods: self.floods.clone() }
    }

    /// Whether a [save](crate::SavedWorld) has been queued or is being read, and has not yet replaced
    /// this world.
    ///
    /// While a save is loading, queries answer for the old world, whose edits are frozen: an edit
    /// is refused, and `undo`, `redo` and `clear_edits` do nothing.
    pub fn is_loading(&self) -> bool {
        self.loading.is_some() || self.is_reading
    }

    /// Whether the terrain takes changes now. It takes none while it is [empty](Self::is_empty) or
    /// [loading](Self::is_loading), nor as a client's that is offline or far ahead of its server.
    pub fn can_edit(&self) -> bool {
        self.check_editable().is_ok()
    }

    pub(crate) fn check_editable(&self) -> Result<(), SettingsError> {
        if self.is_loading() {
            return Err(SettingsError::of_terrain(
                "loading a save",
                "loaded first: wait for `TerrainGenerated`",
            ));
        }
        self.check_built().and(self.replica().map_or(Ok(()), Replica::check_editable))
    }

    /// Replaces the edits with their floods, and enters the change in the journal. A change without
    /// a `kind` leaves the world as it is.
    pub(crate) fn set_state(
        &mut self,
        kind: Option<ChangeKind>,
        state: EditState,
        backing: Backing,
    ) {
        // Cached tiles include the stored edits, whether or not those are in memory.
        let is_paging =
            kind.is_none() && self.backing.as_stored().and(backing.as_stored()).is_some();
        let before = (self.state(), std::mem::replace(&mut self.backing, backing.clone()));
        (self.edits, self.floods) = (state.edits.clone(), state.floods.clone());
        self.resampled_from.take_if(|_| kind.is_some());
        if !is_paging {
            self.evict_changes(&before.0);
        }
        self.journal.push(kind, [before, (state, backing)]);
    }

    /// Replaces the edits of a scratch copy, and updates its floods.
    pub(super) fn replace_edits(&mut self, edits: WorldEdits) {
        let earlier = self.state();
        self.edits = edits;
        self.floods = self.flooded(&earlier.floods, &earlier.edits);
        self.evict_changes(&earlier);
    }

    /// Evicts the cached tiles that differ from an `earlier` version of the edits.
    fn evict_changes(&mut self, earlier: &EditState) {
        if let Some(changed) = self.changes_since(&earlier.edits, &earlier.floods).outline() {
            self.cache = Arc::new(self.cache.without(changed, self.extent().period()));
        }
    }
}
