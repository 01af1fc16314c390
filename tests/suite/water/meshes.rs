//! The meshes of inland water, as they are streamed.

use std::collections::HashMap;

use bevy_diamond_square::{Coverage, TerrainChunk, TerrainRivers};

use super::*;

/// The tolerance in metres for `f32` rounding, at the heights and coordinates of these worlds.
const ROUNDING: f32 = 0.005;

/// The triangles of the water on each shown chunk, in `Transform` space.
fn drawn(app: &mut App) -> Vec<(TerrainChunk, Vec<[Vec3; 3]>)> {
    let shown: HashMap<Entity, TerrainChunk> = app.shown_chunks().into_iter().collect();
    let waters = app.all::<TerrainRivers>().into_iter().filter_map(|(water, _)| {
        let chunk = shown.get(&app.world().get::<ChildOf>(water)?.parent())?;
        let corner = app.get::<Terrain>().to_local(chunk.min).extend(0.0).xzy();
        let triangles = app.mesh_of(water).triangles().unwrap();
        Some((
            chunk.clone(),
            triangles.map(|triangle| triangle.vertices.map(|at| at + corner)).collect(),
        ))
    });
    waters.collect()
}

/// The edges that belong to only one triangle. Two chunks share an edge only if its ends are bit
/// for bit the same in both.
fn outline(triangles: &[[Vec3; 3]]) -> Vec<[Vec3; 2]> {
    let mut edges = HashMap::new();
    for edge in triangles.iter().flat_map(|&[a, b, c]| [[a, b], [b, c], [c, a]]) {
        let [from, to] = edge.map(|end| end.to_array().map(|part| (part + 0.0).to_bits()));
        if edges.remove(&[to, from]).is_none() {
            assert!(edges.insert([from, to], edge).is_none(), "a doubled surface at {edge:?}");
        }
    }
    edges.into_values().collect()
}

/// Checks the water's mesh within 16 m of `place` against the queries. Returns the number of its
/// boundary edges there.
fn check(app: &mut App, place: Vec2) -> usize {
    let finest = drawn(app).into_iter().filter(|(chunk, _)| chunk.window.lod == 0);
    let triangles: Vec<[Vec3; 3]> = finest.flat_map(|(_, triangles)| triangles).collect();
    let terrain = app.get::<Terrain>();
    let is_near = |point: Vec3| (point.xz() - place).abs().max_element() <= 16.0;
    let ground = |point: Vec3| terrain.height_at(point.xz()).unwrap();

    let edges = outline(&triangles).into_iter().filter(|edge| edge.iter().all(|&end| is_near(end)));
    let edges: Vec<_> = edges.collect();
    for point in edges.iter().flat_map(|&[from, to]| [from, from.midpoint(to)]) {
        let under = ground(point).max(terrain.sea_level());
        assert!(point.y < under + ROUNDING, "an edge at {point} is in the air over {under}");
    }

    let middles = triangles.iter().map(|&[a, b, c]| 0.25 * (a + b) + 0.5 * c);
    for point in middles.filter(|&point| is_near(point)) {
        match terrain.water_at(point.xz()) {
            Some(water) => {
                assert!((water.surface - point.y).abs() < ROUNDING, "{water:?} is drawn at {point}")
            }
            // At a waterfall the mesh may cover barely dry ground, where the shader hides the
            // water.
            None => assert!(point.y < ground(point) + 0.5, "{point} is drawn, but dry"),
        }
    }
    for point in square(place, 16) {
        if terrain.water_at(point).is_some_and(|water| water.kind != WaterKind::Sea) {
            let is_drawn = triangles.as_flattened().iter().any(|corner| corner.xz() == point);
            assert!(is_drawn, "a gap at {point}");
        }
    }
    edges.len()
}

fn app_on(terrain: &Terrain, view_distance: f32) -> (App, Entity) {
    let mut app = streaming_app(terrain.generator().clone().with_scatter([]));
    let coverage = Coverage::Around { view_distance };
    app.insert_resource(
        TerrainStreaming::default().with_coverage(coverage).with_chunks_per_frame(256),
    );
    let viewer = app.viewer(Vec3::ZERO);
    app.settle();
    (app, viewer)
}

#[test]
fn drawn_water_is_one_sheet_with_its_edges_in_the_ground_and_agrees_with_the_query() {
    let mut edges = 0;
    for seed in [0, 2, 4] {
        let (world, mut rng) = (&WORLDS[seed], rng(seed as u64));
        let (mut app, viewer) = app_on(world, 100.0);
        for place in watersides(world, &mut rng, 4) {
            app.place(viewer, place.extend(world.height_at(place).unwrap()).xzy());
            for _ in 0..4 {
                app.frames(2);
                app.settle();
                edges += check(&mut app, place);
                let edit = edit_near(world, &mut rng, place);
                app.get_mut::<Terrain>().edit(edit).unwrap();
            }
        }
    }
    assert!(edges > 5000, "{edges}");
}

#[test]
fn a_distant_river_has_no_gaps() {
    let world = &WORLDS[4];
    let (mut app, viewer) = app_on(world, 3000.0);
    let mut rivers: Vec<_> =
        on_rivers(world, &mut rng(5), 6).into_iter().map(|start| drift(world, start)).collect();
    rivers.sort_by_key(Vec::len);
    let river = rivers.pop().unwrap();
    app.place(viewer, river[0].extend(world.height_at(river[0]).unwrap() + 50.0).xzy());
    app.frames(2);
    app.settle();

    let drawn = drawn(&mut app);
    let covers = |triangle: &[Vec3; 3], point: Vec2| {
        let [a, b, c] = triangle.map(|corner| corner.xz());
        // A distant river is a ribbon that cuts corners, so a point near a triangle counts too.
        [[a, b], [b, c], [c, a]].iter().any(|&[from, to]| {
            Segment2d::new(from, to).closest_point(point).distance(point)
                < 1.0 + point.distance(river[0]) / 200.0
        }) || [[a, b], [b, c], [c, a]]
            .iter()
            .all(|&[from, to]| (to - from).perp_dot(point - from) <= 0.0)
    };
    let mut levels = Vec::new();
    for &point in river.iter().step_by(25).take_while(|point| point.distance(river[0]) < 2500.0) {
        let mut near = drawn.iter().filter(|(chunk, _)| {
            point.as_dvec2().clamp(chunk.min, chunk.max).distance(point.into()) < 40.0
        });
        let chunk =
            near.find(|(_, triangles)| triangles.iter().any(|triangle| covers(triangle, point)));
        levels.push(
            chunk.unwrap_or_else(|| panic!("a gap at {point}, after {levels:?}")).0.window.lod,
        );
    }
    assert!((0..4).all(|lod| levels.contains(&lod)), "{levels:?}");
}
