//! Keeps the regions that were last read for far queries, so that they are not decoded again after each
//! edit and each save.

use std::collections::{BTreeMap, VecDeque};

use crate::land::entries::{Entry, EntryKey};

const MAX_BYTES: usize = 16 << 20;

/// Decoded regions by the offset of their directory in a pack. The oldest go first.
#[derive(Default)]
pub(super) struct RegionCache {
    regions: BTreeMap<u64, Vec<(EntryKey, Entry)>>,
    /// The offset and the bytes of each region, the oldest first.
    order: VecDeque<(u64, usize)>,
    bytes: usize,
}

impl RegionCache {
    pub fn get(&self, offset: u64) -> Option<Vec<(EntryKey, Entry)>> {
        self.regions.get(&offset).cloned()
    }

    pub fn insert(&mut self, offset: u64, entries: Vec<(EntryKey, Entry)>) {
        let bytes =
            entries.iter().map(|(_, entry)| size_of::<(EntryKey, Entry)>() + entry.size()).sum();
        self.regions.insert(offset, entries);
        self.order.push_back((offset, bytes));
        self.bytes += bytes;
        while self.bytes > MAX_BYTES && self.order.len() > 1 {
            let (offset, bytes) = self.order.pop_front().expect("there are several");
            self.regions.remove(&offset);
            self.bytes -= bytes;
        }
    }
}
