//! A working copy of a world's edits, in which features take their places in the patches' stacks.

use std::{collections::BTreeMap, sync::Arc};

use bevy::math::{DVec2, I64Vec2};

use super::ChangeError;
use crate::{
    land::{
        edit::SparseTiles,
        feature::{FeatureId, LaidFeature, PatchGrid, PatchKey},
        world_edits::WorldEdits,
    },
    terrain::Terrain,
};

/// What happens when a feature does not fit the land, or another is in its way.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum OnConflict {
    Refuse,
    /// The feature is laid as well as it can be, but the change is refused if it would move
    /// protected ground.
    Adapt,
    /// The feature is laid as well as it can be.
    Force,
}

impl OnConflict {
    /// The rule for roads that must make do with a change, and cannot refuse it.
    pub(super) fn for_roads_that_adapt(self) -> Self {
        if self == Self::Refuse { Self::Adapt } else { self }
    }
}

/// Where in a patch's stack baking starts.
pub(super) enum BakeStart<'a> {
    /// At a new feature on top of the stack, from the edits as they are.
    Feature(FeatureId),
    /// From the strokes under all features. Paint, plants, water and holes change only on the
    /// samples that `repaint` marks, since brushes may have changed them on top of the features.
    Bottom { repaint: &'a [bool], without: Option<FeatureId> },
}

/// The patches on which a feature has changed. Each has the versions of the feature, old and new,
/// that cover it, with the patch's first sample in that version's repeat of a wrapping world.
pub(super) type ChangedPatches = BTreeMap<PatchKey, Vec<(I64Vec2, Arc<LaidFeature>)>>;

/// The edits of a change in progress. Dropping the draft abandons the change.
#[derive(Clone)]
pub(crate) struct FeatureDraft {
    pub edits: WorldEdits,
    pub(super) grid: PatchGrid,
    /// The land. Its own edits trail those of the draft.
    pub(super) terrain: Terrain,
}

impl FeatureDraft {
    pub fn new(terrain: &Terrain, edits: WorldEdits) -> Self {
        Self { edits, grid: terrain.patch_grid(), terrain: terrain.clone() }
    }

    pub fn into_edits(self) -> WorldEdits {
        self.edits
    }

    /// The terrain with the draft's edits, but without the feature `id` on some of its patches.
    pub(super) fn ground_without(&mut self, id: FeatureId, patches: &[[i64; 2]]) -> Terrain {
        self.terrain.replace_edits(self.edits.clone());
        let mut other = self.clone();
        let laid = self.edits.features.get(id).cloned();
        for (key, versions) in self.by_patch(laid.iter().map(|laid| (laid, patches.to_vec()))) {
            if self.edits.features.stacks.at(key).iter().any(|cover| cover.id == id) {
                // A road has no water to take away, and its paint does not matter to a fit.
                let versions =
                    if versions[0].1.feature.is_landform() { &versions[..] } else { &[] };
                other.replay_patch(key, &self.fringes(versions), Some(id));
            }
        }
        other.terrain.replace_edits(other.edits);
        other.terrain
    }

    fn by_patch<'l>(
        &self,
        versions: impl Iterator<Item = (&'l Arc<LaidFeature>, Vec<[i64; 2]>)>,
    ) -> ChangedPatches {
        let mut changed = ChangedPatches::new();
        for (laid, patches) in versions.filter(|(laid, _)| !laid.is_plant()) {
            for first in patches.into_iter().map(I64Vec2::from) {
                changed.entry(self.grid.key(first)).or_default().push((first, laid.clone()));
            }
        }
        changed
    }

    /// Replaces a feature with one that is already fitted to the land, or removes it, and bakes the
    /// patches where that makes a difference.
    pub(super) fn put(
        &mut self,
        id: FeatureId,
        mut new: Option<LaidFeature>,
        on_conflict: OnConflict,
    ) -> Result<ChangedPatches, ChangeError> {
        let (old, grid) = (self.edits.features.get(id).cloned(), self.grid);
        let patches = LaidFeature::differing_patches([old.as_deref(), new.as_ref()], grid);
        // A feature keeps its place in the stacks, unless a newer landform would then bury it.
        let mut keys = patches[1].iter().map(|&first| grid.key(first.into()));
        let rank = old.as_ref().map(|old| old.rank);
        let rank = rank.filter(|&rank| !keys.any(|key| self.is_buried(key, rank)));
        if let Some(new) = &mut new {
            new.rank = rank.unwrap_or(self.edits.features.next_rank());
        }
        let reordered = match old.as_ref().filter(|old| !old.is_plant()) {
            Some(old) => self.lift_out(id, old, new.as_ref()),
            None => Vec::new(),
        };
        for &first in new.iter().filter(|new| !new.is_plant()).flat_map(|new| &new.patches) {
            if self.edits.features.stacks.at(grid.key(first.into())).is_empty() {
                let (window, WorldEdits { layers, features }) =
                    (grid.window(first.into()), &mut self.edits);
                features.under.copy_window(layers, window, self.terrain.extent());
                layers.repeats = layers.repeats.with_edit_at(window, self.terrain.extent());
            }
        }
        self.edits.features.set(id, new, grid)?;

        let new = self.edits.features.get(id).cloned();
        let is_refit = old.as_ref().map(|it| &it.feature) == new.as_ref().map(|it| &it.feature);
        let versions = [&old, &new].into_iter().zip(patches);
        let mut changed = self.by_patch(versions.filter_map(|(it, own)| Some((it.as_ref()?, own))));
        reordered.into_iter().for_each(|key| _ = changed.entry(key).or_default());
        for (&key, versions) in &changed {
            let conflict = if let Some(old) = &old {
                self.uncover(id, old, key, versions);
                // New heights alone leave the paint as it is, with any brush strokes on it.
                let keeps_paint = |(first, laid): &(I64Vec2, Arc<LaidFeature>)| {
                    laid.feature.is_level_surface() && !laid.has_span_near(*first, grid)
                };
                let repaint = match is_refit && versions.iter().all(keeps_paint) {
                    true => Vec::new(),
                    false => self.fringes(versions),
                };
                self.bake(key, BakeStart::Bottom { repaint: &repaint, without: None }, Some(id))
            } else {
                self.bake(key, BakeStart::Feature(id), Some(id))
            };
            if let Some((by, position)) = conflict.filter(|&(by, _)| self.stops(by, on_conflict)) {
                return Err(ChangeError::Obstructed { by, position });
            }
            self.edits.check_size()?;
        }
        Ok(changed)
    }

    /// Whether the feature `by` stops a change that it is in the way of.
    fn stops(&self, by: FeatureId, on_conflict: OnConflict) -> bool {
        let is_protection =
            self.edits.features.get(by).is_some_and(|it| it.feature.is_protection());
        on_conflict == OnConflict::Refuse || on_conflict == OnConflict::Adapt && is_protection
    }

    /// Whether stamps or water lie on a patch above the features of this rank.
    fn is_buried(&self, key: PatchKey, rank: u64) -> bool {
        let store = &self.edits.features;
        let mut stack = store.stacks.at(key).iter().filter_map(|cover| store.get(cover.id));
        stack.any(|laid| laid.rank > rank && laid.feature.is_landform())
    }

    /// Lets a feature leave its place in the stacks, wherever its `new` version will not be there.
    /// It takes along only the strokes that were made on the feature itself. Returns the patches
    /// whose order changes.
    fn lift_out(
        &mut self,
        id: FeatureId,
        old: &Arc<LaidFeature>,
        new: Option<&LaidFeature>,
    ) -> Vec<PatchKey> {
        let mut reordered = Vec::new();
        for &first in &old.patches {
            let stays = new.filter(|new| new.patches.binary_search(&first).is_ok());
            if stays.is_some_and(|new| new.rank == old.rank) {
                continue;
            }
            let key = self.grid.key(first.into());
            let is_top = self.edits.features.stacks.at(key).last().is_some_and(|it| it.id == id);
            let has_strokes = self.later_strokes(id, key).is_some();
            if has_strokes {
                let is_on = self.fringes(&[(first.into(), old.clone())]);
                self.sink_strokes(id, id, key, |at| stays.is_none() || !is_on[at]);
            }
            reordered.extend((has_strokes || !is_top).then_some(key));
        }
        reordered
    }

    /// Sinks under a feature the strokes on ground that it has just moved on to, so that they do not
    /// bury it.
    fn uncover(
        &mut self,
        id: FeatureId,
        old: &Arc<LaidFeature>,
        key: PatchKey,
        versions: &[(I64Vec2, Arc<LaidFeature>)],
    ) {
        let stack = self.edits.features.stacks.at(key).iter().map(|cover| cover.id);
        let brushed = |&owner: &FeatureId| self.later_strokes(owner, key).is_some();
        let owners: Vec<_> = stack.skip_while(|&it| it != id).filter(brushed).collect();
        if !owners.is_empty() {
            let (before, after): (Vec<_>, Vec<_>) =
                versions.iter().cloned().partition(|(_, laid)| Arc::ptr_eq(laid, old));
            let [was_on, is_on] = [before, after].map(|versions| self.fringes(&versions));
            let is_new = |at: usize| is_on.get(at) == Some(&true) && was_on.get(at) != Some(&true);
            owners.into_iter().for_each(|owner| self.sink_strokes(owner, id, key, is_new));
        }
    }

    /// The heights that brushes added to a patch on top of a feature, if any.
    pub(super) fn later_strokes(&self, id: FeatureId, key: PatchKey) -> Option<Vec<f32>> {
        let strokes =
            Some(self.edits.features.later_strokes(id)).filter(|it| it.tile_count() > 0)?;
        let rises = strokes.values(self.grid.window(key.into()), self.terrain.extent());
        rises.iter().any(|&rise| rise != 0.0).then_some(rises)
    }

    /// Moves the strokes on top of the feature `owner` to just under the feature `id`, on the samples
    /// of a patch that `sinks` picks.
    pub(super) fn sink_strokes(
        &mut self,
        owner: FeatureId,
        id: FeatureId,
        key: PatchKey,
        sinks: impl Fn(usize) -> bool,
    ) {
        let Some(rises) = self.later_strokes(owner, key) else { return };
        let (window, extent) = (self.grid.window(key.into()), self.terrain.extent());
        let store = &mut self.edits.features;
        let add = |tiles: &SparseTiles<f32>, sign: f32| {
            tiles.changed(
                window,
                extent,
                |was, at| if sinks(at) { was + sign * rises[at] } else { was },
            )
        };
        match store.stacks.at(key).iter().take_while(|cover| cover.id != id).last().copied() {
            Some(below) => {
                store.set_later_strokes(below.id, add(&store.later_strokes(below.id), 1.0))
            }
            None => store.under.offsets = add(&store.under.offsets, 1.0),
        }
        store.set_later_strokes(owner, add(&store.later_strokes(owner), -1.0));
    }

    pub(super) fn points(&self, first: I64Vec2) -> Vec<DVec2> {
        self.grid.window(first).points().map(|point| self.terrain.metres(point)).collect()
    }

    /// Whether each sample of a patch lies in the fringe of any of these versions of a feature.
    /// Empty if there is no version.
    fn fringes(&self, versions: &[(I64Vec2, Arc<LaidFeature>)]) -> Vec<bool> {
        let mut is_near = Vec::new();
        for (first, laid) in versions {
            let own = laid.in_fringe(&self.points(*first), self.grid.cell_size);
            is_near.resize(own.len(), false);
            is_near.iter_mut().zip(own).for_each(|(is_near, own)| *is_near |= own);
        }
        is_near
    }
}
