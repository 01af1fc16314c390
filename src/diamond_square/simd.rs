//! Runs plain loops with the widest vectors that the processor has.
//!
//! The loops are ordinary Rust, compiled once for each instruction set. Rust neither reorders nor
//! fuses floating-point operations, so every copy gives the same bits.

use multiversion::multiversion;

/// The `f32`s in the widest vector. Loops run over a multiple of this, to have no scalar tail.
pub(super) const LANES: usize = 16;

/// Calls `work(out)`, which must be `#[inline(always)]` to be compiled for each instruction set.
///
/// `out` is an argument so that the compiler knows it overlaps nothing that `work` reads.
#[inline(always)]
pub(super) fn vectorised<T: ?Sized>(out: &mut T, work: impl FnOnce(&mut T)) {
    #[cfg(test)]
    match forced::PATH.get() {
        forced::Path::Widest => {}
        forced::Path::Avx2 => return forced::avx2(out, work),
        forced::Path::Baseline => return work(out),
    }
    widest(out, work);
}

#[multiversion(targets("x86_64+avx512f+avx512dq+avx512vl", "x86_64+avx2"))]
fn widest<T: ?Sized, F: FnOnce(&mut T)>(out: &mut T, work: F) {
    work(out);
}

/// Lets a test hold its thread to a narrower instruction set than the processor's widest.
#[cfg(test)]
pub(super) mod forced {
    use std::cell::Cell;

    #[derive(Clone, Copy, Debug)]
    pub enum Path {
        Widest,
        Avx2,
        Baseline,
    }

    thread_local!(pub static PATH: Cell<Path> = const { Cell::new(Path::Widest) });

    #[multiversion::multiversion(targets("x86_64+avx2"))]
    pub fn avx2<T: ?Sized, F: FnOnce(&mut T)>(out: &mut T, work: F) {
        work(out);
    }
}
