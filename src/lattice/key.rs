//! A counter-based random number generator: each value is a hash (SplitMix64) of the seed and a
//! lattice point, so values can be computed in any order.

use fearless_simd::prelude::*;
use rand_chacha::{
    ChaCha8Rng,
    rand_core::{Rng, SeedableRng},
};

/// SplitMix64's increment: 2⁶⁴ divided by the golden ratio.
const GOLDEN_RATIO: u64 = 0x9e37_79b9_7f4a_7c15;
/// The shift and multiplier of each round of SplitMix64's finaliser. The final xor-shift is left
/// out, because only the high 32 bits are used and that step mainly changes the low bits.
const ROUNDS: [(u32, u64); 2] = [(30, 0xbf58_476d_1ce4_e5b9), (27, 0x94d0_49bb_1331_11eb)];

/// The key of a stateless 2D random number generator: a seed expanded to 64 bits for each axis.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct RngKey {
    pub(crate) columns: AxisRngKey,
    pub(crate) rows: AxisRngKey,
}

impl RngKey {
    /// Derives a key from a seed and a stream number. Stream 0 generates the terrain's heights, and
    /// every other use of randomness has its own stream.
    pub(crate) fn new(seed: u64, stream: u64) -> Self {
        // The seed is expanded by hand, so that worlds depend only on ChaCha and not on how `rand`
        // expands seeds.
        let mut bytes = [0; 32];
        bytes[..8].copy_from_slice(&seed.to_le_bytes());
        let mut words = ChaCha8Rng::from_seed(bytes);
        words.set_stream(stream);
        Self { columns: AxisRngKey(words.next_u64()), rows: AxisRngKey(words.next_u64()) }
    }

    /// A 32-bit hash of a lattice point, in which every bit is of good quality.
    #[inline]
    pub(crate) fn hash(self, x: i64, z: i64) -> u32 {
        hash_of_words(self.columns.word(x), self.rows.word(z))
    }

    /// The random displacement in [-1, 1) that diamond-square uses at a lattice point. In a
    /// wrapping world, the caller must wrap the coordinates first.
    #[inline]
    pub(crate) fn offset(self, x: i64, z: i64) -> f32 {
        offset(self.columns.line(x), self.rows.line(z))
    }

    /// The random value of [`offset`](Self::offset), remapped to the range from 0 to 1.
    #[inline]
    pub(crate) fn share(self, x: i64, z: i64) -> f32 {
        0.5 + 0.5 * self.offset(x, z)
    }
}

/// The half of an [`RngKey`] that hashes the coordinates along one axis.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct AxisRngKey(u64);

impl AxisRngKey {
    /// The 32-bit hash of the column or row at `coordinate`.
    #[inline(always)]
    pub fn line(self, coordinate: i64) -> u32 {
        (self.word(coordinate) >> 32) as u32
    }

    /// The SIMD version of [`line`](Self::line), for two vectors of coordinates.
    #[inline(always)]
    pub fn lines<S: Simd>(self, [low, high]: [S::u64s; 2]) -> S::u32s {
        let (low, high) = (low * GOLDEN_RATIO + self.0, high * GOLDEN_RATIO + self.0);
        (scramble_all::<S>(low) >> 32).narrow(scramble_all::<S>(high) >> 32)
    }

    /// The output at index `coordinate` in this key's SplitMix64 sequence, whose period is 2^64.
    #[inline(always)]
    pub fn word(self, coordinate: i64) -> u64 {
        scramble(self.0.wrapping_add((coordinate as u64).wrapping_mul(GOLDEN_RATIO)))
    }
}

/// The [`hash`](RngKey::hash) of the point where a column and a row cross, from the
/// [`word`](AxisRngKey::word) of each.
#[inline(always)]
pub(crate) fn hash_of_words(column: u64, row: u64) -> u32 {
    (scramble(column ^ row) >> 32) as u32
}

#[inline(always)]
fn scramble(mut word: u64) -> u64 {
    for (shift, factor) in ROUNDS {
        word = (word ^ (word >> shift)).wrapping_mul(factor);
    }
    word
}

#[inline(always)]
fn scramble_all<S: Simd>(mut words: S::u64s) -> S::u64s {
    for (shift, factor) in ROUNDS {
        words = (words ^ (words >> shift)) * factor;
    }
    words
}

/// How many low bits of a 32-bit hash are dropped so that the rest fits an `f32` mantissa.
const WEAK_BITS: u32 = u32::BITS - f32::MANTISSA_DIGITS;
/// The factor that scales a signed 24-bit integer to [-1, 1).
const UNIT: f32 = 1.0 / (1 << (f32::MANTISSA_DIGITS - 1)) as f32;

/// Combines the hashes of a column and a row into the random offset, in [-1, 1), of the point where
/// they cross.
///
/// Both hashes are already random, so the only job left is to break the pattern that a plain sum or
/// XOR leaves in the four corners of a rectangle. Multiplying the sum by the XOR does that with one
/// multiplication. The product's low bits are of poor quality, and are dropped.
#[inline(always)]
pub(crate) fn offset(column: u32, row: u32) -> f32 {
    let product = (column ^ row).wrapping_mul(column.wrapping_add(row));
    (product as i32 >> WEAK_BITS) as f32 * UNIT
}

/// The SIMD version of [`offset`], for a vector of column hashes in one row.
#[inline(always)]
pub(crate) fn offsets<S: Simd>(columns: S::u32s, row: u32) -> S::f32s {
    let product: S::i32s = ((columns ^ row) * (columns + row)).bitcast();
    S::f32s::float_from(product >> WEAK_BITS) * UNIT
}

#[cfg(test)]
mod tests {
    use super::*;

    const SIDE: i64 = 128;

    /// Asserts that the mean of `value` over a square of points is within 4.5 standard errors of
    /// zero. `variance` is the expected variance of one value.
    #[track_caller]
    fn assert_no_bias(variance: f64, value: impl Fn(i64, i64) -> f32) {
        let points = (-SIDE / 2..SIDE / 2).flat_map(|z| (-SIDE / 2..SIDE / 2).map(move |x| (x, z)));
        let sum: f64 = points.map(|(x, z)| f64::from(value(x, z))).sum();
        let deviations = sum / SIDE as f64 / variance.sqrt();
        assert!(deviations.abs() < 4.5, "{deviations} standard errors");
    }

    #[test]
    fn offsets_are_uniform_from_minus_one_to_one() {
        let key = RngKey::new(0, 0);
        for bucket in -8..8 {
            assert_no_bias(15.0 / 256.0, |x, z| {
                let offset = key.offset(x, z);
                assert!((-1.0..1.0).contains(&offset));
                f32::from((offset * 8.0).floor() == bucket as f32) - 1.0 / 16.0
            });
        }
    }

    #[test]
    fn rows_columns_and_rectangles_are_uncorrelated_at_every_stride() {
        let key = RngKey::new(1, 0);
        for power in 0..=40 {
            let at = |x: i64, z: i64| key.offset(x << power, z << power);
            for (dx, dz) in [(1, 0), (0, 1), (1, 1), (1, -1), (3, 0), (0, 2)] {
                assert_no_bias(1.0 / 9.0, |x, z| at(x, z) * at(x + dx, z + dz));
            }
            assert_no_bias(1.0, |x, z| {
                (at(x, z) * at(x + 1, z) * at(x, z + 1) * at(x + 1, z + 1)).signum()
            });
            // A weak hash that only added a row term to a column term would make `twist` constant.
            assert_no_bias(1.0 / 12.0, |x, z| {
                let twist = at(x, z) - at(x + 1, z) - at(x, z + 1) + at(x + 1, z + 1);
                (twist.rem_euclid(2.0) - 1.0).abs() - 0.5
            });
        }
    }

    #[test]
    fn no_two_nearby_rows_or_columns_resemble_each_other() {
        let key = RngKey::new(2, 0);
        for (a, b) in (0..12).flat_map(|a| (0..a).map(move |b| (a, b))) {
            let along = |x, z| z * SIDE + x;
            assert_no_bias(1.0 / 9.0, |x, z| {
                key.offset(along(x, z), a) * key.offset(along(x, z), b)
            });
            assert_no_bias(1.0 / 9.0, |x, z| {
                key.offset(a, along(x, z)) * key.offset(b, along(x, z))
            });
        }
    }

    #[test]
    fn neighbouring_seeds_and_streams_are_uncorrelated() {
        for seed in 0..16 {
            let key = RngKey::new(seed, 0);
            for (seed, stream) in [(seed + 1, 0), (seed, 1), (seed | 1 << 63, 0)] {
                let other = RngKey::new(seed, stream);
                assert_no_bias(1.0 / 9.0, |x, z| key.offset(x, z) * other.offset(x, z));
                assert_no_bias(1.0 / 9.0, |x, z| key.offset(x, z) * other.offset(x + 1, z));
            }
            // Each pair of mirrored points is counted twice, which doubles the variance.
            assert_no_bias(2.0 / 9.0, |x, z| {
                f32::from(x != z) * key.offset(x, z) * key.offset(z, x)
            });
        }
    }

    #[test]
    fn every_bit_of_a_hash_is_fair_and_independent_of_the_neighbours() {
        let key = RngKey::new(3, 1);
        for bit in 0..32 {
            let sign = |x, z| (key.hash(x, z) >> bit & 1) as f32 * 2.0 - 1.0;
            assert_no_bias(1.0, sign);
            assert_no_bias(1.0, |x, z| sign(x, z) * sign(x + 1, z));
            assert_no_bias(1.0, |x, z| {
                sign(x, z) * sign(x + 1, z) * sign(x, z + 1) * sign(x + 1, z + 1)
            });
        }
    }
}
