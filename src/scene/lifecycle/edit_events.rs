//! Triggers a [`TerrainEdited`] for each change that a game makes to the terrain.

use bevy::prelude::*;

use crate::terrain::{Terrain, journal::TerrainEdited};

#[derive(Resource, Default)]
pub(super) struct ReportedTerrain {
    /// The terrain as it was at the last event, or as the plugin last built it.
    seen: Terrain,
    /// The events that have yet to be triggered.
    events: Vec<TerrainEdited>,
}

impl ReportedTerrain {
    fn catch_up(&mut self, terrain: &mut Terrain) {
        self.events.extend(terrain.take_events(&self.seen));
        self.seen = terrain.clone();
    }

    /// Replaces the terrain with a newly built one. Only the last edits of the old one are reported.
    pub fn replace(&mut self, terrain: &mut Terrain, next: Terrain) {
        self.catch_up(terrain);
        (self.seen, *terrain) = (next.clone(), next);
        self.catch_up(terrain);
    }
}

pub(super) fn report(
    mut commands: Commands,
    mut terrain: ResMut<Terrain>,
    mut reported: ResMut<ReportedTerrain>,
) {
    if terrain.is_changed() {
        reported.catch_up(terrain.bypass_change_detection());
        reported.events.drain(..).for_each(|event| commands.trigger(event));
    }
}
