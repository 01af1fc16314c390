//! Bakes the stack of features on one patch into the tiles that queries read.

use std::sync::Arc;

use bevy::math::DVec2;

use super::draft::{BakeStart, FeatureDraft};
use crate::{
    land::{
        edit::{DensityScale, EditLayers, PaintOperation, SparseTiles, TileValue, WaterLevel},
        feature::{
            FeatureEffect, FeatureId, LaidFeature, PatchCover, PatchKey, StackLayer, replay,
        },
    },
    lattice::{Extent, SampleWindow},
};

/// The metres by which protected ground may move, through rounding, when its patch is replayed.
const PROTECTED_TOLERANCE: f32 = 0.001;

impl FeatureDraft {
    /// Bakes the heights of a patch from the bottom of its stack, and all else on the samples that
    /// `repaint` marks.
    pub fn replay_patch(&mut self, key: PatchKey, repaint: &[bool], without: Option<FeatureId>) {
        self.bake(key, BakeStart::Bottom { repaint, without }, None);
    }

    /// Bakes a patch. Returns a feature that is in the way of the feature `changed`, and where.
    pub(super) fn bake(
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
                // The ground already has what lies under it, so only what it must spare matters.
                let matters = |laid: &Arc<LaidFeature>| {
                    laid.feature.is_level_surface() || laid.feature.is_protection()
                };
                stack.retain(|cover| cover.id == id || store.get(cover.id).is_some_and(matters));
                (&self.edits.layers, stack.partition_point(|cover| cover.id != id), None)
            }
            BakeStart::Bottom { repaint, without } => {
                if let Some(id) = without {
                    self.sink_strokes(id, id, key, |_| true);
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
                // A protected area has been moved on to a newer feature, and would take it away.
                if let Some((_, at)) = result.protected_by.filter(|it| Some(it.0) == changed) {
                    return Some((layer.id, at));
                }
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
