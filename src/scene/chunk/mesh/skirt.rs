//! Skirts: vertical strips below a chunk's edges, which hide cracks between chunks of different
//! LODs.
//!
//! A skirt is no deeper than it must be. Chunks are drawn in any order, so the GPU often shades a
//! skirt before the ground that hides it, and near the camera a deep one would fill much of the view.

use std::{iter::zip, ops::Range};

use bevy::math::{I64Vec2, IVec2};

use super::{
    ChunkVertices, VertexGrid,
    morph::{pack_color, pack_normal},
};
use crate::{land::edit::HoleCoverage, lattice::SampleWindow, terrain::Terrain};

/// How far a skirt hangs below the lower convex hull of its edge, in cells. A coarser neighbour's
/// edge joins samples of the same edge, and so lies above the hull. This depth is only for the dips
/// in a finer neighbour's edge, so LOD 0 needs no more than [`SHORT_DEPTH`].
const SKIRT_DEPTH: f32 = 2.0;
/// How far a short skirt hangs below each vertex of its edge, in cells. That is enough beside a
/// neighbour that differs by one LOD.
const SHORT_DEPTH: f32 = 0.5;
/// The distance from a hole, in finest cells, within which there may be a cave under the ground.
const CAVE_RADIUS: i64 = 256;
/// The coarsest LOD whose chunks are near enough for a viewer to see into a cave.
const MAX_CAVE_LOD: u8 = 2;
/// The finest LOD of a root chunk, and so of a stand-in, at a view distance of a kilometre.
const MIN_LEVEL_LOD: u8 = 3;
/// The linear colour (dark earth) at the bottom of the wall where the land ends.
const WALL_COLOR: [f32; 4] = [0.05, 0.035, 0.025, 1.0];

/// Whether a chunk is near a hole and so gets a short skirt, which does not hang into a cave.
pub(crate) fn has_short_skirt(terrain: &Terrain, window: SampleWindow) -> bool {
    let around = [window.origin - CAVE_RADIUS, window.last() + CAVE_RADIUS];
    window.lod <= MAX_CAVE_LOD && terrain.hole_coverage(around) != HoleCoverage::Nothing
}

/// Where the bottom edge of a chunk's skirt lies.
#[derive(Clone, Copy, PartialEq)]
enum SkirtKind {
    /// Just below the ground, and above any cave.
    Short,
    UnderHull,
    /// Below the edge's lowest point, for a chunk whose neighbour may be a stand-in with other
    /// heights.
    Level,
}

impl SkirtKind {
    fn of(terrain: &Terrain, window: SampleWindow) -> Self {
        if has_short_skirt(terrain, window) {
            Self::Short
        } else if window.lod >= MIN_LEVEL_LOD && terrain.land().endless().is_some() {
            Self::Level
        } else {
            Self::UnderHull
        }
    }
}

/// One of a chunk's four edges.
#[derive(Clone, Copy)]
struct ChunkEdge {
    /// The column and row of the edge's first vertex.
    corner: IVec2,
    /// The step from one of the edge's vertices to the next.
    along: IVec2,
    /// The edge's length in cells.
    length: i32,
    /// Whether the land ends at this edge.
    is_wall: bool,
}

impl ChunkEdge {
    /// The edges of a grid, in order around it. `outline` bounds the land.
    fn around(grid: VertexGrid, outline: [I64Vec2; 2]) -> [Self; 4] {
        let (cells, last) = (grid.cells.as_ivec2(), grid.window.point(grid.cells.x, grid.cells.y));
        [
            (IVec2::ZERO, IVec2::X, cells.x, grid.window.origin.y <= outline[0].y),
            (cells.with_y(0), IVec2::Y, cells.y, last.x >= outline[1].x),
            (cells, IVec2::NEG_X, cells.x, last.y >= outline[1].y),
            (cells.with_x(0), IVec2::NEG_Y, cells.y, grid.window.origin.x <= outline[0].x),
        ]
        .map(|(corner, along, length, is_wall)| Self { corner, along, length, is_wall })
    }

    /// The cells on both sides of the edge's segment number `step`.
    fn beside(self, window: SampleWindow, step: i32) -> SampleWindow {
        let Self { corner, along, .. } = self;
        let [a, b] =
            [corner + along * step - along.perp(), corner + along * (step + 1) + along.perp()]
                .map(|vertex| window.origin + vertex.as_i64vec2() * window.step());
        SampleWindow::spanning(a.min(b), a.max(b), window.lod)
    }
}

impl ChunkVertices {
    /// Adds a skirt to all four edges. On `outline`, where the land ends, the skirt is in plain
    /// view, so it becomes a wall down to the terrain's lowest height.
    pub(super) fn add_skirt(&mut self, terrain: &Terrain, outline: [I64Vec2; 2]) {
        let (grid, on_grid) = (self.grid, self.positions.len());
        let edges = ChunkEdge::around(grid, outline);
        let segments = 2 * grid.cells.element_sum() as usize;
        let mut tops = Vec::with_capacity(segments + edges.len());
        for ChunkEdge { corner, along, length, .. } in edges {
            let start = grid.index(corner.as_uvec2()) as i32;
            let stride = along.x + along.y * grid.window.size.x as i32;
            tops.extend((0..length + 1).map(|step| (start + step * stride) as usize));
        }
        self.push_copies(&tops);

        let bedrock = terrain.height_bounds().min;
        let kind = SkirtKind::of(terrain, grid.window);
        let is_by_hole =
            |window: SampleWindow| terrain.hole_coverage(window.rect()) != HoleCoverage::Nothing;
        let has_holes = is_by_hole(grid.window.grown(1));
        let (mut quads, mut first) = (Vec::with_capacity(segments), on_grid);
        for edge in edges {
            let bottom = first..first + edge.length as usize + 1;
            if edge.is_wall {
                self.make_wall(bottom.clone(), edge, bedrock);
            } else {
                self.lower(bottom.clone(), kind, bedrock);
            }
            let ends = tops[first - on_grid..bottom.end - on_grid].windows(2);
            let all = (first as u32..bottom.end as u32).zip(ends).map(|(under_a, ends)| {
                let (a, b) = (ends[0] as u32, ends[1] as u32);
                [a, b, under_a, b, under_a + 1, under_a]
            });
            if has_holes {
                // Segments beside a hole get no skirt.
                let kept =
                    (0..).zip(all).filter(|&(step, _)| !is_by_hole(edge.beside(grid.window, step)));
                quads.extend(kept.map(|(_, quad)| quad));
            } else {
                quads.extend(all);
            }
            first = bottom.end;
        }
        (self.skirt, self.skirt_tops) = (quads.into_flattened(), tops);
    }

    /// Moves the copies of one edge's vertices down to the skirt's bottom, but not below `bedrock`.
    fn lower(&mut self, vertices: Range<usize>, kind: SkirtKind, bedrock: f32) {
        let cell = self.grid.spacing.max_element();
        let depth = cell * if self.grid.window.lod == 0 { SHORT_DEPTH } else { SKIRT_DEPTH };
        let positions = &mut self.positions[vertices.clone()];
        let edge = positions.iter().map(|position| position[1]);
        let hull = match kind {
            SkirtKind::Level => vec![edge.fold(f32::MAX, f32::min); vertices.len()],
            SkirtKind::Short | SkirtKind::UnderHull => lower_hull(edge.collect()),
        };
        let heights = zip(positions, &mut self.morph.heights[vertices]);
        for (index, ([_, height, _], morphed)) in heights.enumerate() {
            // At a cliff, a finer neighbour may be as low as the next vertex all the way to this one.
            let [before, after] = [index.saturating_sub(1), (index + 1).min(hull.len() - 1)];
            let deepest = (hull[before].min(hull[index]).min(hull[after]) - depth).max(bedrock);
            let short = || height.min(*morphed) - SHORT_DEPTH * cell;
            let foot = if kind == SkirtKind::Short { short().max(deepest) } else { deepest };
            (*height, *morphed) = (foot, foot);
        }
    }

    /// Turns the copies of one edge's vertices into the foot of a wall that stands on `bedrock`.
    fn make_wall(&mut self, vertices: Range<usize>, edge: ChunkEdge, bedrock: f32) {
        let outwards = [edge.along.y as f32, 0.0, -edge.along.x as f32];
        for index in vertices {
            (self.positions[index][1], self.morph.heights[index]) = (bedrock, bedrock);
            (self.normals[index], self.morph.normals[index]) = (outwards, pack_normal(outwards));
            (self.colors[index], self.morph.colors[index]) = (WALL_COLOR, pack_color(WALL_COLOR));
        }
    }
}

/// Lowers evenly spaced heights onto their lower convex hull, by Andrew's monotone chain.
fn lower_hull(mut heights: Vec<f32>) -> Vec<f32> {
    let mut corners: Vec<usize> = Vec::with_capacity(heights.len());
    for (next, &height) in heights.iter().enumerate() {
        while let [.., a, b] = corners[..]
            && (heights[b] - heights[a]) * (next - a) as f32
                >= (height - heights[a]) * (b - a) as f32
        {
            corners.pop();
        }
        corners.push(next);
    }
    for &[a, b] in corners.array_windows() {
        let (start, slope) = (heights[a], (heights[b] - heights[a]) / (b - a) as f32);
        for (steps, height) in heights[a..b].iter_mut().enumerate() {
            *height = start + slope * steps as f32;
        }
    }
    heights
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::*;
    use crate::{generator::TerrainGenerator, lattice::between};

    #[test]
    fn the_hull_is_the_lowest_of_all_chords() {
        let mut rng = ChaCha8Rng::seed_from_u64(1);
        for count in 1..40 {
            let heights: Vec<f32> = (0..count).map(|_| rng.random_range(-9.0..9.0)).collect();
            for (at, found) in lower_hull(heights.clone()).into_iter().enumerate() {
                let chord = |(a, b): (usize, usize)| {
                    heights[a] + (heights[b] - heights[a]) * (at - a) as f32 / (b - a).max(1) as f32
                };
                let ends = (0..=at).flat_map(|a| (at..count).map(move |b| (a, b)));
                assert!((found - ends.map(chord).fold(f32::MAX, f32::min)).abs() < 1e-4);
            }
        }
    }

    #[test]
    fn a_skirt_reaches_below_the_edge_of_a_coarser_neighbour_and_of_the_next_finer() {
        let terrain = TerrainGenerator::default().build().unwrap();
        let row = |window: SampleWindow| terrain.heightmap(window).unwrap().heights().to_vec();
        for (corner, lod) in zip(between([I64Vec2::ZERO, I64Vec2::splat(7)]), (0..4).cycle()) {
            let origin = corner * (32 << lod);
            let window = SampleWindow::new(33, 33).at(origin.x, origin.y).with_lod(lod);
            let feet =
                ChunkVertices::new(&terrain, window, [I64Vec2::MIN, I64Vec2::MAX]).0.positions;
            // The first edge's feet follow the grid's vertices.
            let feet: Vec<_> = feet[33 * 33..][..33].iter().map(|foot| foot[1]).collect();
            for other in lod.saturating_sub(1)..=lod + 5 {
                let last = origin + I64Vec2::X * (32 << lod);
                let edge = row(SampleWindow::spanning(origin, last, other));
                let at = |line: &[f32], step: usize| {
                    let place = step as f32 * (line.len() - 1) as f32 / 64.0;
                    let [low, high] = [place.floor(), place.ceil()].map(|it| line[it as usize]);
                    low + (high - low) * place.fract()
                };
                let is_covered = |step| at(&feet, step) <= at(&edge, step);
                assert!((0..=64).all(is_covered), "{window:?} beside LOD {other}");
            }
        }
    }
}
