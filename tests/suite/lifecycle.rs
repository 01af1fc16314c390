//! Loads, saves, edits and changes of settings in any order, and which world each edit belongs to.

use std::collections::{BTreeMap, BTreeSet};

use bevy::{
    math::{DVec2, dvec2, dvec3},
    prelude::*,
};
use bevy_diamond_square::{
    BaseMap, BiomeId, Erosion, Footprint, Heightmap, SavedWorld, ScatterLayer, Stamp,
    TerrainBuilding, TerrainChange, TerrainSource, prelude::*, remove_terrain,
};
use rand::{RngExt, seq::IndexedRandom};
use rand_chacha::ChaCha8Rng;

use crate::harness::*;

/// Each edit of these tests is a hole at one of these places, so a world's edits can be read back as their numbers.
const MARKS: usize = 64;

fn place_of(mark: usize) -> Vec2 {
    vec2((mark % 8) as f32, (mark / 8) as f32) * 14.0 - 49.0
}

fn hole(mark: usize) -> Edit {
    Edit::Hole { footprint: Footprint::circle(place_of(mark).into(), 3.0) }
}

fn marks(terrain: &Terrain) -> BTreeSet<usize> {
    (0..MARKS).filter(|&mark| terrain.hole_at(place_of(mark)).is_some()).collect()
}

fn save_of(generator: &TerrainGenerator, marks: impl IntoIterator<Item = usize>) -> SavedWorld {
    let mut terrain = generator.build().unwrap();
    marks.into_iter().for_each(|mark| terrain.edit(hole(mark)).unwrap());
    terrain.save().unwrap()
}

/// A small world that is eroded, and so takes some frames.
fn slow(seed: u64) -> TerrainGenerator {
    let small = TerrainGenerator::from_seed(seed).with_extent(Extent::wrapping(512));
    small.with_feature_size(128).with_erosion(Erosion::default().with_resolution(64))
}

/// An app that takes one step of a build in each frame, so that a test does the same on every run.
fn stepping<M>(plugins: impl bevy::app::Plugins<M>, generator: TerrainGenerator) -> App {
    let mut app = app_with(plugins, generator);
    app.insert_resource(TerrainBuilding::default().with_threads(0).with_time_per_frame(default()));
    app
}

/// A game in the world of seed 1 with the mark 1, which has just queued a save of seed 2 with the marks 2 and 3.
fn loading_game() -> App {
    let mut app = stepping((), slow(1));
    app.settle();
    app.get_mut::<Terrain>().edit(hole(1)).unwrap();
    save_of(&slow(2), [2, 3]).apply(app.world_mut());
    app
}

fn arrive(app: &mut App) -> &Terrain {
    app.update();
    app.settle();
    app.get()
}

type WorldId = (u64, String);

fn id_of(generator: &TerrainGenerator) -> WorldId {
    (generator.seed, generator.name.clone())
}

/// What must exist: the marks of each world, and the last valid settings.
#[derive(Default)]
struct Model {
    worlds: BTreeMap<WorldId, BTreeSet<usize>>,
    settings: Option<TerrainGenerator>,
    /// Every save that has been made, with its marks.
    saves: Vec<(SavedWorld, BTreeSet<usize>)>,
    /// How often each outcome of note has come up.
    seen: BTreeMap<&'static str, u32>,
}

impl Model {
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
            // Only the settings that a frame has seen count as the last valid ones.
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
        let mut model = Model { settings: Some(slow(0)), seen, ..default() };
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

#[test]
fn a_save_that_is_recoloured_while_it_loads_arrives_with_its_own_edits() {
    let mut app = loading_game();
    app.listen::<TerrainGenerated>().frames(2);
    assert!(app.get::<Terrain>().is_loading());
    app.get_mut::<TerrainGenerator>().palette.biomes[0].color = [200, 0, 200];
    app.until("recoloured", |app| {
        app.get::<Terrain>().generator().palette.biomes[0].color == [200, 0, 200]
    });
    assert_eq!((app.get::<Terrain>().generator().seed, marks(app.get())), (2, [2, 3].into()));
    assert_eq!(app.heard::<TerrainGenerated>()[0].change, TerrainChange::Save);
}

#[test]
fn an_autosave_while_a_save_loads_writes_that_save_and_every_edit_is_refused() {
    let (mut app, mut frames) = (loading_game(), 0);
    let expected = save_of(&slow(2), [2, 3]).to_bytes();
    let stamp =
        Stamp::new(Heightmap::new(2, 2, vec![1.0; 4]).unwrap(), DVec2::ZERO, Vec2::splat(9.0));
    while app.get::<Terrain>().is_loading() {
        let mut terrain = app.get_mut::<Terrain>();
        assert!(terrain.save().unwrap().to_bytes() == expected);
        assert!(terrain.edit(hole(9)).unwrap_err().to_string().contains("loading a save"));
        assert!(terrain.stamp(&stamp).is_err() && !terrain.undo());
        assert!(
            terrain
                .lay_road(&bevy_diamond_square::Road::new([DVec2::ZERO, DVec2::X * 9.0]))
                .is_err()
        );
        terrain.clear_edits();
        assert_eq!(marks(&terrain), [1].into());
        app.update();
        frames += 1;
    }
    assert!(frames > 3 && app.get::<Terrain>().save().unwrap().to_bytes() == expected);
    app.insert_resource(slow(1));
    assert_eq!(marks(arrive(&mut app)), [1].into());
}

#[test]
fn a_settings_file_at_start_up_tunes_a_save_of_its_world_and_gives_way_to_one_of_another() {
    let folder = tempfile::tempdir().unwrap();
    let mut patched = slow(2);
    patched.palette.biomes[0].color = [200, 0, 200];
    patched.write(folder.path().join("world.terrain.ron")).unwrap();
    for (seed, expected) in [(2, patched), (5, slow(5))] {
        let assets = AssetPlugin { file_path: folder.path().to_str().unwrap().into(), ..default() };
        let mut app = stepping(assets, default());
        app.add_systems(Startup, move |mut commands: Commands, assets: Res<AssetServer>| {
            commands.insert_resource(TerrainSource::Settings(assets.load("world.terrain.ron")));
            commands.queue(save_of(&slow(seed), [2, 3]));
        });
        let terrain = arrive(&mut app);
        assert_eq!((terrain.generator(), marks(terrain)), (&expected, [2, 3].into()));
    }
}

#[test]
fn another_preset_seed_or_map_starts_clean_and_the_edits_return_with_their_world() {
    let on_map = |height: fn(DVec2) -> f64| {
        let map =
            BaseMap::from_fn(UVec2::splat(17), Vec2::splat(16.0), |place| height(place) as f32);
        TerrainGenerator::default().with_base_map(map.unwrap())
    };
    let worlds = [
        TerrainGenerator::from_preset(Preset::Classic),
        TerrainGenerator::from_preset(Preset::Classic).with_seed(1),
        TerrainGenerator::from_preset(Preset::Endless),
        TerrainGenerator::default(),
        on_map(|place| place.x / 9.0),
        on_map(|place| place.y / 9.0),
    ];
    // The maps start at zero, so the marks are those beyond it.
    let mark = |index: usize| [36, 37, 38, 39, 44, 45][index];
    let (mut app, mut fingerprints) = (stepping((), default()), Vec::new());
    for (index, world) in worlds.iter().enumerate() {
        app.insert_resource(world.clone());
        assert!(!arrive(&mut app).has_edits(), "{index}");
        app.get_mut::<Terrain>().edit(hole(mark(index))).unwrap();
        fingerprints.push(app.get::<Terrain>().fingerprint());
    }
    for (world, fingerprint) in worlds.iter().zip(fingerprints) {
        app.insert_resource(world.clone());
        assert_eq!(arrive(&mut app).fingerprint(), fingerprint);
    }
    app.insert_resource(on_map(|place| place.x / 7.0 + f64::from(place == DVec2::ZERO)));
    assert_eq!(marks(arrive(&mut app)), [mark(4)].into());
}

#[test]
fn a_game_can_carry_its_edits_to_another_world() {
    let mut app = app_with((), default());
    app.insert_resource(TerrainBuilding::default().with_carries_edits(true)).update();
    app.get_mut::<Terrain>().edit(hole(1)).unwrap();
    for world in [TerrainGenerator::from_seed(5), quick(Preset::Hills), default()] {
        app.insert_resource(world);
        assert_eq!(marks(arrive(&mut app)), [1].into());
    }
    save_of(&slow(2), [2]).apply(app.world_mut());
    assert_eq!(marks(arrive(&mut app)), [2].into());
}

#[test]
fn files_from_before_settings_had_a_name_are_of_their_presets_worlds() {
    for &preset in Preset::ALL {
        let tuned = quick(preset).with_roughness(0.6).with_cell_size(2.0);
        let text = tuned
            .to_ron()
            .replace("version: 3", "version: 2")
            .replace(&format!("name: \"{preset}\",\n    ),"), "),");
        assert!(!text.contains(&format!("\"{preset}\"")));
        assert_eq!(TerrainGenerator::from_ron(text).unwrap(), tuned);
    }
    let own = TerrainGenerator::from_ron("(version: 2, generator: (roughness: 0.55, erosion: ()))");
    assert_eq!(own.unwrap().name, "");
}

#[test]
fn a_save_whose_name_was_guessed_is_of_the_world_of_the_settings_that_made_it() {
    let own = quick(Preset::Hills).with_name("");
    let stored = TerrainGenerator::from_ron(own.to_ron().replace("version: 3", "version: 2"));
    let mut app = stepping((), default());
    save_of(&stored.unwrap(), [2]).apply(app.world_mut());
    assert_eq!(arrive(&mut app).generator().name, "hills");
    app.insert_resource(own.clone());
    assert_eq!(marks(arrive(&mut app)), [2].into());
    app.insert_resource(own.with_name("another"));
    assert!(!arrive(&mut app).has_edits());
}

#[test]
fn edits_that_outgrow_a_world_on_its_way_keep_the_running_one() {
    let mut app = stepping((), slow(1));
    app.settle();
    app.get_mut::<TerrainGenerator>().cell_size = 0.01;
    app.update();
    let brush = Brush::new(DVec2::ZERO, 240.0);
    app.get_mut::<Terrain>().edit(Edit::Raise { brush, amount: 1.0 }).unwrap();
    let fingerprint = app.get::<Terrain>().fingerprint();
    app.until("it is refused", |app| app.get::<TerrainStatus>().error().is_some());
    assert_eq!(app.get::<Terrain>().fingerprint(), fingerprint);
}

#[test]
fn a_clearing_stays_when_a_layer_of_the_game_replaces_a_built_in_one() {
    let mut app = app_with((), TerrainGenerator::default());
    app.update();
    let is_wooded = |ground: &Ground| ground.terrain_type == TerrainType::Forest;
    let wood = app.get::<Terrain>().find_nearest(Vec2::ZERO, 4000.0, 60.0, is_wooded).unwrap();
    let trees = |terrain: &Terrain, radius| -> Vec<u64> {
        let near = terrain.scatter_near(wood.position.xz(), radius).unwrap();
        near.iter().filter(|it| it.layer.name == "trees").map(|it| it.placement.id).collect()
    };
    for id in trees(app.get(), 80.0) {
        app.get_mut::<Terrain>().edit(Edit::Remove { id }).unwrap();
    }
    let mut own = ScatterLayer::trees();
    own.pitch = Some(7.0);
    app.get_mut::<TerrainGenerator>().scatter.push(own);
    let unfelled = trees(&app.get::<TerrainGenerator>().build().unwrap(), 65.0).len();
    let standing = trees(arrive(&mut app), 65.0).len();
    assert!(unfelled > 20 && standing <= unfelled / 5, "{standing} of {unfelled}");
}

#[test]
fn edits_stay_at_their_metres_under_any_cell_size_and_extent() {
    let orchard = level()
        .with_scatter([ScatterLayer::new("posts", 300.0)])
        .with_flora(bevy_diamond_square::Flora::Bare);
    let mut app = app_with((), orchard.clone());
    app.update();
    // One lies before zero, one in the far half of the world, and one in its third repeat.
    let sites = [dvec2(-90.0, 20.0), dvec2(3000.0, 700.0), dvec2(9500.0, -1300.0)];
    let mut terrain = app.get_mut::<Terrain>();
    for site in sites {
        let brush = |x: f64| Brush::new(site + DVec2::X * x, 12.0);
        for edit in [
            Edit::Hole { footprint: Footprint::circle(site, 4.0) },
            Edit::Raise { brush: brush(30.0), amount: 8.0 },
            Edit::Paint { brush: brush(-30.0), biome: BiomeId::ROAD, strength: 1.0 },
            Edit::Pond {
                position: dvec3(site.x, -1.0, site.y + 40.0),
                radius: 12.0,
                depth: 2.0,
                bank: 2.0,
            },
        ] {
            terrain.edit(edit).unwrap();
        }
    }
    let clearing = vec2(-200.0, -150.0);
    let felled: Vec<u64> =
        terrain.scatter_near(clearing, 40.0).unwrap().iter().map(|it| it.placement.id).collect();
    felled.into_iter().for_each(|id| terrain.edit(Edit::Remove { id }).unwrap());
    // It goes through a save, as it would between two runs of a game.
    let (fingerprint, bytes) = (terrain.fingerprint(), terrain.save().unwrap().to_bytes());
    SavedWorld::from_bytes(&bytes).unwrap().apply(app.world_mut());

    for (cell_size, extent) in [
        (0.5, Extent::wrapping(4096)),
        (1.0, Extent::wrapping(32_768)),
        (2.7, Extent::wrapping(16_384)),
        (1.0, Extent::bounded(512)),
        (0.25, Extent::Endless),
    ] {
        app.insert_resource(orchard.clone().with_cell_size(cell_size).with_extent(extent));
        let terrain = arrive(&mut app);
        if extent == Extent::bounded(512) {
            continue;
        }
        for site in sites.map(|site| site.as_vec2()) {
            assert!(
                terrain.hole_at(site).is_some() && terrain.hole_at(site + 8.0).is_none(),
                "{site}"
            );
            assert!(
                (terrain.height_at(site + Vec2::X * 30.0).unwrap() - 8.0).abs() < 0.7,
                "{site}"
            );
            assert_eq!(terrain.ground_at(site - Vec2::X * 30.0).unwrap().biome.name, "road");
            assert_eq!(terrain.water_at(site + Vec2::Y * 40.0).unwrap().surface, -1.0);
            let has_grown = cell_size != 0.5;
            assert!(
                !has_grown
                    || [-4096.0, 4096.0]
                        .iter()
                        .all(|&x| terrain.hole_at(site + Vec2::X * x).is_none())
            );
        }
        assert!(terrain.scatter_near(clearing, 28.0).unwrap().is_empty(), "{extent:?}");
        assert!(terrain.scatter_near(clearing, 60.0).unwrap().len() > 100);
    }
    app.insert_resource(orchard.clone());
    assert_eq!(arrive(&mut app).fingerprint(), fingerprint);

    app.insert_resource(orchard.with_cell_size(0.001)).update();
    assert!(app.get::<TerrainStatus>().error().unwrap().field.contains("cell_size"));
    assert_eq!(app.get::<Terrain>().fingerprint(), fingerprint);
}
