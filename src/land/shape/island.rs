//! The island falloff: a radial mask that lowers a finite world towards its border.

use bevy::math::UVec2;

use crate::lattice::{HeightRange, SampleWindow, blend::smoothstep};

/// A radial falloff that is zero at the world's centre and deepest at the border. The falloff
/// flattens out at the border, so that a wrapping world has no crease there.
#[derive(Clone, Copy)]
pub(super) struct IslandFalloff {
    pub(super) cells: UVec2,
    pub(super) wraps: bool,
    /// How far the border is lowered, in metres of raw height.
    pub(super) depth: f32,
}

impl IslandFalloff {
    /// The squared distance of a sample from the middle of an axis, normalised to 1 at both ends.
    fn off_centre(self, sample: i64, cells: u32) -> f32 {
        let cells = i64::from(cells);
        let sample = if self.wraps { sample & (cells - 1) } else { sample.clamp(0, cells) };
        let offset = (2 * sample - cells) as f32 / cells as f32;
        offset * offset
    }

    /// How far the land is lowered at a normalised squared distance from the centre. Squaring the
    /// smoothstep leaves the middle of the world unchanged, and puts most of the drop near the
    /// border.
    fn sunk(self, off_centre: f32) -> f32 {
        self.depth * smoothstep(off_centre) * smoothstep(off_centre)
    }

    pub(super) fn sink(self, window: SampleWindow, heights: &mut [f32]) {
        let column = |x| self.off_centre(window.point(x, 0).x, self.cells.x);
        let columns: Vec<f32> = (0..window.size.x).map(column).collect();
        for (z, row) in (0..).zip(heights.chunks_exact_mut(window.width())) {
            let along_z = self.off_centre(window.point(0, z).y, self.cells.y);
            for (height, along_x) in row.iter_mut().zip(&columns) {
                *height -= self.sunk(along_x + along_z);
            }
        }
    }

    /// The range of the falloff's depth over the window's rectangle, or without a window over the
    /// world.
    pub(super) fn bounds(self, window: Option<SampleWindow>) -> HeightRange {
        let Some(window) = window else { return HeightRange::new(0.0, self.depth) };
        let axis = |first: i64, last: i64, cells: u32| {
            let ends = [first, last].map(|sample| self.off_centre(sample, cells));
            // Whether the span contains the world's edge (`halves` = 0) or middle (1), in any
            // repeat.
            let passes = |halves: i64| {
                let (from, to, mark) = (2 * first, 2 * last, halves * i64::from(cells));
                let ahead = (mark - from).rem_euclid(2 * i64::from(cells));
                if self.wraps { from + ahead <= to } else { (from..=to).contains(&mark) }
            };
            let nearest = if passes(1) { 0.0 } else { ends[0].min(ends[1]) };
            (nearest, if passes(0) { 1.0 } else { ends[0].max(ends[1]) })
        };
        let x = axis(window.origin.x, window.last().x, self.cells.x);
        let z = axis(window.origin.y, window.last().y, self.cells.y);
        HeightRange::new(self.sunk(x.0 + z.0), self.sunk(x.1 + z.1))
    }
}
