//! Building on the presets: new roads, plots and guides leave older ones usable.

use bevy_diamond_square::{Guide, TerrainEdited, Walkability};

use super::*;

/// A random place that is dry, and no steeper than ground that a game would build on.
pub fn site(terrain: &Terrain, rng: &mut ChaCha8Rng) -> DVec2 {
    let fits = |ground: &Ground| {
        ground.water_depth == 0.0 && ground.position.y > 8.0 && ground.slope < 12.0
    };
    let found = terrain.find_nearest(point_within(rng, 3000.0), 6000.0, 150.0, fits);
    found.unwrap().position.xz().as_dvec2()
}

#[test]
fn roads_laid_across_older_ones_keep_their_grade_and_meet_level() {
    let (mut rng, mut junctions) = (rng(1), 0);
    for land in [Preset::Hills, Preset::Alpine, Preset::Archipelago].repeat(3) {
        let mut terrain = preset(land);
        let (middle, turn) = (site(&terrain, &mut rng), rng.random_range(0.0..3.0));
        for (angle, aside) in [(0.0, 0.0), (1.5, 0.0), (0.6, 25.0)] {
            let way = DVec2::from_angle(turn + angle);
            let ends = [-90.0, 90.0].map(|along| middle + way.rotate(dvec2(along, aside)));
            let is_laid = terrain.add_feature(Road::new(ends)).is_ok();
            junctions += usize::from(is_laid && terrain.features().len() > 1);
        }
        assert_eq!(first_fault(&terrain), None, "{land}");
        // Two roads that both lie on the ground have one height where they cross.
        for point in
            terrain.features().into_iter().flat_map(|id| terrain.laid_road(id).unwrap().line)
        {
            let off = height(&terrain, point.xz()) - point.y;
            assert!(
                off.abs() < 0.25,
                "{land}: the ground is {off:.2} m off the road at {point:.1}"
            );
        }
    }
    // On steep land some of these straight roads are rightly refused, alone or for their junctions.
    assert!(junctions >= 9, "only {junctions} of 18 roads could cross another");
}

#[test]
fn a_street_and_a_second_plot_beside_a_plot_move_no_floor() {
    let (mut rng, mut streets) = (rng(2), 0);
    for land in [Preset::Hills, Preset::Alpine, Preset::Canyons].repeat(4) {
        let mut terrain = preset(land);
        let corner = site(&terrain, &mut rng).round();
        let plot = |terrain: &Terrain, x| {
            Plot::new(on_ground(terrain, corner + dvec2(x, 6.0)), vec2(12.0, 12.0))
        };
        terrain.add_feature(plot(&terrain, 6.0)).unwrap();
        let floor = SampleWindow::new(13, 13).at(corner.x as i64, corner.y as i64);
        let before = bits(&terrain, floor);
        // The street is 6 m wide, so its edge is 4 m from the plot.
        let street = Road::new([-60.0, 70.0].map(|x| corner + dvec2(x, -7.0)));
        streets += usize::from(terrain.add_feature(street).is_ok());
        terrain.add_feature(plot(&terrain, 21.0)).unwrap();
        assert!(bits(&terrain, floor) == before, "{land}: the floor at {corner} has moved");
        assert_eq!(first_fault(&terrain), None, "{land}");
    }
    assert!(streets >= 9, "only {streets} of 12 streets were accepted");
}

#[test]
fn a_guide_far_away_leaves_a_plot_level_on_the_new_ground() {
    let mut app = app_with((), quick(Preset::Hills));
    app.settle();
    let place = site(app.get(), &mut rng(3)).round();
    let old = on_ground(app.get(), place);
    let id = app.get_mut::<Terrain>().add_feature(Plot::new(old, vec2(20.0, 20.0))).unwrap();
    let position = (place + 7800.0).rem_euclid(DVec2::splat(16_384.0));
    let summit = Guide::Summit { position, radius: 2500.0, height: 900.0 };
    app.insert_resource(quick(Preset::Hills).with_guides([summit]));
    app.until("the land is new", |app| !app.get::<Terrain>().generator().guides.is_empty());

    let (terrain, mut land) = (app.get::<Terrain>(), app.get::<Terrain>().clone());
    land.clear_edits();
    assert_ne!(height(&land, place), old.y, "the guide must move the land under the plot");
    assert_eq!((terrain.features(), first_fault(terrain)), (vec![id], None));
    assert!((height(terrain, place) - height(&land, place)).abs() < 0.01);
}

/// The longest stretch of a line that lies over water, in metres.
fn longest_wet_stretch(terrain: &Terrain, line: &[DVec2]) -> f64 {
    let (mut stretch, mut longest) = (0.0, 0.0);
    for [a, b] in line.array_windows() {
        let is_wet = terrain.water_at(a.midpoint(*b).as_vec2()).is_some();
        stretch = if is_wet { stretch + a.distance(*b) } else { 0.0 };
        longest = f64::max(longest, stretch);
    }
    longest
}

#[test]
fn a_found_road_has_no_gap_longer_than_its_greatest_span() {
    let (terrain, mut rng) = (preset(Preset::Archipelago), rng(4));
    let style = RoadStyle::path().with_at_water(AtWater::Gap).with_max_span(40.0);
    let is_shore = |point: DVec2| (1.0..25.0).contains(&height(&terrain, point));
    let pairs = (0..3000).filter_map(|_| {
        let from = point_within(&mut rng, 3000.0).as_dvec2();
        let to = from + 350.0 * DVec2::from_angle(rng.random_range(0.0..6.3));
        let direct: Vec<_> = (0..=70).map(|at| from.lerp(to, f64::from(at) / 70.0)).collect();
        (is_shore(from) && is_shore(to) && longest_wet_stretch(&terrain, &direct) > 100.0)
            .then_some((from, to))
    });
    let roads = pairs.take(6).filter_map(|(from, to)| terrain.find_road(from, to, style).ok());
    let gaps: Vec<_> = roads.take(2).map(|it| longest_wet_stretch(&terrain, &it.line)).collect();
    assert!(!gaps.is_empty() && gaps.iter().all(|&metres| metres < 42.0), "{gaps:?}");
}

#[test]
fn trees_felled_in_a_loop_pay_once_and_a_navmesh_hears_of_them() {
    let mut app = app_with((), quick(Preset::Hills));
    app.listen::<TerrainEdited>().settle();
    let mut terrain = app.get_mut::<Terrain>();
    let near = terrain.scatter_near(Vec2::ZERO, 400.0).unwrap();
    let first = near.iter().find(|it| it.layer.name == "trees").unwrap().placement.position.xz();
    let window = SampleWindow::new(65, 65).at(first.x as i64 - 32, first.y as i64 - 32);
    let bake = |terrain: &Terrain| terrain.bake_navmesh(window, &Walkability::default()).unwrap();
    let (wooded, mut felled) = (bake(&terrain), Vec::new());
    for tree in terrain.scatter_near(first.as_vec2(), 25.0).unwrap() {
        let edit = Edit::Remove { id: tree.placement.id };
        assert_eq!([edit; 2].map(|edit| terrain.apply(edit).unwrap().has_changed), [true, false]);
        felled.push(tree.placement.position.xz());
    }
    assert_eq!(terrain.scatter_near(first.as_vec2(), 25.0).unwrap(), []);
    assert!(bake(&terrain).positions != wooded.positions);

    app.frames(2);
    assert_eq!(app.heard::<TerrainEdited>().len(), felled.len());
    for (event, foot) in app.heard::<TerrainEdited>().iter().zip(felled) {
        // Areas lie in the first repeat of a wrapping world.
        let (foot, [min, max]) = (foot.rem_euclid(DVec2::splat(16_384.0)), event.area().unwrap());
        assert!(foot.distance(foot.clamp(min, max)) < 0.001, "{foot} is outside {min} to {max}");
        assert!(min.distance(max) < 100.0);
    }
}
