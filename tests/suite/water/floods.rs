//! Floods that are updated stroke by stroke agree with those of a freshly loaded save.

use super::{edits::dig, *};

/// The radius of the lowered area in metres. Strokes fall in it and a little beyond.
const RADIUS: f32 = 40.0;

fn all_water(terrain: &Terrain, place: Vec2) -> Vec<Option<Water>> {
    square(place, 64).step_by(3).map(|point| terrain.water_at(point)).collect()
}

fn small_stroke(terrain: &Terrain, rng: &mut ChaCha8Rng, place: Vec2) -> Edit {
    let near = place + point_within(rng, RADIUS + 10.0);
    let brush = Brush::new(near.into(), rng.random_range(2.0..7.0));
    let amount = rng.random_range(0.3..4.0);
    match rng.random_range(0..8) {
        0 => edit_near(terrain, rng, place),
        1..4 => Edit::Raise { brush, amount },
        _ => Edit::Lower { brush, amount },
    }
}

#[test]
fn strokes_in_a_large_dug_area_leave_the_water_of_a_loaded_save() {
    // A wrapping, a bounded and an endless world.
    for (seed, world) in (0..).zip([&WORLDS[0], &WORLDS[1], &WORLDS[6]]) {
        let mut rng = rng(seed);
        for place in [on_rivers(world, &mut rng, 1), by_lakes(world, &mut rng, 1)].concat() {
            let mut terrain = world.clone();
            dig(&mut terrain, place, RADIUS, 2.0);
            let lowered = all_water(&terrain, place);
            for _ in 0..60 {
                match rng.random_range(0..8) {
                    0 => assert!(terrain.undo() && terrain.redo()),
                    1 => {
                        terrain.edit(small_stroke(&terrain, &mut rng, place)).unwrap();
                        terrain.undo();
                    }
                    _ => terrain.edit(small_stroke(&terrain, &mut rng, place)).unwrap(),
                }
            }
            let (water, loaded) = (all_water(&terrain, place), terrain.save().unwrap().build());
            assert!(water != lowered, "world {seed} at {place}");
            assert!(water == all_water(&loaded.unwrap(), place), "world {seed} at {place}");
        }
    }
}
