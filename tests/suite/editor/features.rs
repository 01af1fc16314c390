//! The editor's tools that draw, select, drag and delete features.

use bevy::{
    input::{
        ButtonState,
        keyboard::{Key, KeyboardInput},
    },
    math::{DVec2, dvec2, dvec3},
    prelude::*,
    window::WindowEvent,
};
use bevy_diamond_square::{
    Feature, FeatureId, Plant, Plot, Pond, ProtectedArea, Road, RoadStyle, SpanKind,
    TerrainEditorPlugin, WaterKind, prelude::*,
};

use super::{camera, click_all};
use crate::{harness::*, windows::*};

const CENTRE: Vec2 = vec2(640.0, 360.0);

/// An editor on level land, with a tool of the Sculpt tab chosen.
fn editor_with(camera: impl Bundle, tool: [u32; 2]) -> App {
    let mut app = app_without_gpu(TerrainEditorPlugin::default(), level());
    app.world_mut().spawn(camera);
    click_all(&mut app, &[SCULPT_TAB, tool]);
    app
}

/// The pixel at which [`camera`] shows X and Z of level land.
fn pixel(x: f32, z: f32) -> Vec2 {
    CENTRE + vec2(x, z) * 360.0 / (1500.0 * (std::f32::consts::PI / 8.0).tan())
}

fn add(app: &mut App, feature: impl Into<Feature>) -> FeatureId {
    app.get_mut::<Terrain>().add_feature(feature).unwrap()
}

fn features(app: &App) -> Vec<Feature> {
    let terrain = app.get::<Terrain>();
    terrain.features().into_iter().map(|id| terrain.feature(id).unwrap().clone()).collect()
}

fn plot_at(x: f64) -> Plot {
    Plot::new(dvec3(x, 2.0, 0.0), vec2(60.0, 60.0))
}

fn hold_and_move(app: &mut App, from: Vec2, to: Vec2) {
    app.point(from);
    app.press(ButtonState::Pressed);
    [from.midpoint(to), to].into_iter().for_each(|point| app.point(point));
}

fn drag(app: &mut App, from: Vec2, to: Vec2) {
    hold_and_move(app, from, to);
    app.press(ButtonState::Released);
}

fn delete(app: &mut App) {
    app.type_key(KeyCode::Delete, Key::Delete);
}

/// Types Ctrl+Z, or Command+Z on macOS.
fn undo(app: &mut App) {
    let modifier = |app: &mut App, state| {
        let (key_code, logical_key) = match cfg!(target_os = "macos") {
            true => (KeyCode::SuperLeft, Key::Super),
            false => (KeyCode::ControlLeft, Key::Control),
        };
        let window = app.all::<Window>()[0].0;
        let input =
            KeyboardInput { key_code, logical_key, state, text: None, repeat: false, window };
        app.world_mut().write_message(WindowEvent::from(input.clone()));
        app.world_mut().write_message(input);
        app.update();
    };
    modifier(app, ButtonState::Pressed);
    app.type_key(KeyCode::KeyZ, Key::Character("z".into()));
    modifier(app, ButtonState::Released);
}

fn draw(app: &mut App, points: &[(f32, f32)]) {
    points.iter().for_each(|&(x, z)| app.click(pixel(x, z)));
    app.type_key(KeyCode::Enter, Key::Enter);
}

fn dig_gorge(app: &mut App) {
    let brush = Brush::new(DVec2::ZERO, 70.0);
    app.get_mut::<Terrain>().edit(Edit::Lower { brush, amount: 40.0 }).unwrap();
}

#[test]
fn a_road_is_selected_bent_and_deleted_and_each_step_is_undone() {
    let mut app = editor_with(camera(), SELECT_TOOL);
    let ends = [dvec2(-105.0, 0.0), dvec2(105.0, 0.0)];
    let id = add(&mut app, Road::through(ends));
    let straight = features(&app);
    app.click(pixel(0.0, 3.0));
    // A handle lies at 21 m. The drag would reach the end of the road, were that not pinned.
    drag(&mut app, pixel(20.0, 0.0), pixel(20.0, 40.0));
    let bent = features(&app);
    let [Feature::Road(road)] = &bent[..] else { panic!("{bent:?}") };
    assert_eq!([road.line[0], road.line[road.line.len() - 1]], ends);
    let found = [40.0, 0.0].map(|z| app.get::<Terrain>().feature_at(vec2(20.0, z)));
    assert_eq!(found, [Some(id), None]);

    delete(&mut app);
    assert!(!app.get::<Terrain>().has_edits());
    for expected in [bent, straight] {
        undo(&mut app);
        assert_eq!(features(&app), expected);
    }
}

#[test]
fn a_click_on_a_handle_a_cancelled_drag_and_a_refused_drag_change_nothing() {
    let mut app = editor_with(camera(), SELECT_TOOL);
    add(
        &mut app,
        ProtectedArea::new([(150.0, -90.0), (150.0, 90.0), (350.0, 0.0)].map(Into::into)),
    );
    add(&mut app, plot_at(0.0));
    let before = features(&app);
    app.click(pixel(20.0, 20.0));
    drag(&mut app, CENTRE + 3.0, CENTRE + 5.0);
    assert_eq!(features(&app), before);
    hold_and_move(&mut app, CENTRE, pixel(-100.0, 0.0));
    app.type_key(KeyCode::Escape, Key::Escape);
    app.press(ButtonState::Released);
    assert_eq!(features(&app), before);
    drag(&mut app, CENTRE, pixel(200.0, 0.0));
    assert_eq!(features(&app), before);

    // The plot is still selected, and its addition is the last step before its deletion.
    click_all(&mut app, &[DELETE_BUTTON]);
    assert_eq!(features(&app), before[..1]);
    (0..2).for_each(|_| undo(&mut app));
    assert_eq!(features(&app), before[..1]);
}

#[test]
fn a_pond_is_dragged_in_another_repeat_of_the_world_and_keeps_its_level() {
    let mut app = editor_with(camera(), SELECT_TOOL);
    let period = f64::from(level().extent.cells().unwrap().x);
    add(&mut app, Pond::new(dvec3(period, -1.0, 0.0), 60.0));
    app.click(pixel(0.0, 20.0));
    drag(&mut app, CENTRE, pixel(20.0, 0.0));
    let [Feature::Pond(pond)] = features(&app)[..] else { panic!("no pond") };
    assert!(pond.position.distance(dvec3(period + 20.0, -1.0, 0.0)) < 0.3, "{pond:?}");
}

#[test]
fn a_bridge_and_a_tree_are_picked_above_the_ground() {
    let view = Transform::from_xyz(0.0, 100.0, 200.0).looking_at(Vec3::ZERO, Vec3::Y);
    let mut app = editor_with((Camera3d::default(), view), SELECT_TOOL);
    dig_gorge(&mut app);
    let road = Road::new([dvec2(-200.0, 0.0), dvec2(200.0, 0.0)]);
    // The tree is rooted in the gorge, and the middle of the view passes about 7 m above its foot.
    let height = |z: i8| app.get::<Terrain>().height_at(Vec2::Y * f32::from(z)).unwrap();
    let z = (-70..0).find(|&z| f32::from(z) / 2.0 - height(z) > 7.0).unwrap();
    let tree = Plant::new("trees", DVec2::Y * f64::from(z));
    for feature in
        [road.with_style(RoadStyle::default().with_bridge_above(8.0)).into(), Feature::from(tree)]
    {
        add(&mut app, feature);
        app.click(CENTRE);
        delete(&mut app);
        assert!(features(&app).is_empty());
    }
}

#[test]
fn a_selection_does_not_pass_to_another_feature_with_its_id() {
    let mut app = editor_with(camera(), SELECT_TOOL);
    let id = add(&mut app, plot_at(0.0));
    app.click(CENTRE);
    undo(&mut app);
    assert_eq!(add(&mut app, plot_at(200.0)), id);
    app.frames(2);
    delete(&mut app);
    assert_eq!(features(&app), [plot_at(200.0).into()]);

    let mut other = level().build().unwrap();
    assert_eq!(other.add_feature(plot_at(-200.0)), Ok(id));
    app.click(pixel(200.0, 0.0));
    app.world_mut().commands().queue(other.save().unwrap());
    app.until("the save is loaded", |app| features(app) == [plot_at(-200.0).into()]);
    delete(&mut app);
    assert_eq!(features(&app).len(), 1);
}

#[test]
fn a_lake_a_river_and_a_protected_area_are_drawn_through_clicked_points() {
    let mut app = editor_with(camera(), LAKE_TOOL);
    draw(&mut app, &[(100.0, -50.0), (200.0, -50.0)]);
    assert!(!app.get::<Terrain>().has_edits(), "two corners make no lake");
    draw(&mut app, &[(200.0, 50.0), (100.0, 50.0)]);
    click_all(&mut app, &[RIVER_TOOL]);
    draw(&mut app, &[(-150.0, 0.0), (0.0, 60.0), (130.0, 0.0)]);
    let water = [vec2(170.0, 0.0), vec2(0.0, 60.0), Vec2::ZERO]
        .map(|point| app.get::<Terrain>().water_at(point).map(|water| water.kind));
    assert_eq!(water, [Some(WaterKind::Lake), Some(WaterKind::River), None]);

    click_all(&mut app, &[PROTECT_TOOL]);
    draw(&mut app, &[(-50.0, -150.0), (50.0, -150.0), (0.0, -250.0)]);
    let terrain = app.get::<Terrain>();
    let area = terrain.feature_at(vec2(0.0, -180.0)).and_then(|id| terrain.feature(id));
    assert!(matches!(area, Some(Feature::ProtectedArea(area)) if area.outline.len() == 3));
    (0..3).for_each(|_| undo(&mut app));
    assert!(!app.get::<Terrain>().has_edits());
}

#[test]
fn a_road_bridges_a_gorge_once_bridges_are_ticked() {
    let mut app = editor_with(camera(), ROAD_TOOL);
    dig_gorge(&mut app);
    click_all(&mut app, &[BRIDGES_CHECKBOX]);
    draw(&mut app, &[(-200.0, 0.0), (200.0, 0.0)]);
    app.until("the road is laid", |app| !features(app).is_empty());
    let terrain = app.get::<Terrain>();
    let spans = terrain.laid_road(terrain.features()[0]).unwrap().spans;
    assert_eq!(spans.iter().map(|span| span.kind).collect::<Vec<_>>(), [SpanKind::Bridge]);
}

#[test]
fn a_press_plants_one_tree_which_is_dragged_elsewhere() {
    let mut app = editor_with(camera(), PLANT_TOOL);
    let stands_at = |app: &App, x: f32| {
        let id = app.get::<Terrain>().features()[0].instance_id();
        let near = app.get::<Terrain>().scatter_near(Vec2::X * x, 0.5).unwrap();
        near.iter().any(|it| it.placement.id == id && it.layer.name == "trees")
    };
    drag(&mut app, pixel(50.0, 0.0), pixel(150.0, 0.0));
    assert!(features(&app).len() == 1 && stands_at(&app, 50.0));
    click_all(&mut app, &[SELECT_TOOL]);
    app.click(pixel(54.0, 0.0));
    drag(&mut app, pixel(50.0, 0.0), pixel(-80.0, 0.0));
    assert!(stands_at(&app, -80.0) && !stands_at(&app, 50.0));
}
