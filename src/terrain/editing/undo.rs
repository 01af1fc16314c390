//! Records a terrain's changes in its history, and takes them back.

use std::sync::Arc;

use crate::{
    land::{
        entries::{EditState, EntryGroup},
        feature::FeatureId,
        history::{Author, UndoDirection, UndoHistory, UndoMode, UndoStep},
        world_edits::WorldEdits,
    },
    lattice::LatticeRect,
    terrain::{
        Terrain,
        features::{Change, ChangeError, ChangeKind, OnConflict},
        regions::Backing,
    },
};

/// Undo and redo.
impl Terrain {
    /// Undoes the last step, and returns whether it could. The history holds 256 steps for each
    /// author and 64 MiB in all, and is not saved.
    pub fn undo(&mut self) -> bool {
        self.can_undo() && self.apply(Change::Undo).is_ok()
    }

    /// Redoes the last undone step, and returns whether it could.
    pub fn redo(&mut self) -> bool {
        self.can_redo() && self.apply(Change::Redo).is_ok()
    }

    /// Whether there is a step to [`undo`](Self::undo).
    pub fn can_undo(&self) -> bool {
        self.can_undo_as(Author::LOCAL)
    }

    /// Whether there is a step to [`redo`](Self::redo).
    pub fn can_redo(&self) -> bool {
        self.can_redo_as(Author::LOCAL)
    }

    /// Whether there is a step that this author's [`Change::Undo`] would take back.
    pub fn can_undo_as(&self, author: Author) -> bool {
        self.can_step(author, UndoDirection::Undo)
    }

    /// Whether there is a step that this author's [`Change::Redo`] would bring back.
    pub fn can_redo_as(&self, author: Author) -> bool {
        self.can_step(author, UndoDirection::Redo)
    }

    fn can_step(&self, author: Author, direction: UndoDirection) -> bool {
        let has_own = || self.history.next(author, direction).is_some();
        self.can_edit() && self.replica().map_or_else(has_own, |it| it.can_step[direction as usize])
    }

    /// The regions that an author's next undo or redo would change, as rectangles of samples.
    pub(crate) fn areas_of_step(
        &self,
        author: Author,
        direction: UndoDirection,
    ) -> Vec<LatticeRect> {
        let groups =
            self.history.next(author, direction).map(|step| step.delta.groups(self.patch_grid()));
        groups.into_iter().flatten().filter_map(|group| Some(group.region()?.rect())).collect()
    }

    /// Whether there is an undo history, and whose steps an undo takes back.
    pub fn undo_mode(&self) -> UndoMode {
        self.history.mode()
    }

    /// Turns undo off, or keeps it for each author. A new mode clears the history. The plugin keeps
    /// the mode for every later world.
    ///
    /// ```
    /// # use {bevy::{math::DVec2, prelude::*}, bevy_diamond_square::{*, prelude::*}};
    /// # let mut terrain = TerrainGenerator::default().build()?;
    /// terrain.set_undo_mode(UndoMode::ByAuthor);
    /// let raise = |x| Edit::Raise { brush: Brush::new(DVec2::new(x, 0.0), 5.0), amount: 2.0 };
    /// terrain.apply_as(Author(1), raise(0.0))?;
    /// terrain.apply_as(Author(2), raise(3.0))?;
    /// terrain.apply_as(Author(1), Change::Undo)?;
    /// assert!(terrain.can_undo_as(Author(2)) && !terrain.can_undo_as(Author(1)));
    /// # Ok::<(), BevyError>(())
    /// ```
    pub fn set_undo_mode(&mut self, mode: UndoMode) {
        if mode != self.undo_mode() {
            self.history = Arc::new(UndoHistory::new(mode));
        }
    }

    pub(crate) fn clear_history(&mut self) {
        self.history = Arc::new(UndoHistory::new(self.undo_mode()));
    }

    /// Replaces the edits as a new undo step, or as part of the author's last step if `continues`.
    pub(in crate::terrain) fn commit(
        &mut self,
        author: Author,
        state: EditState,
        kind: ChangeKind,
        continues: bool,
    ) {
        if self.undo_mode() != UndoMode::Off && self.replica().is_none() {
            let step =
                self.history.step([&self.edits, &state.edits], kind.feature(), self.patch_grid());
            Arc::make_mut(&mut self.history).record(author, step, continues);
        }
        self.set_state(Some(kind), state, self.backing.clone());
    }

    pub(in crate::terrain) fn clear(&mut self, author: Author) {
        if !self.has_edits() {
            return;
        }
        let mut cleared = EditState::default();
        // The id of a cleared feature must not come to mean a new one.
        cleared.edits.features.last_id = self.edits.features.last_id;
        if self.undo_mode() == UndoMode::Shared && self.backing.is_memory() {
            return self.commit(author, cleared, ChangeKind::Clear, false);
        }
        self.clear_history();
        // Cached tiles may hold edits of regions that are not in memory.
        self.cache = self.cache.emptied();
        self.set_state(Some(ChangeKind::Clear), cleared, Backing::Memory);
    }

    /// Takes back an author's next step, if any. A step that another author's feature is in the way of
    /// is forgotten, so that it does not block the steps before it.
    pub(in crate::terrain) fn take_back(
        &mut self,
        author: Author,
        direction: UndoDirection,
    ) -> Result<(), ChangeError> {
        let Some(step) = self.history.next(author, direction).cloned() else { return Ok(()) };
        let state = match self.attempt(&|terrain| terrain.without_step(&step)) {
            Ok(state) => state.expect("a replica has no history"),
            Err(error @ ChangeError::Settings(_)) => return Err(error),
            Err(error) => {
                Arc::make_mut(&mut self.history).finish(author, direction, None);
                return Err(error);
            }
        };
        let reversal =
            self.history.step([&self.edits, &state.edits], step.feature, self.patch_grid());
        Arc::make_mut(&mut self.history).finish(author, direction, Some(reversal));
        let kind =
            if direction == UndoDirection::Undo { ChangeKind::Undo } else { ChangeKind::Redo };
        self.set_state(Some(kind), state, self.backing.clone());
        Ok(())
    }

    fn without_step(&self, step: &UndoStep) -> Result<WorldEdits, ChangeError> {
        let grid = self.patch_grid();
        let obstructed = |by: FeatureId, patch: [i64; 2]| ChangeError::Obstructed {
            by,
            position: self.metres(patch.into()),
        };
        let UndoStep { delta, feature } = step;
        self.require(delta.groups(grid).into_iter().filter_map(EntryGroup::region))?;
        let obstacle = delta.obstacle(&self.edits);
        let Some(id) = feature.filter(|_| obstacle.is_some() || !delta.is_latest(&self.edits))
        else {
            return match obstacle {
                Some((by, patch)) => Err(obstructed(by, patch)),
                None => Ok(delta.reverted(&self.edits, grid)?),
            };
        };
        // Others have worked on the feature's ground, so its earlier version is laid again. A road
        // that has only been fitted to its new neighbours is still the same road.
        self.require_feature(id)?;
        let [before, after] = delta.versions_of(id);
        match self.edits.features.get(id) {
            laid if laid.map(|it| &it.feature) == after.as_ref() => {
                self.laid(id, before, OnConflict::Adapt)
            }
            Some(laid) => Err(obstructed(id, laid.patches.first().copied().unwrap_or_default())),
            None => Err(ChangeError::NoSuchFeature(id)),
        }
    }
}
