//! Laying roads along curves, and pathfinding for them.

use bevy::{
    math::{DVec2, DVec3, dvec2},
    prelude::*,
};
use bevy_diamond_square::{
    AtWater, BaseMap, BiomeId, Road, RoadError, RoadProfile, RoadStyle, SavedWorld, WaterKind,
    prelude::*,
};

use crate::harness::*;

fn ground(terrain: &Terrain, place: DVec2) -> Ground<'_> {
    terrain.ground_at(place.as_vec2()).unwrap()
}

/// Asserts that the edited ground itself, and not only the road's profile, meets the style: within
/// its grade, dry, painted, and level across.
fn assert_built(terrain: &Terrain, laid: &RoadProfile, style: RoadStyle) {
    let height = |place: DVec2| f64::from(ground(terrain, place).position.y);
    assert!(laid.line.len() >= 3);
    for &[before, point, after] in laid.line.array_windows() {
        let (place, run) =
            (point.xz(), before.xz().distance(point.xz()) + point.xz().distance(after.xz()));
        let grade = (height(after.xz()) - height(before.xz())).abs() / run;
        assert!(grade <= style.max_grade.into(), "a grade of {grade} at {place}");
        assert!((height(place) - point.y).abs() < 0.05, "{} for {point}", height(place));
        assert_eq!(ground(terrain, place).biome.name, "road", "at {place}");
        assert_eq!(terrain.water_at(place.as_vec2()), None, "at {place}");
        let aside =
            (after - before).xz().perp().normalize() * f64::from(style.width / 2.0 - 1.5).max(0.0);
        let tilt = (height(place + aside) - height(place - aside)).abs();
        assert!(tilt < 0.15, "it tilts by {tilt} m at {place}");
    }
}

/// A world 1 km across, whose heights are given by a function of X and Z in metres.
fn shaped(height: impl Fn(DVec2) -> f64) -> Terrain {
    let map = BaseMap::from_fn(UVec2::splat(129), Vec2::splat(8.0), |place| height(place) as f32);
    TerrainGenerator::default().with_base_map(map.unwrap()).build().unwrap()
}

fn dry_place(terrain: &Terrain, near: Vec2) -> DVec2 {
    let fits = |ground: &Ground| {
        ground.water_depth == 0.0 && ground.slope < 15.0 && ground.position.y > 3.0
    };
    terrain.find_nearest(near, 8000.0, 40.0, fits).unwrap().position.xz().as_dvec2()
}

#[test]
fn found_roads_keep_their_grade_and_join_their_ends_on_every_preset() {
    let mut rng = rng(1);
    for (preset, land) in presets() {
        for style in [RoadStyle::default(), RoadStyle::path()] {
            let from = dry_place(land, point_within(&mut rng, 3000.0) + 4000.0);
            let to =
                dry_place(land, from.as_vec2() + 400.0 * point_within(&mut rng, 1.0).normalize());
            let road =
                land.find_road(from, to, style).unwrap_or_else(|error| panic!("{preset}: {error}"));
            let mut terrain = land.clone();
            let laid = terrain.lay_road(&road).unwrap();
            assert_built(&terrain, &laid, style);
            for (end, place) in [(laid.line[0], from), (laid.line[laid.line.len() - 1], to)] {
                assert_eq!(end.xz(), place);
                assert!((end.y as f32 - ground(land, place).position.y).abs() < 0.5, "{preset}");
            }
        }
    }
}

#[test]
fn on_a_plain_a_found_road_is_straight_whatever_its_width_and_wherever_it_starts() {
    let map = BaseMap::from_fn(UVec2::splat(1000), Vec2::ONE, |_| 10.0).unwrap();
    let terrain = TerrainGenerator::default().with_base_map(map).build().unwrap();
    for (from, width) in
        [(dvec2(100.0, 500.0), 6.0), (dvec2(999.0, 999.0), 1.5), (dvec2(300.0, 30.0), 20.0)]
    {
        let (to, style) = (dvec2(600.0, 500.0), RoadStyle::default().with_width(width));
        let length =
            terrain.road_profile(&terrain.find_road(from, to, style).unwrap()).unwrap().length();
        assert!(length < 1.03 * from.distance(to), "{length} m from {from}");
    }
}

#[test]
fn roads_are_laid_on_coarse_cells_and_in_a_world_smaller_than_a_tile() {
    let slope =
        BaseMap::from_fn(UVec2::splat(201), Vec2::splat(10.0), |place| 10.0 + 0.3 * place.y as f32);
    let coarse = TerrainGenerator::default().with_cell_size(10.0).with_base_map(slope.unwrap());
    let tiny = level().with_extent(Extent::wrapping(16)).with_feature_size(8).with_cell_size(100.0);
    for (generator, ends) in
        [(coarse, [[1000.0, 300.0], [1000.0, 1200.0]]), (tiny, [[400.0; 2], [800.0, 400.0]])]
    {
        let (mut terrain, [from, to]) = (generator.build().unwrap(), ends.map(DVec2::from));
        let laid = terrain.lay_road(&terrain.find_road(from, to, default()).unwrap()).unwrap();
        for point in laid.line {
            let ground = ground(&terrain, point.xz());
            assert!(
                ground.biome.name == "road" && (f64::from(ground.position.y) - point.y).abs() < 0.3
            );
        }
    }
}

#[test]
fn a_slope_too_steep_for_a_straight_road_is_climbed_by_hairpins() {
    let mut terrain = shaped(|place| 10.0 + 0.4 * place.y);
    let (from, to, style) = (dvec2(500.0, 100.0), dvec2(500.0, 700.0), RoadStyle::default());
    let straight = terrain.lay_road(&Road::new([from, to]));
    assert!(matches!(straight, Err(RoadError::TooDeep { metres: 80.0..90.0, .. })), "{straight:?}");
    assert!(!terrain.can_undo());

    let laid = terrain.lay_road(&terrain.find_road(from, to, style).unwrap()).unwrap();
    assert_built(&terrain, &laid, style);
    // At the default style's maximum grade, a climb of 240 m takes 2 km of road.
    assert!((2000.0..2800.0).contains(&laid.length()), "{}", laid.length());
    let bends =
        laid.line.array_windows().map(|[a, b, c]| (b - a).xz().angle_to((c - b).xz()).abs());
    let radius = 2.0 / bends.fold(0.0, f64::max);
    assert!(radius > f64::from(style.width), "a bend of {radius} m radius");
}

#[test]
fn water_is_gone_round_banked_over_or_left_for_a_bridge_as_the_style_says() {
    // The land has a channel 60 m wide, from its western border to its middle.
    let land =
        shaped(|place| (place.distance(dvec2(place.x.min(500.0), 500.0)) / 10.0 - 3.0).min(2.0));
    let (from, to, middle) = (dvec2(200.0, 400.0), dvec2(200.0, 600.0), vec2(200.0, 500.0));
    let style = |at_water| RoadStyle::default().with_at_water(at_water);
    for at_water in [AtWater::Causeway, AtWater::Gap] {
        let mut terrain = land.clone();
        let laid = terrain.lay_road(&Road::new([from, to]).with_style(style(at_water))).unwrap();
        let [crossing] = laid.crossings[..] else { panic!("{:?}", laid.crossings) };
        assert!(crossing.kind == WaterKind::Sea && (crossing.depth - 3.0).abs() < 0.5);
        for (end, shore) in crossing.ends.into_iter().zip([470.0, 530.0]) {
            assert!((end.z - shore).abs() < 4.0 && end.y >= 0.5, "{end}");
        }
        match at_water {
            AtWater::Gap => assert_eq!(terrain.ground_at(middle), land.ground_at(middle)),
            _ => assert_built(&terrain, &laid, style(at_water)),
        }
    }

    let dry = style(AtWater::Avoid);
    assert!(matches!(
        land.road_profile(&Road::new([from, to]).with_style(dry)),
        Err(RoadError::InWater { .. })
    ));
    let round = land.road_profile(&land.find_road(from, to, dry).unwrap()).unwrap();
    assert!(round.line.iter().all(|point| land.water_at(point.xz().as_vec2()).is_none()));
    assert!((650.0..900.0).contains(&round.length()), "{}", round.length());
    let parted = shaped(|place| ((place.y - 500.0).abs() / 10.0 - 3.0).min(2.0));
    assert_eq!(parted.find_road(from, to, dry), Err(RoadError::NoRoute));
}

#[test]
fn a_road_over_a_river_is_dry_and_the_river_runs_on() {
    let land = preset(Preset::Hills);
    let bank = land.find_viewpoint(Scenery::River).unwrap().position.xz().as_vec2();
    let is_river = |ground: &Ground| {
        land.water_at(ground.position.xz()).is_some_and(|water| water.depth > 0.3)
    };
    let middle = land.find_nearest(bank, 200.0, 1.0, is_river).unwrap().position.xz();
    let way = land.water_at(middle).unwrap().current.normalize();
    let ends = [-70.0, 70.0].map(|metres| (middle + way.perp() * metres).as_dvec2());

    let mut terrain = land.clone();
    let laid = terrain.lay_road(&Road::new(ends)).unwrap();
    assert!(laid.crossings.iter().any(|crossing| crossing.kind == WaterKind::River));
    assert_built(&terrain, &laid, RoadStyle::default());
    assert_eq!(terrain.water_at(middle + 12.0 * way), land.water_at(middle + 12.0 * way));
}

#[test]
fn a_road_is_level_with_itself_where_it_crosses_and_closes() {
    // The figure of eight crosses itself in the middle, coming from ground of different heights.
    let mut terrain = shaped(|place| 100.0 + 0.14 * place.x + 4.0 * (place.y / 50.0).sin());
    let eight = FunctionCurve::new(Interval::UNIT, |share: f32| {
        let angle = std::f32::consts::TAU * share + 1.0;
        vec2(300.0 * angle.sin(), 120.0 * (2.0 * angle).sin())
    });
    let laid = terrain.lay_road(&Road::along(&eight, DVec2::splat(500.0)).unwrap()).unwrap();
    let near = |a: &DVec3, b: &DVec3| a.xz().distance(b.xz()) < 2.0;
    let meetings = laid.line.iter().enumerate().flat_map(|(at, a)| {
        laid.line[at..].iter().skip(20).filter(move |b| near(a, b)).map(move |b| (a.y - b.y).abs())
    });
    let steps: Vec<f64> = meetings.collect();
    assert!(steps.len() >= 2 && steps.iter().all(|&step| step < 0.3), "{steps:?}");
}

#[test]
fn a_road_through_a_forest_clears_its_verge_and_leaves_the_rest() {
    let land = preset(Preset::Hills);
    let middle = land.find_viewpoint(Scenery::Forest).unwrap().position.xz();
    let style = RoadStyle::default().with_max_grade(0.5).with_verge(6.0);
    let mut terrain = land.clone();
    let ends = [middle - DVec2::X * 100.0, middle + DVec2::X * 100.0];
    terrain.lay_road(&Road::new(ends).with_style(style)).unwrap();
    let instances = |terrain: &Terrain, [near, far]: [f64; 2]| {
        let [min, max] = [ends[0] + DVec2::Y * near, ends[1] + DVec2::Y * far];
        let layers = terrain.generator().scatter.iter();
        layers.flat_map(|layer| terrain.scatter(layer, min, max).unwrap()).collect::<Vec<_>>()
    };
    assert!(instances(&land, [3.0, 9.0]).len() > 3 && instances(&terrain, [-9.0, 9.0]).is_empty());
    assert_eq!(instances(&terrain, [55.0, 120.0]), instances(&land, [55.0, 120.0]));
    assert!(instances(&terrain, [11.0, 20.0]).len() > 3);
}

#[test]
fn a_road_longer_than_its_wrapping_world_is_one_step_and_the_same_when_sent_or_saved() {
    let land = TerrainGenerator::default().with_height_scale(15.0).build().unwrap();
    let road = Road::through([dvec2(-300.0, -20.0), dvec2(2000.0, 700.0), dvec2(4500.0, 900.0)]);
    let sent: Road = ron::from_str(&ron::to_string(&road).unwrap()).unwrap();
    let [mut here, mut there] = [land.clone(), land.clone()];
    let laid = here.lay_road(&road).unwrap();
    assert_built(&here, &laid, road.style);
    assert_eq!(there.lay_road(&sent).unwrap(), laid);
    assert!(there.undo() && !there.has_edits() && there.redo());

    let loaded = SavedWorld::from_bytes(&here.save().unwrap().to_bytes()).unwrap().build().unwrap();
    assert_eq!([there.fingerprint(), loaded.fingerprint()], [here.fingerprint(); 2]);
}

#[test]
fn bad_roads_are_refused_with_their_cause_and_odd_ones_are_laid() {
    let mut terrain = shaped(|_| 10.0);
    let (short, style) = (Road::new([DVec2::ZERO, DVec2::ONE]), RoadStyle::default());
    for (road, cause) in [
        (Road::through([DVec2::ONE]), "line.len()"),
        (Road::new([DVec2::ONE; 2]), "length"),
        (Road::through([DVec2::ZERO, DVec2::NAN, DVec2::ONE]), "line"),
        (Road::through([DVec2::ZERO, DVec2::X * 1e12]), "262144"),
        (Road::new([DVec2::ZERO, DVec2::X * 1e5]).with_style(style.with_width(256.0)), "this wide"),
        (short.clone().with_style(style.with_max_grade(0.0)), "style.max_grade"),
        (short.clone().with_style(style.with_surface(BiomeId::of("tar"))), "style.surface"),
    ] {
        let error = terrain.lay_road(&road).unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
    for (to, cause) in
        [(DVec2::splat(-5.0), "`to`"), (DVec2::NAN, "`to`"), (DVec2::ONE, "distance")]
    {
        let error = terrain.find_road(DVec2::ONE, to, style).unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
    assert!(!terrain.can_undo() && Terrain::default().lay_road(&short).is_err());

    let to_and_fro = Road::new((0..200).map(|leg| dvec2(f64::from(leg % 2) * 30.0, 50.0)));
    let off_the_map = Road::new([dvec2(900.0, 900.0), dvec2(1500.0, 1100.0)]);
    let next_door = terrain.find_road(DVec2::ZERO, DVec2::ONE, style).unwrap();
    for road in [short, to_and_fro, off_the_map, next_door] {
        let laid = terrain.lay_road(&road).unwrap();
        assert!(laid.line.iter().all(|point| (point.y - 10.0).abs() < 0.5));
        assert_eq!(ground(&terrain, road.line[0]).biome.name, "road");
    }
}
