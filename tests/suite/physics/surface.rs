//! The colliders describe the same surface as the meshes and the queries.

use bevy::{math::DVec2, prelude::*};
use bevy_diamond_square::{BaseMap, Heightmap, prelude::*};
use rand::RngExt;

use super::engine::*;
use crate::harness::*;

with_each_engine!(
    mesh_query_ray_and_collider_agree_within_a_millimetre,
    surfaces_agree_on_every_preset_far_from_zero,
    surfaces_agree_after_edits_a_shift_of_the_origin_and_regeneration,
    surfaces_agree_on_an_odd_sized_map_with_oblong_cells_up_to_its_border,
    no_ray_slips_through_on_the_lines_of_the_grid_at_any_cell_size,
    overlap_tests_find_the_ground_with_any_shape,
    a_sliding_body_keeps_its_speed_across_cells_and_colliders,
);

/// Asserts that at each point without rock on it, the mesh, the height query, the terrain's ray cast and the engine's
/// ray cast agree within a millimetre.
pub fn assert_one_surface(game: &mut PhysicsApp, mut points: Vec<Vec2>) {
    points.iter().for_each(|&point| _ = game.anchor(point, 0.1));
    game.frames(3);
    let terrain = game.get::<Terrain>().clone();
    points.retain(|&point| terrain.outcrop_at(point).is_none());
    assert!(!points.is_empty());
    let meshes: Vec<_> =
        points.iter().map(|&point| point.extend(mesh_height(&terrain, point)).xzy()).collect();
    let ray = |mesh: &Vec3| Ray3d::new(mesh + 8.0 * Vec3::Y, Dir3::NEG_Y);
    for (mesh, hit) in meshes.iter().zip(game.cast(meshes.iter().map(ray), 16.0)) {
        let heights = [
            terrain.height_at(mesh.xz()).unwrap(),
            terrain.raycast(ray(mesh), 16.0).unwrap().position.y,
            hit.map_or(f32::NAN, |(distance, _)| ray(mesh).origin.y - distance),
        ];
        assert!(
            heights.iter().all(|height| (height - mesh.y).abs() <= 1e-3),
            "{heights:?} against {mesh}"
        );
    }
}

/// Random points around the origin, where the wrap seam is. A third of them lie on the borders of
/// chunks or colliders.
fn points(seed: u64, count: usize, reach: f32) -> Vec<Vec2> {
    let mut rng = rng(seed);
    let point = |index: usize| {
        let mut point = point_within(&mut rng, reach);
        if index.is_multiple_of(3) {
            let side = if index.is_multiple_of(9) { 30.0 } else { 32.0 };
            point[index % 2] = (point[index % 2] / side).round() * side;
        }
        point
    };
    (0..count).map(point).collect()
}

fn mesh_query_ray_and_collider_agree_within_a_millimetre(engine: &'static dyn PhysicsEngine) {
    assert_one_surface(&mut PhysicsApp::server(engine, default()), points(1, 10_000, 500.0));
}

fn surfaces_agree_on_every_preset_far_from_zero(engine: &'static dyn PhysicsEngine) {
    for &preset in Preset::ALL {
        let mut game = PhysicsApp::server(engine, quick(preset));
        let near = |fits: fn(&Ground) -> bool| {
            let found =
                game.get::<Terrain>().find_nearest(Vec2::splat(3000.0), 9000.0, 100.0, fits);
            found.map(|ground| ground.position)
        };
        let rock = near(|ground| ground.terrain_type == TerrainType::Rock);
        let rock = rock.or_else(|| near(|ground| ground.slope > 10.0)).unwrap();
        game.get_mut::<Terrain>().set_origin(rock.xz().as_dvec2());
        assert_one_surface(&mut game, points(2, 1000, 150.0));
    }
}

fn surfaces_agree_after_edits_a_shift_of_the_origin_and_regeneration(
    engine: &'static dyn PhysicsEngine,
) {
    let (mut game, mut rng) = (PhysicsApp::server(engine, default()), rng(3));
    for round in 0..4 {
        match round {
            1 => (0..40).for_each(|_| game.edit(random_edit(&mut rng, 90.0))),
            2 => game.get_mut::<Terrain>().set_origin(DVec2::new(17.0, -40.0)),
            3 => game.get_mut::<TerrainGenerator>().seed = 9,
            _ => {}
        }
        assert_one_surface(&mut game, points(round, 600, 100.0));
    }
}

fn surfaces_agree_on_an_odd_sized_map_with_oblong_cells_up_to_its_border(
    engine: &'static dyn PhysicsEngine,
) {
    let mut rng = rng(4);
    let map = Heightmap::new(12, 6, (0..72).map(|_| rng.random_range(0.0..5.0)).collect()).unwrap();
    let map = BaseMap::new(map, Vec2::new(6.0, 10.0));
    let mut game = PhysicsApp::server(engine, TerrainGenerator::default().with_base_map(map));
    let inside =
        (0..500).map(|_| Vec2::new(rng.random_range(0.0..66.0), rng.random_range(0.0..50.0)));
    assert_one_surface(&mut game, inside.chain([Vec2::new(65.999, 49.999)]).collect());
}

fn no_ray_slips_through_on_the_lines_of_the_grid_at_any_cell_size(
    engine: &'static dyn PhysicsEngine,
) {
    for cell_size in [0.3, 1.0, 0.07, 1.7, 33.3] {
        let generator = TerrainGenerator::default().with_cell_size(cell_size);
        let mut game = PhysicsApp::server(engine, generator.with_height_scale(20.0 * cell_size));
        game.anchor(Vec2::ZERO, 60.0 * cell_size);
        game.frames(2);
        // The points lie on the cells' corners, edges and diagonals, and one float to either side.
        let points = (0..200 * 200)
            .map(|i| (IVec2::new(i % 200, i / 200) - 100).as_vec2() * 0.5 * cell_size)
            .flat_map(|point| [point, point.map(f32::next_up), point.map(f32::next_down)]);
        let above = |point: Vec2| {
            point.extend(game.get::<Terrain>().height_at(point).unwrap() + cell_size).xzy()
        };
        let starts: Vec<_> = points.map(above).collect();
        let hits = game.cast(starts.iter().map(|&start| Ray3d::new(start, Dir3::NEG_Y)), f32::MAX);
        for (start, hit) in starts.iter().zip(hits) {
            let is_right = |(distance, normal): (f32, Vec3)| {
                (distance / cell_size - 1.0).abs() < 1e-3 && normal.y > 0.0
            };
            assert!(hit.is_some_and(is_right), "{hit:?} at {start}");
        }
        let slant = Dir3::new(Vec3::new(0.3, -1.0, 0.3)).unwrap();
        let slanted = starts.iter().map(|start| Ray3d::new(start - slant * 5.0 * cell_size, slant));
        assert!(game.cast(slanted, f32::MAX).iter().all(Option::is_some));
    }
}

fn overlap_tests_find_the_ground_with_any_shape(engine: &'static dyn PhysicsEngine) {
    let mut game = PhysicsApp::server(engine, level());
    game.anchor(Vec2::ZERO, 40.0);
    game.frames(2);
    let forms = [
        ColliderShape::Block(vec3(1.0, 2.0, 1.0)),
        ColliderShape::Capsule { width: 1.0, height: 2.0 },
        ColliderShape::Cylinder { width: 1.0, height: 2.0 },
        ColliderShape::Ball(2.0),
    ];
    for (form, x) in forms.into_iter().flat_map(|form| [0.0, 7.3, 30.0].map(|x| (form, x))) {
        let found = [0.0, 0.9, 1.1].map(|y| game.overlaps(form, vec3(x, y, 4.0)));
        assert_eq!(found, [true, true, false], "{form:?}");
    }
}

fn a_sliding_body_keeps_its_speed_across_cells_and_colliders(engine: &'static dyn PhysicsEngine) {
    let level = BaseMap::new(Heightmap::new(9, 9, vec![0.0; 81]).unwrap(), Vec2::splat(32.0));
    let mut game = PhysicsApp::server(
        engine,
        TerrainGenerator::default().with_base_map(level).with_detail(0.0),
    );
    game.set(PhysicsSetting::NoFriction);
    let velocity = Vec3::new(30.0, 0.0, 17.0);
    let bodies = [(ColliderShape::Block(Vec3::ONE), 5.0), (ColliderShape::Ball(1.0), 20.0)]
        .map(|(form, z)| game.spawn(vec3(5.0, 0.5, z), &[Dynamic, Shaped(form), Moving(velocity)]));
    game.frames(320);
    for body in bodies {
        let found = engine.velocity(game.world(), body);
        assert!(
            found.distance(velocity) < 0.3 && (game.altitude(body) - 0.5).abs() < 0.05,
            "{found}"
        );
    }
}
