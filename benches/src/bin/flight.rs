//! Benchmarks streaming: flies 100 km over `alpine` and 500 km over `continents`, at 300 m/s in
//! 60 Hz steps, with real meshes and no renderer.
//!
//! Frames are not paced to real time, or the flights would take half an hour. A frame ends when the
//! worker threads have run out of tasks, or after `WORKER_TIME`, which is an eighth of a real
//! frame. So the workers are under more pressure here than in a game.

use std::{
    thread::sleep,
    time::{Duration, Instant},
};

use bevy::{math::DVec2, platform::collections::HashSet, prelude::*};
use bevy_diamond_square::{Coverage, Scattered, TerrainChunk, prelude::*};
use bevy_diamond_square_benches::{
    BenchReport, FRAME, percentile, streaming_app, timed, timed_update, wait_for_workers,
};

const WORKER_TIME: Duration = Duration::from_micros(2000);
const METRES_PER_FRAME: f32 = 300.0 / 60.0;
/// Metres above the ground: low enough for LOD 0 and scatter to be streamed in.
const ALTITUDE: f32 = 50.0;
const VIEW: f32 = 30_000.0;
const DIRECTION: Vec2 = Vec2::new(0.8, 0.6);

struct StreamingFlight {
    app: App,
    viewer: Entity,
    view: f32,
    flown: f32,
}

#[derive(Default)]
struct FlightLog {
    frame_ms: Vec<f64>,
    update_ms: Vec<f64>,
    holes: usize,
    waits: usize,
    triangles: usize,
    plant_triangles: usize,
    scatter_entities: usize,
    /// Frames in which the chunk under the viewer was coarser than LOD 0.
    coarse_frames: usize,
    megabytes: Vec<f64>,
}

impl StreamingFlight {
    /// Generates the world, and then spawns the viewer.
    fn new(preset: Preset, view: f32) -> Self {
        let coverage = Coverage::Around { view_distance: view };
        let app = streaming_app(preset, TerrainStreaming::default().with_coverage(coverage));
        let mut flight = Self { app, viewer: Entity::PLACEHOLDER, view, flown: 0.0 };
        flight.play_until(|flight| !flight.app.world().resource::<Terrain>().is_empty());
        flight.viewer = flight.app.world_mut().spawn(TerrainViewer).id();
        flight.advance(0.0);
        flight
    }

    fn status(&self) -> &TerrainStatus {
        self.app.world().resource()
    }

    /// Runs a frame, and returns the milliseconds that the terrain's systems took.
    fn update(&mut self) -> f64 {
        timed_update(&mut self.app)
    }

    fn position(&self) -> Vec2 {
        DIRECTION * self.flown
    }

    fn advance(&mut self, metres: f32) {
        self.flown += metres;
        let (position, terrain) = (self.position(), self.app.world().resource::<Terrain>());
        let height = terrain.height_at(position).unwrap() + ALTITUDE;
        self.app.world_mut().get_mut::<Transform>(self.viewer).unwrap().translation =
            position.extend(height).xzy();
    }

    /// Runs frames at a real 60 Hz until `condition` holds, and returns their number.
    fn play_until(&mut self, mut condition: impl FnMut(&mut Self) -> bool) -> u32 {
        for frames in 1.. {
            let start = Instant::now();
            self.app.update();
            if condition(self) {
                return frames;
            }
            sleep(FRAME.saturating_sub(start.elapsed()));
        }
        unreachable!("the count has no end")
    }

    /// Probes 100 points out to the view distance. Returns how many are not covered by exactly one
    /// visible chunk, and whether the chunk under the viewer is at LOD 0.
    fn inspect(&mut self) -> (usize, bool) {
        let mut chunks = self.app.world_mut().query::<(&TerrainChunk, &Visibility)>();
        let shown = chunks
            .iter(self.app.world())
            .filter(|(_, visibility)| **visibility != Visibility::Hidden);
        let shown: HashSet<_> =
            shown.map(|(chunk, _)| (chunk.window.origin, chunk.window.lod)).collect();
        let is_shown = |point: DVec2, lod: u8| {
            shown.contains(&(point.floor().as_i64vec2() & !((32 << lod) - 1), lod))
        };
        let probe = |index: u8| {
            let distance = self.view * 0.92f32.powi(index.into()) - 1.0;
            (self.position() + Vec2::from_angle(2.4 * f32::from(index) + self.flown) * distance)
                .as_dvec2()
        };
        let holes = (0..100)
            .map(probe)
            .filter(|&point| (0..14).filter(|&lod| is_shown(point, lod)).count() != 1);
        (holes.count(), is_shown(self.position().as_dvec2(), 0))
    }

    fn fly(&mut self, kilometres: u32) -> FlightLog {
        let mut log = FlightLog::default();
        for _ in 0..kilometres {
            for _ in 0..(1000.0 / METRES_PER_FRAME) as u32 {
                log.waits += usize::from(
                    !self
                        .app
                        .world()
                        .resource::<Terrain>()
                        .is_prepared_at(self.position() + DIRECTION * METRES_PER_FRAME),
                );
                self.advance(METRES_PER_FRAME);
                let (update, plugin) = timed(|| self.update());
                log.update_ms.push(1e3 * update);
                log.frame_ms.push(plugin);
                let start = Instant::now();
                let (holes, is_finest) = self.inspect();
                log.holes += holes;
                log.coarse_frames += usize::from(!is_finest);
                log.triangles = log.triangles.max(self.status().triangles());
                log.plant_triangles = log.plant_triangles.max(self.status().plant_triangles());
                wait_for_workers(WORKER_TIME.saturating_sub(start.elapsed()));
            }
            log.scatter_entities = log
                .scatter_entities
                .max(self.app.world_mut().query::<&Scattered>().iter(self.app.world()).len());
            log.megabytes.push(resident_megabytes());
        }
        log
    }

    /// Makes a brush stroke under the viewer, and counts the frames until all its chunks are
    /// rebuilt.
    fn stroke_frames(&mut self) -> u32 {
        let position = self.position().as_dvec2();
        let stroke = Edit::Raise { brush: Brush::new(position, 20.0), amount: 1.0 };
        self.app.world_mut().resource_mut::<Terrain>().edit(stroke).unwrap();
        self.play_until(|flight| flight.status().pending_chunks() == 0)
    }
}

fn resident_megabytes() -> f64 {
    let memory = memory_stats::memory_stats().expect("this system does not tell its memory");
    memory.physical_mem as f64 / f64::from(1 << 20)
}

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

/// Measures the flight over `continents`. Its figures are named like `alpine`'s, with the prefix
/// `continents_`.
fn over_continents(report: &mut BenchReport) {
    let (seconds, mut flight) = timed(|| {
        let mut flight = StreamingFlight::new(Preset::Continents, VIEW);
        flight.play_until(|flight| flight.inspect().0 == 0);
        flight
    });
    flight.play_until(|flight| flight.status().is_ready());
    let log = flight.fly(500);
    let mut add = |name: &str, value: f64, remark: &str| {
        report.add(format!("continents_{name}"), value, remark)
    };
    add("first_cover_ms", 1e3 * seconds, "from the settings; at most 4,000");
    add("holes", log.holes as f64, "in 500 km; must be 0");
    add("waits", log.waits as f64, "frames in which the land under the viewer was not eroded yet");
    add("frame_ms_p99", percentile(log.frame_ms.clone(), 99), "at most 1");
    add("frame_ms_max", percentile(log.frame_ms.clone(), 100), "the worst of 100,000");
    add("memory_mb", log.megabytes.iter().copied().fold(f64::NAN, f64::max), "the peak");
    add(
        "memory_growth",
        log.megabytes[499] / log.megabytes[99],
        "at 500 km over 100 km; at most 1.1",
    );
}

fn main() {
    let mut report = BenchReport::new(
        "Streams land, scatter and plants: 100 km over alpine, and 500 km over continents.",
    );
    let mut flight = StreamingFlight::new(Preset::Alpine, VIEW);
    let (cover, _) = timed(|| flight.play_until(|flight| flight.inspect().0 == 0));
    let (detail, _) = timed(|| flight.play_until(|flight| flight.status().is_ready()));

    let mut log = flight.fly(100);
    // Plants lag behind at this speed, so memory may peak only after they have caught up.
    flight.play_until(|flight| flight.status().is_ready());
    log.megabytes.push(resident_megabytes());
    log.plant_triangles = log.plant_triangles.max(flight.status().plant_triangles());
    let idle = (0..500).map(|_| flight.update()).collect();
    let stroke_frames = (0..9).map(|_| flight.stroke_frames()).max().unwrap_or_default();

    report.add("holes", log.holes as f64, "must be 0");
    report.add(
        "frame_ms_p50",
        percentile(log.frame_ms.clone(), 50),
        "the plugin's main-thread time",
    );
    report.add("frame_ms_p99", percentile(log.frame_ms.clone(), 99), "at most 1");
    report.add("frame_ms_max", percentile(log.frame_ms.clone(), 100), "the worst of 20,000");
    report.add("update_ms_p99", percentile(log.update_ms.clone(), 99), "with Bevy's own systems");
    report.add("idle_ms", percentile(idle, 50), "at most 0.05");
    report.add("triangles", log.triangles as f64, "the peak; at most 2,500,000");
    report.add("plant_triangles", log.plant_triangles as f64, "the peak, in view or not");
    report.add("scattered_entities", log.scatter_entities as f64, "the peak");
    report.add(
        "memory_mb",
        log.megabytes.iter().copied().fold(f64::NAN, f64::max),
        "the peak; at most 400",
    );
    report.add(
        "memory_growth",
        log.megabytes[99] / log.megabytes[9],
        "at 100 km over 10 km; at most 1.1",
    );
    report.add("first_cover_ms", cover * 1e3, "at a true 60 Hz; at most 100");
    report.add("full_detail_ms", (cover + detail) * 1e3, "at a true 60 Hz");
    report.add(
        "coarse_frames_percent",
        100.0 * log.coarse_frames as f64 / log.frame_ms.len() as f64,
        "without 1 m cells below",
    );
    report.add(
        "stroke_frames",
        stroke_frames.into(),
        "the worst of nine, at a true 60 Hz; at most 3",
    );

    drop(flight);
    let [near, far] = [VIEW, 10.0 * VIEW].map(|view| {
        let mut flight = StreamingFlight::new(Preset::Alpine, view);
        flight.play_until(|flight| flight.status().is_ready());
        flight.fly(3)
    });
    report.add("far_view_holes", far.holes as f64, "with a view of 300 km");
    report.add(
        "far_view_triangles_ratio",
        far.triangles as f64 / near.triangles as f64,
        "for 100 times the area",
    );
    report.add(
        "far_view_frame_ratio",
        mean(&far.frame_ms) / mean(&near.frame_ms),
        "for 100 times the area",
    );
    over_continents(&mut report);
    report.print();
}
