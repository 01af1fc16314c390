//! A thread-local pool of small `f32` buffers.
//!
//! Meshing a chunk needs two dozen temporary grids. Reusing them saves allocating and zeroing
//! each grid.

use std::cell::RefCell;

/// The largest pooled buffer holds `2^MAX_LEVELS` values, which is enough for a 65² chunk and its
/// margin. For larger grids, allocating costs little beside the work.
const MAX_LEVELS: usize = 13;
/// The most spare buffers of one capacity: as many as one LOD of a chunk uses at once.
const MAX_SPARES: usize = 10;
/// Extra capacity, so that buffers allocated in a row do not compete for the same cache sets.
const STAGGER: usize = 76;

thread_local! {
    /// The spare buffers, indexed by the binary logarithm of their capacity.
    static SPARES: RefCell<[Vec<Vec<f32>>; MAX_LEVELS + 1]> =
        const { RefCell::new([const { Vec::new() }; _]) };
}

/// A buffer of `len` arbitrary values, for the caller to overwrite.
pub(crate) fn take(len: usize) -> Vec<f32> {
    let levels = len.next_power_of_two().ilog2() as usize;
    if levels > MAX_LEVELS {
        return vec![0.0; len];
    }
    let spare = SPARES.with_borrow_mut(|spares| spares[levels].pop());
    let mut values = spare.unwrap_or_else(|| Vec::with_capacity((1 << levels) + STAGGER));
    values.resize(len, 0.0);
    values
}

/// Keeps a buffer from [`take`] for reuse, if the pool has room. Dropping a buffer is harmless too.
pub(crate) fn recycle(values: Vec<f32>) {
    let Some(levels) = values.capacity().checked_ilog2() else { return };
    SPARES.with_borrow_mut(|spares| {
        if let Some(spares) = spares.get_mut(levels as usize).filter(|it| it.len() < MAX_SPARES) {
            spares.push(values);
        }
    });
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_buffer_is_reused_for_a_similar_length_and_the_pool_stays_small() {
        let first = take(1100);
        let address = first.as_ptr();
        recycle(first);
        let second = take(1400);
        assert_eq!((second.as_ptr(), second.len()), (address, 1400));

        for len in [0, 100, 2 << MAX_LEVELS] {
            (0..2 * MAX_SPARES).for_each(|_| recycle(vec![0.0; len]));
        }
        let most = SPARES.with_borrow(|spares| spares.iter().map(Vec::len).max());
        assert_eq!(most, Some(MAX_SPARES));
    }
}
