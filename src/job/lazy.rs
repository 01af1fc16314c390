//! A lazily computed value whose computation is shared among the threads that need it.

use std::{
    sync::{Arc, Mutex, MutexGuard, OnceLock},
    task::{Context, Poll, Waker},
};

use bevy::tasks::futures_lite::future::yield_now;

use super::{background::BoxedFuture, lock};

/// Like a `LazyLock`, but the value is computed by a future, one poll (step) at a time.
///
/// Any thread may take the next step, so no thread waits for another that has lost interest.
/// Without threads, the steps can be spread over frames.
pub(crate) struct SharedLazy<T> {
    value: OnceLock<T>,
    work: Mutex<Option<BoxedFuture<T>>>,
}

impl<T> SharedLazy<T> {
    pub fn new(work: impl Future<Output = T> + Send + 'static) -> Self {
        Self { value: OnceLock::new(), work: Mutex::new(Some(Box::pin(work))) }
    }

    pub fn is_done(&self) -> bool {
        self.value.get().is_some()
    }

    /// The value. Blocks to run whatever steps of its computation are left.
    pub fn value(&self) -> &T {
        loop {
            match self.value.get() {
                Some(value) => return value,
                None => self.step(),
            }
        }
    }

    /// Runs the computation to its next yield point, once no other thread is running it.
    pub fn step(&self) {
        self.step_with(lock(&self.work));
    }

    /// Runs one step unless another thread is running one, and returns whether it did.
    fn try_step(&self) -> bool {
        self.work.try_lock().map(|work| self.step_with(work)).is_ok()
    }

    fn step_with(&self, mut work: MutexGuard<Option<BoxedFuture<T>>>) {
        let context = &mut Context::from_waker(Waker::noop());
        if let Some(Poll::Ready(value)) = work.as_mut().map(|work| work.as_mut().poll(context)) {
            self.value.get_or_init(|| value);
            *work = None;
        }
    }
}

/// Computes all the values, preferring at each step one that no other thread is computing.
pub(crate) async fn finish_all<T>(all: &[Arc<SharedLazy<T>>]) {
    let undone = || all.iter().filter(|work| !work.is_done());
    while let Some(first) = undone().next() {
        if !undone().any(|work| work.try_step()) {
            first.step();
        }
        yield_now().await;
    }
}
