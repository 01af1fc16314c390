//! Water through the real renderer.

use std::time::Duration;

use bevy::{camera::ScalingMode, time::TimeUpdateStrategy};
use bevy_diamond_square::{Coverage, TerrainAppearance, TerrainSea};

use super::{edits::*, *};
use crate::offscreen::*;

/// The metres of ground that one pixel covers in [`from_above`].
const PIXEL: f32 = 0.06;

/// A screenshot from straight above `place`, in which X runs to the right and Z down.
fn from_above(offscreen: &mut OffscreenApp, place: Vec3) -> Vec<[u8; 4]> {
    let scaling_mode = ScalingMode::FixedVertical { viewport_height: PIXEL * HEIGHT as f32 };
    let projection =
        OrthographicProjection { scaling_mode, ..OrthographicProjection::default_3d() };
    let view = Transform::from_translation(place + Vec3::Y * 30.0).looking_at(place, Vec3::NEG_Z);
    offscreen
        .app
        .world_mut()
        .entity_mut(offscreen.camera)
        .insert((view, Projection::from(projection)));
    offscreen.quick_screenshot()
}

fn place_of(pixel: usize, middle: Vec3) -> Vec2 {
    let from_middle = vec2((pixel % WIDTH) as f32, (pixel / WIDTH) as f32) + 0.5
        - vec2(WIDTH as f32, HEIGHT as f32) / 2.0;
    middle.xz() + PIXEL * from_middle
}

fn assert_drawn_where_the_query_says(offscreen: &mut OffscreenApp, place: Vec3) {
    let with = from_above(offscreen, place);
    let switch = |offscreen: &mut OffscreenApp, is_on| {
        let mut appearance = offscreen.app.get_mut::<TerrainAppearance>();
        (appearance.sea, appearance.rivers) = (is_on, is_on);
    };
    switch(offscreen, false);
    let without = offscreen.quick_screenshot();
    switch(offscreen, true);
    let (terrain, mut wet, mut shown) = (offscreen.app.get::<Terrain>(), 0, 0);
    for pixel in 0..WIDTH * HEIGHT {
        let (point, is_shown) = (place_of(pixel, place), with[pixel] != without[pixel]);
        match terrain.water_at(point) {
            Some(water) if water.depth > 0.15 => {
                (wet, shown) = (wet + 1, shown + usize::from(is_shown))
            }
            None if is_shown => {
                let mut around =
                    square(Vec2::ZERO, 1).map(|step| terrain.water_at(point + PIXEL * step));
                assert!(
                    around.any(|water| water.is_some()),
                    "water is drawn on dry ground at {point}"
                );
            }
            _ => {}
        }
    }
    assert!(wet > 2000 && shown > wet * 95 / 100, "{shown} of {wet} pixels at {place}");
}

/// How far the ripples in the middle of the view move in `seconds`, in metres. The shift is found
/// by cross-correlating successive frames.
fn travel(offscreen: &mut OffscreenApp, place: Vec3, seconds: f32) -> Vec2 {
    from_above(offscreen, place);
    offscreen
        .app
        .insert_resource(TimeUpdateStrategy::ManualDuration(Duration::from_secs_f32(seconds)));
    let film = offscreen.record_frames(8, |_, _| {});
    offscreen.app.insert_resource(TimeUpdateStrategy::ManualDuration(Duration::ZERO));
    // Subtracting one frame from the next cancels the river bed, and leaves only the moving
    // surface.
    let change = |frame: usize, at: Vec2| {
        let pixel =
            (HEIGHT as f32 / 2.0 + at.y) as usize * WIDTH + (WIDTH as f32 / 2.0 + at.x) as usize;
        i32::from(film[frame + 1][pixel][1]) - i32::from(film[frame][pixel][1])
    };
    let likeness = |&shift: &Vec2| {
        let pairs = (0..6).flat_map(|frame| square(Vec2::ZERO, 20).map(move |at| (frame, at)));
        pairs.map(|(frame, at)| change(frame, at) * change(frame + 1, at + shift)).sum::<i32>()
    };
    PIXEL * square(Vec2::ZERO, 8).max_by_key(likeness).unwrap()
}

/// Red minus green, out of 255, of a pure red ball that is `metres` in front of the camera.
fn redness(offscreen: &mut OffscreenApp, view: Transform, metres: f32) -> i32 {
    let world = offscreen.app.world_mut();
    let paint = StandardMaterial { base_color: Srgba::RED.into(), unlit: true, ..default() };
    let ball = (
        Mesh3d(world.add_asset(Sphere::new(0.02 * metres))),
        MeshMaterial3d::<StandardMaterial>(world.add_asset(paint)),
    );
    let ball = world.spawn((ball, Transform::from_translation(view * (Vec3::NEG_Z * metres)))).id();
    world.entity_mut(offscreen.camera).insert((view, Projection::default()));
    let [red, green, ..] = offscreen.quick_screenshot()[HEIGHT / 2 * WIDTH + WIDTH / 2];
    offscreen.app.world_mut().despawn(ball);
    i32::from(red) - i32::from(green)
}

/// The camera has no depth prepass, so this also tests that water works without one.
#[test]
#[ignore = "needs a graphics adapter"]
fn on_webgl2_water_is_drawn_where_it_is_runs_downstream_and_has_underwater_fog() {
    if rerun_in_own_process() {
        return;
    }
    let (mut offscreen, world, mut rng) = (OffscreenApp::as_on_webgl2(), &WORLDS[0], rng(1));
    offscreen
        .app
        .insert_resource(lakeland(1))
        .insert_resource(TimeUpdateStrategy::ManualDuration(Duration::ZERO));
    offscreen.app.get_mut::<TerrainStreaming>().coverage =
        Coverage::Around { view_distance: 300.0 };
    offscreen.app.get_mut::<TerrainAppearance>().sea = true;
    let on_surface = |point: Vec2| point.extend(world.water_at(point).unwrap().surface).xzy();
    let course = drift(world, on_rivers(world, &mut rng, 1)[0]);
    let river = on_surface(course[course.len().min(200) / 2]);
    let beach = places(world, &mut rng, 1, |_, water| {
        water.kind == WaterKind::Sea && (0.3..0.5).contains(&water.depth)
    });
    for place in [river, on_surface(by_lakes(world, &mut rng, 1)[0]), on_surface(beach[0])] {
        assert_drawn_where_the_query_says(&mut offscreen, place);
    }

    let (seconds, current) = (0.125, world.water_at(river.xz()).unwrap().current);
    let moved = travel(&mut offscreen, river, seconds);
    assert!(
        moved.distance(seconds * current) < 0.5 * seconds * current.length(),
        "{moved} in {current}"
    );

    let is_deep = |point: Vec2| world.water_at(point).is_some_and(|water| water.depth > 4.0);
    let deep = places(world, &mut rng, 1, |point, _| {
        (0..=40u8).all(|x| is_deep(point + Vec2::X * f32::from(x)))
    });
    let diver = Transform::from_translation(on_surface(deep[0]) - Vec3::Y * 2.0)
        .looking_to(Vec3::X, Vec3::Y);
    let [near, far] = [1.0, 35.0].map(|metres| redness(&mut offscreen, diver, metres));
    assert!(near > 150 && far < 60, "{near} and {far}");
    offscreen.app.get_mut::<TerrainAppearance>().murk = false;
    assert_eq!(redness(&mut offscreen, diver, 35.0), 255);
    // Seen from below at a shallow angle, the surface is a mirror, which hides the red ball and the
    // magenta sky above it.
    let upwards = diver.looking_to(vec3(1.0, 0.5, 0.0), Vec3::Y);
    assert!(redness(&mut offscreen, upwards, 20.0) < 30);
}

#[test]
#[ignore = "needs a graphics adapter"]
fn the_sea_is_drawn_in_a_cellar_only_once_it_has_run_in() {
    if rerun_in_own_process() {
        return;
    }
    let mut offscreen = OffscreenApp::as_on_webgl2();
    offscreen
        .app
        .insert_resource(coast())
        .insert_resource(TimeUpdateStrategy::ManualDuration(Duration::ZERO));
    offscreen.app.get_mut::<TerrainStreaming>().coverage =
        Coverage::Around { view_distance: 300.0 };
    offscreen.app.settle();
    dig(&mut offscreen.app.get_mut::<Terrain>(), CELLAR, 24.0, 5.0);
    let on_shore = |point: &Vec2| offscreen.app.get::<Terrain>().height_at(*point) > Some(-0.5);
    let shore = (0..24u8).map(|step| CELLAR - Vec2::Y * f32::from(step)).find(on_shore);
    let place = shore.unwrap().extend(0.0).xzy();
    offscreen.app.get_mut::<TerrainAppearance>().sea = true;
    let pixels_of_sea = |offscreen: &mut OffscreenApp| {
        // The sea's textures are updated after an edit only while time advances.
        offscreen
            .app
            .insert_resource(TimeUpdateStrategy::ManualDuration(Duration::from_millis(100)));
        offscreen.app.frames(5);
        offscreen.app.insert_resource(TimeUpdateStrategy::ManualDuration(Duration::ZERO));
        from_above(offscreen, place);
        let sea = offscreen.app.all::<TerrainSea>()[0].0;
        let [without, with] = [Visibility::Hidden, Visibility::Inherited].map(|visibility| {
            offscreen.app.world_mut().entity_mut(sea).insert(visibility);
            offscreen.quick_screenshot()
        });
        with.iter().zip(without).filter(|(with, without)| *with != without).count()
    };
    assert_eq!([pixels_of_sea(&mut offscreen), pixels_of_sea(&mut offscreen)], [0; 2]);
    trench(&mut offscreen.app.get_mut::<Terrain>(), [CELLAR, OFFSHORE], -1.0);
    assert!((0..20).any(|_| pixels_of_sea(&mut offscreen) > WIDTH * HEIGHT / 4));
}
