//! Model-based testing: random sequences of edits, saves, loads and changes of settings, checked
//! against a simple model of which edits each world must have.

use std::collections::BTreeMap;

use bevy_diamond_square::remove_terrain;
use rand::{RngExt, seq::IndexedRandom};
use rand_chacha::ChaCha8Rng;

use super::*;

type WorldId = (u64, String);

fn id_of(generator: &TerrainGenerator) -> WorldId {
    (generator.seed, generator.name.clone())
}

/// The expected state of the app: the marks that each world must have, and the last valid settings.
#[derive(Default)]
struct ExpectedWorlds {
    worlds: BTreeMap<WorldId, BTreeSet<usize>>,
    settings: Option<TerrainGenerator>,
    /// Every save that has been made, with its marks.
    saves: Vec<(SavedWorld, BTreeSet<usize>)>,
    /// How often each notable outcome has occurred, to prove that the random steps reach them all.
    seen: BTreeMap<&'static str, u32>,
}

impl ExpectedWorlds {
    fn marks(&self, generator: &TerrainGenerator) -> BTreeSet<usize> {
        self.worlds.get(&id_of(generator)).cloned().unwrap_or_default()
    }

    fn note(&mut self, outcome: &'static str) {
        *self.seen.entry(outcome).or_default() += 1;
    }

    fn set(&mut self, app: &mut App, settings: TerrainGenerator) {
        app.insert_resource(settings.clone());
        self.settings = Some(settings);
    }

    fn step(&mut self, app: &mut App, rng: &mut ChaCha8Rng) {
        let mut settings = self.settings.clone().unwrap_or_else(|| slow(0));
        match rng.random_range(0..24) {
            0..6 => {
                let (mark, mut terrain) = (rng.random_range(0..MARKS), app.get_mut::<Terrain>());
                let may_refuse = terrain.is_empty() || terrain.is_loading();
                assert_eq!(terrain.edit(hole(mark)).is_err(), may_refuse);
                self.note(if may_refuse { "refused edits" } else { "edits" });
                if !may_refuse {
                    self.worlds.entry(id_of(terrain.generator())).or_default().insert(mark);
                }
            }
            6..8 => {
                let Ok(saved) = app.get::<Terrain>().save() else {
                    return assert!(app.get::<Terrain>().is_empty());
                };
                let saved = SavedWorld::from_bytes(&saved.to_bytes()).unwrap();
                let expected = self.marks(saved.generator());
                assert_eq!(marks(&saved.build().unwrap()), expected);
                self.note(if app.get::<Terrain>().is_loading() {
                    "saves while loading"
                } else {
                    "saves"
                });
                self.saves.push((saved, expected));
            }
            8..10 => {
                let Some((saved, marks)) = self.saves.choose(rng).cloned() else { return };
                self.worlds.insert(id_of(saved.generator()), marks);
                self.settings = Some(saved.generator().clone());
                saved.apply(app.world_mut());
            }
            10 => {
                settings.palette.biomes[0].color = rng.random();
                self.set(app, settings);
            }
            11 => self.set(app, settings.with_cell_size([0.5, 1.0, 2.0][rng.random_range(0..3)])),
            12 => self.set(
                app,
                settings.with_extent(
                    [Extent::wrapping(512), Extent::wrapping(1024)][rng.random_range(0..2)],
                ),
            ),
            13 => self.set(app, settings.with_erosion(slow(0).erosion.filter(|_| rng.random()))),
            14 => self.set(app, settings.with_seed(rng.random_range(0..2))),
            15 => self.set(app, settings.with_name(["", "nether"][rng.random_range(0..2)])),
            // Run a frame before the invalid settings, since settings become valid only once a
            // frame sees them.
            16 if self.settings.is_some() => {
                app.update();
                app.insert_resource(settings.with_roughness(7.0));
            }
            17 if rng.random_ratio(1, 4) => {
                app.world_mut().run_system_cached(remove_terrain).unwrap();
                (self.worlds, self.settings) = default();
            }
            18 | 19 if self.settings.is_some() => {
                let terrain = arrive(app);
                assert_eq!(Some(terrain.generator()), self.settings.as_ref());
                assert!(!terrain.is_loading());
            }
            _ => app.frames(rng.random_range(1..4)),
        }
    }
}

#[test]
fn whatever_a_game_does_in_whatever_order_each_world_has_exactly_its_edits() {
    let mut seen = BTreeMap::new();
    for seed in 0..24 {
        let (mut app, mut rng) = (stepping((), slow(0)), rng(seed));
        let mut model = ExpectedWorlds { settings: Some(slow(0)), seen, ..default() };
        for step in 0..150 {
            model.step(&mut app, &mut rng);
            let terrain = app.get::<Terrain>();
            if !terrain.is_empty() && !terrain.is_loading() {
                assert_eq!(
                    marks(terrain),
                    model.marks(terrain.generator()),
                    "seed {seed}, step {step}"
                );
            }
        }
        for ((seed, name), expected) in &model.worlds {
            app.insert_resource(slow(*seed).with_name(name));
            assert_eq!(marks(arrive(&mut app)), *expected);
        }
        seen = model.seen;
    }
    assert!(seen.len() == 4 && seen.values().all(|&count| count >= 20), "{seen:?}");
}
