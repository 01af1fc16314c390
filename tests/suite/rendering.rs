//! The real renderer, off screen.

use std::sync::{Arc, Mutex};

use bevy::{
    camera::RenderTarget,
    core_pipeline::{
        prepass::{DeferredPrepass, DepthPrepass, MotionVectorPrepass, NormalPrepass},
        tonemapping::{DebandDither, Tonemapping},
    },
    log::LogPlugin,
    material::OpaqueRendererMethod,
    prelude::*,
    render::{
        RenderApp, RenderPlugin,
        pipelined_rendering::PipelinedRenderingPlugin,
        render_resource::{CachedPipelineState, PipelineCache, TextureFormat},
        view::screenshot::{Screenshot, ScreenshotCaptured},
    },
    window::ExitCondition,
    winit::WinitPlugin,
};
use bevy_diamond_square::{
    Coverage, TerrainAppearance, TerrainChunk, TerrainEditorPlugin, prelude::*,
};

use crate::harness::*;

const WIDTH: usize = 480;
const HEIGHT: usize = 270;
const MAGENTA: [u8; 4] = [255, 0, 255, 255];

struct Studio {
    app: App,
    camera: Entity,
    target: RenderTarget,
}

impl Studio {
    /// Jagged land at a low quality, where any crack is widest.
    fn new(appearance: TerrainAppearance) -> Self {
        Self::with(appearance, ())
    }

    fn with<M>(appearance: TerrainAppearance, more: impl bevy::app::Plugins<M>) -> Self {
        let mut app = App::new();
        let no_window = WindowPlugin {
            primary_window: None,
            exit_condition: ExitCondition::DontExit,
            ..default()
        };
        let plugins = DefaultPlugins
            .set(no_window)
            .set(RenderPlugin { synchronous_pipeline_compilation: true, ..default() });
        let coverage = Coverage::Around { view_distance: 4000.0 };
        app.add_plugins(
            plugins
                .disable::<WinitPlugin>()
                .disable::<PipelinedRenderingPlugin>()
                .disable::<LogPlugin>(),
        )
        .add_plugins(TerrainPlugin::default())
        .insert_resource(
            TerrainGenerator::from_seed(2).with_roughness(0.62).with_height_scale(90.0),
        )
        .insert_resource(
            TerrainStreaming::default()
                .with_coverage(coverage)
                .with_quality(0.25)
                .with_chunks_per_frame(256),
        )
        .insert_resource(appearance.with_sea(false))
        .insert_resource(ClearColor(Color::srgb(1.0, 0.0, 1.0)));
        app.add_plugins(more).finish();
        app.cleanup();

        let image = Image::new_target_texture(
            WIDTH as u32,
            HEIGHT as u32,
            TextureFormat::Rgba8UnormSrgb,
            None,
        );
        let target = RenderTarget::Image(app.world_mut().add_asset(image).into());
        let exact = (Msaa::Off, Tonemapping::None, DebandDither::Disabled);
        let camera = app.world_mut().spawn((Camera3d::default(), target.clone(), exact)).id();
        let sun = DirectionalLight { illuminance: 3000.0, shadow_maps_enabled: true, ..default() };
        app.world_mut()
            .spawn((sun, Transform::default().looking_to(Vec3::new(1.0, -0.7, 0.3), Vec3::Y)));
        app.update();
        Self { app, camera, target }
    }

    /// Stands a few metres above the ground, and looks along it.
    fn stand(&mut self, point: Vec2, altitude: f32, heading: f32) {
        let height = self.app.get::<Terrain>().height_at(point).unwrap() + altitude;
        let rotation = Quat::from_euler(EulerRot::YXZ, heading, -0.1, 0.0);
        self.app
            .world_mut()
            .entity_mut(self.camera)
            .insert(Transform::from_xyz(point.x, height, point.y).with_rotation(rotation));
    }

    fn settle(&mut self) {
        self.app.settle();
        (0..5).for_each(|_| self.app.update());
        let pipelines = self.app.sub_app(RenderApp).world().resource::<PipelineCache>().pipelines();
        for pipeline in pipelines {
            assert!(!matches!(pipeline.state, CachedPipelineState::Err(_)), "{:?}", pipeline.state);
        }
    }

    /// Pictures of the next `count` frames, each after a call of `step`.
    fn film(&mut self, count: usize, mut step: impl FnMut(&mut Self, usize)) -> Vec<Vec<[u8; 4]>> {
        let pictures = Arc::new(Mutex::new(Vec::new()));
        for frame in 0..count {
            step(self, frame);
            let pictures = pictures.clone();
            self.app.world_mut().spawn(Screenshot(self.target.clone())).observe(
                move |shot: On<ScreenshotCaptured>| {
                    pictures
                        .lock()
                        .unwrap()
                        .push(shot.image.data.as_ref().unwrap().as_chunks().0.to_vec());
                },
            );
            self.app.update();
        }
        self.app.until("the pictures arrive", |_| pictures.lock().unwrap().len() == count);
        pictures.lock().unwrap().clone()
    }

    fn picture(&mut self) -> Vec<[u8; 4]> {
        self.settle();
        self.film(1, |_, _| {}).remove(0)
    }
}

/// Background pixels with land above them. The skyline itself may overhang by a pixel or two, since
/// the camera looks a little down.
fn leaks(picture: &[[u8; 4]]) -> usize {
    assert!(
        picture.iter().filter(|&&pixel| pixel != MAGENTA).count() > picture.len() / 5,
        "no land is drawn"
    );
    let column = |x: usize| {
        let pixels = (0..HEIGHT).map(|y| picture[y * WIDTH + x]);
        pixels
            .skip_while(|&pixel| pixel == MAGENTA)
            .skip(2)
            .filter(|&pixel| pixel == MAGENTA)
            .count()
    };
    (0..WIDTH).map(column).sum()
}

fn difference(a: &[[u8; 4]], b: &[[u8; 4]]) -> f64 {
    let differs = |(a, b): &(&[u8; 4], &[u8; 4])| (0..3).any(|i| a[i].abs_diff(b[i]) > 6);
    a.iter().zip(b).filter(differs).count() as f64 / a.len() as f64
}

fn assert_no_leaks(studio: &mut Studio) {
    let mut rng = rng(1);
    for view in 0..8u8 {
        studio.stand(
            point_within(&mut rng, 2000.0),
            [6.0, 40.0][usize::from(view % 2)],
            0.8 * f32::from(view),
        );
        assert_eq!(leaks(&studio.picture()), 0, "view {view}");
    }
}

#[test]
#[ignore = "needs a graphics adapter"]
fn no_background_shows_below_the_skyline_at_rest_in_flight_or_while_regenerating() {
    let mut studio = Studio::new(default());
    assert_no_leaks(&mut studio);
    let flight = studio.film(60, |studio, frame| {
        studio.stand(Vec2::new(0.0, -9.0 * frame as f32), 150.0, 0.0);
        studio.app.get_mut::<TerrainGenerator>().seed = 2 + frame as u64 / 25;
        studio.app.get_mut::<Terrain>().edit(random_edit(&mut rng(frame as u64), 300.0)).unwrap();
    });
    assert_eq!(flight.iter().map(|picture| leaks(picture)).collect::<Vec<_>>(), [0; 60]);
}

#[test]
#[ignore = "needs a graphics adapter"]
fn nor_does_it_with_a_material_that_does_not_morph_until_the_skirts_are_cut_off() {
    let mut studio = Studio::new(TerrainAppearance::default().with_ground(None));
    let material: Handle<StandardMaterial> =
        studio.app.world_mut().add_asset(StandardMaterial::default());
    studio.app.add_observer(move |add: On<Add, TerrainChunk>, mut commands: Commands| {
        commands.entity(add.entity).insert(MeshMaterial3d(material.clone()));
    });
    assert_no_leaks(&mut studio);

    studio.app.add_observer(
        |add: On<Add, TerrainChunk>, chunks: Query<&Mesh3d>, mut meshes: ResMut<Assets<Mesh>>| {
            let mut mesh = meshes.get_mut(chunks.get(add.entity).unwrap()).unwrap();
            let Some(bevy::mesh::Indices::U16(indices)) = mesh.indices_mut() else {
                panic!("unexpected indices")
            };
            indices.truncate(8 * 8 * 6);
        },
    );
    studio.app.get_mut::<TerrainGenerator>().seed += 1;
    studio.stand(Vec2::ZERO, 150.0, 0.0);
    assert!(leaks(&studio.picture()) > 0, "this test could not see a crack");
}

#[test]
#[ignore = "needs a graphics adapter"]
fn the_depth_passes_and_the_deferred_renderer_see_the_same_morphed_surface() {
    let mut studio = Studio::new(default());
    studio.stand(Vec2::ZERO, 40.0, 1.0);
    let forward = studio.picture();
    studio.app.world_mut().entity_mut(studio.camera).insert((
        DepthPrepass,
        NormalPrepass,
        MotionVectorPrepass,
    ));
    assert!(difference(&forward, &studio.picture()) < 0.002);

    studio.app.world_mut().entity_mut(studio.camera).insert(DeferredPrepass);
    studio.app.get_mut::<TerrainAppearance>().ground.as_mut().unwrap().opaque_render_method =
        OpaqueRendererMethod::Deferred;
    let deferred = studio.picture();
    assert!(
        leaks(&deferred) == 0 && difference(&forward, &deferred) < 0.05,
        "{}",
        difference(&forward, &deferred)
    );
}

#[test]
#[ignore = "needs a graphics adapter"]
fn the_picture_does_not_jump_when_chunks_are_exchanged() {
    let mut studio = Studio::new(default());
    studio.stand(Vec2::ZERO, 12.0, 0.0);
    studio.settle();
    let mut exchanges = 0;
    for step in 1..=16u8 {
        studio.app.get_mut::<TerrainStreaming>().paused = true;
        studio.app.world_mut().get_mut::<Transform>(studio.camera).unwrap().translation.z =
            -1.5 * f32::from(step);
        let (chunks, before) = (studio.app.shown_chunks(), studio.film(3, |_, _| {}).remove(2));
        studio.app.get_mut::<TerrainStreaming>().paused = false;
        let jump = difference(&before, &studio.picture());
        assert!(jump < 0.001, "{jump} of the picture jumped");
        exchanges +=
            studio.app.shown_chunks().iter().filter(|chunk| !chunks.contains(chunk)).count();
    }
    assert!(exchanges > 20, "{exchanges} exchanges");
}

#[test]
#[ignore = "needs a graphics adapter"]
fn a_heightmap_dropped_on_the_editor_becomes_the_land() {
    let mut studio = Studio::with(default(), TerrainEditorPlugin::default());
    let folder = tempfile::tempdir().unwrap();
    let path_buf = folder.path().join("Mont Aigu.ASC");
    std::fs::write(
        &path_buf,
        "ncols 2\nnrows 2\nxllcorner 0\nyllcorner 0\ncellsize 30\n11 12\n13 14\n",
    )
    .unwrap();
    studio
        .app
        .world_mut()
        .write_message(FileDragAndDrop::DroppedFile { window: Entity::PLACEHOLDER, path_buf });
    studio.app.until("the map is the land", |app| {
        app.get::<Terrain>().height_at(Vec2::splat(30.0)) == Some(14.0)
    });
}
