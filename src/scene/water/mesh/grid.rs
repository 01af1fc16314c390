//! The water surface as a copy of the ground's wet triangles, lifted to the water level.

use bevy::math::{UVec2, Vec2, Vec3};

use super::{CLEARANCE_MARGIN, ChunkWaterBed, WaterMeshBuilder, WaterVertex};
use crate::{
    lattice::TrianglePoint,
    scene::vertex_grid::VertexGrid,
    terrain::{Terrain, WaterPatch},
};

/// A river whose half-width is under this many cells loses its bed as the ground geomorphs.
const NARROW_RIVER: f32 = 2.5;

/// The water surface over a chunk, as a grid with one vertex for each ground sample, row by row.
pub(super) struct WaterVertexGrid {
    vertices: Vec<WaterVertex>,
    /// Whether each vertex is under inland water, which the sea's own mesh does not draw.
    is_wet: Vec<bool>,
    grid: VertexGrid,
}

impl WaterVertexGrid {
    pub fn new(terrain: &Terrain, ground: &ChunkWaterBed) -> Self {
        let grid @ VertexGrid { window, spacing, .. } = ground.grid;
        let field = WaterPatch::new(terrain, window);
        let vertex = |(count, index): (u32, usize)| {
            let place = grid.position(UVec2::new(count % window.size.x, count / window.size.x));
            let water = field.sample(index);
            let half_width = field.rivers[index].half_width;
            let is_narrow = half_width > 0.0 && half_width < NARROW_RIVER * spacing.max_element();
            let margin = CLEARANCE_MARGIN * spacing.max_element();
            let clearance = || ((ground.height)(place) - water.surface).max(0.0) + margin;
            WaterVertex {
                position: Vec3::new(place.x, water.surface, place.y),
                gradient: field.gradient(index),
                current: water.current,
                depth: water.depth,
                side_offset: Vec2::ZERO,
                opacity: 1.0,
                clearance: if is_narrow { clearance() } else { 0.0 },
            }
        };
        Self {
            vertices: (0..).zip(field.inner()).map(vertex).collect(),
            is_wet: field.inner().map(|index| field.is_inland_water(index)).collect(),
            grid,
        }
    }

    /// Whether the grid shows water at a position, which is first clamped to the chunk.
    pub fn covers(&self, position: Vec2) -> bool {
        let TrianglePoint { corners, weights, .. } = self.grid.locate(position);
        let depth = |i: usize| self.vertices[corners[i]].depth * weights[i] as f32;
        corners.iter().any(|&corner| self.is_wet[corner]) && (0..3).map(depth).sum::<f32>() > 0.0
    }

    /// Adds every triangle that has a wet corner to the mesh, sharing vertices between triangles.
    pub fn add_to(&self, builder: &mut WaterMeshBuilder) {
        let mut emitted = vec![None; self.vertices.len()];
        for triangle in self.grid.indices(0, |index| index as usize).as_chunks::<3>().0 {
            if triangle.iter().any(|&corner| self.is_wet[corner]) {
                builder.indices.extend(triangle.map(|corner| {
                    *emitted[corner].get_or_insert_with(|| {
                        builder.vertices.push(self.vertices[corner]);
                        builder.vertices.len() as u32 - 1
                    })
                }));
            }
        }
    }
}
