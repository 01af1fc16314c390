//! The sea and the ground, rendered together with fog, transparency, decals and split screens.

use bevy::{
    camera::Viewport,
    core_pipeline::prepass::DepthPrepass,
    pbr::decal::{ForwardDecal, ForwardDecalMaterial, ForwardDecalMaterialExt},
    prelude::*,
};
use bevy_diamond_square::{TerrainAppearance, prelude::*};

use crate::{harness::*, offscreen::*};

const RED: [u8; 4] = [255, 0, 0, 255];
const MIDDLE: usize = HEIGHT / 2 * WIDTH + WIDTH / 2;

/// An app whose camera looks down on a shore, with time paused so that the water is still. Also
/// returns the point on the sea at the centre of the view.
fn shore() -> (OffscreenApp, Vec3) {
    let mut offscreen = OffscreenApp::new(default());
    offscreen.app.insert_resource(TerrainGenerator::from_seed(2)).update();
    offscreen.app.get_mut::<TerrainAppearance>().sea = true;
    offscreen.app.get_mut::<Time<Virtual>>().pause();
    let terrain = offscreen.app.get::<Terrain>();
    let is_shallow = |ground: &Ground| {
        ground.water_depth > 3.0
            && terrain.height_at(ground.position.xz() + Vec2::X * 40.0).unwrap() > 3.0
    };
    let sea =
        terrain.find_nearest(Vec2::ZERO, 3000.0, 10.0, is_shallow).unwrap().position.with_y(0.0);
    let view =
        Transform::from_translation(sea + Vec3::new(0.0, 90.0, 60.0)).looking_at(sea, Vec3::Y);
    offscreen.app.world_mut().entity_mut(offscreen.camera).insert(view);
    (offscreen, sea)
}

#[test]
#[ignore = "needs a graphics adapter"]
fn fog_that_hides_everything_leaves_one_colour() {
    let (mut offscreen, _) = shore();
    let color = Color::srgb_u8(127, 127, 127);
    let fog =
        DistanceFog { color, falloff: FogFalloff::Linear { start: 0.0, end: 1.0 }, ..default() };
    offscreen
        .app
        .insert_resource(ClearColor(color))
        .world_mut()
        .entity_mut(offscreen.camera)
        .insert(fog);
    let picture = offscreen.screenshot();
    assert!(
        picture.iter().all(|pixel| pixel[..3].iter().all(|channel| channel.abs_diff(127) <= 1)),
        "{:?}",
        picture[MIDDLE]
    );
}

#[test]
#[ignore = "needs a graphics adapter"]
fn the_sea_lies_behind_transparent_things_above_it_from_every_side() {
    let (mut offscreen, sea) = shore();
    let glass = StandardMaterial {
        base_color: Srgba::RED.into(),
        unlit: true,
        alpha_mode: AlphaMode::Blend,
        ..default()
    };
    let world = offscreen.app.world_mut();
    let ball = (
        Mesh3d(world.add_asset(Sphere::new(4.0))),
        MeshMaterial3d::<StandardMaterial>(world.add_asset(glass)),
    );
    world.spawn((ball, Transform::from_translation(sea + Vec3::Y * 6.0)));
    for side in [Vec3::X, Vec3::Z, Vec3::NEG_X, Vec3::NEG_Z] {
        let view = Transform::from_translation(sea + side * 30.0 + Vec3::Y * 60.0)
            .looking_at(sea + Vec3::Y * 6.0, Vec3::Y);
        offscreen.app.world_mut().entity_mut(offscreen.camera).insert(view);
        assert_eq!(offscreen.screenshot()[MIDDLE], RED, "from {side}");
    }
}

#[test]
#[ignore = "needs a graphics adapter"]
fn a_decal_lies_on_the_ground() {
    let (mut offscreen, sea) = shore();
    let land =
        offscreen.app.get::<Terrain>().ground_at(sea.xz() + Vec2::X * 40.0).unwrap().position;
    let view = Transform::from_translation(land + Vec3::Y * 25.0).looking_at(land, Vec3::Z);
    let world = offscreen.app.world_mut();
    world.entity_mut(offscreen.camera).insert((view, DepthPrepass));
    let base = StandardMaterial { base_color: Srgba::RED.into(), unlit: true, ..default() };
    let paint = ForwardDecalMaterial {
        base,
        extension: ForwardDecalMaterialExt { depth_fade_factor: 8.0 },
    };
    let paint = MeshMaterial3d::<ForwardDecalMaterial<StandardMaterial>>(world.add_asset(paint));
    world.spawn((
        ForwardDecal,
        paint,
        Transform::from_translation(land).with_scale(Vec3::splat(4.0)),
    ));
    // A decal fades with its distance from the depth buffer, so this tests the ground's depth.
    let picture = offscreen.screenshot();
    assert!(
        picture[MIDDLE][0] > 240 && picture[MIDDLE][1] < 60 && picture[0][0] < 200,
        "{:?}",
        picture[MIDDLE]
    );
}

#[test]
#[ignore = "needs a graphics adapter"]
fn each_half_of_a_split_screen_shows_what_it_would_alone() {
    let (mut offscreen, _) = shore();
    let half = |index: usize| Camera {
        viewport: Some(Viewport {
            physical_position: UVec2::X * (index * WIDTH / 2) as u32,
            physical_size: UVec2::new(WIDTH as u32 / 2, HEIGHT as u32),
            ..default()
        }),
        order: index as isize,
        ..default()
    };
    let world = offscreen.app.world_mut();
    // The world repeats, so the second player sees the very same from 41 km away.
    let view = *world.get::<Transform>(offscreen.camera).unwrap();
    let far = view.with_translation(view.translation + Vec3::X * 40_960.0);
    world.entity_mut(offscreen.camera).insert(half(0));
    world.spawn((Camera3d::default(), half(1), far, offscreen.target.clone(), exact_colors()));
    let picture = offscreen.screenshot();
    let [left, right] = [0, WIDTH / 2].map(|x| {
        picture.chunks(WIDTH).flat_map(|row| &row[x..][..WIDTH / 2]).copied().collect::<Vec<_>>()
    });
    assert!(
        distance(&left, &right) < 1.0 && !picture.contains(&MAGENTA),
        "{}",
        distance(&left, &right)
    );
}
