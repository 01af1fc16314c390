//! Finds the outlines of the trees in an area, with the models, sizes and tints that they are drawn in.

use std::sync::Arc;

use bevy::math::{DVec2, Vec3};

use super::instance::PlantInstanceFactory;
use crate::{
    scene::{
        canopy::{Canopy, Crown},
        plants::lod_plan::{LodBandLayer, PlantLodPlan},
    },
    terrain::{GroundPatch, Terrain},
};

/// A layer counts as trees if one of its models is this many metres tall.
const TREE_HEIGHT: f32 = 6.0;
/// The most candidate positions of one layer in an area.
const MAX_CANDIDATES: f64 = 30_000.0;
/// The linear colour of the leaves of a game's own models.
const CUSTOM_LEAVES: Vec3 = Vec3::new(0.06, 0.1, 0.035);

impl PlantLodPlan {
    pub fn canopy(self: &Arc<Self>) -> Canopy {
        let plan = self.clone();
        let crowns = move |terrain: &Terrain, area, cell| plan.crowns(terrain, area, cell);
        Canopy(self.trees().next().is_some().then(|| Arc::new(crowns) as _))
    }

    /// Each layer of trees, once.
    fn trees(&self) -> impl Iterator<Item = &LodBandLayer> {
        self.bands.iter().flat_map(|band| &band.entries).filter(|entry| {
            let mut models = self.library.sets[entry.set_index].models.iter();
            entry.is_first && models.any(|it| it.height * entry.layer.scale[1] >= TREE_HEIGHT)
        })
    }

    fn crowns(&self, terrain: &Terrain, area: [DVec2; 2], cell: f64) -> Option<Vec<Crown>> {
        let (patch, mut crowns) = (GroundPatch::new(terrain, area, cell, false), Vec::new());
        let factory = PlantInstanceFactory::new(terrain, &patch, area[0]);
        for entry in self.trees() {
            let (set, sites) = (&self.library.sets[entry.set_index], terrain.places(&entry.layer));
            if sites.count_in(area[1] - area[0]) > MAX_CANDIDATES {
                return None;
            }
            let standing = terrain.instances_between(&sites, area, |it| patch.ground(it)).standing;
            crowns.extend(standing.iter().filter_map(|it| factory.instance(set, entry, it)).map(
                |tree| {
                    let (size, natural) = (tree.size(), tree.model.natural);
                    let color = natural.map_or(CUSTOM_LEAVES, |it| it.leaves * tree.tint);
                    Crown { foot: tree.placement.position, radius: size.x, height: size.y, color }
                },
            ));
        }
        Some(crowns)
    }
}
