//! Each setting of `Geology` produces its own kind of landform.

use bevy::prelude::*;
use bevy_diamond_square::{Geology, Shape, prelude::*};

const SIDE: usize = 512;
const CELL: f32 = 64.0;

/// The heights of a mountainous world of 32 km.
struct MountainHeights(Vec<f32>);

impl MountainHeights {
    fn of(geology: Geology) -> Self {
        let generator = TerrainGenerator::from_preset(Preset::Highlands).with_seed(4);
        let erosion =
            generator.erosion.clone().unwrap().with_resolution(SIDE as u32).with_lakes(0.0);
        let generator = generator
            .with_extent(Extent::wrapping(32_768))
            .with_erosion(erosion.with_geology(geology));
        let terrain = generator
            .with_shape(Shape::default().with_sea_share(0.15).with_summit(2200.0))
            .build()
            .unwrap();
        Self(
            terrain
                .heightmap(SampleWindow::new(SIDE as u32, SIDE as u32).with_lod(6))
                .unwrap()
                .into_heights(),
        )
    }

    /// The share of the land's samples for which `holds` is true. It is given a sample's height and
    /// the heights of the four neighbours.
    fn share(&self, holds: impl Fn(f32, [f32; 4]) -> bool) -> f32 {
        let land = || (SIDE..SIDE * (SIDE - 1)).filter(|&cell| self.0[cell] > 0.0);
        let found = land().filter(|&cell| {
            holds(
                self.0[cell],
                [cell - 1, cell + 1, cell - SIDE, cell + SIDE].map(|cell| self.0[cell]),
            )
        });
        found.count() as f32 / land().count() as f32
    }
}

fn degrees([west, east, north, south]: [f32; 4]) -> f32 {
    (vec2(east - west, south - north).length() / (2.0 * CELL)).atan().to_degrees()
}

/// The share of the land for which `holds` is true, with one geology setting at 0 and at 1.
fn shares_without_and_with(
    set: fn(Geology, f32) -> Geology,
    holds: impl Fn(f32, [f32; 4]) -> bool,
) -> [f32; 2] {
    let bare = Geology::default().with_ice(0.0).with_sea_cliffs(0.0);
    let shares =
        [0.0, 1.0].map(|amount| MountainHeights::of(set(bare.clone(), amount)).share(&holds));
    println!("{shares:?}");
    shares
}

#[test]
fn hard_beds_make_cliffs() {
    let [without, with] =
        shares_without_and_with(Geology::with_strata, |_, around| degrees(around) > 48.0);
    assert!(with > 1.5 * without && with > 0.001);
}

#[test]
fn flood_plains_make_level_floors_in_the_hills() {
    let [without, with] = shares_without_and_with(Geology::with_flood_plains, |height, around| {
        height > 30.0 && degrees(around) < 1.5
    });
    assert!(with > 1.5 * without);
}

#[test]
fn smooth_faces_have_fewer_gullies() {
    let is_gully = |height: f32, [a, b, c, d]: [f32; 4]| (a.min(b)).max(c.min(d)) > height + 8.0;
    let [without, with] = shares_without_and_with(Geology::with_smooth_faces, is_gully);
    assert!(with < 0.7 * without);
}

#[test]
fn waves_make_cliffs_on_the_coast() {
    let is_sea_cliff =
        |height: f32, around: [f32; 4]| height > 30.0 && around.iter().any(|&beside| beside < 0.0);
    let [without, with] = shares_without_and_with(Geology::with_sea_cliffs, is_sea_cliff);
    assert!(with > 3.0 * without && with > 0.001);
}

#[test]
fn ice_cuts_troughs_and_lets_the_sea_into_some() {
    let [unfrozen, frozen] =
        [0.0, 0.9].map(|ice| MountainHeights::of(Geology::default().with_ice(ice)).0);
    let pairs = || unfrozen.iter().zip(&frozen);
    let troughs = pairs().filter(|&(before, after)| before - after > 100.0).count();
    let fjords = pairs().filter(|&(&before, &after)| before > 30.0 && after < -10.0).count();
    assert!(troughs > SIDE * SIDE / 20 && fjords > 200, "{troughs} and {fjords} cells");
}

#[test]
fn the_presets_have_land_to_play_on() {
    for preset in [Preset::Highlands, Preset::Continents] {
        let terrain = TerrainGenerator::from_preset(preset).with_seed(9).build().unwrap();
        let window = SampleWindow::new(SIDE as u32, SIDE as u32).with_lod(6);
        let quarters = [(0, 0), (1, 0), (0, 1), (1, 1)]
            .map(|(x, z)| terrain.heightmap(window.at(x << 15, z << 15)).unwrap());
        let map = quarters.map(|map| MountainHeights(map.into_heights()));
        let land =
            |map: &MountainHeights| map.0.iter().filter(|&&height| height > 0.0).count() as f32;
        let gentle = map
            .iter()
            .filter(|map| land(map) > 0.0)
            .map(|map| land(map) * map.share(|_, around| degrees(around) < 10.0));
        let share = gentle.sum::<f32>() / map.iter().map(land).sum::<f32>();
        assert!(share >= 0.25, "{preset}: {share}");
    }
}
