//! The entries that one undo step has changed, from which the step can be taken back even if other
//! changes have come since.

use std::collections::BTreeSet;

use crate::{
    error::SettingsError,
    land::{
        entries::{EditState, Entry, EntryGroup, EntryKey, Layer},
        feature::{FeatureId, PatchGrid, PatchKey},
        shared_map::SharedMap,
        world_edits::WorldEdits,
    },
};

/// The features on one patch, the lowest first.
type PatchStack = Vec<(FeatureId, Entry)>;

/// The difference between two versions of the edits. A clone is cheap.
#[derive(Clone, Default)]
pub(crate) struct EditDelta {
    /// Each entry before and after the step.
    entries: SharedMap<EntryKey, [Option<Entry>; 2]>,
    /// With undo by author, the features that lay on each changed patch. The strokes can be taken
    /// back only while these are the same.
    stacks: SharedMap<PatchKey, PatchStack>,
    bytes: usize,
    has_features: bool,
}

impl EditDelta {
    /// The difference between two versions. It keeps the stacks if it gets the `grid` of patches.
    pub(super) fn new(versions: [&WorldEdits; 2], grid: Option<PatchGrid>) -> Self {
        let ([before, after], mut delta) =
            (versions.map(|it| EditState::from(it.clone())), Self::default());
        for key in after.changed_keys(&before) {
            delta.set(key, [before.get(key), after.get(key)]);
            if let (Some(grid), EntryKey::Tile(Layer::Baked(_) | Layer::Under(_), first)) =
                (grid, key)
            {
                let patch = grid.key(first.into());
                delta.stacks.set(patch, Some(stack(&after.edits, patch)));
            }
        }
        delta
    }

    fn set(&mut self, key: EntryKey, versions: [Option<Entry>; 2]) {
        // The later version is in the world itself, or in a later step.
        let size = |versions: &[Option<Entry>; 2]| {
            versions.iter().flatten().map(Entry::size).max().unwrap_or(0)
        };
        self.bytes += size(&versions);
        self.bytes -= self.entries.get(key).map_or(0, size);
        self.has_features |= matches!(key, EntryKey::Feature(_));
        self.entries.set(key, Some(versions));
    }

    pub(super) fn bytes(&self) -> usize {
        self.bytes
    }

    pub(super) fn has_features(&self) -> bool {
        self.has_features
    }

    /// This delta and the `next` as one, or `None` if features have changed under them in between.
    pub(super) fn followed_by(&self, next: &Self) -> Option<Self> {
        let mut both = self.clone();
        for (patch, stack) in next.stacks.unordered() {
            if self.stacks.get(patch).is_some_and(|own| own != stack) {
                return None;
            }
            both.stacks.set(patch, Some(stack.clone()));
        }
        for (key, [before, after]) in next.entries.unordered() {
            // What another author did to the entry in between is not a part of this step.
            let before = match self.entries.get(key).cloned() {
                Some([first, last]) => Entry::rebased(key, [before.clone(), last, first], None),
                None => before.clone(),
            };
            both.set(key, [before, after.clone()]);
        }
        Some(both)
    }

    pub fn groups(&self, grid: PatchGrid) -> BTreeSet<EntryGroup> {
        self.entries
            .unordered()
            .flat_map(|(key, versions)| Entry::groups_of(key, versions, grid))
            .collect()
    }

    /// A feature that has been added, changed or removed on the step's ground since, and where.
    pub fn obstacle(&self, current: &WorldEdits) -> Option<(FeatureId, PatchKey)> {
        self.stacks.sorted().into_iter().find_map(|(patch, then)| {
            let now = stack(current, patch);
            let (id, _) =
                now.iter().chain(then).find(|it| !(now.contains(it) && then.contains(it)))?;
            Some((*id, patch))
        })
    }

    /// The `current` edits without this step.
    pub fn reverted(
        &self,
        current: &WorldEdits,
        grid: PatchGrid,
    ) -> Result<WorldEdits, SettingsError> {
        let current = EditState::from(current.clone());
        let revert = |(key, [before, after]): (EntryKey, &[Option<Entry>; 2])| {
            let fallback = key.fallback().and_then(|key| current.get(key));
            (key, Entry::rebased(key, [current.get(key), after.clone(), before.clone()], fallback))
        };
        Ok(current.with(self.entries.unordered().map(revert), grid)?.edits)
    }
}

fn stack(edits: &WorldEdits, patch: PatchKey) -> PatchStack {
    let ids = edits.features.stacks.at(patch).iter().map(|cover| cover.id);
    ids.filter_map(|id| Some((id, Entry::Feature(edits.features.get(id)?.clone())))).collect()
}
