//! Generated lakes.

use std::collections::HashSet;

use bevy_diamond_square::ScatterLayer;

use super::*;

/// The samples of one lake, found by flood fill, and whether rivers enter and leave it.
struct ExploredLake {
    samples: HashSet<IVec2>,
    has_river_in: bool,
    has_river_out: bool,
}

fn explore(terrain: &Terrain, start: Vec2) -> ExploredLake {
    let level = terrain.water_at(start).unwrap().surface;
    let mut lake = ExploredLake {
        samples: [start.as_ivec2()].into(),
        has_river_in: false,
        has_river_out: false,
    };
    let mut unvisited = vec![start];
    while let Some(point) = unvisited.pop() {
        for next in [Vec2::X, Vec2::Y, Vec2::NEG_X, Vec2::NEG_Y].map(|step| point + step) {
            match terrain.water_at(next) {
                // A river is level with a lake where the two meet, so that stretch counts as lake.
                Some(water) if (water.surface - level).abs() < 0.011 => {
                    unvisited.extend(lake.samples.insert(next.as_ivec2()).then_some(next));
                }
                Some(water) => {
                    assert_ne!(water.kind, WaterKind::Lake, "a step in the lake at {next}");
                    lake.has_river_in |= water.surface > level;
                    lake.has_river_out |= water.surface < level;
                }
                None => {
                    assert!(terrain.height_at(next).unwrap() > level - 0.25, "it leaks at {next}")
                }
            }
        }
    }
    lake
}

#[test]
fn lakes_are_level_and_the_large_ones_are_filled_to_a_river_out() {
    let (terrain, mut lakes) = (&WORLDS[0], Vec::<ExploredLake>::new());
    for start in by_lakes(terrain, &mut rng(1), 60) {
        if lakes.iter().all(|lake| !lake.samples.contains(&start.as_ivec2())) {
            let lake = explore(terrain, start);
            assert!(lake.has_river_out || lake.samples.len() < 20_000, "at {start}");
            lakes.push(lake);
        }
    }
    let with_both = lakes.iter().filter(|lake| lake.has_river_in && lake.has_river_out).count();
    assert!(lakes.len() > 3 && with_both > 2, "{with_both} of {}", lakes.len());
}

/// Samples a world on a 128 × 128 grid. Returns the water level at each point that is in a lake,
/// and the number of points that are not in the sea.
fn survey(terrain: &Terrain) -> (Vec<f32>, usize) {
    let step = terrain.extent().cells().unwrap().x as f32 / 128.0;
    let points = (0..128 * 128).map(|index| ivec2(index % 128, index / 128).as_vec2() * step);
    let inland = points.map(|point| terrain.water_at(point));
    let inland: Vec<_> =
        inland.filter(|water| water.is_none_or(|water| water.kind != WaterKind::Sea)).collect();
    let lakes = inland.iter().flatten().filter(|water| water.kind == WaterKind::Lake);
    (lakes.map(|water| water.surface).collect(), inland.len())
}

#[test]
fn lakes_lie_at_all_heights_and_cover_more_land_as_the_setting_rises() {
    let (levels, land) = survey(&WORLDS[2]);
    let share = levels.len() as f32 / land as f32;
    println!("lakes cover {:.2}% of the land", 100.0 * share);
    assert!((0.004..0.03).contains(&share));
    assert!(levels.iter().any(|&level| level < 300.0) && levels.iter().any(|&level| level > 800.0));

    let [none, many] = [0.0, 4.0].map(|lakes| {
        let generator = WORLDS[2].generator().clone();
        let erosion = generator.erosion.clone().map(|erosion| erosion.with_lakes(lakes));
        survey(&generator.with_erosion(erosion).build().unwrap()).0.len()
    });
    assert!(none == 0 && many > 2 * levels.len(), "{none}, {} and {many}", levels.len());
}

#[test]
fn nothing_is_scattered_in_a_lake() {
    let terrain = &WORLDS[2];
    // The preset's layers are limited to some types of dry ground, so only this layer tests that
    // the water itself keeps instances out.
    let unrestricted = ScatterLayer::new("posts", 200.0);
    let shores = by_lakes(terrain, &mut rng(2), 8);
    for layer in terrain.generator().scatter.iter().chain([&unrestricted]) {
        let mut checked = 0;
        for middle in shores.iter().map(|shore| shore.as_dvec2()) {
            for instance in terrain.scatter(layer, middle - 100.0, middle + 100.0).unwrap() {
                let water = terrain.water_at(instance.position.xz().as_vec2());
                assert!(
                    water.is_none_or(|water| water.depth < 0.5),
                    "{instance:?} is in {water:?}"
                );
                checked += 1;
            }
        }
        println!("{checked} instances of {} were checked", layer.name);
        assert!(checked > 0, "no {} stand by these lakes", layer.name);
    }
}
