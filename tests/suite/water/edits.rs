//! The rules by which water follows edits, case by case.

use bevy::math::DVec3;
use bevy_diamond_square::{BaseMap, Heightmap, SavedWorld};

use super::*;

pub fn dig(terrain: &mut Terrain, place: Vec2, radius: f32, amount: f32) {
    terrain.edit(Edit::Lower { brush: Brush::new(place.into(), radius), amount }).unwrap();
}

/// Digs a trench 4 m wide, whose level floor is at the height `floor`.
pub fn trench(terrain: &mut Terrain, [from, to]: [Vec2; 2], floor: f32) {
    let [from, to] = [from, to].map(|end| end.extend(floor).xzy().as_dvec3());
    terrain.edit(Edit::Road { from, to, width: 4.0, bank: 1.0 }).unwrap();
}

fn pond(x: f64, level: f64) -> Edit {
    Edit::Pond { position: DVec3::new(x, level, 0.0), radius: 12.0, depth: 2.0, bank: 4.0 }
}

fn surface(terrain: &Terrain, x: f32) -> Option<f32> {
    terrain.water_at(Vec2::X * x).map(|water| water.surface)
}

#[test]
fn a_pit_under_a_river_holds_a_level_pool_no_higher_than_its_rim() {
    for river in on_rivers(&WORLDS[4], &mut rng(1), 8) {
        let mut terrain = WORLDS[4].clone();
        dig(&mut terrain, river, 25.0, 15.0);
        let pool = terrain.water_at(river).unwrap();
        assert!(pool.kind == WaterKind::Pond && pool.depth > 8.0, "{pool:?} at {river}");
        assert!(square(river, 5).all(|at| terrain.water_at(at).unwrap().surface == pool.surface));
        for step in 0..360u16 {
            let rim = river + 26.0 * Vec2::from_angle(f32::from(step).to_radians());
            let top = terrain
                .water_at(rim)
                .map_or(terrain.height_at(rim).unwrap(), |water| water.surface);
            assert!(top > pool.surface - 0.5, "{pool:?} at {river} runs out at {rim}");
        }
    }
}

#[test]
fn ground_that_is_raised_through_water_is_dry_and_the_rest_stays() {
    let world = &WORLDS[0];
    for place in watersides(world, &mut rng(2), 3) {
        let mut terrain = world.clone();
        terrain.edit(Edit::Raise { brush: Brush::new(place.into(), 8.0), amount: 20.0 }).unwrap();
        assert_eq!(terrain.water_at(place), None);
        let mut outside = square(place, 20).filter(|point| point.distance(place) > 10.0);
        assert!(outside.all(|point| terrain.water_at(point) == world.water_at(point)));
    }
}

#[test]
fn a_pit_beside_a_lake_stays_dry_until_a_canal_joins_them() {
    let world = &WORLDS[0];
    let mut joined = 0;
    for shore in by_lakes(world, &mut rng(3), 20) {
        let level = world.water_at(shore).unwrap().surface;
        let inland = shore - 30.0 * world.normal_at(shore).unwrap().xz().normalize();
        let is_high =
            |point| world.water_at(point).is_none() && world.height_at(point).unwrap() > level;
        if level < 5.0 || !square(inland.round(), 18).all(is_high) {
            continue;
        }
        let mut terrain = world.clone();
        dig(&mut terrain, inland, 8.0, world.height_at(inland).unwrap() - level + 3.0);
        assert_eq!(terrain.water_at(inland), None);
        trench(&mut terrain, [shore, inland], level - 1.0);
        assert_eq!(terrain.water_at(inland).unwrap().surface, level);
        let canal = (0..=60u8).map(|step| shore.lerp(inland, f32::from(step) / 60.0));
        assert!(canal.filter_map(|at| terrain.water_at(at)).all(|water| water.surface == level));
        let dam = Brush::new(shore.midpoint(inland).into(), 8.0);
        terrain.edit(Edit::Raise { brush: dam, amount: 40.0 }).unwrap();
        assert_eq!(terrain.water_at(inland), None);
        joined += 1;
    }
    assert!(joined >= 3, "{joined}");
}

/// A plain 2 m above the sea, whose shore is at x = 228.
pub fn coast() -> TerrainGenerator {
    let heights = (0..257 * 257).map(|index| if index % 257 < 228 { 2.0 } else { -6.0 });
    let map = BaseMap::new(Heightmap::new(257, 257, heights.collect()).unwrap(), Vec2::ONE);
    TerrainGenerator::from_seed(1).with_base_map(map).with_sea_level(0.0)
}

/// A point in the middle of the plain of [`coast`].
pub const CELLAR: Vec2 = Vec2::splat(128.0);
/// A point in the sea of [`coast`], due east of [`CELLAR`].
pub const OFFSHORE: Vec2 = vec2(240.0, 128.0);

#[test]
fn a_cellar_below_sea_level_is_dry_while_the_sea_cannot_reach_it() {
    let mut terrain = coast().build().unwrap();
    let depths = |terrain: &Terrain| {
        let (ground, water) = (terrain.ground_at(CELLAR).unwrap(), terrain.water_at(CELLAR));
        assert_eq!(ground.terrain_type == TerrainType::Water, water.is_some());
        [ground.water_depth, water.map_or(0.0, |water| water.depth)]
    };
    dig(&mut terrain, CELLAR, 8.0, 5.0);
    assert_eq!((terrain.height_at(CELLAR), depths(&terrain)), (Some(-3.0), [0.0; 2]));
    trench(&mut terrain, [CELLAR + Vec2::X * 5.0, CELLAR + Vec2::X * 80.0], -1.0);
    assert_eq!(depths(&terrain), [0.0; 2]);
    trench(&mut terrain, [CELLAR + Vec2::X * 80.0, OFFSHORE], -1.0);
    assert_eq!(depths(&terrain), [3.0; 2]);
    assert_eq!(terrain.water_at(CELLAR).unwrap().kind, WaterKind::Sea);
    assert_eq!(depths(&terrain.save().unwrap().build().unwrap()), [3.0; 2]);
    assert!(terrain.undo());
    assert_eq!(depths(&terrain), [0.0; 2]);
    assert_eq!(depths(&terrain.save().unwrap().build().unwrap()), [0.0; 2]);
}

#[test]
fn water_stays_level_along_a_canal_out_of_a_lake() {
    let (world, mut wet) = (&WORLDS[0], 0);
    for shore in by_lakes(world, &mut rng(4), 12) {
        let level = world.water_at(shore).unwrap().surface;
        let way = -world.normal_at(shore).unwrap().xz().normalize();
        let mut terrain = world.clone();
        trench(&mut terrain, [shore - 4.0 * way, shore + 60.0 * way], level - 1.5);
        let along = (0..120u8).map(|step| terrain.water_at(shore + 0.5 * f32::from(step) * way));
        let along: Vec<_> = along.flatten().collect();
        for pair in along.windows(2).filter(|pair| pair.iter().all(|it| it.current == Vec2::ZERO)) {
            assert!((pair[0].surface - pair[1].surface).abs() < 0.01, "{pair:?} from {shore}");
            wet += 1;
        }
    }
    assert!(wet > 700, "{wet}");
}

#[test]
fn a_pond_can_be_placed_in_any_world_and_is_saved_drained_and_undone() {
    let mut terrain = level().with_extent(Extent::Endless).build().unwrap();
    let fingerprint = terrain.fingerprint();
    // The pond's surface is above the land, so only its own rim holds the water in.
    terrain.edit(pond(0.0, 3.0)).unwrap();
    let water = terrain.water_at(Vec2::ZERO).unwrap();
    assert_eq!((water.surface, water.current, water.kind), (3.0, Vec2::ZERO, WaterKind::Pond));
    assert!((water.depth - 2.0).abs() < 1e-3);
    assert_eq!(terrain.ground_at(Vec2::ZERO).unwrap().terrain_type, TerrainType::Water);
    assert_eq!([8.5, -8.5, 13.0].map(|x| surface(&terrain, x)), [Some(3.0), Some(3.0), None]);

    let loaded =
        SavedWorld::from_bytes(&terrain.save().unwrap().to_bytes()).unwrap().build().unwrap();
    assert_eq!(loaded.water_at(Vec2::ZERO), Some(water));

    let (filled, bed) = (terrain.fingerprint(), terrain.height_at(Vec2::ZERO));
    terrain.edit(Edit::Drain { brush: Brush::new(DVec2::ZERO, 13.0) }).unwrap();
    assert_eq!((surface(&terrain, 0.0), terrain.height_at(Vec2::ZERO)), (None, bed));
    assert_ne!(terrain.fingerprint(), filled);
    assert!(terrain.undo() && surface(&terrain, 0.0) == Some(3.0));
    assert!(terrain.undo() && terrain.fingerprint() == fingerprint);
}

#[test]
fn a_pond_sinks_to_a_breach_and_to_lower_water_that_it_is_joined_to() {
    let mut terrain = level().build().unwrap();
    terrain.edit(pond(0.0, 3.0)).unwrap();
    trench(&mut terrain, [Vec2::X * -6.0, Vec2::X * -30.0], 2.0);
    assert!((surface(&terrain, 0.0).unwrap() - 2.0).abs() < 1e-3);

    let mut terrain = level().build().unwrap();
    [pond(0.0, -0.6), pond(40.0, -1.5)].into_iter().for_each(|edit| terrain.edit(edit).unwrap());
    assert_eq!([0.0, 20.0, 40.0].map(|x| surface(&terrain, x)), [Some(-0.6), None, Some(-1.5)]);
    trench(&mut terrain, [Vec2::X * 5.0, Vec2::X * 35.0], -2.0);
    let joined = [0.0, 20.0, 40.0].map(|x| surface(&terrain, x).unwrap());
    assert!(joined.iter().all(|&level| level == joined[0] && level <= -0.6), "{joined:?}");
}

#[test]
fn an_invalid_pond_names_its_fault_and_changes_nothing() {
    let mut terrain = level().build().unwrap();
    let pond = |y, radius, depth| Edit::Pond { position: DVec3::Y * y, radius, depth, bank: 1.0 };
    for (edit, cause) in [
        (pond(f64::NAN, 5.0, 1.0), "position"),
        (pond(0.0, -5.0, 1.0), "radius"),
        (pond(0.0, 0.3, 1.0), "radius"),
        (pond(0.0, 5.0, -1.0), "depth"),
        (pond(0.0, 5000.0, 1.0), "samples"),
    ] {
        let error = terrain.edit(edit).unwrap_err().to_string();
        assert!(error.contains(cause) && !terrain.has_edits(), "{error}");
    }
}

#[test]
fn a_stored_world_opens_with_its_lakes_and_its_pond() {
    let path = repository("tests/data/stored/v4-ponds.world");
    let terrain = SavedWorld::read(path).unwrap().build().unwrap();
    assert_eq!(terrain.water_at(Vec2::ZERO).unwrap().kind, WaterKind::Pond);
    let points = square(Vec2::ZERO, 60).flat_map(|point| [point, point * 33.0]);
    let depths =
        points.flat_map(|point| terrain.ground_at(point).unwrap().water_depth.to_le_bytes());
    assert_eq!(crc32fast::hash(&depths.collect::<Vec<_>>()), 2_116_341_570);
}
