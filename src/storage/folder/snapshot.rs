//! Reads the world of one root of a pack, which later saves never change.

use std::{
    collections::BTreeMap,
    sync::{Arc, Mutex},
};

use serde::{Deserialize, Serialize};

use super::{
    index::{self, Bucket, Directory, Slot},
    pack::{Blob, Pack},
};
use crate::{
    formats::FileError,
    generator::TerrainGenerator,
    job::lock,
    land::{
        entries::{Entry, EntryGroup, EntryKey},
        feature::{FeatureId, PatchGrid},
        region::RegionId,
    },
    lattice::{HeightRange, Heightmap},
    storage::records::{Record, RecordKey, decode_entry, decode_heightmap},
    terrain::regions::RegionSource,
};

/// The most regions of which a snapshot remembers whether they are edited.
const MAX_REMEMBERED: usize = 1 << 14;

/// One saved version of a world.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Root {
    pub settings: Blob,
    pub index: Option<Blob>,
    /// The bytes of the pack that this version refers to.
    pub live: u64,
    /// See [`RegionSource::hash`].
    pub hash: u64,
    /// See [`RegionSource::offsets`].
    pub offsets: HeightRange,
}

pub(super) struct FolderSnapshot {
    pub pack: Arc<Pack>,
    pub root: Root,
    pub generator: Arc<TerrainGenerator>,
    is_edited: Mutex<BTreeMap<RegionId, bool>>,
}

impl FolderSnapshot {
    pub fn new(pack: Arc<Pack>, root: Root, generator: Arc<TerrainGenerator>) -> Self {
        Self { pack, root, generator, is_edited: Mutex::default() }
    }

    pub fn open(pack: Arc<Pack>, root: Root) -> Result<Self, FileError> {
        let settings = Record::unpack_single(&pack.read(root.settings)?, RecordKey::Settings)?;
        Ok(Self::new(pack, root, Arc::new(TerrainGenerator::from_ron(settings)?)))
    }

    pub fn grid(&self) -> PatchGrid {
        PatchGrid::new(self.generator.sample_grid())
    }

    fn directory(&self, bucket: Bucket) -> Result<Directory, FileError> {
        let blob = index::find(&self.pack, self.root.index, bucket)?;
        blob.map_or(Ok(Directory::new()), |blob| self.pack.read_value(blob))
    }

    /// The contents of the record that a bucket is named after, if there is such a bucket.
    fn own_record(&self, bucket: Bucket, key: RecordKey) -> Result<Option<Vec<u8>>, FileError> {
        let Some(&Slot::Record(blob)) = self.directory(bucket)?.get(&key) else { return Ok(None) };
        Record::unpack_single(&self.pack.read(blob)?, key).map(Some)
    }

    fn heightmap(&self, hash: u64) -> Result<Arc<Heightmap>, FileError> {
        if let Some(known) = lock(&self.pack.heightmaps).get(&hash).and_then(|it| it.upgrade()) {
            return Ok(known);
        }
        let bytes = self.own_record(Bucket::Heightmap(hash), RecordKey::Heightmap(hash))?;
        let heightmap = decode_heightmap(&bytes.unwrap_or_default())?;
        lock(&self.pack.heightmaps).insert(hash, Arc::downgrade(&heightmap));
        Ok(heightmap)
    }

    fn decode(&self, key: EntryKey, bytes: &[u8]) -> Result<Entry, FileError> {
        decode_entry(key, bytes, self.grid(), &|hash| self.heightmap(hash))
    }

    fn feature(&self, id: FeatureId) -> Result<Option<Entry>, FileError> {
        let key = EntryKey::Feature(id);
        let bytes = self.own_record(Bucket::Feature(id), RecordKey::Entry(key))?;
        bytes.map(|bytes| self.decode(key, &bytes)).transpose()
    }
}

impl RegionSource for FolderSnapshot {
    fn read(&self, group: EntryGroup) -> Result<Vec<(EntryKey, Entry)>, FileError> {
        let read = |(record, slot)| {
            let missing = || FileError::malformed(format!("its record of {record:?} is missing"));
            match (record, slot) {
                (RecordKey::Entry(key @ EntryKey::Feature(id)), Slot::Link) => {
                    Ok((key, self.feature(id)?.ok_or_else(missing)?))
                }
                (RecordKey::Entry(key), Slot::Record(blob)) => Ok((
                    key,
                    self.decode(key, &Record::unpack_single(&self.pack.read(blob)?, record)?)?,
                )),
                _ => Err(missing()),
            }
        };
        self.directory(Bucket::Group(group))?.into_iter().map(read).collect()
    }

    fn read_cached(&self, region: RegionId) -> Result<Vec<(EntryKey, Entry)>, FileError> {
        let group = EntryGroup::Region(region);
        let Some(directory) = index::find(&self.pack, self.root.index, Bucket::Group(group))?
        else {
            return Ok(Vec::new());
        };
        let cached = lock(&self.pack.regions).get(directory.offset);
        cached.map_or_else(
            || {
                self.read(group)
                    .inspect(|it| lock(&self.pack.regions).insert(directory.offset, it.clone()))
            },
            Ok,
        )
    }

    fn is_edited(&self, region: RegionId) -> Result<bool, FileError> {
        if let Some(&known) = lock(&self.is_edited).get(&region) {
            return Ok(known);
        }
        let bucket = Bucket::Group(EntryGroup::Region(region));
        let is_edited = index::find(&self.pack, self.root.index, bucket)?.is_some();
        let mut known = lock(&self.is_edited);
        if known.len() == MAX_REMEMBERED {
            known.clear();
        }
        known.insert(region, is_edited);
        Ok(is_edited)
    }

    fn edited_regions(&self) -> Result<Vec<RegionId>, FileError> {
        let region =
            |(bucket, _)| if let Bucket::Group(group) = bucket { group.region() } else { None };
        Ok(index::all(&self.pack, self.root.index)?.into_iter().filter_map(region).collect())
    }

    fn groups_of(&self, id: FeatureId) -> Result<Vec<EntryGroup>, FileError> {
        Ok(self
            .feature(id)?
            .map(|it| it.groups(EntryKey::Feature(id), self.grid()))
            .unwrap_or_default())
    }

    fn hash(&self) -> u64 {
        self.root.hash
    }

    fn offsets(&self) -> HeightRange {
        self.root.offsets
    }
}
