//! Long work that leaves Bevy's task pools free.
//!
//! On four cores or fewer each pool has one thread, and physics, streaming and asset loading all wait
//! for theirs.

use std::{
    panic::{self, AssertUnwindSafe},
    pin::Pin,
    sync::mpsc,
    task::{Context, Poll, Waker},
    thread,
    time::Duration,
};

use bevy::{
    platform::{cell::SyncCell, time::Instant},
    tasks::futures_lite::future::block_on,
};

/// Whether Bevy uses threads: not on the web, nor without its `multi_threaded` feature.
pub(crate) const HAS_THREADS: bool = bevy::tasks::cfg::multi_threaded!();

pub(super) type Work<T> = Pin<Box<dyn Future<Output = T> + Send>>;

/// Work that runs on a thread of its own, or else in slices on the thread that polls it.
pub(crate) struct Background<T>(State<T>);

enum State<T> {
    Threaded(async_channel::Receiver<thread::Result<T>>),
    Sliced(SyncCell<Work<T>>),
}

impl<T: Send + 'static> Background<T> {
    /// Starts the work on a thread, if one is wanted and can be had.
    pub fn start(wants_thread: bool, work: impl Future<Output = T> + Send + 'static) -> Self {
        let (give_work, take_work) = mpsc::channel::<Work<T>>();
        let (give_result, take_result) = async_channel::bounded(1);
        let run = move || {
            for work in take_work {
                // Nobody listens any more if the work was given up.
                let _ =
                    give_result.try_send(panic::catch_unwind(AssertUnwindSafe(|| block_on(work))));
            }
        };
        // Without a thread, the receiving end is dropped here and the work comes back.
        drop(wants_thread.then(move || thread::Builder::new().name("terrain".into()).spawn(run)));
        Self(match give_work.send(Box::pin(work)) {
            Ok(()) => State::Threaded(take_result),
            Err(returned) => State::Sliced(SyncCell::new(returned.0)),
        })
    }

    /// The result, if the work has ended. Without a thread, it works for about `slice` first.
    pub fn poll(&mut self, slice: Duration) -> Option<T> {
        match &mut self.0 {
            State::Threaded(result) => result.try_recv().ok().map(unwound),
            State::Sliced(work) => {
                let (start, mut context) = (Instant::now(), Context::from_waker(Waker::noop()));
                loop {
                    match work.get().as_mut().poll(&mut context) {
                        Poll::Ready(result) => return Some(result),
                        Poll::Pending if start.elapsed() >= slice => return None,
                        Poll::Pending => {}
                    }
                }
            }
        }
    }

    /// Waits for the result without holding a thread.
    #[cfg(feature = "assets")]
    pub async fn finish(self) -> T {
        match self.0 {
            State::Threaded(result) => {
                unwound(result.recv().await.expect("the thread always answers"))
            }
            State::Sliced(work) => SyncCell::to_inner(work).await,
        }
    }
}

/// Passes a panic on, as a task of Bevy's would.
fn unwound<T>(result: thread::Result<T>) -> T {
    result.unwrap_or_else(|panic| panic::resume_unwind(panic))
}
