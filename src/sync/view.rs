//! The server's record of what one client has, from which it works out the client's next update.

use std::{
    collections::{BTreeMap, BTreeSet},
    sync::{Arc, OnceLock},
};

use xxhash_rust::xxh3::xxh3_64;

use super::message::{EncodedSettings, Hello, Update, group_hash};
use crate::{
    land::entries::{EditState, Entry, EntryGroup, EntryKey},
    storage::records::{EntryWriter, Record},
    terrain::Terrain,
};

/// The bytes after which an update takes no further region, so that live changes never wait long.
const UPDATE_BYTES: usize = 64 << 10;

/// The settings of one build, which the first update that needs them encodes for all clients.
pub(super) type SharedSettings = Arc<OnceLock<EncodedSettings>>;

/// What a client has, once it has read all updates so far.
#[derive(Default)]
pub(super) struct ClientView {
    settings: Option<u64>,
    /// The groups that the client's hello has listed, until the first update has checked them.
    claimed: Vec<(EntryGroup, u64)>,
    groups: BTreeSet<EntryGroup>,
    /// The server's edits at the last update. The client has those in `groups`.
    known: EditState,
    writer: EntryWriter,
}

impl ClientView {
    pub fn new(hello: Hello) -> Self {
        Self { settings: hello.settings, claimed: hello.groups, ..Self::default() }
    }

    /// The groups that the client has or claims to have.
    pub fn groups(&self) -> impl Iterator<Item = EntryGroup> {
        self.groups.iter().copied().chain(self.claimed.iter().map(|(group, _)| *group))
    }

    pub fn has(&self, group: EntryGroup) -> bool {
        self.groups.contains(&group)
    }

    /// Fills in the `update` that brings the client up to `terrain`. The client keeps the groups in
    /// `kept`, and gets the first of `wanted` that it lacks. All of those must be in memory.
    pub fn catch_up(
        &mut self,
        terrain: &Terrain,
        settings: &SharedSettings,
        (kept, wanted): (&BTreeSet<EntryGroup>, &[EntryGroup]),
        update: &mut Update,
    ) {
        let settings = settings.get_or_init(|| {
            let record = Record::of_settings(terrain.generator());
            EncodedSettings { hash: xxh3_64(&record), land: terrain.land_hash(), record }
        });
        if self.settings != Some(settings.hash) {
            *self = Self { settings: Some(settings.hash), ..Self::default() };
            update.settings = Some(settings.clone());
        }
        let (state, grid) = (terrain.state(), terrain.patch_grid());
        update.dropped.extend(self.groups.extract_if(.., |group| !kept.contains(group)));

        let mut touched = BTreeSet::new();
        let changes = state.diff(&self.known).take_while(|_| !self.groups.is_empty());
        for (key, versions) in changes.filter(|(key, _)| *key != EntryKey::Counters) {
            let held = |entry: &Entry| {
                entry.groups(key, grid).into_iter().filter(|it| self.groups.contains(it))
            };
            let versions = versions.map(|entry| entry.filter(|entry| held(entry).next().is_some()));
            touched.extend(versions.iter().flatten().flat_map(held));
            self.writer.write_change(key, &versions);
        }
        let hash_of = |group| group_hash(&state.entries_in(group, grid));
        update.hashes.extend(touched.into_iter().map(|group| (group, hash_of(group))));

        // A region that the client has in another version is replaced in one step, so it never blinks.
        let mut stale = BTreeSet::<EntryGroup>::new();
        for (group, hash) in self.claimed.drain(..).collect::<BTreeMap<_, _>>() {
            if kept.contains(&group) && hash == hash_of(group) {
                self.groups.insert(group);
            } else {
                update.dropped.push(group);
                stale.extend(kept.get(&group));
            }
        }
        for &group in stale.iter().chain(wanted) {
            if self.has(group) || self.writer.bytes.len() > UPDATE_BYTES && !stale.contains(&group)
            {
                continue;
            }
            let entries = state.entries_in(group, grid);
            for (key, entry) in entries.iter().filter(|(key, _)| *key != EntryKey::Counters) {
                if !entry.groups(*key, grid).into_iter().any(|other| self.has(other)) {
                    self.writer.write(*key, entry);
                }
            }
            self.groups.insert(group);
            update.hashes.push((group, group_hash(&entries)));
        }
        update.status.is_complete &= wanted.iter().all(|&group| self.has(group));
        (update.records, self.known) = (std::mem::take(&mut self.writer.bytes), state);
    }
}
