//! A co-op digging game, with bevy_replicon and Renet. Run it once to host, and again with
//! `--join 127.0.0.1:5000` for each further player.
//!
//! W A S D walk, a click digs, a right-click piles up, F fells the nearest tree, and Z undoes. The
//! server lets nobody dig at the camp.

#[path = "../common/capture.rs"]
mod capture;
#[path = "../common/cli.rs"]
mod cli;

mod check;
mod network;
mod play;

use std::{net::SocketAddr, path::PathBuf};

use bevy::prelude::*;
use bevy_diamond_square::{
    Change, ChangeRequested, TerrainFolder, TerrainRepliconPlugin, prelude::*,
};
use bevy_replicon::prelude::*;
use bevy_replicon_renet::RepliconRenetPlugins;

/// The metres around zero in which the clients may not dig.
const CAMP_RADIUS: f64 = 6.0;

#[derive(clap::Parser)]
#[command(about = "Dig in one world together.")]
struct Args {
    /// Host at this address.
    #[arg(long, default_value = "127.0.0.1:5000")]
    host: SocketAddr,
    /// Join the host at this address instead.
    #[arg(long, conflicts_with_all = ["host", "folder"])]
    join: Option<SocketAddr>,
    /// Keep the hosted world in this folder.
    #[arg(long)]
    folder: Option<PathBuf>,
    /// Run a server and two clients on 127.0.0.1 without a window, and fail unless they end in step.
    #[arg(long, exclusive = true)]
    check: bool,
}

fn main() -> AppExit {
    let args: Args = cli::parse();
    if args.check {
        return check::run().map_or_else(|error| cli::fail(error), |()| AppExit::Success);
    }
    capture::require_window();
    let mut app = App::new();
    app.add_plugins((
        DefaultPlugins,
        shared_world,
        TerrainPlantsPlugin::default(),
        TerrainSkyPlugin::default(),
        play::plugin,
    ));
    let started = match args.join {
        Some(server) => network::join(&mut app, server, rand::random()),
        None => network::host(app.add_plugins(own_the_world), args.host).map(drop),
    };
    started.unwrap_or_else(|error| cli::fail(error.to_string().lines().next().unwrap_or_default()));
    if let Some(folder) = args.folder {
        app.insert_resource(TerrainFolder::new(folder));
    }
    app.run()
}

/// All that a client needs to share the terrain. It gets the settings from the server.
fn shared_world(app: &mut App) {
    let terrain = TerrainPlugin::default().with_starts_empty(true);
    app.add_plugins((RepliconPlugins, RepliconRenetPlugins, terrain, TerrainRepliconPlugin));
}

/// What the server needs too: the settings, and its rules.
fn own_the_world(app: &mut App) {
    let generator = TerrainGenerator::from_seed(7).with_height_scale(40.0).with_sea_level(-40.0);
    app.insert_resource(generator).add_observer(protect_the_camp);
}

fn protect_the_camp(mut request: On<ChangeRequested>) {
    let brush = match request.change {
        Change::Edit(
            Edit::Lower { brush, amount: 0.0..=2.0 } | Edit::Raise { brush, amount: 0.0..=2.0 },
        )
        | Change::ContinueEdit(Edit::Paint { brush, .. }) => brush,
        Change::Edit(Edit::Remove { .. }) | Change::Undo => return,
        _ => return request.refuse("this game has no such tool"),
    };
    if brush.position.length() < CAMP_RADIUS + f64::from(brush.radius) {
        request.refuse("the camp is not for digging");
    }
}
