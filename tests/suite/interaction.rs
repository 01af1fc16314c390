//! A `TerrainInteractor` bends low plants and leaves a wake, and both then settle.

use std::time::Duration;

use bevy::{prelude::*, time::TimeUpdateStrategy};
use bevy_diamond_square::{TerrainInteractor, TerrainPlants, prelude::*};

use crate::{cameras::orthographic, harness::*, offscreen::*, shore_scene::*};

/// The fractions of the pixels that differ between two maps: left of the middle, and right of it.
fn changed(before: &RgbaPixels, after: &RgbaPixels) -> [f32; 2] {
    [0, WIDTH / 2].map(|left| {
        let rows = before.chunks(WIDTH).zip(after.chunks(WIDTH));
        let pairs = rows.flat_map(|(a, b)| a.iter().zip(b).skip(left).take(WIDTH / 2));
        let count = pairs.filter(|(a, b)| srgb(**a).distance(srgb(**b)) > 8.0).count();
        count as f32 / (before.len() / 2) as f32
    })
}

/// The scene's shaders stand still while its own clock runs, so that only interactors change a picture.
fn freeze_shader_time(app: &mut App) {
    use bevy::render::{Render, RenderApp, RenderSystems};
    let freeze = |mut time: ResMut<Time>| *time = Time::default();
    app.sub_app_mut(RenderApp).add_systems(Render, freeze.in_set(RenderSystems::PrepareAssets));
    app.insert_resource(TimeUpdateStrategy::ManualDuration(Duration::from_millis(200)));
    app.get_mut::<TerrainPlants>().wind = Vec2::ZERO;
    app.get_mut::<TerrainPlants>().omitted = vec!["trees".into()];
    app.get_mut::<Time<Virtual>>().unpause();
}

#[test]
#[ignore = "needs a graphics adapter"]
fn an_interactor_leaves_a_trail_in_grass_and_in_water_which_fades() {
    let mut game = ShoreScene::new(default());
    freeze_shader_time(&mut game.app);
    let (terrain, sea) = (game.app.get::<Terrain>().clone(), game.eye.translation);
    let is_meadow = |it: &Ground| it.terrain_type == TerrainType::Plains && it.normal.y > 0.995;
    let meadow = terrain.find_nearest(sea.xz(), 4000.0, 20.0, is_meadow).unwrap().position;
    for centre in [meadow, sea.with_y(terrain.sea_level())] {
        game.reset();
        let eye = Transform::from_translation(centre + Vec3::Y * 8.0);
        game.camera((eye.looking_to(Vec3::NEG_Y, Vec3::NEG_Z), orthographic(12.0), TerrainViewer));
        let untouched = game.screenshot();
        let flier = Transform::from_translation(centre + Vec3::Y * 3.0);
        game.spawn((flier, TerrainInteractor::default()));
        assert_eq!(changed(&untouched, &game.screenshot()), [0.0; 2]);

        // The walker crosses the left half of the view at 2.5 m/s, and is then gone.
        let walker = game.spawn(TerrainInteractor::default());
        for step in 0..8u8 {
            game.app.place(walker, centre + vec3(-6.0, 0.6, 0.5 * f32::from(step) - 2.0));
            game.app.update();
        }
        game.entity(walker).despawn();
        let trail = game.record_frames(1, |_, _| {}).remove(0);
        game.save(&trail);
        let [left, right] = changed(&untouched, &trail);
        assert!(left > 0.001 && right == 0.0, "{left} and {right} at {centre}");
        game.app.frames(20);
        assert_eq!(changed(&untouched, &game.screenshot()), [0.0; 2]);
    }
}
