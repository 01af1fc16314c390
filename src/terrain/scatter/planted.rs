//! Scatter instances by id, and the single plants that a game has placed.

use std::sync::{Arc, Mutex};

use bevy::math::{DVec2, I64Vec2};

use super::NearbyInstance;
use crate::{
    job::lock,
    land::{
        feature::{Feature, FeatureId, Plant},
        road::{Footing, RoadStyle},
        scatter::{InstanceIdLookup, ScatterGrid, ScatterLayer},
    },
    lattice::between,
    terrain::Terrain,
};

/// The metres that the origin may move before the id lookups are built around it again.
const LOOKUP_DRIFT: f64 = 2000.0;

/// An id lookup for each of a world's layers, with the position that they were built around.
#[derive(Default)]
pub(in crate::terrain) struct InstanceLookups(Mutex<Option<(DVec2, Arc<[InstanceIdLookup]>)>>);

impl Terrain {
    /// The standing instance with this [id](crate::Placement::id) in any of the world's
    /// [layers](Self::layers). Its `distance` is 0.
    ///
    /// An id is a hash, which is searched for within 16,384 grid squares of the
    /// [origin](Self::origin): about 80 km for trees. The first call takes some milliseconds.
    pub fn find_instance(&self, id: u64) -> Option<NearbyInstance> {
        let in_square = |layer: &ScatterLayer, square| {
            let instances = self.instances_in(&self.places(layer), square, square).standing;
            let placement = instances.into_iter().find(|placement| placement.id == id)?;
            Some(NearbyInstance { layer: Arc::new(layer.clone()), placement, distance: 0.0 })
        };
        if let Some(Feature::Plant(plant)) = self.feature(FeatureId::of_instance(id)) {
            let layer = self.layers().iter().find(|layer| layer.id() == plant.layer)?;
            return in_square(layer, self.places(layer).square_at(plant.position));
        }
        let lookups = self.instance_lookups();
        let mut layers = self.layers().iter().zip(&*lookups);
        layers.find_map(|(layer, lookup)| in_square(layer, lookup.find(id)?.0))
    }

    fn instance_lookups(&self) -> Arc<[InstanceIdLookup]> {
        let mut cached = lock(&self.palette.lookups.0);
        cached.take_if(|(centre, _)| centre.distance(self.origin) > LOOKUP_DRIFT);
        let build = |layer| InstanceIdLookup::new(&self.places(layer), self.origin);
        cached
            .get_or_insert_with(|| (self.origin, self.layers().iter().map(build).collect()))
            .1
            .clone()
    }

    /// The plants of a layer in its grid squares from `first` to `last`, in every repeat of a
    /// wrapping world. Those under a newer road or plot are left out.
    pub(super) fn plants_in(
        &self,
        sites: &ScatterGrid,
        [first, last]: [I64Vec2; 2],
    ) -> Vec<(FeatureId, Plant)> {
        let (store, mut found) = (&self.edits.features, Vec::new());
        if store.plants.is_empty() {
            return found;
        }
        let (grid, [min, max]) =
            (self.patch_grid(), [first, last + 1].map(|at| at.as_dvec2() * sites.pitch()));
        let keys = store.plants.keys_in(grid.samples_in([min, max]), grid).into_iter();
        let mut ids: Vec<_> =
            keys.flat_map(|key| store.plants.at(key)).map(|cover| cover.id).collect();
        ids.sort_unstable();
        ids.dedup();
        for id in ids {
            let Some(&Feature::Plant(plant)) = self.feature(id) else { continue };
            let covers = |(other, point): (FeatureId, DVec2)| {
                let laid =
                    store.get(other).filter(|laid| other > id && laid.feature.is_level_surface());
                laid.is_some_and(|laid| match laid.corridor(grid.cell_size) {
                    Some(RoadStyle { width, .. }) => {
                        let is_open = |footing| footing < Footing::Tunnel;
                        laid.line.covers(&[point], f64::from(width) / 2.0, is_open)[0]
                    }
                    None => laid.distance(point, grid.cell_size) <= 0.0,
                })
            };
            if plant.layer != sites.layer.id()
                || store.stacks.near(plant.position, grid).any(covers)
            {
                continue;
            }
            let period = self.period().unwrap_or_default();
            let repeat = |corner: DVec2| {
                self.period().map_or(DVec2::ZERO, |it| ((corner - plant.position) / it).floor())
            };
            for repeat in between([repeat(min).as_i64vec2(), repeat(max).as_i64vec2()]) {
                let position = plant.position + repeat.as_dvec2() * period;
                let square = sites.square_at(position);
                found.extend(
                    (square.clamp(first, last) == square)
                        .then_some((id, Plant { position, ..plant })),
                );
            }
        }
        found
    }
}
