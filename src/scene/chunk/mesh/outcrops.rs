//! Adds the blocks of rock outcrops to a chunk's mesh, so that they share its material, its draw
//! call and its lifetime. A block belongs to the chunk under its centre, and sinks into the ground
//! as the last LOD that shows it morphs.

mod look;

use std::cell::OnceCell;

use bevy::{
    camera::primitives::Aabb,
    math::{DVec3, Vec2, Vec3, Vec3Swizzles},
    mesh::{Indices, Mesh},
};

use self::look::{BlockLook, RockColors};
use super::{
    ChunkVertex, ChunkVertices, SplatAttributes,
    morph::{pack_color, pack_normal},
    padding::size_class,
};
use crate::{
    land::{biome::GroundLayer, outcrop::Block},
    lattice::blend::{mix, saturate},
    scene::wrapped_uv,
    terrain::{SurfaceSamples, Terrain},
};

/// A chunk shows the blocks that are at least this many of its cells across.
const LEAST_CELLS: f32 = 3.0;
/// Blocks of this many metres make the skyline, and need to be only this many cells across.
const SKYLINE_SIZE: f32 = 42.0;
const LEAST_SKYLINE_CELLS: f32 = 1.0;
/// A vertex counts as buried this many cells, and this fraction of its block's size, under the
/// ground. The margin allows for the hollows between vertices.
const BURIED: [f32; 2] = [0.3, 0.1];
/// The steepest gradient at which ground is assumed to fall away beyond a chunk's edge.
const FALL_BEYOND_EDGE: f32 = 2.0;
/// The depth of the shade in a joint, as a fraction of the block's size.
const JOINT_DEPTH: f32 = 0.22;
/// The factors on the sky light and on the colour at the bottom of a joint.
const JOINT_LIGHT: f32 = 0.4;
const JOINT_COLOR: f32 = 0.72;

/// The blocks of one chunk.
pub(super) struct OutcropMesh<'a> {
    terrain: &'a Terrain,
    ground: &'a ChunkVertices,
    surface: &'a SurfaceSamples,
    rock_colors: OnceCell<RockColors>,
    /// The chunk's low corner in world metres.
    corner: DVec3,
    vertices: ChunkVertices,
    indices: Vec<u32>,
    /// Each vertex's two ground layers, each with its splat weight.
    layers: Vec<[(GroundLayer, f32); 2]>,
    /// Each vertex's sky visibility, and the strength of its painted tint.
    conditions: Vec<[f32; 2]>,
}

/// The size in metres of the smallest block that a chunk with cells of this size shows.
fn least_size(terrain: &Terrain, cell: f32) -> f32 {
    if cell <= (terrain.cell_size().min_element() as f32).max(1.0) {
        0.0
    } else {
        SKYLINE_SIZE.clamp(LEAST_SKYLINE_CELLS * cell, LEAST_CELLS * cell)
    }
}

impl<'a> OutcropMesh<'a> {
    pub fn new(
        terrain: &'a Terrain,
        ground: &'a ChunkVertices,
        surface: &'a SurfaceSamples,
    ) -> Self {
        let (grid, window) = (ground.grid, ground.grid.window);
        let [min, max] = window.rect().map(|point| terrain.metres(point));
        let mut mesh = Self {
            terrain,
            ground,
            surface,
            rock_colors: OnceCell::new(),
            corner: min.extend(0.0).xzy(),
            vertices: ChunkVertices::empty(grid),
            indices: Vec::new(),
            layers: Vec::new(),
            conditions: Vec::new(),
        };
        let [own, parent] =
            [1.0, 2.0].map(|it| least_size(terrain, it * grid.spacing.min_element()));
        terrain.for_each_block(window.rect(), own, &mut |block, stands_on| {
            if (block.centre.xz().cmpge(min) & block.centre.xz().cmplt(max)).all() {
                mesh.add(block, stands_on, block.size < parent);
            }
        });
        mesh
    }

    /// The metres by which a position in the chunk's space is above the lowest ground that can be
    /// drawn there.
    fn above_ground(&self, position: Vec3) -> f32 {
        let ChunkVertices { grid, positions, morph, .. } = self.ground;
        let spot = grid.locate(position.xz());
        let lowest = spot.corners.map(|at| positions[at][1].min(morph.heights[at]));
        let inside = position.xz().clamp(Vec2::ZERO, grid.position(grid.cells));
        position.y - spot.blend(lowest) as f32 + FALL_BEYOND_EDGE * inside.distance(position.xz())
    }

    /// Adds the triangles of a block that neither the ground nor the block under it hides.
    fn add(&mut self, block: &Block, stands_on: Option<&Block>, sinks: bool) {
        let (hull, cell) = (block.hull(), self.ground.grid.spacing.min_element());
        let positions: Vec<Vec3> = block.vertices(self.corner).collect();
        let off_parent = |position: Vec3| {
            stands_on.map_or(f32::MAX, |it| it.distance(self.corner + position.as_dvec3()))
        };
        let gaps: Vec<_> =
            positions.iter().map(|&it| [self.above_ground(it), off_parent(it)]).collect();
        let buried = -(BURIED[0] * cell + BURIED[1] * block.size);
        let is_hidden = |triangle: &[u32; 3]| {
            let gaps = triangle.map(|at| gaps[at as usize]);
            gaps.iter().all(|gap| gap[0] < buried) || gaps.iter().all(|gap| gap[1] < 0.0)
        };
        let highest = gaps.iter().map(|gap| gap[0]).fold(f32::MIN, f32::max);
        if highest < 0.5 * buried {
            return;
        }
        let look = BlockLook::new(self.terrain, block);
        let rock_colors =
            self.rock_colors.get_or_init(|| RockColors::new(self.terrain, self.surface));
        let (uv_start, mut added) = (wrapped_uv(self.corner.xz()), vec![None; positions.len()]);
        for &at in hull.triangles.iter().filter(|it| !is_hidden(it)).flatten() {
            let (at, count) = (at as usize, self.layers.len() as u32);
            self.indices.push(*added[at].get_or_insert(count));
            if added[at] != Some(count) {
                continue;
            }
            let (position, normal) = (positions[at], block.normal(hull.normals[at]));
            let open = saturate(gaps[at][0].min(gaps[at][1]) / (JOINT_DEPTH * block.size) + 0.25);
            let color = look.color(rock_colors.at(position.y).unwrap_or(block.surface.color));
            let color = (color * mix(JOINT_COLOR, 1.0, open)).extend(1.0).to_array();
            let [x, y, z, _] = pack_normal(normal.into());
            self.vertices.push(ChunkVertex {
                position: position.into(),
                normal: normal.into(),
                uv: (uv_start + position.xz()).into(),
                color,
                morph_height: position.y - if sinks { highest.max(0.0) } else { 0.0 },
                morph_normal: [x, y, z, i16::MAX],
                morph_color: pack_color(color),
            });
            self.layers.push(look.layers);
            self.conditions.push([mix(JOINT_LIGHT, 0.9, open), look.tinted]);
        }
    }

    /// Ends the borrow of the chunk's vertices. `None` if the chunk has no blocks.
    pub fn finish(self) -> Option<FinishedOutcrops> {
        let Self { vertices, indices, layers, conditions, .. } = self;
        let heights = vertices.positions.iter().zip(&vertices.morph.heights);
        let bounds = Aabb::enclosing(
            heights.flat_map(|(&[x, y, z], &low)| [y, low].map(|y| Vec3::new(x, y, z))),
        )?;
        Some(FinishedOutcrops { bounds, vertices, indices, layers, conditions })
    }
}

/// The vertices of a chunk's blocks, ready to join its mesh.
pub(super) struct FinishedOutcrops {
    /// Encloses the blocks and their geomorph targets.
    pub bounds: Aabb,
    vertices: ChunkVertices,
    indices: Vec<u32>,
    layers: Vec<[(GroundLayer, f32); 2]>,
    conditions: Vec<[f32; 2]>,
}

impl FinishedOutcrops {
    /// Appends the vertices to a chunk's, which have `groups` groups of splat weights. The triangles
    /// go before the ground's, which is then not shaded where they hide it.
    pub fn merge_into(mut self, ground: &mut Mesh, groups: usize) {
        let (before, own) = (ground.count_vertices(), self.layers.len());
        let padded = size_class(before + own) - before;
        self.vertices.push_copies(&vec![0; padded - own]);
        self.layers.resize(padded, self.layers[0]);
        self.conditions.resize(padded, self.conditions[0]);
        // Small blocks were added last, and hide much of the large ones.
        self.indices.as_chunks_mut::<3>().0.reverse();
        let count = self.indices.len();
        let mut mesh =
            self.vertices.into_attributes().with_inserted_indices(Indices::U32(self.indices));
        SplatAttributes::of_blocks(&self.layers, &self.conditions, groups).insert_into(&mut mesh);
        ground.merge(&mesh).expect("both meshes have the attributes of a chunk");
        match ground.indices_mut().expect("chunks are indexed") {
            Indices::U16(indices) => indices.rotate_right(count),
            Indices::U32(indices) => indices.rotate_right(count),
        }
    }
}
