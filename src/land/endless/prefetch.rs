//! Prefetching for endless worlds: erodes tiles in the background before they are read, and keeps
//! them in memory.

use std::{
    collections::VecDeque,
    sync::{Arc, Mutex, Weak},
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

use super::{EndlessErosion, eroded_tile::ErodedTile};
use crate::{
    job::{BackgroundTask, Job, SharedLazy, lock},
    lattice::LatticeRect,
};

/// How long each call of [`ErosionPrefetcher::work`] erodes where there are no threads.
const SLICE: Duration = Duration::from_millis(6);

/// The tiles that wait to be eroded. The references are weak, so that work on a tile ends when
/// nothing needs the tile any more.
type ErosionQueue = Mutex<VecDeque<Weak<SharedLazy<ErodedTile>>>>;

/// Limits the CPU time that prefetching takes in one world.
pub(super) struct PrefetchThrottle {
    /// The most threads that each prefetcher uses. With 0, erosion is time-sliced.
    threads: usize,
    /// When the next time slice may start. Each slice is followed by an equally long rest, however
    /// many prefetchers run. It starts as `None` because WebAssembly need not have a clock.
    rests_until: Mutex<Option<Instant>>,
}

impl PrefetchThrottle {
    pub fn of(job: &Job) -> Self {
        Self { threads: job.background_threads(), rests_until: Mutex::default() }
    }
}

/// Erodes a changing set of tiles in the background, and keeps them in memory.
#[derive(Default)]
pub(crate) struct ErosionPrefetcher {
    world: Weak<EndlessErosion>,
    held: HashMap<I64Vec2, Arc<SharedLazy<ErodedTile>>>,
    queue: Arc<ErosionQueue>,
    workers: Vec<BackgroundTask<()>>,
}

impl ErosionPrefetcher {
    /// Keeps the tiles under `areas` and releases all others. Missing tiles are queued for
    /// erosion in the order of the areas.
    pub fn keep(
        &mut self,
        endless: &Arc<EndlessErosion>,
        areas: &mut dyn Iterator<Item = LatticeRect>,
    ) {
        if !std::ptr::eq(self.world.as_ptr(), &**endless) {
            (self.world, self.held) = (Arc::downgrade(endless), HashMap::new());
        }
        let mut seen = HashSet::new();
        let wanted = areas.flat_map(|area| endless.tiles_under(area));
        let wanted: Vec<I64Vec2> = wanted.filter(|&index| seen.insert(index)).collect();
        self.held.retain(|index, _| seen.contains(index));
        if wanted.len() > self.held.len() {
            let mut queue = VecDeque::new();
            for index in wanted {
                let tile = self.held.entry(index).or_insert_with(|| endless.tile(index));
                queue.extend((!tile.is_done()).then(|| Arc::downgrade(tile)));
            }
            *lock(&self.queue) = queue;
        }
    }

    /// Starts or polls the workers: one for each thread if `is_awaited`, and otherwise just one.
    pub fn work(&mut self, is_awaited: bool) {
        let Some(endless) = self.world.upgrade() else { return };
        let (PrefetchThrottle { threads, rests_until }, start) =
            (&endless.throttle, Instant::now());
        if *threads > 0 || !self.workers.is_empty() && Some(start) >= *lock(rests_until) {
            self.workers.retain_mut(|worker| worker.poll(SLICE).is_none());
            *lock(rests_until) = Some(start + 2 * start.elapsed());
        }
        let most = if is_awaited { (*threads).max(1) } else { 1 };
        let wanted = most.saturating_sub(self.workers.len()).min(lock(&self.queue).len());
        let start = |_| BackgroundTask::start(*threads > 0, erode(Arc::downgrade(&self.queue)));
        self.workers.extend((0..wanted).map(start));
    }

    /// The fraction of the kept tiles that have been eroded, from 0 to 1.
    pub fn progress(&self) -> f32 {
        let missing = self.held.values().filter(|tile| !tile.is_done()).count();
        1.0 - missing as f32 / self.held.len().max(1) as f32
    }
}

async fn erode(queue: Weak<ErosionQueue>) {
    while let Some(next) = queue.upgrade().and_then(|queue| lock(&queue).pop_front()) {
        while let Some(tile) =
            next.upgrade().filter(|tile| !tile.is_done() && queue.strong_count() > 0)
        {
            tile.step();
            yield_now().await;
        }
    }
}
