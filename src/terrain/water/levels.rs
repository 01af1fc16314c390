//! Water levels after edits: water sinks with the ground that is dug under it, and floods the dug
//! ground beside it.

use std::collections::BTreeMap;

use crate::{
    error::Cancelled,
    job::Job,
    land::{
        edit::{DrawnRiverSample, EditLayers, FloodSampleInput, Floods, WaterLevel, flood},
        feature::Feature,
        region::RegionId,
        world_edits::WorldEdits,
    },
    lattice::{LatticeRect, SampleWindow},
    terrain::Terrain,
};

impl Terrain {
    /// The water level at each sample of a window, as used for biomes and scatter. Banks and shores
    /// have the level of the water beside them. Other dry ground has sea level, or a lower level in
    /// a pit that the sea cannot reach.
    pub(crate) fn water_levels(&self, window: SampleWindow) -> Vec<f32> {
        self.with_edits_and_sea(window, self.generated_levels(window))
    }

    /// Like [`water_levels`](Self::water_levels) without rivers, for samples that are too far apart
    /// to resolve them.
    pub(crate) fn levels_without_rivers(&self, window: SampleWindow) -> Vec<f32> {
        self.with_edits_and_sea(window, self.lake_levels(window))
    }

    /// Applies the edits to generated inland water `levels`, and raises them to the sea's level.
    fn with_edits_and_sea(&self, window: SampleWindow, mut levels: Vec<f32>) -> Vec<f32> {
        self.apply_edits_to_levels(window, &mut levels);
        for (level, sea) in levels.iter_mut().zip(self.sea_levels(window)) {
            *level = if *level > sea { *level } else { sea };
        }
        levels
    }

    /// The level of the sea at each sample. In dug ground that the sea cannot reach, the level
    /// sinks with the ground, so the pit stays dry. It is minus infinity on and beside other water
    /// in such a pit.
    pub(super) fn sea_levels(&self, window: SampleWindow) -> Vec<f32> {
        let (sea, extent) = (self.sea_level(), self.extent());
        let mut seas = vec![sea; window.samples()];
        if !self.is_dug(window) {
            return seas;
        }
        let land = self.land.heights(window);
        self.edits.offsets.for_each(window, extent, |index, offset| {
            if land[index] >= sea && land[index] + offset < sea {
                seas[index] = sea + offset;
            }
        });
        self.floods.for_each(window, extent, |index, WaterLevel(flood)| {
            if flood >= sea {
                seas[index] = sea;
            } else if flood > WaterLevel::DRAINED.0 && land[index] >= sea {
                seas[index] = f32::NEG_INFINITY;
            }
        });
        seas
    }

    /// Whether any ground may have been dug in the rectangle of a window, or beside it.
    fn is_dug(&self, window: SampleWindow) -> bool {
        let area = [window.origin - 1, window.last() + 1].map(|point| self.extent().clamp(point));
        self.edits.offsets.summary_in(area, self.extent()).min < 0.0
    }

    /// The levels of rivers and lakes before any edit, and minus infinity elsewhere.
    pub(super) fn generated_levels(&self, window: SampleWindow) -> Vec<f32> {
        let mut levels = window.filled(|window, out| self.land.fill_river_level(window, out));
        self.land.raise_to_lakes(window, &mut levels);
        levels
    }

    /// Like [`generated_levels`](Self::generated_levels), but as drawn and queried: smoothed at
    /// confluences.
    pub(super) fn surface_levels(&self, window: SampleWindow) -> Vec<f32> {
        let mut levels: Vec<f32> =
            self.land.river_surface(window).iter().map(|river| river.level).collect();
        self.land.raise_to_lakes(window, &mut levels);
        levels
    }

    /// The levels of lakes before any edit, and minus infinity elsewhere.
    pub(super) fn lake_levels(&self, window: SampleWindow) -> Vec<f32> {
        let mut levels = vec![f32::NEG_INFINITY; window.samples()];
        self.land.raise_to_lakes(window, &mut levels);
        levels
    }

    /// Whether any of the finest samples of a window is under water, given their heights.
    pub(in crate::terrain) fn has_water_on(&self, window: SampleWindow, heights: &[f32]) -> bool {
        let levels = self.with_edits_and_sea(window, self.surface_levels(window));
        levels.iter().zip(heights).any(|(level, ground)| level > ground)
    }

    /// Applies the edits to generated water `levels`: lowers them where the ground was dug, and
    /// raises them where it is flooded.
    pub(super) fn apply_edits_to_levels(&self, window: SampleWindow, levels: &mut [f32]) {
        let (extent, offsets) = (self.extent(), &self.edits.offsets);
        offsets.for_each(window, extent, |index, offset| levels[index] += offset.min(0.0));
        self.for_each_drawn_river(window, |index, river| {
            levels[index] = levels[index].max(river.level)
        });
        self.floods.for_each(window, extent, |index, flood| {
            if flood != WaterLevel::DRAINED {
                levels[index] = levels[index].max(flood.0);
            }
        });
    }

    /// Calls `visit` for each sample of a window on a drawn river that is wide enough to show there.
    pub(super) fn for_each_drawn_river(
        &self,
        window: SampleWindow,
        mut visit: impl FnMut(usize, DrawnRiverSample),
    ) {
        let spacing = (self.cell_size().max_element() * window.step() as f64) as f32;
        self.edits.rivers.for_each(window, self.extent(), |index, river| {
            if river.half_width >= spacing {
                visit(index, river);
            }
        });
    }

    /// The levels of the drawn lakes that reach a window.
    pub(super) fn drawn_lake_levels(&self, window: SampleWindow) -> Vec<f32> {
        let store = &self.edits.features;
        let keys = store.stacks.keys_in(window.rect(), self.patch_grid()).into_iter();
        let features = keys.flat_map(|key| store.stacks.at(key)).filter_map(|it| store.get(it.id));
        features
            .filter(|laid| matches!(laid.feature, Feature::Lake(_)))
            .map(|laid| laid.level)
            .collect()
    }

    /// The level of the generated water that covers the `land` of a window, and of the ponds and
    /// rivers of `edits`. It leaves out floods, which depend on ground beyond the window.
    pub(in crate::terrain) fn levels_without_floods(
        &self,
        edits: &EditLayers,
        window: SampleWindow,
        land: &[f32],
    ) -> Vec<f32> {
        let (mut levels, extent) = (self.generated_levels(window), self.extent());
        for (level, &land) in levels.iter_mut().zip(land) {
            *level = Some(level.max(self.sea_level()))
                .filter(|&level| level > land)
                .unwrap_or(f32::NEG_INFINITY);
        }
        edits
            .ponds
            .for_each(window, extent, |index, pond| levels[index] = levels[index].max(pond.0));
        edits
            .rivers
            .for_each(window, extent, |index, it| levels[index] = levels[index].max(it.level));
        levels
    }

    /// The flood levels for the current edits, updated from the `floods` of the `earlier` edits.
    pub(in crate::terrain) fn flooded(&self, floods: &Floods, earlier: &EditLayers) -> Floods {
        if self.edits.is_empty() && self.backing.is_memory() {
            return Floods::default();
        }
        self.flooded_in(floods, &mut self.edits.reshaped_since(earlier, self.extent()).areas())
    }

    /// Replaces the edits of an endless, eroded world and recomputes flooding one eroded tile at a
    /// time, yielding while land is eroded. In any other world it does nothing.
    pub(in crate::terrain) async fn flood_by_tile(
        &mut self,
        edits: WorldEdits,
        job: &Job,
    ) -> Result<(), Cancelled> {
        let Some(endless) = self.land.endless().cloned() else { return Ok(()) };
        let mut by_tile = BTreeMap::<_, Vec<LatticeRect>>::new();
        for area in edits.reshaped_since(&self.edits, self.extent()).areas() {
            by_tile.entry(endless.tile_at(area[0]).to_array()).or_default().push(area);
        }
        (self.edits, self.cache) = (edits, self.cache.emptied());
        for areas in by_tile.into_values() {
            for &area in &areas {
                endless.prepare(area, job).await?;
            }
            self.floods = self.flooded_in(&self.floods, &mut areas.into_iter());
        }
        Ok(())
    }

    /// A copy of `floods` in which the flooding that touches `areas` is recomputed.
    fn flooded_in(&self, floods: &Floods, areas: &mut dyn Iterator<Item = LatticeRect>) -> Floods {
        let (extent, ponds) = (self.extent(), &self.edits.ponds);
        let is_by_water = |&[first, last]: &LatticeRect| {
            let around = SampleWindow::spanning(first, last, 0).grown(1);

            let has_inland_water = || {
                self.land.eroded_lattice().is_some()
                    && self.generated_levels(around).iter().any(|&level| level > self.sea_level())
            };
            let has_sea = || self.land.heights(around).iter().any(|&land| land < self.sea_level());
            floods.summary_in(around.rect(), extent)
                || ponds.summary_in(around.rect(), extent)
                || self.edits.rivers.summary_in(around.rect(), extent)
                || has_inland_water()
                || self.is_dug(around) && has_sea()
        };
        let grid = self.generator.sample_grid();
        let (floods, visited) =
            flood(floods, areas.filter(is_by_water), grid, |window| self.flood_inputs(window));
        _ = self.require(visited.into_iter().map(RegionId::at));
        floods
    }

    /// The input of the flood fill at each sample of a window: the edited ground and the water
    /// levels.
    fn flood_inputs(&self, window: SampleWindow) -> Vec<FloodSampleInput> {
        let land = self.land.heights(window);
        let input = |((ground, level), lake): ((f32, f32), f32)| {
            let covering = |level: f32| if level > ground { level } else { WaterLevel::NONE.0 };
            let water = covering(level.max(self.sea_level()));
            FloodSampleInput {
                ground,
                water,
                lake: covering(lake),
                pond: WaterLevel::NONE.0,
                is_floodable: false,
            }
        };
        let samples =
            land.into_iter().zip(self.surface_levels(window)).zip(self.lake_levels(window));
        let mut inputs: Vec<FloodSampleInput> = samples.map(input).collect();
        self.edits.offsets.for_each(window, self.extent(), |index, offset| {
            inputs[index].ground += offset;
            inputs[index].is_floodable = offset < 0.0;
        });
        // A drawn river keeps its own sloping surface, and floods the dug ground beside it.
        self.for_each_drawn_river(window, |index, river| {
            let input = &mut inputs[index];
            if river.level > input.ground {
                (input.water, input.is_floodable) = (input.water.max(river.level), false);
            }
        });
        self.edits.ponds.for_each(window, self.extent(), |index, pond| {
            inputs[index].pond = pond.0;
            inputs[index].is_floodable |= pond != WaterLevel::NONE;
        });
        inputs
    }
}
