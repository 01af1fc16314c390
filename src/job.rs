//! Progress, cancellation and threads for long-running work.
//!
//! Long algorithms are `async` functions that yield between steps (cooperative multitasking). One
//! implementation thus runs to its end on a thread, or is time-sliced over frames on the web.

mod background;
mod cache;
mod lazy;
mod parallel;

use std::{
    num::NonZeroUsize,
    sync::{
        Arc, Mutex, MutexGuard, PoisonError,
        atomic::{AtomicBool, AtomicU32, Ordering::Relaxed},
    },
};

use bevy::tasks::futures_lite::future::{block_on, yield_now};

pub(crate) use self::{
    background::{BackgroundTask, HAS_THREADS},
    cache::LazyLruCache,
    lazy::{SharedLazy, finish_all},
};
use crate::error::Cancelled;

/// A progress and cancellation handle for long-running work, such as erosion or an export.
///
/// Clones share their state: pass one clone to the work, and watch or cancel it through another.
///
/// ```
/// # use {bevy::prelude::*, bevy_diamond_square::{Job, prelude::*}};
/// let job = Job::default().with_threads(2);
/// let worker = job.clone();
/// let build = std::thread::spawn(move || TerrainGenerator::default().build_with(&worker));
/// println!("{:.0}%", 100.0 * job.progress());
/// # build.join().unwrap().unwrap();
/// ```
#[derive(Clone, Debug, Default)]
pub struct Job {
    state: Arc<ProgressAndCancelFlag>,
    threads: Option<NonZeroUsize>,
    /// Whether the work is time-sliced over frames, and so must use no other thread.
    is_sliced: bool,
}

#[derive(Debug, Default)]
struct ProgressAndCancelFlag {
    /// The bits of an `f32` from 0 to 1. Such bits sort as the numbers do, so `fetch_max` works.
    progress: AtomicU32,
    cancelled: AtomicBool,
}

impl Job {
    /// Limits the work to this many threads (at least one), where the default is one for each
    /// core. Results never depend on it.
    #[must_use]
    pub fn with_threads(mut self, threads: usize) -> Self {
        self.threads = Some(NonZeroUsize::new(threads).unwrap_or(NonZeroUsize::MIN));
        self
    }

    /// How much of the work is done, from 0 to 1. Progress never decreases.
    pub fn progress(&self) -> f32 {
        f32::from_bits(self.state.progress.load(Relaxed))
    }

    /// Asks the work to stop. It returns [`Cancelled`] at the end of its current step.
    pub fn cancel(&self) {
        self.state.cancelled.store(true, Relaxed);
    }

    /// Records progress from 0 to 1, and fails if the job has been cancelled.
    pub(crate) fn report(&self, progress: f32) -> Result<(), Cancelled> {
        let bits = progress.clamp(0.0, 1.0).to_bits();
        self.state.progress.fetch_max(bits, Relaxed);
        if self.state.cancelled.load(Relaxed) { Err(Cancelled) } else { Ok(()) }
    }

    /// A yield point between two steps. Here the work can be cancelled or, if it is time-sliced, be
    /// suspended until the next frame.
    pub(crate) async fn pause(&self) -> Result<(), Cancelled> {
        yield_now().await;
        self.report(0.0)
    }

    /// A job for work that is time-sliced on the main thread.
    pub(crate) fn sliced() -> Self {
        Self { is_sliced: true, ..Self::default().with_threads(1) }
    }

    /// How many threads background work may use. 0 means that the work is time-sliced instead.
    pub(crate) fn background_threads(&self) -> usize {
        if HAS_THREADS && !self.is_sliced { self.threads() } else { 0 }
    }

    pub(crate) fn threads(&self) -> usize {
        self.threads.map_or_else(|| *parallel::CORES, usize::from)
    }

    /// A parallel loop: runs `work` on every part, on the job's threads, and waits for the end.
    pub(crate) fn for_each<T>(
        &self,
        parts: impl ExactSizeIterator<Item = T> + Send,
        work: impl Fn(T) + Sync,
    ) {
        let threads = self.threads().min(parts.len());
        let parts = Mutex::new(parts);
        let next_part = || lock(&parts).next();
        parallel::fork_join(threads, &|| std::iter::from_fn(next_part).for_each(&work));
    }

    /// A cancellable parallel loop. A job with one thread [yields](Self::pause) after each part.
    pub(crate) async fn for_each_pausing<T: Send>(
        &self,
        parts: impl ExactSizeIterator<Item = T> + Send,
        work: impl Fn(T) + Sync,
    ) -> Result<(), Cancelled> {
        let work = &work;
        self.for_each_in_steps(parts, |part| async move { work(part) }).await
    }

    /// A cancellable parallel loop over parts that are long enough to have their own yield points.
    pub(crate) async fn for_each_in_steps<T: Send, Steps: Future<Output = ()>>(
        &self,
        parts: impl ExactSizeIterator<Item = T> + Send,
        work: impl Fn(T) -> Steps + Sync,
    ) -> Result<(), Cancelled> {
        if self.threads() > 1 {
            self.for_each(parts, |part| self.report(0.0).map_or((), |()| block_on(work(part))));
        } else {
            for part in parts {
                work(part).await;
                self.pause().await?;
            }
        }
        self.pause().await
    }
}

/// Locks a mutex even if it is poisoned. The crate's mutexes guard only caches and queues, which a
/// panic cannot leave half updated.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Makes a loop of many short iterations yield once every few thousand of them.
#[derive(Default)]
pub(crate) struct YieldCounter(u32);

impl YieldCounter {
    /// Iterations between two yields, which is a few milliseconds of a path search.
    const ROUNDS: u32 = 4096;

    pub async fn step(&mut self) {
        self.0 = (self.0 + 1) % Self::ROUNDS;
        if self.0 == 0 {
            yield_now().await;
        }
    }
}
