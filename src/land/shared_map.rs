//! A copy-on-write hash map, whose snapshots share all the shards that have not changed.

use std::{
    collections::BTreeMap,
    hash::{BuildHasher, Hash},
    sync::Arc,
};

use bevy::platform::hash::FixedHasher;

const SHARDS: usize = 128;

type Shard<K, V> = Arc<BTreeMap<K, V>>;

/// A map whose clone is one pointer. Changing a clone copies one shard.
#[derive(Clone)]
pub(super) struct SharedMap<K, V> {
    shards: Option<Arc<[Shard<K, V>; SHARDS]>>,
    len: usize,
}

impl<K, V> Default for SharedMap<K, V> {
    fn default() -> Self {
        Self { shards: None, len: 0 }
    }
}

impl<K: Copy + Ord + Hash, V: Clone> SharedMap<K, V> {
    fn shard_of(key: K) -> usize {
        FixedHasher.hash_one(key) as usize % SHARDS
    }

    pub fn len(&self) -> usize {
        self.len
    }

    pub fn get(&self, key: K) -> Option<&V> {
        self.shards.as_ref()?[Self::shard_of(key)].get(&key)
    }

    /// Inserts or replaces the value of a key, or removes it if `value` is `None`.
    pub fn set(&mut self, key: K, value: Option<V>) {
        if value.is_none() && self.get(key).is_none() {
            return;
        }
        let empty = || Arc::new(std::array::repeat(Arc::default()));
        let shards = Arc::make_mut(self.shards.get_or_insert_with(empty));
        let shard = Arc::make_mut(&mut shards[Self::shard_of(key)]);
        self.len -= usize::from(shard.remove(&key).is_some());
        self.len += usize::from(value.is_some());
        shard.extend(value.map(|value| (key, value)));
        self.shards.take_if(|_| self.len == 0);
    }

    /// Every entry, in an order that differs between platforms.
    pub fn unordered(&self) -> impl Iterator<Item = (K, &V)> {
        let shards = self.shards.iter().flat_map(|shards| shards.iter());
        shards.flat_map(|shard| shard.iter()).map(|(key, value)| (*key, value))
    }

    /// Every entry, sorted by key.
    pub fn sorted(&self) -> Vec<(K, &V)> {
        let mut all: Vec<_> = self.unordered().collect();
        all.sort_unstable_by_key(|(key, _)| *key);
        all
    }

    /// Whether two versions share all their data. It compares pointers, not values.
    pub fn is_same(&self, other: &Self) -> bool {
        self.shards.as_ref().map(Arc::as_ptr) == other.shards.as_ref().map(Arc::as_ptr)
    }

    /// The sorted keys that only one version has, or whose values fail `is_same`.
    pub fn changed_keys(&self, other: &Self, is_same: impl Fn(&V, &V) -> bool) -> Vec<K> {
        let mut keys = Vec::new();
        for index in (0..SHARDS).filter(|_| !self.is_same(other)) {
            let shards = [self, other].map(|map| map.shards.as_ref().map(|all| &all[index]));
            if shards[0].map(Arc::as_ptr) != shards[1].map(Arc::as_ptr) {
                keys.extend(shards.into_iter().flatten().flat_map(|shard| shard.keys().copied()));
            }
        }
        keys.sort_unstable();
        keys.dedup();
        keys.retain(|&key| !self.get(key).zip(other.get(key)).is_some_and(|(a, b)| is_same(a, b)));
        keys
    }
}
