//! The contents of the plants' batched meshes, checked without a renderer.

use std::collections::HashSet;

use bevy::{
    camera::visibility::RenderLayers,
    math::{DVec2, dvec2},
    mesh::{MeshPlugin, MeshTag},
    prelude::*,
};
use bevy_diamond_square::{
    Coverage, Flora, PlantQuality, PlantTile, ScatterLayer, ScatterLayerId, Scattered,
    TerrainPlants, TerrainPreload, prelude::*, remove_terrain,
};
use rand::RngExt;

use crate::{
    batches::{assert_shown, batches, bounded_vertices, drawn, instance_buffer, vertices},
    growth::{grow, instances},
    harness::*,
    painting::paint,
    plant_settings::{all_of, only},
};

fn planted(generator: TerrainGenerator, plants: TerrainPlants) -> App {
    let mut app = app_between(
        (AssetPlugin::default(), MeshPlugin, ImagePlugin::default()),
        TerrainPlantsPlugin::default(),
        generator,
    );
    app.insert_resource(TerrainStreaming::default().with_quality(0.25).with_chunks_per_frame(256))
        .insert_resource(plants);
    app
}

#[test]
fn trees_are_drawn_where_queries_find_them_and_follow_edits_the_origin_and_the_viewer() {
    let mut app = planted(
        all_of(TerrainType::Forest).with_height_scale(25.0).with_sea_level(-500.0),
        only("trees"),
    );
    app.update();
    let above = |app: &App, point: Vec2| {
        point.extend(app.get::<Terrain>().height_at(point).unwrap() + 2.0).xzy()
    };
    let viewer = app.viewer(above(&app, Vec2::ZERO));
    let check = |app: &mut App, point: Vec2| {
        let eye = above(app, point);
        app.place(viewer, eye);
        assert_shown(app, "trees", eye, &[50, 120, 320]);
    };
    check(&mut app, Vec2::ZERO);
    assert!(app.all::<Scattered>().is_empty());

    let felled = instances(app.get(), "trees", 300.0)
        .into_iter()
        .step_by(20)
        .map(|tree| Edit::Remove { id: tree.id });
    let hill = Edit::Raise { brush: Brush::new(dvec2(30.0, 0.0), 60.0), amount: 12.0 };
    for edits in [
        felled.collect(),
        vec![hill],
        vec![grow(ScatterLayerId::ALL, 70.0, 2.5)],
        vec![paint("sand", dvec2(0.0, 40.0), 30.0)],
    ] {
        edits.into_iter().for_each(|edit| app.get_mut::<Terrain>().edit(edit).unwrap());
        check(&mut app, Vec2::ZERO);
    }
    app.get_mut::<Terrain>().undo();
    app.get_mut::<Terrain>().set_origin(dvec2(-40.0, 10.0));
    check(&mut app, Vec2::ZERO);
    check(&mut app, vec2(3000.0, -900.0));
    app.get_mut::<TerrainGenerator>().seed += 1;
    app.update();
    check(&mut app, vec2(3000.0, -900.0));
}

#[test]
fn impostors_reach_beyond_five_kilometres_and_end_with_the_land_or_the_setting() {
    let mut app = planted(all_of(TerrainType::Forest), only("trees"));
    app.viewer(Vec3::Y * 150.0);
    let mut furthest = |change: fn(&mut App)| {
        change(&mut app);
        app.settle();
        let drawn = drawn(&mut app);
        let sectors = |metres: f32| {
            let beyond =
                drawn.iter().filter(|plant| plant.is_impostor && plant.root.length() > metres);
            beyond
                .map(|plant| (plant.root.xz().to_angle() * 10.0).floor() as i32)
                .collect::<HashSet<_>>()
                .len()
        };
        assert!(
            drawn.iter().all(|plant| plant.is_impostor || plant.end == 120),
            "meshes far below"
        );
        (0..)
            .map(|step| 100.0 * step as f32)
            .take_while(|&metres| sectors(metres) == 64)
            .last()
            .unwrap()
    };
    assert!(furthest(|_| {}) >= 6500.0);
    assert!(
        (1800.0..2400.0)
            .contains(&furthest(|app| app.get_mut::<TerrainPlants>().quality = PlantQuality::Low))
    );
    assert!(
        (1800.0..2400.0)
            .contains(&furthest(|app| app.get_mut::<TerrainPlants>().distance = f32::NAN))
    );
    assert!(
        (1000.0..1400.0)
            .contains(&furthest(|app| app.get_mut::<TerrainPlants>().distance = 1000.0))
    );
    let nearby = |app: &mut App| {
        app.get_mut::<TerrainStreaming>().coverage = Coverage::Around { view_distance: 500.0 }
    };
    assert!((500.0..700.0).contains(&furthest(nearby)));
}

#[test]
fn a_forest_loads_under_a_brush_that_never_rests() {
    let mut app = planted(all_of(TerrainType::Forest), only("trees").with_distance(800.0));
    let (viewer, mut rng) = (app.viewer(Vec3::Y), rng(1));
    app.settle();
    app.place(viewer, Vec3::X * 9000.0);
    app.until("there are far trees", |app| {
        app.get_mut::<Terrain>()
            .continue_edit(grow(ScatterLayerId::ALL, 5.0, rng.random()))
            .unwrap();
        drawn(app).iter().any(|tree| tree.end == 800 && tree.root.x > 8000.0)
    });
}

#[test]
fn plants_stand_on_a_fixed_coarse_level_and_keep_to_their_limits_in_a_tiny_world() {
    let rough = all_of(TerrainType::Forest)
        .with_height_scale(20.0)
        .with_roughness(0.7)
        .with_sea_level(-500.0);
    let mut app = planted(rough, only("ferns"));
    app.get_mut::<TerrainStreaming>().coverage =
        Coverage::Fixed { min: DVec2::ZERO, max: DVec2::splat(60.0), lod: 3 };
    app.viewer(Vec3::ZERO);
    app.settle();
    let chunk = app.shown_chunks()[0].0;
    let (ground, ferns) = (surface_triangles(app.mesh_of(chunk)), drawn(&mut app));
    assert!(ferns.len() > 100);
    for fern in ferns.iter().step_by(10) {
        assert!(
            (height_on(&ground, fern.root.xz().as_dvec2()).unwrap() - f64::from(fern.root.y)).abs()
                < 0.1
        );
    }

    let speck = all_of(TerrainType::Plains)
        .with_extent(Extent::wrapping(16))
        .with_feature_size(4)
        .with_cell_size(0.001);
    let mut app = planted(speck, default());
    app.get_mut::<TerrainStreaming>().coverage = Coverage::Around { view_distance: 20.0 };
    app.viewer(Vec3::ZERO);
    app.settle();
    assert_eq!(app.get::<TerrainStatus>().plant_triangles(), 0);
}

#[test]
fn grass_grows_on_turf_in_its_colour_and_follows_paint_and_brushes() {
    let mut app = planted(all_of(TerrainType::Plains), only("grass"));
    app.viewer(Vec3::Y);
    app.update();
    let [bare, heath, mown] = [dvec2(12.0, 0.0), dvec2(-12.0, 0.0), DVec2::ZERO];
    for edit in [
        paint("sand", bare, 5.0),
        paint("heath", heath, 5.0),
        grow(ScatterLayerId::of("grass"), 4.0, 0.0),
    ] {
        app.get_mut::<Terrain>().edit(edit).unwrap();
    }
    app.settle();
    let tufts = drawn(&mut app);
    let near = |middle: DVec2| {
        tufts.iter().filter(move |tuft| tuft.root.xz().as_dvec2().distance(middle) < 3.0)
    };
    assert_eq!(near(bare).count() + near(mown).count(), 0);
    assert!(near(heath).count() > 150 && near(heath).all(|tuft| tuft.color.x > 1.5 * tuft.color.y));
    assert!(
        near(dvec2(0.0, 12.0)).count() > 150
            && near(dvec2(0.0, 12.0)).all(|tuft| tuft.color.y > tuft.color.x)
    );
}

#[test]
fn each_preset_has_the_flora_that_suits_it_and_every_layer_of_that_has_sound_meshes() {
    use {Flora::*, Preset::*};
    for (kind, flora) in [
        (Alpine, Conifer),
        (Archipelago, Tropical),
        (Hills, Broadleaf),
        (Canyons, Arid),
        (Endless, Conifer),
        (Classic, Bare),
    ] {
        assert_eq!(preset(kind).flora(), flora);
        let layers = preset(kind).plant_layers(flora).into_iter().filter(|_| kind != Endless);
        for name in layers.map(|layer| layer.name) {
            let everywhere = all_of(TerrainType::Sand)
                .with_scatter([ScatterLayer::new(&name, 20.0).with_distance(0.0)]);
            let mut app = planted(everywhere, only(&name).with_flora(flora).with_distance(100.0));
            app.viewer(Vec3::Y);
            app.settle();
            let batches = batches(&mut app);
            assert!(!batches.is_empty(), "{kind}: {name}");
            assert!(
                batches
                    .iter()
                    .flat_map(|&batch| vertices(&app, batch))
                    .all(|vertex| vertex.abs().cmplt(Vec3::splat(100.0)).all()),
                "{kind}: {name}"
            );
        }
    }
}

#[test]
fn every_vertex_lies_within_the_bounds_of_its_cluster_however_its_plant_leans() {
    let leaning = ["trees", "dead wood", "rocks"].map(|name| {
        ScatterLayer::new(name, 40.0).with_alignment(1.0).with_scale(0.3, 3.0).with_distance(0.0)
    });
    let steep = all_of(TerrainType::Forest).with_height_scale(200.0).with_sea_level(-900.0);
    let plants = TerrainPlants::default().with_flora(Flora::Conifer).with_distance(100.0);
    let mut app = planted(steep.with_scatter(leaning), plants);
    app.update();
    let height = app.get::<Terrain>().height_at(Vec2::ZERO).unwrap();
    app.viewer(Vec3::Y * height);
    app.settle();
    let batches = batches(&mut app);
    let parts: Vec<_> = batches.into_iter().flat_map(|it| bounded_vertices(&app, it)).collect();
    assert!(parts.len() > 50);
    for (bounds, vertices) in parts {
        let beyond = |vertex: Vec3| bounds.closest_point(vertex).distance(vertex.into());
        assert!(vertices.into_iter().all(|vertex| beyond(vertex) < 0.01));
    }
}

#[test]
fn the_instance_buffer_levels_off_over_a_long_flight() {
    let mut app = planted(all_of(TerrainType::Forest), only("trees").with_distance(800.0));
    let viewer = app.viewer(Vec3::Y);
    let sizes: Vec<_> = (0..12u8)
        .map(|step| {
            app.place(viewer, vec3(2000.0 * f32::from(step), 1.0, 0.0));
            app.settle();
            instance_buffer(&app).data.as_ref().unwrap().len()
        })
        .collect();
    assert!(sizes[0] > 1 << 20 && sizes[11] < 2 * sizes[0], "{sizes:?}");
}

#[test]
fn plants_come_back_when_despawned_load_ahead_and_go_with_the_land() {
    let rocks =
        [ScatterLayer::trees(), ScatterLayer::new("rocks", 5.0)].map(|it| it.with_distance(0.0));
    let mut plants = only("trees").with_distance(500.0);
    plants.omitted.retain(|layer| layer != "rocks");
    let mut app = planted(all_of(TerrainType::Forest).with_scatter(rocks), plants);
    app.viewer(Vec3::Y);
    app.settle();
    app.despawn_all::<PlantTile>();
    assert_shown(&mut app, "trees", Vec3::Y, &[50, 120, 320]);

    let far = vec3(9000.0, 1.0, 0.0);
    let ahead =
        app.world_mut().spawn((TerrainPreload::default(), Transform::from_translation(far))).id();
    app.until("it is loaded", |app| app.world().get::<TerrainPreload>(ahead).unwrap().is_loaded());
    assert!(
        drawn(&mut app)
            .iter()
            .filter(|tree| tree.end == 50 && tree.root.distance(far) < 50.0)
            .count()
            > 70
    );

    let layers = RenderLayers::layer(3);
    app.insert_resource(
        app.get::<TerrainStreaming>()
            .clone()
            .with_visible(false)
            .with_render_layers(layers.clone()),
    );
    app.settle();
    assert!(!batches(&mut app).is_empty());
    for (batch, _) in app.all::<MeshTag>() {
        let batch = app.world().entity(batch);
        assert_eq!((batch.get(), batch.get()), (Some(&Visibility::Hidden), Some(&layers)));
    }
    app.world_mut().run_system_cached(remove_terrain).unwrap();
    app.frames(3);
    assert!(batches(&mut app).is_empty() && app.get::<TerrainStatus>().plant_triangles() == 0);
}

#[test]
fn a_forest_has_entities_for_its_trees_only_once_the_game_can_see_them() {
    let forest = all_of(TerrainType::Forest).with_scatter([ScatterLayer::trees()]);
    let mut app = planted(forest, only("trees").with_distance(800.0));
    app.viewer(Vec3::Y);
    app.settle();
    let (trees, entities) = (drawn(&mut app).len(), app.all::<Transform>().len());
    assert!(trees > 10_000 && entities < trees / 5, "{trees} trees, {entities} entities");

    app.add_systems(Update, |_: Query<&Scattered>| {}).frames(2);
    app.settle();
    assert!(app.all::<Scattered>().len() > 15_000);
}
