//! Builds a road into the edits: cut and fill, surface paint, and the clearing of scatter.

use bevy::math::I64Vec2;

use crate::{
    error::SettingsError,
    land::{
        edit::{Edits, Pigment, Stroke, TILE_SIDE, Vigour},
        road::{AtWater, Earthworks, Plot, Road, RoadStyle, Works},
        scatter::ScatterLayerId,
    },
    lattice::SampleWindow,
    terrain::{RoadError, RoadProfile, Terrain},
};

impl Terrain {
    /// Cuts, banks, paints and clears a road, as one step of the undo history, and says how it
    /// lies. See [`Road`].
    ///
    /// # Errors
    ///
    /// As for [`road_profile`](Self::road_profile), if there is no such biome as its surface, if
    /// the world's offsets, paint or growth would pass their limits, or while a save [is
    /// loading](Self::is_loading). Nothing changes then.
    pub fn lay_road(&mut self, road: &Road) -> Result<RoadProfile, RoadError> {
        self.check_editable()?;
        let profile = self.road_profile(road)?;
        if let Some(surface) = road.style.surface {
            self.check_biome("style.surface", surface)?;
        }
        let (mut edits, earthworks) =
            (self.edits.clone(), Earthworks::new(&profile.line, &road.style, self.cell_size()));
        for plot in earthworks.plots() {
            for window in self.windows_of(&plot) {
                self.build(window, &mut edits, &road.style, |heights| {
                    let points: Vec<_> = window.points().map(|point| self.metres(point)).collect();
                    earthworks.on(&plot, &points, heights)
                })?;
            }
        }
        self.record(edits, false);
        Ok(profile)
    }

    /// The windows that cover a plot of road works, clipped to the world. The plot is split if a
    /// wrapping world is smaller than it, so that no window holds a sample twice.
    fn windows_of(&self, plot: &Plot) -> impl Iterator<Item = SampleWindow> {
        let ([low, high], tile) = (self.limits(), I64Vec2::splat(TILE_SIDE));
        let size = self.extent().period().map_or(tile, |period| period.min(tile));
        let count = tile / size;
        (0..count.element_product()).filter_map(move |part| {
            let start = plot.first + I64Vec2::new(part % count.x, part / count.x) * size;
            let (first, last) = (start.max(low), (start + size - 1).min(high));
            first.cmple(last).all().then(|| SampleWindow::spanning(first, last, 0))
        })
    }

    /// Adds one window of a road to `edits`. `works` gives the change to each sample, from the
    /// window's present heights.
    fn build(
        &self,
        window: SampleWindow,
        edits: &mut Edits,
        style: &RoadStyle,
        works: impl FnOnce(&[f32]) -> Vec<Works>,
    ) -> Result<(), SettingsError> {
        edits.repeats = edits.repeats.noting(window, self.extent());
        let heights = self.heights_with(&edits.offsets, window);
        let mut works = works(&heights);
        if style.at_water == AtWater::Gap {
            for ((works, level), ground) in
                works.iter_mut().zip(self.water_levels(window)).zip(heights)
            {
                if level > ground {
                    (works.rise, works.surface) = (0.0, 0.0);
                }
            }
        }
        edits.offsets = self.raised(&edits.offsets, window, |index| works[index].rise)?;
        if works.iter().all(|works| works.surface + works.clearing == 0.0) {
            return Ok(());
        }
        if let Some(stroke) = style.surface.map(Stroke::Biome) {
            let paint = |was: Pigment, index: usize| was.after(stroke, works[index].surface);
            edits.paint =
                edits.paint.changed(window, self.extent(), paint).checked("painted tiles")?;
        }
        let clear = |was: Vigour, index: usize| was.towards(0.0, works[index].clearing);
        edits.growth = edits
            .growth
            .with(ScatterLayerId::ALL, |tiles| tiles.changed(window, self.extent(), clear));
        edits.growth.check_size()
    }
}
