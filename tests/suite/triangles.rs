//! The ground as triangles, and as a glTF file.

use std::{collections::HashSet, path::Path};

use bevy::{
    math::{DVec2, DVec3, dvec2},
    prelude::*,
};
use bevy_diamond_square::{GroundMesh, Job, Road, TerrainError, Triangulation, prelude::*};
use rand::RngExt;

use crate::harness::*;

fn mesh(terrain: &Terrain, window: SampleWindow, settings: Triangulation) -> GroundMesh {
    terrain.triangulate(window, &settings, &Job::default()).unwrap()
}

fn corners(mesh: &GroundMesh) -> impl Iterator<Item = [Vec3; 3]> {
    mesh.triangles.iter().map(|triangle| triangle.map(|corner| mesh.positions[corner as usize]))
}

/// A triangle's area projected on the XZ plane, which is negative if the triangle faces down.
fn area([a, b, c]: [Vec3; 3]) -> f64 {
    (b - a).as_dvec3().cross((c - a).as_dvec3()).y / 2.0
}

/// The ends of the edges that no other triangle shares.
fn open_edges(mesh: &GroundMesh) -> Vec<[Vec3; 2]> {
    let edges: HashSet<_> =
        mesh.triangles.iter().flat_map(|&[a, b, c]| [[a, b], [b, c], [c, a]]).collect();
    assert_eq!(edges.len(), 3 * mesh.triangles.len(), "triangles overlap");
    let open = edges.iter().filter(|&&[a, b]| !edges.contains(&[b, a]));
    open.map(|edge| edge.map(|end| mesh.positions[end as usize])).collect()
}

#[test]
fn triangles_cover_any_window_once_without_a_crack_and_within_the_tolerance() {
    let mut rng = rng(1);
    for ((preset, land), tolerance) in
        presets().iter().zip([0.0, 0.05, 0.4, 3.0].into_iter().cycle())
    {
        let mut terrain = land.clone();
        (0..6).for_each(|_| terrain.edit(random_edit(&mut rng, 100.0)).unwrap());
        let size = uvec2(rng.random_range(258..330), rng.random_range(2..300));
        let window = SampleWindow::new(size.x, size.y).at(-140, rng.random_range(-90..0));
        let (mesh, far) =
            (mesh(&terrain, window, Triangulation::within(tolerance)), (size - 1).as_vec2());

        assert!(corners(&mesh).all(|triangle| area(triangle) > 0.0), "{preset}");
        assert_eq!(corners(&mesh).map(area).sum::<f64>(), f64::from(far.x * far.y));
        for middle in open_edges(&mesh).into_iter().map(|[a, b]| a.midpoint(b).xz()) {
            assert!((middle.cmpeq(Vec2::ZERO) | middle.cmpeq(far)).any(), "a crack at {middle}");
        }
        terrain.set_origin(mesh.origin);
        for [a, b, c] in corners(&mesh) {
            assert_eq!(terrain.height_at(a.xz()), Some(a.y));
            let [along, across] = [(); 2].map(|()| rng.random_range(0.05..0.95));
            let point = a.lerp(b.lerp(c, across), along).xz();
            let own =
                height_on(&[[a, b, c].map(|corner| corner.as_dvec3())], point.as_dvec2()).unwrap();
            let error = (terrain.height_at(point).unwrap() - own as f32).abs();
            assert!(error <= tolerance + 0.001, "{error} m on {preset}, for {tolerance}");
        }
    }
}

#[test]
fn a_wider_tolerance_takes_fewer_triangles_and_a_plain_takes_two() {
    let (hills, window) = (preset(Preset::Hills), SampleWindow::new(257, 257));
    let counts = [0.0, 0.25, 1.0]
        .map(|metres| mesh(&hills, window, Triangulation::within(metres)).triangles.len());
    assert!(counts[0] > 2 * counts[1] && counts[1] > 4 * counts[2], "{counts:?}");
    assert_eq!(
        mesh(&level().build().unwrap(), window, Triangulation::within(0.1)).triangles.len(),
        2
    );
}

#[test]
fn a_road_across_a_plain_keeps_its_colour_only_with_a_colour_tolerance() {
    let mut terrain = level().build().unwrap();
    terrain.lay_road(&Road::new([dvec2(40.0, 70.0), dvec2(200.0, 70.0)])).unwrap();
    let (window, coarse) = (SampleWindow::new(257, 257), Triangulation::within(0.5));
    let has_road = |settings| {
        let is_road = |point: &Vec3| terrain.ground_at(point.xz()).unwrap().biome.name == "road";
        mesh(&terrain, window, settings).positions.iter().any(is_road)
    };
    assert!(!has_road(coarse) && has_road(coarse.with_color_tolerance(0.02)));
}

#[test]
fn deep_water_and_what_lies_beyond_a_border_are_left_out() {
    let mut terrain =
        level().with_extent(Extent::bounded(256)).with_feature_size(64).build().unwrap();
    let position = DVec3::new(100.0, -0.5, 100.0);
    terrain.edit(Edit::Pond { position, radius: 40.0, depth: 5.0, bank: 6.0 }).unwrap();
    let settings = Triangulation::within(0.2).with_max_water_depth(1.0);
    let mesh = mesh(&terrain, SampleWindow::new(301, 201).at(0, 0), settings);

    let is_kept = |x: u16, z: u16| {
        let corners = [(x, z), (x + 1, z), (x, z + 1), (x + 1, z + 1)];
        let grounds = corners.map(|(x, z)| terrain.ground_at(vec2(x.into(), z.into())));
        grounds.iter().all(|ground| ground.is_some_and(|ground| ground.water_depth <= 1.0))
    };
    let cells = (0..300)
        .flat_map(|x| (0..200).map(move |z| (x, z)))
        .filter(|&(x, z)| is_kept(x, z))
        .count();
    assert!((40_000..256 * 200 - 1000).contains(&cells), "{cells}");
    assert_eq!(corners(&mesh).map(area).sum::<f64>(), cells as f64);
    let middles = corners(&mesh).map(|[a, b, c]| (a + b + c) / 3.0);
    assert!(middles.into_iter().all(|middle| is_kept(middle.x as u16, middle.z as u16)));
}

#[test]
fn seamless_neighbours_have_the_same_vertices_where_they_meet() {
    let (terrain, settings) = (preset(Preset::Alpine), Triangulation::within(2.0));
    let on_seam = |x: i64, settings| {
        let mesh = mesh(&terrain, SampleWindow::new(101, 90).at(x, 0).with_lod(1), settings);
        let seam =
            mesh.positions.iter().filter(|point| mesh.origin.x + f64::from(point.x) == 200.0);
        seam.map(|point| [point.y, point.z].map(f32::to_bits)).collect::<HashSet<_>>()
    };
    assert!(on_seam(0, settings).len() < 90);
    let [west, east] = [0, 200].map(|x| on_seam(x, settings.with_seamless(true)));
    assert!(west.len() == 90 && west == east);
}

#[test]
fn a_mesh_is_stale_after_what_changes_its_ground_and_nothing_else() {
    let mut terrain = level().build().unwrap();
    let mesh = mesh(&terrain, SampleWindow::new(65, 65), Triangulation::default());
    let [near, far] = [30.0, 300.0].map(|x| Brush::new(dvec2(x, 30.0), 5.0));
    terrain.set_origin(DVec2::splat(500.0));
    terrain.edit(Edit::Raise { brush: far, amount: 1.0 }).unwrap();
    for edit in [
        Edit::Raise { brush: near, amount: 1.0 },
        Edit::Tint { brush: near, color: [9; 3], strength: 1.0 },
    ] {
        assert!(!mesh.is_stale(&terrain));
        terrain.edit(edit).unwrap();
        assert!(mesh.is_stale(&terrain) && terrain.undo());
    }
    assert!(mesh.is_stale(&level().with_seed(2).build().unwrap()));
}

#[test]
fn bad_windows_and_settings_are_refused_and_a_job_cancels() {
    let (terrain, job, fine) = (level().build().unwrap(), Job::default(), Triangulation::default());
    for (side, settings, field) in [
        (1, fine, "window.size.x"),
        (4098, fine, "4097"),
        (9, Triangulation::within(f32::NAN), "tolerance"),
        (9, fine.with_max_water_depth(-1.0), "max_water_depth"),
    ] {
        let error = terrain.triangulate(SampleWindow::new(side, 9), &settings, &job).unwrap_err();
        assert!(error.to_string().contains(field), "{error}");
    }
    job.cancel();
    assert!(matches!(
        terrain.triangulate(SampleWindow::new(9, 9), &fine, &job),
        Err(TerrainError::Cancelled(_))
    ));
}

/// Reads a `.glb` file with the `gltf` crate, which also validates it. Returns the positions,
/// normals and colours, and the indices.
pub fn read_glb(path: &Path) -> ([Vec<[f32; 3]>; 3], Vec<u32>) {
    let file = gltf::Gltf::open(path).unwrap();
    let node = file.default_scene().unwrap().nodes().next().unwrap();
    let primitive = node.mesh().unwrap().primitives().next().unwrap();
    let reader = primitive.reader(|_| file.blob.as_deref());
    let attributes = [
        reader.read_positions().unwrap().collect(),
        reader.read_normals().unwrap().collect(),
        reader.read_colors(0).unwrap().into_rgb_f32().collect(),
    ];
    (attributes, reader.read_indices().unwrap().into_u32().collect())
}

#[test]
fn another_reader_finds_the_ground_in_a_glb_file() {
    let (mut terrain, folder) = (preset(Preset::Canyons), tempfile::tempdir().unwrap());
    let (path, window) =
        (folder.path().join("ground.glb"), SampleWindow::new(121, 75).at(900, -40).with_lod(1));
    let written = mesh(&terrain, window, Triangulation::within(0.3));
    written.write_glb(&path).unwrap();

    let ([points, normals, colors], indices) = read_glb(&path);
    assert_eq!(indices, written.triangles.as_flattened());
    let chunk = terrain.chunk_mesh(window).unwrap();
    let Some(bevy::mesh::VertexAttributeValues::Float32x4(drawn)) =
        chunk.attribute(Mesh::ATTRIBUTE_COLOR)
    else {
        panic!("a chunk has colours");
    };
    let drawn_normals = chunk.attribute(Mesh::ATTRIBUTE_NORMAL).unwrap().as_float3().unwrap();
    terrain.set_origin(dvec2(900.0, -40.0));
    for (([x, y, z], normal), color) in points.into_iter().zip(normals).zip(colors) {
        let sample = z as usize / 2 * 121 + x as usize / 2;
        assert_eq!(terrain.height_at(vec2(x, z)), Some(y));
        assert_eq!((normal, &color[..]), (drawn_normals[sample], &drawn[sample][..3]));
    }

    let drowned = level().with_sea_level(50.0).build().unwrap();
    let nothing = mesh(&drowned, window, Triangulation::default().with_max_water_depth(1.0));
    assert!(nothing.write_glb(&path).unwrap_err().to_string().contains("must have ground"));
    assert_eq!(read_glb(&path).1, indices);
}
