//! A number that tells worlds apart.

use super::Terrain;
use crate::lattice::{Fnv, SampleWindow};

impl Terrain {
    /// A hash of everything that decides the heights, and of all edits, for a client and a server on the
    /// same release to compare. Palette, masks, climate, shading, scatter layers and origin do not count.
    ///
    /// It takes in real heights too, so it would also show machines that disagree about the same
    /// settings. It reads all edits and any base map, so it is not for every frame.
    ///
    /// ```
    /// # use {bevy::prelude::*, bevy_diamond_square::prelude::*};
    /// # let terrain = TerrainGenerator::default().build()?;
    /// let sent = terrain.generator().to_ron();
    /// let on_client = TerrainGenerator::from_ron(sent)?.build()?;
    /// assert_eq!(on_client.fingerprint(), terrain.fingerprint());
    /// # Ok::<(), BevyError>(())
    /// ```
    pub fn fingerprint(&self) -> u64 {
        let mut hash = Fnv::default();
        hash.write(&[u8::from(self.empty)]);
        let settings = ron::to_string(&self.generator.heights_only());
        hash.write(settings.expect("settings are plain data").as_bytes());
        // In an endless world with erosion, these lie in the land that is always there.
        for lod in [0, 4, 8].map(|lod| self.endless_lod(3).min(lod)) {
            let mut heights = [0.0; 32 * 32];
            self.land.fill(SampleWindow::new(32, 32).with_lod(lod), &mut heights);
            hash.write_heights(&heights);
        }
        for (first, offsets) in self.edits.offsets.tiles() {
            hash.write_point(first);
            hash.write_heights(offsets);
        }
        for (first, pigments) in self.edits.paint.tiles() {
            hash.write_point(first);
            pigments.iter().for_each(|pigment| hash.write(&pigment.to_bytes()));
        }
        for (layer, tiles) in self.edits.growth.layers() {
            hash.write(&layer.0.to_le_bytes());
            for (first, vigours) in tiles.tiles() {
                hash.write_point(first);
                vigours.iter().for_each(|vigour| hash.write(&vigour.0.to_le_bytes()));
            }
        }
        self.edits.removals.ids().for_each(|id| hash.write(&id.to_le_bytes()));
        for (first, levels) in self.edits.ponds.tiles() {
            hash.write_point(first);
            hash.write_heights(&levels.map(|level| level.0));
        }
        for (first, cells) in self.edits.holes.tiles() {
            hash.write_point(first);
            hash.write(&cells.map(u8::from));
        }
        hash.finish()
    }
}
