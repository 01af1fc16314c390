//! Draws rivers that are narrower than a chunk's cells as ribbons draped over the ground.

use bevy::math::{Vec2, Vec3, Vec3Swizzles};

use super::{CLEARANCE_MARGIN, ChunkWaterBed, WaterMeshBuilder, WaterVertex, WaterVertexGrid};
use crate::{
    land::water::{RiverCurrent, RiverPoint, RiverSegment},
    lattice::SampleWindow,
    terrain::Terrain,
};

/// The river half-widths that get ribbons, in cells. Narrower rivers have faded out at this
/// distance, and wider ones are part of the water grid.
const HALF_WIDTHS: std::ops::Range<f32> = 1.0 / 96.0..1.2;
/// How far a ribbon is lifted above ground too coarse to show its bed, as a fraction of a cell.
const LIFT: f32 = 0.02;

/// The river segments whose water may reach into a window. A coarse window gets fewer, longer ones.
pub(super) fn rivers_near(terrain: &Terrain, window: SampleWindow) -> Vec<RiverSegment> {
    let mut rivers = generated_near(terrain, window);
    rivers.extend(terrain.drawn_rivers_in(window.grown(1).rect()));
    rivers
}

fn generated_near(terrain: &Terrain, window: SampleWindow) -> Vec<RiverSegment> {
    let Some(lattice) = terrain.land().eroded_lattice() else { return Vec::new() };
    let is_coarse = window.lod > 0 && u32::from(window.lod) + 1 >= lattice.levels;
    // No river is as wide as two cells of the erosion lattice, and no segment is as long.
    let margin = 2.0 * lattice.spacing();
    let area = [terrain.metres(window.origin) - margin, terrain.metres(window.last()) + margin];
    terrain.land().rivers_in(area, is_coarse)
}

/// Adds a quad for each river segment whose midpoint is in the chunk.
pub(super) fn add(
    terrain: &Terrain,
    ground: &ChunkWaterBed,
    grid: &WaterVertexGrid,
    rivers: &[RiverSegment],
    builder: &mut WaterMeshBuilder,
) {
    let [start, end] = ground.grid.window.rect().map(|point| terrain.metres(point));
    let cell = ground.grid.spacing.max_element();
    for segment in rivers {
        let ([upper, lower], middle) = (segment.ends, segment.middle());
        let is_in_chunk = (middle.cmpge(start) & middle.cmplt(end)).all();
        if !is_in_chunk || !HALF_WIDTHS.contains(&(upper.half_width() / cell)) {
            continue;
        }
        let downstream = (lower.position - upper.position).as_vec2();
        let Some(ahead) = downstream.try_normalize() else { continue };
        let slope = (upper.level - lower.level) / downstream.length();
        let edges = |point: RiverPoint| {
            let middle = (point.position - start).as_vec2();
            let offset = terrain.edits().offsets.at(terrain.sample_at(point.position));
            let level = point.level + offset.min(0.0);
            let depth = point.depth - offset.max(0.0);
            let is_visible = depth > 0.0 && level > terrain.sea_level() && !grid.covers(middle);
            // `point.across` may point to either bank. Orient it so that the triangles face up.
            let across =
                point.across * point.across.dot(ahead.perp()).signum() * point.half_width();
            [-across, across].map(|side_offset: Vec2| {
                let edge = middle + side_offset;
                let height = level.max((ground.height)(edge) + LIFT * cell);
                WaterVertex {
                    position: Vec3::new(edge.x, height, edge.y),
                    gradient: -slope * ahead,
                    current: RiverCurrent::speed(slope) * ahead,
                    depth,
                    side_offset,
                    opacity: f32::from(is_visible),
                    clearance: 0.0,
                }
            })
        };
        let corners = segment.ends.map(edges);
        let [[a, b], [c, d]] = corners.map(|end| end.map(|corner| corner.position));
        let between = [[a, c], [b, d], [b, c], [a, b], [c, d]].map(|[from, to]| from.midpoint(to));
        let buried = between.map(|point| (ground.height)(point.xz()) - point.y);
        let clearance = buried.into_iter().fold(0.0, f32::max) + CLEARANCE_MARGIN * cell;
        let corners = corners.as_flattened();
        if corners.iter().any(|corner| corner.opacity > 0.0) {
            let first = builder.vertices.len() as u32;
            builder.vertices.extend(corners.iter().map(|&end| WaterVertex { clearance, ..end }));
            builder.indices.extend([0, 1, 2, 1, 3, 2].map(|corner| first + corner));
        }
    }
}
