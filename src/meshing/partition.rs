//! Splits a block of samples into nearly planar rectangles, by halving the longer side as in a k-d
//! tree.
//!
//! If all the samples of a rectangle lie between two parallel planes that are the tolerance apart,
//! then so does every triangle between those samples. That bounds the error everywhere, whichever
//! vertices neighbouring rectangles add to its edges.

use bevy::math::{U16Vec2, Vec2};

use super::Triangulation;
use crate::{
    land::edit::HoleCoverage,
    lattice::SampleWindow,
    terrain::{SurfaceSamples, Terrain},
};

/// A rectangle as its first and last sample, relative to its block.
pub(super) type MeshPartitionRect = [U16Vec2; 2];

/// The samples of one block, ready to be split into nearly planar rectangles.
pub(super) struct PlanarRectSplitter<'t> {
    terrain: &'t Terrain,
    window: SampleWindow,
    /// The values to approximate, each with its tolerance: the heights, and optionally the three
    /// colour channels.
    fields: Vec<(Vec<f32>, f32)>,
    /// Whether each sample is outside the world or under too much water.
    is_left_out: Vec<bool>,
}

impl<'t> PlanarRectSplitter<'t> {
    pub fn new(terrain: &'t Terrain, surface: &SurfaceSamples, settings: &Triangulation) -> Self {
        let mut fields = vec![(surface.heights.clone(), settings.tolerance)];
        if let Some(tolerance) = settings.color_tolerance {
            let colors = surface.colors(terrain);
            let channel = |index: usize| colors.iter().map(|color| color[index]).collect();
            fields.extend((0..3).map(|index| (channel(index), tolerance)));
        }
        let [first, last] = terrain.limits();
        let points = surface.window.points();
        let mut is_left_out: Vec<bool> =
            points.map(|point| point.clamp(first, last) != point).collect();
        if let Some(deepest) = settings.max_water_depth {
            // The surface's own water levels omit rivers at coarse LODs, but rivers must still
            // count as deep water here.
            let levels = terrain.water_levels(surface.window);
            for (index, is_left_out) in is_left_out.iter_mut().enumerate() {
                *is_left_out |= levels[index] - surface.heights[index] > deepest;
            }
        }
        Self { terrain, window: surface.window, fields, is_left_out }
    }

    /// Splits the block into nearly planar rectangles, without the cells that are left out. Each
    /// rectangle is a single cell, or has an interior sample to fan triangles from.
    pub fn rectangles(&self) -> Vec<MeshPartitionRect> {
        let (mut kept, mut open) =
            (Vec::new(), vec![[U16Vec2::ZERO, self.window.size.as_u16vec2() - 1]]);
        while let Some(rectangle @ [first, last]) = open.pop() {
            let cells = last - first;
            let left_out = || self.samples(rectangle).map(|(index, _)| self.is_left_out[index]);
            let corners =
                rectangle.map(|sample| self.window.point(sample.x.into(), sample.y.into()));
            let gone = self.terrain.hole_coverage(corners);
            let is_whole = gone == HoleCoverage::Nothing && !left_out().any(|is| is);
            if cells == U16Vec2::ONE {
                kept.extend(is_whole.then_some(rectangle));
            } else if is_whole && cells.min_element() > 1 && self.is_plane(rectangle) {
                kept.push(rectangle);
            } else if gone != HoleCoverage::All && !left_out().all(|is| is) {
                let (axis, mut ends) = (usize::from(cells.y > cells.x), [last, first]);
                ends.iter_mut().for_each(|end| end[axis] = first[axis] + cells[axis] / 2);
                open.extend([[ends[1], last], [first, ends[0]]]);
            }
        }
        kept
    }

    fn index(&self, sample: U16Vec2) -> usize {
        usize::from(sample.y) * self.window.width() + usize::from(sample.x)
    }

    /// The index of each sample in a rectangle, and its offset from the rectangle's first sample.
    fn samples(&self, [first, last]: MeshPartitionRect) -> impl Iterator<Item = (usize, Vec2)> {
        let samples = (first.y..=last.y)
            .flat_map(move |z| (first.x..=last.x).map(move |x| U16Vec2::new(x, z)));
        samples.map(move |sample| (self.index(sample), (sample - first).as_vec2()))
    }

    fn is_plane(&self, rectangle @ [first, last]: MeshPartitionRect) -> bool {
        self.fields.iter().all(|(values, tolerance)| {
            let corners = [first, first.with_x(last.x), first.with_y(last.y), last];
            let [a, b, c, d] = corners.map(|corner| values[self.index(corner)]);
            let gradient =
                0.5 * Vec2::new((b - a) + (d - c), (c - a) + (d - b)) / (last - first).as_vec2();
            let (mut low, mut high) = (0f32, 0f32);
            self.samples(rectangle).all(|(index, way)| {
                let above = values[index] - a - gradient.dot(way);
                (low, high) = (low.min(above), high.max(above));
                high - low <= *tolerance
            })
        })
    }
}
