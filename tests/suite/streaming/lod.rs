//! Which LOD each chunk gets, and the CDLOD morphing that hides a change of LOD.

use bevy::math::DVec3;
use bevy_diamond_square::ATTRIBUTE_MORPH_HEIGHT;

use super::*;
use crate::meshes::attribute;

#[test]
fn detail_follows_distance_in_three_dimensions_and_quality() {
    let finest_and_triangles = |height: f32, quality: f32| {
        let mut app = streaming_app(TerrainGenerator::default().with_height_scale(1.0));
        app.get_mut::<TerrainStreaming>().quality = quality;
        app.viewer(Vec3::Y * height);
        app.settle();
        (
            app.shown_chunks().iter().map(|(_, chunk)| chunk.window.lod).min().unwrap(),
            app.get::<TerrainStatus>().triangles(),
        )
    };
    let [low, high, better] = [(2.0, 0.25), (400.0, 0.25), (400.0, 0.5)]
        .map(|(height, quality)| finest_and_triangles(height, quality));
    assert_eq!([low.0, high.0, better.0], [0, 4, 3]);
    assert!(better.1 > 2 * high.1);
}

#[test]
fn viewers_that_part_and_meet_always_have_the_detail_that_their_distance_calls_for() {
    let mut app = streaming_app(level());
    let routes = [
        (vec3(0.0, 2.0, 0.0), vec3(0.7, 0.0, 0.3)),
        (vec3(-3000.0, 30.0, 100.0), vec3(23.0, 0.0, 0.0)),
        (vec3(40_000.0, 300.0, 0.0), vec3(0.0, -2.0, 1.0)),
    ];
    let viewers = routes.map(|(start, _)| app.viewer(start));
    for step in 0..140_u8 {
        let places = routes.map(|(start, stride)| start + stride * f32::from(step));
        viewers.into_iter().zip(places).for_each(|(viewer, place)| app.place(viewer, place));
        app.settle();
        let chunks = app.shown_chunks();
        assert_eq!(chunks.len(), app.get::<TerrainStatus>().chunks());
        for (_, TerrainChunk { min, max, window, morph, .. }) in chunks {
            let sides_away = |min: DVec2, side: f64| {
                let [min, max] = [min, min + side].map(|corner| corner.extend(0.0).xzy().as_vec3());
                let distances = places.map(|place| place.distance(place.clamp(min, max)));
                f64::from(distances.into_iter().fold(f32::MAX, f32::min)) / side
            };
            // A chunk splits at 2.5 times its side, and merges again 5% further off.
            let (side, is_root) = (max.x - min.x, morph.end == f32::MAX);
            assert!(window.lod == 0 || sides_away(min, side) > 2.49, "{window:?} is too coarse");
            let parent = (min / side / 2.0).floor() * side * 2.0;
            assert!(is_root || sides_away(parent, 2.0 * side) < 2.64, "{window:?} is too fine");
        }
    }
}

/// A chunk's mesh in world space, morphed for `viewer` as the vertex shader would morph it.
fn drawn(app: &App, (entity, chunk): &(Entity, TerrainChunk), viewer: Vec3) -> Mesh {
    let mesh = app.mesh_of(*entity);
    let corner = chunk.min.as_vec2().extend(0.0).xzy();
    let blend = |(&own, parent): (&[f32; 3], Vec4)| {
        let (own, parent) = (corner + Vec3::from(own), corner + Vec3::from(own).with_y(parent.y));
        let share = f32::inverse_lerp(chunk.morph.start, chunk.morph.end, parent.distance(viewer))
            .clamp(0.0, 1.0);
        own.lerp(parent, share * share * (3.0 - 2.0 * share))
    };
    let points: Vec<Vec3> =
        positions(mesh).iter().zip(attribute(mesh, ATTRIBUTE_MORPH_HEIGHT)).map(blend).collect();
    mesh.clone().with_inserted_attribute(Mesh::ATTRIBUTE_POSITION, points)
}

#[test]
fn nothing_pops_when_chunks_split_and_merge() {
    let mut app = streaming_app(default());
    let mut position = Vec3::new(3.0, 60.0, 7.0);
    let viewer = app.viewer(position);
    app.settle();
    let mut compared = 0;
    for _ in 0..400 {
        position += Vec3::new(0.5, 0.0, 0.2);
        let before: Vec<_> = app
            .shown_chunks()
            .into_iter()
            .map(|chunk| (app.mesh_of(chunk.0).clone(), chunk))
            .collect();
        let before: Vec<_> =
            before.into_iter().map(|(_, chunk)| (drawn(&app, &chunk, position), chunk)).collect();
        app.place(viewer, position);
        app.settle();
        for new in app.shown_chunks().iter().filter(|new| before.iter().all(|old| old.1.0 != new.0))
        {
            let overlaps = |old: &&(Mesh, (Entity, TerrainChunk))| {
                old.1.1.min.cmplt(new.1.max).all() && new.1.min.cmplt(old.1.1.max).all()
            };
            let old: Vec<[DVec3; 3]> =
                before.iter().filter(overlaps).flat_map(|old| surface_triangles(&old.0)).collect();
            for [a, b, c] in surface_triangles(&drawn(&app, new, position))
                .into_iter()
                .step_by(9)
                .filter(|_| !old.is_empty())
            {
                let middle = (a + b + c) / 3.0;
                let jump = (height_on(&old, middle.xz()).unwrap() - middle.y).abs();
                assert!(jump < 1e-3, "a jump of {jump} m in {:?}", new.1);
                compared += 1;
            }
        }
    }
    assert!(compared > 1000);
}
