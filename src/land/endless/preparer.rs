//! Erodes parcels in the background, and keeps them.

use std::{
    collections::VecDeque,
    sync::{Arc, Mutex, MutexGuard, PoisonError, Weak},
    time::Duration,
};

use bevy::{
    math::I64Vec2,
    platform::{
        collections::{HashMap, HashSet},
        time::Instant,
    },
    tasks::futures_lite::future::yield_now,
};

use super::{EndlessErosion, parcel::ErodedTile};
use crate::{
    job::{Background, Job, Shared},
    lattice::LatticeRect,
};

/// How long each call works, where there are no threads.
const SLICE: Duration = Duration::from_millis(6);

/// Weak, so that work on a parcel ends when nobody wants it any more.
type Queue = Mutex<VecDeque<Weak<Shared<ErodedTile>>>>;

/// How hard the preparers of one world may work.
pub(super) struct Pace {
    /// For each of them. With 0, they work in slices.
    threads: usize,
    /// Each slice is followed by a rest as long, however many of them are at work in a frame. A build alone
    /// never reads the clock, which WebAssembly need not have.
    rests_until: Mutex<Option<Instant>>,
}

impl Pace {
    pub fn of(job: &Job) -> Self {
        Self { threads: job.background_threads(), rests_until: Mutex::default() }
    }
}

#[derive(Default)]
pub(crate) struct Preparer {
    of: Weak<EndlessErosion>,
    held: HashMap<I64Vec2, Arc<Shared<ErodedTile>>>,
    queue: Arc<Queue>,
    workers: Vec<Background<()>>,
}

impl Preparer {
    /// Keeps the parcels under some areas, and no others. Those that are missing are eroded in that order.
    pub fn keep(
        &mut self,
        endless: &Arc<EndlessErosion>,
        areas: impl IntoIterator<Item = LatticeRect>,
    ) {
        if !std::ptr::eq(self.of.as_ptr(), &**endless) {
            (self.of, self.held) = (Arc::downgrade(endless), HashMap::new());
        }
        let mut seen = HashSet::new();
        let wanted = areas.into_iter().flat_map(|area| endless.parcels_under(area));
        let wanted: Vec<I64Vec2> = wanted.filter(|&index| seen.insert(index)).collect();
        self.held.retain(|index, _| seen.contains(index));
        if wanted.len() > self.held.len() {
            let mut queue = VecDeque::new();
            for index in wanted {
                let parcel = self.held.entry(index).or_insert_with(|| endless.parcel(index));
                queue.extend((!parcel.is_done()).then(|| Arc::downgrade(parcel)));
            }
            *lock(&self.queue) = queue;
        }
    }

    /// Sees that the work goes on: on every thread if someone waits for it, or else on one.
    pub fn work(&mut self, is_awaited: bool) {
        let Some(endless) = self.of.upgrade() else { return };
        let (Pace { threads, rests_until }, start) = (&endless.pace, Instant::now());
        if *threads > 0 || !self.workers.is_empty() && Some(start) >= *lock(rests_until) {
            self.workers.retain_mut(|worker| worker.poll(SLICE).is_none());
            *lock(rests_until) = Some(start + 2 * start.elapsed());
        }
        let most = if is_awaited { (*threads).max(1) } else { 1 };
        let wanted = most.saturating_sub(self.workers.len()).min(lock(&self.queue).len());
        let start = |_| Background::start(*threads > 0, erode(Arc::downgrade(&self.queue)));
        self.workers.extend((0..wanted).map(start));
    }

    /// The share of what it keeps that is eroded.
    pub fn progress(&self) -> f32 {
        let missing = self.held.values().filter(|parcel| !parcel.is_done()).count();
        1.0 - missing as f32 / self.held.len().max(1) as f32
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

async fn erode(queue: Weak<Queue>) {
    while let Some(next) = queue.upgrade().and_then(|queue| lock(&queue).pop_front()) {
        while let Some(parcel) =
            next.upgrade().filter(|parcel| !parcel.is_done() && queue.strong_count() > 0)
        {
            parcel.step();
            yield_now().await;
        }
    }
}
