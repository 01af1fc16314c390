//! A game's colours for plants and water, low-poly plants, and the colours of the seasons.

use std::time::Duration;

use bevy::prelude::*;
use bevy_diamond_square::{
    Climate, Flora, PlantColors, PlantSpecies, PlantStyle, PlantTile, Season, Shading,
    TerrainAppearance, TerrainPlants, TerrainWeather, TerrainWeatherPlugin, WaterColors,
    WeatherConditions, prelude::*,
};

use crate::{cameras::orthographic, harness::*, offscreen::*, plant_settings::*, shore_scene::*};

fn tiles(app: &mut App) -> Vec<Entity> {
    let world = app.world_mut();
    let mut tiles: Vec<_> = world.query_filtered::<Entity, With<PlantTile>>().iter(world).collect();
    tiles.sort();
    tiles
}

#[test]
fn flat_shading_brings_low_poly_plants_unless_a_game_says_otherwise_and_colours_rebuild_nothing() {
    let mut app = app_without_gpu(TerrainPlantsPlugin::default(), all_of(TerrainType::Forest));
    let plants = only("trees").with_distance(100.0);
    app.viewer(Vec3::ZERO);
    let mut triangles = |shading, style| {
        app.get_mut::<TerrainGenerator>().shading = shading;
        app.insert_resource(plants.clone().with_style(style)).frames(2);
        app.settle();
        app.get::<TerrainStatus>().plant_triangles()
    };
    let realistic = triangles(Shading::Smooth, PlantStyle::Auto);
    let low_poly = triangles(Shading::Flat, PlantStyle::Auto);
    assert!(low_poly > 0 && 3 * low_poly < realistic, "{low_poly} and {realistic}");
    assert_eq!(triangles(Shading::Flat, PlantStyle::Realistic), realistic);
    assert_eq!(triangles(Shading::Smooth, PlantStyle::LowPoly), low_poly);

    let before = tiles(&mut app);
    let pink = PlantColors::new(PlantSpecies::Spruce).with_leaves(Srgba::rgb(1.0, 0.4, 0.7));
    app.get_mut::<TerrainPlants>().colors.push(pink);
    app.frames(2);
    app.settle();
    assert!(!before.is_empty() && tiles(&mut app) == before);
}

#[test]
#[ignore = "needs a graphics adapter"]
fn meshes_impostors_and_far_ground_agree_on_a_forests_colour_in_every_season() {
    let plugins = (TerrainPlantsPlugin::default(), TerrainWeatherPlugin::default());
    let mut offscreen = OffscreenApp::with(default(), plugins);
    // The winter of this climate has no snow.
    let climate =
        Climate::default().with_temperature(17.0).with_temperature_swing(0.0).with_lapse_rate(0.0);
    let plants = only("trees").with_flora(Flora::Broadleaf).with_distance(800.0);
    let mut generator = all_of(TerrainType::Forest).with_climate(climate);
    generator.palette.biomes[0].color = [0x33, 0x4a, 0x29];
    offscreen.app.insert_resource(generator).insert_resource(plants.clone());
    let pink: Vec<_> = PlantSpecies::ALL
        .iter()
        .map(|&it| PlantColors::new(it).with_leaves(Srgba::rgb(0.8, 0.3, 0.6)))
        .collect();
    // These zooms show meshes, impostors, and ground beyond the last tree.
    for height in [30.0, 300.0, 2000.0] {
        let above = Transform::from_xyz(0.0, 3000.0, 0.0).looking_to(Vec3::NEG_Y, Vec3::NEG_Z);
        offscreen
            .app
            .world_mut()
            .entity_mut(offscreen.camera)
            .insert((above, orthographic(height)));
        let mut color = |season, colors: &[PlantColors]| {
            let weather = TerrainWeather::default().with_conditions(WeatherConditions::CLEAR);
            offscreen
                .app
                .insert_resource(weather.with_season(season).with_transition(Duration::ZERO));
            offscreen.app.get_mut::<TerrainPlants>().colors = colors.to_vec();
            mean(&offscreen.quick_screenshot(), linear)
        };
        let [spring, summer, autumn, winter] =
            [0, 1, 2, 3].map(|index| color(Season::ALL[index], &[]));
        let pink = color(Season::Summer, &pink);
        println!("at {height} m: {spring} {summer} {autumn} {winter} {pink}");
        assert!(summer.y > 1.15 * summer.x && pink.x > 2.0 * pink.y && pink.z > pink.y);
        assert!(autumn.x / autumn.y > 1.15 * summer.x / summer.y);
        assert!(winter.x > winter.y);
    }
}

#[test]
#[ignore = "needs a graphics adapter"]
fn water_takes_a_games_colours_from_above_and_from_below() {
    let mut game = ShoreScene::new(default());
    game.app.get_mut::<TerrainAppearance>().water =
        Some(WaterColors::new(Srgba::RED, Srgba::RED).with_clarity(0.2));
    let sea_level = game.app.get::<Terrain>().sea_level();
    for height in [3.0, -0.5] {
        let eye = game.eye.translation.with_y(sea_level + height);
        let direction = if height > 0.0 { Vec3::NEG_Y } else { Vec3::NEG_X };
        let camera = game.camera(Transform::from_translation(eye).looking_to(direction, Vec3::Z));
        let color = mean(&game.screenshot(), linear);
        assert!(color.x > 2.0 * color.y && color.x > 2.0 * color.z, "{color} at {height}");
        game.entity(camera).despawn();
    }
}
