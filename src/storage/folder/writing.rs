//! Writes a new root to a pack: from an earlier root and some changed entries, or as a copy.

use std::collections::BTreeMap;

use super::{
    index::{self, Bucket, Directory, Slot},
    pack::PackWriter,
    snapshot::{FolderSnapshot, Root},
};
use crate::{
    formats::FileError,
    generator::TerrainGenerator,
    land::{
        entries::{Entry, EntryKey},
        feature::PatchGrid,
        world_edits::WorldEdits,
    },
    storage::records::{Record, RecordKey, encode_entry, encode_heightmap, heightmap_of},
};

/// Writes the version of a world that `diff` leads to from `base`, or from nothing. `resident` has the
/// edits that are in memory. The settings are written unless `base` `has_settings` already.
pub(super) fn write(
    out: &mut PackWriter,
    base: Option<Root>,
    generator: &TerrainGenerator,
    has_settings: bool,
    diff: &[(EntryKey, [Option<Entry>; 2])],
    resident: &WorldEdits,
) -> Result<Root, FileError> {
    let (grid, root) = (PatchGrid::new(generator.sample_grid()), base.and_then(|it| it.index));
    let mut changes = BTreeMap::<Bucket, Vec<(RecordKey, Option<Slot>)>>::new();
    let mut heightmaps = BTreeMap::new();
    for (key, versions) in diff {
        let record = RecordKey::Entry(*key);
        for (entry, is_new) in versions
            .iter()
            .zip([false, true])
            .filter_map(|(it, is_new)| Some((it.as_ref()?, is_new)))
        {
            let mut buckets: Vec<_> =
                entry.groups(*key, grid).into_iter().map(Bucket::Group).collect();
            if let Some((hash, heightmap)) = heightmap_of(entry) {
                buckets.push(Bucket::Heightmap(hash));
                heightmaps.insert(hash, heightmap);
            }
            if let EntryKey::Feature(id) = *key {
                buckets.insert(0, Bucket::Feature(id));
            }
            // The first bucket gets the record, and any others get links to it.
            let blob = is_new
                .then(|| out.write(&Record::encode(record, &encode_entry(entry))))
                .transpose()?;
            for (index, bucket) in buckets.into_iter().enumerate() {
                let slot =
                    blob.map(|blob| if index == 0 { Slot::Record(blob) } else { Slot::Link });
                changes.entry(bucket).or_default().push((record, slot));
            }
        }
    }

    let mut directories = Vec::new();
    for (bucket, slots) in changes {
        let old = index::find(&out.pack, root, bucket)?;
        let mut directory: Directory =
            old.map(|it| out.pack.read_value(it)).transpose()?.unwrap_or_default();
        old.inspect(|&old| out.release(old));
        slots.into_iter().for_each(|(key, slot)| set(out, &mut directory, key, slot));
        if let Bucket::Heightmap(hash) = bucket {
            let key = RecordKey::Heightmap(hash);
            if !directory.values().any(|slot| matches!(slot, Slot::Link)) {
                set(out, &mut directory, key, None);
            } else if !directory.contains_key(&key) {
                let blob = out.write(&Record::encode(key, &encode_heightmap(heightmaps[&hash])))?;
                set(out, &mut directory, key, Some(Slot::Record(blob)));
            }
        }
        directories.push((
            bucket,
            (!directory.is_empty()).then(|| out.write_value(&directory)).transpose()?,
        ));
    }
    let index = index::update(out, root, 0, directories)?;
    let settings = match base {
        Some(base) if has_settings => base.settings,
        _ => {
            base.inspect(|base| out.release(base.settings));
            out.write(&Record::of_settings(generator))?
        }
    };
    let hash = Entry::updated_hash(base.map_or(0, |base| base.hash), diff.iter().cloned());
    let offsets = base.iter().fold(resident.offsets.summary(), |own, base| own.union(base.offsets));
    Ok(Root { settings, index, live: out.live, hash, offsets })
}

fn set(out: &mut PackWriter, directory: &mut Directory, key: RecordKey, slot: Option<Slot>) {
    if let Some(Slot::Record(old)) = directory.remove(&key) {
        out.release(old);
    }
    directory.extend(slot.map(|slot| (key, slot)));
}

/// Copies a snapshot to an empty pack, without decompressing it.
pub(super) fn copy(
    FolderSnapshot { pack, root, .. }: &FolderSnapshot,
    out: &mut PackWriter,
) -> Result<Root, FileError> {
    let mut directories = Vec::new();
    for (bucket, blob) in index::all(pack, root.index)? {
        let mut directory: Directory = pack.read_value(blob)?;
        for slot in directory.values_mut() {
            if let Slot::Record(blob) = slot {
                *blob = out.write(&pack.read(*blob)?)?;
            }
        }
        directories.push((bucket, Some(out.write_value(&directory)?)));
    }
    let (index, settings) =
        (index::update(out, None, 0, directories)?, out.write(&pack.read(root.settings)?)?);
    Ok(Root { settings, index, live: out.live, ..*root })
}
