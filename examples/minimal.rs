//! Land, sky, forest and a place to see them from.

use bevy::prelude::*;
use bevy_diamond_square::prelude::*;

fn main() {
    App::new()
        .add_plugins((DefaultPlugins, TerrainPlugin::default()))
        .add_plugins((TerrainSkyPlugin::default(), TerrainPlantsPlugin::default()))
        .insert_resource(TerrainGenerator::from_preset(Preset::Alpine).with_seed(9052))
        .add_observer(spawn_camera)
        .run();
}

fn spawn_camera(_: On<TerrainStarted>, mut commands: Commands, mut terrain: ResMut<Terrain>) {
    let view = terrain.find_viewpoint(Scenery::Meadow).expect("this world has a meadow");
    terrain.set_origin(view.position.xz());
    commands.spawn((Camera3d::default(), view.transform(&terrain)));
}
