//! The edits of the worlds that a game has left, until it goes back to them.

use std::sync::Arc;

use crate::{generator::TerrainGenerator, terrain::KeptEdits};

/// At most one entry for each world, the latest last.
#[derive(Default)]
pub(super) struct Shelf(Vec<KeptEdits>);

impl Shelf {
    /// Takes the place of any edits that their world had under its present name.
    pub fn put(&mut self, kept: KeptEdits) {
        self.remove(&kept.generator);
        self.0.push(kept);
    }

    /// The edits of a world, which are none if it has never been edited.
    pub fn get(&self, world: &TerrainGenerator) -> KeptEdits {
        let kept = self.0.iter().rfind(|kept| kept.generator.is_namesake(world));
        let kept = kept.or_else(|| self.0.iter().rfind(|kept| kept.generator.is_same_world(world)));
        kept.cloned().unwrap_or_else(|| KeptEdits {
            generator: Arc::new(world.clone()),
            edits: Default::default(),
            history: Arc::default(),
        })
    }

    /// The edits that were put last.
    pub fn latest(&self) -> Option<KeptEdits> {
        self.0.last().cloned()
    }

    pub fn remove(&mut self, world: &TerrainGenerator) {
        self.0.retain(|kept| !kept.generator.is_namesake(world));
    }

    /// Takes the place of any edits that their world had under any name.
    pub fn replace(&mut self, save: KeptEdits) {
        self.0.retain(|kept| !kept.generator.is_same_world(&save.generator));
        self.0.push(save);
    }

    /// Forgets worlds without edits, and the undo history of all but the latest.
    pub fn tidy(&mut self) {
        self.0.retain(|kept| !kept.edits.is_empty());
        self.0.iter_mut().rev().skip(1).for_each(|kept| kept.history = Arc::default());
    }
}
