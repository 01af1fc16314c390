//! An LRU cache of lazily computed values, one for each cell of a grid.

use std::{
    collections::{HashMap, VecDeque},
    sync::{Arc, Mutex, Weak},
};

use bevy::math::I64Vec2;

use super::{SharedLazy, lock};

/// Keeps the `capacity` most recently used values alive (LRU). Through weak references it also
/// finds any older value that is still held elsewhere.
pub(crate) struct LazyLruCache<T> {
    capacity: usize,
    entries: Mutex<CacheEntries<T>>,
}

struct CacheEntries<T> {
    known: HashMap<I64Vec2, Weak<SharedLazy<T>>>,
    /// Strong references to the most recently used values, the latest first.
    recent: VecDeque<Arc<SharedLazy<T>>>,
}

impl<T> LazyLruCache<T> {
    pub fn new(capacity: usize) -> Self {
        Self {
            capacity,
            entries: Mutex::new(CacheEntries { known: HashMap::new(), recent: VecDeque::new() }),
        }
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
        let CacheEntries { known, recent } = &mut *lock(&self.entries);
        let value = known.get(&cell).and_then(Weak::upgrade).unwrap_or_else(|| {
            let value = Arc::new(SharedLazy::new(work()));
            known.retain(|_, value| value.strong_count() > 0);
            known.insert(cell, Arc::downgrade(&value));
            value
        });
        recent.retain(|other| !Arc::ptr_eq(other, &value));
        recent.push_front(value.clone());
        recent.truncate(self.capacity);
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
