//! A server and some clients in one process, whose packets are delayed and lost at random.

use std::{
    collections::VecDeque,
    thread,
    time::{Duration, Instant},
};

use bevy::prelude::*;
use bevy_diamond_square::{
    Author, ChangeAnswered, TerrainEdited, TerrainLink, TerrainLinkFailed, TerrainSyncPlugin,
    prelude::*,
};
use rand::RngExt;
use rand_chacha::ChaCha8Rng;

use crate::harness::*;

pub struct Connection {
    /// The entities of the server's link and of the client's.
    pub links: [Entity; 2],
    /// The packets on their way from each of those, with the frames in which they arrive.
    packets: [VecDeque<(u64, Vec<u8>)>; 2],
}

pub struct Network {
    pub server: App,
    pub clients: Vec<App>,
    pub connections: Vec<Option<Connection>>,
    /// The most frames that a packet takes.
    pub max_delay: u64,
    /// The share of packets that never arrive.
    pub loss: f64,
    /// The bytes that the server has sent.
    pub downloaded: usize,
    /// The packets that the server and the clients have sent, if they are to be kept.
    pub recording: Option<[Vec<Vec<u8>>; 2]>,
    /// A byte to flip in the next packet that is long enough.
    pub damages_next: Option<usize>,
    now: u64,
    rng: ChaCha8Rng,
}

impl Network {
    pub fn new(generator: TerrainGenerator, clients: usize, seed: u64) -> Self {
        let app = |generator| {
            let mut app = app_between((), TerrainSyncPlugin, generator);
            app.listen::<ChangeAnswered>().listen::<TerrainEdited>().listen::<TerrainLinkFailed>();
            app
        };
        Self {
            server: app(generator),
            clients: (0..clients).map(|_| app(default())).collect(),
            connections: (0..clients).map(|_| None).collect(),
            max_delay: 0,
            loss: 0.0,
            downloaded: 0,
            recording: None,
            damages_next: None,
            now: 0,
            rng: rng(seed),
        }
    }

    pub fn joined(generator: TerrainGenerator, clients: usize) -> Self {
        let mut net = Self::new(generator, clients, 0);
        (0..clients).for_each(|client| net.connect(client));
        net.settle();
        net
    }

    /// A client or, past the last, the server.
    pub fn app(&mut self, index: usize) -> &mut App {
        self.clients.get_mut(index).unwrap_or(&mut self.server)
    }

    pub fn is_connected(&self, client: usize) -> bool {
        self.connections[client].is_some()
    }

    /// Connects a client, in place of any connection that it has.
    pub fn connect(&mut self, client: usize) {
        self.disconnect(client);
        let links = [
            self.server.world_mut().spawn(TerrainLink::to_client(Author(client as u64))).id(),
            self.clients[client].world_mut().spawn(TerrainLink::to_server()).id(),
        ];
        self.connections[client] = Some(Connection { links, packets: default() });
    }

    pub fn disconnect(&mut self, client: usize) {
        if let Some(Connection { links, .. }) = self.connections[client].take() {
            self.server.world_mut().despawn(links[0]);
            self.clients[client].world_mut().despawn(links[1]);
        }
    }

    pub fn frame(&mut self) {
        self.now += 1;
        self.server.update();
        for (client, connection) in self.clients.iter_mut().zip(&mut self.connections) {
            client.update();
            let Some(Connection { links, packets }) = connection else { continue };
            let mut ends = [(&mut self.server, links[0]), (client, links[1])]
                .map(|(app, link)| app.world_mut().get_mut::<TerrainLink>(link).unwrap());
            for from in 0..2 {
                for mut packet in ends[from].packets() {
                    self.recording.iter_mut().for_each(|all| all[from].push(packet.clone()));
                    if let Some(at) = self.damages_next.take_if(|at| *at + 100 < packet.len()) {
                        packet[at] ^= 1;
                    }
                    assert!(packet.len() <= TerrainLink::MAX_PACKET);
                    self.downloaded += if from == 0 { packet.len() } else { 0 };
                    let due = self.now + self.rng.random_range(0..=self.max_delay);
                    packets[from]
                        .extend((!self.rng.random_bool(self.loss)).then_some((due, packet)));
                }
                while let Some((_, packet)) =
                    packets[from].pop_front_if(|(due, _)| *due <= self.now)
                {
                    ends[1 - from].receive(&packet);
                }
            }
        }
        thread::sleep(Duration::from_micros(300));
    }

    pub fn until(&mut self, what: &str, mut condition: impl FnMut(&mut Self) -> bool) {
        let start = Instant::now();
        loop {
            self.frame();
            if condition(self) {
                return;
            }
            let failures: Vec<_> =
                self.clients.iter().flat_map(|it| it.heard::<TerrainLinkFailed>()).collect();
            assert!(
                failures.is_empty() && start.elapsed() < Duration::from_secs(300),
                "never happened: {what} {failures:?}"
            );
        }
    }

    /// Runs until every connected client has the server's fingerprint, and awaits no answer.
    pub fn settle(&mut self) {
        let (mut quiet, mut news) = (0, 0);
        self.until("in step", |net| {
            let connected = || {
                net.clients
                    .iter()
                    .zip(&net.connections)
                    .filter_map(|(app, it)| it.as_ref().map(|_| app))
            };
            let is_ready = |app: &App| {
                app.get::<TerrainStatus>().is_ready()
                    && app.get::<Terrain>().can_edit()
                    && app.get::<Terrain>().unanswered_changes() == 0
            };
            let before = std::mem::replace(&mut news, net.server.heard::<TerrainEdited>().len());
            quiet = if before == news && connected().all(is_ready) { quiet + 1 } else { 0 };
            let agrees = |app: &App| {
                app.get::<Terrain>().fingerprint() == net.server.get::<Terrain>().fingerprint()
            };
            quiet % 20 == 19 && is_ready(&net.server) && connected().all(agrees)
        });
    }
}
