//! Joins rectangles of any sizes into triangles that share their edges whole.

use bevy::math::UVec2;

use super::partition::Rectangle;
use crate::lattice::{fill_ring, outline};

/// A sample that is no vertex, and one that is but has no number yet.
const UNUSED: u32 = u32::MAX;
const MARKED: u32 = u32::MAX - 1;

pub(super) struct Assembly {
    width: u32,
    /// The number of each sample's vertex.
    vertices: Vec<u32>,
    count: u32,
}

impl Assembly {
    pub fn new(size: UVec2, keeps_outline: bool) -> Self {
        let mut assembly = Self {
            width: size.x,
            vertices: vec![UNUSED; size.element_product() as usize],
            count: 0,
        };
        for sample in outline([UVec2::ZERO, size - 1]).filter(|_| keeps_outline) {
            *assembly.vertex(sample) = MARKED;
        }
        assembly
    }

    fn vertex(&mut self, sample: UVec2) -> &mut u32 {
        &mut self.vertices[(sample.y * self.width + sample.x) as usize]
    }

    /// Makes vertices of the corners of the rectangles of the block that starts at `block`.
    pub fn mark(&mut self, block: UVec2, rectangles: &[Rectangle]) {
        for &[first, last] in rectangles {
            for corner in [first, first.with_x(last.x), first.with_y(last.y), last] {
                *self.vertex(block + corner.as_uvec2()) = MARKED;
            }
        }
    }

    /// Adds their triangles, once all blocks are marked. `add_vertex` gets each new one's sample in the block.
    pub fn join(
        &mut self,
        block: UVec2,
        rectangles: &[Rectangle],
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
        for [first, last] in
            rectangles.iter().map(|rectangle| rectangle.map(|corner| corner.as_uvec2()))
        {
            ring.clear();
            ring.extend(outline([first, last]).filter_map(|sample| number(sample, false)));
            fill_ring(&ring, || number((first + last) / 2, true), triangles);
        }
    }
}
