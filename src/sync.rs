//! Multiplayer: keeps the terrain of clients in step with a server's, over any transport.
//!
//! The server owns the world. It sends each client the settings, the regions near that client, and the
//! results of all changes there. A client edits its [`Terrain`](crate::Terrain) as in a single-player
//! game: the change shows at once as a prediction, and goes to the server as a request.
//!
//! With the `replicon` feature, add `TerrainRepliconPlugin`. With any other transport, add
//! [`TerrainSyncPlugin`] and carry the packets of each [`TerrainLink`]. The
//! [manual](crate::guide::multiplayer) shows both.

mod channel;
mod client;
mod connection;
mod events;
mod interest;
mod link;
mod message;
mod mirror;
#[cfg(feature = "replicon")]
mod replicon;
mod requests;
mod server;
mod session;
mod settings;
mod view;

use bevy::prelude::*;

#[cfg(feature = "replicon")]
pub use self::replicon::TerrainRepliconPlugin;
pub use self::{
    events::{ChangeAnswered, ChangeRefusal, ChangeRequested, TerrainLinkFailed},
    link::TerrainLink,
    settings::TerrainServer,
};
use crate::scene::lifecycle::TerrainSystems;

/// Runs every [`TerrainLink`], on a server and on a client. Add it after
/// [`TerrainPlugin`](crate::TerrainPlugin).
#[derive(Debug, Default)]
pub struct TerrainSyncPlugin;

impl Plugin for TerrainSyncPlugin {
    fn build(&self, app: &mut App) {
        let systems = (server::receive, server::answer, server::send, client::run, link::maintain);
        app.register_type::<TerrainServer>()
            .init_resource::<TerrainServer>()
            .init_resource::<server::ServedSettings>()
            .add_systems(PostUpdate, systems.chain().in_set(TerrainSystems::Sync));
    }
}
