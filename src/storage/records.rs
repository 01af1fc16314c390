//! Records: the one encoding of a world's settings and entries, for save files, folders, regions and
//! network updates. `docs/formats.md` specifies it.

mod entries;

use std::{
    collections::{BTreeMap, BTreeSet},
    sync::Arc,
};

use miniz_oxide::deflate::compress_to_vec;
use serde::{Deserialize, Serialize};

pub(super) use self::entries::{
    decode_entry, decode_heightmap, encode_entry, encode_heightmap, heightmap_of,
};
use super::settings;
use crate::{
    formats::{self, FileError},
    generator::TerrainGenerator,
    land::{
        edit::{RemovalBlock, RemovedInstances},
        entries::{EditState, Entry, EntryChange, EntryKey},
        feature::{FeatureId, FeatureStore, PatchGrid},
    },
    lattice::Heightmap,
};

/// The Deflate level. Height offsets hardly compress apart from their runs of zeros, which the
/// fastest level finds.
const COMPRESSION: u8 = 1;

/// What a record holds. It is stored by the index of its variant, so a new variant goes last.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) enum RecordKey {
    Settings,
    /// An empty record, which says that the floods are stored and need not be worked out.
    Flooded,
    /// The heightmap of some stamps, by its hash. It comes before the first of them.
    Heightmap(u64),
    Entry(EntryKey),
    /// A tile XORed with its earlier version, which compresses well. Only updates have these.
    Difference(EntryKey),
    /// An empty record for an entry that is gone. Only updates have these.
    Deletion(EntryKey),
}

impl RecordKey {
    /// The key without its place or id, and the most bytes that all records of that kind may unpack to.
    fn limit(self) -> (Self, u64) {
        let any_block = EntryKey::Removals(RemovalBlock::Unplaced(0));
        match self {
            Self::Settings => (self, settings::MAX_BYTES),
            Self::Flooded | Self::Deletion(_) => (Self::Flooded, 1 << 24),
            Self::Heightmap(_) => (Self::Heightmap(0), 8 * FeatureStore::MAX_STAMP_SAMPLES as u64),
            Self::Entry(key) | Self::Difference(key) => {
                let (kind, most) = match key {
                    EntryKey::Counters => (key, 16),
                    // A feature's text is under eight times its size in memory.
                    EntryKey::Feature(_) => {
                        (EntryKey::Feature(FeatureId(0)), 8 * FeatureStore::MAX_BYTES as u64)
                    }
                    EntryKey::Removals(_) => (any_block, 8 * RemovedInstances::MAX as u64),
                    EntryKey::Tile(layer, _) => {
                        let codec = layer.codec();
                        (
                            EntryKey::Tile(layer.kind(), [0; 2]),
                            codec.max_tiles as u64 * codec.bytes as u64,
                        )
                    }
                };
                (Self::Entry(kind), most)
            }
        }
    }
}

/// One record, still compressed.
#[derive(Serialize, Deserialize)]
pub(crate) struct Record<'a> {
    pub key: RecordKey,
    /// The uncompressed length in bytes.
    length: u32,
    packed: &'a [u8],
}

impl<'a> Record<'a> {
    pub fn encode(key: RecordKey, contents: &[u8]) -> Vec<u8> {
        let packed = &compress_to_vec(contents, COMPRESSION);
        let record = Record { key, length: contents.len() as u32, packed };
        postcard::to_allocvec(&record).expect("a record is plain data")
    }

    pub fn of_settings(generator: &TerrainGenerator) -> Vec<u8> {
        Self::encode(RecordKey::Settings, generator.to_ron().as_bytes())
    }

    /// Splits consecutive records, and checks their sizes before any is decompressed.
    pub fn split(mut bytes: &'a [u8]) -> Result<Vec<Self>, FileError> {
        let (mut records, mut budgets, mut total) = (Vec::new(), BTreeMap::new(), 0);
        while !bytes.is_empty() {
            let unreadable =
                |_| FileError::malformed("one of its records is unknown or incomplete");
            let record: Self;
            (record, bytes) = postcard::take_from_bytes(bytes).map_err(unreadable)?;
            let (kind, most) = record.key.limit();
            // An empty record counts too, so that their number is limited.
            let least = most >> 22;
            let budget = budgets.entry(kind).or_insert(most);
            let excess = || {
                FileError::too_large(format!(
                    "its records claim more than a world may have, at {:?}",
                    record.key
                ))
            };
            *budget = budget.checked_sub(u64::from(record.length).max(least)).ok_or_else(excess)?;
            total += u64::from(record.length);
            records.push(record);
        }
        formats::check_allocation(total).map(|()| records)
    }

    /// The contents of the one record in `bytes`, which must have this key.
    pub fn unpack_single(bytes: &'a [u8], key: RecordKey) -> Result<Vec<u8>, FileError> {
        match &Self::split(bytes)?[..] {
            [record] if record.key == key => record.unpack(),
            _ => Err(FileError::malformed(format!("its record of {key:?} is missing"))),
        }
    }

    pub fn unpack(&self) -> Result<Vec<u8>, FileError> {
        inflate(self.packed, self.length as usize)
    }
}

/// Decompresses Deflate data, and fails unless the result has exactly `length` bytes.
pub(super) fn inflate(packed: &[u8], length: usize) -> Result<Vec<u8>, FileError> {
    // The output buffer grows by doubling, so the old and the new buffer briefly need 1.5 times the
    // length.
    formats::check_allocation(length as u64 + length as u64 / 2)?;
    let bytes = miniz_oxide::inflate::decompress_to_vec_with_limit(packed, length).ok();
    let mismatch = || FileError::malformed("its contents do not match its header");
    bytes.filter(|bytes| bytes.len() == length).ok_or_else(mismatch)
}

/// Writes entries as consecutive records.
#[derive(Default)]
pub(crate) struct EntryWriter {
    pub bytes: Vec<u8>,
    /// The hashes of the heightmaps that the reader has.
    heightmaps: BTreeSet<u64>,
}

impl EntryWriter {
    pub fn write(&mut self, key: EntryKey, entry: &Entry) {
        if let Some((hash, heightmap)) =
            heightmap_of(entry).filter(|it| self.heightmaps.insert(it.0))
        {
            self.bytes
                .extend(Record::encode(RecordKey::Heightmap(hash), &encode_heightmap(heightmap)));
        }
        self.bytes.extend(Record::encode(RecordKey::Entry(key), &encode_entry(entry)));
    }

    /// Writes the change from the version of an entry that the reader has to another.
    pub fn write_change(&mut self, key: EntryKey, versions: &[Option<Entry>; 2]) {
        match versions {
            [Some(Entry::Tile(old)), Some(Entry::Tile(new))] => {
                let difference = xor(new.to_bytes(), &old.to_bytes());
                self.bytes.extend(Record::encode(RecordKey::Difference(key), &difference));
            }
            [_, Some(entry)] => self.write(key, entry),
            [Some(_), None] => self.bytes.extend(Record::encode(RecordKey::Deletion(key), &[])),
            [None, None] => {}
        }
    }
}

/// Reads what an [`EntryWriter`] has written.
#[derive(Clone, Default)]
pub(crate) struct EntryReader {
    heightmaps: BTreeMap<u64, Arc<Heightmap>>,
}

impl EntryReader {
    /// The changes that some records make to the entries of `base`.
    pub fn read(
        &mut self,
        records: &[Record],
        base: &EditState,
        grid: PatchGrid,
    ) -> Result<Vec<EntryChange>, FileError> {
        let mut changes = Vec::with_capacity(records.len());
        for record in records {
            let misplaced =
                || FileError::malformed(format!("its record of {:?} is out of place", record.key));
            let (key, bytes) = match record.key {
                RecordKey::Entry(key) => (key, Some(record.unpack()?)),
                RecordKey::Deletion(key) => (key, None),
                RecordKey::Difference(key) => {
                    let old = base.get(key).and_then(Entry::tile).ok_or_else(misplaced)?;
                    (key, Some(xor(record.unpack()?, &old.to_bytes())))
                }
                RecordKey::Heightmap(hash) => {
                    self.heightmaps.insert(hash, decode_heightmap(&record.unpack()?)?);
                    let samples: usize =
                        self.heightmaps.values().map(|it| it.heights().len()).sum();
                    if samples > FeatureStore::MAX_STAMP_SAMPLES {
                        return Err(FileError::too_large(
                            "its stamps have more samples than a world may have",
                        ));
                    }
                    continue;
                }
                RecordKey::Settings | RecordKey::Flooded => return Err(misplaced()),
            };
            let heightmap = |hash| self.heightmaps.get(&hash).cloned().ok_or_else(misplaced);
            changes
                .push((key, bytes.map(|it| decode_entry(key, &it, grid, &heightmap)).transpose()?));
        }
        Ok(changes)
    }
}

fn xor(mut bytes: Vec<u8>, other: &[u8]) -> Vec<u8> {
    bytes.iter_mut().zip(other).for_each(|(byte, other)| *byte ^= other);
    bytes
}
