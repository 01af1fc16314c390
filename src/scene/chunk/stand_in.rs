//! Stand-ins: coarse placeholder chunks for the roots of an endless world that wait for erosion.

use std::time::Duration;

use super::{
    entity::{ChunkSpawner, SpawnedChunk},
    layout::{ChunkId, ChunkLayout},
    mesh::{ChunkMesh, ChunkVertexFormat},
};
use crate::{job::BackgroundTask, terrain::Terrain};

pub(super) enum StandIn {
    Building(BackgroundTask<ChunkMesh>),
    Shown(SpawnedChunk),
}

impl StandIn {
    /// Starts to mesh a root of a terrain that comes from [`Terrain::stand_in`].
    pub fn new(
        terrain: Terrain,
        id: ChunkId,
        layout: &ChunkLayout,
        format: ChunkVertexFormat,
    ) -> Self {
        let window = layout.window(id);
        // A real neighbour may lie lower than a skirt reaches, so every edge gets a wall.
        let mesh = move || ChunkMesh::new(&terrain, window, window.rect(), format);
        Self::Building(BackgroundTask::start_short(mesh))
    }

    /// Shows the stand-in if its task has finished.
    pub fn collect(&mut self, id: ChunkId, layout: &ChunkLayout, spawner: &mut ChunkSpawner) {
        if let Self::Building(task) = self
            && let Some(mesh) = task.poll(Duration::ZERO)
        {
            *self = Self::Shown(spawner.spawn(id, layout, mesh, true));
        }
    }
}
