//! Progress, cancellation and threads for work that takes a while.

mod background;
mod shared;
mod store;

use std::{
    num::NonZeroUsize,
    sync::{
        Arc, Mutex, OnceLock,
        atomic::{AtomicBool, AtomicU32, Ordering::Relaxed},
    },
    thread,
};

use bevy::tasks::futures_lite::future::{block_on, yield_now};

pub(crate) use self::{
    background::{Background, HAS_THREADS},
    shared::{Shared, finish_all},
    store::Store,
};
use crate::error::Cancelled;

/// A handle on long work, such as erosion or an export.
///
/// Clones share their state: hand one to the work, and watch or cancel it through another.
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
    state: Arc<State>,
    threads: Option<NonZeroUsize>,
    /// Whether it is spread over frames, and must start no thread.
    is_sliced: bool,
}

#[derive(Debug, Default)]
struct State {
    /// The bits of an `f32`, which order like the number while it is not negative.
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

    /// How much of the work is done, from 0 to 1. It never falls.
    pub fn progress(&self) -> f32 {
        f32::from_bits(self.state.progress.load(Relaxed))
    }

    /// Makes the work end soon, with [`Cancelled`].
    pub fn cancel(&self) {
        self.state.cancelled.store(true, Relaxed);
    }

    /// Records progress, and tells the worker whether to go on.
    pub(crate) fn report(&self, progress: f32) -> Result<(), Cancelled> {
        let bits = progress.clamp(0.0, 1.0).to_bits();
        self.state.progress.fetch_max(bits, Relaxed);
        if self.state.cancelled.load(Relaxed) { Err(Cancelled) } else { Ok(()) }
    }

    /// A point between two steps of a build, at which it can be cancelled, or be put aside until the
    /// next frame where there are no threads.
    pub(crate) async fn pause(&self) -> Result<(), Cancelled> {
        yield_now().await;
        self.report(0.0)
    }

    pub(crate) fn sliced() -> Self {
        Self { is_sliced: true, ..Self::default().with_threads(1) }
    }

    /// The threads that work in the background may take. With 0, it is spread over frames.
    pub(crate) fn background_threads(&self) -> usize {
        if HAS_THREADS && !self.is_sliced { self.threads() } else { 0 }
    }

    pub(crate) fn threads(&self) -> usize {
        // Asking the system reads several files on Linux.
        static CORES: OnceLock<usize> = OnceLock::new();
        let cores = || thread::available_parallelism().map_or(1, usize::from);
        self.threads.map_or_else(|| *CORES.get_or_init(cores), usize::from)
    }

    /// Runs `work` on every part, on this thread and on helpers.
    ///
    /// The helpers are plain threads: on Bevy's compute pool, work of this length would hold up
    /// the systems of a frame.
    pub(crate) fn for_each<T>(
        &self,
        parts: impl ExactSizeIterator<Item = T> + Send,
        work: impl Fn(T) + Sync,
    ) {
        let threads = self.threads().min(parts.len());
        if threads <= 1 {
            return parts.for_each(work);
        }
        let parts = Mutex::new(parts);
        let next = || parts.lock().ok()?.next();
        let drain = || std::iter::from_fn(next).for_each(&work);
        thread::scope(|scope| {
            for _ in 1..threads {
                // Where no thread can be had, the others do its share.
                let _ = thread::Builder::new().spawn_scoped(scope, drain);
            }
            drain();
        });
    }

    /// Like [`for_each`](Self::for_each), with a [`pause`](Self::pause) after each part if there is
    /// only this thread.
    pub(crate) async fn for_each_pausing<T: Send>(
        &self,
        parts: impl ExactSizeIterator<Item = T> + Send,
        work: impl Fn(T) + Sync,
    ) -> Result<(), Cancelled> {
        let work = &work;
        self.for_each_in_steps(parts, |part| async move { work(part) }).await
    }

    /// The same, for parts that are long enough to have pauses of their own.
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

/// Lets a loop of many short rounds pause now and then.
#[derive(Default)]
pub(crate) struct Pacer(u32);

impl Pacer {
    /// A few milliseconds of a search.
    const ROUNDS: u32 = 4096;

    pub async fn step(&mut self) {
        self.0 = (self.0 + 1) % Self::ROUNDS;
        if self.0 == 0 {
            yield_now().await;
        }
    }
}
