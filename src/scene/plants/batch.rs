//! Merges all that one tile of one band holds into a mesh for each material.

mod meshes;
mod pictures;
mod specimen;
mod stones;

use bevy::{
    asset::RenderAssetUsages,
    camera::primitives::Aabb,
    math::{DVec2, Vec3, Vec3Swizzles},
    mesh::{Indices, Mesh, PrimitiveTopology},
    platform::collections::HashMap,
};

use self::{meshes::Meshes, pictures::Pictures, specimen::Habitat, stones::Stones};
#[cfg(feature = "render")]
pub(super) use self::{
    meshes::{ATTRIBUTE_COLOR, ATTRIBUTE_NORMAL, ATTRIBUTE_ROOT},
    pictures::{ATTRIBUTE_GROUND, ATTRIBUTE_SIZE},
};
use super::{
    kind::Nature,
    model::Finish,
    plan::{Band, Form, Plan},
};
use crate::terrain::{Patch, Terrain};

/// The ground is read in cells no wider than a band's end over this, which is finer than it is drawn.
const CELLS_AWAY: f64 = 200.0;

pub(super) struct Batch {
    pub finish: Finish,
    /// X and Z count from the tile's low corner.
    pub mesh: Mesh,
    pub bounds: Aabb,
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

        let mut meshes = HashMap::<Finish, Meshes>::new();
        let (mut pictures, mut stones, mut ids) =
            (Pictures::default(), Stones::new(terrain, area[0]), Vec::new());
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
                    Form::Picture => pictures.add(&specimen, &plan.stock),
                    Form::Mesh(_) if kind.nature == Nature::Stone => stones.add(&specimen),
                    Form::Mesh(level) => {
                        for part in specimen.model.level(level) {
                            meshes.entry(part.finish).or_default().add(&specimen, part);
                        }
                    }
                }
            }
        }
        ids.sort_unstable();
        let meshes = meshes.into_iter().map(|(finish, meshes)| meshes.into_batch(finish));
        Self {
            batches: meshes.chain([pictures.into_batch(), stones.into_batch()]).flatten().collect(),
            ids,
        }
    }
}

/// What every batch has, whatever its other attributes.
#[derive(Default)]
struct Triangles {
    positions: Vec<[f32; 3]>,
    corners: Vec<u32>,
    /// The most metres that a shader moves a vertex.
    margin: f32,
}

impl Triangles {
    fn add(&mut self, positions: impl IntoIterator<Item = Vec3>, corners: &[u32], margin: f32) {
        let first = self.positions.len() as u32;
        self.positions.extend(positions.into_iter().map(|position| position.to_array()));
        self.corners.extend(corners.iter().map(|corner| first + corner));
        self.margin = self.margin.max(margin);
    }

    fn into_batch(
        self,
        finish: Finish,
        add_attributes: impl FnOnce(Mesh) -> Mesh,
    ) -> Option<Batch> {
        let mut bounds = Aabb::enclosing(self.positions.iter().copied().map(Vec3::from))?;
        bounds.half_extents += self.margin;
        let indices = match self.positions.len() < u16::MAX.into() {
            true => Indices::U16(self.corners.iter().map(|&corner| corner as u16).collect()),
            false => Indices::U32(self.corners),
        };
        let mesh = Mesh::new(PrimitiveTopology::TriangleList, RenderAssetUsages::RENDER_WORLD)
            .with_inserted_attribute(Mesh::ATTRIBUTE_POSITION, self.positions)
            .with_inserted_indices(indices);
        Some(Batch { finish, mesh: add_attributes(mesh), bounds })
    }
}
