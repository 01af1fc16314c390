//! A headless dedicated server: it generates and queries the same ground as a client, with no
//! window or GPU.
//!
//! In your own server, depend on the crate with `default-features = false`.

mod common {
    pub mod cli;
    pub mod input;
    pub mod world;
}

use std::time::Duration;

use bevy::{app::ScheduleRunnerPlugin, prelude::*};
use bevy_diamond_square::prelude::*;
use common::{cli, world::WorldArgs};

#[derive(clap::Parser)]
#[command(about = "Print a world's fingerprint and some queries, without a window.")]
struct Args {
    #[command(flatten)]
    world: WorldArgs,
}

fn main() -> AppExit {
    let Args { world } = cli::parse();
    let imported = world.input.import(true).unwrap_or_else(|error| cli::fail(error));
    let generator = world
        .generator(imported, default(), TerrainGenerator::from_imported)
        .unwrap_or_else(|error| cli::fail(error));
    generator.validate().unwrap_or_else(|error| cli::fail(world.with_flag_names(error, &[])));
    App::new()
        .add_plugins(MinimalPlugins.set(ScheduleRunnerPlugin::run_loop(Duration::from_millis(10))))
        .add_plugins(TerrainPlugin::default())
        .insert_resource(generator)
        .add_observer(report)
        .run()
}

fn report(_: On<TerrainReady>, terrain: Res<Terrain>, mut exit: MessageWriter<AppExit>) {
    println!("fingerprint: {:016x}", terrain.fingerprint());
    for point in [Vec2::ZERO, Vec2::new(1000.5, 250.25), Vec2::new(-3000.0, 7000.0)] {
        match terrain.ground_at(point) {
            Some(ground) => println!(
                "{point}: {} at {:.3} m, sloping {:.1}°",
                ground.terrain_type, ground.position.y, ground.slope
            ),
            None => println!("{point}: outside the world"),
        }
    }

    let spawn = terrain.find_nearest(Vec2::ZERO, 10_000.0, 50.0, |ground| {
        ground.water_depth == 0.0 && ground.slope < 10.0
    });
    if let Some(spawn) = spawn {
        println!("the nearest dry, flat ground: {:.2}", spawn.position);
        let gaze = Ray3d::new(spawn.position + Vec3::Y * 1.8, Dir3::X);
        match terrain.raycast(gaze, 10_000.0) {
            Some(hit) => {
                println!("looking east from there, the ground is {:.1} m away", hit.distance)
            }
            None => println!("looking east from there, the view is clear for 10 km"),
        }
    }
    exit.write(AppExit::Success);
}
