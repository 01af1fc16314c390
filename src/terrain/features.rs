//! Adds, finds, changes and removes the features of a terrain.

mod baking;
mod change;
mod draft;
mod error;
mod laying;
mod profile;
mod relaying;
mod road_fit;

use bevy::math::{DVec2, DVec3, Vec2, Vec3Swizzles};

pub(crate) use self::draft::{FeatureDraft, OnConflict};
pub use self::{
    change::{Change, ChangeKind, ChangeOutcome},
    error::{ChangeError, RoadError},
    profile::{Crossing, RoadProfile, RoadSpan, SpanKind},
};
use super::Terrain;
use crate::{
    error::SettingsError,
    land::{
        edit::{RemovalBlock, Stamp},
        feature::{Feature, FeatureId, PatchGrid},
        road::RoadStyle,
        world_edits::WorldEdits,
    },
};

/// Features: roads, plots, stamps, water and plants that stay editable.
///
/// Each addition, change or removal is one step of the undo history. On an error, nothing changes.
impl Terrain {
    /// Lays a feature on the land, and returns its id.
    ///
    /// Its banks spare the roads and plots that are there. Roads that it covers or crosses are fitted
    /// to it where they must give way, and keep their grade.
    ///
    /// ```
    /// # use {bevy::{math::dvec3, prelude::*}, bevy_diamond_square::{Plot, prelude::*}};
    /// # let mut terrain = TerrainGenerator::default().build()?;
    /// let plot = Plot::new(dvec3(0.0, 12.0, 0.0), vec2(10.0, 8.0));
    /// let id = terrain.add_feature(plot)?;
    /// assert_eq!(terrain.feature_at(Vec2::ZERO), Some(id));
    /// terrain.set_feature(id, plot.with_rotation(0.5))?;
    /// terrain.remove_feature(id)?;
    /// assert!(!terrain.has_edits());
    /// # Ok::<(), BevyError>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If a value is invalid or beyond a limit, the feature does not fit the land, another feature
    /// is in its way, or the terrain is empty or [loading](Self::is_loading).
    pub fn add_feature(&mut self, feature: impl Into<Feature>) -> Result<FeatureId, ChangeError> {
        Ok(self.apply(Change::AddFeature(feature.into()))?.added.expect("it adds a feature"))
    }

    /// Replaces a feature, which keeps its id. Of a road, only the stretch that differs is laid
    /// again.
    ///
    /// # Errors
    ///
    /// As for [`add_feature`](Self::add_feature), or if there is no such feature.
    pub fn set_feature(
        &mut self,
        id: FeatureId,
        feature: impl Into<Feature>,
    ) -> Result<(), ChangeError> {
        self.apply(Change::SetFeature(id, feature.into())).map(drop)
    }

    /// Removes a feature. The ground, its paint and its plants come back, with any brush strokes.
    ///
    /// # Errors
    ///
    /// If there is no such feature, it has shaped ground that is protected, or the terrain is
    /// [loading](Self::is_loading).
    pub fn remove_feature(&mut self, id: FeatureId) -> Result<(), ChangeError> {
        self.apply(Change::RemoveFeature(id)).map(drop)
    }

    /// Presses a heightmap into the ground, as a feature. See [`Stamp`].
    ///
    /// # Errors
    ///
    /// If a value is invalid, the stamp is larger than [`Stamp::MAX_SAMPLES`] or than a wrapping
    /// world, the world's offsets or stamps would pass 512 MiB, or the terrain is empty or
    /// [loading](Self::is_loading).
    pub fn stamp(&mut self, stamp: &Stamp) -> Result<(), SettingsError> {
        self.force(&Change::AddFeature(stamp.clone().into()))
    }

    /// The description of a feature, or `None` if the [loaded regions](Self::loaded_regions) have no feature
    /// with this id. [`load_feature`](Self::load_feature) looks everywhere.
    pub fn feature(&self, id: FeatureId) -> Option<&Feature> {
        Some(&self.edits.features.get(id)?.feature)
    }

    /// Like [`feature`](Self::feature), but it also reads a feature of a world's folder that is not in
    /// memory, and blocks meanwhile.
    pub fn load_feature(&self, id: FeatureId) -> Option<Feature> {
        self.covering_feature(id).feature(id).cloned()
    }

    /// The ids of all features in the [loaded regions](Self::loaded_regions), the oldest first.
    pub fn features(&self) -> Vec<FeatureId> {
        self.edits.features.all().into_iter().map(|(id, _)| id).collect()
    }

    /// The features that reach into a rectangle in world metres with more than their banks, the
    /// oldest first. The test is exact to a cell.
    pub fn features_in(&self, min: DVec2, max: DVec2) -> Vec<FeatureId> {
        let (grid, mut found) = (self.patch_grid(), Vec::new());
        let area = [min, max].map(|corner| grid.sample_under(corner));
        let store = &self.covering(area).edits.features;
        let cell = grid.cell_size.max_element();
        for index in [&store.stacks, &store.plants].into_iter().filter(|_| min.cmple(max).all()) {
            for cover in index.keys_in(area, grid).into_iter().flat_map(|key| index.at(key)) {
                let Some(laid) = store.get(cover.id).filter(|_| !found.contains(&cover.id)) else {
                    continue;
                };
                let points = grid.window(cover.first).points().filter(|&at| grid.holds(area, at));
                let centres: Vec<_> =
                    points.map(|at| self.metres(at) + grid.cell_size / 2.0).collect();
                let distances = laid.distances(&centres, cell, grid.cell_size);
                found.extend(distances.iter().any(|&it| it < 0.75 * cell).then_some(cover.id));
            }
        }
        found.sort_unstable();
        found
    }

    /// The feature at X and Z in `Transform` space, not counting its banks. Where several overlap, a
    /// plant comes first, then a road or a plot, then water, a stamp, and a protected area.
    pub fn feature_at(&self, position: Vec2) -> Option<FeatureId> {
        let (position, grid) = (self.to_world(position), self.patch_grid());
        let store = &self.covering([self.locate(position)?.cell; 2]).edits.features;
        let near = store.stacks.near(position, grid).chain(store.plants.near(position, grid));
        let hits = near.filter_map(|(id, point)| {
            let laid = store.get(id).filter(|laid| laid.distance(point, grid.cell_size) <= 0.0)?;
            let prominence = match laid.feature {
                Feature::ProtectedArea(_) => 0,
                Feature::Stamp(_) => 1,
                Feature::Pond(_) | Feature::Lake(_) | Feature::River(_) => 2,
                Feature::Road(_) | Feature::StraightRoad(_) | Feature::Plot(_) => 3,
                Feature::Plant(_) => 4,
            };
            Some((prominence, id))
        });
        hits.max().map(|(_, id)| id)
    }

    /// The heights, crossings and spans that a [`Road`](crate::Road) has now. `None` unless the id
    /// is that of a road.
    pub fn laid_road(&self, id: FeatureId) -> Option<RoadProfile> {
        let laid = self.covering_feature(id).edits.features.get(id)?.clone();
        matches!(laid.feature, Feature::Road(_)).then(|| RoadProfile::new(laid.line.stations()))
    }

    /// The roads that have a point in world metres on their surface or within the headroom above it,
    /// each with whether it is on a span there.
    pub(crate) fn roads_at(&self, point: DVec3) -> impl Iterator<Item = (FeatureId, bool)> {
        let store = &self.edits.features;
        store.stacks.near(point.xz(), self.patch_grid()).filter_map(move |(id, place)| {
            let laid = store.get(id)?;
            let Feature::Road(road) = &laid.feature else { return None };
            let half_width = f64::from(road.style.levelled(self.cell_size()).width) / 2.0;
            let near = laid.line.nearest(&[place], half_width, |_| true)[0]?;
            let clear = -1.0..f64::from(RoadStyle::HEADROOM);
            clear.contains(&(point.y - near.height)).then_some((id, near.is_span))
        })
    }

    pub(crate) fn patch_grid(&self) -> PatchGrid {
        PatchGrid::new(self.generator.sample_grid())
    }

    /// The edits with the feature `id` added, replaced or, if `feature` is `None`, removed.
    pub(super) fn laid(
        &self,
        id: FeatureId,
        feature: Option<Feature>,
        on_conflict: OnConflict,
    ) -> Result<WorldEdits, ChangeError> {
        feature.iter().try_for_each(|feature| self.check_names(feature))?;
        let mut draft = FeatureDraft::new(self, self.edits.clone());
        // The note that a plant has been felled is kept with the plant's region.
        let (removals, instance) = (&mut draft.edits.layers.removals, id.instance_id());
        if let Some(Feature::Plant(plant)) =
            feature.as_ref().filter(|_| removals.contains(instance))
        {
            removals.remove(instance);
            removals
                .insert(instance, RemovalBlock::of(instance, Some(self.sample_at(plant.position))));
        }
        draft.lay(id, feature, on_conflict)?;
        Ok(draft.into_edits())
    }

    /// Refuses a feature that names a biome or a layer which the world does not have.
    fn check_names(&self, feature: &Feature) -> Result<(), SettingsError> {
        match feature {
            Feature::Road(road) => {
                road.style.surface.map_or(Ok(()), |it| self.check_biome("style.surface", it))
            }
            Feature::Plant(plant) => self.check_named_layer("layer", plant.layer),
            _ => Ok(()),
        }
    }
}
