//! Undo and redo: two stacks of steps, for the whole world or for each author.

mod delta;

use std::{
    collections::{BTreeMap, VecDeque},
    sync::Arc,
};

use bevy::reflect::Reflect;
use serde::{Deserialize, Serialize};

pub(crate) use self::delta::EditDelta;
use super::{
    feature::{FeatureId, PatchGrid},
    world_edits::WorldEdits,
};

/// Who has made a change, such as a player's account number. See
/// [`Terrain::apply_as`](crate::Terrain::apply_as).
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Reflect, Serialize, Deserialize,
)]
pub struct Author(pub u64);

impl Author {
    /// The author of every change that names none.
    pub const LOCAL: Self = Self(u64::MAX);
}

/// Whether a terrain keeps an undo history, and whose steps an undo takes back. See
/// [`Terrain::set_undo_mode`](crate::Terrain::set_undo_mode).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Reflect)]
#[non_exhaustive]
pub enum UndoMode {
    /// There is no history, which saves its memory.
    Off,
    /// An undo takes back the last step, whoever made it, and restores the ground exactly.
    #[default]
    Shared,
    /// An undo takes back the last step of the same [`Author`], and leaves the work of others.
    ByAuthor,
}

/// Which of the two stacks a step is taken from.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum UndoDirection {
    Undo,
    Redo,
}

/// A change that can be taken back.
#[derive(Clone)]
pub(crate) struct UndoStep {
    pub delta: EditDelta,
    /// With undo by author, the feature that the step has added, changed or removed.
    pub feature: Option<FeatureId>,
}

impl UndoStep {
    /// An estimate of the memory that only this step holds.
    fn bytes(&self) -> usize {
        const OVERHEAD: usize = 2048;
        OVERHEAD + self.delta.bytes()
    }
}

/// One author's steps to undo and to redo, the next of each last.
#[derive(Clone, Default)]
struct UndoStacks {
    steps: [VecDeque<Arc<UndoStep>>; 2],
    bytes: usize,
}

impl UndoStacks {
    fn push(&mut self, direction: UndoDirection, step: UndoStep) {
        self.bytes += step.bytes();
        self.steps[direction as usize].push_back(Arc::new(step));
    }

    fn pop(&mut self, direction: UndoDirection) -> Option<Arc<UndoStep>> {
        self.steps[direction as usize].pop_back().inspect(|step| self.bytes -= step.bytes())
    }

    fn len(&self) -> usize {
        self.steps.iter().map(VecDeque::len).sum()
    }

    /// Forgets the oldest step to undo, or else the last step to redo.
    fn forget_one(&mut self) {
        let step = self.steps.iter_mut().find_map(VecDeque::pop_front);
        self.bytes -= step.map_or(0, |step| step.bytes());
    }
}

/// The steps that can be undone and redone. A clone shares them.
#[derive(Clone, Default)]
pub(crate) struct UndoHistory {
    mode: UndoMode,
    authors: BTreeMap<Author, Arc<UndoStacks>>,
}

impl UndoHistory {
    /// The most steps of one author.
    const MAX_STEPS: usize = 256;
    /// The most memory for the steps of all authors.
    const MAX_BYTES: usize = 64 << 20;

    pub fn new(mode: UndoMode) -> Self {
        Self { mode, authors: BTreeMap::new() }
    }

    pub fn mode(&self) -> UndoMode {
        self.mode
    }

    fn owner(&self, author: Author) -> Author {
        if self.mode == UndoMode::ByAuthor { author } else { Author::LOCAL }
    }

    fn stacks(&mut self, author: Author) -> &mut UndoStacks {
        Arc::make_mut(self.authors.entry(self.owner(author)).or_default())
    }

    /// The step that leads from one version of the edits to another. `feature` is the feature that
    /// the game has changed, if any.
    pub fn step(
        &self,
        versions: [&WorldEdits; 2],
        feature: Option<FeatureId>,
        grid: PatchGrid,
    ) -> UndoStep {
        let is_by_author = self.mode == UndoMode::ByAuthor;
        let delta = EditDelta::new(versions, is_by_author.then_some(grid));
        UndoStep { delta, feature: feature.filter(|_| is_by_author) }
    }

    /// Records a new step or, if `continues`, merges it into the author's last step where that is
    /// possible. The oldest steps are dropped to stay within the limits.
    pub fn record(&mut self, author: Author, mut step: UndoStep, continues: bool) {
        let stacks = self.stacks(author);
        // After an undo there is no step in progress, so nothing is merged.
        let is_open = continues && stacks.steps[UndoDirection::Redo as usize].is_empty();
        while stacks.pop(UndoDirection::Redo).is_some() {}
        let last = stacks.steps[UndoDirection::Undo as usize].back().filter(|_| is_open);
        if let Some(last) = last.filter(|last| last.feature.or(step.feature).is_none())
            && let Some(merged) = last.delta.followed_by(&step.delta)
        {
            step.delta = merged;
            stacks.pop(UndoDirection::Undo);
        }
        stacks.push(UndoDirection::Undo, step);
        if stacks.len() > Self::MAX_STEPS {
            stacks.forget_one();
        }
        self.trim(self.owner(author));
    }

    /// Forgets steps of the authors who hold the most memory, but not the last step of `latest`.
    fn trim(&mut self, latest: Author) {
        while self.authors.values().map(|stacks| stacks.bytes).sum::<usize>() > Self::MAX_BYTES {
            let may_lose = |(author, stacks): &(&Author, &mut Arc<UndoStacks>)| {
                stacks.len() > usize::from(**author == latest)
            };
            let largest = self.authors.iter_mut().filter(may_lose).max_by_key(|it| it.1.bytes);
            let Some((_, stacks)) = largest else { break };
            Arc::make_mut(stacks).forget_one();
        }
        self.authors.retain(|_, stacks| stacks.len() > 0);
    }

    /// The step that an undo or a redo would take back.
    pub fn next(&self, author: Author, direction: UndoDirection) -> Option<&Arc<UndoStep>> {
        self.authors.get(&self.owner(author))?.steps[direction as usize].back()
    }

    /// Removes the [next](Self::next) step. `reversal` is the step that took it back, if any, which
    /// goes on the other stack.
    pub fn finish(&mut self, author: Author, direction: UndoDirection, reversal: Option<UndoStep>) {
        let other = if direction == UndoDirection::Undo {
            UndoDirection::Redo
        } else {
            UndoDirection::Undo
        };
        let stacks = self.stacks(author);
        stacks.pop(direction);
        reversal.into_iter().for_each(|step| stacks.push(other, step));
    }

    /// Whether any step has features, which are baked for one particular land.
    pub fn has_features(&self) -> bool {
        let mut steps = self.authors.values().flat_map(|stacks| stacks.steps.iter().flatten());
        steps.any(|step| step.delta.has_features())
    }
}
