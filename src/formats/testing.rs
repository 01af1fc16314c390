//! Small maps and assertions that the tests of every format share.

use proptest::{collection::vec, prelude::*, sample::Index, test_runner::RngSeed};

use super::{FileError, FileErrorKind, ImportOptions, Imported, import_bytes};
use crate::lattice::Heightmap;

/// Asserts that a result is an error of one kind, whose line holds some text.
macro_rules! assert_fails {
    ($result:expr, $kind:ident, $text:expr) => {{
        let error = $result.map(drop).expect_err("this should fail");
        assert!(matches!(error.kind(), $crate::formats::FileErrorKind::$kind { .. }), "{error:?}");
        assert!(error.to_string().contains($text), "{error}");
    }};
}
pub(super) use assert_fails;

/// Options that leave every sample as stored.
pub(super) fn plain() -> ImportOptions {
    ImportOptions::default().with_deterrace(false)
}

pub(super) fn read(name: &str, bytes: &[u8]) -> Result<Imported, FileError> {
    import_bytes(name, bytes, &plain())
}

pub(super) fn grid(width: u32, depth: u32, height: impl Fn(f32, f32) -> f32) -> Vec<f32> {
    (0..width * depth).map(|i| height((i % width) as f32, (i / width) as f32)).collect()
}

/// Rolling land between −200 and 1,200 m, with no symmetry.
pub(super) fn hills(width: u32, depth: u32) -> Heightmap {
    let wave = libm::sinf;
    let height = |x, z| 500.0 + 400.0 * wave(x * 0.11 + 0.3) + 300.0 * wave(z * 0.13 + x * 0.04);
    Heightmap::new(width, depth, grid(width, depth, height)).unwrap()
}

/// Seeded bytes without a pattern.
pub(super) fn noise(count: usize) -> Vec<u8> {
    let next = |state: &u64| Some(state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1));
    std::iter::successors(next(&7), next).map(|state| (state >> 56) as u8).take(count).collect()
}

pub(super) fn largest_difference(a: &[f32], b: &[f32]) -> f32 {
    assert_eq!(a.len(), b.len());
    assert!(a.iter().chain(b).all(|height| height.is_finite()));
    a.iter().zip(b).map(|(a, b)| (a - b).abs()).fold(0.0, f32::max)
}

/// The same cases on every run.
pub(super) fn seeded() -> ProptestConfig {
    let rng_seed = RngSeed::Fixed(7);
    ProptestConfig { rng_seed, failure_persistence: None, ..ProptestConfig::default() }
}

/// A file with a few bytes changed, added or removed, and sometimes its end cut off.
pub(super) fn mangled(file: Vec<u8>) -> impl Strategy<Value = Vec<u8>> {
    let byte = prop_oneof![any::<u8>(), prop::sample::select(b"\0\xFF\x7F09-,.e \n".as_slice())];
    let edits = vec((any::<Index>(), byte, 0..8), 1..6);
    (edits, prop::option::weighted(0.2, any::<Index>())).prop_map(move |(edits, end)| {
        let mut file = file.clone();
        for (place, byte, kind) in edits {
            let place = place.index(file.len());
            match kind {
                0 => file.insert(place, byte),
                1 => drop(file.remove(place)),
                _ => file[place] = byte,
            }
        }
        file.truncate(end.map_or(file.len(), |end| end.index(file.len())));
        file
    })
}

/// Asserts that any bytes give finite heights, or one line that blames the file.
pub(super) fn assert_survives(name: &str, bytes: &[u8]) {
    match import_bytes(name, bytes, &ImportOptions::default()) {
        Ok(map) => assert!(map.heights.heights().iter().all(|height| height.is_finite())),
        Err(error) => {
            assert!(!matches!(error.kind(), FileErrorKind::Io(_)), "{error:?}");
            let line = error.to_string();
            assert!(line.starts_with(name) && !line.contains('\n'), "{line}");
            assert!(!line.contains(super::source::PANICKED), "{line}");
        }
    }
}
