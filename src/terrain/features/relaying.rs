//! Lays a world's features again, in their order, when settings have changed the land under them.

use super::draft::{FeatureDraft, OnConflict};
use crate::{
    land::{
        edit::{EditLayers, EditResampler},
        feature::{Feature, FeatureId, LaidFeature, PatchCover, PatchGrid},
        history::WorldEdits,
        road::Footing,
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
        draft.edits.features.counter = store.counter;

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
        // Paint on top of a feature is kept where the grid allows, and where no span may have moved.
        let has_span = |laid: &LaidFeature| {
            laid.line.stations().iter().any(|it| it.footing != Footing::Ground)
        };
        for key in store.stacks.keys().into_iter().filter(|_| resampler.changes_nothing()) {
            let spans = |cover: &PatchCover| {
                [store, &draft.edits.features]
                    .into_iter()
                    .filter_map(|it| it.get(cover.id))
                    .any(|laid| has_span(laid))
            };
            if !store.stacks.at(key).iter().any(spans) {
                draft.edits.copy_surface(edits, old_grid.window(key.into()), self.extent());
            }
        }
        draft.into_edits()
    }
}

impl FeatureDraft {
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
                anchor_heights: heights,
                is_drained: earlier.is_drained,
                ..LaidFeature::new(feature)
            };
            self.edits = before;
            self.edits.features.set(id, Some(kept), self.grid);
        }
    }
}
