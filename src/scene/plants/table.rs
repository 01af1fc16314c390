//! One texture that holds each plant once, and each vertex of a model once.
//!
//! A vertex of a batch only points into it, so it takes 4 bytes where a merged copy would take 36. A storage
//! buffer would do as well, but WebGL2 has none.

#[cfg(feature = "render")]
pub(super) mod texture;

use std::{
    ops::Range,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
};

use bevy::prelude::*;
use range_alloc::RangeAllocator;

/// Two texels. `batch/records.rs` says what they hold.
pub(super) type Record = [u32; 8];

/// Records are counted in this many bits, which fills the 256 slices that every GPU allows.
pub(super) const PLACE_BITS: u32 = 24;
/// Room is handed out in whole rows of the texture. `table.wgsl` has the same.
const RECORDS_IN_A_ROW: u32 = 64;

/// Clones share their contents, so any thread can add to them.
#[derive(Resource, Clone)]
pub(super) struct Table(Arc<Mutex<Contents>>);

struct Contents {
    rows: RangeAllocator<u32>,
    /// Records that the texture does not have yet, with their first rows, oldest first. `None` without a texture.
    unwritten: Option<Vec<(u32, Vec<Record>)>>,
}

impl Default for Table {
    fn default() -> Self {
        let rows = RangeAllocator::new(0..(1 << PLACE_BITS) / RECORDS_IN_A_ROW);
        Self(Arc::new(Mutex::new(Contents { rows, unwritten: None })))
    }
}

impl Table {
    fn lock(&self) -> MutexGuard<'_, Contents> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Nothing, if there are no records or there is no room for them.
    pub fn insert(&self, mut records: Vec<Record>) -> Option<Lease> {
        let count = records.len().div_ceil(RECORDS_IN_A_ROW as usize);
        let count = u32::try_from(count).ok().filter(|&count| count > 0)?;
        records.resize((count * RECORDS_IN_A_ROW) as usize, default());
        let mut contents = self.lock();
        let Ok(rows) = contents.rows.allocate_range(count) else {
            error_once!(
                "some plants are not drawn: over 16 million are loaded, with their models' vertices"
            );
            return None;
        };
        if let Some(unwritten) = &mut contents.unwritten {
            unwritten.push((rows.start, records));
        }
        Some(Lease { table: self.clone(), rows })
    }
}

/// Keeps some records in the table until it is dropped.
pub(super) struct Lease {
    table: Table,
    rows: Range<u32>,
}

impl Lease {
    /// The place of the first record. The others follow it.
    pub fn first(&self) -> u32 {
        self.rows.start * RECORDS_IN_A_ROW
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        self.table.lock().rows.free_range(self.rows.clone());
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::*;

    #[test]
    fn held_records_never_overlap_and_their_room_is_used_again() {
        let (table, mut rng) = (Table::default(), ChaCha8Rng::seed_from_u64(1));
        let mut held: Vec<(Lease, u32)> = Vec::new();
        for _ in 0..2000 {
            if held.len() == 20 {
                held.swap_remove(rng.random_range(0..20));
            }
            let count = rng.random_range(1..=1000);
            let lease = table.insert(vec![default(); count as usize]).unwrap();
            let (first, end) = (lease.first(), lease.first() + count);
            assert!(
                held.iter().all(|(it, count)| it.first() >= end || it.first() + count <= first)
            );
            assert!(end < 30_000, "{end}");
            held.push((lease, count));
        }
    }

    #[test]
    fn a_full_table_refuses_records_until_some_go() {
        let table = Table::default();
        let rows = table.lock().rows.initial_range().len() as u32 - 1;
        table.lock().rows.allocate_range(rows).unwrap();
        let last = table.insert(vec![default()]).unwrap();
        assert_eq!(last.first() + RECORDS_IN_A_ROW, 1 << PLACE_BITS);
        assert!(table.insert(vec![default()]).is_none());
        drop(last);
        assert!(table.insert(vec![default()]).is_some());
    }
}
