//! What a server allows its clients.

use bevy::prelude::*;

use crate::builders::builders;

/// What a server sends to its clients, and accepts from them. For a game's own rules, observe
/// [`ChangeRequested`](crate::ChangeRequested).
#[derive(Resource, Clone, Debug, PartialEq, Reflect)]
#[reflect(Resource, Default)]
#[type_path = "bevy_diamond_square"]
#[non_exhaustive]
pub struct TerrainServer {
    /// A client gets the regions within this many metres of its viewers, up to 32 regions away, and may
    /// change only those. Further off, it sees the land as generated. Default: 2,000.
    pub radius: f32,
    /// The most cells along a side of the area that a client's change may cover, banks included, and a
    /// quarter of the most along its line. A larger change takes more of the server's frame. Default: 256.
    pub max_change_cells: u32,
    /// The most bytes in one change from a client, which limits its stamps. Default: 256 KiB.
    pub max_change_bytes: usize,
}

impl Default for TerrainServer {
    fn default() -> Self {
        Self { radius: 2000.0, max_change_cells: 256, max_change_bytes: 256 << 10 }
    }
}

impl TerrainServer {
    builders! {
        with_radius(radius: f32);
        with_max_change_cells(max_change_cells: u32);
        with_max_change_bytes(max_change_bytes: usize);
    }

    /// The most bytes from one client that may wait. A client that sends more is cut off.
    pub(super) fn max_buffered(&self) -> usize {
        self.max_change_bytes.saturating_add(4 << 20)
    }
}
