//! Spray over waterfalls: quads without area, which the vertex shader turns into drifting billboards.

use bevy::{
    asset::RenderAssetUsages,
    math::{Vec2, Vec3, Vec3Swizzles},
    mesh::{Indices, Mesh, PrimitiveTopology},
};

use super::{ATTRIBUTE_DRIFT, ATTRIBUTE_RIBBON};
use crate::{
    land::{biome::Shading, water::RiverSegment},
    lattice::{RngStream, blend::linear_step},
    scene::vertex_grid::VertexGrid,
    terrain::Terrain,
};

/// The gradients over which a river goes from no spray to the most.
const FALLS: [f32; 2] = [0.3, 0.9];
/// The most puffs for each metre that a river falls.
const PUFFS_PER_METRE: f32 = 0.7;
/// A puff's radius as a multiple of the river's half-width, and its limits in metres.
const RADIUS: f32 = 1.3;
const RADII: [f32; 2] = [1.4, 4.0];
/// The furthest that a puff reaches from where it starts, in metres.
pub(crate) const SPRAY_REACH: f32 = 3.0 * RADII[1];
/// Chunks whose cells are wider, in metres, are too far away to show spray.
const WIDEST_CELL: f32 = 4.0;

/// The puffs that start in a chunk, if there are any. A low-poly world has none.
pub(super) fn mesh(terrain: &Terrain, grid: VertexGrid, rivers: &[RiverSegment]) -> Option<Mesh> {
    if grid.spacing.max_element() > WIDEST_CELL || terrain.generator().shading == Shading::Flat {
        return None;
    }
    let (mut positions, mut drifts, mut corners) = (Vec::new(), Vec::new(), Vec::new());
    let (start, key) = (terrain.metres(grid.window.origin), RngStream::Spray.key(0));
    for river @ &RiverSegment { ends: [upper, lower] } in rivers {
        let (way, fall) =
            ((lower.position - upper.position).as_vec2(), upper.surface - lower.surface);
        let puffs = PUFFS_PER_METRE * fall * linear_step(FALLS, river.gradient());
        // A level is the same in every repeat of a wrapping world, and in every LOD.
        let random = |draw: u8| key.share(upper.level.to_bits().into(), draw.into());
        for puff in 0..((puffs + random(0)) as u8).min(60) {
            let [along, aside, phase] = [1, 2, 3].map(|draw| random(4 * puff + draw));
            let place = (upper.position - start).as_vec2()
                + along * way
                + (2.0 * aside - 1.0) * upper.half_width() * upper.across;
            let is_in_chunk =
                (place.cmpge(Vec2::ZERO) & place.cmplt(grid.position(grid.cells))).all();
            let offset = || terrain.edits().offsets.at(terrain.sample_at(start + place.as_dvec2()));
            if !is_in_chunk || offset().abs() > upper.depth {
                continue;
            }
            let radius = (RADIUS * upper.half_width()).clamp(RADII[0], RADII[1]);
            positions.extend([place.extend(upper.surface - along * fall).xzy(); 4]);
            drifts.extend([way.normalize_or_zero(); 4]);
            let signs = [[-1.0, -1.0], [1.0, -1.0], [-1.0, 1.0], [1.0, 1.0]];
            corners.extend(signs.map(|[x, y]| [x * radius, y * radius, -1.0, phase]));
        }
    }
    let count = positions.len();
    let quads =
        (0..count as u32).step_by(4).flat_map(|it| [0, 1, 2, 1, 3, 2].map(|corner| it + corner));
    (count > 0).then(|| {
        Mesh::new(PrimitiveTopology::TriangleList, RenderAssetUsages::RENDER_WORLD)
            .with_inserted_attribute(Mesh::ATTRIBUTE_POSITION, positions)
            .with_inserted_attribute(Mesh::ATTRIBUTE_NORMAL, vec![Vec3::Y; count])
            .with_inserted_attribute(Mesh::ATTRIBUTE_UV_0, vec![Vec2::ZERO; count])
            .with_inserted_attribute(ATTRIBUTE_DRIFT, drifts)
            .with_inserted_attribute(ATTRIBUTE_RIBBON, corners)
            .with_inserted_indices(Indices::U32(quads.collect()))
    })
}
