//! Generating a world without threads, a step in each frame.

use std::time::Duration;

use bevy::prelude::*;
use bevy_diamond_square::{Erosion, TerrainBuilding, prelude::*};

use crate::test;

#[test]
fn without_threads_a_build_is_spread_over_the_frames() {
    let generator =
        TerrainGenerator::default().with_erosion(Erosion::default().with_resolution(128));
    let mut app = App::new();
    app.add_plugins((MinimalPlugins, TerrainPlugin::default()))
        .insert_resource(generator.clone())
        // A zero time budget takes one step of the build in each frame, however fast the machine
        // is.
        .insert_resource(TerrainBuilding::default().with_time_per_frame(Duration::ZERO));
    let mut progress = vec![0.0];
    while app.world().resource::<Terrain>().is_empty() {
        app.update();
        progress.push(app.world().resource::<TerrainStatus>().progress());
        assert!(progress.len() < 1000, "the frames do not drive the build");
    }
    assert!(progress.len() > 50 && progress.is_sorted(), "{progress:?}");
    assert!(progress.windows(2).all(|pair| pair[1] - pair[0] < 0.15), "{progress:?}");
    assert_eq!(
        app.world().resource::<Terrain>().fingerprint(),
        generator.build().unwrap().fingerprint()
    );
}

#[test]
fn the_progress_of_an_endless_world_moves_too() {
    let mut app = App::new();
    app.add_plugins((MinimalPlugins, TerrainPlugin::default()))
        .insert_resource(TerrainGenerator::from_preset(Preset::Continents))
        .insert_resource(TerrainBuilding::default().with_time_per_frame(Duration::ZERO));
    let mut progress = vec![0.0];
    while app.world().resource::<Terrain>().is_empty() {
        app.update();
        progress.push(app.world().resource::<TerrainStatus>().progress());
    }
    assert!(
        progress.is_sorted() && progress.windows(2).all(|pair| pair[1] - pair[0] < 0.3),
        "{progress:?}"
    );
}
