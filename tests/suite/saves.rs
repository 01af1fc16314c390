//! Saved worlds.

use bevy::prelude::*;
use bevy_diamond_square::{BaseMap, Heightmap, SavedWorld, formats::FileErrorKind, prelude::*};

pub use crate::checksums::PROBES;
use crate::{
    checksums::check_stored_heights, growth::random_growth, harness::*, painting::random_stroke,
};

fn edited(mut terrain: Terrain, seed: u64, edits: u32) -> Terrain {
    let mut rng = rng(seed);
    for _ in 0..edits {
        terrain.edit(random_edit(&mut rng, 100.0)).unwrap();
        terrain.edit(random_stroke(&terrain, &mut rng, 100.0)).unwrap();
        terrain.edit(random_growth(&terrain, &mut rng, 100.0)).unwrap();
    }
    terrain
}

#[test]
fn random_edits_come_back_bit_for_bit() {
    let map = BaseMap::new(
        Heightmap::new(3, 2, vec![0.1, -7.0, 1e-9, 4.0, 5.5, 60.0]).unwrap(),
        Vec2::new(50.0, 70.0),
    );
    let imported = TerrainGenerator::default().with_base_map(map).build().unwrap();
    for (seed, terrain) in
        (0..).zip(presets().iter().map(|(_, terrain)| terrain.clone()).chain([imported]))
    {
        let terrain = edited(terrain, seed, 20);
        let loaded =
            SavedWorld::from_bytes(&terrain.save().unwrap().to_bytes()).unwrap().build().unwrap();
        assert_eq!(
            (loaded.generator(), loaded.fingerprint()),
            (terrain.generator(), terrain.fingerprint())
        );
        assert_eq!(checksum(&loaded, &PROBES), checksum(&terrain, &PROBES));
    }
}

#[test]
fn every_truncation_and_every_flipped_byte_is_refused() {
    let bytes =
        edited(TerrainGenerator::default().build().unwrap(), 1, 1).save().unwrap().to_bytes();
    for length in 0..bytes.len() {
        assert!(
            SavedWorld::from_bytes(&bytes[..length]).unwrap_err().to_string().contains("cut short")
        );
        let mut damaged = bytes.clone();
        damaged[length] ^= 1 << (length % 8);
        assert!(SavedWorld::from_bytes(&damaged).is_err(), "byte {length}");
    }
}

#[test]
fn newer_foreign_and_oversized_saves_say_what_they_are() {
    let with_word = |at: usize, word: u32| {
        let mut bytes = TerrainGenerator::default().build().unwrap().save().unwrap().to_bytes();
        bytes[at..at + 4].copy_from_slice(&word.to_le_bytes());
        let (contents, checksum) = bytes.split_last_chunk_mut().unwrap();
        *checksum = crc32fast::hash(contents).to_le_bytes();
        SavedWorld::from_bytes(&bytes).unwrap_err()
    };
    assert!(matches!(
        with_word(8, 7).kind(),
        FileErrorKind::NewerVersion { found: 7, supported: 6 }
    ));
    // The first record has its key at byte 20, and then its unpacked and packed lengths as varints.
    let with_bytes = |at, bytes| with_word(at, u32::from_le_bytes(bytes)).to_string();
    assert!(with_bytes(20, [99, 0, 0, 0]).contains("unknown or incomplete"));
    assert!(with_bytes(20, [0, 5, 0xFF, 0x7F]).contains("unknown or incomplete"));
    assert!(with_bytes(20, [3, 0, 17, 0]).contains("claim more than a world may have"));
    assert!(with_word(0, 7).to_string().contains("not a saved world"));
}

#[test]
fn a_save_of_version_5_that_claims_too_much_is_refused() {
    for at in [16, 24] {
        let mut bytes = std::fs::read(repository("tests/data/stored/v5-played.world")).unwrap();
        bytes[at..at + 4].fill(u8::MAX);
        let (contents, checksum) = bytes.split_last_chunk_mut().unwrap();
        *checksum = crc32fast::hash(contents).to_le_bytes();
        let error = SavedWorld::from_bytes(&bytes).unwrap_err();
        assert!(matches!(error.kind(), FileErrorKind::TooLarge(_)), "{error}");
    }
}

#[test]
fn a_file_loads_into_a_running_app_with_its_own_edits_only() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("côte d'or.world");
    let mut app = app_with((), default());
    app.update();
    // The second save has the settings that are already running, so only its edits differ.
    for seed in [1, 2] {
        app.get_mut::<Terrain>().edit(random_edit(&mut rng(9), 50.0)).unwrap();
        let terrain = edited(preset(Preset::Hills), seed, 5);
        terrain.save().unwrap().write(&path).unwrap();
        app.world_mut().commands().queue(SavedWorld::read(&path).unwrap());
        app.world_mut().flush();
        app.settle();
        assert_eq!(checksum(app.get(), &PROBES), checksum(&terrain, &PROBES));
    }
}

/// Everyone's saved worlds depend on these files and checksums. Never change them: add new ones for
/// a new format.
#[test]
fn stored_worlds_open_with_the_heights_that_they_were_saved_with() {
    let open = |name: &str| {
        let path = repository("tests/data/stored").join(name);
        match name.ends_with(".world") {
            true => SavedWorld::read(path).unwrap().build().unwrap(),
            false => TerrainGenerator::read(path).unwrap().build().unwrap(),
        }
    };
    assert!(check_stored_heights(open) >= 2);
}

#[test]
fn a_load_that_other_settings_overtake_leaves_the_edits_alone() {
    let mut app = app_with((), default());
    app.update();
    app.get_mut::<Terrain>().edit(random_edit(&mut rng(9), 50.0)).unwrap();
    let fingerprint = app.get::<Terrain>().fingerprint();
    edited(preset(Preset::Hills), 1, 5).save().unwrap().apply(app.world_mut());
    app.update();
    app.insert_resource(TerrainGenerator::default());
    app.settle();
    assert_eq!(app.get::<Terrain>().fingerprint(), fingerprint);
}
