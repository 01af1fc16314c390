//! Apps with manual time, quick worlds, and oracles that several tests share.

use std::{
    path::PathBuf,
    sync::LazyLock,
    thread,
    time::{Duration, Instant},
};

use bevy::{
    math::{DVec2, DVec3},
    mesh::MeshPlugin,
    prelude::*,
    time::TimeUpdateStrategy,
};
use bevy_diamond_square::{Coverage, TerrainChunk, prelude::*};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

/// One step of Bevy's fixed clock.
pub const FRAME: Duration = Duration::from_micros(15_625);

pub fn rng(seed: u64) -> ChaCha8Rng {
    ChaCha8Rng::seed_from_u64(seed)
}

pub fn point_within(rng: &mut ChaCha8Rng, reach: f32) -> Vec2 {
    Vec2::new(rng.random_range(-reach..reach), rng.random_range(-reach..reach))
}

/// A preset whose erosion is coarse enough for a test.
pub fn quick(preset: Preset) -> TerrainGenerator {
    let mut generator = TerrainGenerator::from_preset(preset).with_seed(11);
    generator.erosion = generator.erosion.map(|erosion| erosion.with_resolution(128));
    generator
}

/// Every preset, built once.
pub fn presets() -> &'static [(Preset, Terrain)] {
    static BUILT: LazyLock<Vec<(Preset, Terrain)>> = LazyLock::new(|| {
        Preset::ALL.iter().map(|&preset| (preset, quick(preset).build().unwrap())).collect()
    });
    &BUILT
}

pub fn preset(wanted: Preset) -> Terrain {
    presets().iter().find(|(preset, _)| *preset == wanted).unwrap().1.clone()
}

pub fn bits(terrain: &Terrain, window: SampleWindow) -> Vec<u32> {
    terrain.heightmap(window).unwrap().heights().iter().map(|height| height.to_bits()).collect()
}

/// A checksum of heights that owes nothing to the crate's own hashing.
pub fn checksum(terrain: &Terrain, windows: &[SampleWindow]) -> u32 {
    let bytes = windows.iter().flat_map(|&window| bits(terrain, window)).flat_map(u32::to_le_bytes);
    crc32fast::hash(&bytes.collect::<Vec<u8>>())
}

pub fn repository(path: &str) -> PathBuf {
    PathBuf::from(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// An app with nothing but `MinimalPlugins`, `plugins` and the terrain.
pub fn app_with<M>(plugins: impl bevy::app::Plugins<M>, generator: TerrainGenerator) -> App {
    let mut app = App::new();
    app.add_plugins((MinimalPlugins, TransformPlugin))
        .add_plugins(plugins)
        .add_plugins(TerrainPlugin::default())
        .insert_resource(TimeUpdateStrategy::ManualDuration(FRAME))
        .insert_resource(generator);
    app.finish();
    app.cleanup();
    app
}

/// An app that builds small chunks out to 2 km, with no renderer.
pub fn streaming_app(generator: TerrainGenerator) -> App {
    let mut app = app_with((AssetPlugin::default(), MeshPlugin), generator);
    let coverage = Coverage::Around { view_distance: 2000.0 };
    app.insert_resource(TerrainStreaming::default().with_coverage(coverage).with_quality(0.25));
    app
}

pub trait Harness {
    fn get<R: Resource>(&self) -> &R;
    fn get_mut<R: Resource<Mutability = bevy::ecs::component::Mutable>>(&mut self) -> Mut<'_, R>;
    fn all<C: Component + Clone>(&mut self) -> Vec<(Entity, C)>;
    fn viewer(&mut self, position: Vec3) -> Entity;
    fn place(&mut self, entity: Entity, position: Vec3);
    /// Updates until a condition holds. The deadline only keeps a broken test from hanging.
    fn until(&mut self, what: &str, condition: impl FnMut(&mut App) -> bool);
    fn settle(&mut self);
    fn shown_chunks(&mut self) -> Vec<(Entity, TerrainChunk)>;
    fn mesh_of(&self, entity: Entity) -> &Mesh;
}

impl Harness for App {
    fn get<R: Resource>(&self) -> &R {
        self.world().resource()
    }

    fn get_mut<R: Resource<Mutability = bevy::ecs::component::Mutable>>(&mut self) -> Mut<'_, R> {
        self.world_mut().resource_mut()
    }

    fn all<C: Component + Clone>(&mut self) -> Vec<(Entity, C)> {
        let mut query = self.world_mut().query::<(Entity, &C)>();
        query.iter(self.world()).map(|(entity, component)| (entity, component.clone())).collect()
    }

    fn viewer(&mut self, position: Vec3) -> Entity {
        self.world_mut().spawn((TerrainViewer, Transform::from_translation(position))).id()
    }

    fn place(&mut self, entity: Entity, position: Vec3) {
        self.world_mut().get_mut::<Transform>(entity).unwrap().translation = position;
    }

    fn until(&mut self, what: &str, mut condition: impl FnMut(&mut App) -> bool) {
        let start = Instant::now();
        loop {
            self.update();
            if condition(self) {
                return;
            }
            assert!(start.elapsed() < Duration::from_secs(300), "never happened: {what}");
            thread::sleep(Duration::from_micros(300));
        }
    }

    fn settle(&mut self) {
        self.until("ready", |app| app.get::<TerrainStatus>().is_ready());
    }

    fn shown_chunks(&mut self) -> Vec<(Entity, TerrainChunk)> {
        let mut chunks = self.all::<TerrainChunk>();
        chunks.retain(|(entity, _)| {
            self.world().get::<Visibility>(*entity) != Some(&Visibility::Hidden)
        });
        chunks
    }

    fn mesh_of(&self, entity: Entity) -> &Mesh {
        self.get::<Assets<Mesh>>().get(&self.world().get::<Mesh3d>(entity).unwrap().0).unwrap()
    }
}

pub fn positions(mesh: &Mesh) -> &[[f32; 3]] {
    mesh.attribute(Mesh::ATTRIBUTE_POSITION).unwrap().as_float3().unwrap()
}

/// The triangles of a mesh that are not the upright ones of its skirt.
pub fn surface_triangles(mesh: &Mesh) -> Vec<[DVec3; 3]> {
    let triangles =
        mesh.triangles().unwrap().map(|triangle| triangle.vertices.map(|corner| corner.as_dvec3()));
    triangles.filter(|[a, b, c]| (b - a).cross(c - a).y != 0.0).collect()
}

/// The distance to the nearest triangle along a ray, by trying them all.
pub fn brute_force(triangles: &[[DVec3; 3]], origin: DVec3, direction: DVec3) -> Option<f64> {
    let hits = triangles.iter().filter_map(|&[a, b, c]| {
        let solved =
            bevy::math::DMat3::from_cols(b - a, c - a, -direction).inverse() * (origin - a);
        (solved.x >= -1e-9
            && solved.y >= -1e-9
            && solved.x + solved.y <= 1.0 + 1e-9
            && solved.z >= 0.0)
            .then_some(solved.z)
    });
    hits.reduce(f64::min)
}

/// The height of the triangles at a point in their own space.
pub fn height_on(triangles: &[[DVec3; 3]], point: DVec2) -> Option<f64> {
    const SKY: f64 = 20_000.0;
    brute_force(triangles, DVec3::new(point.x, SKY, point.y), DVec3::NEG_Y)
        .map(|distance| SKY - distance)
}

/// The height of the real finest mesh at a point in `Transform` space.
pub fn mesh_height(terrain: &Terrain, point: Vec2) -> f32 {
    let world = terrain.to_world(point);
    let first = (world / terrain.cell_size() / 4.0 - 0.01).floor() * 4.0;
    let first = if matches!(terrain.extent(), Extent::Bounded { .. }) {
        first.max(DVec2::ZERO)
    } else {
        first
    };
    let mesh =
        terrain.chunk_mesh(SampleWindow::new(7, 7).at(first.x as i64, first.y as i64)).unwrap();
    height_on(&surface_triangles(&mesh), world - first * terrain.cell_size()).unwrap() as f32
}

/// Any kind of edit within `reach` metres of zero.
pub fn random_edit(rng: &mut ChaCha8Rng, reach: f32) -> Edit {
    let (place, other) = (point_within(rng, reach).as_dvec2(), point_within(rng, 30.0).as_dvec2());
    let brush = Brush::new(place, rng.random_range(0.5..30.0)).with_softness(rng.random());
    let (amount, strength) = (rng.random_range(-20.0..20.0), rng.random());
    let at = |point: DVec2| DVec3::new(point.x, amount as f64 + point.x / 10.0, point.y);
    match rng.random_range(0..6) {
        0 => Edit::Raise { brush, amount },
        1 => Edit::Lower { brush, amount },
        2 => Edit::Flatten { brush, height: amount, strength },
        3 => Edit::Smooth { brush, strength },
        4 => Edit::Plot {
            position: at(place),
            half_size: other.abs().as_vec2(),
            rotation: amount,
            bank: 5.0,
        },
        _ => Edit::Road { from: at(place), to: at(place + other), width: 6.0, bank: 4.0 },
    }
}
