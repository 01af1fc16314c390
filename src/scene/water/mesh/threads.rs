//! Rivers that are narrower than a chunk's cells, as ribbons draped over its ground.

use bevy::math::{I64Vec2, Vec2, Vec3, Vec3Swizzles};

use super::{Bed, MARGIN, Sheet, Triangles, Vertex};
use crate::{
    land::water::{Current, RiverPoint, RiverSegment},
    lattice::SampleWindow,
    terrain::Terrain,
};

/// The half-widths that are drawn, in cells. Narrower rivers have faded out, and wider ones are a part
/// of the sheet.
const HALF_WIDTHS: std::ops::Range<f32> = 1.0 / 96.0..1.2;
/// The share of a cell by which a ribbon lies over ground too coarse to show its bed.
const LIFT: f32 = 0.02;

/// The segments whose water may lie in a window, in as few pieces as its cells call for.
pub(super) fn rivers_by(terrain: &Terrain, window: SampleWindow) -> Vec<RiverSegment> {
    let Some(lattice) = terrain.land().eroded_lattice() else { return Vec::new() };
    let is_coarse = window.lod > 0 && u32::from(window.lod) + 1 >= lattice.levels;
    // No river is as wide as two cells of the eroded grid, nor is any segment as long.
    let margin = 2.0 * lattice.spacing();
    let area = [terrain.metres(window.origin) - margin, terrain.metres(window.last()) + margin];
    terrain.land().rivers_in(area, is_coarse)
}

/// Adds the ribbons of those segments that have their middles in the chunk.
pub(super) fn add(
    terrain: &Terrain,
    bed: &Bed,
    sheet: &Sheet,
    rivers: &[RiverSegment],
    triangles: &mut Triangles,
) {
    let [start, end] = [bed.window.origin, bed.window.last()].map(|point| terrain.metres(point));
    let cell = terrain.metres(I64Vec2::splat(bed.window.step())).as_vec2().max_element();
    for segment in rivers {
        let ([upper, lower], middle) = (segment.ends, segment.middle());
        let is_ours = (middle.cmpge(start) & middle.cmplt(end)).all();
        if !is_ours || !HALF_WIDTHS.contains(&(upper.half_width() / cell)) {
            continue;
        }
        let way = (lower.position - upper.position).as_vec2();
        let Some(ahead) = way.try_normalize() else { continue };
        let slope = (upper.level - lower.level) / way.length();
        let edges = |point: RiverPoint| {
            let middle = (point.position - start).as_vec2();
            let offset = terrain.edits().offsets.at(terrain.sample_at(point.position));
            let level = point.level + offset.min(0.0);
            let depth = point.depth - offset.max(0.0);
            let is_seen = depth > 0.0 && level > terrain.sea_level() && !sheet.covers(middle);
            // Either side may be the left one, and triangles must face up.
            let across =
                point.across * point.across.dot(ahead.perp()).signum() * point.half_width();
            [-across, across].map(|aside: Vec2| {
                let edge = middle + aside;
                Vertex {
                    position: Vec3::new(
                        edge.x,
                        level.max((bed.height)(edge) + LIFT * cell),
                        edge.y,
                    ),
                    gradient: -slope * ahead,
                    current: Current::speed(slope) * ahead,
                    depth,
                    aside,
                    opacity: f32::from(is_seen),
                    clearance: 0.0,
                }
            })
        };
        let mut corners = segment.ends.map(edges);
        let [[a, b], [c, d]] = corners.map(|end| end.map(|corner| corner.position));
        let between = [[a, c], [b, d], [b, c], [a, b], [c, d]].map(|[from, to]| from.midpoint(to));
        let buried =
            between.map(|point| (bed.height)(point.xz()) - point.y).into_iter().fold(0.0, f32::max);
        corners
            .as_flattened_mut()
            .iter_mut()
            .for_each(|corner| corner.clearance = buried + MARGIN * cell);
        if corners.as_flattened().iter().any(|corner| corner.opacity > 0.0) {
            let first = triangles.vertices.len() as u32;
            triangles.vertices.extend(corners.as_flattened());
            triangles.indices.extend([0, 1, 2, 1, 3, 2].map(|corner| first + corner));
        }
    }
}
