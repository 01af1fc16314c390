//! Rivers, lakes and ponds: where they lie, how they follow edits, and how they are drawn.

mod edits;
mod floods;
mod lakes;
mod meshes;
mod properties;
mod rendering;

use std::sync::LazyLock;

use bevy::{math::DVec2, prelude::*};
use bevy_diamond_square::{Erosion, Shape, Water, WaterKind, prelude::*};
use rand::RngExt;
use rand_chacha::ChaCha8Rng;

use crate::harness::*;

/// Metres across the small worlds.
const SIZE: u32 = 4096;

/// Wrapping hills with a coast and many lakes.
fn lakeland(seed: u64) -> TerrainGenerator {
    let erosion = Erosion::default().with_resolution(128).with_river_catchment(2e5);
    TerrainGenerator::from_seed(seed)
        .with_extent(Extent::wrapping(SIZE))
        .with_feature_size(SIZE / 2)
        .with_shape(Shape::default().with_sea_share(0.2).with_summit(250.0))
        .with_erosion(erosion.with_lakes(1.0))
}

/// One world of each kind that has inland water. The first is [`lakeland`].
static WORLDS: LazyLock<Vec<Terrain>> = LazyLock::new(|| {
    let with_lakes = |preset, seed, lakes| {
        let generator = TerrainGenerator::from_preset(preset).with_seed(seed);
        let erosion = generator.erosion.clone().map(|erosion| erosion.with_lakes(lakes));
        generator.with_erosion(erosion)
    };
    let generators = [
        lakeland(1),
        lakeland(2).with_extent(Extent::bounded(SIZE)).with_sea_level(-40.0),
        with_lakes(Preset::Alpine, 3, 1.0),
        with_lakes(Preset::Canyons, 4, 2.0),
        with_lakes(Preset::Hills, 5, 0.0),
        TerrainGenerator::from_preset(Preset::Highlands).with_seed(6),
        TerrainGenerator::from_preset(Preset::Continents).with_seed(7),
    ];
    generators.iter().map(|generator| generator.build().unwrap()).collect()
});

/// Up to `count` random lattice points that have water for which `fits` is true.
fn places(
    terrain: &Terrain,
    rng: &mut ChaCha8Rng,
    count: usize,
    fits: impl Fn(Vec2, Water) -> bool,
) -> Vec<Vec2> {
    let size = terrain.extent().cells().unwrap_or(UVec2::splat(26_000)).as_vec2();
    // Search in short rows, since queries next to an earlier query hit the cache.
    let rows = (0..3000 * count).filter_map(|_| {
        let start = (vec2(rng.random(), rng.random()) * (size - 32.0) / 32.0).floor() * 32.0;
        let mut row = (0..32u8).map(|step| start + vec2(step.into(), 16.0));
        row.find(|&point| terrain.water_at(point).is_some_and(|water| fits(point, water)))
    });
    rows.take(count).collect()
}

fn on_rivers(terrain: &Terrain, rng: &mut ChaCha8Rng, count: usize) -> Vec<Vec2> {
    let places = places(terrain, rng, count, |_, water| {
        water.kind == WaterKind::River
            && water.depth > 0.2
            && water.surface > terrain.sea_level() + 20.0
    });
    assert_eq!(places.len(), count);
    places
}

fn by_lakes(terrain: &Terrain, rng: &mut ChaCha8Rng, count: usize) -> Vec<Vec2> {
    let has_lakes = terrain.generator().erosion.as_ref().unwrap().lakes > 0.0;
    let count = if has_lakes { count } else { 0 };
    let is_lake =
        |point: &Vec2| terrain.water_at(*point).is_some_and(|water| water.kind == WaterKind::Lake);
    let places = places(terrain, rng, count, |point, _| is_lake(&point));
    assert_eq!(places.len(), count);
    let shore = |start| {
        let way = [Vec2::X, Vec2::Y, Vec2::NEG_X, Vec2::NEG_Y][rng.random_range(0..4)];
        std::iter::successors(Some(start), |&point| Some(point + way).filter(is_lake))
            .last()
            .unwrap()
    };
    places.into_iter().map(shore).collect()
}

/// Places on rivers, on the shores of lakes, and where rivers meet lakes and the sea.
fn watersides(terrain: &Terrain, rng: &mut ChaCha8Rng, each: usize) -> Vec<Vec2> {
    let rivers = on_rivers(terrain, rng, each);
    let mouths: Vec<_> =
        rivers.iter().map(|&start| *drift(terrain, start).last().unwrap()).collect();
    [rivers, mouths, by_lakes(terrain, rng, each)].concat().into_iter().map(Vec2::round).collect()
}

/// The path of a floating object, in steps of a tenth of a second, until it leaves the river.
fn drift(terrain: &Terrain, start: Vec2) -> Vec<Vec2> {
    let next = |&point: &Vec2| {
        let water = terrain.water_at(point).filter(|water| water.kind == WaterKind::River)?;
        Some(point + 0.1 * water.current)
    };
    std::iter::successors(Some(start), next).take(200_000).collect()
}

/// The lattice points of a square.
fn square(middle: Vec2, reach: i32) -> impl Iterator<Item = Vec2> + Clone {
    (-reach..=reach)
        .flat_map(move |z| (-reach..=reach).map(move |x| middle + ivec2(x, z).as_vec2()))
}

/// A random edit of the ground or of a pond, near `place` and at about its height.
fn edit_near(terrain: &Terrain, rng: &mut ChaCha8Rng, place: Vec2) -> Edit {
    let (near, other) = (place + point_within(rng, 20.0), place + point_within(rng, 40.0));
    let height = terrain.height_at(place).unwrap_or_default() + rng.random_range(-4.0..4.0);
    let at = |point: Vec2| point.extend(height).xzy().as_dvec3();
    let (radius, amount) = (rng.random_range(2.0..20.0), rng.random_range(0.1..15.0));
    let brush = Brush::new(DVec2::from(near), radius).with_softness(rng.random());
    match rng.random_range(0..9) {
        0 => Edit::Raise { brush, amount },
        1 => Edit::Flatten { brush, height, strength: rng.random() },
        2 => Edit::Smooth { brush, strength: rng.random() },
        3 => Edit::Plot {
            position: at(near),
            half_size: vec2(radius, 5.0),
            rotation: amount,
            bank: 5.0,
        },
        4 => Edit::Road { from: at(near), to: at(other), width: 6.0, bank: 4.0 },
        5 => Edit::Pond { position: at(near), radius, depth: amount / 3.0, bank: 5.0 },
        6 => Edit::Drain { brush },
        _ => Edit::Lower { brush, amount },
    }
}

/// Calls `check` at watersides in every world: once before any edit, and after each of `edits`
/// random edits there. `each` is the number of places per kind of waterside.
fn before_and_after_edits(each: usize, edits: usize, mut check: impl FnMut(&Terrain, Vec2, &str)) {
    for (seed, world) in (0..).zip(WORLDS.iter()) {
        let mut rng = rng(seed);
        for place in watersides(world, &mut rng, each) {
            let mut terrain = world.clone();
            check(&terrain, place, &format!("world {seed} by {place}"));
            for step in 0..edits {
                let edit = edit_near(&terrain, &mut rng, place);
                terrain.edit(edit).unwrap();
                check(
                    &terrain,
                    place,
                    &format!("world {seed} by {place}, after edit {step}, {edit:?}"),
                );
            }
        }
    }
}
