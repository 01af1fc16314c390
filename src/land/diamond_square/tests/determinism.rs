//! Checks that the same settings give bit-identical heights on every machine.

use super::*;
use crate::lattice::simd::assert_same_on_every_instruction_set;

proptest! {
    #![proptest_config(cases(256))]

    #[test]
    fn every_instruction_set_gives_the_bits_of_the_baseline(
        kernel in worlds(8),
        [x, z] in [-20..20_i64, -20..20],
        [width, depth] in [1..150_u32, 1..40],
        lod in 0..3_u8,
    ) {
        let window = SampleWindow::new(width, depth).at(x, z).with_lod(lod);
        assert_same_on_every_instruction_set(window, || (bits(&kernel, window), kernel.bounds(window)));
    }
}

/// FNV-1a over whole words.
fn digest(words: impl IntoIterator<Item = u32>) -> u32 {
    words.into_iter().fold(0x811c_9dc5, |hash, word| (hash ^ word).wrapping_mul(0x0100_0193))
}

/// If this test fails, saved worlds have changed. Add a new algorithm as a variant, and keep the
/// old one.
#[test]
fn heights_match_their_golden_hashes() {
    let extents = [Extent::wrapping(64), Extent::bounded(64), Extent::Endless];
    let window = SampleWindow::new(80, 80).at(-8, -8);
    let plain = extents
        .map(|extent| STENCILS.map(|stencil| digest(bits(&seeded(7, extent, stencil, 5), window))));
    let detailed = STENCILS.map(|stencil| {
        let kernel = DiamondSquare {
            base: lattice(6, 4, |x, z| (x * x + 3 * z) as f32),
            damping: Some(FlatLandDamping { floor: 0.25, per_slope: 1.5 }),
            ..seeded(7, Extent::Bounded { width: 80, depth: 48 }, stencil, 4)
        };
        digest(bits(&kernel, window))
    });
    let hashes = digest((-50..50).map(|at| RngKey::new(u64::MAX, 3).hash(at << 33, at)));

    assert_eq!(plain[0], [1201972028, 3879425360, 3171492709]);
    assert_eq!(plain[1], [2755515879, 2323572411, 1130226460]);
    assert_eq!(plain[2], [868565662, 4172982945, 185349945]);
    assert_eq!(detailed, [3927369341, 793388892, 4054921966]);
    assert_eq!(hashes, 2031808612);
}
