//! A world in a folder equals the same world in memory, whichever of its regions are loaded.

use std::{fs, path::Path};

use bevy_diamond_square::{
    Author, Heightmap, Stamp, UndoMode, WorldFolder, formats::FileErrorKind,
};

use super::*;

fn unload_all(terrain: &mut Terrain) {
    terrain.unload_regions(terrain.loaded_regions().cloned().unwrap_or_default());
}

fn reopened(path: &Path) -> Terrain {
    WorldFolder::open(path).unwrap().load().unwrap().unwrap()
}

fn bytes_in(folder: &Path) -> u64 {
    fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().metadata().unwrap().len()).sum()
}

#[test]
fn any_order_of_changes_saves_and_unloading_gives_the_world_that_memory_gives() {
    let cases = [Extent::Endless, Extent::wrapping(4096), Extent::Endless, Extent::wrapping(2048)];
    for (seed, extent) in (0..).zip(cases) {
        let (path, mut rng) = (tempfile::tempdir().unwrap(), rng(seed));
        let mut folder = WorldFolder::open(&path).unwrap();
        let mut whole = coast(extent).build().unwrap();
        whole.set_undo_mode(if seed < 2 { UndoMode::Shared } else { UndoMode::ByAuthor });
        let mut paged = whole.clone();
        for step in 0..150 {
            let change = match rng.random_range(0..8) {
                0 => Change::Undo,
                1 if step % 2 == 0 => Change::Redo,
                _ => any_change(&whole, &mut rng, 2500.0),
            };
            let author = Author(rng.random_range(0..2));
            let [expected, found] = [&mut whole, &mut paged]
                .map(|it| it.apply_as(author, change.clone()).map(|it| it.added));
            assert_eq!(found, expected, "seed {seed}, step {step}: {change:?}");
            if rng.random_bool(0.4) {
                folder.save(&mut paged).unwrap();
            }
            let some =
                paged.loaded_regions().into_iter().flatten().filter(|_| rng.random_bool(0.7));
            paged.unload_regions(some.copied().collect::<Vec<_>>());
            let place = point_within(&mut rng, 130.0);
            assert_eq!(survey(&paged, place), survey(&whole, place), "seed {seed}, step {step}");
            assert_eq!(
                paged.fingerprint(),
                whole.fingerprint(),
                "seed {seed}, step {step}: {change:?}"
            );
        }
        folder.save(&mut paged).unwrap();
        drop(folder);
        let loaded = reopened(path.path());
        assert!(loaded.has_edits() && loaded.loaded_regions().unwrap().is_empty());
        assert_eq!(loaded.edited_regions(), whole.edited_regions());
        assert!(loaded.save().unwrap().to_bytes() == whole.save().unwrap().to_bytes());
    }
}

#[test]
fn a_dam_drains_a_canal_through_regions_that_are_not_loaded() {
    let ((mut whole, end), path) = (canal(), tempfile::tempdir().unwrap());
    WorldFolder::open(&path).unwrap().save(&mut whole.clone()).unwrap();
    let mut paged = reopened(path.path());
    assert_eq!(paged.water_at(end), whole.water_at(end));
    let dam = Edit::Flatten {
        brush: Brush::new(dvec2(940.0, 500.0), 15.0).with_softness(0.0),
        height: 2.0,
        strength: 1.0,
    };
    for terrain in [&mut whole, &mut paged] {
        terrain.edit(dam).unwrap();
        assert_eq!(terrain.water_at(end), None);
    }
    assert_eq!(paged.fingerprint(), whole.fingerprint());
}

#[test]
fn a_save_writes_only_what_has_changed_and_garbage_is_collected() {
    let path = tempfile::tempdir().unwrap();
    let (mut folder, mut terrain) =
        (WorldFolder::open(&path).unwrap(), level().with_extent(Extent::Endless).build().unwrap());
    let bumps = std::sync::Arc::new(
        Heightmap::from_fn(UVec2::splat(200), |at| (at.x * at.y % 97) as f32).unwrap(),
    );
    for site in (0..300).map(|it| dvec2(3000.0 * f64::from(it) + 50.0, 50.0)) {
        terrain.edit(dig(site, 6.0)).unwrap();
        terrain.stamp(&Stamp::new(bumps.clone(), site + 90.0, Vec2::splat(4.0))).unwrap();
    }
    folder.save(&mut terrain).unwrap();
    let (first, snapshot, height) =
        (bytes_in(path.path()), terrain.clone(), terrain.height_at(Vec2::splat(50.0)));
    assert!(first < 1 << 20, "the heightmap is stored once, but the folder has {first} bytes");
    folder.save(&mut terrain).unwrap();
    assert_eq!(bytes_in(path.path()), first);
    terrain.edit(dig(DVec2::splat(50.0), 6.0)).unwrap();
    folder.save(&mut terrain).unwrap();
    assert!((1..4000).contains(&(bytes_in(path.path()) - first)));

    let mut early = snapshot.clone();
    unload_all(&mut early);
    for step in 0..60 {
        terrain.edit(dig(dvec2(50.0 + 0.37 * f64::from(step), 50.0), 150.0)).unwrap();
        folder.save(&mut terrain).unwrap();
        assert!(bytes_in(path.path()) < 8 << 20);
    }
    assert!(!path.path().join("terrain-1.pack").exists());
    // A clone is still a snapshot, and saving it goes back in time.
    early.set_query_memory(1 << 20);
    assert_eq!(early.height_at(Vec2::splat(50.0)), height);
    for version in [&mut terrain, &mut early] {
        folder.save(version).unwrap();
        let mut loaded = folder.load().unwrap().unwrap();
        loaded.load_all_regions().unwrap();
        assert_eq!((loaded.fingerprint(), loaded.features().len()), (version.fingerprint(), 300));
    }
}

#[test]
fn clearing_clears_the_regions_that_are_not_loaded() {
    let path = tempfile::tempdir().unwrap();
    let (mut folder, mut terrain) = (WorldFolder::open(&path).unwrap(), played(Extent::Endless, 2));
    folder.save(&mut terrain).unwrap();
    unload_all(&mut terrain);
    let (place, generated) = (Vec2::splat(20.0), terrain.generator().build().unwrap());
    assert_ne!(survey(&terrain, place), survey(&generated, place));
    assert!(terrain.apply(Change::Clear).unwrap().has_changed && !terrain.can_undo());
    assert_eq!(survey(&terrain, place), survey(&generated, place));
    folder.save(&mut terrain).unwrap();
    assert_eq!(folder.load().unwrap().unwrap().edited_regions(), Ok(Vec::new()));
}

#[test]
fn a_folder_refuses_a_second_user_and_another_world() {
    let path = tempfile::tempdir().unwrap();
    let (mut folder, mut terrain) = (WorldFolder::open(&path).unwrap(), played(Extent::Endless, 2));
    assert!(folder.load().unwrap().is_none());
    assert!(folder.save(&mut Terrain::default()).unwrap_err().to_string().contains("empty"));
    folder.save(&mut terrain).unwrap();
    assert!(WorldFolder::open(&path).unwrap_err().to_string().contains("open elsewhere"));
    let mut other = coast(Extent::Endless).with_seed(9).build().unwrap();
    assert!(folder.save(&mut other).unwrap_err().to_string().contains("another world"));
    drop(folder);
    assert_eq!(reopened(path.path()).fingerprint(), terrain.fingerprint());
}

#[test]
fn damage_to_any_byte_is_reported_and_never_read_as_land() {
    let path = tempfile::tempdir().unwrap();
    let mut terrain = level().build().unwrap();
    terrain.edit(dig(DVec2::splat(50.0), 3.0)).unwrap();
    WorldFolder::open(&path).unwrap().save(&mut terrain).unwrap();
    let read_all = || -> Result<(), bevy_diamond_square::formats::FileError> {
        Ok(WorldFolder::open(&path)?.load()?.unwrap().load_all_regions()?)
    };
    for name in ["terrain.head", "terrain-1.pack"] {
        let (file, whole) = (path.path().join(name), fs::read(path.path().join(name)).unwrap());
        for at in (0..whole.len()).step_by(7) {
            let mut damaged = whole.clone();
            damaged[at] ^= 4;
            for bytes in [&damaged[..], &whole[..at]] {
                fs::write(&file, bytes).unwrap();
                assert!(read_all().unwrap_err().to_string().contains(name), "{name}, byte {at}");
            }
        }
        fs::remove_file(&file).unwrap();
        assert!(matches!(read_all().unwrap_err().kind(), FileErrorKind::Io(_)));
        fs::write(&file, whole).unwrap();
    }
    read_all().unwrap();
}
