//! Edits keep their positions when the cell size, extent or scatter layers of their world change.

use bevy::math::{DVec2, dvec2, dvec3};
use bevy_diamond_square::{BiomeId, ScatterLayer};

use super::*;

#[test]
fn edits_that_outgrow_a_world_on_its_way_keep_the_running_one() {
    let mut app = stepping((), slow(1));
    app.settle();
    app.get_mut::<TerrainGenerator>().cell_size = 0.01;
    app.update();
    let brush = Brush::new(DVec2::ZERO, 240.0);
    app.get_mut::<Terrain>().edit(Edit::Raise { brush, amount: 1.0 }).unwrap();
    let fingerprint = app.get::<Terrain>().fingerprint();
    app.until("it is refused", |app| app.get::<TerrainStatus>().error().is_some());
    assert_eq!(app.get::<Terrain>().fingerprint(), fingerprint);
}

#[test]
fn a_clearing_stays_when_a_layer_of_the_game_replaces_a_built_in_one() {
    let mut app = app_with((), TerrainGenerator::default());
    app.update();
    let is_wooded = |ground: &Ground| ground.terrain_type == TerrainType::Forest;
    let wood = app.get::<Terrain>().find_nearest(Vec2::ZERO, 4000.0, 60.0, is_wooded).unwrap();
    let trees = |terrain: &Terrain, radius| -> Vec<u64> {
        let near = terrain.scatter_near(wood.position.xz(), radius).unwrap();
        near.iter().filter(|it| it.layer.name == "trees").map(|it| it.placement.id).collect()
    };
    for id in trees(app.get(), 80.0) {
        app.get_mut::<Terrain>().edit(Edit::Remove { id }).unwrap();
    }
    let mut own = ScatterLayer::trees();
    own.pitch = Some(7.0);
    app.get_mut::<TerrainGenerator>().scatter.push(own);
    let unfelled = trees(&app.get::<TerrainGenerator>().build().unwrap(), 65.0).len();
    let standing = trees(arrive(&mut app), 65.0).len();
    assert!(unfelled > 20 && standing <= unfelled / 5, "{standing} of {unfelled}");
}

#[test]
fn edits_stay_at_their_metres_under_any_cell_size_and_extent() {
    let orchard = level()
        .with_scatter([ScatterLayer::new("posts", 300.0)])
        .with_flora(bevy_diamond_square::Flora::Bare);
    let mut app = app_with((), orchard.clone());
    app.update();
    // The sites are at negative X, in the far half of the wrapping world, and in its third repeat.
    let sites = [dvec2(-90.0, 20.0), dvec2(3000.0, 700.0), dvec2(9500.0, -1300.0)];
    let mut terrain = app.get_mut::<Terrain>();
    for site in sites {
        let brush = |x: f64| Brush::new(site + DVec2::X * x, 12.0);
        for edit in [
            Edit::Hole { footprint: Footprint::circle(site, 4.0) },
            Edit::Raise { brush: brush(30.0), amount: 8.0 },
            Edit::Paint { brush: brush(-30.0), biome: BiomeId::ROAD, strength: 1.0 },
            Edit::Pond {
                position: dvec3(site.x, -1.0, site.y + 40.0),
                radius: 12.0,
                depth: 2.0,
                bank: 2.0,
            },
        ] {
            terrain.edit(edit).unwrap();
        }
    }
    let clearing = vec2(-200.0, -150.0);
    let felled: Vec<u64> =
        terrain.scatter_near(clearing, 40.0).unwrap().iter().map(|it| it.placement.id).collect();
    felled.into_iter().for_each(|id| terrain.edit(Edit::Remove { id }).unwrap());
    // The edits go through a save and a load, as they would between two runs of a game.
    let (fingerprint, bytes) = (terrain.fingerprint(), terrain.save().unwrap().to_bytes());
    SavedWorld::from_bytes(&bytes).unwrap().apply(app.world_mut());

    for (cell_size, extent) in [
        (0.5, Extent::wrapping(4096)),
        (1.0, Extent::wrapping(32_768)),
        (2.7, Extent::wrapping(16_384)),
        (1.0, Extent::bounded(512)),
        (0.25, Extent::Endless),
    ] {
        app.insert_resource(orchard.clone().with_cell_size(cell_size).with_extent(extent));
        let terrain = arrive(&mut app);
        if extent == Extent::bounded(512) {
            continue;
        }
        for site in sites.map(|site| site.as_vec2()) {
            assert!(
                terrain.hole_at(site).is_some() && terrain.hole_at(site + 8.0).is_none(),
                "{site}"
            );
            assert!(
                (terrain.height_at(site + Vec2::X * 30.0).unwrap() - 8.0).abs() < 0.7,
                "{site}"
            );
            assert_eq!(terrain.ground_at(site - Vec2::X * 30.0).unwrap().biome.name, "road");
            // A pond rises and falls with the land, which is level to a centimetre or two.
            let pond = terrain.water_at(site + Vec2::Y * 40.0).unwrap();
            assert!((pond.surface + 1.0).abs() < 0.03, "{pond:?}");
            let has_grown = cell_size != 0.5;
            assert!(
                !has_grown
                    || [-4096.0, 4096.0]
                        .iter()
                        .all(|&x| terrain.hole_at(site + Vec2::X * x).is_none())
            );
        }
        assert!(terrain.scatter_near(clearing, 28.0).unwrap().is_empty(), "{extent:?}");
        assert!(terrain.scatter_near(clearing, 60.0).unwrap().len() > 100);
    }
    app.insert_resource(orchard.clone());
    assert_eq!(arrive(&mut app).fingerprint(), fingerprint);

    app.insert_resource(orchard.with_cell_size(0.001)).update();
    assert!(app.get::<TerrainStatus>().error().unwrap().field.contains("cell_size"));
    assert_eq!(app.get::<Terrain>().fingerprint(), fingerprint);
}
