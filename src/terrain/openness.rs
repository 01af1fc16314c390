//! Sky visibility, for large-scale ambient occlusion. It is horizon-based: the horizon's elevation
//! is found in eight directions on a coarse grid.

use bevy::math::{FloatExt, I64Vec2, IVec2};

use super::Terrain;
use crate::lattice::{Area, SampleWindow};

/// The finest spacing, in metres, of the grid on which horizons are found. The palette darkens
/// smaller hollows.
const FINEST_SPACING: f64 = 32.0;
/// The distances, in grid samples, at which the horizon is tested in each direction.
const REACHES: [i32; 3] = [1, 3, 6];
/// In an endless world, the horizon grid is at most this many LODs coarser than the eroded lattice.
/// A coarser grid would cause distant land to be eroded that nobody sees.
const ENDLESS_LEVELS: u8 = 2;
const WAYS: [[i32; 2]; 8] = [[1, 0], [1, 1], [0, 1], [-1, 1], [-1, 0], [-1, -1], [0, -1], [1, -1]];

impl Terrain {
    /// The fraction of the sky that no land hides, at each sample of a window. Edits are ignored,
    /// so that an edit never changes the shading of distant chunks.
    pub(crate) fn openness(&self, window: SampleWindow) -> Vec<f32> {
        let coarse = self.horizon_lattice(window);
        let (open, lod) = (self.openness_by_horizons(coarse), coarse.lod);

        let lines = |axis: usize| -> Vec<(usize, f32)> {
            let from_first = |i| window.point(i, i)[axis] - coarse.origin[axis];
            let part = |at: i64| (at % coarse.step()) as f32 / coarse.step() as f32;
            (0..window.size[axis])
                .map(from_first)
                .map(|at| ((at >> lod) as usize, part(at)))
                .collect()
        };
        let (columns, mut all) = (lines(0), Vec::with_capacity(window.samples()));
        for (z, down) in lines(1) {
            let at = |x: usize| {
                open[z * coarse.width() + x].lerp(open[(z + 1) * coarse.width() + x], down)
            };
            all.extend(columns.iter().map(|&(x, across)| at(x).lerp(at(x + 1), across)));
        }
        all
    }

    /// The rectangle of finest samples that the sky visibility of a window depends on.
    pub(crate) fn horizon_of(&self, window: SampleWindow) -> Area {
        let around = self.horizon_lattice(window).grown(REACHES[REACHES.len() - 1] as u32);
        [around.origin, around.last()]
    }

    fn horizon_lattice(&self, window: SampleWindow) -> SampleWindow {
        let finest = ((FINEST_SPACING / self.cell_size().x) as u32).max(1).ilog2() as u8;
        let coarsest = self.endless_lod(ENDLESS_LEVELS);
        let lod = finest.max(window.lod + 1).min(coarsest).max(window.lod);
        let (first, last) = (window.origin >> lod, (window.last() >> lod) + 1);
        SampleWindow::spanning(first << lod, last << lod, lod)
    }

    fn openness_by_horizons(&self, window: SampleWindow) -> Vec<f32> {
        let margin = REACHES[REACHES.len() - 1];
        let around = window.grown(margin as u32);
        let mut heights = vec![0.0; around.samples()];
        self.land.fill(around, &mut heights);
        heights.iter_mut().for_each(|height| *height = height.max(self.sea_level()));

        let spacing = self.metres(I64Vec2::splat(window.step())).as_vec2();
        let (width, mut open) = (window.width(), vec![0.0; window.samples()]);
        let mut steepest = vec![0.0f32; width];
        for (z, open) in (0..).zip(open.chunks_mut(width)) {
            let row = |away: IVec2| {
                let start = (z + margin + away.y) * around.size.x as i32 + margin + away.x;
                &heights[start as usize..][..width]
            };
            for way in WAYS.map(IVec2::from) {
                steepest.fill(0.0);
                for away in REACHES.map(|reach| way * reach) {
                    let per_metre = (away.as_vec2() * spacing).length_recip();
                    for ((rise, there), here) in
                        steepest.iter_mut().zip(row(away)).zip(row(IVec2::ZERO))
                    {
                        *rise = rise.max((there - here) * per_metre);
                    }
                }
                for (open, rise) in open.iter_mut().zip(&steepest) {
                    // The sine of the horizon's elevation is the fraction of the sky that is
                    // hidden.
                    *open += (1.0 - rise / (1.0 + rise * rise).sqrt()) / WAYS.len() as f32;
                }
            }
        }
        open
    }
}
