//! The ids of the scattered things that have been removed.

use std::sync::Arc;

const BUCKETS: usize = 256;

/// A set in sorted buckets. A new version shares all of them but one with the last.
#[derive(Clone, Default)]
pub(crate) struct Removals {
    buckets: Option<Arc<[Arc<[u64]>; BUCKETS]>>,
    count: usize,
}

impl Removals {
    /// The most in one world: 32 MiB of them.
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

    /// In an order that depends only on which they are.
    pub fn ids(&self) -> impl Iterator<Item = u64> {
        (0..BUCKETS).flat_map(|index| self.bucket(index)).copied()
    }

    /// A version that has an id, or that lacks it.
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

    /// The ids that only one of two versions has, in order.
    pub fn changes_since(&self, earlier: &Self) -> Vec<u64> {
        let both = self.unshared(earlier).flatten().flatten().copied();
        let mut ids: Vec<_> =
            both.filter(|&id| self.contains(id) != earlier.contains(id)).collect();
        ids.sort_unstable();
        ids
    }
}

impl FromIterator<u64> for Removals {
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
