//! In WebAssembly, features that need files, threads or 64-bit sizes fail with a clear error or
//! fall back.

use std::io::ErrorKind;

use bevy_diamond_square::{
    Erosion, Job, SavedWorld,
    formats::{self, FileErrorKind},
    prelude::*,
};

use crate::test;

#[test]
fn files_by_path_are_refused_with_the_way_round() {
    let terrain = TerrainGenerator::default().build().unwrap();
    let map = terrain.heightmap(SampleWindow::new(4, 4)).unwrap();
    for error in [
        terrain.save().unwrap().write("a.world").unwrap_err(),
        SavedWorld::read("a.world").unwrap_err(),
        terrain.generator().write("a.terrain.ron").unwrap_err(),
        TerrainGenerator::read("a.terrain.ron").unwrap_err(),
        formats::import("a.r16", &Default::default()).unwrap_err(),
        formats::export("a.r16", &map, None, &Job::default()).unwrap_err(),
        formats::check_export_path("a.r16").unwrap_err(),
    ] {
        assert!(
            matches!(error.kind(), FileErrorKind::Io(io) if io.kind() == ErrorKind::Unsupported)
        );
        let message = error.to_string();
        assert!(["a.", "browser", "bytes"].iter().all(|word| message.contains(word)), "{message}");
    }
}

#[test]
fn a_build_that_asks_for_threads_does_without() {
    let generator =
        TerrainGenerator::default().with_erosion(Erosion::default().with_resolution(128));
    let [one, many] =
        [1, 4].map(|threads| generator.build_with(&Job::default().with_threads(threads)));
    assert_eq!(one.unwrap().fingerprint(), many.unwrap().fingerprint());
}

#[test]
fn a_save_that_would_not_fit_in_32_bits_is_refused() {
    let mut bytes = include_bytes!("../../data/stored/v1-alpine.world").to_vec();
    // Claim 2 GiB of settings, which only a 64-bit platform allows.
    bytes[12..16].copy_from_slice(&(2u32 << 30).to_le_bytes());
    let (contents, checksum) = bytes.split_last_chunk_mut().unwrap();
    *checksum = crc32fast::hash(contents).to_le_bytes();
    let error = SavedWorld::from_bytes(&bytes).unwrap_err();
    assert!(matches!(error.kind(), FileErrorKind::TooLarge(_)), "{error}");
}
