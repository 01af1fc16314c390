//! `--check`: a server and two clients play without a window, and must end with one world.

use std::{
    net::Ipv4Addr,
    thread,
    time::{Duration, Instant},
};

use bevy::{math::dvec2, prelude::*, state::app::StatesPlugin};
use bevy_diamond_square::prelude::*;
use bevy_replicon::prelude::*;
use bevy_replicon_renet::netcode::NetcodeClientTransport;

use crate::{network, own_the_world, shared_world};

const SERVER: usize = 0;

pub fn run() -> Result<(), String> {
    play().map_err(|error| error.to_string().lines().next().unwrap_or_default().into())
}

fn play() -> Result {
    let mut apps = [true, false, false].map(|is_server| {
        let mut app = App::new();
        app.add_plugins((MinimalPlugins, StatesPlugin, shared_world));
        if is_server {
            app.add_plugins(own_the_world);
        }
        app.finish();
        app.cleanup();
        app
    });
    let address = network::host(&mut apps[SERVER], (Ipv4Addr::LOCALHOST, 0).into())?;
    network::join(&mut apps[1], address, 1)?;
    run_until("the first client has joined", &mut apps, |apps| are_in_step(&apps[..2]))?;
    let heights = |app: &App| [0.0, 40.0].map(|x| terrain(app).height_at(vec2(x, 0.0)));
    let before = heights(&apps[SERVER]);
    dig(&mut apps[1], [0.0, 40.0])?;
    if heights(&apps[1]).iter().zip(before).any(|(now, then)| *now >= then) {
        return Err("a client's digs do not show at once".into());
    }

    network::join(&mut apps[2], address, 2)?;
    run_until("the second client has joined late", &mut apps, are_in_step)?;
    for app in &mut apps {
        dig(app, [41.0, 43.0])?;
    }
    run_until("digs in one place have all been applied", &mut apps, are_in_step)?;

    apps[2].world_mut().resource_mut::<NetcodeClientTransport>().disconnect();
    run_until("the second client has left", &mut apps, |apps| {
        let mut all =
            apps[SERVER].world().try_query::<&ConnectedClient>().expect("clients have joined");
        !terrain(&apps[2]).can_edit() && all.iter(apps[SERVER].world()).count() == 1
    })?;
    dig(&mut apps[1], [60.0, -2000.0])?;
    network::join(&mut apps[2], address, 2)?;
    run_until("the second client has reconnected", &mut apps, are_in_step)?;

    let after = heights(&apps[SERVER]);
    if after[0] != before[0] || after[1] >= before[1].map(|height| height - 3.0) {
        return Err("the server has let the camp be dug, or has lost digs".into());
    }
    println!(
        "the server and both clients have the fingerprint {:016x}",
        terrain(&apps[SERVER]).fingerprint()
    );
    Ok(())
}

fn terrain(app: &App) -> &Terrain {
    app.world().resource()
}

fn dig(app: &mut App, places: [f64; 2]) -> Result {
    for x in places {
        let edit = Edit::Lower { brush: Brush::new(dvec2(x, 0.0), 8.0), amount: 1.0 };
        app.world_mut().resource_mut::<Terrain>().edit(edit)?;
    }
    Ok(())
}

fn are_in_step(apps: &[App]) -> bool {
    let server = terrain(&apps[SERVER]).fingerprint();
    apps.iter().all(|app| {
        let is_ready =
            app.world().resource::<TerrainStatus>().is_ready() && terrain(app).can_edit();
        is_ready && terrain(app).unanswered_changes() == 0 && terrain(app).fingerprint() == server
    })
}

fn run_until(what: &str, apps: &mut [App], is_done: impl Fn(&[App]) -> bool) -> Result {
    let start = Instant::now();
    while start.elapsed() < Duration::from_secs(60) {
        apps.iter_mut().for_each(App::update);
        if is_done(apps) {
            println!("{what}");
            return Ok(());
        }
        thread::sleep(Duration::from_millis(4));
    }
    Err(format!("after a minute, it is not true that {what}").into())
}
