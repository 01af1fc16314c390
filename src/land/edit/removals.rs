//! The ids of the scatter instances that edits have removed.

use std::sync::Arc;

const BUCKETS: usize = 256;

/// The ids of removed scatter instances, as a copy-on-write hash set of sorted buckets. Adding or
/// removing an id copies one bucket and shares the rest.
#[derive(Clone, Default)]
pub(crate) struct RemovedInstances {
    buckets: Option<Arc<[Arc<[u64]>; BUCKETS]>>,
    count: usize,
}

impl RemovedInstances {
    /// The most removed instances in one world. Their ids take 32 MiB.
    pub const MAX: usize = 1 << 22;

    pub fn count(&self) -> usize {
        self.count
    }

    fn bucket(&self, index: usize) -> &[u64] {
        self.buckets.as_ref().map_or(&[], |buckets| &buckets[index])
    }

    pub fn contains(&self, id: u64) -> bool {
        self.bucket(bucket_of(id)).binary_search(&id).is_ok()
    }

    /// Every removed id, in an order that does not depend on the order of removal.
    pub fn ids(&self) -> impl Iterator<Item = u64> {
        (0..BUCKETS).flat_map(|index| self.bucket(index)).copied()
    }

    /// A copy of the set that holds `id` if `is_removed`, and lacks `id` otherwise.
    #[must_use]
    pub fn with(&self, id: u64, is_removed: bool) -> Self {
        let mut bucket = self.bucket(bucket_of(id)).to_vec();
        match (bucket.binary_search(&id), is_removed) {
            (Err(place), true) => bucket.insert(place, id),
            (Ok(place), false) => _ = bucket.remove(place),
            _ => return self.clone(),
        }
        let empty = || std::array::from_fn(|_| Arc::default());
        let mut buckets = self.buckets.as_deref().cloned().unwrap_or_else(empty);
        buckets[bucket_of(id)] = bucket.into();
        Self::of_buckets(buckets)
    }

    fn of_buckets(buckets: [Arc<[u64]>; BUCKETS]) -> Self {
        let count = buckets.iter().map(|bucket| bucket.len()).sum();
        Self { buckets: (count > 0).then(|| Arc::new(buckets)), count }
    }

    pub fn is_same(&self, other: &Self) -> bool {
        self.buckets.as_ref().map(Arc::as_ptr) == other.buckets.as_ref().map(Arc::as_ptr)
    }

    fn unshared<'a>(&'a self, other: &'a Self) -> impl Iterator<Item = [&'a [u64]; 2]> {
        let pairs = (0..BUCKETS).map(|index| [self.bucket(index), other.bucket(index)]);
        pairs.filter(|[own, other]| !std::ptr::eq(*own, *other))
    }

    pub fn changed_bytes(&self, earlier: &Self) -> usize {
        self.unshared(earlier).map(|[now, _]| size_of_val(now)).sum()
    }

    /// The ids that are in exactly one of the two versions, sorted.
    pub fn changes_since(&self, earlier: &Self) -> Vec<u64> {
        let both = self.unshared(earlier).flatten().flatten().copied();
        let mut ids: Vec<_> =
            both.filter(|&id| self.contains(id) != earlier.contains(id)).collect();
        ids.sort_unstable();
        ids
    }
}

impl FromIterator<u64> for RemovedInstances {
    fn from_iter<I: IntoIterator<Item = u64>>(ids: I) -> Self {
        let mut buckets = [const { Vec::new() }; BUCKETS];
        ids.into_iter().for_each(|id| buckets[bucket_of(id)].push(id));
        Self::of_buckets(buckets.map(|mut bucket| {
            bucket.sort_unstable();
            bucket.dedup();
            bucket.into()
        }))
    }
}

fn bucket_of(id: u64) -> usize {
    (id ^ id >> 32) as usize % BUCKETS
}
