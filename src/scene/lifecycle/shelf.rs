//! The edits of the worlds that a game has left, until it goes back to them.

use std::sync::Arc;

use crate::{generator::TerrainGenerator, terrain::StoredEdits};

/// At most one entry for each world, the latest last.
#[derive(Default)]
pub(super) struct Shelf(Vec<StoredEdits>);

impl Shelf {
    /// Takes the place of any edits that their world had under its present name.
    pub fn put(&mut self, kept: StoredEdits) {
        self.remove(&kept.generator);
        self.0.push(kept);
    }

    /// The edits of a world, which are none if it has never been edited.
    pub fn get(&self, world: &TerrainGenerator) -> StoredEdits {
        let kept = self.0.iter().rfind(|kept| kept.generator.is_same_named_world(world));
        let kept = kept.or_else(|| self.0.iter().rfind(|kept| kept.generator.is_same_world(world)));
        kept.cloned().unwrap_or_else(|| StoredEdits {
            generator: Arc::new(world.clone()),
            edits: Default::default(),
            history: Arc::default(),
        })
    }

    /// The edits that were put last.
    pub fn latest(&self) -> Option<StoredEdits> {
        self.0.last().cloned()
    }

    pub fn remove(&mut self, world: &TerrainGenerator) {
        self.0.retain(|kept| !kept.generator.is_same_named_world(world));
    }

    /// Takes the place of any edits that their world had under any name.
    pub fn replace(&mut self, save: StoredEdits) {
        self.0.retain(|kept| !kept.generator.is_same_world(&save.generator));
        self.0.push(save);
    }

    /// Forgets worlds without edits, and the undo history of all but the latest.
    pub fn tidy(&mut self) {
        self.0.retain(|kept| !kept.edits.is_empty());
        self.0.iter_mut().rev().skip(1).for_each(|kept| kept.history = Arc::default());
    }
}
