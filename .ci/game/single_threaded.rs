//! Erodes a world and streams it without Bevy's `multi_threaded` feature, as on the web.

use bevy::{mesh::MeshPlugin, prelude::*, tasks::AsyncComputeTaskPool};
use bevy_diamond_square::{Erosion, prelude::*};

fn main() {
    let mut app = App::new();
    app.add_plugins((MinimalPlugins, AssetPlugin::default(), MeshPlugin, TerrainPlugin::default()))
        .insert_resource(
            TerrainGenerator::default().with_erosion(Erosion::default().with_resolution(64)),
        );
    let viewer = app.world_mut().spawn(TerrainViewer).id();
    for x in [0.0, 300.0, 90_000.0] {
        app.world_mut().entity_mut(viewer).insert(Transform::from_xyz(x, 50.0, 0.0));
        let is_ready = |app: &App| app.world().resource::<TerrainStatus>().is_ready();
        let frames = (1..500).find(|_| {
            app.update();
            is_ready(&app)
        });
        let chunks = app.world().resource::<TerrainStatus>().chunks();
        println!("{chunks} chunks after {frames:?} frames");
        assert!(frames.is_some() && chunks > 500);
    }
    let worker = bevy::tasks::block_on(
        AsyncComputeTaskPool::get().spawn(async { std::thread::current().id() }),
    );
    assert_eq!(worker, std::thread::current().id(), "something turned `multi_threaded` on");
}
