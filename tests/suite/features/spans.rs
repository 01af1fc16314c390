//! The entities of bridges and tunnels.

use bevy_diamond_square::{TerrainSpan, remove_terrain};

use super::*;

/// Digs a gorge 40 m deep at X = -150 of level land, and raises a hill 50 m high at X = 150.
pub fn make_gorge_and_hill(terrain: &mut Terrain) {
    for (x, amount) in [(-150.0, -40.0), (150.0, 50.0)] {
        terrain.edit(Edit::Raise { brush: Brush::new(dvec2(x, 0.0), 70.0), amount }).unwrap();
    }
}

/// A road along X that bridges the gorge and tunnels through the hill.
pub fn spanning_road(z: f64) -> Road {
    let style = RoadStyle::default().with_bridge_above(8.0).with_tunnel_below(12.0);
    Road::new([dvec2(-400.0, z), dvec2(400.0, z)]).with_style(style)
}

fn app_with_spans() -> (App, FeatureId) {
    let mut app = app_with((), level().with_scatter([]));
    app.settle();
    make_gorge_and_hill(&mut app.get_mut());
    let road = app.get_mut::<Terrain>().add_feature(spanning_road(0.0)).unwrap();
    (app, road)
}

/// The entities of the bridge and the tunnel, which must stand at the starts of the road's spans.
fn entities(app: &mut App, road: FeatureId) -> [Entity; 2] {
    app.frames(2);
    let (all, terrain) = (app.all::<TerrainSpan>(), app.get::<Terrain>());
    assert_eq!(all.len(), 2);
    [SpanKind::Bridge, SpanKind::Tunnel].map(|kind| {
        let (entity, found) = all.iter().find(|(_, it)| it.span.kind == kind).unwrap();
        assert!(found.road == road && terrain.laid_road(road).unwrap().spans.contains(&found.span));
        let start = found.span.line[0] - terrain.origin().extend(0.0).xzy();
        let place = app.world().get::<GlobalTransform>(*entity).unwrap().translation();
        assert!(place.as_dvec3().distance(start) < 0.001, "{place} for {start}");
        *entity
    })
}

#[test]
fn spans_keep_their_entities_until_their_road_moves() {
    let (mut app, road) = app_with_spans();
    let first = entities(&mut app, road);
    let mut terrain = app.get_mut::<Terrain>();
    terrain.edit(Edit::Raise { brush: Brush::new(dvec2(0.0, 300.0), 20.0), amount: 3.0 }).unwrap();
    terrain.add_feature(Plot::new(dvec3(0.0, 1.0, 200.0), vec2(9.0, 9.0))).unwrap();
    terrain.add_feature(Road::new([dvec2(0.0, -60.0), dvec2(0.0, 60.0)])).unwrap();
    assert_eq!(entities(&mut app, road), first);

    app.get_mut::<Terrain>().set_feature(road, spanning_road(10.0)).unwrap();
    assert!(entities(&mut app, road).iter().all(|entity| !first.contains(entity)));
}

#[test]
fn spans_follow_the_origin_and_come_back_when_despawned() {
    let (mut app, road) = app_with_spans();
    entities(&mut app, road);
    app.get_mut::<Terrain>().set_origin(dvec2(700.0, -300.0));
    let [bridge, tunnel] = entities(&mut app, road);
    app.world_mut().despawn(bridge);
    assert_eq!(entities(&mut app, road)[1], tunnel);
}

#[test]
fn spans_go_with_their_road_and_with_their_world() {
    let ways: [fn(&mut App, FeatureId); 5] = [
        |app, road| app.get_mut::<Terrain>().remove_feature(road).unwrap(),
        |app, _| assert!(app.get_mut::<Terrain>().undo()),
        |app, _| app.get_mut::<Terrain>().clear_edits(),
        |app, _| rolling(5).build().unwrap().save().unwrap().apply(app.world_mut()),
        |app, _| app.world_mut().run_system_cached(remove_terrain).unwrap(),
    ];
    for (index, way) in ways.into_iter().enumerate() {
        let (mut app, road) = app_with_spans();
        entities(&mut app, road);
        way(&mut app, road);
        app.until("the road is gone", |app| app.get::<Terrain>().features().is_empty());
        app.update();
        assert!(app.all::<TerrainSpan>().is_empty(), "way {index}");
    }
}

#[test]
fn a_road_bridges_a_gorge_and_tunnels_through_a_ridge() {
    let mut terrain = level().build().unwrap();
    let top = height(&terrain, DVec2::ZERO);
    for (x, amount) in [(-150.0, -40.0), (150.0, 50.0)] {
        terrain.edit(Edit::Raise { brush: Brush::new(dvec2(x, 0.0), 70.0), amount }).unwrap();
    }
    let (before, road) = (terrain.clone(), Road::new([dvec2(-400.0, 0.0), dvec2(400.0, 0.0)]));
    let style = RoadStyle::default().with_bridge_above(8.0).with_tunnel_below(12.0);
    let spans = terrain.lay_road(&road.with_style(style)).unwrap().spans;
    assert_eq!(
        spans.iter().map(|span| span.kind).collect::<Vec<_>>(),
        [SpanKind::Bridge, SpanKind::Tunnel]
    );
    assert!(spans.iter().flat_map(|span| &span.line).all(|point| (point.y - top).abs() < 1.0));
    for middle in [dvec2(-150.0, 0.0), dvec2(150.0, 0.0)] {
        assert_eq!(terrain.height_at(middle.as_vec2()), before.height_at(middle.as_vec2()));
    }
    // No ground stands inside the tunnel.
    for point in &spans[1].line[1..spans[1].line.len() - 1] {
        let ground = terrain.height_at(point.xz().as_vec2());
        assert!(
            ground.is_none_or(|ground| f64::from(ground) > point.y + 5.0),
            "{point}: {ground:?}"
        );
    }
}
