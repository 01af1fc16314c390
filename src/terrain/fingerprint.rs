//! A hash of a world's settings, heights and edits, to detect a multiplayer desync.

use std::sync::Arc;

use super::Terrain;
use crate::{
    generator::TerrainGenerator,
    land::{
        biome::Palette,
        edit::{DrawnRiverSample, PaintSample, SparseTiles, TileValue},
        scatter::ScatterLayer,
    },
    lattice::{FnvHasher, Heightmap, SampleWindow},
};

impl Terrain {
    /// A hash of everything that decides a query or a collider, for a client and a server on the
    /// same release to compare: the heights, the rules of the biomes, masks, climate, all
    /// [layers](Self::layers) and all edits. Colours, shading, the distance at which entities are
    /// spawned, the name and the origin do not count.
    ///
    /// The hash also covers some generated heights, so it would reveal machines that get different
    /// heights from the same settings. It reads all edits and any base map, so do not call it in
    /// every frame.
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
        // In an endless world, these windows lie in the starting area, which is always eroded.
        for lod in [0, 4, 8].map(|lod| self.lod_above_eroded(3).min(lod)) {
            let heights = self.land.heights(SampleWindow::new(32, 32).with_lod(lod));
            heights.iter().for_each(|height| hash.write(&height.to_le_bytes()));
        }
        write_tiles(&mut hash, &self.edits.offsets, f32::to_le_bytes);
        write_tiles(&mut hash, &self.edits.paint, PaintSample::to_bytes);
        for (layer, tiles) in self.edits.growth.layers() {
            hash.write(&layer.0.to_le_bytes());
            write_tiles(&mut hash, tiles, |scale| scale.0.to_le_bytes());
        }
        self.edits.removals.ids().for_each(|id| hash.write(&id.to_le_bytes()));
        write_tiles(&mut hash, &self.edits.ponds, |level| level.0.to_le_bytes());
        write_tiles(&mut hash, &self.edits.holes, |is_hole| [u8::from(is_hole)]);
        write_tiles(&mut hash, &self.edits.rivers, DrawnRiverSample::to_bytes);
        let store = &self.edits.features;
        let hash_of = |heightmap: &Arc<Heightmap>| {
            let mut hash = FnvHasher::default();
            hash.write(&heightmap.width().to_le_bytes());
            heightmap.heights().iter().for_each(|height| hash.write(&height.to_le_bytes()));
            hash.finish()
        };
        let heightmaps: Vec<u64> = store.heightmaps().map(hash_of).collect();
        for (id, laid, index) in store.without_heightmaps() {
            let parts = (id, laid.feature, laid.line, index.map(|index| heightmaps[index]));
            hash.write(ron::to_string(&parts).expect("features are plain data").as_bytes());
        }
        hash.finish()
    }

    /// The settings, with every field that affects no query reset to a fixed value.
    fn query_settings(&self) -> TerrainGenerator {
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
        TerrainGenerator { palette, scatter, masks, climate, ..self.generator.heights_only() }
    }
}

/// Hashes the position of each tile of one edit layer, and the `bytes` of each of the tile's
/// values.
fn write_tiles<S: TileValue, const N: usize>(
    hash: &mut FnvHasher,
    tiles: &SparseTiles<S>,
    bytes: fn(S) -> [u8; N],
) {
    for (first, values) in tiles.tiles() {
        hash.write_point(first);
        values.iter().for_each(|&value| hash.write(&bytes(value)));
    }
}
