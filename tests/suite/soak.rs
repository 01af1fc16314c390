//! Everything at once, for a long time.

use avian3d::prelude::*;
use bevy::{mesh::MeshPlugin, prelude::*};
use bevy_diamond_square::{
    Coverage, PlantQuality, SavedWorld, ScatterLayer, ScatterShapes, TerrainPhysicsPlugin,
    TerrainPlants, prelude::*,
};
use rand::{RngExt, seq::IndexedRandom};

use crate::{
    growth::random_growth, harness::*, holes::random_hole, streaming::assert_covered_once,
};

const FRAMES_PER_MINUTE: u32 = 64 * 60;
/// Makes 1,000 regenerations an hour.
const FRAMES_PER_WORLD: u32 = 230;

fn resident_megabytes() -> f64 {
    let memory = memory_stats::memory_stats().expect("this system does not tell its memory");
    memory.physical_mem as f64 / f64::from(1 << 20)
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

    let mut peaks = vec![[0.0f64; 3]; minutes as usize];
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
            _ => {}
        }
        if frame % FRAMES_PER_WORLD == 0 {
            let kind = *[Preset::Hills, Preset::Endless, Preset::Classic, Preset::Canyons]
                .choose(&mut rng)
                .unwrap();
            let mut generator = quick(kind).with_seed(rng.random()).with_cell_size(1.0);
            generator.erosion = generator.erosion.map(|erosion| erosion.with_resolution(64));
            app.insert_resource(
                generator.with_scatter([ScatterLayer::trees().with_distance(120.0)]),
            );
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
