//! A hash of a world's settings, heights and edits, to detect a multiplayer desync.

use super::Terrain;
use crate::{
    generator::TerrainGenerator,
    land::{biome::Palette, scatter::ScatterLayer},
    lattice::{FnvHasher, SampleWindow},
};

impl Terrain {
    /// A hash of everything that decides a query or a collider, for a client and a server on the
    /// same release to compare: the heights, the rules of the biomes, masks, climate, outcrops, all
    /// [layers](Self::layers) and all edits. Colours, shading, the distance at which entities are
    /// spawned, the name and the origin do not count.
    ///
    /// The hash also covers some generated heights, so it would reveal machines that get different
    /// heights from the same settings. It reads the edits in memory and any base map, so do not call
    /// it in every frame. A [client](crate::TerrainLink) hashes only the regions that it has.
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
        let mut hash = FnvHasher::default();
        hash.write(&[u8::from(self.empty)]);
        let settings = ron::to_string(&self.query_settings());
        hash.write(settings.expect("settings are plain data").as_bytes());
        self.hash_land(&mut hash);
        match self.edits_hash() {
            0 => {}
            edits => hash.write(&edits.to_le_bytes()),
        }
        hash.finish()
    }

    /// A hash of some generated heights, which tells one land from another.
    pub(crate) fn land_hash(&self) -> u64 {
        let mut hash = FnvHasher::default();
        self.hash_land(&mut hash);
        hash.write(self.cell_size().to_array().map(f64::to_le_bytes).as_flattened());
        hash.finish()
    }

    fn hash_land(&self, hash: &mut FnvHasher) {
        // In an endless world, these windows lie in the starting area, which is always eroded.
        for lod in [0, 4, 8].map(|lod| self.lod_above_eroded(3).min(lod)) {
            let heights = self.land.heights(SampleWindow::new(32, 32).with_lod(lod));
            heights.iter().for_each(|height| hash.write(&height.to_le_bytes()));
        }
    }

    /// The settings, with every field that affects no query reset to a fixed value.
    pub(crate) fn query_settings(&self) -> TerrainGenerator {
        let mut palette = Palette { mottling: 0.0, ..self.generator.palette.clone() };
        palette.biomes.iter_mut().for_each(|biome| (biome.color, biome.layer) = ([0; 3], None));
        let placed = |layer: &ScatterLayer| ScatterLayer {
            distance: 0.0,
            pitch: Some(layer.grid_pitch()),
            ..layer.clone()
        };
        let mut scatter: Vec<_> = self.layers().iter().map(placed).collect();
        scatter.sort_unstable_by(|a, b| a.name.cmp(&b.name));
        let (masks, climate) = (self.generator.masks.clone(), self.generator.climate.clone());
        let outcrops = self.generator.outcrop_amount();
        TerrainGenerator {
            palette,
            scatter,
            masks,
            climate,
            outcrops,
            ..self.generator.heights_only()
        }
    }
}
