//! A server and its clients, over a simulated network.

mod network;
mod peers;

use bevy::{
    ecs::system::RunSystemOnce,
    math::{DVec2, dvec2, dvec3},
    prelude::*,
};
use bevy_diamond_square::{
    Change, ChangeAnswered, ChangeKind, ChangeRefusal, ChangeRequested, Heightmap, Plot, Stamp,
    TerrainEdited, TerrainFolder, prelude::*, remove_terrain,
};
use rand::RngExt;

use self::network::Network;
use crate::{
    harness::*,
    painting::paintable_world,
    regions::{any_change, canal, coast, dig, survey},
    virtual_display::example,
};

#[test]
fn delay_loss_reconnection_and_conflicts_end_in_one_fingerprint() {
    for seed in 0..4 {
        let (path, mut rng) = (tempfile::tempdir().unwrap(), rng(seed));
        let extent = if seed < 2 { Extent::Endless } else { Extent::wrapping(2048) };
        let mut net = Network::new(coast(extent), 3, seed);
        if seed % 2 == 1 {
            net.server.insert_resource(TerrainFolder::new(path.path()));
        }
        (0..2).for_each(|client| net.connect(client));
        net.settle();
        for round in 0..5 {
            // The third client joins late.
            let clients = if round < 2 { 2 } else { 3 };
            (net.max_delay, net.loss) = (12, 0.02);
            for step in 0..60 {
                let who = rng.random_range(0..4);
                match rng.random_range(0..16) {
                    0 if who < clients && step > 30 => net.connect(who),
                    1 if who < clients && step > 30 => net.disconnect(who),
                    roll => {
                        let mut terrain = net.app(who).get_mut::<Terrain>();
                        let mut rng = crate::harness::rng(rng.random());
                        if terrain.can_edit() {
                            let change = if roll < 4 {
                                Change::Undo
                            } else {
                                any_change(&terrain, &mut rng, 900.0)
                            };
                            _ = terrain.apply(change);
                        }
                    }
                }
                net.frame();
            }
            net.loss = 0.0;
            for client in 0..clients {
                if !net.is_connected(client) {
                    net.connect(client);
                }
            }
            net.settle();
        }
        let applied =
            net.server.heard::<ChangeAnswered>().iter().filter(|it| it.result.is_ok()).count();
        assert!(applied > 30, "seed {seed}: {applied}");
        println!("seed {seed}: {applied} changes of clients were applied");
        for place in (0..20).map(|_| point_within(&mut rng, 120.0)) {
            assert!(
                net.clients
                    .iter()
                    .all(|it| survey(it.get(), place) == survey(net.server.get(), place))
            );
        }
    }
}

#[test]
fn a_dig_shows_at_once_and_is_taken_back_if_the_server_refuses_it() {
    let mut net = Network::joined(level(), 2);
    net.server.add_observer(|mut request: On<ChangeRequested>| {
        if matches!(request.change, Change::Edit(Edit::Lower { brush, .. }) if brush.position.x < 0.0) {
            request.refuse("that is a garden");
        }
    });
    net.max_delay = 20;
    let is_dug = |app: &App| {
        [-50.0, 50.0].map(|x| app.get::<Terrain>().height_at(vec2(x, 0.0)).unwrap() < -2.0)
    };
    for x in [-50.0, 50.0] {
        net.clients[0].get_mut::<Terrain>().edit(dig(dvec2(x, 0.0), 5.0)).unwrap();
    }
    assert_eq!(is_dug(&net.clients[0]), [true, true]);
    // The accepted dig never blinks, and is never applied twice.
    net.until("both answers", |net| {
        assert!(
            (net.clients[0].get::<Terrain>().height_at(vec2(50.0, 0.0)).unwrap() + 3.0).abs() < 0.1
        );
        net.clients[0].heard::<ChangeAnswered>().len() == 2
    });
    net.settle();
    assert!([&net.server, &net.clients[0], &net.clients[1]].map(is_dug) == [[false, true]; 3]);
    let answers = net.clients[0].heard::<ChangeAnswered>();
    assert_eq!(answers[0].result, Err(ChangeRefusal::Refused("that is a garden".into())));
    assert!(answers[1].result.as_ref().unwrap().has_changed);
    let events = net.clients[1].heard::<TerrainEdited>();
    assert!(
        events.len() == 1
            && events[0].kind == ChangeKind::Synced
            && events[0].area().unwrap()[0].x > 40.0
    );
}

#[test]
fn one_of_two_players_gets_the_tree_and_each_keeps_their_own_plot_and_undo() {
    let mut net = Network::joined(coast(Extent::Endless), 2);
    let id = net.server.get::<Terrain>().scatter_near(Vec2::ZERO, 500.0).unwrap()[0].placement.id;
    for (client, z) in [(0, 600.0), (1, 800.0)] {
        let mut terrain = net.clients[client].get_mut::<Terrain>();
        assert!(terrain.apply(Edit::Remove { id }).unwrap().has_changed);
        // Both clients name their plots before either knows its real id.
        let plot = |x| Plot::new(dvec3(x, 9.0, z), Vec2::splat(6.0));
        let own = terrain.add_feature(plot(0.0)).unwrap();
        terrain.set_feature(own, plot(100.0)).unwrap();
    }
    net.settle();
    let fellings = net
        .server
        .heard::<ChangeAnswered>()
        .iter()
        .filter(|it| it.change == Edit::Remove { id }.into());
    assert_eq!(fellings.filter(|it| it.result.as_ref().unwrap().has_changed).count(), 1);
    let plots = |net: &Network| {
        [600.0, 800.0].map(|z| {
            [0.0, 100.0].map(|x| net.server.get::<Terrain>().feature_at(vec2(x, z)).is_some())
        })
    };
    assert_eq!(plots(&net), [[false, true]; 2]);
    net.connect(0);
    net.settle();
    assert!(net.clients[0].get_mut::<Terrain>().undo());
    net.settle();
    assert_eq!(plots(&net), [[true, false], [false, true]]);
}

#[test]
fn a_client_gets_only_the_regions_near_it_and_on_reconnecting_only_those_that_differ() {
    let (path, far) = (tempfile::tempdir().unwrap(), vec2(500_000.0, 0.0));
    let mut net = Network::new(level().with_extent(Extent::Endless), 1, 0);
    net.server.insert_resource(TerrainFolder::new(path.path())).settle();
    let bumps =
        Heightmap::from_fn(UVec2::splat(300), |at| (at.x * at.y % 97) as f32 / 9.0).unwrap();
    for place in [DVec2::splat(500.0), far.as_dvec2()] {
        net.server
            .get_mut::<Terrain>()
            .stamp(&Stamp::new(bumps.clone(), place, Vec2::splat(400.0)))
            .unwrap();
    }
    let is_in_step = |net: &Network, place| {
        let [own, server] = [&net.clients[0], &net.server].map(|app| app.get::<Terrain>());
        own.is_prepared_at(place)
            && own.region_hash(own.region_at(place)) == server.region_hash(server.region_at(place))
    };
    net.connect(0);
    net.until("joined", |net| {
        net.clients[0].get::<Terrain>().loaded_regions().is_some()
            && net.clients[0].get::<TerrainStatus>().is_ready()
    });
    assert!(
        is_in_step(&net, Vec2::splat(500.0))
            && net.clients[0].get::<Terrain>().features().len() == 1
    );
    let download = std::mem::take(&mut net.downloaded);

    net.disconnect(0);
    net.frame();
    assert!(
        net.clients[0]
            .get_mut::<Terrain>()
            .edit(dig(DVec2::ZERO, 5.0))
            .unwrap_err()
            .to_string()
            .contains("offline")
    );
    net.server.get_mut::<Terrain>().edit(dig(DVec2::splat(-500.0), 5.0)).unwrap();
    net.connect(0);
    net.until("reconnected", |net| is_in_step(net, Vec2::splat(-500.0)));
    assert!(download > 300_000 && net.downloaded < 3000, "{download} and {}", net.downloaded);

    net.clients[0].viewer(vec3(far.x, 0.0, far.y));
    net.until("arrived", |net| is_in_step(net, far));
    assert!(!net.clients[0].get::<Terrain>().is_prepared_at(Vec2::ZERO));
    assert_eq!(survey(net.clients[0].get(), far), survey(net.server.get(), far));
    assert!(net.clients[0].get::<Terrain>().save().unwrap_err().to_string().contains("client"));
}

#[test]
fn a_dam_that_a_client_cannot_see_drains_its_canal() {
    let ((terrain, end), mut net) = (canal(), Network::new(level(), 1, 0));
    terrain.save().unwrap().apply(net.server.world_mut());
    net.server.insert_resource(bevy_diamond_square::TerrainServer::default().with_radius(0.0));
    net.clients[0].viewer(vec3(end.x + 400.0, 0.0, end.y));
    net.connect(0);
    net.until("the water comes", |net| net.clients[0].get::<Terrain>().water_at(end).is_some());
    let brush = Brush::new(dvec2(940.0, 500.0), 15.0).with_softness(0.0);
    net.server
        .get_mut::<Terrain>()
        .edit(Edit::Flatten { brush, height: 2.0, strength: 1.0 })
        .unwrap();
    net.until("the water goes", |net| net.clients[0].get::<Terrain>().water_at(end).is_none());
    assert_eq!(net.clients[0].get::<Terrain>().loaded_regions().unwrap().len(), 1);
}

#[test]
fn a_client_follows_whatever_replaces_the_servers_world_or_its_own() {
    let mut net = Network::joined(level(), 1);
    let (blank, earlier) =
        (net.server.get::<Terrain>().save().unwrap(), net.clients[0].get::<Terrain>().clone());
    let upsets: [&dyn Fn(&mut Network); 9] = [
        &|net| net.clients[0].get_mut::<TerrainGenerator>().palette = paintable_world().palette,
        &|net| _ = net.clients[0].insert_resource(earlier.clone()),
        &|net| blank.clone().apply(net.clients[0].world_mut()),
        &|net| net.clients[0].get_mut::<TerrainGenerator>().seed += 1,
        &|net| net.clients[0].world_mut().run_system_once(remove_terrain).unwrap(),
        &|net| blank.clone().apply(net.server.world_mut()),
        &|net| net.server.get_mut::<TerrainGenerator>().cell_size = 2.0,
        &|net| net.server.get_mut::<TerrainGenerator>().seed += 1,
        &|net| net.server.get_mut::<Terrain>().clear_edits(),
    ];
    for upset in upsets {
        net.clients[0].get_mut::<Terrain>().edit(dig(DVec2::ZERO, 9.0)).unwrap();
        net.settle();
        assert!(net.server.get::<Terrain>().has_edits());
        upset(&mut net);
        net.settle();
    }
}

#[test]
fn a_change_for_a_world_that_the_server_has_replaced_is_refused() {
    let mut net = Network::joined(level(), 1);
    net.clients[0].get_mut::<Terrain>().edit(dig(DVec2::ZERO, 9.0)).unwrap();
    net.server.get::<Terrain>().save().unwrap().apply(net.server.world_mut());
    net.server.get_mut::<TerrainGenerator>().seed += 1;
    net.settle();
    assert!(!net.server.get::<Terrain>().has_edits());
    assert!(net.clients[0].heard::<ChangeAnswered>()[0].result.is_err());
}

#[test]
fn a_client_that_leaves_can_play_alone_on_the_same_settings() {
    let path = tempfile::tempdir().unwrap();
    for removes_terrain in [false, true] {
        let mut net = Network::joined(level(), 1);
        net.server.get_mut::<Terrain>().edit(dig(DVec2::ZERO, 9.0)).unwrap();
        net.settle();
        if removes_terrain {
            net.clients[0].world_mut().run_system_once(remove_terrain).unwrap();
            (0..3).for_each(|_| net.frame());
        }
        net.disconnect(0);
        let client = &mut net.clients[0];
        client.frames(3);
        assert_eq!(client.get::<Terrain>().is_empty(), removes_terrain);
        client.insert_resource(level()).insert_resource(TerrainFolder::new(path.path())).settle();
        assert!(client.get::<Terrain>().can_edit() && !client.get::<Terrain>().has_edits());
        assert!(client.world().contains_resource::<TerrainFolder>());
    }
}

#[test]
fn a_change_on_land_that_is_not_eroded_waits_for_it() {
    let (mut net, far) = (Network::joined(quick(Preset::Continents), 1), vec2(90_000.0, 0.0));
    net.server.add_observer(move |_: On<ChangeRequested>, terrain: Res<Terrain>| {
        assert!(terrain.is_prepared_at(far))
    });
    net.clients[0].get::<Terrain>().height_at(far);
    net.clients[0].viewer(vec3(far.x, 0.0, far.y));
    net.frame();
    net.clients[0].get_mut::<Terrain>().edit(dig(far.as_dvec2(), 9.0)).unwrap();
    net.settle();
    assert!(net.server.get::<Terrain>().has_edits());
}

#[test]
fn the_coop_example_keeps_two_clients_in_step_over_udp() {
    let output = example("coop").arg("--check").output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
}
