//! What most tests share: apps with manual time, quickly built worlds, and brute-force references.

use std::{
    path::PathBuf,
    sync::LazyLock,
    thread,
    time::{Duration, Instant},
};

use bevy::{
    input::{
        ButtonState,
        keyboard::{Key, KeyboardInput},
        mouse::MouseButtonInput,
    },
    log::LogPlugin,
    math::{DVec2, DVec3},
    mesh::MeshPlugin,
    prelude::*,
    render::{RenderPlugin, settings::WgpuSettings, sync_world::SyncWorldPlugin},
    time::TimeUpdateStrategy,
    window::WindowEvent,
    winit::WinitPlugin,
};
use bevy_diamond_square::{Coverage, TerrainChunk, prelude::*};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

pub use crate::checksums::checksum;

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

/// Settings for dry land that is flat to within centimetres.
pub fn level() -> TerrainGenerator {
    TerrainGenerator::from_seed(1).with_height_scale(0.01).with_sea_level(-50.0)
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

pub fn repository(path: &str) -> PathBuf {
    PathBuf::from(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// An app with only `MinimalPlugins`, transforms, `plugins` and `TerrainPlugin`.
pub fn app_with<M>(plugins: impl bevy::app::Plugins<M>, generator: TerrainGenerator) -> App {
    app_between(plugins, (), generator)
}

/// Like [`app_with`], but also adds the plugins `after`, which must follow `TerrainPlugin`.
pub fn app_between<M, N>(
    plugins: impl bevy::app::Plugins<M>,
    after: impl bevy::app::Plugins<N>,
    generator: TerrainGenerator,
) -> App {
    let mut app = App::new();
    app.add_plugins((MinimalPlugins, TransformPlugin))
        .add_plugins(plugins)
        .add_plugins(TerrainPlugin::default())
        .add_plugins(after)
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

/// An app with Bevy's `DefaultPlugins`, but with no GPU and no real window.
pub fn app_without_gpu<M>(plugins: impl bevy::app::Plugins<M>, generator: TerrainGenerator) -> App {
    let render_creation = WgpuSettings { backends: None, ..default() }.into();
    let bevy = DefaultPlugins.set(RenderPlugin { render_creation, ..default() });
    let coverage = Coverage::Around { view_distance: 2000.0 };
    let mut app = App::new();
    app.add_plugins(bevy.disable::<WinitPlugin>().disable::<LogPlugin>())
        // Without a GPU Bevy omits `SyncWorldPlugin`, and then panics when a camera is despawned.
        .add_plugins((SyncWorldPlugin, TerrainPlugin::default()))
        .add_plugins(plugins)
        .insert_resource(TimeUpdateStrategy::ManualDuration(FRAME))
        .insert_resource(TerrainStreaming::default().with_coverage(coverage).with_quality(0.25))
        .insert_resource(generator);
    app.finish();
    app.cleanup();
    app
}

/// Every `E` that has been triggered since [`TestAppExt::listen`].
#[derive(Resource)]
struct RecordedEvents<E>(Vec<E>);

/// Shorthands for driving and inspecting an `App` in a test.
pub trait TestAppExt {
    fn listen<E: Event + Clone>(&mut self) -> &mut Self;
    fn heard<E: Event + Clone>(&self) -> &[E];
    fn frames(&mut self, count: u32);
    fn despawn_all<C: Component>(&mut self);
    /// Moves the mouse pointer, and runs a frame.
    fn point(&mut self, position: Vec2);
    /// Presses or releases the left mouse button, and runs a frame.
    fn press(&mut self, state: ButtonState);
    fn click(&mut self, position: Vec2);
    fn type_key(&mut self, key_code: KeyCode, logical_key: Key);
    fn get<R: Resource>(&self) -> &R;
    fn get_mut<R: Resource<Mutability = bevy::ecs::component::Mutable>>(&mut self) -> Mut<'_, R>;
    fn all<C: Component + Clone>(&mut self) -> Vec<(Entity, C)>;
    fn viewer(&mut self, position: Vec3) -> Entity;
    fn place(&mut self, entity: Entity, position: Vec3);
    /// Runs frames until `condition` holds. Panics after five minutes, so that no test hangs.
    fn until(&mut self, what: &str, condition: impl FnMut(&mut App) -> bool);
    /// Runs frames until the terrain reports that it is ready.
    fn settle(&mut self);
    fn shown_chunks(&mut self) -> Vec<(Entity, TerrainChunk)>;
    fn mesh_of(&self, entity: Entity) -> &Mesh;
}

fn window(app: &mut App) -> Entity {
    app.all::<Window>()[0].0
}

impl TestAppExt for App {
    fn listen<E: Event + Clone>(&mut self) -> &mut Self {
        self.insert_resource(RecordedEvents::<E>(Vec::new())).add_observer(
            |event: On<E>, mut heard: ResMut<RecordedEvents<E>>| {
                heard.0.push(event.event().clone())
            },
        )
    }

    fn heard<E: Event + Clone>(&self) -> &[E] {
        &self.get::<RecordedEvents<E>>().0
    }

    fn frames(&mut self, count: u32) {
        (0..count).for_each(|_| self.update());
    }

    fn despawn_all<C: Component>(&mut self) {
        let mut query = self.world_mut().query_filtered::<Entity, With<C>>();
        for entity in query.iter(self.world()).collect::<Vec<_>>() {
            let _ = self.world_mut().try_despawn(entity);
        }
    }

    fn point(&mut self, position: Vec2) {
        let moved = CursorMoved { window: window(self), position, delta: None };
        self.world_mut()
            .get_mut::<Window>(moved.window)
            .unwrap()
            .set_cursor_position(Some(position));
        self.world_mut().write_message(WindowEvent::from(moved.clone()));
        self.world_mut().write_message(moved);
        self.update();
    }

    fn press(&mut self, state: ButtonState) {
        let input = MouseButtonInput { button: MouseButton::Left, state, window: window(self) };
        self.world_mut().write_message(WindowEvent::from(input));
        self.world_mut().write_message(input);
        self.update();
    }

    fn click(&mut self, position: Vec2) {
        self.point(position);
        self.frames(3);
        self.press(ButtonState::Pressed);
        self.press(ButtonState::Released);
        self.frames(3);
    }

    fn type_key(&mut self, key_code: KeyCode, logical_key: Key) {
        for state in [ButtonState::Pressed, ButtonState::Released] {
            let (window, logical_key) = (window(self), logical_key.clone());
            let input =
                KeyboardInput { key_code, logical_key, state, text: None, repeat: false, window };
            self.world_mut().write_message(WindowEvent::from(input.clone()));
            self.world_mut().write_message(input);
            self.update();
        }
    }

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

/// The triangles of a chunk's mesh, without the vertical triangles of its skirt.
pub fn surface_triangles(mesh: &Mesh) -> Vec<[DVec3; 3]> {
    let triangles =
        mesh.triangles().unwrap().map(|triangle| triangle.vertices.map(|corner| corner.as_dvec3()));
    triangles.filter(|[a, b, c]| (b - a).cross(c - a).y != 0.0).collect()
}

/// The distance along a ray to the nearest triangle, found by testing every triangle.
pub fn brute_force_raycast(
    triangles: &[[DVec3; 3]],
    origin: DVec3,
    direction: DVec3,
) -> Option<f64> {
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

/// The height of the topmost triangle at a point, in the triangles' own coordinates.
pub fn height_on(triangles: &[[DVec3; 3]], point: DVec2) -> Option<f64> {
    const SKY: f64 = 20_000.0;
    brute_force_raycast(triangles, DVec3::new(point.x, SKY, point.y), DVec3::NEG_Y)
        .map(|distance| SKY - distance)
}

/// The height of the LOD 0 chunk mesh at a point in `Transform` space.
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

/// A random edit of the ground's height, within `reach` metres of the origin.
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
