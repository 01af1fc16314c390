//! A working copy of a world's edits, in which features are put in place and baked patch by patch.

use std::{collections::BTreeMap, sync::Arc};

use bevy::math::{DVec2, I64Vec2};

use super::ChangeError;
use crate::{
    land::{
        edit::{DensityScale, EditLayers, PaintOperation, SparseTiles, TileValue, WaterLevel},
        feature::{
            FeatureEffect, FeatureId, LaidFeature, PatchCover, PatchGrid, PatchKey, StackLayer,
            replay,
        },
        history::WorldEdits,
    },
    lattice::{Extent, SampleWindow},
    terrain::Terrain,
};

/// The metres by which protected ground may move, through rounding, when its patch is replayed.
const PROTECTED_TOLERANCE: f32 = 0.001;

/// What happens when a feature does not fit the land, or another is in its way.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum OnConflict {
    Refuse,
    /// The feature is laid as well as it can be.
    Force,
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
        let keys = || patches.iter().flatten().map(|&first| grid.key(first.into()));
        // A feature keeps its place in the stacks, unless it would then be buried.
        let rank = old.as_ref().map(|old| old.rank);
        let rank = rank.filter(|&rank| !keys().any(|key| self.is_buried(key, rank)));
        if let Some(new) = &mut new {
            new.rank = rank.unwrap_or_else(|| self.edits.features.next_number());
        }
        let mut reordered = Vec::new();
        for &first in old.iter().filter(|old| !old.is_plant()).flat_map(|old| &old.patches) {
            let stays = new.as_ref().is_some_and(|new| new.patches.binary_search(&first).is_ok());
            if rank.is_none() || !stays {
                let key = grid.key(first.into());
                let is_top =
                    self.edits.features.stacks.at(key).last().is_some_and(|it| it.id == id);
                reordered.extend((self.sink_strokes(id, key) || !is_top).then_some(key));
            }
        }
        for &first in new.iter().filter(|new| !new.is_plant()).flat_map(|new| &new.patches) {
            if self.edits.features.stacks.at(grid.key(first.into())).is_empty() {
                let (window, WorldEdits { layers, features }) =
                    (grid.window(first.into()), &mut self.edits);
                features.under.copy_window(layers, window, self.terrain.extent());
                layers.repeats = layers.repeats.with_edit_at(window, self.terrain.extent());
            }
        }
        self.edits.features.set(id, new, grid);
        self.edits.features.check_size()?;

        let versions = [old.clone(), self.edits.features.get(id).cloned()];
        let versions =
            versions.iter().zip(patches).filter_map(|(it, own)| Some((it.as_ref()?, own)));
        let mut changed = self.by_patch(versions);
        reordered.into_iter().for_each(|key| _ = changed.entry(key).or_default());
        for (&key, versions) in &changed {
            let conflict = match old.is_none() {
                true => self.bake(key, BakeStart::Feature(id), Some(id)),
                false => {
                    let start =
                        BakeStart::Bottom { repaint: &self.fringes(versions), without: None };
                    self.bake(key, start, Some(id))
                }
            };
            if let Some((by, position)) = conflict.filter(|_| on_conflict == OnConflict::Refuse) {
                return Err(ChangeError::Obstructed { by, position });
            }
            self.edits.check_size()?;
        }
        Ok(changed)
    }

    /// Whether strokes, stamps or water lie on a patch above the features of this rank.
    fn is_buried(&self, key: PatchKey, rank: u64) -> bool {
        let store = &self.edits.features;
        store.stacks.at(key).iter().any(|cover| {
            store.get(cover.id).is_some_and(|laid| {
                laid.rank > rank && laid.feature.is_landform()
                    || laid.rank >= rank && self.later_strokes(cover.id, key).is_some()
            })
        })
    }

    /// The heights that brushes added to a patch on top of a feature, if any.
    fn later_strokes(&self, id: FeatureId, key: PatchKey) -> Option<Vec<f32>> {
        let strokes =
            Some(self.edits.features.later_strokes(id)).filter(|it| it.tile_count() > 0)?;
        let rises = strokes.values(self.grid.window(key.into()), self.terrain.extent());
        rises.iter().any(|&rise| rise != 0.0).then_some(rises)
    }

    /// Hands the strokes on top of a feature to whatever lies under it on a patch, so that the
    /// feature can leave its place there. Returns whether there were any.
    fn sink_strokes(&mut self, id: FeatureId, key: PatchKey) -> bool {
        let Some(rises) = self.later_strokes(id, key) else { return false };
        let (window, extent) = (self.grid.window(key.into()), self.terrain.extent());
        let store = &mut self.edits.features;
        let raised =
            |tiles: &SparseTiles<f32>| tiles.changed(window, extent, |was, at| was + rises[at]);
        match store.stacks.at(key).iter().take_while(|cover| cover.id != id).last().copied() {
            Some(below) => {
                store.set_later_strokes(below.id, raised(&store.later_strokes(below.id)))
            }
            None => store.under.offsets = raised(&store.under.offsets),
        }
        store.set_later_strokes(id, store.later_strokes(id).changed(window, extent, |_, _| 0.0));
        true
    }

    fn points(&self, first: I64Vec2) -> Vec<DVec2> {
        self.grid.window(first).points().map(|point| self.terrain.metres(point)).collect()
    }

    /// Whether each sample of a patch lies in the fringe of any of these versions of a feature.
    /// Empty if there is no version.
    fn fringes(&self, versions: &[(I64Vec2, Arc<LaidFeature>)]) -> Vec<bool> {
        let mut is_near = Vec::new();
        for (first, laid) in versions {
            let fringe = laid.fringe(self.grid.cell_size);
            let distances = laid.distances(&self.points(*first), fringe, self.grid.cell_size);
            is_near.resize(distances.len(), false);
            is_near.iter_mut().zip(distances).for_each(|(is_near, it)| *is_near |= it < fringe);
        }
        is_near
    }

    /// Bakes the heights of a patch from the bottom of its stack, and all else on the samples that
    /// `repaint` marks.
    pub fn replay_patch(&mut self, key: PatchKey, repaint: &[bool], without: Option<FeatureId>) {
        self.bake(key, BakeStart::Bottom { repaint, without }, None);
    }

    /// Bakes a patch. Returns a feature that is in the way of the feature `changed`, and where.
    fn bake(
        &mut self,
        key: PatchKey,
        start: BakeStart,
        changed: Option<FeatureId>,
    ) -> Option<(FeatureId, DVec2)> {
        let (window, extent) = (self.grid.window(key.into()), self.terrain.extent());
        let _held = self.terrain.land.endless().map(|endless| endless.hold(window.rect()));
        let store = &self.edits.features;
        let mut stack = store.stacks.at(key).to_vec();
        let (base, first, repaint) = match start {
            BakeStart::Feature(id) => {
                (&self.edits.layers, stack.partition_point(|cover| cover.id != id), None)
            }
            BakeStart::Bottom { repaint, without } => {
                let has_strokes = |id| self.later_strokes(id, key).is_some();
                if let Some(id) = without.filter(|&id| has_strokes(id)) {
                    self.sink_strokes(id, key);
                }
                stack.retain(|cover| Some(cover.id) != without);
                (&self.edits.features.under, 0, Some(repaint))
            }
        };
        let layers = self.stack_layers(&stack, key);
        let (land, mut offsets) =
            (self.terrain.land.heights(window), base.offsets.values(window, extent));
        let mut water = match layers[first..].iter().any(|layer| layer.feature.heeds_water()) {
            true => self.terrain.levels_without_floods(base, window, &land),
            false => vec![f32::NEG_INFINITY; land.len()],
        };
        // Floods count too, unless they may come from the very features that are being baked.
        if repaint.is_none() || !layers.iter().any(|layer| layer.feature.feature.is_landform()) {
            self.terrain
                .floods
                .for_each(window, extent, |at, flood| water[at] = water[at].max(flood.0));
        }
        let replayed = replay(&layers, first, (&land, &mut offsets), water, self.grid.cell_size);

        let was = self.edits.offsets.values(window, extent);
        let conflict = layers.iter().zip(&replayed).find_map(|(layer, result)| {
            let moved = |shares: Vec<f64>| {
                let has_moved = |at: usize| (offsets[at] - was[at]).abs() > PROTECTED_TOLERANCE;
                (0..shares.len()).find(|&at| shares[at] == 1.0 && has_moved(at))
            };
            if Some(layer.id) != changed {
                let at = layer.feature.protection(&layer.points).and_then(moved)?;
                return Some((layer.id, layer.points[at]));
            }
            let mut others = layers.iter().zip(&replayed).filter(|(other, _)| other.id != layer.id);
            let clash = |(other, its): (&StackLayer, _)| {
                Some((other.id, layer.points[result.clash_with(its)?]))
            };
            result.protected_by.or_else(|| others.find_map(clash))
        });

        let effects = replayed[first..].iter().map(|layer| &layer.effects[..]).collect();
        let patch = PatchEffects { window, extent, effects, repaint };
        let mut baked = patch.applied(&self.edits.layers, base);
        baked.offsets = baked.offsets.with(window, extent, &offsets);
        self.edits.layers = baked;
        if stack.is_empty() {
            self.edits.features.under.copy_window(&EditLayers::default(), window, extent);
        }
        conflict
    }

    fn stack_layers(&self, stack: &[PatchCover], key: PatchKey) -> Vec<StackLayer<'_>> {
        let layer = |(position, &PatchCover { id, first }): (usize, &PatchCover)| {
            // A road round a small wrapping world covers one patch several times.
            let is_last = stack.get(position + 1).is_none_or(|next| next.id != id);
            let later_strokes = self.later_strokes(id, key).filter(|_| is_last);
            let feature = self.edits.features.get(id)?;
            Some(StackLayer { id, feature, points: self.points(first), later_strokes })
        };
        stack.iter().enumerate().filter_map(layer).collect()
    }
}

/// Where in a patch's stack baking starts.
enum BakeStart<'a> {
    /// At a new feature on top of the stack, from the edits as they are.
    Feature(FeatureId),
    /// From the strokes under all features. Paint, plants, water and holes change only on the
    /// samples that `repaint` marks, since brushes may have changed them on top of the features.
    Bottom { repaint: &'a [bool], without: Option<FeatureId> },
}

/// The effects of some features on one patch, the lowest feature first.
struct PatchEffects<'a> {
    window: SampleWindow,
    extent: Extent,
    effects: Vec<&'a [FeatureEffect]>,
    /// The samples to work out afresh, or `None` to add the effects to what is there.
    repaint: Option<&'a [bool]>,
}

impl PatchEffects<'_> {
    /// A copy of `current` in which the paint, plants, water and holes are the effects on `base`.
    fn applied(&self, current: &EditLayers, base: &EditLayers) -> EditLayers {
        let does_more_than_rise = |it: &FeatureEffect| {
            it.paint.is_some_and(|(_, opacity)| opacity > 0.0)
                || it.clearing > 0.0
                || it.pond.is_some()
                || it.river.is_some()
                || it.is_hole
        };
        let is_needed = match self.repaint {
            Some(repaint) => repaint.contains(&true),
            None => self.effects.iter().copied().flatten().any(does_more_than_rise),
        };
        if !is_needed {
            return current.clone();
        }
        let clear = |was: DensityScale, it: &FeatureEffect| was.towards(0.0, it.clearing);
        EditLayers {
            paint: self.layer(&current.paint, &base.paint, |was, it| {
                it.paint
                    .map_or(was, |(biome, share)| was.after(PaintOperation::Biome(biome), share))
            }),
            growth: current.growth.merged(&base.growth, &|own, base| self.layer(own, base, clear)),
            ponds: self
                .layer(&current.ponds, &base.ponds, |was, it| it.pond.map_or(was, WaterLevel)),
            rivers: self.layer(&current.rivers, &base.rivers, |was, it| it.river.unwrap_or(was)),
            holes: self.layer(&current.holes, &base.holes, |was, it| was || it.is_hole),
            ..current.clone()
        }
    }

    fn layer<S: TileValue>(
        &self,
        current: &SparseTiles<S>,
        base: &SparseTiles<S>,
        apply: fn(S, &FeatureEffect) -> S,
    ) -> SparseTiles<S> {
        let base = base.values(self.window, self.extent);
        current.changed(self.window, self.extent, |was, at| {
            match self.repaint.is_none_or(|repaint| repaint[at]) {
                true => self.effects.iter().fold(base[at], |value, layer| apply(value, &layer[at])),
                false => was,
            }
        })
    }
}
