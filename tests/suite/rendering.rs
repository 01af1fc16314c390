//! The ground through the real renderer: no cracks between chunks, and no popping between LODs.

use bevy::{
    core_pipeline::prepass::{DeferredPrepass, DepthPrepass, MotionVectorPrepass, NormalPrepass},
    light::CascadeShadowConfigBuilder,
    material::OpaqueRendererMethod,
    mesh::MeshVertexAttribute,
    prelude::*,
};
use bevy_diamond_square::{TerrainAppearance, TerrainChunk, TerrainEditorPlugin, prelude::*};

use crate::{
    cameras::{orthographic, perspective},
    harness::*,
    offscreen::*,
};

/// Counts cracks: background pixels that have land above them. The two pixels below the skyline are
/// skipped, because the camera's downward tilt can make the skyline overhang.
fn count_crack_pixels(picture: &[[u8; 4]]) -> usize {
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

fn assert_no_cracks(offscreen: &mut OffscreenApp) {
    let mut rng = rng(1);
    for view in 0..8u8 {
        offscreen.stand(
            point_within(&mut rng, 2000.0),
            [6.0, 40.0][usize::from(view % 2)],
            0.8 * f32::from(view),
        );
        assert_eq!(count_crack_pixels(&offscreen.screenshot()), 0, "view {view}");
    }
}

#[test]
#[ignore = "needs a graphics adapter"]
fn no_background_shows_below_the_skyline_at_rest_in_flight_or_while_regenerating() {
    let mut offscreen = OffscreenApp::new(default());
    assert_no_cracks(&mut offscreen);
    let flight = offscreen.record_frames(60, |offscreen, frame| {
        offscreen.stand(Vec2::new(0.0, -9.0 * frame as f32), 150.0, 0.0);
        offscreen.app.get_mut::<TerrainGenerator>().seed = 2 + frame as u64 / 25;
        offscreen
            .app
            .get_mut::<Terrain>()
            .edit(random_edit(&mut rng(frame as u64), 300.0))
            .unwrap();
    });
    assert_eq!(
        flight.iter().map(|picture| count_crack_pixels(picture)).collect::<Vec<_>>(),
        [0; 60]
    );
}

#[test]
#[ignore = "needs a graphics adapter"]
fn skirts_hide_cracks_under_a_material_that_does_not_morph() {
    let mut offscreen = OffscreenApp::new(TerrainAppearance::default().with_ground(None));
    let material: Handle<StandardMaterial> =
        offscreen.app.world_mut().add_asset(StandardMaterial::default());
    offscreen.app.add_observer(move |add: On<Add, TerrainChunk>, mut commands: Commands| {
        commands.entity(add.entity).insert(MeshMaterial3d(material.clone()));
    });
    assert_no_cracks(&mut offscreen);

    offscreen.app.add_observer(
        |add: On<Add, TerrainChunk>, chunks: Query<&Mesh3d>, mut meshes: ResMut<Assets<Mesh>>| {
            let mut mesh = meshes.get_mut(chunks.get(add.entity).unwrap()).unwrap();
            let Some(bevy::mesh::Indices::U16(indices)) = mesh.indices_mut() else {
                panic!("unexpected indices")
            };
            indices.truncate(8 * 8 * 6);
        },
    );
    offscreen.app.get_mut::<TerrainGenerator>().seed += 1;
    offscreen.stand(Vec2::ZERO, 150.0, 0.0);
    assert!(count_crack_pixels(&offscreen.screenshot()) > 0, "this test could not see a crack");
}

#[test]
#[ignore = "needs a graphics adapter"]
fn only_chunks_under_the_built_in_material_have_narrower_attributes_than_chunk_mesh() {
    #[derive(Resource, Default)]
    struct Layouts(Vec<Vec<MeshVertexAttribute>>);
    let layout =
        |mesh: &Mesh| mesh.attributes().map(|(attribute, _)| *attribute).collect::<Vec<_>>();
    let mut offscreen = OffscreenApp::new(default());
    offscreen.app.init_resource::<Layouts>().add_observer(
        move |add: On<Add, TerrainChunk>,
              chunks: Query<&Mesh3d>,
              meshes: Res<Assets<Mesh>>,
              mut layouts: ResMut<Layouts>| {
            layouts.0.push(layout(meshes.get(chunks.get(add.entity).unwrap()).unwrap()));
        },
    );
    for ground in [Some(StandardMaterial::default()), None] {
        let is_own = ground.is_none();
        offscreen.app.get_mut::<TerrainAppearance>().ground = ground;
        offscreen.app.get_mut::<TerrainGenerator>().seed += 1;
        offscreen.settle();
        let public =
            layout(&offscreen.app.get::<Terrain>().chunk_mesh(SampleWindow::new(9, 9)).unwrap());
        let layouts = std::mem::take(&mut offscreen.app.get_mut::<Layouts>().0);
        assert!(!layouts.is_empty());
        for layout in layouts {
            assert_eq!(public.iter().all(|attribute| layout.contains(attribute)), is_own);
        }
    }
}

#[test]
#[ignore = "needs a graphics adapter"]
fn the_depth_passes_and_the_deferred_renderer_see_the_same_morphed_surface() {
    let mut offscreen = OffscreenApp::new(default());
    offscreen.stand(Vec2::ZERO, 40.0, 1.0);
    // Deferred lighting has the land's shadows only as far as the shadow maps reach.
    let sun = offscreen.app.all::<DirectionalLight>()[0].0;
    let cascades = CascadeShadowConfigBuilder { maximum_distance: 5000.0, ..default() };
    offscreen.app.world_mut().entity_mut(sun).insert(cascades.build());
    let forward = offscreen.screenshot();
    offscreen.app.world_mut().entity_mut(offscreen.camera).insert((
        DepthPrepass,
        NormalPrepass,
        MotionVectorPrepass,
    ));
    assert!(difference(&forward, &offscreen.screenshot()) < 0.002);

    offscreen.app.world_mut().entity_mut(offscreen.camera).insert(DeferredPrepass);
    offscreen.app.get_mut::<TerrainAppearance>().ground.as_mut().unwrap().opaque_render_method =
        OpaqueRendererMethod::Deferred;
    let deferred = offscreen.screenshot();
    assert!(
        count_crack_pixels(&deferred) == 0 && difference(&forward, &deferred) < 0.05,
        "{}",
        difference(&forward, &deferred)
    );
}

#[test]
#[ignore = "needs a graphics adapter"]
fn the_ground_does_not_pop_when_chunks_change_lod() {
    let mut offscreen = OffscreenApp::new(default());
    offscreen.stand(Vec2::ZERO, 12.0, 0.0);
    offscreen.settle();
    let mut exchanges = 0;
    for step in 1..=16u8 {
        offscreen.app.get_mut::<TerrainStreaming>().paused = true;
        offscreen.app.world_mut().get_mut::<Transform>(offscreen.camera).unwrap().translation.z =
            -1.5 * f32::from(step);
        let (chunks, before) =
            (offscreen.app.shown_chunks(), offscreen.record_frames(3, |_, _| {}).remove(2));
        offscreen.app.get_mut::<TerrainStreaming>().paused = false;
        let jump = difference(&before, &offscreen.screenshot());
        assert!(jump < 0.001, "{jump} of the picture jumped");
        exchanges +=
            offscreen.app.shown_chunks().iter().filter(|chunk| !chunks.contains(chunk)).count();
    }
    assert!(exchanges > 20, "{exchanges} exchanges");
}

#[test]
#[ignore = "needs a graphics adapter"]
fn the_ground_does_not_pop_or_crack_while_a_camera_zooms() {
    let lenses: [fn(f32) -> Projection; 2] =
        [|zoom| orthographic(300.0 / zoom), |zoom| perspective(12.0 / zoom)];
    for lens in lenses {
        let mut offscreen = OffscreenApp::new(default());
        let view = Transform::from_xyz(700.0, 1000.0, 600.0).looking_at(Vec3::ZERO, Vec3::Y);
        offscreen.app.world_mut().entity_mut(offscreen.camera).insert((view, lens(1.0)));
        offscreen.settle();
        let mut exchanges = 0;
        // Each zoom step is small enough to stay within the margin that morphing leaves before a
        // chunk is replaced.
        for step in 1..=24 {
            offscreen.app.get_mut::<TerrainStreaming>().paused = true;
            offscreen.app.world_mut().entity_mut(offscreen.camera).insert(lens(1.03f32.powi(step)));
            let (chunks, before) =
                (offscreen.app.shown_chunks(), offscreen.record_frames(2, |_, _| {}).remove(1));
            offscreen.app.get_mut::<TerrainStreaming>().paused = false;
            let after = offscreen.screenshot();
            assert!(
                difference(&before, &after) < 0.001 && !after.contains(&MAGENTA),
                "step {step}"
            );
            exchanges +=
                offscreen.app.shown_chunks().iter().filter(|chunk| !chunks.contains(chunk)).count();
        }
        assert!(exchanges > 20, "{exchanges} exchanges");
    }
}

#[test]
#[ignore = "needs a graphics adapter"]
fn the_land_counts_as_drawn_only_once_a_camera_shows_it() {
    let mut offscreen = OffscreenApp::compiling_in_the_background();
    offscreen.app.listen::<TerrainDrawn>();
    offscreen.stand(Vec2::ZERO, 40.0, 1.0);
    let mut camera = offscreen.app.world_mut().entity_mut(offscreen.camera);
    camera.insert(TerrainViewer).get_mut::<Camera>().unwrap().is_active = false;
    offscreen.app.settle();
    offscreen.app.frames(20);
    assert!(offscreen.app.heard::<TerrainDrawn>().is_empty());

    offscreen.app.world_mut().get_mut::<Camera>(offscreen.camera).unwrap().is_active = true;
    offscreen.app.until("drawn", |app| app.get::<TerrainStatus>().is_drawn());
    assert_eq!(count_crack_pixels(&offscreen.record_frames(1, |_, _| {})[0]), 0);
    assert_eq!(offscreen.app.heard::<TerrainDrawn>().len(), 1);
}

#[test]
#[ignore = "needs a graphics adapter"]
fn a_heightmap_dropped_on_the_editor_becomes_the_land() {
    let mut offscreen = OffscreenApp::with(default(), TerrainEditorPlugin::default());
    let folder = tempfile::tempdir().unwrap();
    let path_buf = folder.path().join("Mont Aigu.ASC");
    std::fs::write(
        &path_buf,
        "ncols 2\nnrows 2\nxllcorner 0\nyllcorner 0\ncellsize 30\n11 12\n13 14\n",
    )
    .unwrap();
    offscreen
        .app
        .world_mut()
        .write_message(FileDragAndDrop::DroppedFile { window: Entity::PLACEHOLDER, path_buf });
    offscreen.app.until("the map is the land", |app| {
        app.get::<Terrain>().height_at(Vec2::splat(30.0)) == Some(14.0)
    });
}

#[test]
#[ignore = "needs a graphics adapter"]
fn within_the_limits_of_webgl2_the_land_counts_as_drawn_without_a_wait() {
    if rerun_in_own_process() {
        return;
    }
    let mut offscreen = OffscreenApp::as_on_webgl2();
    offscreen.stand(Vec2::ZERO, 20.0, 0.0);
    offscreen.app.settle();
    // The plugin's fallback reports the land as drawn after 20 frames, so 15 rules the fallback
    // out.
    offscreen.app.frames(15);
    assert!(offscreen.app.get::<TerrainStatus>().is_drawn());
}
