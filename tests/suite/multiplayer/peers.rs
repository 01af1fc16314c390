//! What a peer sends is checked and bounded.

use bevy_diamond_square::{Author, ProtectedArea, Road, TerrainLink, TerrainLinkFailed};

use super::*;

#[test]
fn a_server_refuses_changes_beyond_its_limits() {
    let mut net = Network::joined(level().with_extent(Extent::Endless), 1);
    let road = Road::new([dvec2(0.0, 300.0), dvec2(900.0, 300.0)]);
    let long = net.server.get_mut::<Terrain>().add_feature(road).unwrap();
    net.settle();
    let before = net.server.get::<Terrain>().fingerprint();
    let heavy = Stamp::new(
        Heightmap::from_fn(UVec2::splat(400), |_| 1.0).unwrap(),
        DVec2::ZERO,
        Vec2::splat(9.0),
    );
    assert!(
        net.clients[0]
            .get_mut::<Terrain>()
            .stamp(&heavy)
            .unwrap_err()
            .to_string()
            .contains("bytes")
    );
    let zigzag = ProtectedArea::new(
        (0..200)
            .map(|it| dvec2(f64::from(it % 2 * 90), f64::from(it) / 2.0))
            .chain([dvec2(-9.0, 50.0)]),
    );
    let cases = [
        (dig(DVec2::ZERO, 200.0).into(), "400 cells across"),
        (dig(DVec2::splat(9000.0), 5.0).into(), "too far"),
        (Change::RemoveFeature(long), "cells across"),
        (Change::AddFeature(zigzag.into()), "cells long"),
        (Edit::Remove { id: 7 }.into(), "such an instance"),
        (Change::Clear, "only the server"),
    ];
    for (change, _) in &cases {
        net.clients[0].get_mut::<Terrain>().apply(Change::clone(change)).unwrap();
    }
    net.settle();
    let answers = net.clients[0].heard::<ChangeAnswered>();
    assert_eq!((answers.len(), net.server.get::<Terrain>().fingerprint()), (cases.len(), before));
    for (answer, (_, reason)) in answers.iter().zip(cases) {
        assert!(answer.result.as_ref().unwrap_err().to_string().contains(reason), "{answer:?}");
    }
}

/// Runs a short game, and returns the packets that the server and the client have sent.
fn recorded_game() -> [Vec<Vec<u8>>; 2] {
    let mut net = Network::new(level(), 1, 0);
    net.recording = Some(default());
    net.connect(0);
    net.settle();
    net.clients[0]
        .get_mut::<Terrain>()
        .add_feature(Plot::new(dvec3(9.0, 2.0, 9.0), Vec2::splat(3.0)))
        .unwrap();
    for _ in 0..2 {
        net.clients[0].get_mut::<Terrain>().edit(dig(DVec2::splat(16.0), 4.0)).unwrap();
        net.settle();
    }
    net.recording.take().unwrap()
}

#[test]
fn damaged_packets_of_one_client_leave_the_server_and_the_others_running() {
    let ([_, packets], mut rng) = (recorded_game(), rng(1));
    let mut net = Network::joined(level(), 1);
    for round in 0..300 {
        let (mut link, mut packets) = (TerrainLink::to_client(Author(9)), packets.clone());
        for packet in packets.iter_mut().filter(|packet| packet.len() > 8) {
            let at = rng.random_range(0..packet.len());
            packet[at] ^= if rng.random_bool(0.4) { rng.random() } else { 0 };
        }
        packets.iter().for_each(|packet| link.receive(packet));
        let link = net.server.world_mut().spawn(link).id();
        (0..2 + round % 2).for_each(|_| net.frame());
        net.server.world_mut().despawn(link);
    }
    assert!(!net.server.heard::<TerrainLinkFailed>().is_empty());
    net.clients[0].get_mut::<Terrain>().edit(dig(DVec2::splat(-99.0), 4.0)).unwrap();
    net.until("an answer", |net| net.clients[0].heard::<ChangeAnswered>().len() == 1);
}

#[test]
fn a_client_that_never_ends_its_message_is_cut_off() {
    let (mut link, payload) = (TerrainLink::to_client(Author(9)), [0u8; 8000]);
    let sent = (0..1000u64).take_while(|&index| {
        link.receive(
            &postcard::to_allocvec(&(8000 * index, 0u64, index == 0, false, &payload[..])).unwrap(),
        );
        link.failure().is_none()
    });
    assert!((500..600).contains(&sent.count()));
}

#[test]
fn an_update_that_is_altered_on_its_way_is_noticed_and_mended() {
    let mut net = Network::joined(level(), 1);
    for round in 0..20 {
        net.server.get_mut::<Terrain>().edit(dig(DVec2::splat(16.0), 12.0)).unwrap();
        net.damages_next = Some(100 + 17 * round);
        net.settle();
        assert_eq!(net.damages_next, None);
    }
}
