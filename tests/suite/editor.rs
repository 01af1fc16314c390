//! The editor in a game, under a simulated mouse.

mod features;

use bevy::{
    input::{ButtonState, keyboard::Key},
    prelude::*,
    time::TimeUpdateStrategy,
};
use bevy_diamond_square::{
    Guide, Heightmap, Job, TerrainEditor, TerrainEditorPlugin, TerrainSurface, formats, prelude::*,
};

use crate::{harness::*, windows::*};

fn camera() -> impl Bundle {
    let view = Transform::from_xyz(0.0, 1500.0, 0.0).looking_at(Vec3::ZERO, Vec3::NEG_Z);
    (Camera3d::default(), view)
}

/// Opens the Sculpt tab, and drags the brush across the view in four frames.
fn swipe(app: &mut App) {
    swipe_after(app, &[SCULPT_TAB]);
}

fn click_all(app: &mut App, clicks: &[[u32; 2]]) {
    app.settle();
    app.frames(5);
    clicks.iter().for_each(|&point| app.click(UVec2::from(point).as_vec2()));
}

fn swipe_after(app: &mut App, clicks: &[[u32; 2]]) {
    click_all(app, clicks);
    app.point(Vec2::new(440.0, 360.0));
    app.press(ButtonState::Pressed);
    [540.0, 640.0, 740.0, 840.0].into_iter().for_each(|x| app.point(Vec2::new(x, 360.0)));
    app.press(ButtonState::Released);
}

#[test]
fn a_fast_swipe_is_one_even_stroke_and_one_step_to_undo() {
    let mut app = app_without_gpu(TerrainEditorPlugin::default(), level());
    app.world_mut().spawn(camera());
    swipe(&mut app);
    // The pointer moved 170 m a frame, and the brush is 80 m wide.
    let (land, mut terrain) = (level().build().unwrap(), app.get_mut::<Terrain>());
    let rise = |x: i16| {
        let point = Vec2::X * f32::from(x);
        terrain.height_at(point).unwrap() - land.height_at(point).unwrap()
    };
    let rises: Vec<f32> = (-280..280).map(rise).collect();
    assert!(
        rises[0] > 0.01 && rises.iter().all(|rise| (rise / rises[0] - 1.0).abs() < 0.1),
        "{rises:?}"
    );
    assert!(terrain.undo() && !terrain.has_edits());
}

#[test]
fn the_paint_brush_lays_a_path_that_one_step_undoes_and_moves_no_ground() {
    let mut app = app_without_gpu(TerrainEditorPlugin::default(), level());
    app.insert_resource(TimeUpdateStrategy::ManualDuration(16 * FRAME));
    app.world_mut().spawn(camera());
    swipe_after(&mut app, &[SCULPT_TAB, PAINT_TOOL]);
    let (land, mut terrain) = (level().build().unwrap(), app.get_mut::<Terrain>());
    // The paint is strongest at the end of the stroke, where the pointer paused before its release.
    let (end, aside) = (vec2(345.0, 0.0), vec2(345.0, 60.0));
    assert_eq!(terrain.ground_at(end).unwrap().biome.name, "road");
    assert_eq!(terrain.ground_at(aside), land.ground_at(aside));
    assert_eq!(terrain.height_at(end), land.height_at(end));
    assert!(terrain.undo() && !terrain.has_edits());
}

#[test]
fn the_revert_brush_restores_the_ground_under_it_as_one_step() {
    let mut app = app_without_gpu(TerrainEditorPlugin::default(), level());
    app.insert_resource(TimeUpdateStrategy::ManualDuration(16 * FRAME));
    app.world_mut().spawn(camera());
    click_all(&mut app, &[SCULPT_TAB, REVERT_TOOL]);
    let brush = Brush::new(default(), 100.0).with_softness(0.0);
    app.get_mut::<Terrain>().edit(Edit::Raise { brush, amount: 10.0 }).unwrap();
    app.click(vec2(640.0, 360.0));
    let heights = |app: &App| {
        [0.0, 60.0].map(|x| app.get::<Terrain>().height_at(Vec2::X * x).unwrap().round())
    };
    assert_eq!(heights(&app), [0.0, 10.0]);
    assert!(app.get_mut::<Terrain>().undo());
    assert_eq!(heights(&app), [10.0, 10.0]);
}

#[test]
fn a_brush_that_is_limited_to_slopes_leaves_level_ground_alone() {
    let mut app = app_without_gpu(TerrainEditorPlugin::default(), level());
    app.world_mut().spawn(camera());
    let land = level().build().unwrap();
    swipe_after(&mut app, &[SCULPT_TAB, SLOPES_CHECKBOX]);
    assert_eq!(app.get::<Terrain>().height_at(Vec2::ZERO), land.height_at(Vec2::ZERO));
    swipe_after(&mut app, &[SLOPES_CHECKBOX]);
    assert!(app.get::<Terrain>().height_at(Vec2::ZERO) > land.height_at(Vec2::ZERO));
}

#[test]
fn a_road_goes_through_the_clicked_points_but_the_forgotten_one() {
    let mut app = app_without_gpu(TerrainEditorPlugin::default(), level());
    app.world_mut().spawn(camera());
    let points = [[540, 360], [640, 300], [740, 360], [640, 500]];
    click_all(&mut app, &[&[SCULPT_TAB, ROAD_TOOL], &points[..]].concat());
    app.type_key(KeyCode::Backspace, Key::Backspace);
    assert!(!app.get::<Terrain>().has_edits());
    app.type_key(KeyCode::Enter, Key::Enter);
    app.until("the road is laid", |app| app.get::<Terrain>().has_edits());

    let mut terrain = app.get_mut::<Terrain>();
    let metres_per_pixel = 1500.0 * (std::f32::consts::PI / 8.0).tan() / 360.0;
    let are_road = points.map(|pixel| {
        let place = (UVec2::from(pixel).as_vec2() - vec2(640.0, 360.0)) * metres_per_pixel;
        terrain.ground_at(place).unwrap().biome.name == "road"
    });
    assert_eq!(are_road, [true, true, true, false]);
    assert!(terrain.undo() && !terrain.has_edits());
}

#[test]
fn a_heightmap_file_becomes_a_stamp_that_a_click_presses_in() {
    let (mut app, folder) =
        (app_without_gpu(TerrainEditorPlugin::default(), level()), tempfile::tempdir().unwrap());
    let peak =
        Heightmap::from_fn(UVec2::splat(3), |sample| f32::from(sample == UVec2::ONE)).unwrap();
    formats::export(folder.path().join("peak.r32"), &peak, None, &Job::default()).unwrap();
    app.get_mut::<TerrainEditor>().path = folder.path().join("peak.r32");
    app.world_mut().spawn(camera());
    click_all(&mut app, &[FILES_TAB, LOAD_STAMP_BUTTON, SCULPT_TAB, STAMP_TOOL]);
    // The file loads in the background, and the editor has no public sign of when it is done.
    // Until then a click does nothing, so the stamp is still pressed in exactly once.
    app.until("the stamp is loaded and pressed in", |app| {
        app.click(vec2(640.0, 360.0));
        app.get::<Terrain>().has_edits()
    });
    let heights = [0.0, 45.0].map(|x| app.get::<Terrain>().height_at(Vec2::X * x).unwrap().round());
    assert_eq!(heights, [30.0, 0.0]);
}

#[test]
fn a_swipe_opens_a_hole_and_another_over_it_fills_it() {
    let mut app = app_without_gpu(TerrainEditorPlugin::default(), level());
    app.world_mut().spawn(camera());
    swipe_after(&mut app, &[SCULPT_TAB, HOLE_TOOL]);
    assert!((-280..280).all(|x| app.get::<Terrain>().hole_at(Vec2::X * x as f32).is_some()));
    swipe_after(&mut app, &[FILL_TOOL]);
    assert!(!app.get::<Terrain>().has_edits());
}

#[test]
fn a_guide_is_added_moved_by_a_click_and_undone_and_a_picture_becomes_a_coast() {
    let (mut app, folder) =
        (app_without_gpu(TerrainEditorPlugin::default(), level()), tempfile::tempdir().unwrap());
    app.world_mut().spawn(camera());
    click_all(&mut app, &[LAND_TAB, ADD_GUIDE_BUTTON, FIRST_GUIDE]);
    app.frames(30);
    click_all(&mut app, &[MOVE_GUIDE_BUTTON, [840, 360]]);
    app.settle();
    let [Guide::Summit { position, height, .. }] = app.get::<TerrainGenerator>().guides[..] else {
        panic!("no summit")
    };
    assert!((position.x - 345.0).abs() < 5.0 && position.y == 0.0, "{position}");
    assert!((app.get::<Terrain>().height_at(position.as_vec2()).unwrap() - height).abs() < 0.01);

    for (button, x) in [(UNDO_GUIDE_BUTTON, 0.0), (REDO_GUIDE_BUTTON, position.x)] {
        click_all(&mut app, &[button]);
        let guides = &app.get::<TerrainGenerator>().guides[..];
        assert!(
            matches!(guides, [Guide::Summit { position, .. }] if position.x == x),
            "{guides:?}"
        );
    }

    let island =
        Heightmap::from_fn(UVec2::splat(3), |sample| f32::from(sample == UVec2::ONE)).unwrap();
    app.get_mut::<TerrainEditor>().path = folder.path().join("island.r32");
    formats::export(&app.get::<TerrainEditor>().path, &island, None, &Job::default()).unwrap();
    click_all(&mut app, &[FILES_TAB, LOAD_COAST_BUTTON]);
    app.until("the coast is there", |app| app.get::<Terrain>().generator().guides.len() == 2);
    let is_wet = |place: Vec2| app.get::<Terrain>().water_at(place).is_some();
    assert!(!is_wet(vec2(2048.0, 2048.0)) && is_wet(vec2(2048.0, 3400.0)));
}

#[test]
fn a_click_on_the_panel_does_not_reach_the_ground() {
    let mut app = app_without_gpu(TerrainEditorPlugin::default(), level());
    app.listen::<Pointer<Click>>().listen::<Pointer<Press>>();
    app.world_mut().spawn(camera());
    app.settle();
    app.frames(5);
    let surface = app.all::<TerrainSurface>()[0].0;
    let on_ground = |app: &App| {
        let presses = app.heard::<Pointer<Press>>().iter().filter(|press| press.entity == surface);
        presses.count()
            + app.heard::<Pointer<Click>>().iter().filter(|click| click.entity == surface).count()
    };
    // Click a tab, and then the panel's empty margin beside the tabs.
    [SCULPT_TAB, [11, 58]].into_iter().for_each(|point| app.click(UVec2::from(point).as_vec2()));
    assert_eq!(on_ground(&app), 0);
    app.click(Vec2::new(640.0, 360.0));
    assert_eq!(on_ground(&app), 2);
}

#[test]
fn the_editor_outlives_a_menus_camera() {
    let endings: [fn(EntityWorldMut); 2] =
        [|menu| menu.despawn(), |mut menu| menu.get_mut::<Camera>().unwrap().is_active = false];
    for end in endings {
        let mut app = app_without_gpu(TerrainEditorPlugin::default(), level());
        let menu = app.world_mut().spawn(Camera2d).id();
        app.frames(3);
        end(app.world_mut().entity_mut(menu));
        app.frames(3);
        app.world_mut().spawn(camera());
        swipe(&mut app);
        assert!(app.get::<Terrain>().has_edits());
    }
}

#[test]
fn the_editor_works_beside_a_second_camera() {
    let mut app = app_without_gpu(TerrainEditorPlugin::default(), level());
    app.add_systems(Startup, |mut commands: Commands| {
        commands.spawn(camera());
        commands.spawn((Camera2d, Camera { order: 1, ..default() }));
    });
    swipe(&mut app);
    assert!(app.get::<Terrain>().has_edits());
}
