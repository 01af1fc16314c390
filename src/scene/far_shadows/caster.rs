//! The coarse meshes that cast the land's shadows in the furthest cascades, in place of hundreds of
//! chunks. They shade what cannot read the shadow height map: a game's own meshes, and everything
//! under deferred lighting.

use std::any::TypeId;

use bevy::{
    asset::RenderAssetUsages,
    camera::{
        primitives::Aabb,
        visibility::{CubemapVisibleEntities, NoAutoAabb, VisibleEntities, VisibleMeshEntities},
    },
    mesh::{Indices, PrimitiveTopology},
    pbr::wireframe::NoWireframe,
    prelude::*,
    render::batching::NoAutomaticBatching,
};

use super::level::{HEIGHT_BIAS, HeightLevel, SIDE};
use crate::{
    lattice::{NEIGHBOURS, SampleWindow},
    scene::{
        shadow_casters::CasterTexels,
        visibility::{HiddenWithTerrain, OnTerrainRenderLayers},
    },
};

/// The vertices on a side of the mesh, which has one for every second sample.
const VERTICES: u16 = SIDE as u16 / 2;

#[derive(Component)]
#[require(HiddenWithTerrain, OnTerrainRenderLayers, NoAutoAabb, NoAutomaticBatching, NoWireframe)]
#[require(CasterTexels = CasterTexels::COARSE, Name::new("Far shadow caster"))]
pub(super) struct CoarseCaster;

/// The mesh of a level and its bounds, from the level's first sample. The mesh lies under all
/// samples, so that it does not shade the ground that it stands for. It has a hole for the mesh of the
/// `finer` level, since it would roof over the valleys between its samples.
pub(super) fn mesh(level: &HeightLevel, finer: Option<SampleWindow>) -> (Mesh, Aabb) {
    let sample = |at: IVec2| {
        let at = at.clamp(IVec2::ZERO, IVec2::splat(SIDE as i32 - 1));
        level.heights[(at.y * SIDE as i32 + at.x) as usize]
    };
    let position = |index: u16| {
        let at = 2 * IVec2::new((index % VERTICES).into(), (index / VERTICES).into());
        let hollow = |(x, z): (i64, i64)| {
            let way = IVec2::new(x as i32, z as i32);
            sample(at).midpoint(sample(at + 2 * way)) - sample(at + way)
        };
        let sunk = NEIGHBOURS.map(|way| hollow(way.into())).into_iter().fold(0.0, f32::max);
        let height = sample(at) - sunk - HEIGHT_BIAS * level.spacing.max_element();
        (at.as_vec2() * level.spacing).extend(height).xzy()
    };
    let positions: Vec<Vec3> = (0..VERTICES * VERTICES).map(position).collect();
    let is_in_hole = |corner: u16| {
        let [x, z] = [corner % VERTICES, corner / VERTICES].map(|cell| 2 * u32::from(cell));
        // The meshes overlap by a cell, so that no light passes between them.
        let cell = SampleWindow {
            origin: level.window.point(x, z),
            size: UVec2::splat(3),
            ..level.window
        };
        let [low, high] = cell.grown(2).rect();
        finer.is_some_and(|finer| (low.cmpge(finer.origin) & high.cmple(finer.last())).all())
    };
    let cells = (0..VERTICES * (VERTICES - 1))
        .filter(|&corner| corner % VERTICES < VERTICES - 1 && !is_in_hole(corner));
    let quad = |corner| [0, VERTICES, 1, VERTICES + 1, 1, VERTICES].map(|step| corner + step);
    let bounds = Aabb::enclosing(&positions).unwrap_or_default();
    let mesh = Mesh::new(PrimitiveTopology::TriangleList, RenderAssetUsages::RENDER_WORLD)
        .with_inserted_attribute(Mesh::ATTRIBUTE_POSITION, positions)
        .with_inserted_indices(Indices::U16(cells.flat_map(quad).collect()));
    (mesh, bounds)
}

/// Hides the casters from cameras, point lights and spot lights. Render layers cannot, since the
/// sun shares its layers with them.
pub(super) fn show_only_to_cascades(
    casters: Query<Entity, With<CoarseCaster>>,
    mut cameras: Query<&mut VisibleEntities>,
    (mut points, mut spots): (Query<&mut CubemapVisibleEntities>, Query<&mut VisibleMeshEntities>),
) {
    let casters: Vec<_> = casters.iter().collect();
    let hide = |list: &mut Vec<Entity>| list.retain(|entity| !casters.contains(entity));
    cameras.iter_mut().for_each(|mut seen| hide(seen.get_mut(TypeId::of::<Mesh3d>())));
    points
        .iter_mut()
        .for_each(|mut faces| faces.iter_mut().for_each(|face| hide(&mut face.entities)));
    spots.iter_mut().for_each(|mut seen| hide(&mut seen.entities));
}
