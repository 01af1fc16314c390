//! Limits: an operation succeeds whole or changes nothing, and one that would take too long is cut
//! short or refused.

use bevy::{
    math::{DVec2, DVec3, dvec2},
    prelude::*,
};
use bevy_diamond_square::{Guide, Road, RoadStyle, ScatterLayer, ScatterLayerId, prelude::*};

use crate::{growth::grow, harness::*};

#[test]
fn a_road_or_a_plot_that_has_no_room_for_its_paint_changes_nothing() {
    let mut terrain = level().with_extent(Extent::Endless).build().unwrap();
    let dab = |tile: u32| Edit::Tint {
        brush: Brush::new(dvec2((tile % 200).into(), (tile / 200).into()) * 32.0, 0.5),
        color: [9; 3],
        strength: 1.0,
    };
    assert_eq!((0..).take_while(|&tile| terrain.edit(dab(tile)).is_ok()).count(), 26_214);
    let (position, before) = (DVec3::new(-100.0, 5.0, -100.0), terrain.clone());
    for edit in [
        Edit::Road { from: position, to: position + DVec3::X * 20.0, width: 6.0, bank: 4.0 },
        Edit::Plot { position, half_size: Vec2::splat(5.0), rotation: 0.0, bank: 4.0 },
    ] {
        assert_eq!(terrain.edit(edit).unwrap_err().field, "painted tiles");
        assert!(!terrain.differs_from(&before, SampleWindow::new(99, 99).at(-150, -150)));
    }
}

#[test]
fn growth_of_unknown_layers_is_refused_and_leaves_room_for_a_road() {
    let mut terrain = level().build().unwrap();
    for number in 0..300 {
        let error = terrain.edit(grow(ScatterLayerId::of(&format!("layer {number}")), 9.0, 0.0));
        assert!(error.unwrap_err().to_string().contains("\"groves\"") && !terrain.has_edits());
    }
    for name in ["groves", "grass"] {
        terrain.edit(grow(ScatterLayerId::of(name), 9.0, 0.0)).unwrap();
    }
    terrain.lay_road(&Road::new([DVec2::ZERO, DVec2::X * 50.0])).unwrap();
}

#[test]
fn a_vast_scatter_search_or_a_vast_road_is_refused_with_its_limit() {
    for terrain in [preset(Preset::Alpine), TerrainGenerator::default().build().unwrap()] {
        let error = terrain.scatter_near(Vec2::ZERO, 5000.0).unwrap_err();
        assert!(
            error.field == "radius"
                && (2000.0..2100.0).contains(&error.nearest.parse::<f32>().unwrap())
        );
        let few = ScatterLayer::new("chests", 0.01);
        assert!(terrain.scatter(&few, DVec2::ZERO, DVec2::splat(10_000.0)).unwrap().len() > 20);
        assert!(terrain.scatter(&few, DVec2::ZERO, DVec2::splat(1e6)).is_err());
    }
    let mut terrain = level().with_extent(Extent::Endless).build().unwrap();
    let wide = Road::new([DVec2::ZERO, DVec2::X * 5000.0])
        .with_style(RoadStyle::default().with_width(256.0));
    assert!(
        terrain.lay_road(&wide).unwrap_err().to_string().contains("2024") && !terrain.has_edits()
    );
}

#[test]
fn an_endless_search_asks_about_few_points_but_goes_all_the_way() {
    let terrain = TerrainGenerator::from_preset(Preset::Classic)
        .with_extent(Extent::Endless)
        .build()
        .unwrap();
    let (mut asked, mut furthest) = (0, 0.0_f32);
    let nothing = terrain.find_nearest(Vec2::ZERO, f32::INFINITY, 20.0, |ground| {
        (asked, furthest) = (asked + 1, furthest.max(ground.position.xz().length()));
        false
    });
    assert!(
        nothing.is_none() && asked < 60_000 && furthest > 10_000.0,
        "{asked} out to {furthest}"
    );
}

#[test]
fn settings_that_make_endless_erosion_slow_are_refused_unless_a_release_has_stored_them() {
    let continents = TerrainGenerator::from_preset(Preset::Continents);
    let vast = Guide::Plain { position: DVec2::ZERO, radius: 5e6, height: 100.0 };
    for (slow, limit) in [
        (continents.clone().with_guides([vast]), "262144"),
        (continents.with_cell_size(0.001), "0.05"),
    ] {
        let error = slow.build().unwrap_err().to_string();
        assert!(error.contains(limit) && error.contains("allows_slow"), "{error}");
        let stored =
            TerrainGenerator::from_ron(slow.to_ron().replace("version: 3", "version: 2")).unwrap();
        assert_eq!(TerrainGenerator::from_ron(stored.to_ron()).unwrap(), stored);
    }
}
