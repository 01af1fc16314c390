//! Fork-join parallelism on a Rayon pool, for loops that borrow their data.
//!
//! The pool is the crate's own. On Bevy's compute pool, a pass of erosion would hold up the systems
//! of a frame.

use std::{sync::LazyLock, thread};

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

/// Calls `worker` on up to `threads` threads at once, the calling thread among them, and waits for
/// every call to return.
pub(super) fn fork_join(threads: usize, worker: &(dyn Fn() + Sync)) {
    let Some(pool) = (threads > 1).then(|| POOL.as_ref()).flatten() else { return worker() };
    pool.in_place_scope(|scope| {
        (1..threads).for_each(|_| scope.spawn(|_| worker()));
        worker();
    });
}
