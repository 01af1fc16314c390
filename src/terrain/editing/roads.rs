//! Builds a road into the edits: cut and fill, surface paint, and the clearing of scatter.

use bevy::math::{DVec3, I64Vec2};

use crate::{
    error::SettingsError,
    land::{
        edit::{DensityScale, EditLayers, PaintOperation, TILE_SIDE},
        road::{AtWater, RoadEarthworks, RoadSampleEffect, RoadSegmentsInTile, RoadStyle},
        scatter::ScatterLayerId,
    },
    lattice::{SampleWindow, between},
    terrain::Terrain,
};

impl Terrain {
    /// Cuts, banks, paints and clears a road along a centre line in world metres, as one undo step.
    /// The caller has validated the line, and checked that the terrain is editable.
    pub(crate) fn build_road(
        &mut self,
        line: &[DVec3],
        style: &RoadStyle,
    ) -> Result<(), SettingsError> {
        if let Some(surface) = style.surface {
            self.check_biome("style.surface", surface)?;
        }
        let (mut edits, earthworks) =
            (self.edits.clone(), RoadEarthworks::new(line, style, self.cell_size()));
        for tile in earthworks.tiles() {
            for window in self.windows_of(&tile) {
                self.build_road_in(window, &mut edits, style, |heights| {
                    let points: Vec<_> = window.points().map(|point| self.metres(point)).collect();
                    earthworks.on(&tile, &points, heights)
                })?;
            }
        }
        self.record(edits, false);
        Ok(())
    }

    /// The windows that cover one tile of a road, clipped to the world. The tile is split if a
    /// wrapping world is smaller than the tile, so that no window holds a sample twice.
    fn windows_of(&self, tile: &RoadSegmentsInTile) -> impl Iterator<Item = SampleWindow> {
        let ([low, high], side) = (self.limits(), I64Vec2::splat(TILE_SIDE));
        let size = self.extent().period().map_or(side, |period| period.min(side));
        between([I64Vec2::ZERO, side / size - 1]).filter_map(move |part| {
            let start = tile.first + part * size;
            let (first, last) = (start.max(low), (start + size - 1).min(high));
            first.cmple(last).all().then(|| SampleWindow::spanning(first, last, 0))
        })
    }

    /// Adds one window of a road to `edits`. `effects` gives the change to each sample, from the
    /// window's present heights.
    fn build_road_in(
        &self,
        window: SampleWindow,
        edits: &mut EditLayers,
        style: &RoadStyle,
        effects: impl FnOnce(&[f32]) -> Vec<RoadSampleEffect>,
    ) -> Result<(), SettingsError> {
        let _held = self.begin_edit(edits, window);
        // The heights include the parts of the road that are already in `edits`.
        let mut heights = self.land.heights(window);
        edits.offsets.add_to(window, self.extent(), &mut heights);
        let mut effects = effects(&heights);
        if style.at_water == AtWater::Gap {
            let levels = self.water_levels(window);
            for index in (0..effects.len()).filter(|&index| levels[index] > heights[index]) {
                (effects[index].rise, effects[index].surface) = (0.0, 0.0);
            }
        }
        edits.offsets = self.raised(&edits.offsets, window, |index| effects[index].rise)?;
        if effects.iter().all(|effect| effect.surface + effect.clearing == 0.0) {
            return Ok(());
        }
        if let Some(operation) = style.surface.map(PaintOperation::Biome) {
            edits.paint =
                self.painted(&edits.paint, window, operation, |index| effects[index].surface)?;
        }
        let clear = |was: DensityScale, index: usize| was.towards(0.0, effects[index].clearing);
        edits.growth = edits
            .growth
            .with(ScatterLayerId::ALL, &|tiles| tiles.changed(window, self.extent(), clear));
        edits.growth.check_size()
    }
}
