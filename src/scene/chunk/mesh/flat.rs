//! Flat (low-poly) shading, for which every triangle gets three unshared vertices.

use std::array;

use bevy::math::{DVec2, UVec2, Vec2, Vec3, Vec3Swizzles};

use super::{ChunkVertex, ChunkVertices, morph::pack_normal};
use crate::lattice::CellTriangle;

type Triangle = [ChunkVertex; 3];

impl ChunkVertices {
    /// Gives each triangle one normal and one colour, with the parent LOD's as geomorph targets.
    pub(super) fn into_facets(self) -> Self {
        let mut facets = Self::empty(self.grid);
        for cell in self.grid.all_cells().filter(|&cell| !self.cut.has(cell)) {
            for half in [CellTriangle::Near, CellTriangle::Far] {
                self.facet(cell, half, self.triangle(cell, half, 1))
                    .into_iter()
                    .for_each(|corner| facets.push(corner));
            }
        }
        for &(cell, corners) in &self.cut.triangles {
            let corners = corners.map(|index| self.get(index as usize));
            let middle =
                corners.iter().map(|corner| Vec3::from(corner.position).xz()).sum::<Vec2>() / 3.0;
            let [first, last] = [cell, cell + 1].map(|corner| self.grid.position(corner));
            let half = CellTriangle::at(((middle - first) / (last - first)).as_dvec2());
            self.facet(cell, half, corners).into_iter().for_each(|corner| facets.push(corner));
        }
        self.skirt.iter().for_each(|&index| facets.push(self.get(index as usize)));
        if facets.positions.is_empty() {
            // The whole chunk is a hole, but Bevy reports a mesh without vertices as an error.
            [self.get(0); 3].into_iter().for_each(|corner| facets.push(corner));
        }
        facets
    }

    /// Gives `corners` the face normal and mean colour of the grid triangle that they lie in.
    fn facet(&self, cell: UVec2, half: CellTriangle, corners: Triangle) -> Triangle {
        let own = self.triangle(cell, half, 1);
        let middle = if half == CellTriangle::Near { 1.0 / 3.0 } else { 2.0 / 3.0 };
        let in_parent = ((cell % 2).as_dvec2() + DVec2::splat(middle)) / 2.0;
        let parent = self.triangle(cell - cell % 2, CellTriangle::at(in_parent), 2);

        let normal = face_normal(own.map(|corner| corner.position));
        let morph_normal = pack_normal(face_normal(parent.map(|corner| corner.position)));
        let color = array::from_fn(|i| own.iter().map(|c| c.color[i]).sum::<f32>() / 3.0);
        let morph_color = array::from_fn(|i| {
            (parent.iter().map(|c| u32::from(c.morph_color[i])).sum::<u32>() / 3) as u16
        });
        corners.map(|corner| ChunkVertex { normal, color, morph_normal, morph_color, ..corner })
    }

    /// The vertices of one triangle of the square, `size` cells wide, that starts at `cell`.
    fn triangle(&self, cell: UVec2, half: CellTriangle, size: usize) -> Triangle {
        let steps = half.corners(self.grid.window.width());
        steps.map(|step| self.get(self.grid.index(cell) + step * size))
    }
}

fn face_normal(corners: [[f32; 3]; 3]) -> [f32; 3] {
    let [a, b, c] = corners.map(Vec3::from);
    (b - a).cross(c - a).normalize_or(Vec3::Y).into()
}
