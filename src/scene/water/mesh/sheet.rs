//! The triangles of the ground that have water on them, lifted to its surface.

use bevy::math::{DVec2, I64Vec2, UVec2, Vec2, Vec3};

use super::{Bed, MARGIN, Triangles, Vertex};
use crate::{
    lattice::{Half, Spot},
    terrain::{Terrain, WaterField},
};

/// A river of a half-width under this many cells loses its bed as the ground morphs.
const NARROW: f32 = 2.5;

/// A vertex for each sample, row by row.
pub(super) struct Sheet {
    vertices: Vec<Vertex>,
    /// Whether the sea's own surface would not do at each.
    is_wet: Vec<bool>,
    size: UVec2,
    spacing: Vec2,
}

impl Sheet {
    pub fn new(terrain: &Terrain, bed: &Bed) -> Self {
        let field = WaterField::new(terrain, bed.window);
        let spacing = terrain.metres(I64Vec2::splat(bed.window.step())).as_vec2();
        let vertex = |(count, index): (u32, usize)| {
            let place = UVec2::new(count % bed.window.size.x, count / bed.window.size.x);
            let (place, water) = ((place.as_vec2() * spacing).min(bed.size), field.sample(index));
            let half_width = field.rivers[index].half_width;
            let is_narrow = half_width > 0.0 && half_width < NARROW * spacing.max_element();
            Vertex {
                position: Vec3::new(place.x, water.surface, place.y),
                gradient: field.gradient(index),
                current: water.current,
                depth: water.depth,
                aside: Vec2::ZERO,
                opacity: 1.0,
                clearance: if is_narrow {
                    ((bed.height)(place) - water.surface).max(0.0) + MARGIN * spacing.max_element()
                } else {
                    0.0
                },
            }
        };
        Self {
            vertices: (0..).zip(field.inner()).map(vertex).collect(),
            is_wet: field.inner().map(|index| field.is_inland_water(index)).collect(),
            size: bed.window.size,
            spacing,
        }
    }

    /// Whether it covers a position, or the nearest one in the chunk.
    pub fn covers(&self, position: Vec2) -> bool {
        let cells = self.size - 1;
        let point = (position / self.spacing).as_dvec2().clamp(DVec2::ZERO, cells.as_dvec2());
        let cell = point.as_uvec2().min(cells - 1);
        let index = (cell.y * self.size.x + cell.x) as usize;
        let Spot { corners, weights, .. } =
            Spot::new(index, self.size.x as usize, point - cell.as_dvec2());
        let depth = |i: usize| self.vertices[corners[i]].depth * weights[i] as f32;
        corners.iter().any(|&corner| self.is_wet[corner]) && (0..3).map(depth).sum::<f32>() > 0.0
    }

    /// Adds every triangle that has a wet corner.
    pub fn add_to(&self, triangles: &mut Triangles) {
        let (width, depth) = (self.size.x as usize, self.size.y as usize);
        let mut places = vec![None; self.vertices.len()];
        for cell in (0..depth - 1).flat_map(|z| (0..width - 1).map(move |x| z * width + x)) {
            for half in [Half::Near, Half::Far] {
                let corners = half.corners(width).map(|step| cell + step);
                if corners.iter().any(|&corner| self.is_wet[corner]) {
                    triangles.indices.extend(corners.map(|corner| {
                        *places[corner].get_or_insert_with(|| {
                            triangles.vertices.push(self.vertices[corner]);
                            triangles.vertices.len() as u32 - 1
                        })
                    }));
                }
            }
        }
    }
}
