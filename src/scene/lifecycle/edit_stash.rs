//! Keeps the edits of the worlds that a game has left, in case it returns to them.

use std::sync::Arc;

use crate::{
    generator::TerrainGenerator,
    land::entries::EditState,
    terrain::{DetachedEdits, regions::Backing},
};

/// The edits of worlds that are not running: at most one entry for each world, the newest last.
#[derive(Default)]
pub(super) struct WorldEditStash(Vec<DetachedEdits>);

impl WorldEditStash {
    /// Stores a world's edits, in place of any entry for the same world with the same name.
    pub fn put(&mut self, stored: DetachedEdits) {
        self.remove(&stored.generator);
        self.0.push(stored);
    }

    /// A world's stashed edits, or empty edits if it has none. An entry with the same name is
    /// preferred.
    pub fn get(&self, world: &TerrainGenerator) -> DetachedEdits {
        let stored = self.0.iter().rfind(|stored| stored.generator.is_same_named_world(world));
        let stored =
            stored.or_else(|| self.0.iter().rfind(|stored| stored.generator.is_same_world(world)));
        stored.cloned().unwrap_or_else(|| {
            DetachedEdits::new(Arc::new(world.clone()), EditState::default(), Backing::Memory)
        })
    }

    /// The most recently stashed edits.
    pub fn latest(&self) -> Option<&DetachedEdits> {
        self.0.last()
    }

    pub fn remove(&mut self, world: &TerrainGenerator) {
        self.0.retain(|stored| !stored.generator.is_same_named_world(world));
    }

    /// Stores a save's edits, in place of every entry for the same world, whatever its name.
    pub fn replace(&mut self, save: DetachedEdits) {
        self.0.retain(|stored| !stored.generator.is_same_world(&save.generator));
        self.0.push(save);
    }

    /// Drops the entries that have no edits of their own, and the undo history of all entries but the newest.
    pub fn prune(&mut self) {
        self.0.retain(|stored| match stored.backing {
            Backing::Memory => !stored.edits.is_empty(),
            Backing::Stored(_) => true,
            Backing::Replica(_) => false,
        });
        self.0.iter_mut().rev().skip(1).for_each(|stored| stored.history = Arc::default());
    }
}
