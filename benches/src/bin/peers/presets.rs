//! Benchmarks each preset's whole height pipeline, from diamond-square to river carving.

use std::hint::black_box;

use bevy_diamond_square::{Job, prelude::*};
use bevy_diamond_square_benches::{BenchReport, time_interleaved};

/// Window sides in samples: that of a streamed chunk, and that of a large export.
const SIDES: [u32; 2] = [37, 1024];
/// The side, in samples, of the square in which the windows lie. An endless world starts with this
/// square already eroded.
const SPAN: i64 = 8192;

pub fn measure(report: &mut BenchReport) {
    let job = &Job::default().with_threads(1);
    for &preset in Preset::ALL {
        let terrain = &TerrainGenerator::from_preset(preset).build().unwrap();
        let mut contenders = SIDES.map(|side| {
            let (mut heights, mut count) = (vec![0.0; side.pow(2) as usize], 0);
            move || {
                count += 1;
                let [x, z] = [389, 1013].map(|step| count * step % SPAN);
                let window = SampleWindow::new(side, side).at(x, z);
                terrain.fill_heights(window, black_box(&mut heights), job).unwrap();
            }
        });
        let times = time_interleaved(21, contenders.each_mut().map(|contender| contender as _));
        for (side, time) in SIDES.into_iter().zip(times) {
            let each = time * 1e9 / f64::from(side.pow(2));
            report.add(format!("{preset}_ns_{side}"), each, "a sample, in windows of that side");
        }
    }
}
