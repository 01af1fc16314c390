//! A soak test: random play that uses every feature at once, and must not leak or panic.

use std::ops::Range;

use avian3d::prelude::*;
use bevy::{math::DVec2, mesh::MeshPlugin, prelude::*};
use bevy_diamond_square::{
    Coverage, Guide, Heightmap, PlantQuality, Road, RoadError, RoadStyle, SavedWorld, ScatterLayer,
    ScatterShapes, Stamp, TerrainPhysicsPlugin, TerrainPlants, prelude::*,
};
use rand::{RngExt, seq::IndexedRandom};
use rand_chacha::ChaCha8Rng;

use crate::{
    HEAP, growth::random_growth, harness::*, holes::random_hole, painting::random_stroke,
    streaming::assert_covered_once,
};

const FRAMES_PER_MINUTE: u32 = 64 * 60;
/// Frames between new worlds, which makes 1,000 regenerations an hour.
const FRAMES_PER_WORLD: u32 = 230;
const MEGABYTE: f64 = (1 << 20) as f64;

/// A random preset with coarse erosion. Half the time it has guides in the area that is edited.
fn random_world(rng: &mut ChaCha8Rng) -> TerrainGenerator {
    let mut generator =
        quick(*Preset::ALL.choose(rng).unwrap()).with_seed(rng.random()).with_cell_size(1.0);
    generator.erosion = generator.erosion.map(|erosion| erosion.with_resolution(64));
    if rng.random() {
        let [town, peak] = [100.0, 500.0].map(|reach| point_within(rng, reach).as_dvec2());
        generator = generator.with_guides([
            Guide::Summit { position: peak, radius: 150.0, height: rng.random_range(50.0..150.0) },
            Guide::Plain { position: town, radius: 100.0, height: rng.random_range(5.0..50.0) },
        ]);
    }
    generator.with_scatter([ScatterLayer::trees().with_distance(120.0)])
}

fn random_water(terrain: &Terrain, rng: &mut ChaCha8Rng) -> Edit {
    let (place, radius) = (point_within(rng, 200.0).as_dvec2(), rng.random_range(2.0..20.0));
    if rng.random_bool(0.3) {
        return Edit::Drain { brush: Brush::new(place, 3.0 * radius) };
    }
    let height = terrain.height_at(terrain.to_local(place)).unwrap_or_default();
    Edit::Pond { position: place.extend(height.into()).xzy(), radius, depth: 2.0, bank: 5.0 }
}

fn random_stamp(rng: &mut ChaCha8Rng) -> Stamp {
    let bumps = Heightmap::from_fn(UVec2::splat(5), |_| rng.random_range(-5.0..5.0)).unwrap();
    Stamp::new(bumps, point_within(rng, 200.0).as_dvec2(), vec2(60.0, 40.0))
        .with_rotation(rng.random_range(-4.0..4.0))
}

/// Lays a road along a random curve or a path-found route. Returns whether the land allowed it.
fn lay_random_road(terrain: &mut Terrain, rng: &mut ChaCha8Rng) -> bool {
    let [from, by, to] = [(); 3].map(|()| point_within(rng, 200.0).as_dvec2());
    let style = RoadStyle::path().with_max_earthworks(30.0);
    let road = if rng.random_bool(0.8) {
        Ok(Road::through([from, by, to]).with_style(style))
    } else {
        terrain.find_road(from, to, style)
    };
    match road.and_then(|road| terrain.lay_road(&road)) {
        Ok(_) => true,
        Err(RoadError::TooDeep { .. } | RoadError::NoRoute) => false,
        Err(error) => panic!("{error}"),
    }
}

struct SoakApp {
    app: App,
    rng: ChaCha8Rng,
    viewer: Entity,
    body: Entity,
    position: Vec3,
    velocity: Vec3,
    /// The bytes of a save of the first world, made before any play.
    home: Vec<u8>,
    saved: Vec<u8>,
    roads: u32,
}

impl SoakApp {
    fn new() -> Self {
        let plugins = (
            AssetPlugin::default(),
            MeshPlugin,
            PhysicsPlugins::default(),
            TerrainPhysicsPlugin::default(),
        );
        let mut app = app_between(plugins, TerrainPlantsPlugin::default(), default());
        let plants = TerrainPlants::default().with_quality(PlantQuality::Low).with_distance(300.0);
        let coverage = Coverage::Around { view_distance: 2000.0 };
        app.insert_resource(plants)
            .insert_resource(ScatterShapes::trees_and_rocks())
            .insert_resource(
                TerrainStreaming::default().with_coverage(coverage).with_quality(0.25),
            );
        let (position, velocity) = (Vec3::ZERO, Vec3::X);
        let viewer = app.viewer(position);
        let body = (RigidBody::Dynamic, Collider::sphere(1.0), Transform::default());
        let body = app.world_mut().spawn(body).id();
        app.settle();
        let home = app.get::<Terrain>().save().unwrap().to_bytes();
        let saved = home.clone();
        Self { app, rng: rng(1), viewer, body, position, velocity, home, saved, roads: 0 }
    }

    /// Runs before each frame, and sometimes takes a random action, such as an edit, a save or a
    /// teleport.
    fn act(&mut self) {
        let Self { app, rng, position, .. } = self;
        let mut terrain = app.get_mut::<Terrain>();
        let is_loading = terrain.is_loading();
        let mut edit = |edit: fn(&Terrain, &mut ChaCha8Rng) -> Edit, rng: &mut ChaCha8Rng| {
            let edit = edit(&terrain, rng);
            terrain.edit(edit).unwrap();
        };
        match rng.random_range(0..1000) {
            12..50 | 70..115 if is_loading => {}
            0..2 => {
                *position =
                    point_within(rng, 300.0).extend(0.0).xzy() * [1.0, 300.0].choose(rng).unwrap()
            }
            2..12 => self.velocity = point_within(rng, 5.0).extend(0.0).xzy(),
            12..50 => edit(|_, rng| random_edit(rng, 200.0), rng),
            50..55 => drop(terrain.undo()),
            55..57 => drop(terrain.redo()),
            57 => self.saved = terrain.save().unwrap().to_bytes(),
            58 => app.world_mut().commands().queue(SavedWorld::from_bytes(&self.saved).unwrap()),
            59..61 => app.get_mut::<TerrainGenerator>().feature_size = 3,
            61..63 => {
                let origin = terrain.to_world(position.xz());
                terrain.set_origin(origin);
                *position = Vec3::ZERO;
            }
            63..70 => {
                let place = Transform::from_translation(*position + Vec3::Y * 5.0);
                app.world_mut().entity_mut(self.body).insert((place, LinearVelocity::ZERO));
            }
            70..85 => edit(|terrain, rng| random_growth(terrain, rng, 200.0), rng),
            85..90 => edit(|_, rng| random_hole(rng, 200.0), rng),
            90..105 => edit(|terrain, rng| random_stroke(terrain, rng, 200.0), rng),
            105..110 => edit(random_water, rng),
            110..113 => terrain.stamp(&random_stamp(rng)).unwrap(),
            113..115 => self.roads += u32::from(lay_random_road(&mut terrain, rng)),
            _ => {}
        }
    }

    /// Plays some simulated minutes, and returns the peak resource usage of each.
    fn play(&mut self, minutes: Range<u32>) -> Vec<ResourceUsage> {
        let play = |minute| {
            let mut peak = ResourceUsage::default();
            for frame in minute * FRAMES_PER_MINUTE..(minute + 1) * FRAMES_PER_MINUTE {
                self.act();
                let Self { app, position, .. } = self;
                if frame % FRAMES_PER_WORLD == 0 {
                    app.insert_resource(random_world(&mut self.rng));
                }
                *position += self.velocity;
                position.y =
                    app.get::<Terrain>().height_at(position.xz()).unwrap_or_default() + 10.0;
                app.place(self.viewer, *position);
                app.update();
                if frame % 32 == 0 {
                    assert_covered_once(app);
                    peak = peak.max(ResourceUsage::of(app));
                }
            }
            println!("minute {minute}: at most {peak:.0?}");
            peak
        };
        minutes.map(play).collect()
    }

    /// Measures resource usage back at the start of the first world, where only a leak can have
    /// changed it. Then resumes the world that was being played.
    fn visit_home(&mut self) -> ResourceUsage {
        let Self { app, .. } = self;
        let mut terrain = app.get_mut::<Terrain>();
        let (away, origin) = (terrain.save().unwrap().to_bytes(), terrain.origin());
        terrain.set_origin(DVec2::ZERO);
        app.place(self.viewer, Vec3::ZERO);
        let at_rest = (Transform::default(), LinearVelocity::ZERO, RigidBodyDisabled);
        app.world_mut().entity_mut(self.body).insert(at_rest);
        load(app, &self.home);
        // Colliders and unused meshes are freed some frames later.
        app.frames(200);
        let mut usage = ResourceUsage::of(app);
        usage.heap_mb -= (away.capacity() + self.saved.capacity()) as f64 / MEGABYTE;
        println!("at home: {usage:.1?}");

        app.get_mut::<Terrain>().set_origin(origin);
        app.place(self.viewer, self.position);
        app.world_mut().entity_mut(self.body).remove::<RigidBodyDisabled>();
        load(app, &away);
        usage
    }
}

fn load(app: &mut App, bytes: &[u8]) {
    SavedWorld::from_bytes(bytes).unwrap().apply(app.world_mut());
    app.settle();
}

#[derive(Clone, Copy, Debug, Default)]
struct ResourceUsage {
    entities: f64,
    meshes: f64,
    heap_mb: f64,
    resident_mb: f64,
}

impl ResourceUsage {
    fn of(app: &mut App) -> Self {
        let memory = memory_stats::memory_stats().expect("this system does not tell its memory");
        Self {
            entities: app.world().entities().count_spawned().into(),
            meshes: app.get::<Assets<Mesh>>().len() as f64,
            heap_mb: HEAP.allocated() as f64 / MEGABYTE,
            resident_mb: memory.physical_mem as f64 / MEGABYTE,
        }
    }

    fn max(self, other: Self) -> Self {
        Self {
            entities: self.entities.max(other.entities),
            meshes: self.meshes.max(other.meshes),
            heap_mb: self.heap_mb.max(other.heap_mb),
            resident_mb: self.resident_mb.max(other.resident_mb),
        }
    }
}

/// Plays `rounds` rounds. Returns the peak usage of each minute, and the usage back in the first
/// world after each round.
fn soak(rounds: u32, minutes_each: u32) -> (Vec<ResourceUsage>, Vec<ResourceUsage>) {
    let (mut game, mut peaks, mut visits) = (SoakApp::new(), Vec::new(), Vec::new());
    let first = game.visit_home();
    for round in 0..rounds {
        peaks.extend(game.play(round * minutes_each..(round + 1) * minutes_each));
        let visit = game.visit_home();
        assert_eq!([visit.entities, visit.meshes], [first.entities, first.meshes]);
        visits.push(visit);
    }
    // Only one road is required: most are refused once the edits have left cliffs everywhere.
    assert!(game.roads > 0, "no road could be laid");
    println!("{} roads were laid", game.roads);
    (peaks, visits)
}

/// The ratio of a figure in the second half of a series to that figure in the first half.
fn growth(series: &[ResourceUsage], figure: impl Fn(&[ResourceUsage]) -> f64) -> f64 {
    let (first, second) = series.split_at(series.len() / 2);
    figure(second) / figure(first)
}

/// The growth of the counts of entities and of meshes. All peaks are summed, because the highest
/// alone would only tell which half happened to have the two wettest worlds in a row.
fn growth_of_counts(peaks: &[ResourceUsage]) -> [f64; 2] {
    [
        growth(peaks, |half| half.iter().map(|peak| peak.entities).sum()),
        growth(peaks, |half| half.iter().map(|peak| peak.meshes).sum()),
    ]
}

fn highest(series: &[ResourceUsage]) -> ResourceUsage {
    series.iter().copied().fold(ResourceUsage::default(), ResourceUsage::max)
}

#[test]
fn two_minutes_of_play_neither_panic_nor_pile_things_up() {
    let [entities, meshes] = growth_of_counts(&soak(1, 2).0);
    assert!(entities < 1.5 && meshes < 1.5, "{entities} {meshes}");
}

#[test]
#[ignore = "takes half an hour, and needs the process to itself and, with glibc, `MALLOC_ARENA_MAX=2`"]
fn an_hour_of_play_keeps_memory_level() {
    let (peaks, visits) = soak(6, 10);
    let [entities, meshes] = growth_of_counts(&peaks);
    let heap = growth(&visits, |half| highest(half).heap_mb);
    let resident = growth(&peaks, |half| highest(half).resident_mb);
    println!("growth: entities {entities:.3}, meshes {meshes:.3}");
    println!("growth: heap at home {heap:.3}, resident memory {resident:.3}");
    assert!([entities, meshes, heap, resident].iter().all(|&ratio| ratio < 1.15));
}
