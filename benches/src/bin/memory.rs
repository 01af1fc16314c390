//! Measures the peak heap memory of erosion, imports and roads. Nothing is timed, because counting
//! slows allocation.

use bevy::math::DVec2;
use bevy_diamond_square::{
    Job, Road,
    formats::{self, ImportOptions},
    prelude::*,
};
use bevy_diamond_square_benches::BenchReport;
use peak_alloc::PeakAlloc;

#[global_allocator]
static HEAP: PeakAlloc = PeakAlloc;

const MEGABYTE: f64 = (1 << 20) as f64;

/// The peak heap use of `work` in megabytes, its result included.
fn peak<T>(work: impl FnOnce() -> T) -> f64 {
    HEAP.reset_peak_usage();
    let before = HEAP.current_usage();
    drop(work());
    (HEAP.peak_usage() - before) as f64 / MEGABYTE
}

fn main() {
    let mut report =
        BenchReport::new("Measures the peak heap memory of erosion, an import and roads.");
    for resolution in [1024, 2048] {
        let mut alpine = TerrainGenerator::from_preset(Preset::Alpine);
        alpine.erosion = alpine.erosion.map(|erosion| erosion.with_resolution(resolution));
        let megabytes = peak(|| alpine.build_with(&Job::default().with_threads(2)).unwrap());
        report.add(format!("erosion_mb_{resolution}"), megabytes, "alpine, on two threads");
    }

    let path = std::env::temp_dir().join(format!("terrain-{}.png", std::process::id()));
    let terrain = TerrainGenerator::default().build().unwrap();
    let map = terrain.heightmap(SampleWindow::new(4097, 4097)).unwrap();
    formats::export(&path, &map, None, &Job::default()).unwrap();
    let megabytes = peak(|| formats::import(&path, &ImportOptions::default()).unwrap());
    std::fs::remove_file(path).unwrap();
    report.add("import_mb", megabytes, "a 16-bit grey PNG of 4,097²");
    report.add(
        "import_over_heights",
        megabytes * MEGABYTE / size_of_val(map.heights()) as f64,
        "as f32",
    );

    let rolling = TerrainGenerator::default().with_extent(Extent::Endless).with_height_scale(8.0);
    // The first road's bounding box is a thin strip. The second's is 12 km², and the third's 200.
    for (name, end) in [
        ("road_mb_5_km_along_x", DVec2::X * 5000.0),
        ("road_mb_5_km_diagonal", DVec2::ONE.normalize() * 5000.0),
        ("road_mb_20_km_diagonal", DVec2::ONE.normalize() * 20_000.0),
    ] {
        let (mut terrain, road) = (rolling.build().unwrap(), Road::new([DVec2::ZERO, end]));
        report.add(
            name,
            peak(|| terrain.lay_road(&road).unwrap()),
            "on rolling land, with the queries' cache",
        );
    }
    report.print();
}
