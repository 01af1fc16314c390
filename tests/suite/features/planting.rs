//! A planted instance in a running app.

use bevy::mesh::MeshPlugin;
use bevy_diamond_square::{ScatterLayer, Scattered};

use super::*;
use crate::{
    batches::drawn,
    plant_settings::{all_of, only},
};

/// Asserts that the world's only tree has one entity and a mesh at `place`, or that there is none.
fn assert_tree_at(app: &mut App, id: FeatureId, place: Option<DVec2>) {
    app.settle();
    let mut trees = app.all::<Scattered>();
    trees.retain(|(_, it)| &*it.layer == "trees");
    let foot = |entity| app.world().get::<Transform>(entity).unwrap().translation.xz().as_dvec2();
    let trees: Vec<_> = trees.iter().map(|(entity, it)| (it.placement.id, foot(*entity))).collect();
    assert_eq!(trees, Vec::from_iter(place.map(|place| (id.instance_id(), place))));
    let drawn = drawn(app);
    let is_there = |root: Vec3| place.is_some_and(|it| root.xz().distance(it.as_vec2()) < 0.03);
    assert!(drawn.iter().all(|plant| is_there(plant.root)), "{drawn:?}");
    assert_eq!(drawn.iter().any(|plant| !plant.is_impostor), place.is_some());
}

#[test]
fn a_tree_planted_in_a_desert_has_an_entity_and_a_mesh_through_a_move_and_a_save() {
    let desert =
        all_of(TerrainType::Sand).with_scatter([ScatterLayer::trees().with_distance(100.0)]);
    let assets = (AssetPlugin::default(), MeshPlugin, ImagePlugin::default());
    let mut app = app_between(assets, TerrainPlantsPlugin::default(), desert);
    app.insert_resource(TerrainStreaming::default().with_quality(0.25).with_chunks_per_frame(256))
        .insert_resource(only("trees").with_distance(400.0));
    app.world_mut().register_component::<Scattered>();
    app.viewer(Vec3::Y * 2.0);
    app.settle();

    let [first, second] = [dvec2(12.25, -7.5), dvec2(-20.5, 18.75)];
    let id = app.get_mut::<Terrain>().add_feature(Plant::new("trees", first)).unwrap();
    assert_tree_at(&mut app, id, Some(first));
    app.get_mut::<Terrain>().set_feature(id, Plant::new("trees", second)).unwrap();
    assert_tree_at(&mut app, id, Some(second));

    let bytes = app.get::<Terrain>().save().unwrap().to_bytes();
    app.get_mut::<Terrain>().remove_feature(id).unwrap();
    assert_tree_at(&mut app, id, None);
    SavedWorld::from_bytes(&bytes).unwrap().apply(app.world_mut());
    app.until("the save is loaded", |app| app.get::<Terrain>().has_edits());
    assert_tree_at(&mut app, id, Some(second));
}

#[test]
fn a_plant_stands_exactly_there_and_is_felled_like_any_other() {
    let (mut terrain, place) = (preset(Preset::Hills), dvec2(-12.25, 40.5));
    let id = terrain.add_feature(Plant::new("trees", place)).unwrap().instance_id();
    let nearest = |terrain: &Terrain| terrain.scatter_near(place.as_vec2(), 0.01).unwrap().pop();
    assert_eq!(
        nearest(&terrain).map(|it| (it.placement.id, it.placement.position.xz())),
        Some((id, place))
    );
    assert!(terrain.apply(Edit::Remove { id }).unwrap().has_changed);
    assert_eq!(nearest(&terrain), None);
}
