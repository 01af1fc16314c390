//! The instance buffer for vertex pulling: one record for each plant instance, and one for each
//! vertex of each model.
//!
//! On the GPU the buffer is a texture array, since WebGL2 has no storage buffers.

#[cfg(feature = "render")]
pub(super) mod texture;

use std::{
    ops::Range,
    sync::{Arc, Mutex},
};

use bevy::prelude::*;
use range_alloc::RangeAllocator;

use crate::job::lock;

/// One instance or one model vertex, packed into two RGBA32 texels by `batch/records.rs`.
pub(super) type BufferRecord = [u32; 8];

/// The bits in a record's index. That many records fill the 256 array slices that every GPU allows.
const INDEX_BITS: u32 = 24;
/// Records are allocated in whole texture rows of this length. Must match `instance_buffer.wgsl`.
const RECORDS_PER_ROW: u32 = 64;

/// Allocates records and queues them for upload. Clones share one buffer, so any thread can insert.
#[derive(Resource, Clone)]
pub(super) struct InstanceBuffer(Arc<Mutex<InstanceBufferState>>);

struct InstanceBufferState {
    rows: RangeAllocator<u32>,
    /// Records that await upload, oldest first, each run with its first texture row. `None` if the
    /// app has no texture to upload to.
    pending: Option<Vec<(u32, Vec<BufferRecord>)>>,
}

impl Default for InstanceBuffer {
    fn default() -> Self {
        let rows = RangeAllocator::new(0..(1 << INDEX_BITS) / RECORDS_PER_ROW);
        Self(Arc::new(Mutex::new(InstanceBufferState { rows, pending: None })))
    }
}

impl InstanceBuffer {
    /// Stores records one after another. Returns `None` if `records` is empty or the buffer is
    /// full.
    pub fn insert(&self, mut records: Vec<BufferRecord>) -> Option<BufferAllocation> {
        let count = records.len().div_ceil(RECORDS_PER_ROW as usize);
        let count = u32::try_from(count).ok().filter(|&count| count > 0)?;
        records.resize((count * RECORDS_PER_ROW) as usize, default());
        let mut contents = lock(&self.0);
        let Ok(rows) = contents.rows.allocate_range(count) else {
            error_once!(
                "some plants are not drawn: over 16 million are loaded, with their models' vertices"
            );
            return None;
        };
        if let Some(pending) = &mut contents.pending {
            pending.push((rows.start, records));
        }
        Some(BufferAllocation { buffer: self.clone(), rows })
    }
}

/// A run of records in the instance buffer, which is freed when this handle is dropped.
pub(super) struct BufferAllocation {
    buffer: InstanceBuffer,
    rows: Range<u32>,
}

impl BufferAllocation {
    /// The buffer index of the allocation's first record.
    pub fn first(&self) -> u32 {
        self.rows.start * RECORDS_PER_ROW
    }
}

impl Drop for BufferAllocation {
    fn drop(&mut self) {
        lock(&self.buffer.0).rows.free_range(self.rows.clone());
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::*;

    #[test]
    fn allocations_never_overlap_and_freed_rows_are_reused() {
        let (buffer, mut rng) = (InstanceBuffer::default(), ChaCha8Rng::seed_from_u64(1));
        let mut held: Vec<(BufferAllocation, u32)> = Vec::new();
        for _ in 0..2000 {
            if held.len() == 20 {
                held.swap_remove(rng.random_range(0..20));
            }
            let count = rng.random_range(1..=1000);
            let allocation = buffer.insert(vec![default(); count as usize]).unwrap();
            let (first, end) = (allocation.first(), allocation.first() + count);
            let is_apart = |start: u32, count: u32| start >= end || start + count <= first;
            assert!(held.iter().all(|(other, count)| is_apart(other.first(), *count)));
            assert!(end < 30_000, "{end}");
            held.push((allocation, count));
        }
    }

    #[test]
    fn a_full_buffer_refuses_records_until_an_allocation_is_dropped() {
        let buffer = InstanceBuffer::default();
        let rows = lock(&buffer.0).rows.initial_range().len() as u32 - 1;
        lock(&buffer.0).rows.allocate_range(rows).unwrap();
        let last = buffer.insert(vec![default()]).unwrap();
        assert_eq!(last.first() + RECORDS_PER_ROW, 1 << INDEX_BITS);
        assert!(buffer.insert(vec![default()]).is_none());
        drop(last);
        assert!(buffer.insert(vec![default()]).is_some());
    }
}
