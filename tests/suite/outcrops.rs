//! Rock outcrops: rays meet the triangles that are drawn, and edits clear the rock.

use bevy::{
    math::{DVec2, DVec3},
    prelude::*,
};
use bevy_diamond_square::{
    BiomeId, Coverage, Footprint, Plot, Road, RoadStyle, Walkability, prelude::*,
};
use rand::RngExt;

use crate::harness::*;

/// A small wrapping world of steep, dry mountains.
pub fn crags(seed: u64) -> TerrainGenerator {
    let world = TerrainGenerator::from_seed(seed).with_extent(Extent::wrapping(2048));
    world.with_height_scale(260.0).with_sea_level(-900.0)
}

/// The points of a grid, `step` metres apart, within `steps` of `middle` along X and Z.
pub fn grid(middle: Vec2, steps: i32, step: f32) -> impl Iterator<Item = Vec2> {
    let side = 2 * steps + 1;
    (0..side * side)
        .map(move |i| middle + (IVec2::new(i % side, i / side) - steps).as_vec2() * step)
}

/// How many points of a grid of 2 m have rock on them, within 20 m of a place.
fn rockiness(terrain: &Terrain, place: Vec2) -> usize {
    grid(place, 10, 2.0).filter(|&point| terrain.outcrop_at(point).is_some()).count()
}

/// A point on rock, with much rock around it.
pub fn rocky_place(terrain: &Terrain) -> Vec2 {
    let mut places = grid(Vec2::splat(1000.0), 12, 70.3);
    places.find(|&it| terrain.outcrop_at(it).is_some() && rockiness(terrain, it) > 200).unwrap()
}

/// The triangles of the shown chunks near a place, in `Transform` space.
fn drawn_near(app: &mut App, place: Vec2, reach: f64) -> Vec<[DVec3; 3]> {
    let mut triangles = Vec::new();
    for (entity, chunk) in app.shown_chunks() {
        let corner = app.get::<Terrain>().to_local(chunk.min).extend(0.0).xzy().as_dvec3();
        let all = app.mesh_of(entity).triangles().unwrap();
        triangles.extend(all.map(|it| it.vertices.map(|at| at.as_dvec3() + corner)).filter(|it| {
            let [a, b, c] = it.map(|corner| corner.xz() - place.as_dvec2());
            a.min(b).min(c).max_element() < reach && a.max(b).max(c).min_element() > -reach
        }));
    }
    triangles
}

/// Checks random rays around a place against the drawn triangles. Returns how many hit rock.
fn check_rays(app: &mut App, place: Vec2) -> usize {
    let (triangles, mut rng) = (drawn_near(app, place, 32.0), rng(3));
    let (terrain, mut on_rock) = (app.get::<Terrain>(), 0);
    for _ in 0..150 {
        let [from, to] = [(); 2].map(|()| place + point_within(&mut rng, 20.0));
        let top = terrain.outcrop_at(from).or(terrain.height_at(from)).unwrap_or(1000.0);
        let from = from.extend(top + rng.random_range(0.5..20.0)).xzy();
        let to = to.extend(terrain.height_at(to).or(terrain.hole_at(to)).unwrap() - 0.5).xzy();
        let (ray, length) = (Ray3d::new(from, Dir3::new(to - from).unwrap()), from.distance(to));
        let drawn = brute_force_raycast(&triangles, from.as_dvec3(), ray.direction.as_dvec3());
        let (drawn, found) = (drawn.unwrap() as f32, terrain.raycast(ray, length).unwrap());
        assert!((drawn - found.distance).abs() < 0.02, "{found:?}, but drawn at {drawn}");
        assert!(found.normal.dot(*ray.direction) <= 0.0 && !terrain.line_of_sight(from, to));
        on_rock += usize::from(found.is_outcrop);
    }
    on_rock
}

#[test]
fn rays_meet_the_drawn_rock_before_and_after_edits() {
    for seed in [1, 2] {
        let mut app = streaming_app(crags(seed));
        let coverage = Coverage::Around { view_distance: 400.0 };
        app.insert_resource(
            TerrainStreaming::default().with_coverage(coverage).with_chunks_per_frame(256),
        );
        let viewer = app.viewer(Vec3::ZERO);
        app.settle();
        let place = rocky_place(app.get());
        let eye = place.extend(app.get::<Terrain>().height_at(place).unwrap()).xzy();
        app.place(viewer, eye);
        let check = |app: &mut App| {
            app.frames(2);
            app.settle();
            check_rays(app, place)
        };
        let before = check(&mut app);
        assert!(before > 50, "{before}");
        let dig = Edit::Lower { brush: Brush::new(place.as_dvec2(), 4.0), amount: 1.0 };
        app.get_mut::<Terrain>().edit(dig).unwrap();
        assert!(check(&mut app) < before);
        assert!(app.get_mut::<Terrain>().undo());
        assert_eq!(check(&mut app), before);
    }
}

#[test]
fn digging_holes_paint_and_plots_clear_the_rock_on_them_and_none_far_away() {
    let untouched = crags(1).build().unwrap();
    let place = rocky_place(&untouched);
    let (middle, height) = (place.as_dvec2(), untouched.height_at(place).unwrap());
    let far = |terrain: &Terrain| -> Vec<_> {
        let ring = grid(place, 30, 11.0).filter(|it| it.distance(place) > 260.0);
        ring.map(|point| terrain.outcrop_at(point)).collect()
    };
    let brush = Brush::new(middle, 16.0);
    let changes: [&dyn Fn(&mut Terrain); 4] = [
        &|it| it.edit(Edit::Lower { brush, amount: 1.0 }).unwrap(),
        &|it| it.edit(Edit::Hole { footprint: Footprint::circle(middle, 7.0) }).unwrap(),
        &|it| it.edit(Edit::Paint { brush, biome: BiomeId::of("meadow"), strength: 1.0 }).unwrap(),
        &|it| {
            _ = it
                .add_feature(Plot::new(middle.extend(height.into()).xzy(), Vec2::splat(10.0)))
                .unwrap()
        },
    ];
    assert!(far(&untouched).iter().any(Option::is_some));
    for (index, change) in changes.into_iter().enumerate() {
        let mut terrain = untouched.clone();
        change(&mut terrain);
        assert!(grid(place, 8, 0.5).all(|it| terrain.outcrop_at(it).is_none()), "change {index}");
        assert_eq!(far(&terrain), far(&untouched));
        let loaded = terrain.save().unwrap().build().unwrap();
        assert_eq!(rockiness(&loaded, place), rockiness(&terrain, place));
    }
}

#[test]
fn no_rock_stands_on_a_road_or_in_the_way_of_its_bridges_and_tunnels() {
    let untouched = crags(2).build().unwrap();
    let (middle, mut terrain) = (rocky_place(&untouched).as_dvec2(), untouched.clone());
    let style = RoadStyle::default().with_bridge_above(6.0).with_tunnel_below(12.0);
    let road =
        Road::new([-300.0, 300.0].map(|x| middle + DVec2::new(x, 0.3 * x))).with_style(style);
    let id = terrain.add_feature(road).unwrap();
    let laid = terrain.laid_road(id).unwrap();
    assert!(!laid.spans.is_empty());
    let blocked = |terrain: &Terrain| {
        let hits = laid.line.array_windows().filter_map(|[from, to]| {
            let (way, length) = Dir3::new_and_length((to - from).as_vec3()).ok()?;
            terrain.raycast(Ray3d::new(from.as_vec3() + 1.5 * Vec3::Y, way), length)
        });
        hits.filter(|hit| hit.is_outcrop).count()
    };
    assert_eq!((blocked(&untouched) > 0, blocked(&terrain)), (true, 0));
}

#[test]
fn rock_wraps_with_its_world_and_changes_neither_heights_nor_trees() {
    let [terrain, bare] = [1.0, 0.0].map(|amount| crags(1).with_outcrops(amount).build().unwrap());
    let place = rocky_place(&terrain);
    for point in grid(place.round(), 12, 3.0) {
        let [here, there] = [point, point + vec2(-2048.0, 4096.0)].map(|it| terrain.outcrop_at(it));
        assert!((here.unwrap_or_default() - there.unwrap_or_default()).abs() < 0.01, "{point}");
        let buried = point.extend(terrain.height_at(point).unwrap() + 0.1).xzy();
        let sky = buried + vec3(40.0, 300.0, 0.0);
        assert_eq!(terrain.line_of_sight(buried, sky), terrain.line_of_sight(sky, buried));
        assert!(here.is_none_or(|top| Some(top) > terrain.height_at(point)));
        assert_eq!(
            (bare.outcrop_at(point), bare.height_at(point)),
            (None, terrain.height_at(point))
        );
    }
    assert_eq!(terrain.scatter_near(place, 200.0), bare.scatter_near(place, 200.0));
    assert_ne!(terrain.fingerprint(), bare.fingerprint());
    let fewer = crags(1).with_outcrops(0.3).build().unwrap();
    let count = |it: &Terrain| grid(place, 40, 9.0).filter_map(|at| it.outcrop_at(at)).count();
    assert!((1..count(&terrain) * 2 / 3).contains(&count(&fewer)));
}

#[test]
fn a_navmesh_keeps_off_the_rock() {
    let terrain = crags(1).build().unwrap();
    let first = rocky_place(&terrain).as_i64vec2() - 32;
    let window = SampleWindow::new(65, 65).at(first.x, first.y);
    let on_rock = |baked_from: &Terrain| {
        let mesh = baked_from.bake_navmesh(window, &Walkability::default().with_max_slope(80.0));
        let mesh = mesh.unwrap();
        assert!(!mesh.polygons.is_empty());
        let is_buried = |vertex: &&Vec3| {
            let point = first.as_vec2() + vertex.xz();
            let up = Ray3d::new(point.extend(vertex.y + 0.05).xzy(), Dir3::Y);
            // An agent may walk under an overhang.
            terrain.outcrop_at(point).is_some_and(|top| top > vertex.y + 1.5)
                && terrain.raycast(up, 100.0).is_none()
        };
        mesh.positions.iter().filter(is_buried).count()
    };
    let bare = crags(1).with_outcrops(0.0).build().unwrap();
    assert_eq!((on_rock(&bare) > 100, on_rock(&terrain)), (true, 0));
}
