//! Pads a chunk's vertices and indices to a size class of Bevy's mesh allocator.
//!
//! The allocator rounds a request up to a size class, and a freed range down. So without padding, a
//! chunk never fits where another chunk was, and a quarter of the GPU's buffers turns into gaps.

use bevy::mesh::{Indices, Mesh};

use super::ChunkVertices;

const SIZE_CLASSES_PER_DOUBLING: usize = 8;
/// The allocator's unit is a vertex, or four bytes of indices.
const SHORT_INDICES_PER_SLOT: usize = 2;

/// The least size class that holds this many of the allocator's slots.
pub(super) fn size_class(slots: usize) -> usize {
    slots.next_multiple_of((slots.next_power_of_two() / 2 / SIZE_CLASSES_PER_DOUBLING).max(1))
}

impl ChunkVertices {
    /// Appends vertices that no triangle uses.
    pub(super) fn pad(&mut self) {
        let count = self.positions.len();
        self.push_copies(&vec![0; size_class(count) - count]);
    }
}

/// Appends triangles without area, which the GPU drops.
pub(super) fn pad_indices(mesh: &mut Mesh) {
    if let Some(Indices::U16(indices)) = mesh.indices_mut() {
        let slots = |count: usize| count.div_ceil(SHORT_INDICES_PER_SLOT);
        let mut count = indices.len();
        while slots(count) != size_class(slots(count)) {
            count += 3;
        }
        indices.resize(count, 0);
    }
}

#[cfg(test)]
mod tests {
    use offset_allocator::Allocator;

    use super::*;
    use crate::{
        generator::TerrainGenerator,
        lattice::SampleWindow,
        scene::chunk::mesh::{ChunkMesh, ChunkVertexFormat},
    };

    /// Whether the allocator that Bevy uses, once it is full, reuses a freed range of this size.
    fn is_reused(slots: usize) -> bool {
        let mut allocator = Allocator::<u32>::new(1 << 18);
        let all: Vec<_> = std::iter::from_fn(|| allocator.allocate(slots as u32)).collect();
        allocator.free(all[1]);
        allocator.allocate(slots as u32).is_some()
    }

    #[test]
    fn a_streamed_chunk_fits_where_another_was_and_an_unpadded_one_does_not() {
        let terrain = TerrainGenerator::default().build().unwrap();
        let fits = |mesh: &Mesh| {
            [mesh.count_vertices(), mesh.indices().unwrap().len().div_ceil(2)].map(is_reused)
        };
        for window in [17, 33, 65].map(|side| SampleWindow::new(side, side)) {
            let format = ChunkVertexFormat::Quantised;
            let streamed = ChunkMesh::new(&terrain, window, terrain.limits(), format).ground;
            assert_eq!(fits(&streamed), [true; 2]);
            assert_ne!(fits(&terrain.chunk_mesh(window).unwrap()), [true; 2]);
        }
    }
}
