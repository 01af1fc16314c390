//! Change detection by snapshot comparison, for whatever is built from a [`Terrain`].
//!
//! Edits are stored in shared, copy-on-write tiles, so two snapshots are compared by pointer, and
//! a comparison costs next to nothing where nothing has changed.

use std::{borrow::Cow, sync::Arc};

use bevy::prelude::Deref;

use super::{ScatterChanges, Terrain};
use crate::land::edit::ChangedAreas;

/// The most tiles of two unrelated versions of the edits that are compared one by one.
const MAX_COMPARED_TILES: usize = 1024;

/// The snapshot of the terrain that some meshes, entities or colliders were last built from.
#[derive(Clone, Default, Deref)]
pub(crate) struct TrackedTerrain(Terrain);

impl TrackedTerrain {
    pub fn new(terrain: &Terrain) -> Self {
        Self(terrain.clone())
    }

    /// What has changed from the snapshot to `latest`. The snapshot stays as it is.
    pub fn diff<'a>(&'a self, latest: &'a Terrain) -> TerrainDiff<'a> {
        TerrainDiff { earlier: Cow::Borrowed(&self.0), latest }
    }

    /// Makes `latest` the snapshot, and returns what has changed since the last one.
    pub fn catch_up<'a>(&mut self, latest: &'a Terrain) -> TerrainDiff<'a> {
        let earlier = match self.diff(latest).is_empty() && self.0.backing.is_same(&latest.backing)
        {
            true => Cow::Borrowed(latest),
            false => Cow::Owned(std::mem::replace(&mut self.0, latest.clone())),
        };
        TerrainDiff { earlier, latest }
    }
}

/// The differences between an earlier and the latest snapshot of the terrain.
pub(crate) struct TerrainDiff<'a> {
    earlier: Cow<'a, Terrain>,
    latest: &'a Terrain,
}

impl TerrainDiff<'_> {
    pub fn earlier(&self) -> &Terrain {
        &self.earlier
    }

    /// Whether the snapshots have the same settings, edits and origin.
    pub fn is_empty(&self) -> bool {
        !self.has_new_ground() && !self.has_new_origin()
    }

    /// Whether the floating origin has moved.
    pub fn has_new_origin(&self) -> bool {
        self.latest.origin() != self.earlier.origin()
    }

    /// Whether the terrain has been built anew, from the same or other settings.
    pub fn is_rebuilt(&self) -> bool {
        !self.latest.is_same_build(&self.earlier)
    }

    /// Whether the generated heights are new. A rebuild that changes only colours keeps them.
    pub fn has_new_land(&self) -> bool {
        !self.latest.has_land_of(&self.earlier)
    }

    /// Whether the terrain has been rebuilt or edited.
    pub fn has_new_ground(&self) -> bool {
        !self.latest.is_same_ground(&self.earlier)
    }

    /// The whole world, if a save has replaced so many edits that comparing them would hold the frame.
    fn reloaded(&self) -> Option<ChangedAreas> {
        let tiles = |it: &Terrain| it.edits.offsets.tile_count() + it.edits.paint.tile_count();
        let is_large = tiles(self.latest) + tiles(&self.earlier) > MAX_COMPARED_TILES;
        (is_large && !Arc::ptr_eq(&self.latest.lineage, &self.earlier.lineage))
            .then(|| ChangedAreas::everywhere(self.latest.extent()))
    }

    /// Where edits have changed heights or holes, if anywhere.
    #[cfg(any(feature = "render", feature = "avian", feature = "rapier"))]
    pub fn height_edits(&self) -> Option<ChangedAreas> {
        self.reloaded().or_else(|| self.latest.moved_since(&self.earlier))
    }

    /// Where edits have changed heights, holes, water or paint. `None` if there was no edit.
    pub fn surface_edits(&self) -> Option<ChangedAreas> {
        self.reloaded().or_else(|| self.latest.edits_since(&self.earlier))
    }

    /// Where edits may have cleared or restored outcrops. `None` if there was no edit.
    #[cfg(any(feature = "mesh", feature = "avian", feature = "rapier"))]
    pub fn outcrop_edits(&self) -> Option<ChangedAreas> {
        Some(self.latest.outcrop_changes(&self.earlier, &self.surface_edits()?))
    }

    /// The areas and instances in which edits may have changed scatter. `None` if there was no edit.
    pub fn scatter_edits(&self) -> Option<ScatterChanges> {
        let reloaded = self.reloaded().map(|areas| ScatterChanges::within(areas, self.latest));
        reloaded.or_else(|| self.latest.scatter_changes_since(&self.earlier))
    }
}
