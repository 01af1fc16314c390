//! Measures what the ground's colliders cost, in time and in heap memory, with Avian.
//!
//! Each figure is the difference from the same app without `TerrainPhysicsPlugin`, whose bodies fall
//! freely. So it includes Avian's work on the contacts with the ground.

use std::{hint::black_box, time::Duration};

use avian3d::prelude::*;
use bevy::{ecs::system::RunSystemOnce, math::DVec2, prelude::*, time::TimeUpdateStrategy};
use bevy_diamond_square::{ScatterShapes, TerrainColliderAnchor, TerrainPhysicsPlugin, prelude::*};
use bevy_diamond_square_benches::{BenchReport, percentile, timed};
use peak_alloc::PeakAlloc;

#[global_allocator]
static HEAP: PeakAlloc = PeakAlloc;

/// One physics step at Bevy's default rate.
const FRAME: Duration = Duration::from_micros(15_625);
/// The frames after the spawn in which every body reaches the ground.
const FIRST_FRAMES: usize = 16;
/// The frames that follow, in which the bodies roll downhill.
const LATER_FRAMES: usize = 192;
/// The side in metres of the square over which bodies are scattered.
const SIDE: f64 = 8000.0;

/// Spawns one body or anchor, given a point on the ground.
type Spawner = fn(&mut World, Vec3);

fn ball(radius: f32, ground: Vec3) -> impl Bundle {
    let place = Transform::from_translation(ground + Vec3::Y * radius * 1.2);
    (RigidBody::Dynamic, Collider::sphere(radius), place)
}

/// A headless app whose world has been generated.
fn app(generator: &TerrainGenerator, has_colliders: bool) -> App {
    let mut app = App::new();
    app.add_plugins((MinimalPlugins, TransformPlugin, PhysicsPlugins::default()))
        .add_plugins(TerrainPlugin::default())
        .insert_resource(TimeUpdateStrategy::ManualDuration(FRAME))
        .insert_resource(generator.clone());
    if has_colliders {
        app.add_plugins(TerrainPhysicsPlugin::default());
    }
    app.finish();
    app.cleanup();
    while app.world().resource::<Terrain>().is_empty() {
        app.update();
    }
    (0..4).for_each(|_| app.update());
    app
}

/// Points on the ground, spread evenly over a square by the R2 sequence.
fn points(terrain: &Terrain, count: u32, side: f64) -> Vec<Vec3> {
    // A copy with its own cache, so that the app's cache starts cold.
    let mut terrain = terrain.clone();
    terrain.set_query_memory(1 << 20);
    let point = |index: u32| {
        let unit = (DVec2::new(0.754_877_666, 0.569_840_291) * f64::from(index) + 0.5).fract();
        let place = ((unit - 0.5) * side).as_vec2();
        place.extend(terrain.height_at(place).unwrap()).xzy()
    };
    (0..count).map(point).collect()
}

/// The milliseconds of all the first frames, the kilobytes for each body after them, the median
/// milliseconds of a later frame, and the kilobytes for each body at the end.
fn run(app: &mut App, count: u32, spawn: Spawner) -> [f64; 4] {
    let points = points(app.world().resource(), count, SIDE);
    let before = HEAP.current_usage() as f64;
    let heap = || (HEAP.current_usage() as f64 - before) / 1e3 / f64::from(count);
    points.iter().for_each(|&point| spawn(app.world_mut(), point));
    let mut frames = |count| (0..count).map(|_| 1e3 * timed(|| app.update()).0).collect::<Vec<_>>();
    let (first, first_heap) = (frames(FIRST_FRAMES).iter().sum(), heap());
    [first, first_heap, percentile(frames(LATER_FRAMES), 50), heap()]
}

/// The dynamic bodies whose centre is below the ground.
fn count_sunk(app: &mut App) -> usize {
    let mut bodies = app.world_mut().query::<(&RigidBody, &Position)>();
    let terrain = app.world().resource::<Terrain>();
    let is_sunk = |place: Vec3| terrain.height_at(place.xz()).is_some_and(|it| it > place.y);
    bodies.iter(app.world()).filter(|(kind, place)| kind.is_dynamic() && is_sunk(place.0)).count()
}

/// Times casts of a ball from 2 m above the ground: downwards, and level for 20 m.
fn shape_casts(report: &mut BenchReport, generator: &TerrainGenerator) {
    let mut app = app(generator, true);
    app.world_mut().spawn(TerrainColliderAnchor::new(130.0));
    (0..4).for_each(|_| app.update());
    let points = points(app.world().resource(), 2000, 200.0);
    let casts = move |query: SpatialQuery| {
        let (ball, reach) = (Collider::sphere(0.5), ShapeCastConfig::from_max_distance(20.0));
        // The first round builds whatever the colliders build lazily.
        [Dir3::NEG_Y, Dir3::NEG_Y, Dir3::X].map(|way| {
            let cast = |point: &Vec3| {
                let start = *point + 2.0 * Vec3::Y;
                black_box(query.cast_shape(&ball, start, Quat::IDENTITY, way, &reach, &default()));
            };
            1e6 * timed(|| points.iter().for_each(cast)).0 / points.len() as f64
        })
    };
    let [_, down, level]: [f64; 3] = app.world_mut().run_system_once(casts).unwrap();
    report.add("shape_cast_down_us", down, "a ball of 1 m, from 2 m up");
    report.add("shape_cast_level_us", level, "the same for 20 m, level");
}

fn main() {
    let mut report = BenchReport::new("Measures the time and the heap that ground colliders take.");
    let plain = TerrainGenerator::default();
    let mut alpine = TerrainGenerator::from_preset(Preset::Alpine);
    alpine.erosion = alpine.erosion.map(|erosion| erosion.with_resolution(256));
    let small: Spawner = |world, at| _ = world.spawn(ball(0.5, at));
    let cases: [(&str, &TerrainGenerator, u32, Spawner); 7] = [
        ("balls", &plain, 1000, small),
        ("alpine_balls", &alpine, 1000, small),
        ("balls_among_trees", &plain, 1000, |world, at| {
            world.insert_resource(ScatterShapes::trees_and_rocks());
            world.spawn(ball(0.5, at));
        }),
        ("boulders", &plain, 20, |world, at| _ = world.spawn(ball(10.0, at))),
        ("shells", &plain, 20, |world, at| {
            world.spawn((ball(0.5, at), LinearVelocity(vec3(300.0, 0.0, 40.0))));
        }),
        ("swept_balls", &plain, 100, |world, at| {
            world.spawn((ball(0.5, at), SweptCcd::default()));
        }),
        ("anchor", &plain, 1, |world, _| _ = world.spawn(TerrainColliderAnchor::new(720.0))),
    ];
    for (name, generator, count, spawn) in cases {
        let without = run(&mut app(generator, false), count, spawn);
        let mut game = app(generator, true);
        let with = run(&mut game, count, spawn);
        let figures = [
            ("first_ms", format!("the first {FIRST_FRAMES} frames in all, for {count}")),
            ("first_kb", "heap for each, after those frames".into()),
            ("frame_ms", format!("the median of the next {LATER_FRAMES} frames")),
            ("later_kb", "heap for each, at the end".into()),
        ];
        for (index, (figure, remark)) in figures.into_iter().enumerate() {
            report.add(format!("{name}_{figure}"), with[index] - without[index], remark);
        }
        report.add(format!("{name}_sunk"), count_sunk(&mut game) as f64, "must be 0");
    }
    shape_casts(&mut report, &plain);
    report.print();
}
