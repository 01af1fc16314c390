//! An adaptive LRU cache of lazily computed values, one for each cell of a grid.
//!
//! Like the ARC algorithm, it remembers the cells that it has dropped. One that is wanted again
//! shows that the working set is larger than the cache, which then grows, or else stops evicting in
//! strict order.

use std::{
    collections::{HashMap, VecDeque},
    sync::{Arc, Mutex, Weak},
};

use bevy::math::I64Vec2;

use super::{SharedLazy, lock};

/// How many created cells are remembered, as a multiple of the greatest capacity.
const MEMORY: usize = 4;

/// Keeps the `capacity` most recently used values alive (LRU). Through weak references it also
/// finds any older value that is still held elsewhere.
pub(crate) struct LazyLruCache<T> {
    entries: Mutex<CacheEntries<T>>,
}

struct CacheEntries<T> {
    known: HashMap<I64Vec2, Weak<SharedLazy<T>>>,
    /// Strong references to the most recently used values, the latest first.
    recent: VecDeque<Arc<SharedLazy<T>>>,
    /// The cells whose values were created most recently, the latest first.
    created: VecDeque<I64Vec2>,
    capacity: usize,
    /// The capacity that the cache started with, and the most that it may grow to.
    capacities: [usize; 2],
}

impl<T> LazyLruCache<T> {
    pub fn new(capacity: usize) -> Self {
        let (known, recent, created) = Default::default();
        let entries = CacheEntries { known, recent, created, capacity, capacities: [capacity; 2] };
        Self { entries: Mutex::new(entries) }
    }

    /// Lets the cache grow to `most` values, if they keep being wanted.
    pub fn allow(&self, most: usize) {
        let CacheEntries { recent, capacity, capacities, .. } = &mut *lock(&self.entries);
        capacities[1] = most.max(capacities[0]);
        *capacity = capacities[1].min(*capacity);
        recent.truncate(*capacity);
    }

    pub fn is_done(&self, cell: I64Vec2) -> bool {
        let value = lock(&self.entries).known.get(&cell).and_then(Weak::upgrade);
        value.is_some_and(|value| value.is_done())
    }

    /// How many of the live values have been computed, and how many live values there are.
    pub fn tally(&self) -> [usize; 2] {
        let values: Vec<_> = lock(&self.entries).known.values().filter_map(Weak::upgrade).collect();
        [values.iter().filter(|value| value.is_done()).count(), values.len()]
    }

    /// The lazy value of a cell. A missing one is created from `work`, but not yet computed.
    pub fn get<W>(&self, cell: I64Vec2, work: impl FnOnce() -> W) -> Arc<SharedLazy<T>>
    where
        W: Future<Output = T> + Send + 'static,
    {
        let CacheEntries { known, recent, created, capacity, capacities: [_, most] } =
            &mut *lock(&self.entries);
        let value = known.get(&cell).and_then(Weak::upgrade).unwrap_or_else(|| {
            let value = Arc::new(SharedLazy::new(work()));
            known.retain(|_, value| value.strong_count() > 0);
            known.insert(cell, Arc::downgrade(&value));
            if created.contains(&cell) && capacity < most {
                *capacity += 1;
            } else if created.contains(&cell) && recent.len() >= *capacity {
                // In a cycle, the oldest value is the next to be wanted.
                recent.remove(*capacity / 2);
            }
            created.push_front(cell);
            created.truncate(most.saturating_mul(MEMORY));
            value
        });
        recent.retain(|other| !Arc::ptr_eq(other, &value));
        recent.push_front(value.clone());
        recent.truncate(*capacity);
        value
    }
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

    use bevy::tasks::futures_lite::future::yield_now;

    use super::*;
    use crate::job::Job;

    #[test]
    fn a_cycle_beyond_the_capacity_grows_the_cache_and_then_still_mostly_hits() {
        // How many values each of the last ten of twenty rounds had to make, on average.
        let misses = |cells: i64| {
            let (cache, mut made) = (LazyLruCache::new(12), 0);
            cache.allow(32);
            for (round, x) in (0..20).flat_map(|round| (0..cells).map(move |x| (round, x))) {
                cache.get(I64Vec2::new(x, 0), || {
                    made += u32::from(round >= 10);
                    async {}
                });
            }
            assert!(cache.tally()[1] <= 32);
            made / 10
        };
        assert_eq!([13, 32].map(misses), [0, 0]);
        assert!((1..=4).contains(&misses(33)) && misses(48) < 40);
    }

    #[test]
    fn a_value_is_made_once_while_it_is_held_or_recent_whoever_asks() {
        let (cache, made) = (LazyLruCache::new(2), Arc::new(AtomicU32::new(0)));
        let get = |x: i64| {
            let made = made.clone();
            cache.get(I64Vec2::new(x, 0), || async move {
                for _ in 0..100 {
                    yield_now().await;
                }
                made.fetch_add(1, Relaxed);
                x
            })
        };
        let held = get(0);
        Job::default().with_threads(4).for_each(0..8, |_| assert_eq!(*get(0).value(), 0));
        (1..=3).for_each(|x| assert_eq!(*get(x).value(), x));
        assert_eq!(made.load(Relaxed), 4);
        assert_eq!(
            [0, 1, 2, 3].map(|x| cache.is_done(I64Vec2::new(x, 0))),
            [true, false, true, true]
        );
        drop(held);
        assert!(!cache.is_done(I64Vec2::ZERO));
    }
}
