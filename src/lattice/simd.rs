//! Runs code with the widest vectors that the processor has.
//!
//! It is compiled once for each instruction set. Rust neither reorders nor fuses floating-point
//! operations, so every copy gives the same bits.

use fearless_simd::{Level, prelude::*};

/// The `f32`s in the widest vector of any instruction set.
pub(crate) const MAX_LANES: usize = 16;

/// Evaluates `$work` with `$simd` bound to an instruction set. All that it calls must be `#[inline(always)]`.
#[cfg(not(target_arch = "x86_64"))]
macro_rules! with_simd {
    ($simd:ident => $work:expr) => {
        fearless_simd::dispatch!($crate::lattice::simd::widest(), $simd => $work)
    };
}

/// The same without a copy for SSE4.2, which would lengthen every build for processors from before 2013.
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

/// Does `work` on this thread with each instruction set that the processor has.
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

/// The vector that `values` start with.
#[inline(always)]
pub(crate) fn load<S: Simd, V: SimdBase<S>>(simd: S, values: &[V::Element]) -> V {
    V::from_slice(simd, &values[..V::LEN])
}

/// Writes a vector to the start of `out`.
#[inline(always)]
pub(crate) fn store<S: Simd, V: SimdBase<S>>(vector: V, out: &mut [V::Element]) {
    vector.store_slice(&mut out[..V::LEN]);
}

/// Calls plain loops, which the compiler turns into vector code. `work` must be `#[inline(always)]`, like
/// all that it calls.
#[inline(always)]
pub(crate) fn vectorised<T>(work: impl FnOnce() -> T) -> T {
    with_simd!(_simd => work())
}

/// `array::from_fn` that is sure to be inlined, and so to share its caller's instruction set.
///
/// Working on whole arrays, each read before any is written, is what turns into vector code.
#[inline(always)]
pub(crate) fn each<T: Copy + Default, const N: usize>(mut value: impl FnMut(usize) -> T) -> [T; N] {
    let mut values = [T::default(); N];
    for (index, slot) in values.iter_mut().enumerate() {
        *slot = value(index);
    }
    values
}

/// Where each of the vectors starts that cover `count` values.
#[inline(always)]
pub(crate) fn steps_of<S: Simd>(count: usize) -> impl Iterator<Item = usize> {
    (0..count.div_ceil(S::f32s::LEN)).map(|index| index * S::f32s::LEN)
}
