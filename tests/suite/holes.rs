//! Holes in the ground, as meshes, queries, scatter, roads, picking and shadows see them.

use bevy::{
    math::{DVec2, DVec3, dvec2},
    prelude::*,
};
use bevy_diamond_square::{
    Footprint, Job, SavedWorld, ScatterLayer, Shading, TerrainSurface, Triangulation, prelude::*,
};
use rand::RngExt;
use rand_chacha::ChaCha8Rng;

use crate::{harness::*, offscreen::*};

pub fn random_hole(rng: &mut ChaCha8Rng, reach: f32) -> Edit {
    let size = point_within(rng, 24.0).abs();
    let footprint = Footprint::rectangle(point_within(rng, reach).as_dvec2(), size)
        .with_rotation(rng.random_range(-4.0..4.0))
        .with_corner_radius(rng.random_range(0.0..8.0));
    if rng.random_bool(0.7) { Edit::Hole { footprint } } else { Edit::Fill { footprint } }
}

pub fn punch_random_holes(terrain: &mut Terrain, seed: u64) {
    let mut rng = rng(seed);
    (0..40).for_each(|_| terrain.edit(random_hole(&mut rng, 50.0)).unwrap());
}

pub fn square(middle: DVec2, side: f32) -> Footprint {
    Footprint::rectangle(middle, Vec2::splat(side))
}

/// The total area of some triangles, projected on the XZ plane.
pub fn area(triangles: &[[DVec3; 3]]) -> f64 {
    triangles.iter().map(|[a, b, c]| (b - a).cross(c - a).y / 2.0).sum()
}

#[test]
fn a_hole_takes_the_cells_whose_middles_a_transform_would_put_inside_and_at_least_one() {
    let (land, mut rng) = (level().with_cell_size(0.5).build().unwrap(), rng(1));
    for size in [vec2(0.0, 0.0), vec2(0.1, 0.2), vec2(3.0, 11.0), vec2(14.0, 6.5)] {
        let (middle, rotation, mut terrain) =
            (point_within(&mut rng, 3.0), rng.random_range(-4.0..4.0), land.clone());
        let footprint = Footprint::rectangle(middle.as_dvec2(), size).with_rotation(rotation);
        terrain.edit(Edit::Hole { footprint }).unwrap();
        let inverse = Quat::from_rotation_y(rotation).inverse();
        for cell in (0..60 * 60).map(|index| ivec2(index % 60, index / 60).as_vec2() - 30.0) {
            let point = (cell + 0.5) * 0.5;
            let is_inside =
                (inverse * (point - middle).extend(0.0).xzy()).xz().abs().cmple(size / 2.0).all();
            let is_gone = is_inside || (middle / 0.5).floor() == cell;
            assert_eq!(terrain.hole_at(point), land.height_at(point).filter(|_| is_gone));
            // The hole is also in the next repeat of the wrapping world.
            assert_eq!(terrain.height_at(point + 2048.0).is_none(), is_gone);
        }
        terrain.edit(Edit::Fill { footprint }).unwrap();
        assert!(!terrain.has_edits());
    }
    let bad = Edit::Hole { footprint: Footprint::circle(DVec2::ZERO, f32::NAN) };
    assert_eq!(land.clone().edit(bad).unwrap_err().field, "footprint.size.x");
}

#[test]
fn at_every_level_a_hole_is_gone_and_the_rest_lies_where_it_lay() {
    let (mut rng, mut points_in_holes) = (rng(3), 0);
    for shading in [Shading::Smooth, Shading::Flat] {
        let land = TerrainGenerator::default().with_shading(shading).build().unwrap();
        let mut terrain = land.clone();
        punch_random_holes(&mut terrain, 4);
        for lod in 0..=7 {
            let first = -(8 << lod);
            let window = SampleWindow::new(17, 17).at(first, first).with_lod(lod);
            let [whole, cut] = [&land, &terrain]
                .map(|terrain| surface_triangles(&terrain.chunk_mesh(window).unwrap()));
            assert!(cut.iter().all(|triangle| area(&[*triangle]) > 0.0));
            // At a coarse LOD, a hole may be rounded up to sixteenths of a cell.
            let part = (1 << lod.saturating_sub(4)) as f32;
            let has_hole = |start: Vec2| {
                let cells = (0..(part * part) as u32)
                    .map(|index| uvec2(index % part as u32, index / part as u32));
                cells
                    .into_iter()
                    .any(|cell| terrain.hole_at(start + cell.as_vec2() + 0.5).is_some())
            };
            let reach = (8 << lod).min(64) as f32;
            for point in (0..150).map(|_| point_within(&mut rng, reach)) {
                let [was, is] = [&whole, &cut]
                    .map(|triangles| height_on(triangles, point.as_dvec2() - first as f64));
                assert_eq!(
                    is.is_none(),
                    has_hole((point / part).floor() * part),
                    "level {lod} at {point}"
                );
                assert!(is.is_none_or(|is| (is - was.unwrap()).abs() < 1e-3));
            }
            let side = (2.0 * reach / part) as u32;
            let parts = (0..side * side)
                .map(|index| uvec2(index % side, index / side).as_vec2() * part - reach);
            let gone =
                parts.filter(|&start| has_hole(start)).count() as f64 * f64::from(part * part);
            assert!(gone > 0.0 && (area(&whole) - area(&cut) - gone).abs() < 0.01, "level {lod}");

            let coarse =
                terrain.triangulate(window, &Triangulation::within(5.0), &Job::default()).unwrap();
            let coarse = surface_triangles(&coarse.to_mesh());
            let holes = (0..300)
                .map(|_| point_within(&mut rng, reach))
                .filter(|&point| terrain.hole_at(point).is_some());
            for point in holes {
                assert_eq!(height_on(&coarse, point.as_dvec2() - first as f64), None);
                points_in_holes += 1;
            }
        }
    }
    assert!(points_in_holes > 0);
}

#[test]
fn no_skirt_stands_in_an_opening_or_hangs_into_the_cave_behind_it() {
    let mut app = streaming_app(level());
    app.update();
    // Chunks meet at the origin at every LOD. The dip makes their skirts longer, since no skirt
    // hangs below the world's lowest ground.
    let dip = Edit::Lower { brush: Brush::new(dvec2(22.0, 0.0), 3.0), amount: 9.0 };
    let blocked = |app: &mut App, from: DVec3| {
        app.shown_chunks().into_iter().any(|(entity, chunk)| {
            let triangles = app
                .mesh_of(entity)
                .triangles()
                .unwrap()
                .map(|triangle| triangle.vertices.map(|corner| corner.as_dvec3()));
            brute_force_raycast(
                &triangles.collect::<Vec<_>>(),
                from - chunk.min.extend(0.0).xzy(),
                DVec3::Z,
            )
            .is_some_and(|metres| metres < 2.0)
        })
    };
    let (opening, cave) = (DVec3::new(1.3, -0.2, -1.0), DVec3::new(17.3, -1.5, -1.0));
    app.get_mut::<Terrain>().edit(dip).unwrap();
    app.viewer(vec3(0.0, 2.0, 0.0));
    app.settle();
    assert!(blocked(&mut app, opening) && blocked(&mut app, cave));
    app.get_mut::<Terrain>().edit(Edit::Hole { footprint: square(DVec2::ZERO, 4.0) }).unwrap();
    app.settle();
    assert!(!blocked(&mut app, opening) && !blocked(&mut app, cave));
    app.get_mut::<Terrain>().undo();
    app.settle();
    assert!(blocked(&mut app, opening) && blocked(&mut app, cave));
}

#[test]
fn nothing_is_scattered_in_a_hole_and_all_else_stays() {
    let (land, layer) = (level().build().unwrap(), ScatterLayer::new("things", 2000.0));
    let mut terrain = land.clone();
    punch_random_holes(&mut terrain, 5);
    let [mut all, left] = [&land, &terrain]
        .map(|terrain| terrain.scatter(&layer, DVec2::splat(-70.0), DVec2::splat(70.0)).unwrap());
    assert!(left.len() + 20 < all.len());
    all.retain(|instance| terrain.hole_at(instance.position.xz().as_vec2()).is_none());
    assert_eq!(all, left);
}

#[test]
fn holes_give_the_same_bits_when_sent_undone_and_saved_and_make_things_stale() {
    let (land, mut rng) = (preset(Preset::Hills), rng(6));
    let [mut here, mut there] = [land.clone(), land.clone()];
    let window = SampleWindow::new(129, 129).at(-64, -64);
    let mesh = land.triangulate(window, &default(), &Job::default()).unwrap();
    for edit in (0..20).map(|_| random_hole(&mut rng, 50.0)) {
        here.edit(edit).unwrap();
        there.edit(ron::from_str(&ron::to_string(&edit).unwrap()).unwrap()).unwrap();
    }
    let loaded = SavedWorld::from_bytes(&here.save().unwrap().to_bytes()).unwrap().build().unwrap();
    assert_eq!([there.fingerprint(), loaded.fingerprint()], [here.fingerprint(); 2]);
    assert_ne!(here.fingerprint(), land.fingerprint());
    assert!(
        mesh.is_stale(&here)
            && here.differs_from(&land, window)
            && !here.differs_from(&land, window.at(500, 0))
    );
    assert_eq!(bits(&here, window), bits(&land, window));
    while here.undo() {}
    assert!(!here.has_edits() && !mesh.is_stale(&here));

    let stored =
        SavedWorld::read(repository("tests/data/stored/v5-guided.world")).unwrap().build().unwrap();
    assert_eq!(
        [0.0, 2.5, 3.5].map(|x| stored.hole_at(vec2(x, 0.5)).is_some()),
        [true, true, false]
    );
}

#[test]
fn a_found_road_goes_round_a_hole_or_up_to_it() {
    let mut terrain = level().build().unwrap();
    terrain.edit(Edit::Hole { footprint: Footprint::circle(dvec2(100.0, 0.0), 30.0) }).unwrap();
    for goal in [dvec2(200.0, 0.0), dvec2(67.0, 0.0)] {
        let road = terrain.find_road(DVec2::ZERO, goal, default()).unwrap();
        assert!(road.line.iter().all(|point| point.distance(dvec2(100.0, 0.0)) > 32.0));
    }
}

#[test]
fn sight_passes_through_a_hole_both_ways() {
    let mut terrain = level().build().unwrap();
    let (above, cellar, aside) = (vec3(-5.0, 2.0, 0.5), vec3(5.0, -2.0, 0.5), vec3(5.0, 2.0, 0.5));
    assert!(!terrain.line_of_sight(above, cellar) && !terrain.line_of_sight(cellar, above));
    terrain.edit(Edit::Hole { footprint: square(DVec2::ZERO, 4.0) }).unwrap();
    assert!(terrain.line_of_sight(above, cellar) && terrain.line_of_sight(cellar, above));
    assert!(!terrain.line_of_sight(cellar, aside) && !terrain.line_of_sight(aside, cellar));
}

#[test]
fn a_click_goes_through_a_hole() {
    let mut app = app_without_gpu((), level());
    app.listen::<Pointer<Click>>();
    app.world_mut().spawn((
        Camera3d::default(),
        Transform::from_xyz(0.0, 50.0, 0.0).looking_at(Vec3::ZERO, Vec3::NEG_Z),
    ));
    app.settle();
    let (surface, footprint) = (app.all::<TerrainSurface>()[0].0, square(DVec2::ZERO, 4.0));
    for (edit, clicks) in [(Edit::Hole { footprint }, 0), (Edit::Fill { footprint }, 1)] {
        app.get_mut::<Terrain>().edit(edit).unwrap();
        app.click(vec2(640.0, 360.0));
        assert_eq!(
            app.heard::<Pointer<Click>>().iter().filter(|click| click.entity == surface).count(),
            clicks
        );
    }
}

#[test]
#[ignore = "needs a graphics adapter"]
fn sunlight_falls_through_a_hole() {
    let mut offscreen = OffscreenApp::new(default());
    offscreen.app.insert_resource(level());
    let world = offscreen.app.world_mut();
    let floor = (
        Mesh3d(world.add_asset(Cuboid::new(80.0, 1.0, 80.0))),
        MeshMaterial3d::<StandardMaterial>(world.add_asset(Color::WHITE)),
    );
    world.spawn((floor, Transform::from_xyz(0.0, -7.5, 0.0)));
    // The camera looks at where the sun's ray through the origin meets the floor.
    world
        .entity_mut(offscreen.camera)
        .insert(Transform::from_xyz(10.0, -4.0, 3.0).looking_to(Vec3::NEG_Y, Vec3::Z));
    let brightness =
        |offscreen: &mut OffscreenApp| offscreen.screenshot()[WIDTH * HEIGHT / 2 + WIDTH / 2][1];
    let dark = brightness(&mut offscreen);
    offscreen
        .app
        .get_mut::<Terrain>()
        .edit(Edit::Hole { footprint: square(DVec2::ZERO, 8.0) })
        .unwrap();
    let lit = brightness(&mut offscreen);
    assert!(lit > dark + 60, "{dark} and {lit}");
}
