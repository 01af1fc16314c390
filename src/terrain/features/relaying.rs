//! Lays a world's features again, in their order, when settings have changed the land under them.

use std::collections::BTreeSet;

use super::draft::{FeatureDraft, OnConflict};
use crate::{
    land::{
        edit::{EditLayers, EditResampler},
        feature::{Feature, FeatureId, LaidFeature, PatchGrid},
        world_edits::WorldEdits,
    },
    terrain::Terrain,
};

impl Terrain {
    /// The `edits` of another land or grid, moved on to this terrain. Brush strokes are resampled.
    /// Features rise and fall with the land, and roads and rivers are fitted to it anew.
    pub(in crate::terrain) fn relaid(
        &self,
        edits: &WorldEdits,
        resampler: EditResampler,
    ) -> WorldEdits {
        let (store, old_grid) = (&edits.features, PatchGrid::new(resampler.from));
        let mut strokes = edits.layers.clone();
        for key in store.stacks.keys() {
            strokes.copy_window(&store.under, old_grid.window(key.into()), resampler.from.extent);
        }
        let mut draft = FeatureDraft::new(self, WorldEdits::from(resampler.apply(&strokes)));
        draft.edits.features.last_id = store.last_id;

        let mut features = store.all();
        features.sort_by_key(|(_, laid)| laid.rank);
        for &(id, laid) in &features {
            draft.lay_again(id, laid);
            let later = EditLayers {
                offsets: store.later_strokes(id),
                repeats: edits.repeats.clone(),
                ..EditLayers::default()
            };
            for (first, rises) in resampler.apply(&later).offsets.tiles() {
                self.raise_tile(&mut draft.edits, first, rises);
            }
        }
        draft.keep_brushed_surface(edits, resampler);
        draft.into_edits()
    }
}

impl FeatureDraft {
    /// Takes over the paint, the plants and the holes that brushes made on top of the features of
    /// the `earlier` edits, except where a span may have moved.
    fn keep_brushed_surface(&mut self, earlier: &WorldEdits, resampler: EditResampler) {
        let (grid, store) = (self.grid, self.edits.features.clone());
        let mut by_spans = BTreeSet::new();
        for (_, laid) in earlier.features.all().into_iter().chain(store.all()) {
            let stations: Vec<_> = laid.span_stations().copied().collect();
            let patches = grid.patches_by(&stations, laid.fringe(grid.cell_size));
            by_spans.extend(patches.into_iter().map(|first| grid.key(first.into())));
        }
        let EditLayers { paint, growth, holes, repeats, .. } = earlier.layers.clone();
        let surface = EditLayers { paint, growth, holes, repeats, ..EditLayers::default() };
        let (surface, extent) = (resampler.apply(&surface), self.terrain.extent());
        for key in store.stacks.keys().into_iter().filter(|key| !by_spans.contains(key)) {
            // On a new grid, a patch that no brush has touched keeps its sharper, fresh bake.
            let (window, mut brushed) = (grid.window(key.into()), EditLayers::default());
            brushed.copy_surface(&store.under, window, extent);
            if resampler.changes_nothing() || !brushed.is_same(&EditLayers::default()) {
                self.edits.copy_surface(&surface, window, extent);
            }
        }
    }

    /// Adds a feature that was laid on other land. If the new settings leave no room for it, it is
    /// kept without being laid, and comes back when they do.
    fn lay_again(&mut self, id: FeatureId, earlier: &LaidFeature) {
        let mut feature: Feature = earlier.feature.clone();
        let heights = self.terrain.anchor_heights(&feature);
        feature.raise([0, 1].map(|end| heights[end] - earlier.anchor_heights[end]));
        let before = self.edits.clone();
        let laid = self.fitted(id, feature.clone(), None, OnConflict::Force);
        let laid = laid.map(|laid| LaidFeature { is_drained: earlier.is_drained, ..laid });
        let changed = laid.and_then(|laid| self.put(id, Some(laid), OnConflict::Force));
        if changed.and_then(|changed| self.refit_around(id, &changed, OnConflict::Force)).is_err() {
            let kept = LaidFeature {
                rank: before.features.next_rank(),
                anchor_heights: heights,
                is_drained: earlier.is_drained,
                ..LaidFeature::new(feature)
            };
            self.edits = before;
            // It covers no patch and is no larger than it was, so it passes no limit.
            _ = self.edits.features.set(id, Some(kept), self.grid);
        }
    }
}
