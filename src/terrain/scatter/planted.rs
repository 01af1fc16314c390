//! Scatter instances by id, and the single plants that a game has placed.

use std::{
    collections::VecDeque,
    sync::{Arc, Mutex},
};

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
/// The side in metres of the squares in which scatter queries are remembered, and how many are.
const RECENT_SQUARES: (f64, usize) = (1024.0, 32);
/// The metres around a remembered square's centre in which an id is searched for.
const RECENT_REACH: f64 = 3000.0;

/// An id lookup for each of a world's layers.
type LayerLookups = Arc<[InstanceIdLookup]>;

/// The id lookups of a world, each with the position that it searches around.
#[derive(Default)]
pub(in crate::terrain) struct InstanceLookups {
    around_origin: Mutex<Option<(DVec2, LayerLookups)>>,
    /// Small lookups for the places of recent scatter queries, the latest first.
    recent: Mutex<VecDeque<(DVec2, Option<LayerLookups>)>>,
}

impl Terrain {
    /// The standing instance with this [id](crate::Placement::id) in any of the world's
    /// [layers](Self::layers). Its `distance` is 0.
    ///
    /// An id is a hash. It is searched for near the last 32 places at which scatter was queried, and
    /// then within 16,384 grid squares of the [origin](Self::origin): about 80 km for trees. The
    /// first such wide search takes some milliseconds.
    pub fn find_instance(&self, id: u64) -> Option<NearbyInstance> {
        let (layer, place) = self.locate_instance(id)?;
        let (layer, sites) = (layer?, self.places(layer?));
        let (square, reach) = (sites.square_at(place), sites.pitch().max_element());
        let terrain = self.covering(self.samples_around(place, reach));
        let instances = terrain.instances_in(&sites, square, square).standing;
        let placement = instances.into_iter().find(|placement| placement.id == id)?;
        Some(NearbyInstance { layer: Arc::new(layer.clone()), placement, distance: 0.0 })
    }

    /// About where an instance is or would be, in world metres, whether or not it stands.
    pub(crate) fn place_of_instance(&self, id: u64) -> Option<DVec2> {
        Some(self.locate_instance(id)?.1)
    }

    /// An instance's layer, unless it is planted grass or flowers, and a point in its grid square.
    fn locate_instance(&self, id: u64) -> Option<(Option<&ScatterLayer>, DVec2)> {
        let planted = FeatureId::of_instance(id);
        if planted.0 < FeatureId::MAX
            && let Some(Feature::Plant(plant)) = self.load_feature(planted)
        {
            return Some((
                self.layers().iter().find(|layer| layer.id() == plant.layer),
                plant.position,
            ));
        }
        let search = |lookups: &LayerLookups| {
            self.layers().iter().zip(&**lookups).find_map(|(layer, lookup)| {
                let (square, _) = lookup.find(id)?;
                Some((Some(layer), (square.as_dvec2() + 0.5) * self.places(layer).pitch()))
            })
        };
        let lookups = &self.palette.lookups;
        let recent = lock(&lookups.recent).iter_mut().find_map(|(centre, lookups)| {
            let build = |layer| InstanceIdLookup::near(&self.places(layer), *centre, RECENT_REACH);
            search(lookups.get_or_insert_with(|| self.layers().iter().map(build).collect()))
        });
        recent.or_else(|| {
            let mut cached = lock(&lookups.around_origin);
            cached.take_if(|(centre, _)| centre.distance(self.origin) > LOOKUP_DRIFT);
            let build = |layer| InstanceIdLookup::new(&self.places(layer), self.origin);
            search(
                &cached
                    .get_or_insert_with(|| (self.origin, self.layers().iter().map(build).collect()))
                    .1,
            )
        })
    }

    /// Notes that the game may have ids of the instances around a position in world metres.
    pub(crate) fn expect_instances_near(&self, position: DVec2) {
        let (side, most) = RECENT_SQUARES;
        let (centre, mut recent) =
            ((position / side).round() * side, lock(&self.palette.lookups.recent));
        let known =
            recent.iter().position(|it| it.0 == centre).and_then(|index| recent.remove(index));
        recent.push_front(known.unwrap_or((centre, None)));
        recent.truncate(most);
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
