//! A portable software prefetch, for reads that are scattered over a large table.

use std::hint::black_box;

/// Reads and discards `values`, to bring them into the CPU cache.
///
/// A loop this short has all of its cache misses pending at once. A loop that also works on the
/// values would wait for one or two misses at a time.
#[inline]
pub(crate) fn prefetch(values: impl Iterator<Item = u32>) {
    black_box(values.fold(0, |all, value| all ^ value));
}
