//! Benchmarks what viewers cost: 20 that move far apart against 2, and a teleport on `continents`
//! without a preload. Meshes, scatter and plants are real, and there is no renderer.

use std::{thread::sleep, time::Instant};

use bevy::{math::DVec2, prelude::*};
use bevy_diamond_square::{TerrainChunk, prelude::*};
use bevy_diamond_square_benches::{
    BenchReport, FRAME, percentile, streaming_app, timed_update, wait_for_workers,
};

/// Metres between viewers. It is a multiple of the width of `alpine`, which wraps, so that every
/// viewer has the same land to load.
const APART: f32 = 131_072.0;
/// The crowds take turns of this many frames, so that both run under the same machine load.
const TURN: usize = 60;
const TURNS: usize = 6;

/// Viewers that each head their own way over `alpine`, at eye level.
struct Crowd {
    app: App,
    viewers: Vec<Entity>,
    travelled: f32,
}

impl Crowd {
    fn new(count: usize) -> Self {
        // The quality quarters the memory of the meshes, and leaves the number of chunks as it is.
        let mut app = streaming_app(Preset::Alpine, TerrainStreaming::default().with_quality(0.5));
        play_until(&mut app, |app| !app.world().resource::<Terrain>().is_empty());
        let viewers = (0..count).map(|_| app.world_mut().spawn(TerrainViewer).id()).collect();
        let mut crowd = Self { app, viewers, travelled: 0.0 };
        crowd.step(0.0);
        while !is_ready(&mut crowd.app) {
            crowd.step(0.0);
        }
        crowd
    }

    /// Moves every viewer, runs a frame, and returns the plugin's milliseconds.
    fn step(&mut self, metres: f32) -> f64 {
        self.travelled += metres;
        let world = self.app.world_mut();
        for (index, &viewer) in (0..).zip(&self.viewers) {
            let start = APART * (ivec2(index % 5, index / 5) - 2).as_vec2();
            let place = start + self.travelled * Vec2::from_angle(1.0 + 2.4 * index as f32);
            let height = world.resource::<Terrain>().height_at(place).unwrap() + 2.0;
            world.get_mut::<Transform>(viewer).unwrap().translation = place.extend(height).xzy();
        }
        let milliseconds = timed_update(&mut self.app);
        wait_for_workers(FRAME);
        milliseconds
    }
}

fn is_ready(app: &mut App) -> bool {
    app.world().resource::<TerrainStatus>().is_ready()
}

/// Runs frames at a real 60 Hz until `condition` holds, and returns the plugin's milliseconds in each.
fn play_until(app: &mut App, mut condition: impl FnMut(&mut App) -> bool) -> Vec<f64> {
    let mut frames = Vec::new();
    loop {
        let start = Instant::now();
        frames.push(timed_update(app));
        if condition(app) {
            return frames;
        }
        sleep(FRAME.saturating_sub(start.elapsed()));
    }
}

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

fn crowds(report: &mut BenchReport) {
    let mut crowds = [2, 20].map(Crowd::new);
    for (name, speed) in [("walking", 5.0), ("driving", 30.0)] {
        let mut times = [(); 2].map(|()| Vec::new());
        for _ in 0..TURNS {
            for (crowd, times) in crowds.iter_mut().zip(&mut times) {
                times.extend((0..TURN).map(|_| crowd.step(speed * FRAME.as_secs_f32())));
            }
        }
        let [few, many] = times.each_ref().map(|times| mean(times));
        report.add(format!("{name}_2_ms"), few, format!("the plugin's mean frame at {speed} m/s"));
        report.add(format!("{name}_20_ms"), many, "");
        report.add(format!("{name}_20_ms_p99"), percentile(times[1].clone(), 99), "");
        report.add(format!("{name}_ratio"), many / few, "20 viewers over 2; at most 10");
    }
}

fn shown_chunks(app: &mut App) -> Vec<(TerrainChunk, Mesh3d)> {
    let mut chunks = app.world_mut().query::<(&TerrainChunk, &Mesh3d, &Visibility)>();
    let shown = chunks.iter(app.world()).filter(|chunk| chunk.2 != Visibility::Hidden);
    shown.map(|(chunk, mesh, _)| (chunk.clone(), mesh.clone())).collect()
}

/// Whether each of 400 points, spread evenly over the default view, is in exactly one chunk.
fn is_covered(app: &mut App, centre: DVec2) -> bool {
    let chunks = shown_chunks(app);
    (0..400).map(f64::from).all(|index| {
        let point = centre + 1500.0 * index.sqrt() * DVec2::from_angle(2.4 * index);
        let over =
            chunks.iter().filter(|(it, _)| (it.min.cmple(point) & it.max.cmpgt(point)).all());
        over.count() == 1
    })
}

fn teleports(report: &mut BenchReport) {
    let mut app = streaming_app(Preset::Continents, TerrainStreaming::default());
    let viewer = app.world_mut().spawn((TerrainViewer, Transform::from_xyz(0.0, 4000.0, 0.0))).id();
    play_until(&mut app, |app| is_covered(app, DVec2::ZERO));
    let (mut cover, mut real, mut times, mut errors) = (0, 0, Vec::new(), Vec::new());
    for x in [500_000.0, -900_000.0] {
        app.world_mut().get_mut::<Transform>(viewer).unwrap().translation.x = x;
        let mut frames = play_until(&mut app, |app| is_covered(app, DVec2::X * f64::from(x)));
        cover = frames.len().max(cover);
        let (chunks, meshes) = (shown_chunks(&mut app), app.world().resource::<Assets<Mesh>>());
        let stand_ins =
            chunks.iter().filter(|(chunk, _)| chunk.is_stand_in).map(|(chunk, mesh)| {
                let positions = meshes.get(&mesh.0).unwrap().attribute(Mesh::ATTRIBUTE_POSITION);
                (chunk.window, positions.unwrap().as_float3().unwrap().to_vec())
            });
        let stand_ins: Vec<_> = stand_ins.collect();
        frames.extend(play_until(&mut app, |app| {
            shown_chunks(app).iter().all(|(chunk, _)| !chunk.is_stand_in)
        }));
        real = frames.len().max(real);
        times.extend(frames);
        let terrain = app.world().resource::<Terrain>();
        for (window, positions) in stand_ins {
            let heights = terrain.heightmap(window).unwrap().into_heights();
            let dry =
                heights.into_iter().zip(positions).filter(|&(real, _)| real > terrain.sea_level());
            errors.extend(dry.map(|(real, [_, shown, _])| f64::from((shown - real).abs())));
        }
    }
    report.add("teleport_cover_frames", cover as f64, "until the view has ground, at a true 60 Hz");
    report.add("teleport_eroded_frames", real as f64, "until no stand-in is left");
    report.add(
        "teleport_frame_ms_max",
        percentile(times, 100),
        "the plugin's worst frame meanwhile",
    );
    report.add("stand_in_error_m", mean(&errors), "the mean distance from the real dry land");
}

fn main() {
    let mut report =
        BenchReport::new("Streams land for 2 and for 20 viewers, and after a teleport.");
    crowds(&mut report);
    teleports(&mut report);
    report.print();
}
