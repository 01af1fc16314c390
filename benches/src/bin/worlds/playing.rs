//! Opens a stored world as a server, and lets a client join it and play.

use std::{
    collections::BTreeMap,
    fs,
    path::Path,
    thread,
    time::{Duration, Instant},
};

use bevy::{math::DVec2, mesh::MeshPlugin, prelude::*};
use bevy_diamond_square::{
    Author, SaveTerrain, TerrainFolder, TerrainLink, TerrainSaved, TerrainSyncPlugin, prelude::*,
};
use bevy_diamond_square_benches::{percentile, timed};

use crate::building::{edit, spread};

const FRAME: Duration = Duration::from_micros(16_667);

#[derive(Resource, Default)]
pub struct Saves(pub u32);

/// An app that runs every system on this thread, with chunks and plants if it `is_drawn`.
pub fn app(is_drawn: bool) -> App {
    let mut app = App::new();
    app.add_plugins((MinimalPlugins, TransformPlugin));
    if is_drawn {
        app.add_plugins((AssetPlugin::default(), MeshPlugin));
    }
    app.add_plugins((TerrainPlugin::default().with_starts_empty(true), TerrainSyncPlugin));
    if is_drawn {
        app.add_plugins(TerrainPlantsPlugin::default());
    }
    app.init_resource::<Saves>()
        .add_observer(|_: On<TerrainSaved>, mut saves: ResMut<Saves>| saves.0 += 1);
    for (_, schedule) in app.world_mut().resource_mut::<Schedules>().iter_mut() {
        schedule.set_executor(bevy::ecs::schedule::SingleThreadedExecutor::new());
    }
    app.finish();
    app.cleanup();
    // Bevy sets its schedules up in the first frame.
    app.update();
    app
}

pub fn is_ready(app: &App) -> bool {
    app.world().resource::<TerrainStatus>().is_ready()
}

/// Runs frames until a condition holds, and returns the seconds that each frame has taken.
pub fn run_until(app: &mut App, is_done: impl Fn(&App) -> bool) -> Vec<f64> {
    let mut frames = Vec::new();
    while frames.is_empty() || !is_done(app) {
        frames.push(timed(|| app.update()).0);
        thread::sleep(Duration::from_micros(200));
    }
    frames
}

fn bytes_in(folder: &Path) -> f64 {
    let files = fs::read_dir(folder).expect("the folder").flatten();
    files.filter_map(|file| file.metadata().ok()).map(|it| it.len() as f64).sum()
}

/// A server and a client, whose packets arrive in the next frame.
struct Game {
    apps: [App; 2],
    links: [Entity; 2],
    /// The seconds of each frame of the server and of the client, and the bytes that each has sent.
    frames: [Vec<f64>; 2],
    sent: [usize; 2],
    /// The packets of the side that has run last.
    packets: Vec<Vec<u8>>,
}

impl Game {
    fn new(mut apps: [App; 2]) -> Self {
        let links = [(0, TerrainLink::to_client(Author(1))), (1, TerrainLink::to_server())];
        let links = links.map(|(side, link)| apps[side].world_mut().spawn(link).id());
        Self { apps, links, frames: default(), sent: [0; 2], packets: Vec::new() }
    }

    /// Runs a frame of the server, and then one of the client in which it does `play`.
    fn frame(&mut self, play: impl Fn(&mut World)) {
        let start = Instant::now();
        for side in 0..2 {
            let (seconds, ()) = timed(|| {
                std::mem::take(&mut self.packets).iter().for_each(|it| self.link(side).receive(it));
                if side == 1 {
                    play(self.apps[side].world_mut());
                }
                self.apps[side].update();
                let packets = self.link(side).packets().collect();
                self.packets = packets;
            });
            self.frames[side].push(seconds);
            self.sent[side] += self.packets.iter().map(Vec::len).sum::<usize>();
        }
        thread::sleep(FRAME.saturating_sub(start.elapsed()));
    }

    fn run_until(&mut self, is_done: impl Fn(&App) -> bool) {
        while self.frames[1].is_empty() || !is_done(&self.apps[1]) {
            self.frame(|_| {});
        }
    }

    fn link(&mut self, side: usize) -> Mut<'_, TerrainLink> {
        self.apps[side].world_mut().get_mut(self.links[side]).expect("a link")
    }
}

pub fn measure(folder: &Path) -> BTreeMap<&'static str, f64> {
    let (mut server, mut client, mut figures) = (app(false), app(true), BTreeMap::new());
    server.insert_resource(TerrainFolder::new(folder).with_autosave(Duration::from_secs(1)));
    let (seconds, mut frames) = timed(|| run_until(&mut server, is_ready));
    figures.insert("open_ms", 1000.0 * seconds);
    let memory = memory_stats::memory_stats().expect("a supported system");
    figures.insert("resident_mb", memory.physical_mem as f64 / 1e6);

    let saves = (0..15).map(|index| {
        let dig = Edit::Lower { brush: Brush::new(spread(index, 900.0), 4.0), amount: 0.1 };
        server.world_mut().resource_mut::<Terrain>().edit(dig).expect("a valid edit");
        let (before, earlier) = (bytes_in(folder), server.world().resource::<Saves>().0);
        let (seconds, ()) = timed(|| {
            SaveTerrain::to_folder().apply(server.world_mut());
            frames
                .extend(run_until(&mut server, |app| app.world().resource::<Saves>().0 > earlier));
        });
        (1000.0 * seconds, (bytes_in(folder) - before) / 1000.0)
    });
    let (times, sizes) = saves.unzip();
    figures
        .extend([("autosave_ms", percentile(times, 50)), ("autosave_kb", percentile(sizes, 50))]);

    let viewer =
        client.world_mut().spawn((TerrainViewer, Transform::from_xyz(0.0, 300.0, 0.0))).id();
    let mut game = Game::new([server, client]);
    game.frames[0] = frames;
    game.run_until(is_ready);
    figures.insert("download_kb", game.sent[0] as f64 / 1000.0);

    // The player edits in every frame, at 300 m/s, and teleports 100 km away and home again.
    for step in 0..360 {
        let place = DVec2::X
            * (5.0 * f64::from(step % 120) + if step / 120 == 1 { 100_000.0 } else { 0.0 });
        game.frame(|world| {
            world.entity_mut(viewer).insert(Transform::from_xyz(place.x as f32, 300.0, 0.0));
            edit(&mut world.resource_mut(), step, place + spread(step, 60.0));
        });
    }
    let names = [
        ["server_frame_ms_p99", "server_frame_ms_max"],
        ["client_frame_ms_p99", "client_frame_ms_max"],
    ];
    for (frames, [p99, max]) in game.frames.into_iter().zip(names) {
        figures.extend([
            (p99, 1000.0 * percentile(frames.clone(), 99)),
            (max, 1000.0 * percentile(frames, 100)),
        ]);
    }
    figures
}

/// The server's longest frame, in seconds, while a player joins `continents` 300 km out, where nothing is
/// eroded, and digs there.
pub fn far_join() -> f64 {
    let (mut server, mut client, far) = (app(false), app(false), vec2(300_000.0, 0.0));
    server.insert_resource(TerrainGenerator::from_preset(Preset::Continents));
    run_until(&mut server, is_ready);
    client.world_mut().spawn((TerrainViewer, Transform::from_xyz(far.x, 0.0, far.y)));
    let mut game = Game::new([server, client]);
    game.run_until(is_ready);
    game.frame(|world| edit(&mut world.resource_mut(), 19, far.as_dvec2()));
    game.run_until(|client| client.world().resource::<Terrain>().unanswered_changes() == 0);
    assert!(game.apps[0].world().resource::<Terrain>().has_edits(), "the dig is applied");
    percentile(std::mem::take(&mut game.frames[0]), 100)
}
