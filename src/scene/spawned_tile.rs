//! The entities that scatter, plants or physics have spawned for one square of the world.

use bevy::prelude::*;

/// The entities of one tile, each with a `T` that says what it was spawned for.
pub(crate) struct SpawnedTile<T> {
    /// May include entities that the game has despawned, until [`Self::forget_despawned`].
    pub entities: Vec<(T, Entity)>,
    /// The sorted ids of the tile's scatter instances, including those that edits have removed.
    instance_ids: Vec<u64>,
    is_filled: bool,
}

impl<T> Default for SpawnedTile<T> {
    fn default() -> Self {
        Self { entities: Vec::new(), instance_ids: Vec::new(), is_filled: false }
    }
}

impl<T> SpawnedTile<T> {
    /// Whether the tile has been given its entities at least once. They may be out of date.
    pub fn is_filled(&self) -> bool {
        self.is_filled
    }

    /// Empties the tile for new entities and marks it as filled. Returns the old contents, whose
    /// entities the caller must reuse or despawn.
    #[must_use]
    pub fn refill(&mut self, mut instance_ids: Vec<u64>) -> Self {
        instance_ids.sort_unstable();
        std::mem::replace(self, Self { entities: Vec::new(), instance_ids, is_filled: true })
    }

    /// Whether any of these sorted ids belongs to a scatter instance of the tile.
    pub fn has_any_instance(&self, ids: &[u64]) -> bool {
        let mut lists = [ids, &self.instance_ids];
        lists.sort_by_key(|ids| ids.len());
        lists[0].iter().any(|id| lists[1].binary_search(id).is_ok())
    }

    /// Takes out the first entity whose `T` matches, so that it can be reused.
    pub fn take(&mut self, matches: impl Fn(&T) -> bool) -> Option<(T, Entity)> {
        let index = self.entities.iter().position(|(what, _)| matches(what))?;
        Some(self.entities.remove(index))
    }

    /// Forgets the entities that the game has despawned, so that a refill respawns them. Returns
    /// whether there were any.
    pub fn forget_despawned(&mut self, mut exists: impl FnMut(Entity) -> bool) -> bool {
        self.entities.extract_if(.., |(_, entity)| !exists(*entity)).count() > 0
    }

    pub fn despawn(self, commands: &mut Commands) {
        self.entities.into_iter().for_each(|(_, entity)| commands.entity(entity).try_despawn());
    }
}
