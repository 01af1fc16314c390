//! The plain deck of a bridge and tube of a tunnel: rectangles swept along the road's centre line.

use std::ops::Range;

use bevy::math::{Rect, Vec3, Vec3Swizzles};

use super::TerrainSpan;
use crate::{
    land::road::{RoadStyle, runs},
    terrain::features::SpanKind,
};

/// The thickness of a deck or a tunnel's floor, in metres.
const SLAB: f32 = 0.8;
/// How far a slab's top lies above the road, in metres, so that it never z-fights with the ground.
const LIFT: f32 = 0.02;
/// The width and the height of a bridge's parapets, in metres.
const PARAPET: [f32; 2] = [0.35, 0.9];
/// The thickness of a tunnel's walls and roof, in cells. They hide the stair-stepped rim of the hole
/// at each portal.
const LINING_CELLS: [f32; 2] = [1.8, 3.0];
/// The metres between a bridge's piers, and how far they reach into the ground.
const PIERS: [f32; 2] = [22.0, 2.0];

impl TerrainSpan {
    /// The triangles of the plain structure, anticlockwise from outside, in the space of the span's
    /// entity.
    pub fn triangles(&self) -> Vec<[Vec3; 3]> {
        let (start, cell) = (self.span.line[0], self.cell);
        let line: Vec<Vec3> =
            self.span.line.iter().map(|point| (point - start).as_vec3()).collect();
        let (half, mut triangles) = (self.style.width.max(3.0 * cell) / 2.0, Vec::new());
        sweep(&line, 0..line.len(), Rect::new(-half, -SLAB, half, LIFT), &mut triangles);
        let side = if self.span.kind == SpanKind::Tunnel {
            let ([wall, roof], top) = (LINING_CELLS.map(|cells| cells * cell), RoadStyle::HEADROOM);
            let roof = Rect::new(-half - wall, top, half + wall, top + roof);
            sweep(&line, 0..line.len(), roof, &mut triangles);
            Rect::new(half, -SLAB, half + wall, top)
        } else {
            let length: f32 = line.array_windows().map(|[a, b]| a.distance(*b)).sum();
            let bays = (length / PIERS[0]).ceil() as usize;
            for at in (1..bays).map(|pier| pier * (line.len() - 1) / bays) {
                let foot = self.ground[at] - start.y as f32 - line[at].y - PIERS[1];
                let section = Rect::new(-0.7 * half, foot, 0.7 * half, -SLAB / 2.0);
                sweep(&line, at..at + 2, section, &mut triangles);
            }
            Rect::new(half, -SLAB, half + PARAPET[0], PARAPET[1])
        };
        let mirrored = Rect::new(-side.max.x, side.min.y, -side.min.x, side.max.y);
        for (index, section) in [side, mirrored].into_iter().enumerate() {
            for run in runs(self.openings.len(), |at| !self.openings[at][index]) {
                sweep(&line, run.start..run.end + 1, section, &mut triangles);
            }
        }
        triangles
    }
}

/// Adds the closed solid that a rectangle makes along some `points` of a line. The rectangle's X runs to the right of
/// the line, and its Y upwards.
fn sweep(
    line: &[Vec3],
    points: Range<usize>,
    Rect { min, max }: Rect,
    triangles: &mut Vec<[Vec3; 3]>,
) {
    let ring = |at: usize| {
        let ahead = line[(at + 1).min(line.len() - 1)] - line[at.saturating_sub(1)];
        let right = ahead.xz().normalize_or_zero().perp().extend(0.0).xzy();
        // Anticlockwise, as seen when looking along the line.
        [min, max.with_y(min.y), max, min.with_y(max.y)]
            .map(|it| line[at] + right * it.x + Vec3::Y * it.y)
    };
    let rings: Vec<_> = points.map(ring).collect();
    let mut quad = |[a, b, c, d]: [Vec3; 4]| triangles.extend([[a, b, c], [a, c, d]]);
    let [a, b, c, d] = rings[rings.len() - 1];
    quad(rings[0]);
    quad([d, c, b, a]);
    for [near, far] in rings.array_windows() {
        (0..4).for_each(|side| {
            quad([near[side], far[side], far[(side + 1) % 4], near[(side + 1) % 4]])
        });
    }
}
