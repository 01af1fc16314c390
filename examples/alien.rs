//! An alien world from settings alone: violet land, pink and cyan trees, and lakes of acid.

use bevy::prelude::*;
use bevy_diamond_square::{
    PlantColors, PlantSpecies::*, TerrainAppearance, TerrainPlants, TerrainSky,
    TerrainWeatherPlugin, WaterColors, prelude::*,
};

fn main() {
    let mut generator = TerrainGenerator::from_preset(Preset::Hills).with_seed(3);
    generator.erosion = generator.erosion.map(|erosion| erosion.with_lakes(1.0));
    for biome in &mut generator.palette.biomes {
        biome.color = match biome.kind {
            TerrainType::Plains => [96, 62, 128],
            TerrainType::Forest => [70, 36, 84],
            TerrainType::Sand => [60, 56, 70],
            _ => [38, 44, 52],
        };
    }
    let (pink, cyan, bone) =
        (Color::srgb(0.85, 0.3, 0.5), Color::srgb(0.15, 0.65, 0.7), Color::srgb(0.8, 0.78, 0.7));
    let colors =
        [(Oak, pink), (Beech, pink), (Birch, cyan), (Pine, cyan), (Shrub, cyan), (Fern, pink)]
            .map(|(species, leaves)| PlantColors::new(species).with_leaves(leaves).with_bark(bone));
    let acid = WaterColors::new(Color::srgb(0.55, 0.8, 0.1), Color::srgb(0.15, 0.4, 0.05));

    App::new()
        .add_plugins((DefaultPlugins, TerrainPlugin::default(), TerrainSkyPlugin::default()))
        .add_plugins((TerrainPlantsPlugin::default(), TerrainWeatherPlugin::default()))
        .insert_resource(generator)
        .insert_resource(TerrainPlants::default().with_colors(colors))
        .insert_resource(TerrainAppearance::default().with_water(acid.with_clarity(0.6)))
        .insert_resource(TerrainSky::default().with_hour(16.0).with_haze(2.0))
        .add_observer(spawn_camera)
        .run();
}

fn spawn_camera(_: On<TerrainStarted>, terrain: Res<Terrain>, mut commands: Commands) -> Result {
    let view = terrain.find_viewpoint(Scenery::Lake);
    let mut transform = view.ok_or("this world has no lake")?.transform(&terrain);
    transform.translation.y += 25.0;
    commands.spawn((Camera3d::default(), transform));
    Ok(())
}
