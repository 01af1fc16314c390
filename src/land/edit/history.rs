//! Undo and redo, as two stacks of snapshots of the edits.

use std::{collections::VecDeque, mem};

use super::layers::EditLayers;

/// The undo and redo stacks. Their snapshots of the edits share every tile that did not change.
#[derive(Clone, Default)]
pub(crate) struct UndoHistory {
    earlier: VecDeque<UndoSnapshot>,
    undone: Vec<UndoSnapshot>,
}

#[derive(Clone)]
struct UndoSnapshot {
    edits: EditLayers,
    /// The size of the tiles that the step changed, which estimates the memory that only this step
    /// holds.
    bytes: usize,
}

impl UndoHistory {
    const MAX_STEPS: usize = 256;
    const MAX_BYTES: usize = 64 << 20;

    /// Records the change from `before` to `after` as a new undo step or, if `continues`, merges
    /// the change into the last step. The oldest steps are dropped to stay within the limits.
    pub fn record(&mut self, before: &EditLayers, after: &EditLayers, continues: bool) {
        // After an undo there is no step in progress, so nothing is merged.
        let continued = (continues && self.undone.is_empty()).then(|| self.earlier.pop_back());
        let edits = continued.flatten().map_or_else(|| before.clone(), |step| step.edits);
        self.undone.clear();
        self.earlier.push_back(UndoSnapshot { bytes: after.changed_bytes(&edits), edits });

        let mut bytes: usize = self.earlier.iter().map(|step| step.bytes).sum();
        while self.earlier.len() > Self::MAX_STEPS
            || bytes > Self::MAX_BYTES && self.earlier.len() > 1
        {
            bytes -= self.earlier.pop_front().map_or(0, |step| step.bytes);
        }
    }

    pub fn can_undo(&self) -> bool {
        !self.earlier.is_empty()
    }

    pub fn can_redo(&self) -> bool {
        !self.undone.is_empty()
    }

    /// Takes `current` one step back, and returns whether there was a step to undo.
    pub fn undo(&mut self, current: &mut EditLayers) -> bool {
        let Some(mut step) = self.earlier.pop_back() else { return false };
        mem::swap(&mut step.edits, current);
        self.undone.push(step);
        true
    }

    /// Takes `current` one step forward, and returns whether there was a step to redo.
    pub fn redo(&mut self, current: &mut EditLayers) -> bool {
        let Some(mut step) = self.undone.pop() else { return false };
        mem::swap(&mut step.edits, current);
        self.earlier.push_back(step);
        true
    }
}
