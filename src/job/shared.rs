//! Work that is done once, by whoever needs it.

use std::{
    fmt,
    sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError},
    task::{Context, Poll, Waker},
};

use bevy::tasks::futures_lite::future::yield_now;

use super::background::Work;

/// A value, or the work that makes it.
///
/// Any thread may take the next step, so none waits for one that has lost interest, and without threads the
/// steps can be spread over frames.
pub(crate) struct Shared<T> {
    value: OnceLock<T>,
    work: Mutex<Option<Work<T>>>,
}

impl<T> Shared<T> {
    pub fn new(work: impl Future<Output = T> + Send + 'static) -> Self {
        Self { value: OnceLock::new(), work: Mutex::new(Some(Box::pin(work))) }
    }

    pub fn is_done(&self) -> bool {
        self.value.get().is_some()
    }

    /// The value, after whatever work is left.
    pub fn value(&self) -> &T {
        loop {
            match self.value.get() {
                Some(value) => return value,
                None => self.step(),
            }
        }
    }

    /// Works up to the next pause, after any thread that is at it now.
    pub fn step(&self) {
        self.step_with(self.work.lock().unwrap_or_else(PoisonError::into_inner));
    }

    /// The same, unless another thread is at it.
    fn try_step(&self) -> bool {
        self.work.try_lock().map(|work| self.step_with(work)).is_ok()
    }

    fn step_with(&self, mut work: MutexGuard<Option<Work<T>>>) {
        let context = &mut Context::from_waker(Waker::noop());
        if let Some(Poll::Ready(value)) = work.as_mut().map(|work| work.as_mut().poll(context)) {
            self.value.get_or_init(|| value);
            *work = None;
        }
    }
}

impl<T> fmt::Debug for Shared<T> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("Shared").field("is_done", &self.is_done()).finish()
    }
}

/// Works until all are done, and on those first that no other thread is at.
pub(crate) async fn finish_all<T>(all: &[Arc<Shared<T>>]) {
    let undone = || all.iter().filter(|work| !work.is_done());
    while let Some(first) = undone().next() {
        if !undone().any(|work| work.try_step()) {
            first.step();
        }
        yield_now().await;
    }
}
