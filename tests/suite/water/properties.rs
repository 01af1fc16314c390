//! Properties that hold for all water, before and after any edits.

use bevy_diamond_square::SavedWorld;

use super::*;

/// The distance in metres around a place that is checked, which is beyond all the edits made there.
const REACH: i32 = 56;

fn neighbours(point: Vec2) -> impl Iterator<Item = Vec2> {
    square(point, 1).filter(move |&other| other != point)
}

#[test]
fn no_dry_ground_beside_water_lies_under_it_but_down_a_fall() {
    /// The least drop between neighbouring samples, in metres, that counts as a waterfall.
    const FALL: f32 = 0.25;
    let (mut edges, mut on_falls) = ([0, 0], [0, 0]);
    before_and_after_edits(6, 5, |terrain, place, what| {
        let mut generated = terrain.clone();
        generated.clear_edits();
        let dug = |at: Vec2| generated.height_at(at).unwrap() - terrain.height_at(at).unwrap();
        let tally = usize::from(terrain.has_edits());
        for (point, water) in
            square(place, REACH).filter_map(|at| Some((at, terrain.water_at(at)?)))
        {
            let dry = neighbours(point).filter(|&other| terrain.water_at(other).is_none());
            let dry = dry.filter_map(|other| Some((other, terrain.height_at(other)?)));
            let Some((other, lowest)) = dry.min_by(|a, b| a.1.total_cmp(&b.1)) else { continue };
            edges[tally] += 1;
            if lowest < water.surface - 0.5 {
                // This is allowed only at a waterfall, or where water pours over the edge of a dug
                // pit.
                let falls_in = |terrain: &Terrain| {
                    let surfaces =
                        square(point, 1).filter_map(|at| Some(terrain.water_at(at)?.surface));
                    let own = terrain.water_at(point).map_or(f32::NAN, |own| own.surface);
                    surfaces.into_iter().any(|surface| (surface - own).abs() > FALL)
                };
                let is_on_a_fall =
                    falls_in(terrain) || falls_in(&generated) || dug(other) - dug(point) > FALL;
                assert!(is_on_a_fall, "{what}: {water:?} at {point} is beside ground at {lowest}");
                on_falls[tally] += 1;
            }
        }
    });
    println!(
        "before and after edits, {on_falls:?} of {edges:?} points at the edge are on such falls"
    );
    assert!((0..2).all(|tally| edges[tally] > 10_000 && on_falls[tally] < edges[tally] / 50));
}

#[test]
fn water_never_runs_uphill() {
    /// How far downstream the surface is compared, in metres.
    const STEP: f32 = 0.125;
    /// The tolerance for rounding of the surface's height, in metres.
    const ROUNDING: f32 = 0.002;
    let (mut running, mut rising) = (0, 0);
    before_and_after_edits(4, 5, |terrain, place, what| {
        let mut terrain = terrain.clone();
        terrain.set_origin(place.into());
        let mut generated = terrain.clone();
        generated.clear_edits();
        for point in square(Vec2::ZERO, REACH).flat_map(|at| [at + 0.3, at + 0.7]) {
            let Some(water) = terrain.water_at(point) else { continue };
            let way = water.current.try_normalize().filter(|_| water.current.length() > 0.05);
            let Some(ahead) = way.and_then(|way| terrain.water_at(point + STEP * way)) else {
                continue;
            };
            if ahead.surface > water.surface + ROUNDING {
                // A rise is allowed only in the slight dip at a confluence, where edits changed
                // nothing.
                let is_generated =
                    generated.water_at(point).is_some_and(|was| was.surface == water.surface);
                assert!(is_generated, "{what}: {water:?} at {point} runs to {ahead:?}");
                rising += 1;
            }
            assert!(water.current.length() <= 4.0);
            running += 1;
        }
    });
    println!("the surface rises at {rising} of {running} points");
    assert!(running > 50_000 && rising < running / 2000);
}

#[test]
fn what_floats_goes_down_all_the_way_to_a_lake_or_the_sea() {
    /// The most that a river's surface may rise again at a confluence, in metres.
    const DIMPLE: f32 = 0.05;
    let mut worst = 0.0_f32;
    // The bounded world is left out, since its rivers may end at the border.
    for (seed, terrain) in (0..).zip(WORLDS.iter()).filter(|&(seed, _)| seed != 1) {
        for start in on_rivers(terrain, &mut rng(seed), 25) {
            let mut lowest = f32::INFINITY;
            let water = drift(terrain, start).into_iter().map(|point| {
                let water =
                    terrain.water_at(point).unwrap_or_else(|| panic!("{seed}: aground at {point}"));
                lowest = lowest.min(water.surface);
                worst = worst.max(water.surface - lowest);
                assert!(
                    water.surface < lowest + DIMPLE,
                    "{seed}: {water:?} at {point} is over {lowest}"
                );
                (point, water)
            });
            let (end, last) = water.reduce(|_, next| next).unwrap();
            assert!(
                matches!(last.kind, WaterKind::Lake | WaterKind::Sea),
                "{seed}: {last:?} at {end}"
            );
        }
    }
    println!("the surface rises by {worst} m at most");
}

#[test]
fn what_floats_through_a_steep_confluence_never_rises() {
    let mut terrain = TerrainGenerator::from_preset(Preset::Alpine).with_seed(41).build().unwrap();
    terrain.set_origin(DVec2::new(11_915.6, -8637.4));
    let starts = square(Vec2::ZERO, 10).map(|point| point * 6.0);
    let starts: Vec<_> =
        starts.filter(|&at| terrain.water_at(at).is_some_and(|water| water.depth > 0.2)).collect();
    assert!(starts.len() > 15, "{}", starts.len());
    for start in starts {
        let mut lowest = f32::INFINITY;
        for point in drift(&terrain, start).into_iter().take_while(|point| point.length() < 200.0) {
            let surface = terrain.water_at(point).unwrap().surface;
            lowest = lowest.min(surface);
            assert!(surface < lowest + 0.02, "{surface} at {point} is over {lowest}");
        }
    }
}

#[test]
fn the_query_agrees_with_the_ground() {
    before_and_after_edits(2, 2, |terrain, place, what| {
        for point in square(place, 30) {
            let Some(ground) = terrain.ground_at(point) else { continue };
            let depth = terrain.water_at(point).map_or(0.0, |water| water.depth);
            assert_eq!(depth, ground.water_depth, "{what} at {point}");
            let between = point + vec2(0.3, 0.6);
            let Some(ground) = terrain.ground_at(between) else { continue };
            let water = terrain.water_at(between);
            assert_eq!(water.map_or(0.0, |water| water.depth), ground.water_depth, "{what}");
            let Some(water) = water else { continue };
            let bed = terrain.height_at(between).unwrap();
            assert!(
                water.depth > 0.0 && (water.surface - water.depth - bed).abs() < 1e-3,
                "{what}"
            );
        }
    });
    assert_eq!(WORLDS[0].water_at(Vec2::NAN), None);
    assert_eq!(WORLDS[1].water_at(Vec2::NEG_ONE), None);
    assert_eq!(Terrain::default().water_at(Vec2::ZERO), None);
}

fn all_water(terrain: &Terrain, place: Vec2) -> Vec<Option<Water>> {
    square(place, REACH).step_by(3).map(|point| terrain.water_at(point + 0.25)).collect()
}

#[test]
fn water_is_the_same_in_every_repeat_after_a_save_and_after_undoing() {
    let (world, mut rng) = (&WORLDS[0], rng(7));
    let seam = (0..SIZE).flat_map(|step| [uvec2(0, step), uvec2(step, 0)]).map(|at| at.as_vec2());
    let is_inland = |&point: &Vec2| world.water_at(point).is_some_and(|water| water.surface > 1.0);
    let on_the_seam: Vec<Vec2> = seam.filter(is_inland).step_by(9).take(4).collect();
    assert!(!on_the_seam.is_empty());
    for place in [on_the_seam, watersides(world, &mut rng, 2)].concat() {
        let (mut terrain, mut earlier) = (world.clone(), Vec::new());
        for _ in 0..8 {
            earlier.push(all_water(&terrain, place));
            terrain.edit(edit_near(&terrain, &mut rng, place)).unwrap();
        }
        let water = all_water(&terrain, place);
        assert!(water != earlier[0]);
        assert!(water == all_water(&terrain, place + vec2(-3.0, 2.0) * SIZE as f32), "{place}");
        let loaded = SavedWorld::from_bytes(&terrain.save().unwrap().to_bytes()).unwrap();
        assert!(water == all_water(&loaded.build().unwrap(), place), "{place}");
        while let Some(earlier) = earlier.pop() {
            assert!(terrain.undo() && earlier == all_water(&terrain, place), "{place}");
        }
    }
}
