//! Opens Renet's UDP transport. Nothing here is particular to terrain. The connections are not
//! authenticated, so a real game issues connect tokens instead.

use std::{
    net::{Ipv4Addr, SocketAddr, UdpSocket},
    time::SystemTime,
};

use bevy::prelude::*;
use bevy_replicon::prelude::*;
use bevy_replicon_renet::{
    RenetChannelsExt, RenetClient, RenetServer,
    netcode::{
        ClientAuthentication, NetcodeClientTransport, NetcodeServerTransport, ServerAuthentication,
        ServerConfig,
    },
    renet::ConnectionConfig,
};

const PROTOCOL_ID: u64 = 0xD1A0;

fn connection_config(app: &App) -> ConnectionConfig {
    let channels = app.world().resource::<RepliconChannels>();
    ConnectionConfig {
        server_channels_config: channels.server_configs(),
        client_channels_config: channels.client_configs(),
        ..default()
    }
}

/// Starts a server, and returns its address.
pub fn host(app: &mut App, address: SocketAddr) -> Result<SocketAddr> {
    let socket =
        UdpSocket::bind(address).map_err(|error| format!("cannot host at {address}: {error}"))?;
    let address = socket.local_addr()?;
    let config = ServerConfig {
        current_time: SystemTime::UNIX_EPOCH.elapsed()?,
        max_clients: 16,
        protocol_id: PROTOCOL_ID,
        public_addresses: vec![address],
        authentication: ServerAuthentication::Unsecure,
    };
    let server = RenetServer::new(connection_config(app));
    app.insert_resource(server).insert_resource(NetcodeServerTransport::new(config, socket)?);
    Ok(address)
}

pub fn join(app: &mut App, server_addr: SocketAddr, client_id: u64) -> Result {
    let own = if server_addr.ip().is_loopback() {
        server_addr.ip()
    } else {
        Ipv4Addr::UNSPECIFIED.into()
    };
    let authentication = ClientAuthentication::Unsecure {
        client_id,
        protocol_id: PROTOCOL_ID,
        server_addr,
        user_data: None,
    };
    let transport = NetcodeClientTransport::new(
        SystemTime::UNIX_EPOCH.elapsed()?,
        authentication,
        UdpSocket::bind((own, 0))?,
    )?;
    let client = RenetClient::new(connection_config(app));
    // Replicon notices only a client that is added, not one that replaces another.
    app.world_mut().remove_resource::<RenetClient>();
    app.insert_resource(client).insert_resource(transport);
    Ok(())
}
