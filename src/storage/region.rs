//! The edits of one region, as a game gets, hashes, sends and applies them.

use serde::{Deserialize, Serialize};

use super::{
    envelope::Envelope,
    records::{EntryReader, EntryWriter, Record},
};
use crate::{
    error::SettingsError,
    formats::FileError,
    land::{
        entries::{EditState, Entry, EntryChange, EntryGroup, EntryKey},
        region::RegionId,
    },
    terrain::{Terrain, features::ChangeKind, regions::unreadable},
};

const REGION: Envelope = Envelope { magic: b"BDSREGIO", name: "region" };

/// All edits in one region, compressed: brush strokes, felled trees, floods, and each feature that
/// reaches into it. It opens without its neighbours.
///
/// ```
/// # use {bevy::{math::DVec2, prelude::*}, bevy_diamond_square::{RegionEdits, prelude::*}};
/// # let [mut server, mut client] = [(); 2].map(|()| TerrainGenerator::default().build().unwrap());
/// server.edit(Edit::Lower { brush: Brush::new(DVec2::splat(90.0), 8.0), amount: 2.0 })?;
/// let region = server.region_at(Vec2::splat(90.0));
/// let bytes = server.region(region)?.to_bytes();
/// client.apply_region(&RegionEdits::from_bytes(&bytes)?)?;
/// assert_eq!(client.region_hash(region)?, server.region_hash(region)?);
/// # Ok::<(), BevyError>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct RegionEdits {
    id: RegionId,
    /// The hash of the land that the edits were made on.
    land: u64,
    hash: u64,
    records: Vec<u8>,
}

impl RegionEdits {
    /// The region that the edits lie in.
    pub fn id(&self) -> RegionId {
        self.id
    }

    /// The region's [hash](Terrain::region_hash).
    pub fn hash(&self) -> u64 {
        self.hash
    }

    /// Encodes the edits with a format version and a checksum, to send or to store.
    pub fn to_bytes(&self) -> Vec<u8> {
        REGION.seal(&postcard::to_allocvec(self).expect("a region is plain data"))
    }

    /// Decodes the bytes of [`to_bytes`](Self::to_bytes).
    ///
    /// # Errors
    ///
    /// If the bytes are not a region, are truncated or corrupt, or come from a newer release.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, FileError> {
        postcard::from_bytes(REGION.open(bytes)?)
            .map_err(|_| FileError::malformed("the region is incomplete"))
    }
}

/// Getting, hashing and applying regions.
impl Terrain {
    /// The regions that have any edit, sorted. On a client, only those that it has.
    ///
    /// # Errors
    ///
    /// If the world's folder cannot be read.
    pub fn edited_regions(&self) -> Result<Vec<RegionId>, SettingsError> {
        let (state, resident) = (self.state(), self.loaded_regions());
        let groups = state.entries().flat_map(|(key, it)| it.groups(key, self.patch_grid()));
        let mut regions: Vec<_> = groups.filter_map(EntryGroup::region).collect();
        regions.retain(|region| resident.is_none_or(|it| it.contains(region)));
        if let Some((stored, resident)) = self.backing.as_stored().zip(resident) {
            let all = stored.source.edited_regions().map_err(unreadable)?;
            regions.extend(all.into_iter().filter(|region| !resident.contains(region)));
        }
        regions.sort_unstable();
        regions.dedup();
        Ok(regions)
    }

    /// The edits of one region. Compressing them takes time, so for a much edited region, call this
    /// on a clone in a task.
    ///
    /// # Errors
    ///
    /// If the terrain is empty, its folder cannot be read, or it is a client's and lacks the region.
    pub fn region(&self, id: RegionId) -> Result<RegionEdits, SettingsError> {
        let (entries, mut out) = (self.entries_of(id)?, EntryWriter::default());
        self.state().get(EntryKey::Counters).inspect(|it| out.write(EntryKey::Counters, it));
        entries.iter().for_each(|(key, entry)| out.write(*key, entry));
        Ok(RegionEdits {
            id,
            land: self.land_hash(),
            hash: Entry::visible_hash(entries),
            records: out.bytes,
        })
    }

    /// A hash of all that edits have changed in one region, for peers on the same release to compare.
    /// It is 0 for a region without edits.
    ///
    /// # Errors
    ///
    /// As for [`region`](Self::region).
    pub fn region_hash(&self, id: RegionId) -> Result<u64, SettingsError> {
        self.entries_of(id).map(Entry::visible_hash)
    }

    fn entries_of(&self, id: RegionId) -> Result<Vec<(EntryKey, Entry)>, SettingsError> {
        self.check_built()?;
        let group = EntryGroup::Region(id);
        match self.backing.as_stored() {
            _ if self.loaded_regions().is_none_or(|it| it.contains(&id)) => {
                Ok(self.state().entries_in(group, self.patch_grid()))
            }
            Some(stored) => stored.source.read(group).map_err(unreadable),
            None => Err(SettingsError::new(
                "region",
                format!("{id:?}"),
                "one that the server has sent",
                "",
            )),
        }
    }

    /// Replaces all edits in a region with those from another terrain of the same land, and clears the
    /// undo history. Nothing is laid or flooded again, so a road or a canal that leaves the region is
    /// whole once all its regions are applied.
    ///
    /// # Errors
    ///
    /// If the edits are damaged, are of another land or pass a limit, or the terrain is a client's or
    /// [takes no edits](Self::can_edit). Nothing changes then.
    pub fn apply_region(&mut self, region: &RegionEdits) -> Result<(), FileError> {
        self.check_editable()?;
        if self.replica().is_some() {
            return Err(
                SettingsError::of_terrain("a client's", "the server's, to take a region").into()
            );
        } else if region.land != self.land_hash() {
            return Err(FileError::malformed("the region is of another land: the settings differ"));
        }
        let (group, grid) = (EntryGroup::Region(region.id), self.patch_grid());
        let mut changes = EntryReader::default().read(
            &Record::split(&region.records)?,
            &EditState::default(),
            grid,
        )?;
        let counters = changes.extract_if(.., |(key, _)| *key == EntryKey::Counters).last();
        let [last_id, top_rank] = counters.and_then(|(_, it)| it?.counters()).unwrap_or_default();
        let is_inside = |(key, entry): &EntryChange| {
            entry.as_ref().is_some_and(|it| it.groups(*key, grid).contains(&group))
        };
        let hash =
            Entry::visible_hash(changes.iter().filter_map(|(key, it)| Some((*key, it.clone()?))));
        if hash != region.hash || !changes.iter().all(is_inside) {
            return Err(FileError::malformed("the region's edits do not match its place and hash"));
        }
        let state = self.with_paging(&|terrain| {
            terrain.require([region.id])?;
            for (key, _) in &changes {
                if let EntryKey::Feature(id) = *key {
                    terrain.require_feature(id)?;
                }
            }
            let old = terrain.state().removal_of(&[group], &|_| false, grid);
            let mut state =
                terrain.state().with(old.into_iter().chain(changes.iter().cloned()), grid)?;
            let store = &mut state.edits.features;
            (store.last_id, store.top_rank) =
                (store.last_id.max(last_id), store.top_rank.max(top_rank));
            state.edits.check_size().map(|()| state)
        })?;
        self.clear_history();
        self.set_state(
            Some(ChangeKind::Replaced),
            state.expect("it is no replica"),
            self.backing.clone(),
        );
        Ok(())
    }
}
