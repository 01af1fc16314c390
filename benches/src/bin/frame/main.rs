//! The cost of whole frames of `highlands`, with Bevy's renderer, plants, water and sky at medium quality.

mod counting;
mod drawn;
mod offscreen;
mod route;
mod systems;
mod trace;

use std::{
    env,
    process::{Command, Stdio},
};

use bevy::prelude::*;
use bevy_diamond_square::{Scenery, TerrainQuality};
use bevy_diamond_square_benches::{BenchReport, percentile};

use self::{
    offscreen::{DeviceLimits, FrameStats, Measure, OffscreenApp},
    route::CameraRoutes,
};

const FLAGS: [(&str, &str); 7] = [
    ("--drawn", "really draw a forest, and time each pass"),
    ("--vista", "with --drawn, draw a view from the air instead"),
    ("--cliff", "with --drawn, compare a cliff with the same one without outcrops"),
    ("--weather", "add the weather; with --drawn, compare its kinds with none"),
    ("--trace", "time each system"),
    ("--low", "use low quality"),
    ("--high", "use high quality"),
];
const SEEDS: [u64; 3] = [0, 1, 2];
/// The still camera and the swaying camera alternate `TURNS` times, for `FRAMES_A_TURN` frames
/// each.
const TURNS: usize = 6;
const FRAMES_A_TURN: usize = 30;
/// How far the swaying camera moves to each side, in metres.
const SWAY: f32 = 0.03;
/// The environment variable that makes a child process only count draw calls under WebGL2's limits.
const UNDER_WEBGL2: &str = "FRAME_UNDER_WEBGL2";

/// The measured frames of all seeds, grouped by how the camera moved.
#[derive(Default)]
struct FrameLog {
    still: Vec<FrameStats>,
    swaying: Vec<FrameStats>,
    walk: Vec<FrameStats>,
    flight: Vec<FrameStats>,
}

impl FrameLog {
    fn of(seeds: &[u64], limits: DeviceLimits, quality: TerrainQuality, has_weather: bool) -> Self {
        let mut log = Self::default();
        for &seed in seeds {
            let mut offscreen =
                OffscreenApp::with_terrain(seed, limits, Measure::Frames, quality, has_weather);
            let route = CameraRoutes::new(offscreen.terrain());
            offscreen.settle(route.start());
            log.stand(&mut offscreen, route.start());
            log.walk.extend(route.walk().map(|place| offscreen.play(place)));
            let mut flight = route.flight().peekable();
            offscreen.settle(*flight.peek().expect("a flight has frames"));
            log.flight.extend(flight.map(|place| offscreen.play(place)));
        }
        log
    }

    fn stand(&mut self, offscreen: &mut OffscreenApp, place: Transform) {
        let swayed = |frame: usize| {
            place.with_translation(place.translation + place.right() * SWAY * (frame as f32).sin())
        };
        for _ in 0..TURNS {
            self.still.extend((0..FRAMES_A_TURN).map(|_| offscreen.play(place)));
            self.swaying.extend((1..=FRAMES_A_TURN).map(|frame| offscreen.play(swayed(frame))));
        }
    }

    fn moving(&self) -> impl Iterator<Item = &FrameStats> {
        self.walk.iter().chain(&self.flight)
    }
}

/// The `percent`th percentile of one figure over some frames.
fn frame_percentile<'a>(
    frames: impl IntoIterator<Item = &'a FrameStats>,
    percent: usize,
    figure: impl Fn(&FrameStats) -> f64,
) -> f64 {
    percentile(frames.into_iter().map(figure).collect(), percent)
}

/// The peak draw calls of the main pass and of the shadow passes under WebGL2's limits. A child
/// process counts them, since Bevy reads a device's limits only once in a process.
fn webgl2_calls() -> [f64; 2] {
    let program = env::current_exe().expect("the program has a path");
    let mut child = Command::new(program);
    let output =
        child.args(env::args().skip(1)).env(UNDER_WEBGL2, "1").stderr(Stdio::inherit()).output();
    serde_json::from_slice(&output.expect("the program starts").stdout).expect("it runs to its end")
}

fn print_webgl2_calls(quality: TerrainQuality, has_weather: bool) {
    let log = FrameLog::of(&SEEDS[..1], DeviceLimits::WebGl2, quality, has_weather);
    let peak = |figure: fn(&FrameStats) -> usize| log.moving().map(figure).max().unwrap_or(0);
    println!("{:?}", [peak(|frame| frame.main.calls), peak(|frame| frame.shadows.calls)]);
}

fn main() {
    let mut report = BenchReport::with_flags(
        "Walks and flies over highlands with the renderer, off screen.",
        &FLAGS,
    );
    let has = |flag: &str| env::args().any(|argument| argument == flag);
    let quality = match (has("--low"), has("--high")) {
        (true, _) => TerrainQuality::Low,
        (_, true) => TerrainQuality::High,
        _ => TerrainQuality::Medium,
    };
    if env::var_os(UNDER_WEBGL2).is_some() {
        return print_webgl2_calls(quality, has("--weather"));
    } else if has("--drawn") && has("--cliff") {
        drawn::report_cliff(&mut report, quality);
    } else if has("--drawn") {
        let scenery = if has("--vista") { Scenery::Vista } else { Scenery::Forest };
        let measure = if has("--weather") { drawn::report_weather } else { drawn::report };
        measure(&mut report, scenery, quality);
    } else if has("--trace") {
        systems::report(&mut report, quality);
    } else {
        report_frames(&mut report, quality, has("--weather"));
    }
    report.print();
}

fn report_frames(report: &mut BenchReport, quality: TerrainQuality, has_weather: bool) {
    let mut offscreen = OffscreenApp::without_terrain(Measure::Frames);
    let empty: Vec<_> = (0..300).map(|_| offscreen.play(Transform::IDENTITY)).collect();
    offscreen.spawn_cube();
    let cube: Vec<_> = (0..300).map(|_| offscreen.play(Transform::IDENTITY)).collect();
    drop(offscreen);
    let (empty_ms, empty_mb) = (
        frame_percentile(&empty, 50, |frame| frame.cpu_ms),
        frame_percentile(&empty, 100, |frame| frame.gpu_mb),
    );
    let cpu_ms = |frame: &FrameStats| frame.cpu_ms - empty_ms;

    let log = FrameLog::of(&SEEDS, DeviceLimits::Native, quality, has_weather);
    let peak = |figure: fn(&FrameStats) -> f64| frame_percentile(log.moving(), 100, figure);
    report.add("empty_ms", empty_ms, "the median without terrain, which is taken off all times");
    report.add("cube_ms", frame_percentile(&cube, 50, cpu_ms), "one cube, in place of terrain");
    for percent in [50, 99] {
        let ms = frame_percentile(log.moving(), percent, cpu_ms);
        report.add(format!("cpu_ms_p{percent}"), ms, "both worlds in turn, by the clock");
        let target = if percent == 50 { "at most 1" } else { "at most 2" };
        report.add(format!("cpu_p{percent}_vs_empty"), ms / empty_ms, target);
    }
    report.add("cpu_ms_max", frame_percentile(log.moving(), 100, cpu_ms), "");
    report.add("walk_cpu_ms_p99", frame_percentile(&log.walk, 99, cpu_ms), "");
    report.add("flight_cpu_ms_p99", frame_percentile(&log.flight, 99, cpu_ms), "");
    let [still, swaying] =
        [&log.still, &log.swaying].map(|frames| frame_percentile(frames, 50, cpu_ms));
    report.add("still_cpu_ms", still, "the median");
    report.add(
        "moving_vs_still",
        swaying / still,
        "a swaying camera over a still one; at most 1.2",
    );
    report.add("triangles_drawn", peak(|frame| frame.main.triangles as f64), "at most 3,000,000");
    report.add("draw_calls", peak(|frame| frame.main.calls as f64), "at most 400");
    report.add("meshes_drawn", peak(|frame| frame.main.meshes as f64), "in those calls");
    report.add(
        "shadow_triangles",
        peak(|frame| frame.shadows.triangles as f64),
        "at most 2,000,000",
    );
    report.add("shadow_draw_calls", peak(|frame| frame.shadows.calls as f64), "");
    report.add(
        "upload_mb_p99",
        frame_percentile(log.moving(), 99, |frame| frame.upload_mb),
        "at most 4",
    );
    report.add("upload_mb_max", peak(|frame| frame.upload_mb), "");
    report.add(
        "gpu_mb",
        peak(|frame| frame.gpu_mb) - empty_mb,
        "over the empty app's; at most 220",
    );
    // The figures above would look better if streaming fell behind, so report the lag too.
    for (name, frames) in [("walk", &log.walk), ("flight", &log.flight)] {
        let longest = frames.split(|frame| frame.is_ready).map(<[_]>::len).max().unwrap_or(0);
        let remark = "the most frames in a row with anything on its way";
        report.add(format!("{name}_frames_behind"), longest as f64, remark);
    }

    let [main, shadows] = webgl2_calls();
    report.add("webgl2_draw_calls", main, "under WebGL2's limits, on the first seed");
    report.add("webgl2_shadow_draw_calls", shadows, "with the last, at most 600");
}
