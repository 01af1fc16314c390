//! Roads with their own heights, and roads seen from afar.

use bevy_diamond_square::TerrainFarRoads;

use super::{rivers::child_triangles, *};

#[test]
fn a_road_with_its_own_heights_keeps_them_when_another_crosses_it() {
    let mut terrain = level().build().unwrap();
    let points = [dvec3(-100.0, 0.0, 0.0), dvec3(0.0, 8.0, 0.0), dvec3(100.0, -2.0, 0.0)];
    for road in
        [Road::through_heights(points), Road::new([dvec2(-50.0, -90.0), dvec2(-50.0, 90.0)])]
    {
        terrain.add_feature(road).unwrap();
        for x in (-98..=98).map(f64::from) {
            let off = height(&terrain, dvec2(x, 0.0)) - (8.0 - (-0.08 * x).max(0.1 * x));
            assert!(off.abs() < 0.12, "{off:.2} m off at {x}");
        }
    }
    assert_eq!(first_fault(&terrain), None);
}

#[test]
fn a_far_road_is_an_unbroken_ribbon_above_the_ground_until_it_is_removed() {
    let mut app = streaming_app(level().with_scatter([]));
    app.viewer(Vec3::Y * 700.0);
    app.settle();
    let ends = [dvec2(-450.0, 3.3), dvec2(900.0, 140.0)];
    let road = Road::new(ends).with_style(RoadStyle::default().with_width(3.0));
    let road = app.get_mut::<Terrain>().add_feature(road).unwrap();
    let triangles = child_triangles::<TerrainFarRoads>(&mut app);
    for point in (1..500).map(|at| ends[0].lerp(ends[1], f64::from(at) / 500.0)) {
        let drawn = height_on(&triangles, point).unwrap_or_else(|| panic!("a gap at {point}"));
        assert!((0.1..2.0).contains(&(drawn - height(app.get(), point))), "{drawn} at {point}");
        assert_eq!(height_on(&triangles, point + DVec2::Y * 8.0), None);
    }
    app.get_mut::<Terrain>().remove_feature(road).unwrap();
    assert_eq!(child_triangles::<TerrainFarRoads>(&mut app).len(), 0);
}

#[test]
fn found_roads_between_towns_share_the_way_and_all_keep_their_grade() {
    let (mut terrain, mut rng) = (preset(Preset::Hills), rng(5));
    let is_dry = |point: &Vec2| terrain.water_at(*point).is_none();
    let towns = std::iter::repeat_with(|| point_within(&mut rng, 600.0)).filter(is_dry).take(8);
    let towns: Vec<DVec2> = towns.map(|town| town.as_dvec2()).collect();
    let (mut points, mut shared, mut failures) = (0, 0, Vec::new());
    for (from, to) in
        (0..16).map(|index| (towns[index % 8], towns[(index + 1 + index / 8 * 2) % 8]))
    {
        match terrain.find_road(from, to, RoadStyle::default()) {
            Ok(road) => {
                points += road.line.len();
                shared += road
                    .line
                    .iter()
                    .filter(|it| terrain.feature_at(it.as_vec2()).is_some())
                    .count();
                terrain.lay_road(&road).unwrap();
            }
            Err(error) => failures.push(error),
        }
    }
    println!("{shared} of {points} shared; {failures:?}");
    assert_eq!(first_fault(&terrain), None);
    assert!(failures.len() < 3 && shared > points / 5);
}
