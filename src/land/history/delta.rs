//! The entries that one undo step has changed, from which the step can be taken back even if other
//! changes have come since.

use std::collections::BTreeSet;

use crate::{
    error::SettingsError,
    land::{
        entries::{
            Channel::{Growth, Holes, Offsets, Paint, Ponds, Rivers},
            EditState, Entry, EntryGroup, EntryKey, Layer,
        },
        feature::{Feature, FeatureId, PatchGrid, PatchKey},
        scatter::ScatterLayerId,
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
        }
        let Some(grid) = grid else { return delta };
        // Ids are never given out twice, since another author's redo may need one.
        delta.entries.set(EntryKey::Counters, None);
        let mut patches = BTreeSet::new();
        for (key, versions) in delta.entries.unordered() {
            if let EntryKey::Tile(Layer::Baked(_) | Layer::Under(_), first) = key {
                patches.insert(grid.key(first.into()));
            }
            for laid in versions.iter().flatten().cloned().filter_map(Entry::feature) {
                let covered = laid.patches.iter().filter(|_| !laid.is_plant());
                patches.extend(covered.map(|&first| grid.key(first.into())));
            }
        }
        for patch in patches {
            delta.stacks.set(patch, Some(stack(&after.edits, patch)));
            // A feature's step also holds the tiles that it has left alone, to notice later strokes.
            let channels = [Offsets, Paint, Ponds, Rivers, Holes, Growth(ScatterLayerId::ALL)];
            let keys = channels.map(|channel| EntryKey::Tile(Layer::Baked(channel), patch));
            for key in keys.into_iter().flat_map(|key| after.heirs_of(key).into_iter().chain([key]))
            {
                if delta.has_features && delta.entries.get(key).is_none() {
                    delta.set(key, [before.get(key), after.get(key)]);
                }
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

    /// This delta and the `next` as one, or `None` if what came in between does not allow that.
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
                Some([_, last]) if key.fallback().is_some() && last != *before => return None,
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

    /// Whether the step's entries are still as it left them.
    pub fn is_latest(&self, current: &WorldEdits) -> bool {
        let current = EditState::from(current.clone());
        self.entries.unordered().all(|(key, [_, after])| {
            current.get(key) == *after
                && current.heirs_of(key).into_iter().all(|it| self.entries.get(it).is_some())
        })
    }

    /// The description of a feature before and after the step, if the step has changed that.
    pub fn versions_of(&self, id: FeatureId) -> [Option<Feature>; 2] {
        let versions = self.entries.get(EntryKey::Feature(id)).cloned().unwrap_or_default();
        versions.map(|entry| Some(entry?.feature()?.feature.clone()))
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
        // A scatter layer that has got a tile of its own since has copied the step's growth for all layers.
        let mut changes = Vec::new();
        for (key, versions) in self.entries.unordered().filter(|_| self.stacks.len() > 0) {
            let copies = current.heirs_of(key).into_iter();
            changes.extend(copies.map(|copy| revert((copy, versions))));
        }
        changes.extend(self.entries.unordered().map(revert));
        Ok(current.with(changes, grid)?.edits)
    }
}

fn stack(edits: &WorldEdits, patch: PatchKey) -> PatchStack {
    let ids = edits.features.stacks.at(patch).iter().map(|cover| cover.id);
    ids.filter_map(|id| Some((id, Entry::Feature(edits.features.get(id)?.clone())))).collect()
}
