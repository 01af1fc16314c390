//! Lays out three villages on any seed, with their roads, a mill stream and a mine.

use std::f32::consts::{PI, TAU};

use bevy::{
    math::{DVec2, DVec3, dvec2, dvec3},
    prelude::*,
};
use bevy_diamond_square::{
    AtWater, FeatureId, Footprint, Guide, Lake, Plant, Plot, River, RoadStyle, ScatterLayerId,
    prelude::*,
};

/// The village by the mill, the one to the west across the stream, and the one under the hill.
pub const VILLAGES: [DVec2; 3] = [dvec2(40.0, 30.0), dvec2(-290.0, 110.0), dvec2(290.0, -170.0)];
const MILL_POND: DVec2 = dvec2(-10.0, -260.0);
/// The metres from a village's centre within which houses line its roads.
const VILLAGE_RADIUS: f64 = 70.0;

pub fn generator(seed: u64) -> TerrainGenerator {
    let (head, mouth) = (dvec3(0.0, 72.0, -330.0), dvec3(0.0, 54.0, 330.0));
    TerrainGenerator::from_preset(Preset::Hills).with_seed(seed).with_guides([
        Guide::Summit { position: dvec2(400.0, -640.0), radius: 420.0, height: 230.0 },
        Guide::Valley { head, mouth, width: 170.0, depth: 12.0 },
        Guide::Plain { position: VILLAGES[1], radius: 60.0, height: 82.0 },
        Guide::Plain { position: VILLAGES[2], radius: 60.0, height: 88.0 },
    ])
}

/// What [`lay_out`] has put on the land. The terrain's origin is at zero, so positions are in both
/// world metres and `Transform` space.
pub struct VillageLayout {
    pub roads: Vec<FeatureId>,
    pub houses: Vec<Transform>,
    pub mill: Transform,
    pub mine: Transform,
}

pub fn lay_out(terrain: &mut Terrain) -> Result<VillageLayout> {
    let mill = mill_and_stream(terrain)?;
    let mine = mine(terrain)?;
    let [by_mill, west, east] = VILLAGES.map(|centre| dry_ground_near(terrain, centre));
    let (by_mill, west, east) = (by_mill?, west?, east?);
    let [mill_door, mine_yard] = [mill * vec3(-15.0, 0.0, 0.0), mine * vec3(0.0, 0.0, 32.0)];

    // Each search prefers the roads that are there, so the later roads branch off the earlier.
    let style = RoadStyle::default().with_width(5.0).with_max_grade(0.14);
    let style = style.with_at_water(AtWater::Bridge).with_bridge_above(6.0);
    let mut roads = Vec::new();
    for [from, to] in [
        [west, by_mill],
        [by_mill, east],
        [east, west],
        [mill_door.as_dvec3(), by_mill],
        [mine_yard.as_dvec3(), east],
    ] {
        let road = terrain.find_road(from.xz(), to.xz(), style)?;
        roads.push(terrain.add_feature(road)?);
    }

    let mut houses = Vec::new();
    for centre in [by_mill, west, east].map(|centre| centre.xz()) {
        clear_trees(terrain, centre, 1.5 * VILLAGE_RADIUS as f32)?;
        for &road in &roads {
            add_houses_along(terrain, road, centre, &mut houses);
        }
        let is_free = |ground: &Ground| is_free(terrain, ground.position.xz().as_dvec2(), 5.0);
        if let Some(green) = terrain.find_nearest(centre.as_vec2(), 40.0, 2.0, is_free) {
            let place = green.position.xz().as_dvec2();
            terrain.add_feature(Plant::new("trees", place).with_size(1.0))?;
        }
    }
    Ok(VillageLayout { roads, houses, mill, mine })
}

/// Digs a mill pond and a stream that winds down the valley, and levels a plot for the mill.
fn mill_and_stream(terrain: &mut Terrain) -> Result<Transform> {
    let shore = (0..24).map(|corner| corner as f32 / 24.0 * TAU).map(|angle| {
        let radius = 26.0 + 5.0 * (2.0 * angle).sin() + 3.0 * (3.0 * angle).cos();
        MILL_POND + (Vec2::from_angle(angle) * radius).as_dvec2()
    });
    terrain.add_feature(Lake::new(shore).with_depth(2.5))?;
    let bends: Vec<DVec2> =
        (0..11).map(|bend| MILL_POND + dvec2([0.0, -22.0][bend % 2], 56.0 * bend as f64)).collect();
    terrain.add_feature(River::through(bends.clone()).with_max_cut(50.0))?;

    let water = terrain.water_at(bends[4].as_vec2()).ok_or("the stream is dry")?;
    let floor = (bends[4] + DVec2::X * 9.0).extend(f64::from(water.surface) + 0.8).xzy();
    terrain.add_feature(Plot::new(floor, vec2(7.0, 10.0)).with_bank(2.0))?;
    clear_trees(terrain, floor.xz(), 50.0)?;
    Ok(Transform::from_translation(floor.as_vec3()).with_rotation(Quat::from_rotation_y(PI)))
}

/// The mine faces +Z. It is made of a knoll, a yard cut into the knoll, and a hole in the steep face
/// between the two.
fn mine(terrain: &mut Terrain) -> Result<Transform> {
    let mouth = dry_ground_near(terrain, VILLAGES[2] + dvec2(20.0, -130.0))?.round();
    let knoll = Brush::new(mouth.xz() - dvec2(0.0, 6.0), 22.0).with_softness(0.6);
    terrain.edit(Edit::Flatten { brush: knoll, height: mouth.y as f32 + 5.5, strength: 1.0 })?;
    terrain.add_feature(Plot::new(mouth + DVec3::Z * 12.0, vec2(8.0, 16.0)).with_bank(8.0))?;
    terrain.add_feature(Plot::new(mouth + DVec3::Z * 5.0, vec2(6.0, 10.0)).with_bank(2.0))?;
    let footprint = Footprint::rectangle(mouth.xz() - DVec2::Y, vec2(4.0, 2.0));
    terrain.edit(Edit::Hole { footprint })?;
    clear_trees(terrain, mouth.xz(), 40.0)?;
    Ok(Transform::from_translation(mouth.as_vec3()))
}

/// Levels a plot at the road's height wherever there is room beside it, within a village.
fn add_houses_along(
    terrain: &mut Terrain,
    road: FeatureId,
    centre: DVec2,
    houses: &mut Vec<Transform>,
) {
    let line = terrain.laid_road(road).map(|profile| profile.line).unwrap_or_default();
    let street = line.array_windows().filter(|[a, _]| a.xz().distance(centre) < VILLAGE_RADIUS);
    for ([here, next], side) in street.flat_map(|segment| [(segment, 1.0), (segment, -1.0)]) {
        let away = (next - here).xz().normalize().perp() * side;
        let floor = here + away.extend(0.0).xzy() * 12.5;
        let rotation = -away.to_angle() as f32;
        let plot = Plot::new(floor, vec2(8.0, 10.0)).with_rotation(rotation).with_bank(4.0);
        let is_level = |ground: f32| (ground - floor.y as f32).abs() < 2.5;
        // A plot that would spoil a road or another plot is refused.
        if terrain.height_at(floor.xz().as_vec2()).is_some_and(is_level)
            && is_free(terrain, floor.xz(), 6.5)
            && terrain.add_feature(plot).is_ok()
        {
            let place = Transform::from_translation(floor.as_vec3());
            houses.push(place.with_rotation(Quat::from_rotation_y(rotation)));
            // A plot that is dug beside water can let that water in.
            if houses.iter().any(|house| terrain.water_at(house.translation.xz()).is_some()) {
                terrain.undo();
                houses.pop();
            }
        }
    }
}

/// Whether there is no feature within about `reach` metres of a place, and no water just beyond.
fn is_free(terrain: &Terrain, place: DVec2, reach: f64) -> bool {
    let is_wet = |ground: &Ground| ground.water_depth > 0.0;
    terrain.features_in(place - reach, place + reach).is_empty()
        && terrain.find_nearest(place.as_vec2(), reach as f32 + 8.0, 1.0, is_wet).is_none()
}

fn dry_ground_near(terrain: &Terrain, place: DVec2) -> Result<DVec3> {
    let is_dry = |ground: &Ground| is_free(terrain, ground.position.xz().as_dvec2(), 10.0);
    let ground = terrain.find_nearest(place.as_vec2(), 150.0, 5.0, is_dry);
    Ok(ground.ok_or("no dry ground")?.position.as_dvec3())
}

fn clear_trees(terrain: &mut Terrain, centre: DVec2, radius: f32) -> Result {
    let (brush, layer) =
        (Brush::new(centre, radius).with_softness(0.4), ScatterLayerId::of("trees"));
    Ok(terrain.edit(Edit::Grow { brush, layer, density: 0.0, strength: 1.0 })?)
}
