//! Applies one [`Edit`] that adds no feature: a brush stroke, a hole or the removal of a scatter
//! instance.

use std::collections::BTreeSet;

use bevy::math::{DVec2, I64Vec2, Vec2};

use crate::{
    error::{SettingsError, check_range},
    land::{
        edit::{
            self, Brush, Edit, EditHeightTarget, EditLayers, EditTileValues, HeightOffsetTiles,
            RemovalBlock, RemovedInstances, WaterLevel,
        },
        feature::{Feature, FeatureId, LaidFeature},
        region::RegionId,
        scatter::ScatterLayerId,
        world_edits::WorldEdits,
    },
    lattice::SampleWindow,
    terrain::{Terrain, features::FeatureDraft, surface::BaseSurfaceSamples},
};

/// The part of an edit's window that lies on one patch with features.
struct WindowOnFeatures {
    /// The patch's first sample, in the edit's repeat of a wrapping world.
    first: I64Vec2,
    part: SampleWindow,
    /// The index in the edit's window of each sample of `part`.
    indices: Vec<usize>,
}

impl WindowOnFeatures {
    fn pick(&self, values: &[f64]) -> Vec<f64> {
        self.indices.iter().map(|&index| values[index]).collect()
    }
}

impl Terrain {
    /// Validates `edit`, and returns the terrain's edits with it applied.
    pub(in crate::terrain) fn edited(&self, edit: &Edit) -> Result<WorldEdits, SettingsError> {
        edit.validate()?;
        match *edit {
            Edit::Paint { biome, .. } => self.check_biome("biome", biome)?,
            Edit::Grow { layer, .. } => self.check_layer("layer", layer)?,
            _ => {}
        }
        if let Some(biome) = edit.brush().and_then(|(brush, _)| brush.biome) {
            self.check_biome("brush.biome", biome)?;
        }
        let mut edits = self.edits.clone();
        if let Edit::Remove { id } | Edit::Restore { id } = *edit {
            self.set_removed(&mut edits.removals, id, matches!(edit, Edit::Remove { .. }))?;
        }
        let Some(area) = edit.area(self.cell_size().max_element()) else { return Ok(edits) };
        let Some(window) = self.window_of(area, Edit::MAX_SAMPLES)? else { return Ok(edits) };
        self.require_area(window.grown(Self::blur_radius(window)).rect())?;
        let _held = self.land.endless().map(|endless| endless.hold(window.rect()));
        edits.repeats = edits.repeats.with_edit_at(window, self.extent());

        let parts = self.parts_on_features(&edits, window);
        let shares = self.shares(edit, window, &parts);
        if let Some(target) = edit.target() {
            self.raise(&mut edits, window, &self.rises(target, window, &shares));
        } else {
            self.stroke(&mut edits.layers, edit, window, &shares);
            for on in &parts {
                self.stroke(&mut edits.features.under, edit, on.part, &on.pick(&shares));
            }
        }
        match edit {
            Edit::Revert { .. } => edits = self.reverted_under_features(edits, &parts, &shares),
            Edit::Drain { .. } => self.mark_drained(&mut edits, &parts)?,
            _ => {}
        }
        edits.check_size().map(|()| edits)
    }

    fn set_removed(
        &self,
        removals: &mut RemovedInstances,
        id: u64,
        is_removed: bool,
    ) -> Result<(), SettingsError> {
        if removals.contains(id) || !is_removed && self.backing.is_memory() {
            if !is_removed {
                removals.remove(id);
            }
            return Ok(());
        }
        self.require_feature(FeatureId::of_instance(id))?;
        let sample = self.place_of_instance(id).map(|place| self.sample_at(place));
        self.require(sample.map(RegionId::at))?;
        if is_removed {
            removals.insert(id, RemovalBlock::of(id, sample));
        } else if sample.is_none() && self.backing.as_stored().is_some() {
            let expected =
                "that of an instance near a recent scatter query, if its region is not loaded";
            return Err(SettingsError::new("id", id, expected, ""));
        }
        check_range("removed instances", removals.count(), 0..=RemovedInstances::MAX)
    }

    fn parts_on_features(&self, edits: &WorldEdits, window: SampleWindow) -> Vec<WindowOnFeatures> {
        let (grid, store) = (self.patch_grid(), &edits.features);
        let patches = grid.patches_in(window.rect()).take_while(|_| store.len() > 0);
        let covered = patches.filter(|&first| !store.stacks.at(grid.key(first)).is_empty());
        let on = |first: I64Vec2| {
            let last = grid.window(first).last().min(window.last());
            let part = SampleWindow::spanning(first.max(window.origin), last, 0);
            let index = |point: I64Vec2| {
                let place = (point - window.origin).as_usizevec2();
                place.y * window.width() + place.x
            };
            WindowOnFeatures { first, part, indices: part.points().map(index).collect() }
        };
        covered.map(on).collect()
    }

    /// The edit's weight at each sample from 0 to 1, after its brush's limits and protected areas.
    fn shares(&self, edit: &Edit, window: SampleWindow, parts: &[WindowOnFeatures]) -> Vec<f64> {
        let points = window.points().map(|point| self.metres(point));
        let mut shares: Vec<f64> = match *edit {
            Edit::Hole { footprint } | Edit::Fill { footprint } => {
                // Samples on the far border start no cell, so they cannot be holes.
                let (covers, end) =
                    (footprint.covers(self.cell_size()), self.metres(self.limits()[1]));
                points.map(|point| f64::from(covers(point) && point.cmplt(end).all())).collect()
            }
            _ => points.map(|point| edit.share(point)).collect(),
        };
        if let Some((brush, _)) = edit.brush().filter(|(brush, _)| brush.is_limited()) {
            self.limit(&brush, window, &mut shares);
        }
        let (store, grid) = (&self.edits.features, self.patch_grid());
        for on in parts {
            for cover in store.stacks.at(grid.key(on.first)) {
                let Some(area) = store.get(cover.id).filter(|it| it.feature.is_protection()) else {
                    continue;
                };
                let moved = |point| self.metres(point + cover.first - on.first);
                let points: Vec<DVec2> = on.part.points().map(moved).collect();
                for (&index, protection) in
                    on.indices.iter().zip(area.protection(&points).into_iter().flatten())
                {
                    shares[index] *= 1.0 - protection;
                }
            }
        }
        shares
    }

    /// Weakens `shares` where the ground is outside a brush's slopes, heights or biome.
    fn limit(&self, brush: &Brush, window: SampleWindow, shares: &mut [f64]) {
        let surface = BaseSurfaceSamples::new(self, window, 1).into_surface(self);
        let biomes = brush.biome.map(|biome| (self.biome_index(biome), surface.biomes(self)));
        for (index, share) in shares.iter_mut().enumerate() {
            let gradient = Vec2::from(surface.gradient.each_ref().map(|along| along[index]));
            let slope = libm::atanf(gradient.length()).to_degrees();
            let is_on_biome =
                biomes.as_ref().is_none_or(|(own, all)| *own == Some(all[index].into()));
            *share *= brush.allowance(slope, surface.heights[index]) * f64::from(is_on_biome);
        }
    }

    /// Applies all that an edit does, but for sculpting, to a window of `layers`.
    fn stroke(&self, layers: &mut EditLayers, edit: &Edit, window: SampleWindow, shares: &[f64]) {
        let (extent, reverts) = (self.extent(), matches!(edit, Edit::Revert { .. }));
        if let Some(operation) = edit.paint() {
            layers.paint =
                layers.paint.changed(window, extent, |was, at| was.after(operation, shares[at]));
        }
        let growth = match *edit {
            Edit::Grow { layer, density, .. } => Some((layer, density)),
            _ => reverts.then_some((ScatterLayerId::ALL, 1.0)),
        };
        if let Some((layer, density)) = growth {
            layers.growth = layers.growth.with(layer, &|tiles| {
                tiles.changed(window, extent, |was, at| was.towards(density, shares[at]))
            });
        }
        if reverts || matches!(edit, Edit::Hole { .. } | Edit::Fill { .. }) {
            let cuts = matches!(edit, Edit::Hole { .. });
            layers.holes = layers
                .holes
                .changed(window, extent, |was, at| if shares[at] > 0.5 { cuts } else { was });
        }
        if reverts || matches!(edit, Edit::Drain { .. }) {
            let drained = |was, at: usize| if shares[at] > 0.5 { WaterLevel::NONE } else { was };
            layers.ponds = layers.ponds.changed(window, extent, drained);
        }
        if reverts {
            layers.offsets = self.faded(&layers.offsets, window, shares);
        }
    }

    /// A copy of `offsets` in which each sample of a window has lost its share.
    fn faded(
        &self,
        offsets: &HeightOffsetTiles,
        window: SampleWindow,
        shares: &[f64],
    ) -> HeightOffsetTiles {
        // Adding zero turns a negative zero into the blank value.
        offsets.changed(window, self.extent(), |was, at| {
            (f64::from(was) * (1.0 - shares[at])) as f32 + 0.0
        })
    }

    /// Fades the strokes between the features that a revert brush covers, and bakes the features again.
    fn reverted_under_features(
        &self,
        edits: WorldEdits,
        parts: &[WindowOnFeatures],
        shares: &[f64],
    ) -> WorldEdits {
        let (mut draft, grid) = (FeatureDraft::new(self, edits), self.patch_grid());
        for on in parts {
            let (key, shares) = (grid.key(on.first), on.pick(shares));
            let store = &mut draft.edits.features;
            let mut ids: Vec<_> = store.stacks.at(key).iter().map(|cover| cover.id).collect();
            ids.dedup();
            for id in ids {
                store.set_later_strokes(id, self.faded(&store.later_strokes(id), on.part, &shares));
            }
            let patch = grid.window(on.first);
            let mut repaint = vec![false; patch.samples()];
            for (point, share) in on.part.points().zip(shares) {
                let place = (point - on.first).as_usizevec2();
                repaint[place.y * patch.width() + place.x] = share > 0.0;
            }
            draft.replay_patch(key, &repaint, None);
        }
        draft.into_edits()
    }

    /// Marks the ponds and lakes that have no water left, so that they stay dry when baked again.
    fn mark_drained(
        &self,
        edits: &mut WorldEdits,
        parts: &[WindowOnFeatures],
    ) -> Result<(), SettingsError> {
        let grid = self.patch_grid();
        let covers = parts.iter().flat_map(|on| self.edits.features.stacks.at(grid.key(on.first)));
        for id in covers.map(|cover| cover.id).collect::<BTreeSet<_>>() {
            let holds_water = |it: &&LaidFeature| {
                !it.is_drained && matches!(it.feature, Feature::Pond(_) | Feature::Lake(_))
            };
            let Some(laid) = self.edits.features.get(id).map(|it| &**it).filter(holds_water) else {
                continue;
            };
            let is_wet = |&first: &[i64; 2]| {
                edits
                    .ponds
                    .values(grid.window(first.into()), self.extent())
                    .contains(&WaterLevel(laid.level))
            };
            if !laid.patches.iter().any(is_wet) {
                let drained = LaidFeature { is_drained: true, ..laid.clone() };
                edits.features.set(id, Some(drained), grid)?;
            }
        }
        Ok(())
    }

    /// Raises each sample of a window by its rise in metres, on top of any features.
    fn raise(&self, edits: &mut WorldEdits, window: SampleWindow, rises: &[f64]) {
        let raised = |offsets: &HeightOffsetTiles, window, rises: &[f64]| {
            offsets.changed(window, self.extent(), |was, at| {
                ((f64::from(was) + rises[at]) as f32).clamp(-Edit::MAX_OFFSET, Edit::MAX_OFFSET)
            })
        };
        edits.offsets = raised(&edits.offsets, window, rises);
        for on in self.parts_on_features(edits, window) {
            let store = &mut edits.features;
            let Some(top) = store.stacks.at(self.patch_grid().key(on.first)).last().copied() else {
                continue;
            };
            store.set_later_strokes(
                top.id,
                raised(&store.later_strokes(top.id), on.part, &on.pick(rises)),
            );
        }
    }

    /// Like [`raise`](Self::raise), for a stored tile of rises that starts at `first`.
    pub(in crate::terrain) fn raise_tile(
        &self,
        edits: &mut WorldEdits,
        first: I64Vec2,
        rises: &EditTileValues<f32>,
    ) {
        // A tile beyond a world's border is kept, in case the world grows again.
        let side = I64Vec2::splat(edit::TILE_SIDE);
        let side = self.extent().period().map_or(side, |period| period.min(side));
        let window = SampleWindow::spanning(first, first + side - 1, 0);
        let rise = |point: I64Vec2| {
            let place = point - first;
            f64::from(rises[(place.y * edit::TILE_SIDE + place.x) as usize])
        };
        self.raise(edits, window, &window.points().map(rise).collect::<Vec<_>>());
    }

    /// The metres by which a sculpting brush raises each sample of a window. Lowering is negative.
    fn rises(&self, target: EditHeightTarget, window: SampleWindow, shares: &[f64]) -> Vec<f64> {
        let (land, offsets) =
            (self.land.heights(window), self.edits.offsets.values(window, self.extent()));
        let mut means = None;
        let rise = |(index, share): (usize, &f64)| {
            let (ground, was) = (f64::from(land[index]), f64::from(offsets[index]));
            let goal = match target {
                EditHeightTarget::Rise(amount) => was + amount,
                EditHeightTarget::Height(height) => height - ground,
                EditHeightTarget::Mean => {
                    f64::from(means.get_or_insert_with(|| self.blurred(window))[index]) - ground
                }
            };
            (goal - was) * share
        };
        shares.iter().enumerate().map(rise).collect()
    }

    fn blur_radius(window: SampleWindow) -> u32 {
        (window.size.min_element() / 8).max(1)
    }

    /// The box-blurred height at each sample, over a square a quarter as wide as the window.
    fn blurred(&self, window: SampleWindow) -> Vec<f32> {
        let radius = Self::blur_radius(window);
        let around = window.grown(radius);
        edit::box_blur(&self.heights(around), around.width(), radius as usize)
    }
}
