//! Fork-join parallelism on a Rayon pool, for loops that borrow their data.
//!
//! The pool is the crate's own. On Bevy's compute pool, a pass of erosion would hold up the systems
//! of a frame.

use std::{
    sync::{
        LazyLock,
        atomic::{AtomicUsize, Ordering::Relaxed},
    },
    thread,
};

use rayon_core::{ThreadPool, ThreadPoolBuilder};

/// The number of logical cores. It is cached because asking reads several files on Linux.
pub(super) static CORES: LazyLock<usize> =
    LazyLock::new(|| thread::available_parallelism().map_or(1, usize::from));

/// `None` where threads cannot be started, as on the web. With two threads for each core, a short
/// loop finds a free one while long loops are running.
static POOL: LazyLock<Option<ThreadPool>> = LazyLock::new(|| {
    let builder = ThreadPoolBuilder::new().num_threads(2 * *CORES);
    builder.thread_name(|index| format!("terrain {index}")).build().ok()
});

/// How many of the pool's threads loops have reserved. A loop that queued work for a busy thread
/// would have to wait for an unrelated loop to end.
static RESERVED: AtomicUsize = AtomicUsize::new(0);

/// One reserved thread of the pool, which is released when this is dropped.
struct ReservedThread;

impl Drop for ReservedThread {
    fn drop(&mut self) {
        RESERVED.fetch_sub(1, Relaxed);
    }
}

/// Calls `worker` on up to `threads` threads at once, the calling thread among them, and waits for
/// every call to return.
pub(super) fn fork_join(threads: usize, worker: &(dyn Fn() + Sync)) {
    let Some(pool) = (threads > 1).then(|| POOL.as_ref()).flatten() else { return worker() };
    let one_more = |reserved| (reserved < pool.current_num_threads()).then_some(reserved + 1);
    let reserve = |_| RESERVED.fetch_update(Relaxed, Relaxed, one_more).map(|_| ReservedThread);
    pool.in_place_scope(|scope| {
        for reserved in (1..threads).flat_map(reserve) {
            scope.spawn(move |_| {
                let _reserved = reserved;
                worker();
            });
        }
        worker();
    });
}

#[cfg(test)]
mod tests {
    use std::sync::{RwLock, mpsc};

    use super::*;

    #[test]
    fn a_loop_ends_while_another_loop_holds_every_thread_of_the_pool() {
        let (gate, (started, has_started)) = (RwLock::new(()), mpsc::channel());
        thread::scope(|scope| {
            let closed = gate.write().unwrap();
            let caller = || {
                let own = thread::current().id();
                fork_join(4 * *CORES, &|| {
                    // The calling thread starts to work last, once it has handed out the rest.
                    started.send(thread::current().id() == own).unwrap();
                    drop(gate.read());
                });
            };
            scope.spawn(caller);
            while !has_started.recv().unwrap() {}

            let (ended, has_ended) = mpsc::channel();
            scope.spawn(move || {
                fork_join(2, &|| {});
                ended.send(()).unwrap();
            });
            let result = has_ended.recv_timeout(std::time::Duration::from_secs(60));
            drop(closed);
            assert!(result.is_ok(), "the second loop waited for the first");
        });
    }
}
