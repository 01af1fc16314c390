//! Loads and drops the regions of a stored world. Paging never changes the world: a query or an edit
//! beyond the resident regions reads what it needs first.

use std::{
    collections::BTreeSet,
    sync::{Arc, Mutex},
};

use super::{Backing, Era, RegionSource, covering::READ_MARGIN, unreadable};
use crate::{
    error::SettingsError,
    job::lock,
    land::{
        entries::{EditState, Entry, EntryChange, EntryGroup, EntryKey},
        feature::FeatureId,
        region::RegionId,
        world_edits::WorldEdits,
    },
    lattice::LatticeRect,
    terrain::Terrain,
};

/// The regions that a change in progress has needed, and has not found in memory.
pub(in crate::terrain) type PageFaults = Arc<Mutex<BTreeSet<RegionId>>>;

impl Terrain {
    /// Puts a region in memory, given the entries that the terrain's source has for it.
    pub(crate) fn insert_region(
        &mut self,
        region: RegionId,
        entries: Vec<(EntryKey, Entry)>,
    ) -> Result<(), SettingsError> {
        let Some(stored) = self.backing.as_stored().filter(|it| !it.resident.contains(&region))
        else {
            return Ok(());
        };
        // A feature may have come with another region.
        let is_new = |(key, _): &(EntryKey, Entry)| {
            !matches!(key, EntryKey::Feature(_)) || stored.saved.get(*key).is_none()
        };
        let changes =
            entries.into_iter().filter(is_new).map(|(key, entry)| (key, Some(entry))).collect();
        let mut resident = stored.resident.clone();
        resident.insert(region);
        self.page(changes, resident, stored.era.clone())
    }

    /// Notes that these regions are in memory, for which the terrain's source has no entries.
    pub(crate) fn insert_unedited_regions(&mut self, regions: impl IntoIterator<Item = RegionId>) {
        if let Some(old) = self.backing.as_stored() {
            let resident = old.resident.iter().copied().chain(regions).collect();
            self.backing =
                Backing::stored(old.source.clone(), old.era.clone(), resident, old.saved.clone());
        }
    }

    /// Drops regions from memory, if the world is kept in a folder. Regions with changes that are not
    /// saved yet stay. The plugin does this for the regions that nobody is near.
    pub fn unload_regions(&mut self, regions: impl IntoIterator<Item = RegionId>) {
        let Some(stored) = self.backing.as_stored() else { return };
        let (unsaved, mut resident) =
            (self.regions_changed_since(&stored.saved), stored.resident.clone());
        let going = regions
            .into_iter()
            .filter(|region| !unsaved.contains(region) && resident.remove(region));
        let going: Vec<_> = going.map(EntryGroup::Region).collect();
        let stays = |group: EntryGroup| group.region().is_none_or(|it| resident.contains(&it));
        let changes = stored.saved.removal_of(&going, &stays, self.patch_grid());
        // Taking entries away passes no limit.
        _ = self.page(changes, resident, Arc::default());
    }

    fn regions_changed_since(&self, earlier: &EditState) -> BTreeSet<RegionId> {
        let (state, grid) = (self.state(), self.patch_grid());
        let groups =
            state.diff(earlier).flat_map(|(key, versions)| Entry::groups_of(key, &versions, grid));
        groups.filter_map(EntryGroup::region).collect()
    }

    /// Makes the same `changes` to the edits and to their saved version.
    fn page(
        &mut self,
        changes: Vec<EntryChange>,
        resident: BTreeSet<RegionId>,
        era: Era,
    ) -> Result<(), SettingsError> {
        let Some(stored) = self.backing.as_stored() else { return Ok(()) };
        let (state, grid) = (self.state(), self.patch_grid());
        let saved = stored.saved.with(changes.iter().cloned(), grid)?;
        let state =
            if state.is_same(&stored.saved) { saved.clone() } else { state.with(changes, grid)? };
        self.set_state(None, state, Backing::stored(stored.source.clone(), era, resident, saved));
        Ok(())
    }

    /// Reads the regions that are not in memory yet, and blocks meanwhile.
    pub(super) fn load_regions(
        &mut self,
        regions: impl IntoIterator<Item = RegionId>,
    ) -> Result<(), SettingsError> {
        for region in regions {
            if let Some(stored) =
                self.backing.as_stored().filter(|it| !it.resident.contains(&region))
            {
                let entries = stored.source.read_cached(region).map_err(unreadable)?;
                self.insert_region(region, entries)?;
            }
        }
        Ok(())
    }

    /// Moves this terrain on to the `source` in which an `earlier` snapshot of it has been saved, by
    /// writing `changes` that lie in `regions`. A terrain that has another land or
    /// source by now, or has dropped one of those regions, stays on its own source.
    pub(crate) fn rebase(
        &mut self,
        earlier: &Self,
        source: Arc<dyn RegionSource>,
        changes: Vec<EntryChange>,
        mut regions: BTreeSet<RegionId>,
    ) {
        let saved = match (&self.backing, &earlier.backing) {
            (Backing::Memory, Backing::Memory) if self.is_same_build(earlier) => {
                regions.extend(self.regions_changed_since(&earlier.state()));
                Ok(earlier.state())
            }
            (Backing::Stored(now), Backing::Stored(then))
                if Arc::ptr_eq(&now.source, &then.source) && regions.is_subset(&now.resident) =>
            {
                regions.extend(&now.resident);
                match now.saved.is_same(&then.saved) {
                    true => Ok(earlier.state()),
                    false => now.saved.with(changes, self.patch_grid()),
                }
            }
            _ => return,
        };
        if let Ok(saved) = saved {
            let era = self.backing.as_stored().map(|it| it.era.clone()).unwrap_or_default();
            (self.backing, self.resampled_from) =
                (Backing::stored(source, era, regions, saved), None);
        }
    }

    /// Fails if a change in progress needs regions that are not in memory. [`attempt`](Self::attempt)
    /// then loads them and starts again, whatever has become of the error.
    pub(crate) fn require(
        &self,
        regions: impl IntoIterator<Item = RegionId>,
    ) -> Result<(), SettingsError> {
        let Some((faults, resident)) = self.faults.as_ref().zip(self.backing.resident()) else {
            return Ok(());
        };
        let mut faults = lock(faults);
        faults.extend(regions.into_iter().filter(|region| !resident.contains(region)));
        faults
            .is_empty()
            .then_some(())
            .ok_or_else(|| SettingsError::of_terrain("incomplete", "loaded here"))
    }

    pub(crate) fn require_area(&self, [first, last]: LatticeRect) -> Result<(), SettingsError> {
        self.require(RegionId::overlapping(
            [first - READ_MARGIN, last + READ_MARGIN],
            self.extent(),
        ))
    }

    /// Requires the regions of a feature that is not in memory, if there is such a feature.
    pub(crate) fn require_feature(&self, id: FeatureId) -> Result<(), SettingsError> {
        let Some(stored) = self.store_that_may_have(id) else { return Ok(()) };
        self.require(stored.missing_regions_of(id).map_err(unreadable)?)
    }

    /// Works out the edits and the floods after a `change`, and loads the regions that it needs.
    /// Gives `None` if this is a replica, and lacks some of them.
    pub(in crate::terrain) fn attempt<E: From<SettingsError>>(
        &mut self,
        change: &dyn Fn(&Self) -> Result<WorldEdits, E>,
    ) -> Result<Option<EditState>, E> {
        self.with_paging(&|terrain| {
            let changed = Self { edits: change(terrain)?, ..terrain.clone() };
            Ok(EditState {
                floods: changed.flooded(&terrain.floods, &terrain.edits),
                edits: changed.edits,
            })
        })
    }

    /// Like [`attempt`](Self::attempt), for a change that brings its own floods.
    pub(crate) fn with_paging<E: From<SettingsError>>(
        &mut self,
        change: &dyn Fn(&Self) -> Result<EditState, E>,
    ) -> Result<Option<EditState>, E> {
        if self.backing.is_memory() {
            return change(self).map(Some);
        }
        loop {
            let faults = PageFaults::default();
            let trial = Self { faults: Some(faults.clone()), ..self.clone() };
            let outcome = change(&trial);
            if let Ok(state) = &outcome {
                _ = trial.require(trial.regions_changed_since(state));
            }
            let missing = std::mem::take(&mut *lock(&faults));
            if missing.is_empty() {
                return outcome.map(Some);
            } else if self.backing.as_stored().is_none() {
                return Ok(None);
            }
            self.load_regions(missing)?;
        }
    }
}
