//! Stitches rectangles of different sizes into one triangle mesh without T-junctions.

use bevy::math::UVec2;

use super::partition::MeshPartitionRect;
use crate::lattice::{fill_ring, outline};

/// In the table of vertex indices, marks a sample that is not a vertex.
const UNUSED: u32 = u32::MAX;
/// In the table of vertex indices, marks a sample that is a vertex but has no index yet.
const MARKED: u32 = u32::MAX - 1;

/// Assigns vertex indices to a window's samples, and triangulates rectangles between them.
pub(super) struct RectTriangulator {
    width: u32,
    /// The vertex index of each sample of the window, or [`UNUSED`] or [`MARKED`].
    vertices: Vec<u32>,
    count: u32,
}

impl RectTriangulator {
    pub fn new(size: UVec2, keeps_outline: bool) -> Self {
        let vertices = vec![UNUSED; size.element_product() as usize];
        let mut stitcher = Self { width: size.x, vertices, count: 0 };
        for sample in outline([UVec2::ZERO, size - 1]).filter(|_| keeps_outline) {
            *stitcher.vertex(sample) = MARKED;
        }
        stitcher
    }

    fn vertex(&mut self, sample: UVec2) -> &mut u32 {
        &mut self.vertices[(sample.y * self.width + sample.x) as usize]
    }

    /// Marks the corners of `rectangles` as vertices. The rectangles are relative to `block`, the
    /// first sample of their block.
    pub fn mark(&mut self, block: UVec2, rectangles: &[MeshPartitionRect]) {
        for &[first, last] in rectangles {
            for corner in [first, first.with_x(last.x), first.with_y(last.y), last] {
                *self.vertex(block + corner.as_uvec2()) = MARKED;
            }
        }
    }

    /// Appends the triangles of a block's rectangles. All blocks must have been marked first.
    /// `add_vertex` is called for each new vertex, with its sample relative to `block`.
    pub fn join(
        &mut self,
        block: UVec2,
        rectangles: &[MeshPartitionRect],
        triangles: &mut Vec<[u32; 3]>,
        mut add_vertex: impl FnMut(UVec2),
    ) {
        let mut number = |sample: UVec2, is_needed: bool| {
            let known =
                Some(*self.vertex(block + sample)).filter(|&known| is_needed || known != UNUSED)?;
            if known >= MARKED {
                add_vertex(sample);
                *self.vertex(block + sample) = self.count;
                self.count += 1;
            }
            Some(*self.vertex(block + sample))
        };
        let mut ring = Vec::new();
        for rectangle in rectangles {
            let [first, last] = rectangle.map(|corner| corner.as_uvec2());
            ring.clear();
            ring.extend(outline([first, last]).filter_map(|sample| number(sample, false)));
            fill_ring(&ring, || number((first + last) / 2, true), triangles);
        }
    }
}
