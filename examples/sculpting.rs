//! Terrain editing and saving. Click to raise the ground, and right-click to dig. Z undoes, S saves
//! and L loads.

use bevy::prelude::*;
use bevy_diamond_square::{LoadTerrain, SaveTerrain, TerrainSurface, prelude::*};

const SAVE: &str = "sculpting.world";

fn main() {
    App::new()
        .add_plugins((DefaultPlugins, TerrainPlugin::default()))
        .insert_resource(TerrainGenerator::from_seed(7).with_sea_level(-40.0))
        .insert_resource(ClearColor(Color::srgb(0.6, 0.75, 0.9)))
        .add_systems(Startup, set_up)
        .add_systems(Update, undo_save_and_load)
        .run();
}

fn set_up(mut commands: Commands, ground: Single<Entity, With<TerrainSurface>>) {
    let view = Transform::from_xyz(0.0, 220.0, 0.0).looking_at(vec3(300.0, 0.0, 100.0), Vec3::Y);
    commands.spawn((Camera3d::default(), view));
    let sun = Transform::default().looking_to(vec3(1.0, -0.8, -0.6), Vec3::Y);
    commands.spawn((DirectionalLight::default(), sun));
    commands.spawn(Text::new("Click: raise   Right-click: dig   Z: undo   S: save   L: load"));
    commands.entity(*ground).observe(sculpt);
}

fn sculpt(press: On<Pointer<Press>>, mut terrain: ResMut<Terrain>) -> Result {
    // The terrain refuses edits while a save is loading.
    let Some(point) = press.hit.position.filter(|_| !terrain.is_loading()) else { return Ok(()) };
    let (brush, amount) = (Brush::new(terrain.to_world(point.xz()), 40.0), 20.0);
    terrain.edit(match press.button {
        PointerButton::Primary => Edit::Raise { brush, amount },
        _ => Edit::Lower { brush, amount },
    })?;
    Ok(())
}

fn undo_save_and_load(
    mut commands: Commands,
    keys: Res<ButtonInput<KeyCode>>,
    mut terrain: ResMut<Terrain>,
) {
    if keys.just_pressed(KeyCode::KeyZ) {
        terrain.undo();
    }
    // Both run in the background, and log any error.
    if keys.just_pressed(KeyCode::KeyS) {
        commands.queue(SaveTerrain::to_file(SAVE));
    }
    if keys.just_pressed(KeyCode::KeyL) {
        commands.queue(LoadTerrain::from_file(SAVE));
    }
}
