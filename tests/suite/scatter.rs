//! Where scatter instances are placed, and how their entities are streamed.

use std::collections::{HashMap, HashSet};

use bevy::{math::DVec2, prelude::*};
use bevy_diamond_square::{Coverage, Placement, ScatterLayer, Scattered, prelude::*};

use crate::harness::*;

fn dry() -> TerrainGenerator {
    TerrainGenerator::default()
        .with_extent(Extent::wrapping(512))
        .with_feature_size(128)
        .with_sea_level(-500.0)
}

fn in_square(terrain: &Terrain, layer: &ScatterLayer, min: DVec2, side: f64) -> Vec<Placement> {
    let mut instances = terrain.scatter(layer, min, min + side).unwrap();
    instances.sort_by_key(|instance| instance.id);
    instances
}

#[test]
fn density_and_spacing_hold_across_the_seam() {
    let layer = ScatterLayer::new("posts", 100.0).with_spacing(6.0);
    let instances = in_square(&dry().build().unwrap(), &layer, DVec2::splat(-200.0), 400.0);
    assert!((1550..1650).contains(&instances.len()), "{}", instances.len());
    for (index, a) in instances.iter().enumerate() {
        assert!(
            instances[..index]
                .iter()
                .all(|b| a.id != b.id && a.position.xz().distance(b.position.xz()) >= 6.0)
        );
    }
}

#[test]
fn places_are_the_same_whichever_rectangle_asks_and_in_every_repeat() {
    let (terrain, layer) = (dry().build().unwrap(), ScatterLayer::new("posts", 77.0));
    let whole = in_square(&terrain, &layer, DVec2::splat(-70.0), 150.0);
    let corners = [(-70.0, -70.0), (5.0, -70.0), (-70.0, 5.0), (5.0, 5.0)];
    let mut parts: Vec<_> = corners
        .into_iter()
        .flat_map(|corner| in_square(&terrain, &layer, corner.into(), 75.0))
        .collect();
    parts.sort_by_key(|instance| instance.id);
    assert!(!whole.is_empty());
    assert_eq!(parts, whole);
    let repeat = in_square(&terrain, &layer, DVec2::splat(1024.0 - 70.0), 150.0);
    assert!(
        repeat
            .iter()
            .map(|instance| (instance.id, instance.scale))
            .eq(whole.iter().map(|instance| (instance.id, instance.scale)))
    );
    assert!(terrain.scatter(&layer, DVec2::ZERO, DVec2::splat(1e9)).is_err());
}

#[test]
fn exactly_the_places_that_meet_the_conditions_are_used() {
    let terrain = TerrainGenerator::default().build().unwrap();
    let all = ScatterLayer::new("trees", 20.0);
    let some = all
        .clone()
        .with_slope(5.0, 20.0)
        .with_height(5.0, 40.0)
        .with_terrain_types([TerrainType::Forest])
        .with_biomes(["forest"]);
    let mut expected = in_square(&terrain, &all, DVec2::ZERO, 2000.0);
    expected.retain(|instance| {
        let mut terrain = terrain.clone();
        terrain.set_origin(instance.position.xz());
        let ground = terrain.ground_at(Vec2::ZERO).unwrap();
        assert!(ground.water_depth == 0.0 && f64::from(ground.position.y) == instance.position.y);
        (5.0..=20.0).contains(&ground.slope)
            && (5.0..=40.0).contains(&ground.position.y)
            && ground.biome.name == "forest"
    });
    assert!(expected.len() > 20);
    assert_eq!(in_square(&terrain, &some, DVec2::ZERO, 2000.0), expected);
}

#[test]
fn entities_stream_near_viewers_and_follow_edits_and_the_origin() {
    let layer = ScatterLayer::new("posts", 200.0).with_distance(100.0);
    let mut app = app_with(
        (),
        dry().with_extent(Extent::Endless).with_height_scale(1.0).with_scatter([layer.clone()]),
    );
    let viewer = app.viewer(Vec3::ZERO);
    app.settle();
    let entities = |app: &mut App| {
        app.all::<Scattered>()
            .into_iter()
            .map(|(entity, instance)| (instance.placement.id, entity))
            .collect::<HashMap<_, _>>()
    };
    let mut before = entities(&mut app);
    let near: HashSet<u64> = in_square(app.get(), &layer, DVec2::splat(-65.0), 130.0)
        .iter()
        .map(|instance| instance.id)
        .collect();
    assert!(near.iter().all(|id| before.contains_key(id)) && before.len() < 8 * near.len());

    // An entity that the game despawns is not spawned again.
    let felled = before.remove(near.iter().next().unwrap()).unwrap();
    app.world_mut().despawn(felled);
    app.get_mut::<Terrain>()
        .edit(Edit::Raise { brush: Brush::new(DVec2::ZERO, 95.0), amount: 9.0 })
        .unwrap();
    app.get_mut::<Terrain>().set_origin(DVec2::X * 1000.0);
    app.place(viewer, Vec3::X * -1000.0);
    app.settle();
    assert_eq!(entities(&mut app), before);
    for entity in before.values() {
        let place = app.world().get::<Transform>(*entity).unwrap().translation;
        assert!((app.get::<Terrain>().height_at(place.xz()).unwrap() - place.y).abs() < 1e-3);
    }

    app.place(viewer, Vec3::ZERO);
    app.settle();
    let after = entities(&mut app);
    assert!(after.len() > near.len() && after.keys().all(|id| !before.contains_key(id)));
    app.place(viewer, Vec3::Y * 500.0);
    app.settle();
    assert_eq!(entities(&mut app).len(), 0);
}

#[test]
fn scatter_keeps_to_a_fixed_area_and_to_its_limits_in_a_tiny_world() {
    let mut app = streaming_app(dry().with_scatter([ScatterLayer::new("posts", 200.0)]));
    app.get_mut::<TerrainStreaming>().coverage =
        Coverage::Fixed { min: DVec2::ZERO, max: DVec2::splat(64.0), lod: 0 };
    app.viewer(Vec3::ZERO);
    app.settle();
    assert!(!app.all::<Scattered>().is_empty());
    assert_eq!(
        app.all::<Scattered>().len(),
        in_square(app.get(), &app.get::<Terrain>().generator().scatter[0], DVec2::ZERO, 64.0).len()
    );

    let speck = dry().with_extent(Extent::wrapping(1)).with_feature_size(1).with_cell_size(0.001);
    let mut app = app_with((), speck.with_scatter([ScatterLayer::new("posts", 200.0)]));
    app.viewer(Vec3::NEG_Y * 200.0);
    app.settle();
    // Each repeat of this tiny world holds one instance. Streaming stops after 250 candidate places
    // plus the rest of a tile, long before the layer's distance of 300 m.
    let instances = app.all::<Scattered>();
    assert!((190_000..220_000).contains(&instances.len()), "{}", instances.len());
    assert!(instances.iter().all(|(_, instance)| instance.placement.position.xz().length() < 0.27));
}
