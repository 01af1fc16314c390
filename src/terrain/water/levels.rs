//! How high the water stands, once it has followed the edits.

use std::{collections::BTreeMap, sync::Arc};

use crate::{
    error::Cancelled,
    job::Job,
    land::edit::{Edits, Level, Levels, Site, flood},
    lattice::{Area, SampleWindow},
    terrain::Terrain,
};

impl Terrain {
    /// The level of the water at each sample of a window, or sea level where there is none higher. Banks
    /// and shores have the level of their water too.
    pub(in crate::terrain) fn water_levels(&self, window: SampleWindow) -> Vec<f32> {
        self.finished(window, self.generated_levels(window))
    }

    /// The same for samples too far apart to follow a river.
    pub(in crate::terrain) fn levels_without_rivers(&self, window: SampleWindow) -> Vec<f32> {
        self.finished(window, self.lake_levels(window))
    }

    fn finished(&self, window: SampleWindow, mut levels: Vec<f32>) -> Vec<f32> {
        self.follow_edits(window, &mut levels);
        let sea = self.sea_level();
        levels.iter_mut().for_each(|level| *level = if *level > sea { *level } else { sea });
        levels
    }

    /// The levels of rivers and lakes before any edit, and minus infinity elsewhere.
    pub(super) fn generated_levels(&self, window: SampleWindow) -> Vec<f32> {
        let mut levels = vec![0.0; window.samples()];
        self.land.fill_river_level(window, &mut levels);
        self.land.raise_to_lakes(window, &mut levels);
        levels
    }

    /// Those of the lakes alone.
    pub(super) fn lake_levels(&self, window: SampleWindow) -> Vec<f32> {
        let mut levels = vec![f32::NEG_INFINITY; window.samples()];
        self.land.raise_to_lakes(window, &mut levels);
        levels
    }

    /// Lets water sink with the ground that is dug under it, and stand where it has flooded.
    pub(super) fn follow_edits(&self, window: SampleWindow, levels: &mut [f32]) {
        let extent = self.extent();
        self.edits
            .offsets
            .for_each(window, extent, |index, offset| levels[index] += offset.min(0.0));
        self.floods.for_each(window, extent, |index, flood| {
            if flood != Level::DRAINED {
                levels[index] = levels[index].max(flood.0);
            }
        });
    }

    /// The floods of the present edits, given those of earlier ones.
    pub(in crate::terrain) fn flooded(&self, floods: &Levels, earlier: &Edits) -> Levels {
        let is_dry = self.land.eroded_lattice().is_none()
            && !self.edits.ponds.summary()
            && !floods.summary();
        if is_dry || self.edits.is_empty() {
            return Levels::default();
        }
        self.flooded_in(floods, self.edits.reshaped_since(earlier, self.extent()).areas())
    }

    /// Whether loading some edits would have to erode land, to find where they are flooded.
    pub(crate) fn would_erode_for(&self, edits: &Edits) -> bool {
        self.land.endless().is_some()
            && !edits
                .reshaped_since(&self.edits, self.extent())
                .areas()
                .all(|area| self.is_prepared(area))
    }

    /// In a world that is eroded as it is read, loads edits a parcel at a time, with pauses.
    pub(crate) async fn preload_edits(&mut self, edits: Edits, job: &Job) -> Result<(), Cancelled> {
        let Some(endless) = self.land.endless().cloned() else { return Ok(()) };
        let mut by_parcel = BTreeMap::<_, Vec<Area>>::new();
        for area in edits.reshaped_since(&self.edits, self.extent()).areas() {
            by_parcel.entry(endless.parcel_at(area[0]).to_array()).or_default().push(area);
        }
        (self.edits, self.cache) = (edits, Arc::default());
        for areas in by_parcel.into_values() {
            for &area in &areas {
                endless.prepare(area, job).await?;
            }
            self.floods = self.flooded_in(&self.floods, areas.into_iter());
        }
        Ok(())
    }

    /// Works out again the floods that touch some areas.
    fn flooded_in(&self, floods: &Levels, areas: impl Iterator<Item = Area>) -> Levels {
        let (extent, ponds) = (self.extent(), &self.edits.ponds);
        let is_by_water = |&[first, last]: &Area| {
            let around = SampleWindow::spanning(first, last, 0).grown(1);
            let area = [around.origin, around.last()];
            floods.summary_in(area, extent)
                || ponds.summary_in(area, extent)
                || self.generated_levels(around).iter().any(|&level| level > self.sea_level())
        };
        flood(floods, areas.filter(is_by_water), extent, |window| self.sites(window))
    }

    fn sites(&self, window: SampleWindow) -> Vec<Site> {
        let mut land = vec![0.0; window.samples()];
        self.land.fill(window, &mut land);
        let site = |(ground, level): (f32, f32)| {
            let water = if level > ground.max(self.sea_level()) { level } else { Level::NONE.0 };
            Site { ground, water, pond: Level::NONE.0, is_open: false }
        };
        let mut sites: Vec<Site> =
            land.into_iter().zip(self.generated_levels(window)).map(site).collect();
        self.edits.offsets.for_each(window, self.extent(), |index, offset| {
            sites[index].ground += offset;
            sites[index].is_open = offset < 0.0;
        });
        self.edits.ponds.for_each(window, self.extent(), |index, pond| {
            sites[index].pond = pond.0;
            sites[index].is_open |= pond != Level::NONE;
        });
        sites
    }
}
