//! A cache of costly things that lie on a grid.

use std::{
    collections::{HashMap, VecDeque},
    sync::{Arc, Mutex, MutexGuard, PoisonError, Weak},
};

use bevy::math::I64Vec2;

use super::Shared;

/// Finds each thing for as long as anyone holds it, and itself holds the last few that were asked for.
pub(crate) struct Store<T> {
    capacity: usize,
    contents: Mutex<Contents<T>>,
}

struct Contents<T> {
    known: HashMap<I64Vec2, Weak<Shared<T>>>,
    /// The latest first.
    recent: VecDeque<Arc<Shared<T>>>,
}

impl<T> Store<T> {
    pub fn new(capacity: usize) -> Self {
        Self {
            capacity,
            contents: Mutex::new(Contents { known: HashMap::new(), recent: VecDeque::new() }),
        }
    }

    fn lock(&self) -> MutexGuard<'_, Contents<T>> {
        self.contents.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn is_done(&self, place: I64Vec2) -> bool {
        let thing = self.lock().known.get(&place).and_then(Weak::upgrade);
        thing.is_some_and(|thing| thing.is_done())
    }

    /// How many of the things that are held are done, and how many there are.
    pub fn tally(&self) -> [usize; 2] {
        let things: Vec<_> = self.lock().known.values().filter_map(Weak::upgrade).collect();
        [things.iter().filter(|thing| thing.is_done()).count(), things.len()]
    }

    /// The thing at a place, which may have yet to be made. This does none of the work.
    pub fn get<W>(&self, place: I64Vec2, work: impl FnOnce() -> W) -> Arc<Shared<T>>
    where
        W: Future<Output = T> + Send + 'static,
    {
        let Contents { known, recent } = &mut *self.lock();
        let thing = known.get(&place).and_then(Weak::upgrade).unwrap_or_else(|| {
            let thing = Arc::new(Shared::new(work()));
            known.retain(|_, thing| thing.strong_count() > 0);
            known.insert(place, Arc::downgrade(&thing));
            thing
        });
        recent.retain(|other| !Arc::ptr_eq(other, &thing));
        recent.push_front(thing.clone());
        recent.truncate(self.capacity);
        thing
    }
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

    use bevy::tasks::futures_lite::future::yield_now;

    use super::*;
    use crate::job::Job;

    #[test]
    fn a_thing_is_made_once_while_it_is_held_or_recent_whoever_asks() {
        let (store, made) = (Store::new(2), Arc::new(AtomicU32::new(0)));
        let get = |x: i64| {
            let made = made.clone();
            store.get(I64Vec2::new(x, 0), || async move {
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
            [0, 1, 2, 3].map(|x| store.is_done(I64Vec2::new(x, 0))),
            [true, false, true, true]
        );
        drop(held);
        assert!(!store.is_done(I64Vec2::ZERO));
    }
}
