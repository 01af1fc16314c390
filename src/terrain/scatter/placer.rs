//! Places scatter instances by rejection sampling: tests each candidate position of a layer against
//! the ground, the painted density and its clearance from other layers.

use bevy::math::{DVec2, I64Vec2};

use crate::{
    land::{
        biome::TerrainType,
        edit::{DensityScale, SparseTiles},
        feature::Plant,
        scatter::{Clearance, Placement, ScatterCandidate, ScatterGrid, ScatterLayer},
    },
    lattice::between,
    terrain::{Ground, Terrain},
};

/// The instances of one scatter layer in some area.
#[derive(Default)]
pub(crate) struct ScatterInstances {
    pub standing: Vec<Placement>,
    /// The ids of the instances that would stand in the area too, had edits not removed them.
    pub removed: Vec<u64>,
}

impl ScatterInstances {
    /// The ids of all the instances, both standing and removed.
    pub fn ids(&self) -> impl Iterator<Item = u64> {
        self.standing.iter().map(|instance| instance.id).chain(self.removed.iter().copied())
    }
}

/// Decides which candidate positions get an instance. `ground` gives the ground at a position in
/// world metres.
pub(super) struct ScatterPlacer<'a, 't> {
    pub terrain: &'t Terrain,
    pub ground: &'a dyn Fn(DVec2) -> Option<Ground<'t>>,
}

/// A layer's grid of candidate positions, and the density scale that brushes have painted for it.
type ScatterGridWithDensityMap<'a> = (&'a ScatterGrid<'a>, &'a SparseTiles<DensityScale>);

impl<'t> ScatterPlacer<'_, 't> {
    /// The instances in the grid squares from `squares[0]` to `squares[1]`, both included, whose
    /// positions pass `is_wanted`.
    pub fn place(
        &self,
        grid: &ScatterGrid,
        squares: [I64Vec2; 2],
        is_wanted: &dyn Fn(DVec2) -> bool,
    ) -> ScatterInstances {
        let (terrain, edits) = (self.terrain, self.terrain.edits());
        let others = grid.layer.clearances.iter().filter_map(|clearance| {
            let layer =
                terrain.generator().scatter.iter().find(|layer| layer.name == clearance.layer)?;
            let growth = edits.growth.of(layer.id());
            Some((terrain.places(layer), growth, f64::from(clearance.distance)))
        });
        let (others, growth): (Vec<_>, _) = (others.collect(), edits.growth.of(grid.layer.id()));
        let (own, mut instances) = ((grid, &growth), ScatterInstances::default());
        let mut add = |instance: Placement| match edits.removals.contains(instance.id) {
            true => instances.removed.push(instance.id),
            false => instances.standing.push(instance),
        };
        for candidate in candidates(own, squares).filter(|candidate| is_wanted(candidate.position))
        {
            let Some(ground) = self.accepted_ground(own, candidate) else { continue };
            if others.iter().any(|(other, growth, distance)| {
                self.has_instance_near((other, growth), candidate.position, *distance)
            }) {
                continue;
            }
            add(grid.placement(candidate, ground.position.y, ground.normal));
        }
        for (id, Plant { position, rotation, size, .. }) in terrain.plants_in(grid, squares) {
            let stands = is_wanted(position) && !terrain.is_hole(position);
            let Some(ground) = stands.then(|| (self.ground)(position)).flatten() else { continue };
            add(grid.posed(
                id.instance_id(),
                position,
                [rotation, size],
                ground.position.y,
                ground.normal,
            ));
        }
        instances
    }

    /// The ground under a candidate, or `None` if the candidate is rejected. Clearances are not
    /// checked here.
    fn accepted_ground(
        &self,
        (grid, growth): ScatterGridWithDensityMap,
        candidate: ScatterCandidate,
    ) -> Option<Ground<'t>> {
        let brushed = || growth.at(self.terrain.sample_at(candidate.position)).factor();
        // Where brushes and roads have only thinned the layer, its own density rejects most
        // candidates first. Sampling the ground costs more than that, so it comes later.
        let most = if growth.summary() { brushed() } else { 1.0 };
        let may_be_used =
            grid.is_chosen(candidate, most, None) && !self.terrain.is_hole(candidate.position);
        let ground = may_be_used.then(|| (self.ground)(candidate.position))??;
        let here = || if growth.tile_count() > 0 && !growth.summary() { brushed() } else { most };
        (suits(grid.layer, &ground) && grid.is_chosen(candidate, here(), Some(ground.position.y)))
            .then_some(ground)
    }

    /// Whether a layer has an accepted candidate less than `distance` metres from a position.
    fn has_instance_near(
        &self,
        layer: ScatterGridWithDensityMap,
        position: DVec2,
        distance: f64,
    ) -> bool {
        // The search is capped, since a tiny wrapping world packs candidates closer than the
        // layer's own spacing.
        let reach =
            DVec2::splat(distance).min(layer.0.pitch() * f64::from(Clearance::MAX_PLACES_AWAY));
        let squares = [position - reach, position + reach].map(|corner| layer.0.square_at(corner));
        candidates(layer, squares).any(|candidate| {
            candidate.position.distance(position) < distance
                && self.accepted_ground(layer, candidate).is_some()
        })
    }
}

/// Every candidate position in a rectangle of a layer's grid squares.
fn candidates(
    (grid, growth): ScatterGridWithDensityMap<'_>,
    squares: [I64Vec2; 2],
) -> impl Iterator<Item = ScatterCandidate> {
    between(squares).flat_map(|square| grid.candidates(square, growth.summary()))
}

fn suits(layer: &ScatterLayer, ground: &Ground) -> bool {
    let within = |value: f32, [min, max]: [f32; 2]| (min..=max).contains(&value);
    let right_type = match layer.terrain_types.as_slice() {
        [] => match ground.terrain_type {
            TerrainType::Water => false,
            TerrainType::Cleared => !layer.biomes.is_empty(),
            _ => true,
        },
        types => types.contains(&ground.terrain_type),
    };
    right_type
        && (layer.biomes.is_empty() || layer.biomes.contains(&ground.biome.name))
        && within(ground.slope, layer.slope)
        && within(ground.position.y, layer.height)
}
