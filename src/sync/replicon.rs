//! Carries the links' packets as bevy_replicon messages.

use bevy::prelude::*;
use bevy_replicon::{prelude::*, shared::backend::connected_client::NetworkId};
use serde::{Deserialize, Serialize};

use super::{TerrainSyncPlugin, events::TerrainLinkFailed, link::TerrainLink};
use crate::{land::history::Author, scene::lifecycle::TerrainSystems};

/// Shares the server's terrain with its clients through bevy_replicon, over any of its backends.
///
/// Add it on both sides, after `RepliconPlugins` and [`TerrainPlugin`](crate::TerrainPlugin). The
/// entity of each authorised client gets a [`TerrainLink`], whose author is the client's `NetworkId`.
/// For another author, insert your own link together with `AuthorizedClient`. The server disconnects a
/// client whose link [fails](TerrainLinkFailed) there. A client must disconnect itself.
#[derive(Debug, Default)]
pub struct TerrainRepliconPlugin;

#[derive(Message, Serialize, Deserialize)]
struct PacketToServer(Vec<u8>);

#[derive(Message, Serialize, Deserialize)]
struct PacketToClient(Vec<u8>);

/// Marks a client's link to its server.
#[derive(Component)]
struct ServerLink;

impl Plugin for TerrainRepliconPlugin {
    fn build(&self, app: &mut App) {
        if !app.is_plugin_added::<TerrainSyncPlugin>() {
            app.add_plugins(TerrainSyncPlugin);
        }
        app.add_client_message::<PacketToServer>(Channel::Ordered)
            .add_server_message::<PacketToClient>(Channel::Ordered)
            // The packets name no entity, so they need not wait for a replication tick.
            .make_message_independent::<PacketToClient>()
            .add_observer(link_client)
            .add_observer(unlink_client)
            .add_observer(disconnect_client)
            .add_systems(OnEnter(ClientState::Connected), link_server)
            .add_systems(OnExit(ClientState::Connected), unlink_server)
            .add_systems(
                PostUpdate,
                (
                    receive.before(TerrainSystems::Sync),
                    send.after(TerrainSystems::Sync)
                        .before(ServerSystems::Send)
                        .before(ClientSystems::Send),
                ),
            );
    }
}

fn link_client(added: On<Add, AuthorizedClient>, mut commands: Commands, ids: Query<&NetworkId>) {
    let author = Author(ids.get(added.entity).map_or(added.entity.to_bits(), NetworkId::get));
    // A client may be able to choose its id, and must not undo the host's steps.
    let author = if author == Author::LOCAL { Author(added.entity.to_bits()) } else { author };
    commands.entity(added.entity).try_insert_if_new(TerrainLink::to_client(author));
}

fn unlink_client(removed: On<Remove, AuthorizedClient>, mut commands: Commands) {
    commands.entity(removed.entity).try_remove::<TerrainLink>();
}

fn disconnect_client(
    failed: On<TerrainLinkFailed>,
    mut commands: Commands,
    clients: Query<(), With<ConnectedClient>>,
) {
    if clients.contains(failed.entity) {
        commands.write_message(DisconnectRequest { client: failed.entity });
    }
}

fn link_server(mut commands: Commands) {
    commands.spawn((Name::new("Terrain link"), ServerLink, TerrainLink::to_server()));
}

fn unlink_server(mut commands: Commands, links: Query<Entity, With<ServerLink>>) {
    links.iter().for_each(|link| commands.entity(link).despawn());
}

fn receive(
    (mut from_clients, mut from_server): (
        MessageReader<FromClient<PacketToServer>>,
        MessageReader<PacketToClient>,
    ),
    mut clients: Query<&mut TerrainLink, Without<ServerLink>>,
    mut server: Query<&mut TerrainLink, With<ServerLink>>,
) {
    for FromClient { client_id, message } in from_clients.read() {
        if let Some(mut link) = client_id.entity().and_then(|client| clients.get_mut(client).ok()) {
            link.receive(&message.0);
        }
    }
    for packet in from_server.read() {
        server.iter_mut().for_each(|mut link| link.receive(&packet.0));
    }
}

fn send(
    (mut to_clients, mut to_server): (
        MessageWriter<ToClients<PacketToClient>>,
        MessageWriter<PacketToServer>,
    ),
    mut links: Query<(Entity, &mut TerrainLink, Has<ConnectedClient>, Has<ServerLink>)>,
) {
    for (entity, mut link, is_to_client, is_to_server) in &mut links {
        let targets = SendTargets::Single(ClientId::Client(entity));
        if is_to_client {
            to_clients.write_batch(
                link.packets().map(|it| ToClients { targets, message: PacketToClient(it) }),
            );
        } else if is_to_server {
            to_server.write_batch(link.packets().map(PacketToServer));
        }
    }
}
