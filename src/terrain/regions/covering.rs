//! Lets a query read the stored edits that are not in memory, through a copy of the terrain that has them.

use std::{borrow::Cow, sync::Arc};

use bevy::log::error_once;

use super::{StoredRegions, unreadable};
use crate::{
    formats::FileError,
    job::lock,
    land::{
        entries::{EditState, EntryGroup},
        feature::FeatureId,
        region::RegionId,
    },
    lattice::{HeightRange, LatticeRect, overlap},
    terrain::Terrain,
};

/// The samples around an area whose edits can affect a query in the area.
pub(super) const READ_MARGIN: i64 = 64;
/// The most regions that queries keep in memory beyond the resident ones.
const MAX_WIDENED: usize = 64;
/// The most regions that are looked up one by one. For more, listing the whole store is quicker.
const MAX_LOOKUPS: usize = 4096;

impl Terrain {
    /// This terrain, or a copy of it that also holds the stored edits of a rectangle of samples. It
    /// blocks while those are read.
    #[inline]
    pub(crate) fn covering(&self, area: LatticeRect) -> Cow<'_, Self> {
        match self.backing.as_stored() {
            None => Cow::Borrowed(self),
            Some(stored) => self.widened(stored, self.missing_edits(stored, area)),
        }
    }

    /// Like [`covering`](Self::covering), for the ground of one feature.
    pub(crate) fn covering_feature(&self, id: FeatureId) -> Cow<'_, Self> {
        match self.store_that_may_have(id) {
            None => Cow::Borrowed(self),
            Some(stored) => self.widened(stored, stored.missing_regions_of(id)),
        }
    }

    pub(super) fn store_that_may_have(&self, id: FeatureId) -> Option<&Arc<StoredRegions>> {
        let is_absent = id.0 <= self.edits.features.last_id && self.feature(id).is_none();
        self.backing.as_stored().filter(|_| is_absent)
    }

    /// The regions in and beside an area that have stored edits, and are not in memory.
    fn missing_edits(
        &self,
        stored: &StoredRegions,
        [first, last]: LatticeRect,
    ) -> Result<Vec<RegionId>, FileError> {
        let (area, extent) = ([first - READ_MARGIN, last + READ_MARGIN], self.extent());
        let mut missing = Vec::new();
        if RegionId::overlapping(area, extent).nth(MAX_LOOKUPS).is_some() {
            missing = stored.source.edited_regions()?;
            missing.retain(|it| {
                !stored.resident.contains(it) && overlap(it.rect(), area, extent.period())
            });
            return Ok(missing);
        }
        for region in RegionId::overlapping(area, extent).filter(|it| !stored.resident.contains(it))
        {
            missing.extend(stored.source.is_edited(region)?.then_some(region));
        }
        Ok(missing)
    }

    fn widened(
        &self,
        stored: &StoredRegions,
        missing: Result<Vec<RegionId>, FileError>,
    ) -> Cow<'_, Self> {
        if missing.as_ref().is_ok_and(Vec::is_empty) {
            return Cow::Borrowed(self);
        }
        let state = self.state();
        let is_current =
            |(from, wider): &(EditState, Self)| from.is_same(&state) && wider.is_same_build(self);
        let cached = lock(&stored.widened).clone().filter(is_current).map(|(_, wider)| wider);
        let mut wider = cached.unwrap_or_else(|| Self {
            cache: self.cache.emptied(),
            journal: Default::default(),
            faults: None,
            ..self.clone()
        });
        let load = |region| wider.load_regions([region]).and_then(|()| wider.edits.check_size());
        if let Err(error) =
            missing.map_err(unreadable).and_then(|it| it.into_iter().try_for_each(load))
        {
            error_once!("a query leaves out edits: {error}");
            return Cow::Borrowed(self);
        }
        wider.origin = self.origin;
        let is_small = wider
            .loaded_regions()
            .is_some_and(|it| it.len() <= stored.resident.len() + MAX_WIDENED);
        *lock(&stored.widened) = is_small.then(|| (state, wider.clone()));
        Cow::Owned(wider)
    }

    /// Bounds on the stored height offsets in a rectangle of samples that are not in memory.
    pub(in crate::terrain) fn absent_offsets(&self, area: LatticeRect) -> HeightRange {
        let may_lack = |stored: &&Arc<StoredRegions>| {
            let is_wide = (area[1] - area[0]).max_element() > 2 * RegionId::SIDE;
            match is_wide {
                true => !self.has_regions(area),
                false => !self.missing_edits(stored, area).is_ok_and(|it| it.is_empty()),
            }
        };
        self.backing
            .as_stored()
            .filter(may_lack)
            .map_or(HeightRange::new(0.0, 0.0), |it| it.source.offsets())
    }
}

impl StoredRegions {
    pub(super) fn missing_regions_of(
        &self,
        feature: FeatureId,
    ) -> Result<Vec<RegionId>, FileError> {
        let regions = self.source.groups_of(feature)?.into_iter().filter_map(EntryGroup::region);
        Ok(regions.filter(|region| !self.resident.contains(region)).collect())
    }
}
