//! Exports to files and to bytes in memory, and how they fail.

use std::fs;

use bevy_diamond_square::{Job, Picture, Triangulation, formats, prelude::*};

use crate::harness::*;

#[test]
fn each_export_gives_as_bytes_what_it_writes_to_a_file() {
    let (folder, job) = (tempfile::tempdir().unwrap(), Job::default());
    let (terrain, window) = (preset(Preset::Hills), SampleWindow::new(70, 90).with_lod(3));
    let map = terrain.heightmap(window).unwrap();
    for name in ["a.png", "a.r16", "a.r32", "a.exr"] {
        let path = folder.path().join(name);
        let exported = formats::export(&path, &map, None, &job).unwrap();
        assert!(
            formats::export_bytes(name, &map, None, &job).unwrap()
                == (fs::read(path).unwrap(), exported)
        );
    }
    let error = formats::export_bytes("a.jpg", &map, None, &job).unwrap_err().to_string();
    assert!(error.contains("a.jpg") && error.contains(".r32"), "{error}");

    let path = folder.path().join("b");
    terrain.export_picture(&path, window, Picture::Normal, &job).unwrap();
    assert!(
        terrain.export_picture_bytes(window, Picture::Normal, &job).unwrap()
            == fs::read(&path).unwrap()
    );
    let mesh = terrain.triangulate(window, &Triangulation::within(1.0), &job).unwrap();
    mesh.write_glb(&path).unwrap();
    assert!(mesh.to_glb().unwrap() == fs::read(&path).unwrap());
}

#[test]
fn a_cancelled_picture_is_named_and_leaves_the_old_file() {
    let (folder, job) = (tempfile::tempdir().unwrap(), Job::default());
    let (path, terrain) = (folder.path().join("tile.png"), level().build().unwrap());
    fs::write(&path, "old").unwrap();
    job.cancel();
    let error = terrain.export_picture(&path, SampleWindow::new(9, 9), Picture::Color, &job);
    let error = error.unwrap_err().to_string();
    assert!(error.contains("tile.png") && error.contains("cancelled"), "{error}");
    assert_eq!(fs::read_to_string(&path).unwrap(), "old");
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
}

#[test]
fn a_mesh_whose_lists_no_longer_fit_each_other_is_refused() {
    let (terrain, window) = (level().build().unwrap(), SampleWindow::new(9, 9));
    let whole = terrain.triangulate(window, &Triangulation::default(), &Job::default()).unwrap();
    let [mut colorless, mut torn] = [whole.clone(), whole];
    colorless.colors.clear();
    torn.triangles[0][1] = torn.positions.len() as u32;
    for (mesh, field) in [(colorless, "colors.len()"), (torn, "positions.len()")] {
        assert!(mesh.to_glb().unwrap_err().to_string().contains(field));
    }
}
