//! The meshes of chunks.

use bevy::{
    camera::primitives::Aabb, math::DVec2, mesh::VertexAttributeValues as Values, prelude::*,
};
use bevy_diamond_square::{
    ATTRIBUTE_MORPH_COLOR, ATTRIBUTE_MORPH_HEIGHT, ATTRIBUTE_MORPH_NORMAL, Shading,
    TerrainAppearance, TerrainRivers, prelude::*,
};

use crate::harness::*;

/// Reads a vertex attribute of any format as `Vec4`s, padded with zeros. A scalar goes in `y`.
pub fn attribute(mesh: &Mesh, id: bevy::mesh::MeshVertexAttribute) -> Vec<Vec4> {
    match mesh.attribute(id).unwrap() {
        Values::Float32(values) => values.iter().map(|&value| Vec4::Y * value).collect(),
        Values::Float32x2(values) => {
            values.iter().map(|&[u, v]| Vec4::new(u, v, 0.0, 0.0)).collect()
        }
        Values::Float32x3(values) => {
            values.iter().map(|&value| Vec3::from(value).extend(0.0)).collect()
        }
        Values::Float32x4(values) => values.iter().map(|&value| value.into()).collect(),
        Values::Snorm16x4(values) => {
            values.iter().map(|value| Vec4::from(value.map(f32::from)) / 32_767.0).collect()
        }
        Values::Unorm16x4(values) => {
            values.iter().map(|value| Vec4::from(value.map(f32::from)) / 65_535.0).collect()
        }
        other => panic!("unexpected format {other:?}"),
    }
}

#[test]
fn vertex_colours_are_linear_on_a_white_material() {
    let palette = Palette::ramp([(0.0, Srgba::rgb_u8(128, 64, 255))]);
    let terrain = TerrainGenerator::default().with_palette(palette).build().unwrap();
    let mesh = terrain.chunk_mesh(SampleWindow::new(5, 5)).unwrap();
    for color in attribute(&mesh, Mesh::ATTRIBUTE_COLOR) {
        assert!(color.abs_diff_eq(Vec4::new(0.215_86, 0.051_27, 1.0, 1.0), 1e-4), "{color}");
    }
    assert_eq!(TerrainAppearance::default().ground.unwrap().base_color, Color::WHITE);
}

#[test]
fn neighbours_match_along_their_border_in_every_attribute() {
    for ((preset, terrain), lod) in
        presets().iter().flat_map(|world| [0, 2, 7].map(|lod| (world, lod)))
    {
        let mesh = |x: i64| {
            terrain
                .chunk_mesh(SampleWindow::new(33, 33).at(x << lod, 64 << lod).with_lod(lod))
                .unwrap()
        };
        let first = if matches!(terrain.extent(), Extent::Bounded { .. }) { 0 } else { -32 };
        let (west, east) = (mesh(first), mesh(first + 32));
        for id in [
            Mesh::ATTRIBUTE_NORMAL,
            Mesh::ATTRIBUTE_COLOR,
            ATTRIBUTE_MORPH_HEIGHT,
            ATTRIBUTE_MORPH_NORMAL,
            ATTRIBUTE_MORPH_COLOR,
        ] {
            let (west, east) = (attribute(&west, id), attribute(&east, id));
            assert!(
                (0..33).all(|row| west[row * 33 + 32] == east[row * 33]),
                "{preset} {}",
                id.name
            );
        }
        let (west, east) =
            (attribute(&west, Mesh::ATTRIBUTE_UV_0), attribute(&east, Mesh::ATTRIBUTE_UV_0));
        assert_eq!((west[32] - east[0]) % 1024.0, Vec4::ZERO);
    }
}

#[test]
fn smooth_normals_follow_bevys_own_and_triangles_face_up_or_out() {
    let terrain = TerrainGenerator::default()
        .with_cell_size(2.0)
        .with_feature_size(64)
        .with_roughness(0.25)
        .build()
        .unwrap();
    let mesh = terrain.chunk_mesh(SampleWindow::new(17, 17)).unwrap();
    let [ours, bevys] = [&mesh, &mesh.clone().with_computed_smooth_normals()]
        .map(|mesh| attribute(mesh, Mesh::ATTRIBUTE_NORMAL));
    for index in (1..16).flat_map(|z| (1..16).map(move |x| z * 17 + x)) {
        assert!(
            ours[index].distance(bevys[index]) < 0.04 && (ours[index].length() - 1.0).abs() < 1e-5
        );
    }
    for triangle in mesh.triangles().unwrap() {
        let (normal, outwards) = (triangle.normal().unwrap(), triangle.centroid().xz() - 16.0);
        assert!(normal.y > 0.1 || normal.y == 0.0 && normal.xz().dot(outwards) > 0.0);
    }
}

#[test]
fn a_fully_morphed_chunk_is_its_parents_surface() {
    for ((preset, terrain), lod) in
        presets().iter().flat_map(|world| [0, 2, 6].map(|lod| (world, lod)))
    {
        let window = SampleWindow::new(17, 17).at(64 << lod, 32 << lod);
        let [child, parent] =
            [lod, lod + 1].map(|lod| terrain.chunk_mesh(window.with_lod(lod)).unwrap());
        for (morphed, own, tolerance) in [
            (ATTRIBUTE_MORPH_HEIGHT, Mesh::ATTRIBUTE_POSITION, 1e-3),
            (ATTRIBUTE_MORPH_NORMAL, Mesh::ATTRIBUTE_NORMAL, 1e-4),
            (ATTRIBUTE_MORPH_COLOR, Mesh::ATTRIBUTE_COLOR, 1e-4),
        ] {
            let (found, values) = (attribute(&child, morphed), attribute(&parent, own));
            for part in if own == Mesh::ATTRIBUTE_POSITION { 1..2 } else { 0..3 } {
                // To interpolate the value over the parent's triangles, store it as their height.
                let carried: Vec<Vec3> = positions(&parent)
                    .iter()
                    .zip(&values)
                    .map(|(p, v)| Vec3::from(*p).with_y(v[part]))
                    .collect();
                let triangles = surface_triangles(
                    &parent.clone().with_inserted_attribute(Mesh::ATTRIBUTE_POSITION, carried),
                );
                for (position, found) in
                    positions(&child).iter().zip(&found).take(17 * 17).step_by(2)
                {
                    let expected =
                        height_on(&triangles, DVec2::new(position[0].into(), position[2].into()))
                            .unwrap();
                    assert!(
                        (f64::from(found[part]) - expected).abs() < tolerance,
                        "{preset} {}",
                        morphed.name
                    );
                }
            }
        }
    }
}

#[test]
fn flat_shading_gives_each_triangle_its_own_normal_and_morphs_to_its_parents() {
    let terrain = TerrainGenerator::default().with_shading(Shading::Flat).build().unwrap();
    let [mesh, parent] =
        [3, 4].map(|lod| terrain.chunk_mesh(SampleWindow::new(9, 9).with_lod(lod)).unwrap());
    let [normals, colors, morph_normals, morph_colors] = [
        Mesh::ATTRIBUTE_NORMAL,
        Mesh::ATTRIBUTE_COLOR,
        ATTRIBUTE_MORPH_NORMAL,
        ATTRIBUTE_MORPH_COLOR,
    ]
    .map(|id| attribute(&mesh, id));
    let (parents, parent_colors) =
        (surface_triangles(&parent), attribute(&parent, Mesh::ATTRIBUTE_COLOR));
    for (index, [a, b, c]) in surface_triangles(&mesh).into_iter().enumerate() {
        let over = parents
            .iter()
            .position(|&triangle| height_on(&[triangle], (a + b + c).xz() / 3.0).is_some())
            .unwrap();
        let face = |[a, b, c]: [bevy::math::DVec3; 3]| {
            (b - a).cross(c - a).normalize().as_vec3().extend(0.0)
        };
        for corner in 3 * index..3 * index + 3 {
            assert!(
                normals[corner].abs_diff_eq(face([a, b, c]), 1e-4)
                    && colors[corner] == colors[3 * index]
            );
            assert!(morph_normals[corner].abs_diff_eq(face(parents[over]), 1e-4));
            assert!(morph_colors[corner].abs_diff_eq(parent_colors[3 * over], 1e-4));
        }
    }
}

#[test]
fn bounds_hold_the_mesh_with_its_skirt_its_morph_and_its_rivers() {
    let mut app = streaming_app(quick(Preset::Alpine).with_scatter([]));
    app.until("generated", |app| !app.get::<Terrain>().is_empty());
    let terrain = app.get::<Terrain>();
    let is_river =
        |ground: &bevy_diamond_square::Ground| ground.water_depth > 0.0 && ground.position.y > 20.0;
    let river = terrain.find_nearest(Vec2::ZERO, 15_000.0, 30.0, is_river).unwrap().position;
    app.viewer(river);
    app.settle();
    assert!(!app.all::<TerrainRivers>().is_empty());
    for (entity, bounds) in app.all::<Aabb>() {
        let mesh = app.mesh_of(entity);
        let mut points: Vec<Vec3> =
            positions(mesh).iter().map(|&position| position.into()).collect();
        if mesh.contains_attribute(ATTRIBUTE_MORPH_HEIGHT) {
            let morphed = points.iter().zip(attribute(mesh, ATTRIBUTE_MORPH_HEIGHT));
            points
                .extend(morphed.map(|(point, height)| point.with_y(height.y)).collect::<Vec<_>>());
        } else if !app.world().entity(entity).contains::<bevy_diamond_square::TerrainSpray>() {
            assert!(
                mesh.triangles().unwrap().filter(|t| t.normal().is_ok_and(|n| n.y > 0.0)).count()
                    > 0
            );
        }
        let outside = |point: Vec3| {
            ((Vec3A::from(point) - bounds.center).abs() - bounds.half_extents).max_element()
        };
        assert!(points.into_iter().all(|point| outside(point) < 1e-2));
    }
}

#[test]
fn a_bounded_mesh_stops_at_the_border_with_its_true_slope() {
    let heights = (0..16).map(|i| 8.0 * (i % 4) as f32).collect();
    let map = bevy_diamond_square::BaseMap::new(
        bevy_diamond_square::Heightmap::new(4, 4, heights).unwrap(),
        Vec2::splat(8.0),
    );
    let terrain = TerrainGenerator::default().with_base_map(map).with_detail(0.0).build().unwrap();
    let mesh = terrain.chunk_mesh(SampleWindow::new(33, 33).with_lod(3)).unwrap();
    let corners = surface_triangles(&mesh).concat();
    assert_eq!(corners.len(), 3 * 18);
    assert!(corners.iter().all(|corner| corner.max_element() <= 24.0 && corner.y == corner.x));
    let slope = Vec3::new(-1.0, 1.0, 0.0).normalize().extend(0.0);
    assert!(
        attribute(&mesh, Mesh::ATTRIBUTE_NORMAL)[..4]
            .iter()
            .all(|normal| normal.abs_diff_eq(slope, 1e-5))
    );
}
