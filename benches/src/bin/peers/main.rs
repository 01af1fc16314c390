//! Benchmarks this crate against similar crates, its peers, in one process. Each ratio is the
//! peer's time over this crate's.

mod by_hand;
mod erosion;
mod features;
mod floods;
mod heights;
mod meshes;
mod presets;
mod queries;
mod roads;
mod units;

use bevy_diamond_square::prelude::*;
use bevy_diamond_square_benches::BenchReport;
use noise::{Fbm, MultiFractal, Perlin};

/// The size of the largest hills, in samples, for every crate that is timed.
const FEATURE_SIZE: u32 = 256;
/// The octaves of noise that span the same scales as diamond-square with that feature size.
const OCTAVES: usize = 8;

fn main() {
    let mut report = BenchReport::new(
        "Times generation, meshing, erosion, queries, edits and roads beside other crates.",
    );
    heights::measure(&mut report);
    presets::measure(&mut report);
    let alpine = erosion::measure(&mut report);
    meshes::measure(&mut report, &alpine);
    queries::measure(&mut report, &alpine);
    units::measure(&mut report, &alpine);
    floods::measure(&mut report, &alpine);
    roads::measure(&mut report, &alpine);
    features::measure(&mut report);
    report.print();
}

fn plain() -> TerrainGenerator {
    TerrainGenerator::from_seed(1)
        .with_extent(Extent::wrapping(8192))
        .with_feature_size(FEATURE_SIZE)
}

fn perlin_fbm() -> Fbm<Perlin> {
    Fbm::new(1).set_octaves(OCTAVES).set_frequency(1.0 / f64::from(FEATURE_SIZE))
}
