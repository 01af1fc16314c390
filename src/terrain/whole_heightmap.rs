//! Resamples a whole finite world into one heightmap of any size, for export.

use bevy::math::UVec2;

use super::{Terrain, lod_within};
use crate::{
    error::SettingsError,
    lattice::{Heightmap, SampleWindow},
};

impl Terrain {
    /// The whole of a finite world in `size` samples, with edits, as a game engine's importer wants
    /// it.
    ///
    /// The outer samples lie on the world's borders, so in a wrapping world the last row and column
    /// repeat the first. They are `extent().cells() × cell_size() / (size - 1)` metres apart.
    ///
    /// ```
    /// # use {bevy::prelude::*, bevy_diamond_square::prelude::*};
    /// # let terrain = TerrainGenerator::default().build()?;
    /// let for_unreal = terrain.whole_heightmap(UVec2::splat(505))?;
    /// assert_eq!(for_unreal.get(0, 0), terrain.height_at(Vec2::ZERO));
    /// # Ok::<(), BevyError>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If the terrain is empty or endless, or as for [`Heightmap::resampled`].
    pub fn whole_heightmap(&self, size: UVec2) -> Result<Heightmap, SettingsError> {
        Heightmap::check_resampled(size)?;
        let Some(cells) = self.extent().cells() else {
            let expected = "wrapping or bounded, to have a whole";
            return Err(SettingsError::new("extent", "endless", expected, "wrapping"));
        };
        // The coarsest LOD that has enough samples, and whose last sample lies on the border.
        let dense_enough = lod_within((cells / (size - 1)).min_element().into());
        let on_border = (cells.x | cells.y).trailing_zeros() as u8;
        let lod = dense_enough.min(on_border).min(SampleWindow::MAX_LOD);
        let samples = (cells >> lod) + 1;
        self.heightmap(SampleWindow::new(samples.x, samples.y).with_lod(lod))?.resampled(size)
    }
}
