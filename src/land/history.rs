//! Snapshots of everything that a game has done to a world, and undo and redo as two stacks of them.

use std::{collections::VecDeque, mem};

use bevy::prelude::{Deref, DerefMut};

use super::{edit::EditLayers, feature::FeatureStore};
use crate::error::SettingsError;

/// A world's features, and the layers in which features and brush strokes are baked. A clone is
/// cheap.
#[derive(Clone, Default, Deref, DerefMut)]
pub(crate) struct WorldEdits {
    #[deref]
    pub layers: EditLayers,
    pub features: FeatureStore,
}

impl From<EditLayers> for WorldEdits {
    fn from(layers: EditLayers) -> Self {
        Self { layers, features: FeatureStore::default() }
    }
}

impl WorldEdits {
    pub fn is_empty(&self) -> bool {
        self.is_same(&Self::default())
    }

    /// Whether two versions share all their data. It compares pointers, not values.
    pub fn is_same(&self, other: &Self) -> bool {
        self.layers.is_same(other) && self.features.is_same(&other.features)
    }

    pub fn check_size(&self) -> Result<(), SettingsError> {
        self.layers.check_size().and(self.features.check_size())
    }

    fn changed_bytes(&self, earlier: &Self) -> usize {
        self.layers.changed_bytes(earlier) + self.features.changed_bytes(&earlier.features)
    }
}

/// The undo and redo stacks. Their snapshots of the edits share every tile that did not change.
#[derive(Clone, Default)]
pub(crate) struct UndoHistory {
    earlier: VecDeque<UndoSnapshot>,
    undone: Vec<UndoSnapshot>,
}

#[derive(Clone)]
struct UndoSnapshot {
    edits: WorldEdits,
    /// The size of the tiles that the step changed, which estimates the memory that only this step
    /// holds.
    bytes: usize,
    /// The most by which `bytes` may have grown since it was counted, as the step went on.
    uncounted: usize,
}

impl UndoSnapshot {
    /// Counts the step's bytes again if more than `slack` may be missing. `latest` is its result.
    fn recount(&mut self, latest: &WorldEdits, slack: usize) {
        if self.uncounted > slack {
            (self.bytes, self.uncounted) = (latest.changed_bytes(&self.edits), 0);
        }
    }
}

impl UndoHistory {
    const MAX_STEPS: usize = 256;
    const MAX_BYTES: usize = 64 << 20;

    /// Records the change from `before` to `after` as a new undo step or, if `continues`, merges
    /// the change into the last step. The oldest steps are dropped to stay within the limits.
    pub fn record(&mut self, before: &WorldEdits, after: &WorldEdits, continues: bool) {
        // After an undo there is no step in progress, so nothing is merged.
        let (is_open, bytes) = (self.undone.is_empty(), after.changed_bytes(before));
        match self.earlier.back_mut().filter(|_| is_open) {
            Some(step) if continues => {
                // Counting takes time in proportion to the step, so a long one is counted rarely.
                step.uncounted += bytes;
                step.recount(after, step.bytes);
            }
            finished => {
                finished.into_iter().for_each(|step| step.recount(before, 0));
                self.earlier.push_back(UndoSnapshot { edits: before.clone(), bytes, uncounted: 0 });
            }
        }
        self.undone.clear();

        let mut bytes: usize = self.earlier.iter().map(|step| step.bytes).sum();
        while self.earlier.len() > Self::MAX_STEPS
            || bytes > Self::MAX_BYTES && self.earlier.len() > 1
        {
            bytes -= self.earlier.pop_front().map_or(0, |step| step.bytes);
        }
    }

    /// Whether any step has features, which are baked for one particular land.
    pub fn has_features(&self) -> bool {
        self.earlier.iter().chain(&self.undone).any(|step| step.edits.features.len() > 0)
    }

    pub fn can_undo(&self) -> bool {
        !self.earlier.is_empty()
    }

    pub fn can_redo(&self) -> bool {
        !self.undone.is_empty()
    }

    /// Takes `current` one step back, and returns whether there was a step to undo.
    pub fn undo(&mut self, current: &mut WorldEdits) -> bool {
        let Some(mut step) = self.earlier.pop_back() else { return false };
        mem::swap(&mut step.edits, current);
        self.undone.push(step);
        true
    }

    /// Takes `current` one step forward, and returns whether there was a step to redo.
    pub fn redo(&mut self, current: &mut WorldEdits) -> bool {
        let Some(mut step) = self.undone.pop() else { return false };
        mem::swap(&mut step.edits, current);
        self.earlier.push_back(step);
        true
    }
}
