//! The built-in plants in queries, edits and fingerprints, and what happens to them when a layer's
//! density changes.

use std::collections::HashSet;

use bevy::prelude::*;
use bevy_diamond_square::{
    BiomeMask, Climate, Flora, Placement, SavedWorld, ScatterLayer, Shading, TerrainPlants,
    TerrainSource, prelude::*,
};

use crate::harness::*;

/// Level land with the presets' trees all over it.
fn wood() -> TerrainGenerator {
    level().with_scatter([ScatterLayer::trees().with_terrain_types([])]).with_flora(Flora::Bare)
}

fn trees(terrain: &Terrain, radius: f32) -> Vec<Placement> {
    terrain.scatter_near(Vec2::ZERO, radius).unwrap().iter().map(|it| it.placement).collect()
}

fn with_clearing(generator: &TerrainGenerator) -> Terrain {
    let mut terrain = generator.build().unwrap();
    trees(&terrain, 40.0)
        .iter()
        .for_each(|tree| terrain.edit(Edit::Remove { id: tree.id }).unwrap());
    assert!(terrain.has_edits());
    terrain
}

#[test]
fn a_density_thins_or_thickens_the_same_trees_and_keeps_their_spacing() {
    let mut fewer = Vec::new();
    for density in [5.0, 100.0, 110.0, 130.0, 220.0, 500.0] {
        let mut generator = wood();
        generator.scatter[0].density = density;
        let now = trees(&generator.build().unwrap(), 150.0);
        let expected = density * std::f32::consts::PI * 1.5 * 1.5;
        assert!(
            (now.len() as f32 - expected).abs() < 0.02 * expected + 2.0 * expected.sqrt(),
            "{} at {density}",
            now.len()
        );
        let ids: HashSet<u64> = now.iter().map(|tree| tree.id).collect();
        assert!(ids.len() == now.len() && fewer.iter().all(|tree| now.contains(tree)), "{density}");
        let apart = |a: &Placement, b: &Placement| a.position.xz().distance(b.position.xz()) >= 2.5;
        assert!(now.iter().enumerate().all(|(i, a)| now[..i].iter().all(|b| apart(a, b))));
        fewer = now;
    }
}

#[test]
fn a_clearing_stays_when_the_density_is_tuned_in_code_or_in_a_file() {
    let (saved, folder) = (with_clearing(&wood()).save().unwrap(), tempfile::tempdir().unwrap());
    let before = trees(&saved.build().unwrap(), 150.0);
    let file = "(version: 3, generator: (seed: 1, height_scale: 0.01, sea_level: -50, flora: Bare, scatter: [
        (name: \"trees\", density: 100, spacing: 2.5, scale: (0.65, 1.35))]))";
    std::fs::write(folder.path().join("wood.terrain.ron"), file).unwrap();
    for is_by_file in [false, true] {
        let mut app = app_with(
            AssetPlugin { file_path: folder.path().to_str().unwrap().into(), ..default() },
            level(),
        );
        saved.clone().apply(app.world_mut());
        if is_by_file {
            let handle = app.world().load_asset("wood.terrain.ron");
            app.insert_resource(TerrainSource::Settings(handle));
        } else {
            app.get_mut::<TerrainGenerator>().scatter[0].density = 100.0;
        }
        app.settle();
        let after = trees(app.get(), 150.0);
        assert!(
            after.iter().all(|tree| before.contains(tree)) && trees(app.get(), 40.0).is_empty()
        );
        assert!((0.87..0.95).contains(&(after.len() as f32 / before.len() as f32)));
    }
}

#[test]
fn a_stored_layer_keeps_its_trees_when_its_density_is_tuned() {
    let saved = SavedWorld::read(repository("tests/data/stored/v5-played.world")).unwrap();
    let mut generator = saved.generator().clone().with_flora(Flora::Bare);
    let before = trees(&generator.build().unwrap(), 100.0);
    generator.scatter.iter_mut().for_each(|layer| layer.density *= 0.5);
    let after = trees(&generator.build().unwrap(), 100.0);
    assert!(after.len() > before.len() / 3 && after.iter().all(|tree| before.contains(tree)));
}

#[test]
fn every_built_in_plant_is_found_and_felled_with_no_set_up() {
    for mut terrain in [TerrainGenerator::default().build().unwrap(), preset(Preset::Highlands)] {
        let is_wooded = |ground: &Ground| ground.terrain_type == TerrainType::Forest;
        let middle =
            terrain.find_nearest(Vec2::ZERO, 9000.0, 60.0, is_wooded).unwrap().position.xz();
        let (world, mut drawn) = (terrain.to_world(middle), HashSet::new());
        for layer in terrain.plant_layers(terrain.flora()) {
            let instances =
                terrain.scatter(&layer, world - 401.0, world + 401.0).unwrap().into_iter();
            let before = drawn.len();
            drawn.extend(
                instances
                    .filter(|it| it.position.xz().distance(world) as f32 <= 400.0)
                    .map(|it| it.id),
            );
            assert!(drawn.len() > before || !["trees", "saplings"].contains(&&*layer.name));
        }
        let found = |terrain: &Terrain, radius| -> HashSet<u64> {
            terrain.scatter_near(middle, radius).unwrap().iter().map(|it| it.placement.id).collect()
        };
        assert!(found(&terrain, 400.0) == drawn);
        found(&terrain, 20.0).into_iter().for_each(|id| terrain.edit(Edit::Remove { id }).unwrap());
        assert!(terrain.has_edits() && found(&terrain, 20.0).is_empty());
    }
}

#[test]
fn the_fingerprint_counts_all_that_decides_a_query_and_nothing_else() {
    type SettingsChange = fn(&mut TerrainGenerator);
    let fingerprint = |change: SettingsChange| {
        let mut generator = level().with_scatter([ScatterLayer::trees(), ScatterLayer::rocks()]);
        change(&mut generator);
        generator.build().unwrap().fingerprint()
    };
    let deciding: [SettingsChange; 8] = [
        |_| {},
        |it| it.scatter[0].density = 100.0,
        |it| it.scatter[1].scale[1] = 3.0,
        |it| it.flora = Some(Flora::Arid),
        |it| it.palette.biomes[1].rules[0].from += 1.0,
        |it| it.palette.irregularity = 0.0,
        |it| it.climate = Some(Climate::default()),
        |it| it.masks.push(BiomeMask::new("snow", UVec2::ONE, [200]).unwrap()),
    ];
    assert_eq!(deciding.map(fingerprint).iter().collect::<HashSet<_>>().len(), deciding.len());
    let idle: [SettingsChange; 5] = [
        |it| it.palette.biomes[0].color = [1, 2, 3],
        |it| it.shading = Shading::Flat,
        |it| it.scatter[0].distance = 0.0,
        |it| it.scatter.reverse(),
        |it| it.name = "other".into(),
    ];
    assert_eq!(idle.map(fingerprint), [fingerprint(|_| {}); 5]);
}

#[test]
fn the_plants_flora_is_the_worlds_so_that_a_server_has_it_from_the_settings() {
    let mut app = app_between(
        (),
        TerrainPlantsPlugin::default(),
        TerrainGenerator::from_preset(Preset::Classic),
    );
    app.insert_resource(TerrainPlants::default().with_flora(Flora::Tropical)).update();
    let on_server = TerrainGenerator::from_ron(app.get::<Terrain>().generator().to_ron())
        .unwrap()
        .build()
        .unwrap();
    assert!(on_server.layers().iter().any(|layer| layer.name == "palms"));
    assert_eq!(on_server.fingerprint(), app.get::<Terrain>().fingerprint());
    app.insert_resource(TerrainPlants::default()).update();
    assert!(app.get::<Terrain>().layers().is_empty());
}
