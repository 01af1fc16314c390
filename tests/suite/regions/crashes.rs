//! A process that is killed while it saves, or whose disk is full, loses nothing that it has reported as
//! saved. Each test runs itself again as the process that saves.

use std::{
    env,
    io::{BufRead, BufReader},
    path::Path,
    process::{Child, Command, Stdio},
    thread,
    time::Duration,
};

use bevy_diamond_square::WorldFolder;

use super::*;

/// The variable that makes a test the saving process. It holds the first step and the folder.
const SAVER: &str = "TERRAIN_TEST_SAVER";

/// Changes several regions, by enough for the folder to be compacted every few dozen steps.
fn play(terrain: &mut Terrain, step: u64) {
    let mut rng = rng(step);
    for radius in [70.0, 4.0, 4.0] {
        let site = dvec2(1024.0 * f64::from(rng.random_range(0..3)), 0.0);
        let brush = Brush::new(site + point_within(&mut rng, 10.0).as_dvec2(), radius);
        terrain.edit(Edit::Raise { brush, amount: rng.random_range(0.1..1.0) }).unwrap();
    }
}

fn open(path: &Path) -> (WorldFolder, Terrain) {
    let folder = WorldFolder::open(path).unwrap();
    let terrain = folder.load().unwrap().unwrap_or_else(|| level().build().unwrap());
    (folder, terrain)
}

/// In the saving process: plays and saves until a save fails, and then ends the process.
fn save_if_asked() {
    let Ok(order) = env::var(SAVER) else { return };
    let (first, path) = order.split_once(' ').unwrap();
    let (mut folder, mut terrain) = open(path.as_ref());
    for step in first.parse::<u64>().unwrap()..20_000 {
        play(&mut terrain, step);
        println!("\nsaving");
        match folder.save(&mut terrain) {
            Ok(()) => println!("saved"),
            Err(error) => {
                println!("failed: {error}");
                break;
            }
        }
    }
    std::process::exit(0);
}

fn start(
    mut command: Command,
    test: &str,
    first: u64,
    path: &Path,
) -> (Child, impl Iterator<Item = String> + use<>) {
    let command = command.args(["--exact", &format!("regions::crashes::{test}"), "--nocapture"]);
    let mut child = command
        .env(SAVER, format!("{first} {}", path.display()))
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    let lines = BufReader::new(child.stdout.take().unwrap()).lines().map_while(Result::ok);
    (child, lines)
}

/// The fingerprint of a folder's world, worked out from all its regions.
fn stored(path: &Path) -> u64 {
    let mut terrain = open(path).1;
    let claimed = terrain.fingerprint();
    terrain.load_all_regions().unwrap();
    assert_eq!(terrain.fingerprint(), claimed);
    claimed
}

#[test]
fn two_hundred_kills_during_saves_lose_nothing() {
    save_if_asked();
    let (path, mut rng) = (tempfile::tempdir().unwrap(), rng(1));
    let (mut expected, mut steps, mut kills) = (level().build().unwrap(), 0, 0);
    while kills < 200 {
        let this = Command::new(env::current_exe().unwrap());
        let (mut child, mut lines) =
            start(this, "two_hundred_kills_during_saves_lose_nothing", steps, path.path());
        assert!(lines.any(|line| line == "saving"));
        thread::sleep(Duration::from_micros(rng.random_range(0..25_000)));
        child.kill().and_then(|()| child.wait()).unwrap();
        let lines: Vec<_> = lines.filter(|line| !line.is_empty()).collect();
        assert!(lines.iter().all(|line| line.starts_with("sav")), "{lines:?}");
        for _ in lines.iter().filter(|line| *line == "saved") {
            play(&mut expected, steps);
            steps += 1;
        }
        let is_in_save = lines.last().is_none_or(|line| line == "saving");
        let found = stored(path.path());
        // The last save may have been finished, and not yet reported.
        if is_in_save && found != expected.fingerprint() {
            play(&mut expected, steps);
            steps += 1;
        }
        assert_eq!(found, expected.fingerprint(), "after {steps} steps");
        kills += u32::from(is_in_save);
    }
    let (mut folder, mut terrain) = open(path.path());
    play(&mut terrain, steps);
    folder.save(&mut terrain).unwrap();
    assert_eq!(
        std::fs::read_dir(&path).unwrap().count(),
        3,
        "only a head, a lock and a pack remain"
    );
}

/// A limit on the size of files stands in for the disk. With `TMPDIR` on a file system of 2 MB, the disk
/// really fills up.
#[cfg(unix)]
#[test]
fn a_full_disk_loses_nothing() {
    save_if_asked();
    let path = tempfile::tempdir().unwrap();
    let (mut expected, mut steps) = (level().build().unwrap(), 0);
    for blocks in [1, 300, 301, 1500, 5000] {
        let mut shell = Command::new("sh");
        shell
            .args(["-c", &format!("trap '' XFSZ; ulimit -f {blocks}; exec \"$0\" \"$@\"")])
            .arg(env::current_exe().unwrap());
        let (mut child, lines) = start(shell, "a_full_disk_loses_nothing", steps, path.path());
        let lines: Vec<_> = lines.collect();
        assert!(
            child.wait().unwrap().success() && lines.last().unwrap().starts_with("failed"),
            "{lines:?}"
        );
        println!("{}", lines.last().unwrap());
        for _ in lines.iter().filter(|line| *line == "saved") {
            play(&mut expected, steps);
            steps += 1;
        }
        assert_eq!(stored(path.path()), expected.fingerprint());
    }
    assert!(steps > 5);
}
