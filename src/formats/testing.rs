//! Small maps and assertions that the tests of every format share.

use std::path::PathBuf;

use proptest::{collection::vec, prelude::*, sample::Index, test_runner::RngSeed};
use tempfile::TempDir;

use super::{FileError, FileErrorKind, ImportOptions, Imported, import_bytes};
use crate::lattice::Heightmap;

/// Asserts that a result is an error of the given `FileErrorKind`, whose message contains `$text`.
macro_rules! assert_fails {
    ($result:expr, $kind:ident, $text:expr) => {{
        let error = $result.map(drop).expect_err("this should fail");
        assert!(matches!(error.kind(), $crate::formats::FileErrorKind::$kind { .. }), "{error:?}");
        assert!(error.to_string().contains($text), "{error}");
    }};
}
pub(super) use assert_fails;

/// Import options with de-terracing off, so that samples keep their stored values.
pub(super) fn plain() -> ImportOptions {
    ImportOptions::default().with_deterrace(false)
}

pub(super) fn read(name: &str, bytes: &[u8]) -> Result<Imported, FileError> {
    import_bytes(name, bytes, &plain())
}

pub(super) fn read_heights(name: &str, bytes: &[u8]) -> Vec<f32> {
    read_heights_with(name, bytes, plain())
}

pub(super) fn read_heights_with(name: &str, bytes: &[u8], options: ImportOptions) -> Vec<f32> {
    import_bytes(name, bytes, &options).unwrap().heights.into_heights()
}

/// A new temporary folder, which lasts until it is dropped, and the path of a file `name` in it.
pub(super) fn temp_path(name: &str) -> (TempDir, PathBuf) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join(name);
    (folder, path)
}

pub(super) fn grid(width: u32, depth: u32, height: impl Fn(f32, f32) -> f32) -> Vec<f32> {
    (0..width * depth).map(|i| height((i % width) as f32, (i / width) as f32)).collect()
}

/// A heightmap of rolling hills between −200 and 1,200 m, with no symmetry that could hide a flip.
pub(super) fn hills(width: u32, depth: u32) -> Heightmap {
    let wave = libm::sinf;
    let height = |x, z| 500.0 + 400.0 * wave(x * 0.11 + 0.3) + 300.0 * wave(z * 0.13 + x * 0.04);
    Heightmap::new(width, depth, grid(width, depth, height)).unwrap()
}

/// Returns `count` pseudo-random bytes, the same on every run.
pub(super) fn noise(count: usize) -> Vec<u8> {
    let next = |state: &u64| Some(state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1));
    std::iter::successors(next(&7), next).map(|state| (state >> 56) as u8).take(count).collect()
}

pub(super) fn largest_difference(a: &[f32], b: &[f32]) -> f32 {
    assert_eq!(a.len(), b.len());
    assert!(a.iter().chain(b).all(|height| height.is_finite()));
    a.iter().zip(b).map(|(a, b)| (a - b).abs()).fold(0.0, f32::max)
}

/// A proptest configuration with a fixed seed, so that every run tests the same cases.
pub(super) fn fixed_seed() -> ProptestConfig {
    let rng_seed = RngSeed::Fixed(7);
    ProptestConfig { rng_seed, failure_persistence: None, ..ProptestConfig::default() }
}

/// A fuzzing strategy: `file` with a few bytes changed, inserted or removed, and sometimes
/// truncated.
pub(super) fn mutated(file: Vec<u8>) -> impl Strategy<Value = Vec<u8>> {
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

/// Asserts that importing `bytes` gives either finite heights or a one-line error that names the
/// file, and that no decoder panics.
pub(super) fn assert_handled(name: &str, bytes: &[u8]) {
    match import_bytes(name, bytes, &ImportOptions::default()) {
        Ok(map) => assert!(map.heights.heights().iter().all(|height| height.is_finite())),
        Err(error) => {
            assert!(!matches!(error.kind(), FileErrorKind::Io(_)), "{error:?}");
            let line = error.to_string();
            assert!(line.starts_with(name) && !line.contains('\n'), "{line}");
            assert!(!line.contains(super::decoding::PANICKED), "{line}");
        }
    }
}
