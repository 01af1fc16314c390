//! Skirts: vertical strips below a chunk's edges, which hide cracks between chunks of different
//! LODs.

use bevy::math::{I64Vec2, IVec2};

use super::{
    ChunkVertices,
    morph::{pack_color, pack_normal},
};
use crate::{land::edit::HoleCoverage, lattice::SampleWindow, terrain::Terrain};

/// How far a skirt hangs below the lowest point of its edge, in cells. A coarser neighbour's edge
/// joins samples of the same edge, so this depth is only for the dips in a finer neighbour's.
const SKIRT_DEPTH: f32 = 2.0;
/// How far a short skirt hangs below each vertex of its edge, in cells. That is enough beside a
/// neighbour that differs by one LOD.
const SHORT_DEPTH: f32 = 0.5;
/// The distance from a hole, in finest cells, within which there may be a cave under the ground.
const CAVE_RADIUS: i64 = 256;
/// The coarsest LOD whose chunks are near enough for a viewer to see into a cave.
const MAX_CAVE_LOD: u8 = 2;
/// The linear colour (dark earth) at the bottom of the wall where the land ends.
const WALL_COLOR: [f32; 4] = [0.05, 0.035, 0.025, 1.0];

/// Whether a chunk is near a hole and so gets a short skirt, which does not hang into a cave.
pub(crate) fn has_short_skirt(terrain: &Terrain, window: SampleWindow) -> bool {
    let around = [window.origin - CAVE_RADIUS, window.last() + CAVE_RADIUS];
    window.lod <= MAX_CAVE_LOD && terrain.hole_coverage(around) != HoleCoverage::Nothing
}

impl ChunkVertices {
    /// Adds a skirt to all four edges. On `outline`, where the land ends, the skirt is in plain
    /// view, so it becomes a wall down to the terrain's lowest height.
    pub(super) fn add_skirt(&mut self, terrain: &Terrain, outline: [I64Vec2; 2]) {
        let grid = self.grid;
        let (cells, last) = (grid.cells.as_ivec2(), grid.window.point(grid.cells.x, grid.cells.y));
        let bedrock = terrain.height_bounds().min;
        let is_short = has_short_skirt(terrain, grid.window);
        let is_by_hole =
            |window: SampleWindow| terrain.hole_coverage(window.rect()) != HoleCoverage::Nothing;
        let has_holes = is_by_hole(grid.window.grown(1));
        self.skirt.reserve(12 * cells.element_sum() as usize);
        for (corner, along, length, is_wall) in [
            (IVec2::ZERO, IVec2::X, cells.x, grid.window.origin.y <= outline[0].y),
            (cells.with_y(0), IVec2::Y, cells.y, last.x >= outline[1].x),
            (cells, IVec2::NEG_X, cells.x, last.y >= outline[1].y),
            (cells.with_x(0), IVec2::NEG_Y, cells.y, grid.window.origin.x <= outline[0].x),
        ] {
            let top = |step: i32| grid.index((corner + along * step).as_uvec2());
            let lowest =
                (0..=length).map(|step| self.positions[top(step)][1]).fold(f32::MAX, f32::min);
            let below_edge = lowest - SKIRT_DEPTH * grid.spacing.max_element();
            let foot = if is_wall { bedrock } else { below_edge.max(bedrock) };

            let first = self.positions.len() as u32;
            for step in 0..=length {
                let mut vertex = self.get(top(step));
                let short = vertex.position[1].min(vertex.morph_height)
                    - SHORT_DEPTH * grid.spacing.max_element();
                let foot = if is_short && !is_wall { short.max(foot) } else { foot };
                (vertex.position[1], vertex.morph_height) = (foot, foot);
                if is_wall {
                    let outwards = [along.y as f32, 0.0, -along.x as f32];
                    (vertex.normal, vertex.morph_normal) = (outwards, pack_normal(outwards));
                    (vertex.color, vertex.morph_color) = (WALL_COLOR, pack_color(WALL_COLOR));
                }
                self.push(vertex);
                self.skirt_tops.push(top(step));
            }
            // The cells on both sides of one segment of the edge. Segments beside a hole get no
            // skirt.
            let beside = |step: i32| {
                let [a, b] = [
                    corner + along * step - along.perp(),
                    corner + along * (step + 1) + along.perp(),
                ]
                .map(|vertex| grid.window.origin + vertex.as_i64vec2() * grid.window.step());
                SampleWindow::spanning(a.min(b), a.max(b), grid.window.lod)
            };
            for step in (0..length).filter(|&step| !has_holes || !is_by_hole(beside(step))) {
                let (a, b, under_a) = (top(step) as u32, top(step + 1) as u32, first + step as u32);
                self.skirt.extend([a, b, under_a, b, under_a + 1, under_a]);
            }
        }
    }
}
