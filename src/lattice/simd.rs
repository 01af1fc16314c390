//! Runtime SIMD dispatch: runs code with the widest instruction set that the processor supports.
//!
//! The code is compiled once for each instruction set. Rust neither reorders nor fuses
//! floating-point operations, so every copy gives bit-identical results.

use fearless_simd::{Level, prelude::*};

/// The number of `f32` lanes in the widest SIMD vector of any instruction set (AVX-512).
pub(crate) const MAX_LANES: usize = 16;
/// The spare values after a grid that let a loop cover each row with whole pairs of SIMD vectors.
/// A row's last vectors overhang into the next row, and the last row's into the spare values.
pub(crate) const OVERHANG: usize = 2 * MAX_LANES;

/// Evaluates `$work` with `$simd` bound to the best available instruction set. Every function that
/// `$work` calls must be `#[inline(always)]`, or it is compiled for the baseline only.
#[cfg(not(target_arch = "x86_64"))]
macro_rules! with_simd {
    ($simd:ident => $work:expr) => {
        fearless_simd::dispatch!($crate::lattice::simd::widest(), $simd => $work)
    };
}

/// The x86-64 version of the dispatch macro. It has no SSE4.2 variant, which would lengthen every
/// build for the sake of processors from before 2013.
#[cfg(target_arch = "x86_64")]
macro_rules! with_simd {
    ($simd:ident => $work:expr) => {{
        use fearless_simd::{Level, Simd};
        match $crate::lattice::simd::widest() {
            Level::Avx512($simd) => Simd::vectorize(
                $simd,
                #[inline(always)]
                || $work,
            ),
            Level::Avx2($simd) => Simd::vectorize(
                $simd,
                #[inline(always)]
                || $work,
            ),
            level => {
                let $simd = level.as_sse2().expect("every x86-64 processor has SSE2");
                Simd::vectorize(
                    $simd,
                    #[inline(always)]
                    || $work,
                )
            }
        }
    }};
}

pub(crate) use with_simd;

#[inline(always)]
pub(crate) fn widest() -> Level {
    #[cfg(test)]
    if let Some(level) = FORCED.get() {
        return level;
    }
    Level::new()
}

#[cfg(test)]
thread_local! {
    static FORCED: std::cell::Cell<Option<Level>> = const { std::cell::Cell::new(None) };
}

/// Runs `work` on this thread with each supported instruction set, and asserts equal results.
#[cfg(test)]
#[track_caller]
pub(crate) fn assert_same_on_every_instruction_set<T: PartialEq>(
    case: impl std::fmt::Debug,
    work: impl Fn() -> T,
) {
    let with = |level| {
        FORCED.set(Some(level));
        work()
    };
    let (baseline, wider) = (with(Level::baseline()), [Level::new()].into_iter());
    #[cfg(target_arch = "x86_64")]
    let wider = wider.chain(Level::new().as_avx2().map(Level::Avx2));
    for level in wider {
        assert!(with(level) == baseline, "{level:?} differs from the baseline on {case:?}");
    }
    FORCED.set(None);
}

/// Loads a SIMD vector from the start of `values`.
#[inline(always)]
pub(crate) fn load<S: Simd, V: SimdBase<S>>(simd: S, values: &[V::Element]) -> V {
    V::from_slice(simd, &values[..V::LEN])
}

/// Stores a SIMD vector at the start of `out`.
#[inline(always)]
pub(crate) fn store<S: Simd, V: SimdBase<S>>(vector: V, out: &mut [V::Element]) {
    vector.store_slice(&mut out[..V::LEN]);
}

/// Runs scalar loops that the compiler auto-vectorises for the best available instruction set.
/// `work`, and every function that it calls, must be `#[inline(always)]`.
#[inline(always)]
pub(crate) fn vectorised<T>(work: impl FnOnce() -> T) -> T {
    with_simd!(_simd => work())
}

/// An `array::from_fn` that is always inlined, and so uses its caller's instruction set.
///
/// The compiler auto-vectorises code that works on whole arrays and reads them all before it writes
/// any.
#[inline(always)]
pub(crate) fn each<T: Copy + Default, const N: usize>(mut value: impl FnMut(usize) -> T) -> [T; N] {
    let mut values = [T::default(); N];
    for (index, slot) in values.iter_mut().enumerate() {
        *slot = value(index);
    }
    values
}

/// The start index of each SIMD vector that is needed to cover `count` values.
#[inline(always)]
pub(crate) fn steps_of<S: Simd>(count: usize) -> impl Iterator<Item = usize> {
    (0..count.div_ceil(S::f32s::LEN)).map(|index| index * S::f32s::LEN)
}
