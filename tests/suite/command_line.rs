//! The examples' command lines.

use std::{fs, path::Path};

use bevy_diamond_square::{Stencil, prelude::*};
use serde_json::{Value, json};

use crate::{triangles::read_glb, virtual_display::example};

/// Runs the `heightmap` example in a folder, and returns its JSON summary.
fn heightmap(folder: &Path, arguments: &str) -> Value {
    let output = example("heightmap")
        .current_dir(folder)
        .args(arguments.split(' '))
        .arg("--json")
        .output()
        .unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    serde_json::from_slice(&output.stdout).unwrap()
}

fn floats(path: &Path) -> Vec<f32> {
    fs::read(path).unwrap().as_chunks().0.iter().copied().map(f32::from_le_bytes).collect()
}

#[test]
fn the_exporter_writes_the_window_that_its_flags_describe() {
    let folder = tempfile::tempdir().unwrap();
    let flags = "--seed 3 --extent endless --feature-size 64 --roughness 0.7 --stencil classic";
    let figures = heightmap(
        folder.path(),
        &format!("{flags} --origin=-9,1073741824 --size 20 --lod 2 --out a.r32"),
    );
    let generator =
        TerrainGenerator::from_seed(3).with_extent(Extent::Endless).with_feature_size(64);
    let terrain = generator.with_roughness(0.7).with_stencil(Stencil::Classic).build().unwrap();
    let map = terrain.heightmap(SampleWindow::new(20, 20).at(-9, 1 << 30).with_lod(2)).unwrap();
    assert_eq!(floats(&folder.path().join("a.r32")), map.heights());
    assert_eq!(
        [&figures["width"], &figures["cell"], &figures["world_size"]],
        [&json!(20), &json!(4.0), &Value::Null]
    );
    assert_eq!(figures["max"].as_f64().unwrap() as f32, map.range().max);

    for (flags, width) in [
        ("--world-size 64", 64),
        ("--extent bounded --world-size 64", 65),
        ("--extent bounded --world-size 65 --lod 1", 33),
    ] {
        assert_eq!(heightmap(folder.path(), &format!("{flags} --out a.r32"))["width"], width);
    }
}

#[test]
fn a_mesh_has_the_heights_of_its_window_and_fewer_triangles_with_a_tolerance() {
    let folder = tempfile::tempdir().unwrap();
    let window = "--seed 4 --origin=-50,300 --size 70 --lod 1";
    for out in ["a.r32", "exact.glb", "coarse.GLB --tolerance 1"] {
        heightmap(folder.path(), &format!("{window} --out {out}"));
    }
    let heights = floats(&folder.path().join("a.r32"));
    let [exact, coarse] = ["exact.glb", "coarse.GLB"].map(|name| {
        let ([positions, ..], indices) = read_glb(&folder.path().join(name));
        assert!(
            positions.iter().all(|&[x, y, z]| heights[z as usize / 2 * 70 + x as usize / 2] == y)
        );
        indices.len() / 3
    });
    assert!(exact == 2 * 69 * 69 && (1..exact).contains(&coarse), "{exact}, {coarse}");
}

#[test]
fn an_input_alone_is_converted_sample_for_sample() {
    let folder = tempfile::tempdir().unwrap();
    heightmap(folder.path(), "--world-size 32 --out a.r32");
    let scale = heightmap(folder.path(), "--input a.r32 --out a.png")["scale"].clone();
    heightmap(
        folder.path(),
        &format!("--input a.png --height-range={},{} --out b.r32", scale[0], scale[1]),
    );
    let half_step =
        (scale[1].as_f64().unwrap() - scale[0].as_f64().unwrap()) as f32 / 65_535.0 * 0.51;
    let [before, after] = ["a.r32", "b.r32"].map(|name| floats(&folder.path().join(name)));
    assert_eq!([before.len(), after.len()], [32 * 32; 2]);
    assert!(before.iter().zip(after).all(|(a, b)| (a - b).abs() <= half_step));
}

#[test]
fn fit_takes_the_whole_of_an_input_and_reports_its_cells_voids_and_assumptions() {
    let folder = tempfile::tempdir().unwrap();
    let grid = "ncols 5 nrows 3 xllcorner 500000 yllcorner 0 cellsize 30 10 11 12 13 14 20 21 -32767 23 24 30 31 32 33 34";
    fs::write(folder.path().join("a.asc"), grid).unwrap();
    let figures = heightmap(folder.path(), "--input a.asc --fit 9 --out a.r32");
    let names = ["width", "depth", "cell", "cell_z", "min", "max", "voids", "in_metres"];
    assert_eq!(
        json!(names.map(|name| &figures[name])),
        json!([9, 9, 15.0, 7.5, 10.0, 34.0, 1, true])
    );
    assert!(figures["assumptions"][0].as_str().unwrap().contains("`--no-data`"));
    assert_eq!(heightmap(folder.path(), "--world-size 64 --fit 5 --out b.r32")["cell"], 16.0);

    let said = |arguments: &str| {
        let output =
            example("heightmap").current_dir(&folder).args(arguments.split(' ')).output().unwrap();
        String::from_utf8(output.stderr).unwrap()
    };
    assert!(said("--input a.asc --out b.r32").contains("warning: the samples of -32767"));
    assert!(said("--input a.asc --size 9 --out b.r32").contains("--fit takes the whole"));
    fs::write(folder.path().join("b.r16"), [7; 12]).unwrap();
    assert!(said("--input b.r16 --out b.r32").contains("`--input-size`"));
    heightmap(folder.path(), "--size 64 --picture normal --out c.png");
    assert!(said("--input c.png --out b.r32").contains("`--encoding` (`grey`"));
}

#[test]
fn every_demo_has_help_and_answers_a_mistake_with_one_line() {
    let folder = tempfile::tempdir().unwrap();
    let names =
        ["coop", "flythrough", "heightmap", "minicraft", "physics", "server", "village", "walk"];
    for name in names {
        let output = example(name).arg("--help").output().unwrap();
        assert!(
            output.status.success() && String::from_utf8_lossy(&output.stdout).contains("Usage"),
            "{name}"
        );
    }
    let mistakes = [
        ("heightmap", "--seed 1", "--out"),
        ("heightmap", "--world-size 1000 --out a.r32", "1024"),
        ("heightmap", "--roughness NaN --out a.r32", "`--roughness`"),
        ("heightmap", "--fit 1 --out a.r32", "`--fit`"),
        ("heightmap", "--fit 9 --preset endless --out a.r32", "no whole"),
        ("flythrough", "--hour 99", "`--hour`"),
        ("heightmap", "--size 100000 --out a.r32", "16385"),
        ("heightmap", "--preset continents --size 4096 --lod 7 --out a.r32", "262144 m"),
        ("heightmap", "--size 5000 --out a.glb", "4097"),
        ("heightmap", "--tolerance 1 --out a.r32", ".glb"),
        ("heightmap", "--out a.jpg", ".r32"),
        ("heightmap", "--input missing.png --out a.r32", "missing.png"),
        ("flythrough", "--tour pictures --only vista,moon", "meadow"),
        ("flythrough", "--only vista", "--tour"),
        ("flythrough", "--preset moon", "archipelago"),
        ("flythrough", "--config missing.terrain.ron", "missing.terrain.ron"),
    ];
    for (name, arguments, cause) in
        names.map(|name| (name, "--nonsense", "--nonsense")).into_iter().chain(mistakes)
    {
        let output =
            example(name).current_dir(folder.path()).args(arguments.split(' ')).output().unwrap();
        let message = String::from_utf8(output.stderr).unwrap();
        assert!(
            !output.status.success() && message.lines().count() == 1 && message.contains(cause),
            "{name}: {message}"
        );
    }
    assert_eq!(folder.path().read_dir().unwrap().count(), 0);
}

#[test]
fn the_server_prints_the_fingerprint_that_a_client_finds() {
    let output = example("server").args(["--seed", "8"]).env_remove("DISPLAY").output().unwrap();
    let expected =
        format!("{:016x}", TerrainGenerator::from_seed(8).build().unwrap().fingerprint());
    assert!(output.status.success() && String::from_utf8_lossy(&output.stdout).contains(&expected));
}
