//! The game in a window. It edits the `Terrain` just as a single-player game would.

use bevy::prelude::*;
use bevy_diamond_square::{BiomeId, ChangeAnswered, TerrainSurface, prelude::*};
use bevy_replicon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::CAMP_RADIUS;

const KEYS: &str = "W A S D: walk   Click: dig   Right-click: pile up   F: fell a tree   Z: undo";
/// A player's speed in metres a second.
const SPEED: f32 = 12.0;

/// Where a player stands, as X and Z. The server replicates one for each player.
#[derive(Component, Message, Clone, Copy, PartialEq, Serialize, Deserialize)]
struct Player {
    id: u64,
    position: [f32; 2],
}

/// This app's own player.
#[derive(Resource, Deref, DerefMut)]
struct Me(Player);

pub fn plugin(app: &mut App) {
    app.replicate::<Player>()
        .add_client_message::<Player>(Channel::Unreliable)
        .insert_resource(Me(Player { id: rand::random(), position: [0.0; 2] }))
        .add_systems(Startup, set_up)
        .add_systems(Update, (walk, move_players, show_players, use_keys).chain())
        .add_observer(dress_player)
        .add_observer(mark_the_camp)
        .add_observer(show_answer);
}

fn set_up(mut commands: Commands, ground: Single<Entity, With<TerrainSurface>>) {
    commands.spawn(Camera3d::default());
    commands.spawn(Text::new(KEYS));
    commands.entity(*ground).observe(dig);
}

fn mark_the_camp(
    _: On<TerrainStarted>,
    mut commands: Commands,
    terrain: Res<Terrain>,
    assets: Res<AssetServer>,
) {
    let tent = Cone { radius: CAMP_RADIUS as f32 / 3.0, height: 3.0 };
    commands.spawn((
        Mesh3d(assets.add(tent.into())),
        MeshMaterial3d(assets.add(StandardMaterial::from(Color::srgb(0.9, 0.8, 0.6)))),
        Transform::from_xyz(
            -3.0,
            terrain.height_at(vec2(-3.0, -2.0)).unwrap_or_default() + 1.2,
            -2.0,
        ),
    ));
}

fn dig(press: On<Pointer<Press>>, mut terrain: ResMut<Terrain>) -> Result {
    let Some(point) = press.hit.position.filter(|_| terrain.can_edit()) else { return Ok(()) };
    let (brush, amount) = (Brush::new(terrain.to_world(point.xz()), 4.0), 1.5);
    terrain.edit(match press.button {
        PointerButton::Primary => Edit::Lower { brush, amount },
        _ => Edit::Raise { brush, amount },
    })?;
    Ok(terrain.continue_edit(Edit::Paint { brush, biome: BiomeId::ROAD, strength: 1.0 })?)
}

fn use_keys(keys: Res<ButtonInput<KeyCode>>, me: Res<Me>, mut terrain: ResMut<Terrain>) -> Result {
    if keys.just_pressed(KeyCode::KeyZ) {
        terrain.undo();
    }
    if keys.just_pressed(KeyCode::KeyF) && terrain.can_edit() {
        let near = terrain.scatter_near(me.position.into(), 15.0)?;
        if let Some(tree) = near.iter().find(|it| ["trees", "groves"].contains(&&*it.layer.name)) {
            terrain.edit(Edit::Remove { id: tree.placement.id })?;
        }
    }
    Ok(())
}

fn show_answer(
    answer: On<ChangeAnswered>,
    state: Res<State<ClientState>>,
    mut text: Single<&mut Text>,
) {
    match (&answer.result, state.get()) {
        (Ok(_), ClientState::Connected) => text.0 = KEYS.into(),
        (Err(refusal), ClientState::Connected) => {
            text.0 = format!("{KEYS}\nThe server says: {refusal}")
        }
        (Ok(_), _) => info!("a guest's change is applied"),
        (Err(refusal), _) => info!("a guest's change is refused: {refusal}"),
    }
}

fn walk(
    (keys, time, terrain): (Res<ButtonInput<KeyCode>>, Res<Time>, Res<Terrain>),
    mut me: ResMut<Me>,
    mut camera: Single<&mut Transform, With<Camera3d>>,
    mut moves: MessageWriter<Player>,
) {
    let axis = |less, more| f32::from(keys.pressed(more)) - f32::from(keys.pressed(less));
    let way = vec2(axis(KeyCode::KeyA, KeyCode::KeyD), axis(KeyCode::KeyW, KeyCode::KeyS));
    let place = Vec2::from(me.position) + way.normalize_or_zero() * SPEED * time.delta_secs();
    let feet = vec3(place.x, terrain.height_at(place).unwrap_or_default(), place.y);
    **camera = Transform::from_translation(feet + vec3(0.0, 26.0, 26.0)).looking_at(feet, Vec3::Y);
    me.position = place.into();
    moves.write(me.0);
}

/// On the server: keeps a `Player` on the entity of each client, and one for the host.
fn move_players(
    mut commands: Commands,
    mut moves: MessageReader<FromClient<Player>>,
    server: Res<State<ServerState>>,
    mut host: Local<Option<Entity>>,
) {
    for FromClient { client_id, message } in
        moves.read().filter(|_| *server == ServerState::Running)
    {
        let own = || *host.get_or_insert_with(|| commands.spawn_empty().id());
        let entity = client_id.entity().unwrap_or_else(own);
        commands.entity(entity).try_insert((*message, Replicated));
    }
}

fn dress_player(
    added: On<Add, Player>,
    mut commands: Commands,
    players: Query<&Player>,
    assets: Res<AssetServer>,
) {
    let hue = players.get(added.entity).map_or(0, |player| player.id % 360);
    let material = StandardMaterial::from(Color::hsl(hue as f32, 0.9, 0.5));
    let mesh = Mesh3d(assets.add(Capsule3d::new(0.5, 1.0).into()));
    commands.entity(added.entity).try_insert((mesh, MeshMaterial3d(assets.add(material))));
}

fn show_players(me: Res<Me>, terrain: Res<Terrain>, mut players: Query<(&Player, &mut Transform)>) {
    for (player, mut transform) in &mut players {
        let place = Vec2::from(if player.id == me.id { me.position } else { player.position });
        transform.translation =
            vec3(place.x, terrain.height_at(place).unwrap_or_default() + 1.0, place.y);
    }
}
