//! Property tests of the pipeline on whole worlds, and the worlds that those tests share.

mod endless;
mod heights;
mod water;

use std::sync::LazyLock;

use bevy::math::{DVec2, I64Vec2, UVec2, Vec2};

use super::GeneratedLand;
use crate::{
    generator::{BaseMap, Preset, TerrainGenerator},
    job::Job,
    land::{
        erosion::{Erosion, Geology},
        shape::Shape,
    },
    lattice::{Extent, Heightmap, RngStream, SampleWindow},
};

/// Writes one of the land's fields, such as its heights, for a window.
type FillFn = fn(&GeneratedLand, SampleWindow, &mut [f32]);
const HEIGHT: FillFn = GeneratedLand::fill;
const MOISTURE: FillFn = GeneratedLand::fill_moisture;
const RIVER_LEVEL: FillFn = GeneratedLand::fill_river_level;
const LAKE_LEVEL: FillFn = |land, window, out| {
    out.fill(f32::MIN);
    land.raise_to_lakes(window, out);
};
const FILLS: [FillFn; 4] = [HEIGHT, MOISTURE, RIVER_LEVEL, LAKE_LEVEL];

fn build(generator: &TerrainGenerator) -> GeneratedLand {
    generator.validate().unwrap();
    bevy::tasks::block_on(GeneratedLand::build(generator, &Job::default().with_threads(1))).unwrap()
}

fn sample(land: &GeneratedLand, fill: FillFn, window: SampleWindow) -> Vec<f32> {
    let mut values = vec![f32::NAN; window.samples()];
    fill(land, window, &mut values);
    values
}

fn at(land: &GeneratedLand, fill: FillFn, point: I64Vec2) -> f32 {
    sample(land, fill, SampleWindow::single(point))[0]
}

fn quick_erosion() -> Erosion {
    Erosion::default().with_resolution(64).with_river_catchment(1.0)
}

/// Settings for hills up to 200 m high, with a fifth of the world under the sea.
fn hills(extent: Extent) -> TerrainGenerator {
    let shape = Shape::default().with_sea_share(0.2).with_summit(200.0);
    TerrainGenerator::from_seed(5).with_extent(extent).with_shape(shape)
}

/// Settings with a small base map of an off-centre cone that rises from the sea.
fn cone_map(width: u32, depth: u32, spacing: Vec2) -> TerrainGenerator {
    let size = UVec2::new(width, depth);
    let height =
        |at: UVec2| 200.0 - 450.0 * (at.as_vec2() / size.as_vec2()).distance(Vec2::new(0.4, 0.55));
    let map = Heightmap::from_fn(size, height).unwrap();
    TerrainGenerator::from_seed(2).with_base_map(BaseMap::new(map, spacing))
}

/// One world of each kind, built once for all the tests.
static WORLDS: LazyLock<Vec<(TerrainGenerator, GeneratedLand)>> = LazyLock::new(|| {
    let oblong = Extent::Wrapping { width: 2048, depth: 1024 };
    let every_shape = hills(oblong).shape.with_curve(0.5).with_plains(0.4).with_ridges(0.7);
    let every_shape = every_shape.with_island(0.5).with_terraces(0.8).with_plateau(120.0);
    let presets = Preset::ALL.iter().map(|&preset| {
        let generator = TerrainGenerator::from_preset(preset);
        let erosion = generator.erosion.clone().map(|erosion| erosion.with_resolution(64));
        generator.with_erosion(erosion)
    });
    let cone = cone_map(21, 14, Vec2::new(60.0, 90.0));
    let others = [
        hills(oblong).with_shape(every_shape.clone()),
        hills(Extent::bounded(1024)).with_shape(every_shape).with_sea_level(35.0),
        hills(oblong).with_erosion(quick_erosion().with_resolution(128)),
        hills(Extent::bounded(2048)).with_erosion(quick_erosion()).with_sea_level(-70.0),
        TerrainGenerator::from_seed(3).with_sea_level(-500.0).with_erosion(quick_erosion()),
        hills(oblong).with_erosion(quick_erosion().with_resolution(128).with_lakes(4.0)),
        hills(Extent::bounded(2048)).with_erosion(quick_erosion().with_lakes(4.0)),
        cone.clone().with_erosion(quick_erosion().with_lakes(4.0)),
        cone.clone(),
        cone.with_erosion(quick_erosion()),
        hills(Extent::bounded(2048))
            .with_cell_size(8.0)
            .with_erosion(quick_erosion().with_resolution(256).with_geology(Geology::default())),
        cone_map(203, 150, Vec2::splat(8.0)).with_erosion(quick_erosion()),
    ];
    presets.chain(others).map(|generator| (generator.clone(), build(&generator))).collect()
});

/// Lattice points worth testing: random points, and points on rivers, by lakes, and on the world's
/// borders and wrap seams.
fn test_points(land: &GeneratedLand) -> Vec<I64Vec2> {
    let size = land.extent().cells().map_or(I64Vec2::splat(1 << 35), |cells| cells.as_i64vec2());
    let key = RngStream::Rock.key(0);
    let anywhere =
        (0..6).map(|i| I64Vec2::new(key.hash(i, 0).into(), key.hash(i, 1).into()) % size);
    // Each distant point of an endless world has to be eroded first, which is slow.
    let anywhere = anywhere.take(if land.endless().is_some() { 1 } else { 6 });
    let known = land.endless().map_or(size, |endless| endless.start_area()[1] / 4);
    let known = [DVec2::ZERO, known.as_dvec2() * land.cell_size()];
    let rivers = land.rivers_in(known, false);
    let on_rivers = rivers.iter().step_by(rivers.len() / 6 + 1);
    let on_rivers = on_rivers.map(|river| (river.ends[0].position / land.cell_size()).as_i64vec2());
    let lakes = land.lakes_in(known).into_iter().step_by(7).take(6);
    let by_lakes =
        lakes.map(|[middle, half]| ((middle + half / 3.0) / land.cell_size()).as_i64vec2());
    let on_borders = [I64Vec2::ZERO, size, size.with_y(size.y / 2)];
    anywhere.chain(on_rivers).chain(by_lakes).chain(on_borders).collect()
}
