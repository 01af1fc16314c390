//! Walk through a forest with Rapier's character controller: W and S move, A and D turn, Space jumps, and E
//! raises the ground underfoot.

use bevy::prelude::*;
use bevy_diamond_square::{
    TerrainCollisionStart,
    prelude::*,
    rapier::{ScatterShapes, TerrainPhysicsPlugin},
};
use bevy_rapier3d::prelude::*;

/// The walking speed, in metres a second.
const WALK_SPEED: f32 = 5.0;
/// The upward speed at the start of a jump, in metres a second.
const JUMP_SPEED: f32 = 5.5;
/// The turning speed, in radians a second.
const TURN_SPEED: f32 = 2.0;
const GRAVITY: f32 = 15.0;

#[derive(Component, Default)]
struct Player {
    /// The player's vertical velocity, in metres a second.
    vertical_speed: f32,
}

fn main() {
    App::new()
        .add_plugins((DefaultPlugins, RapierPhysicsPlugin::<NoUserData>::default()))
        .add_plugins((TerrainPlugin::default(), TerrainPhysicsPlugin::default()))
        .add_plugins((TerrainSkyPlugin::default(), TerrainPlantsPlugin::default()))
        .insert_resource(TerrainGenerator::from_preset(Preset::Hills).with_seed(7))
        .insert_resource(ScatterShapes::trees_and_rocks())
        .add_observer(spawn_player)
        .add_observer(announce)
        .add_systems(Update, (walk, raise_ground))
        .run();
}

fn spawn_player(_: On<TerrainStarted>, mut commands: Commands, mut terrain: ResMut<Terrain>) {
    let view = terrain.find_viewpoint(Scenery::Forest).expect("this world has a forest");
    terrain.set_origin(view.position.xz());
    let eye = view.transform(&terrain);
    commands.spawn((
        Player::default(),
        Transform::from_translation(eye.translation).looking_to(eye.forward().with_y(0.0), Vec3::Y),
        Visibility::default(),
        (RigidBody::KinematicPositionBased, Collider::capsule_y(0.5, 0.4)),
        (KinematicCharacterController::default(), ActiveEvents::COLLISION_EVENTS),
        children![(Camera3d::default(), Transform::from_xyz(0.0, 0.8, 0.0))],
    ));
}

fn walk(
    keys: Res<ButtonInput<KeyCode>>,
    time: Res<Time>,
    player: Single<(&mut Player, &mut Transform, &mut KinematicCharacterController)>,
    last_move: Query<&KinematicCharacterControllerOutput>,
) {
    let (mut player, mut transform, mut controller) = player.into_inner();
    let axis = |more, less| f32::from(keys.pressed(more)) - f32::from(keys.pressed(less));
    let seconds = time.delta_secs();
    if player.vertical_speed <= 0.0 && last_move.iter().any(|last| last.grounded) {
        player.vertical_speed = if keys.pressed(KeyCode::Space) { JUMP_SPEED } else { 0.0 };
    }
    player.vertical_speed -= GRAVITY * seconds;
    transform.rotate_y(TURN_SPEED * axis(KeyCode::KeyA, KeyCode::KeyD) * seconds);
    let onward = transform.forward() * WALK_SPEED * axis(KeyCode::KeyW, KeyCode::KeyS);
    controller.translation = Some(onward.with_y(player.vertical_speed) * seconds);
}

/// Raises the ground under the player. `TerrainPhysicsPlugin` lifts the player with the ground.
fn raise_ground(
    keys: Res<ButtonInput<KeyCode>>,
    player: Single<&Transform, With<Player>>,
    mut terrain: ResMut<Terrain>,
) -> Result {
    if keys.just_pressed(KeyCode::KeyE) {
        let feet = terrain.to_world(player.translation.xz());
        terrain.edit(Edit::Raise { brush: Brush::new(feet, 10.0), amount: 2.0 })?;
    }
    Ok(())
}

fn announce(landing: On<TerrainCollisionStart>) {
    info!("landed on {} at {:.1} m/s", landing.terrain_type, landing.speed);
}
