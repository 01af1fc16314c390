//! Finds which scatter instances edits may have changed since an earlier snapshot.

use bevy::math::DVec2;

use crate::{
    land::{
        edit::ChangedAreas,
        feature::{Feature, FeatureId},
    },
    lattice::{LatticeRect, SampleWindow},
    terrain::Terrain,
};

/// The margin of cells around an area whose heights can affect the scatter inside the area.
const MARGIN: u32 = 3;

/// The differences between two snapshots of a terrain that affect scatter.
pub(crate) struct ScatterChanges {
    /// The areas where heights, holes, water, paint or painted density have changed.
    areas: ChangedAreas,
    /// The ids of the instances that have been removed or restored, sorted.
    ids: Vec<u64>,
    cell_size: DVec2,
}

impl Terrain {
    pub(crate) fn scatter_changes_since(&self, earlier: &Self) -> Option<ScatterChanges> {
        let (now, then) = (self.edits(), earlier.edits());
        let growth = now.growth.changes_since(&then.growth, self.extent());
        let ids = now.removals.changes_since(&then.removals);
        // Tiles of grass and flowers keep no ids, so one that was planted is found by its place.
        let felled = ids.iter().map(|&id| FeatureId::of_instance(id));
        let changed = now.features.changes_since(&then.features).into_iter().chain(felled);
        let versions = changed.flat_map(|id| [self.feature(id), earlier.feature(id)]);
        let plants = versions.filter_map(|feature| match feature? {
            Feature::Plant(plant) => Some([self.sample_at(plant.position); 2]),
            _ => None,
        });
        Some(ScatterChanges {
            areas: growth.fold(self.edits_since(earlier)?, ChangedAreas::and).with(plants),
            ids,
            cell_size: self.cell_size(),
        })
    }
}

impl ScatterChanges {
    /// Changes that lie wholly in some areas.
    pub fn within(areas: ChangedAreas, terrain: &Terrain) -> Self {
        Self { areas, ids: Vec::new(), cell_size: terrain.cell_size() }
    }

    /// Whether anything has changed within `reach` metres of the area between two corners.
    pub fn touch(&self, [min, max]: [DVec2; 2], reach: f32) -> bool {
        let corners = [min - f64::from(reach), max + f64::from(reach)];
        let [first, last] = corners.map(|corner| (corner / self.cell_size).as_i64vec2());
        self.areas.touch(SampleWindow::spanning(first, last, 0).grown(MARGIN))
    }

    pub fn areas(&self) -> impl Iterator<Item = LatticeRect> {
        self.areas.areas()
    }

    /// The ids of the instances that have been removed or restored, sorted.
    pub fn ids(&self) -> &[u64] {
        &self.ids
    }
}
