//! Fits a feature to the land, and fits again the features that it has disturbed.

use std::{collections::BTreeSet, ops::Range};

use bevy::math::{DVec2, Vec3Swizzles};

use super::{
    ChangeError,
    draft::{ChangedPatches, FeatureDraft, OnConflict},
    road_fit::{self, JUNCTION_TOLERANCE},
};
use crate::{
    error::SettingsError,
    land::{
        edit::{Edit, Stamp},
        feature::{Feature, FeatureId, LaidFeature, Precedence, River, RiverStation},
        road::{Footing, Road, Station, chainages, stretch},
    },
    lattice::SampleWindow,
    terrain::Terrain,
};

impl FeatureDraft {
    /// Adds, replaces or removes the feature `id`.
    pub(super) fn lay(
        &mut self,
        id: FeatureId,
        feature: Option<Feature>,
        on_conflict: OnConflict,
    ) -> Result<(), ChangeError> {
        if let Some(old) = self.edits.features.get(id).filter(|_| feature.is_none()) {
            self.require_ground_of(old)?;
        }
        let laid =
            feature.map(|feature| self.fitted(id, feature, None, on_conflict)).transpose()?;
        // No road can stop a removal.
        let for_roads =
            if laid.is_some() { on_conflict } else { on_conflict.for_roads_that_adapt() };
        let changed = self.put(id, laid, on_conflict)?;
        self.refit_around(id, &changed, for_roads)
    }

    /// Validates a feature, and works out its heights and patches. `stale` has the stations that
    /// must be fitted again, if the feature is an unchanged road.
    pub(super) fn fitted(
        &mut self,
        id: FeatureId,
        feature: Feature,
        stale: Option<Range<usize>>,
        on_conflict: OnConflict,
    ) -> Result<LaidFeature, ChangeError> {
        feature.validate(self.grid.cell_size)?;
        let mut laid = LaidFeature::new(feature);
        self.terrain.check_room(&laid)?;
        let old = self.edits.features.get(id).cloned();
        let own_patches = old.as_ref().map_or(&[][..], |old| &old.patches);
        for version in old.as_deref().into_iter().chain([&laid]) {
            self.require_ground_of(version)?;
        }
        match &laid.feature {
            Feature::Road(road) => laid.line = self.fit_road(id, road, stale, on_conflict)?.into(),
            Feature::River(river) => {
                let ground = self.ground_without(id, own_patches);
                laid.line = fit_river(&ground, river, on_conflict)?.into();
            }
            Feature::Lake(lake) => {
                let (ground, step) = (self.ground_without(id, own_patches), self.grid.cell_size);
                laid.level = lake.level_on(step.min_element(), |at| ground.survey(at));
            }
            Feature::Pond(pond) => laid.level = pond.position.y as f32,
            _ => {}
        }
        laid.anchor_heights = self.terrain.anchor_heights(&laid.feature);
        laid.patches = laid.patches_along(laid.line.stations(), self.grid);
        Ok(laid)
    }

    /// Requires the regions that a feature may change.
    fn require_ground_of(&self, laid: &LaidFeature) -> Result<(), SettingsError> {
        let areas = laid.areas(self.grid.cell_size).into_iter();
        // Every area is noted, so that one further attempt has them all.
        areas
            .map(|area| self.terrain.require_area(self.grid.samples_in(area)))
            .fold(Ok(()), Result::and)
    }

    /// Fits again whatever the change of the feature `cause` has disturbed.
    pub(super) fn refit_around(
        &mut self,
        cause: FeatureId,
        changed: &ChangedPatches,
        on_conflict: OnConflict,
    ) -> Result<(), ChangeError> {
        let store = &self.edits.features;
        let ids = changed.keys().flat_map(|&key| store.stacks.at(key)).map(|cover| cover.id);
        // Rivers come first, and then each surface before those that give way to it.
        let order = |id| {
            let laid = store.get(id)?;
            Some((laid.feature.is_level_surface(), laid.precedence(id), id))
        };
        let neighbours: BTreeSet<_> = ids.filter(|&id| id != cause).filter_map(order).collect();
        let versions = || changed.values().flatten().map(|(_, version)| &version.feature);
        let is_stamp = versions().any(|feature| matches!(feature, Feature::Stamp(_)));
        // New land never fails for the sake of a road, which takes deeper earthworks instead.
        let on_conflict = match versions().any(Feature::is_level_surface) {
            true => on_conflict,
            false => on_conflict.for_roads_that_adapt(),
        };
        for (is_surface, precedence, id) in neighbours {
            let Some(laid) = self.edits.features.get(id).cloned() else { continue };
            let stale = match precedence {
                Precedence::Fitted(..) => self.disturbed_stations(id, &laid, cause, changed),
                _ if is_stamp && (is_surface || matches!(laid.feature, Feature::River(_))) => {
                    Some(0..laid.line.stations().len())
                }
                _ => None,
            };
            let Some(stale) = stale else { continue };
            let position = laid.line.stations().get(stale.start).map(|it| it.position.xz());
            let refitted = self.fitted(id, laid.feature.clone(), Some(stale), on_conflict);
            let refitted = refitted.map_err(|error| match (error, position) {
                (ChangeError::Settings(error), _) => error.into(),
                (_, position) => {
                    ChangeError::Obstructed { by: id, position: position.unwrap_or_default() }
                }
            })?;
            let (before, is_forced) = (self.edits.clone(), on_conflict == OnConflict::Force);
            match self.put(
                id,
                Some(refitted),
                if is_forced { OnConflict::Adapt } else { on_conflict },
            ) {
                // A change that cannot be refused leaves a road on protected ground as it is.
                Err(ChangeError::Obstructed { .. }) if is_forced => self.edits = before,
                changed => self.refit_around(id, &changed?, on_conflict)?,
            }
        }
        Ok(())
    }

    /// The stations of a road whose ground the feature `cause` has reshaped, or that miss a junction
    /// with it.
    fn disturbed_stations(
        &self,
        id: FeatureId,
        road: &LaidFeature,
        cause: FeatureId,
        changed: &ChangedPatches,
    ) -> Option<Range<usize>> {
        let (stations, grid) = (road.line.stations(), self.grid);
        let (style, precedence) = (road.corridor(grid.cell_size)?, road.precedence(id));
        let is_disturbed = |&at: &usize| {
            let Station { position, footing, .. } = stations[at];
            let key = grid.key(grid.sample_under(position.xz()));
            let Some(versions) = changed.get(&key) else { return false };
            let is_reshaped = versions.iter().any(|(first, version)| {
                let point = grid.in_repeat_of(position.xz(), *first);
                let reach = version.fringe(grid.cell_size) + f64::from(style.width);
                version.feature.is_landform()
                    && version.distances(&[point], reach, grid.cell_size)[0] < reach
            });
            // A road disturbs only those that give way to it, so a chain of refits always ends.
            let gives_way = versions
                .iter()
                .any(|(_, it)| it.feature.is_level_surface() && it.precedence(cause) < precedence);
            let misses_junction = || {
                let own = (precedence, &style);
                match road_fit::junction(&self.edits.features, grid, own, stations, at) {
                    Some(junction) => (junction.height - position.y).abs() > JUNCTION_TOLERANCE,
                    None => footing == Footing::SharedSpan,
                }
            };
            is_reshaped || gives_way && misses_junction()
        };
        let first = (0..stations.len()).find(is_disturbed)?;
        Some(first..(first..stations.len()).rfind(is_disturbed)? + 1)
    }
}

/// The stations of a river, from its source to its mouth.
fn fit_river(
    ground: &Terrain,
    river: &River,
    on_conflict: OnConflict,
) -> Result<Vec<Station>, ChangeError> {
    let (chainages, cell_size) = (chainages(&river.line), ground.cell_size());
    let (length, step) = (chainages[chainages.len() - 1], Road::STEP * cell_size.min_element());
    let survey = |(chainage, at, share): (f64, usize, f64)| {
        let (from, to) = (river.line[at], river.line[at + 1]);
        let aside = (to - from).perp().normalize_or_zero() * f64::from(river.half_width(cell_size));
        let point = from + (to - from) * share;
        let across = [point - aside, point, point + aside].map(|at| ground.survey(at).0);
        let water = ground.water_in_world(point).map(|water| water.surface.into());
        (
            point,
            chainage,
            RiverStation { ground: across.into_iter().fold(f64::MAX, f64::min), water },
        )
    };
    let mut surveys: Vec<_> = stretch(&chainages, [0.0, length], step).map(survey).collect();
    if surveys[0].2.ideal_level() < surveys[surveys.len() - 1].2.ideal_level() {
        surveys.reverse();
    }
    let heights = River::bank_heights(&surveys.iter().map(|it| it.2).collect::<Vec<_>>());
    let cuts = surveys.iter().zip(&heights).map(|(it, top)| (it.0, (it.2.ground - top) as f32));
    let deepest = cuts.max_by(|a, b| a.1.total_cmp(&b.1)).filter(|it| it.1 > river.max_cut);
    if let Some((position, metres)) = deepest.filter(|_| on_conflict == OnConflict::Refuse) {
        return Err(ChangeError::RiverTooDeep { position, metres });
    }
    let station = |((point, chainage, _), height): ((DVec2, f64, _), f64)| Station {
        position: point.extend(height).xzy(),
        chainage,
        footing: Footing::Ground,
        water: None,
    };
    Ok(surveys.into_iter().zip(heights).map(station).collect())
}

impl Terrain {
    /// Refuses a feature that is too large for the world, or that would take too long to lay.
    fn check_room(&self, laid: &LaidFeature) -> Result<(), SettingsError> {
        let most_samples = match &laid.feature {
            Feature::Road(Road { line, .. }) | Feature::River(River { line, .. }) => {
                return self.check_span("the line's length", chainages(line)[line.len() - 1]);
            }
            Feature::Stamp(_) | Feature::Lake(_) | Feature::ProtectedArea(_) => Stamp::MAX_SAMPLES,
            _ => Edit::MAX_SAMPLES,
        };
        self.window_of(laid.area(self.cell_size()), most_samples).map(drop)
    }

    /// The heights of the generated land at a feature's anchors, or zeros if it has none.
    pub(super) fn anchor_heights(&self, feature: &Feature) -> [f32; 2] {
        let height = |at| self.land.heights(SampleWindow::single(self.sample_at(at)))[0];
        feature.anchors().map_or([0.0; 2], |anchors| anchors.map(height))
    }

    /// The height of the ground and the level of the water, in metres, at the point of the world
    /// that is nearest to a position.
    pub(crate) fn survey(&self, position: DVec2) -> (f64, f64) {
        let [first, last] = self.limits().map(|limit| self.metres(limit));
        self.height_and_water_level(position.clamp(first, last)).expect("it lies within the limits")
    }
}
