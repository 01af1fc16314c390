//! Background tasks: the one way in which the crate moves work off the main thread.
//!
//! Short tasks run on Bevy's async compute pool. Long tasks must not: on four cores or fewer that
//! pool has one thread, which streaming would wait for. They run on the `blocking` crate's pool,
//! which grows as needed, or are time-sliced on the main thread where there are no threads.

use std::{
    pin::Pin,
    task::{Context, Poll, Waker},
    time::Duration,
};

use bevy::{
    platform::{cell::SyncCell, time::Instant},
    tasks::{AsyncComputeTaskPool, Task, futures::check_ready, futures_lite::future::block_on},
};

/// Whether Bevy uses threads. It does not on the web, nor without its `multi_threaded` feature.
pub(crate) const HAS_THREADS: bool = bevy::tasks::cfg::multi_threaded!();

pub(super) type BoxedFuture<T> = Pin<Box<dyn Future<Output = T> + Send>>;

/// A task in the background, whose result a system polls for. Dropping the task cancels it, unless
/// a thread has started it. A panic in the task is passed on to the system that polls.
pub(crate) enum BackgroundTask<T> {
    Pooled(Task<T>),
    /// Makes progress only while it is polled.
    TimeSliced(SyncCell<BoxedFuture<T>>),
}

impl<T: Send + 'static> BackgroundTask<T> {
    /// Starts work of a few milliseconds, such as building one chunk.
    pub fn start_short(work: impl FnOnce() -> T + Send + 'static) -> Self {
        Self::Pooled(AsyncComputeTaskPool::get().spawn(async { work() }))
    }

    /// Starts work that may take seconds: on a thread if `use_thread`, and otherwise time-sliced.
    pub fn start(use_thread: bool, work: impl Future<Output = T> + Send + 'static) -> Self {
        Self::start_boxed(use_thread, Box::pin(work))
    }

    fn start_boxed(use_thread: bool, work: BoxedFuture<T>) -> Self {
        match use_thread && cfg!(not(target_family = "wasm")) {
            true => Self::Pooled(blocking::unblock(|| block_on(work))),
            false => Self::TimeSliced(SyncCell::new(work)),
        }
    }

    /// The result, if the task has finished. A time-sliced task first works for about `slice`.
    pub fn poll(&mut self, slice: Duration) -> Option<T> {
        let work = match self {
            Self::Pooled(task) => return check_ready(task),
            Self::TimeSliced(work) => work.get(),
        };
        let (start, mut context) = (Instant::now(), Context::from_waker(Waker::noop()));
        loop {
            match work.as_mut().poll(&mut context) {
                Poll::Ready(result) => return Some(result),
                Poll::Pending if start.elapsed() >= slice => return None,
                Poll::Pending => {}
            }
        }
    }

    /// Waits for the result without blocking a thread.
    pub async fn finish(self) -> T {
        match self {
            Self::Pooled(task) => task.await,
            Self::TimeSliced(work) => SyncCell::to_inner(work).await,
        }
    }
}
