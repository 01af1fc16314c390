//! Compares a world of 10,000 edits with one of 100,000: opening it, joining it, saving it, its memory
//! and its frames. It also times the frames of saving and loading a single file.

mod building;
mod files;
mod playing;

use std::{collections::BTreeMap, env, path::Path, process::Command};

use bevy_diamond_square_benches::{BenchReport, percentile};

/// The variable that makes this program play the world in a folder, and print its figures.
const PLAYER: &str = "WORLDS_BENCH_FOLDER";
const ROUNDS: usize = 3;

/// Plays a world in a process of its own, whose memory holds nothing else.
fn play(folder: &Path) -> BTreeMap<String, f64> {
    let this = env::current_exe().expect("a running program has a path");
    let output =
        Command::new(this).env(PLAYER, folder).stderr(std::process::Stdio::inherit()).output();
    serde_json::from_slice(&output.expect("it runs").stdout).expect("it prints its figures")
}

fn main() {
    if let Some(folder) = env::var_os(PLAYER) {
        return println!("{}", serde_json::json!(playing::measure(folder.as_ref())));
    }
    let mut report =
        BenchReport::new("Compares stored and shared worlds of 10,000 and 100,000 edits.");
    let folders = [10_000, 100_000].map(building::build);
    let rounds: Vec<_> =
        (0..ROUNDS).map(|_| folders.each_ref().map(|it| play(it.path()))).collect();
    for name in rounds[0][0].keys() {
        let is_worst = name.ends_with("_max");
        let [small, large] = [0, 1].map(|size| {
            percentile(
                rounds.iter().map(|round| round[size][name]).collect(),
                if is_worst { 100 } else { 50 },
            )
        });
        report.add(format!("{name}_10k"), small, "");
        report.add(format!("{name}_100k"), large, if is_worst { "at most 16" } else { "" });
        if !name.contains("frame") {
            report.add(format!("{name}_ratio"), large / small, "at most 1.5");
        }
    }
    report.add("far_join_server_frame_ms_max", 1000.0 * playing::far_join(), "at most 16");
    files::measure(&mut report);
    report.print();
}
