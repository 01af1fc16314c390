//! Merges all that one tile of one band holds into a mesh for each material.

mod pointers;
mod records;
mod specimen;
mod stones;

use bevy::{
    asset::RenderAssetUsages,
    camera::primitives::Aabb,
    math::{DVec2, Vec3, Vec3Swizzles},
    mesh::{Indices, Mesh, PrimitiveTopology},
    platform::collections::HashMap,
};

#[cfg(feature = "render")]
pub(super) use self::pointers::ATTRIBUTE_POINTER;
use self::{pointers::Pointers, specimen::Habitat, stones::Stones};
use super::{
    kind::Nature,
    model::Finish,
    plan::{Band, Form, Plan},
    table::Lease,
};
use crate::terrain::{Patch, Terrain};

/// The ground is read in cells no wider than a band's end over this, which is finer than it is drawn.
const CELLS_AWAY: f64 = 200.0;

pub(super) struct Batch {
    pub finish: Finish,
    /// X and Z count from the tile's low corner.
    pub mesh: Mesh,
    pub bounds: Aabb,
    /// The records that its vertices point at. Boulders have none.
    pub lease: Option<Lease>,
}

/// What a tile holds.
#[derive(Default)]
pub(super) struct Batches {
    pub batches: Vec<Batch>,
    /// In order, and with those that have been removed.
    pub ids: Vec<u64>,
}

impl Batches {
    /// `area` is the tile's corners in world metres.
    pub fn new(terrain: &Terrain, plan: &Plan, band: &Band, area: [DVec2; 2]) -> Self {
        let is_turf = |nature| matches!(nature, Nature::Grass | Nature::Flower);
        let has_turf =
            band.entries.iter().any(|entry| is_turf(plan.stock.kinds[entry.kind].nature));
        let cell = (f64::from(band.far) / CELLS_AWAY).max(plan.drawn.finest_cell);
        let patch = Patch::new(terrain, area, cell, has_turf);
        let habitat = Habitat::new(terrain, &patch, area[0]);
        let is_inside = |position: DVec2| (position.cmpge(area[0]) & position.cmplt(area[1])).all();

        let (mut plants, table) = (HashMap::<Finish, Pointers>::new(), &plan.stock.table);
        let (mut stones, mut ids) = (Stones::new(terrain, area[0]), Vec::new());
        for entry in &band.entries {
            let kind = &plan.stock.kinds[entry.kind];
            let share = if entry.form == Form::Picture { band.share() } else { 1.0 };
            let things = terrain.things_between(&terrain.places(&entry.layer), area, |position| {
                if !is_inside(position) {
                    // A clearance looks beyond the tile.
                    return terrain.ground_in_world(position);
                }
                (share == 1.0 || habitat.rank(position) < share).then(|| patch.ground(position))?
            });
            if !is_turf(kind.nature) {
                ids.extend(things.ids());
            }
            let drawn =
                things.standing.iter().filter(|thing| plan.drawn.contains(thing.position.xz()));
            for specimen in drawn.filter_map(|thing| habitat.specimen(kind, entry, thing)) {
                match entry.form {
                    Form::Picture => plants
                        .entry(Finish::Pictures)
                        .or_default()
                        .add_picture(&specimen, &plan.stock),
                    Form::Mesh(_) if kind.nature == Nature::Stone => stones.add(&specimen),
                    Form::Mesh(level) => {
                        for part in specimen.model.level(level) {
                            plants.entry(part.finish).or_default().add_mesh(&specimen, part, table);
                        }
                    }
                }
            }
        }
        ids.sort_unstable();
        let plants = plants.into_iter().map(|(finish, plants)| plants.into_batch(finish, table));
        Self { batches: plants.chain([stones.into_batch()]).flatten().collect(), ids }
    }
}

/// What every batch has, whatever its attributes.
#[derive(Default)]
struct Triangles {
    vertices: u32,
    corners: Vec<u32>,
    /// The low and the high corner of all places that a shader may move a vertex to.
    bounds: Option<[Vec3; 2]>,
}

impl Triangles {
    fn add(&mut self, vertices: u32, corners: &[u32], [low, high]: [Vec3; 2]) {
        self.corners.extend(corners.iter().map(|corner| self.vertices + corner));
        self.vertices += vertices;
        let [lowest, highest] = self.bounds.unwrap_or([low, high]);
        self.bounds = Some([lowest.min(low), highest.max(high)]);
    }

    /// Its mesh has no attributes yet.
    fn into_batch(self, finish: Finish) -> Option<Batch> {
        let [low, high] = self.bounds?;
        let indices = match self.vertices < u16::MAX.into() {
            true => Indices::U16(self.corners.iter().map(|&corner| corner as u16).collect()),
            false => Indices::U32(self.corners),
        };
        let mesh = Mesh::new(PrimitiveTopology::TriangleList, RenderAssetUsages::RENDER_WORLD)
            .with_inserted_indices(indices);
        Some(Batch { finish, mesh, bounds: Aabb::from_min_max(low, high), lease: None })
    }
}
