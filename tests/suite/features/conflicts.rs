//! Changes near other features, protected ground and brush strokes lose nothing.

use bevy::{
    math::{DVec2, dvec2, dvec3},
    prelude::*,
};
use bevy_diamond_square::{
    BiomeId, ChangeError, Heightmap, Lake, Plant, Plot, ProtectedArea, Road, RoadStyle, SpanKind,
    Stamp, prelude::*,
};

use super::{first_fault, height, on_ground, rolling, square};
use crate::harness::*;

fn mound(centre: DVec2, side: f32, metres: f32) -> Stamp {
    Stamp::new(Heightmap::from_fn(UVec2::splat(2), |_| metres).unwrap(), centre, Vec2::splat(side))
}

fn crater(centre: DVec2) -> Edit {
    Edit::Lower { brush: Brush::new(centre, 3.0), amount: 2.0 }
}

#[test]
fn two_roads_that_cannot_meet_their_plots_do_not_refit_each_other_for_ever() {
    let mut terrain = level().build().unwrap();
    let top = height(&terrain, DVec2::ZERO);
    for z in [-4.0, 4.0] {
        terrain.add_feature(Road::new([dvec2(-80.0, z), dvec2(80.0, z)])).unwrap();
    }
    for (x, y) in [(-8.0, top), (8.0, top + 10.0)] {
        let (position, half_size) = (dvec3(x, y, 0.0), vec2(6.0, 10.0));
        terrain.edit(Edit::Plot { position, half_size, rotation: 0.0, bank: 2.0 }).unwrap();
        assert!((height(&terrain, position.xz()) - y).abs() < 0.001);
    }
}

#[test]
fn a_painted_cellar_outlasts_a_stamp_beside_its_plot() {
    let (mut terrain, middle) = (rolling(1).build().unwrap(), DVec2::splat(8.0));
    terrain.add_feature(Plot::new(on_ground(&terrain, middle), vec2(10.0, 10.0))).unwrap();
    terrain.edit(crater(middle)).unwrap();
    let brush = Brush::new(middle, 3.0);
    terrain.edit(Edit::Paint { brush, biome: BiomeId::ROAD, strength: 1.0 }).unwrap();
    let earlier = terrain.clone();
    terrain.stamp(&mound(DVec2::splat(22.0), 14.0, 3.0)).unwrap();
    let [before, after] = [&earlier, &terrain].map(|it| it.ground_at(middle.as_vec2()).unwrap());
    assert!((after.position.y - before.position.y).abs() < 0.001);
    assert_eq!(after.biome, before.biome);
}

#[test]
fn a_crater_stays_in_a_road_whose_other_end_moves_on_to_a_mound() {
    let (mut terrain, pit) = (level().build().unwrap(), dvec2(-280.0, 0.0));
    let road = |z| Road::new([dvec2(-300.0, 0.0), dvec2(200.0, 0.0), dvec2(300.0, z)]);
    let id = terrain.add_feature(road(0.0)).unwrap();
    terrain.edit(crater(pit)).unwrap();
    terrain.edit(Edit::Raise { brush: Brush::new(dvec2(280.0, 16.0), 5.0), amount: 4.0 }).unwrap();
    let floor = height(&terrain, pit);
    terrain.set_feature(id, road(20.0)).unwrap();
    assert!((height(&terrain, pit) - floor).abs() < 0.001);
    let line = terrain.laid_road(id).unwrap().line;
    for point in line.iter().filter(|point| point.x > 0.0) {
        assert!((height(&terrain, point.xz()) - point.y).abs() < 0.1, "{point}");
    }
}

#[test]
fn a_protected_area_cannot_be_moved_on_to_a_newer_plot() {
    let (mut terrain, far) = (rolling(2).build().unwrap(), dvec2(100.0, 0.0));
    let area = terrain.add_feature(ProtectedArea::new(square(DVec2::ZERO, 20.0))).unwrap();
    let plot = terrain.add_feature(Plot::new(on_ground(&terrain, far), vec2(10.0, 10.0))).unwrap();
    let moved = terrain.set_feature(area, ProtectedArea::new(square(far, 20.0)));
    assert!(matches!(moved, Err(ChangeError::Obstructed { by, .. }) if by == plot), "{moved:?}");
    assert_eq!(first_fault(&terrain), None);
}

#[test]
fn a_stamp_on_a_road_never_regrades_its_protected_stretch() {
    let mut terrain = level().build().unwrap();
    terrain.add_feature(Road::new([dvec2(-200.0, 0.0), dvec2(200.0, 0.0)])).unwrap();
    terrain.add_feature(ProtectedArea::new(square(DVec2::ZERO, 20.0))).unwrap();
    let (inside, hill) =
        (SampleWindow::new(41, 41).at(-20, -20), mound(dvec2(66.0, 0.0), 80.0, 15.0));
    let before = bits(&terrain, inside);
    assert!(matches!(terrain.add_feature(hill.clone()), Err(ChangeError::Obstructed { .. })));
    terrain.stamp(&hill).unwrap();
    assert!(bits(&terrain, inside) == before);
}

#[test]
fn a_found_road_may_start_in_a_plot() {
    let mut terrain = rolling(3).build().unwrap();
    terrain.add_feature(Plot::new(on_ground(&terrain, DVec2::ZERO), vec2(20.0, 20.0))).unwrap();
    let road = terrain.find_road(DVec2::ZERO, dvec2(200.0, 50.0), RoadStyle::default()).unwrap();
    terrain.lay_road(&road).unwrap();
    assert_eq!(first_fault(&terrain), None);
}

#[test]
fn a_tunnel_leaves_no_pit_before_its_portals_and_spares_the_tree_above() {
    let mut terrain = level().build().unwrap();
    terrain.edit(Edit::Raise { brush: Brush::new(DVec2::ZERO, 70.0), amount: 50.0 }).unwrap();
    let tree = terrain.add_feature(Plant::new("trees", DVec2::ZERO)).unwrap().instance_id();
    let style = RoadStyle::default().with_tunnel_below(12.0);
    let road = Road::new([dvec2(-200.0, -60.0), dvec2(200.0, 60.0)]).with_style(style);
    let spans = terrain.lay_road(&road).unwrap().spans;
    let line = &spans.iter().find(|span| span.kind == SpanKind::Tunnel).unwrap().line;
    for [portal, inside] in
        [[0, 1], [line.len() - 1, line.len() - 2]].map(|it| it.map(|at| line[at]))
    {
        let out = (portal - inside).xz().normalize();
        for (metres, aside) in
            [0.1, 1.0, 3.0].into_iter().flat_map(|it| [(it, -2.5), (it, 0.0), (it, 2.5)])
        {
            let place = portal.xz() + out * metres + out.perp() * aside;
            assert!(terrain.height_at(place.as_vec2()).is_some(), "a hole at {place}");
        }
    }
    assert!(terrain.find_instance(tree).is_some());
}

#[test]
fn a_lake_whose_shore_runs_far_beyond_a_small_world_is_refused() {
    let mut terrain = level().with_extent(Extent::bounded(512)).build().unwrap();
    let lake = Lake::new([DVec2::ZERO, dvec2(1e9, 0.0), dvec2(0.0, 1e9)]);
    assert!(terrain.add_feature(lake).unwrap_err().to_string().contains("the outline's length"));
}

#[test]
fn a_plot_that_would_tilt_another_is_refused() {
    let mut terrain = level().build().unwrap();
    let first = terrain.add_feature(Plot::new(dvec3(0.0, 3.0, 0.0), vec2(10.0, 10.0))).unwrap();
    let second = |x| Plot::new(dvec3(x, 9.0, 0.0), vec2(10.0, 10.0));
    assert!(
        matches!(terrain.add_feature(second(8.0)), Err(ChangeError::Obstructed { by, .. }) if by == first)
    );
    let beside = terrain.add_feature(second(12.0)).unwrap();
    assert_eq!(first_fault(&terrain), None);
    assert_eq!(terrain.features_in(dvec2(9.0, -1.0), dvec2(40.0, 1.0)), [beside]);
}
