//! Everything at once, for a long time.

use avian3d::prelude::*;
use bevy::{mesh::MeshPlugin, prelude::*};
use bevy_diamond_square::{
    Coverage, Guide, Heightmap, PlantQuality, Road, RoadError, RoadStyle, SavedWorld, ScatterLayer,
    ScatterShapes, Stamp, TerrainPhysicsPlugin, TerrainPlants, prelude::*,
};
use rand::{RngExt, seq::IndexedRandom};
use rand_chacha::ChaCha8Rng;

use crate::{
    growth::random_growth, harness::*, holes::random_hole, painting::random_stroke,
    streaming::assert_covered_once,
};

const FRAMES_PER_MINUTE: u32 = 64 * 60;
/// Makes 1,000 regenerations an hour.
const FRAMES_PER_WORLD: u32 = 230;

fn resident_megabytes() -> f64 {
    let memory = memory_stats::memory_stats().expect("this system does not tell its memory");
    memory.physical_mem as f64 / f64::from(1 << 20)
}

/// A coarsely eroded preset, half the time with guides where the edits are made.
fn random_world(rng: &mut ChaCha8Rng) -> TerrainGenerator {
    let mut generator =
        quick(*Preset::ALL.choose(rng).unwrap()).with_seed(rng.random()).with_cell_size(1.0);
    generator.erosion = generator.erosion.map(|erosion| erosion.with_resolution(64));
    if rng.random() {
        let [town, peak] = [100.0, 500.0].map(|reach| point_within(rng, reach).as_dvec2());
        generator = generator.with_guides([
            Guide::Summit { position: peak, radius: 150.0, height: rng.random_range(50.0..150.0) },
            Guide::Plain { position: town, radius: 100.0, height: rng.random_range(5.0..50.0) },
        ]);
    }
    generator.with_scatter([ScatterLayer::trees().with_distance(120.0)])
}

fn random_water(terrain: &Terrain, rng: &mut ChaCha8Rng) -> Edit {
    let (place, radius) = (point_within(rng, 200.0).as_dvec2(), rng.random_range(2.0..20.0));
    if rng.random_bool(0.3) {
        return Edit::Drain { brush: Brush::new(place, 3.0 * radius) };
    }
    let height = terrain.height_at(terrain.to_local(place)).unwrap_or_default();
    Edit::Pond { position: place.extend(height.into()).xzy(), radius, depth: 2.0, bank: 5.0 }
}

fn random_stamp(rng: &mut ChaCha8Rng) -> Stamp {
    let bumps = Heightmap::from_fn(UVec2::splat(5), |_| rng.random_range(-5.0..5.0)).unwrap();
    Stamp::new(bumps, point_within(rng, 200.0).as_dvec2(), vec2(60.0, 40.0))
        .with_rotation(rng.random_range(-4.0..4.0))
}

/// Lays a road that is drawn or found, and says whether the land allowed it.
fn lay_random_road(terrain: &mut Terrain, rng: &mut ChaCha8Rng) -> bool {
    let [from, by, to] = [(); 3].map(|()| point_within(rng, 200.0).as_dvec2());
    let style = RoadStyle::path().with_max_earthworks(30.0);
    let road = if rng.random_bool(0.8) {
        Ok(Road::through([from, by, to]).with_style(style))
    } else {
        terrain.find_road(from, to, style)
    };
    match road.and_then(|road| terrain.lay_road(&road)) {
        Ok(_) => true,
        Err(RoadError::TooDeep { .. } | RoadError::NoRoute) => false,
        Err(error) => panic!("{error}"),
    }
}

/// Plays for some simulated minutes, and gives the most entities, meshes and megabytes in each.
fn play(minutes: u32) -> Vec<[f64; 3]> {
    let plugins = (
        AssetPlugin::default(),
        MeshPlugin,
        PhysicsPlugins::default(),
        TerrainPhysicsPlugin::default(),
    );
    let (mut app, mut rng) =
        (app_between(plugins, TerrainPlantsPlugin::default(), default()), rng(1));
    app.insert_resource(
        TerrainPlants::default().with_quality(PlantQuality::Low).with_distance(300.0),
    )
    .insert_resource(ScatterShapes::trees_and_rocks());
    let coverage = Coverage::Around { view_distance: 2000.0 };
    app.insert_resource(TerrainStreaming::default().with_coverage(coverage).with_quality(0.25));
    let (viewer, mut position, mut velocity) = (app.viewer(Vec3::ZERO), Vec3::ZERO, Vec3::X);
    let body = app
        .world_mut()
        .spawn((RigidBody::Dynamic, Collider::sphere(1.0), Transform::default()))
        .id();
    app.settle();
    let mut saved = app.get::<Terrain>().save().unwrap().to_bytes();

    let (mut peaks, mut roads) = (vec![[0.0f64; 3]; minutes as usize], 0);
    for frame in 0..minutes * FRAMES_PER_MINUTE {
        let mut terrain = app.get_mut::<Terrain>();
        match rng.random_range(0..1000) {
            0..2 => {
                position = point_within(&mut rng, 300.0).extend(0.0).xzy()
                    * [1.0, 300.0].choose(&mut rng).unwrap()
            }
            2..12 => velocity = point_within(&mut rng, 5.0).extend(0.0).xzy(),
            12..50 if !terrain.is_empty() => terrain.edit(random_edit(&mut rng, 200.0)).unwrap(),
            50..55 => drop(terrain.undo()),
            55..57 => drop(terrain.redo()),
            57 => saved = terrain.save().unwrap().to_bytes(),
            58 => app.world_mut().commands().queue(SavedWorld::from_bytes(&saved).unwrap()),
            59..61 => app.get_mut::<TerrainGenerator>().feature_size = 3,
            61..63 => {
                let origin = terrain.to_world(position.xz());
                terrain.set_origin(origin);
                position = Vec3::ZERO;
            }
            63..70 => {
                let place = position + Vec3::Y * 5.0;
                app.world_mut()
                    .entity_mut(body)
                    .insert((Transform::from_translation(place), LinearVelocity::ZERO));
            }
            70..85 if !terrain.is_empty() => {
                let edit = random_growth(&terrain, &mut rng, 200.0);
                terrain.edit(edit).unwrap();
            }
            85..90 if !terrain.is_empty() => terrain.edit(random_hole(&mut rng, 200.0)).unwrap(),
            90..105 if !terrain.is_empty() => {
                let edit = random_stroke(&terrain, &mut rng, 200.0);
                terrain.edit(edit).unwrap();
            }
            105..110 if !terrain.is_empty() => {
                let edit = random_water(&terrain, &mut rng);
                terrain.edit(edit).unwrap();
            }
            110..113 if !terrain.is_empty() => terrain.stamp(&random_stamp(&mut rng)).unwrap(),
            113..115 if !terrain.is_empty() => {
                roads += u32::from(lay_random_road(&mut terrain, &mut rng));
            }
            _ => {}
        }
        if frame % FRAMES_PER_WORLD == 0 {
            app.insert_resource(random_world(&mut rng));
        }
        position += velocity;
        position.y = app.get::<Terrain>().height_at(position.xz()).unwrap_or_default() + 10.0;
        app.place(viewer, position);
        app.update();

        if frame % 32 == 0 {
            assert_covered_once(&mut app);
            let now = [
                app.all::<Transform>().len() as f64,
                app.get::<Assets<Mesh>>().len() as f64,
                resident_megabytes(),
            ];
            let peak = &mut peaks[(frame / FRAMES_PER_MINUTE) as usize];
            *peak = [0, 1, 2].map(|i| peak[i].max(now[i]));
        }
    }
    // Most are refused, once the edits have left cliffs everywhere.
    assert!(roads > 0, "no road could be laid");
    println!("{roads} roads were laid");
    peaks
}

/// Each figure's peak in the second half over its peak in the first.
fn growth(peaks: &[[f64; 3]]) -> [f64; 3] {
    let peak =
        |part: &[[f64; 3]], i: usize| part.iter().map(|minute| minute[i]).fold(1.0, f64::max);
    let (first, second) = peaks.split_at(peaks.len() / 2);
    [0, 1, 2].map(|i| peak(second, i) / peak(first, i))
}

#[test]
fn two_minutes_of_play_neither_panic_nor_pile_things_up() {
    let [entities, meshes, _] = growth(&play(2));
    assert!(entities < 1.5 && meshes < 1.5, "{entities} {meshes}");
}

#[test]
#[ignore = "takes minutes, and needs the process to itself"]
fn an_hour_of_play_keeps_memory_level() {
    let peaks = play(60);
    for (minute, [entities, meshes, megabytes]) in peaks.iter().enumerate().step_by(5) {
        println!("minute {minute}: {entities} entities, {meshes} meshes, {megabytes:.0} MB");
    }
    assert!(growth(&peaks).iter().all(|&ratio| ratio < 1.15), "{:?}", growth(&peaks));
}
