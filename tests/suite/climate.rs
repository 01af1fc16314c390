//! Temperature and rain, and the biomes and plants that follow them.

use std::collections::BTreeSet;

use bevy::prelude::*;
use bevy_diamond_square::{Climate, Flora, prelude::*};

use crate::{checksums::PROBES, harness::*};

/// The climate and the palette of `continents`, on land that is quick to make.
fn world(climate: Climate) -> Terrain {
    let generator =
        TerrainGenerator::from_preset(Preset::Continents).with_seed(5).with_erosion(None);
    generator.with_climate(climate).build().unwrap()
}

/// The ground at each kilometre of a straight line of 3,000 km, where that ground is dry.
fn flight(terrain: &Terrain) -> impl Iterator<Item = Ground<'_>> {
    let grounds =
        (0..3000_u16).map(|step| terrain.ground_at(vec2(800.0, 600.0) * f32::from(step)).unwrap());
    grounds.filter(|ground| ground.water_depth == 0.0)
}

#[test]
fn a_long_flight_passes_from_forest_to_steppe_desert_and_tundra() {
    let terrain = world(Climate::default());
    let seen: BTreeSet<&str> = flight(&terrain).map(|ground| &*ground.biome.name).collect();
    for name in ["forest", "broadleaf wood", "steppe", "desert", "tundra", "snow"] {
        assert!(seen.contains(name), "no {name} in {seen:?}");
    }
    for ground in flight(&terrain) {
        let suits = match &*ground.biome.name {
            "desert" => ground.temperature > 8.0 && ground.moisture < 0.25,
            "tundra" | "snow" => ground.temperature < 6.0,
            _ => ground.terrain_type != TerrainType::Forest || ground.temperature > -1.0,
        };
        assert!(suits, "{ground:?}");
    }
}

#[test]
fn temperature_is_the_mean_less_the_lapse_and_within_the_swing() {
    let even = world(
        Climate::default().with_temperature(20.0).with_temperature_swing(0.0).with_lapse_rate(10.0),
    );
    assert!(flight(&even).next().is_some());
    assert!(
        flight(&even)
            .all(|ground| (ground.temperature - (20.0 - ground.position.y / 100.0)).abs() < 1e-3)
    );
    let varied = world(
        Climate::default().with_temperature(20.0).with_temperature_swing(5.0).with_lapse_rate(0.0),
    );
    let (least, most) = flight(&varied).fold((99.0_f32, 0.0_f32), |(a, b), ground| {
        (a.min(ground.temperature), b.max(ground.temperature))
    });
    assert!((14.99..17.0).contains(&least) && (23.0..25.01).contains(&most), "{least} to {most}");
    assert!((varied.ground_at(Vec2::ZERO).unwrap().temperature - 20.0).abs() < 1e-3);
}

#[test]
fn a_wrapping_world_has_the_same_climate_in_every_repeat() {
    let (terrain, mut rng) = (preset(Preset::Highlands), rng(1));
    for point in (0..200).map(|_| point_within(&mut rng, 60_000.0).round()) {
        let [here, there] = [point, point + vec2(65_536.0, -131_072.0)]
            .map(|point| terrain.ground_at(point).unwrap());
        assert_eq!(
            (here.temperature, here.moisture, here.biome),
            (there.temperature, there.moisture, there.biome)
        );
    }
}

#[test]
fn a_change_of_climate_keeps_the_heights_and_the_edits() {
    let mut app = app_with((), quick(Preset::Highlands));
    app.settle();
    app.get_mut::<Terrain>().edit(random_edit(&mut rng(1), 50.0)).unwrap();
    let before = app.get::<Terrain>().clone();
    app.get_mut::<TerrainGenerator>().climate.as_mut().unwrap().temperature += 9.0;
    app.settle();
    let [was, is] =
        [&before, app.get()].map(|terrain| terrain.ground_at(Vec2::ZERO).unwrap().temperature);
    assert!((is - was - 9.0).abs() < 1e-3);
    assert!(before.has_edits());
    assert_eq!(checksum(app.get(), &PROBES), checksum(&before, &PROBES));
}

#[test]
fn groves_keep_out_of_the_tundra_and_scrub_to_dry_ground() {
    let terrain = world(Climate::default());
    assert_eq!(terrain.flora(), Flora::Continental);
    let layers = terrain.plant_layers(Flora::Continental);
    let count = |layer: &str, biome: &str| -> usize {
        let layer = layers.iter().find(|own| own.name == layer).unwrap();
        let places = flight(&terrain).filter(|ground| ground.biome.name == biome).take(20);
        let instances = places.flat_map(|ground| {
            let corner = ground.position.xz().as_dvec2();
            terrain.scatter(layer, corner, corner + 100.0).unwrap()
        });
        instances
            .filter(|instance| {
                terrain.ground_at(instance.position.xz().as_vec2()).unwrap().biome.name == biome
            })
            .count()
    };
    assert!(count("groves", "meadow") > 10 && count("scrub", "desert") > 100);
    // Far out, a position in `f32` may fall just across a biome's edge.
    assert!(count("groves", "tundra") < 2 && count("scrub", "meadow") < 2);
}
