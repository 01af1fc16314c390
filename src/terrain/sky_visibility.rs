//! Sky visibility, for large-scale ambient occlusion. It is horizon-based: the horizon's elevation
//! is found in eight directions on a coarse grid.

use bevy::math::{FloatExt, I64Vec2, IVec2};

use super::{Terrain, lod_within};
use crate::lattice::{LatticeRect, NEIGHBOURS, SampleWindow};

/// The finest spacing, in metres, of the grid on which horizons are found. The palette darkens
/// smaller hollows.
const FINEST_SPACING: f64 = 32.0;
/// The distances, in grid samples, at which the horizon is tested in each direction.
const DISTANCES: [i32; 3] = [1, 3, 6];
/// In an endless world, the horizon grid is at most this many LODs coarser than the eroded lattice.
/// A coarser grid would cause distant land to be eroded that nobody sees.
const ENDLESS_LEVELS: u8 = 2;

impl Terrain {
    /// The fraction of the sky that no land hides, at each sample of a window. Edits are ignored,
    /// so that an edit never changes the shading of distant chunks.
    pub(crate) fn sky_visibility(&self, window: SampleWindow) -> Vec<f32> {
        let coarse = self.horizon_grid(window);
        let (open, lod) = (self.visibility_on_grid(coarse), coarse.lod);

        let lines = |axis: usize| -> Vec<(usize, f32)> {
            let offsets =
                (0..window.size[axis]).map(|i| window.point(i, i)[axis] - coarse.origin[axis]);
            let part = |at: i64| (at % coarse.step()) as f32 / coarse.step() as f32;
            offsets.map(|at| ((at >> lod) as usize, part(at))).collect()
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
    pub(crate) fn sky_visibility_area(&self, window: SampleWindow) -> LatticeRect {
        self.horizon_grid(window).grown(DISTANCES[DISTANCES.len() - 1] as u32).rect()
    }

    fn horizon_grid(&self, window: SampleWindow) -> SampleWindow {
        let finest = lod_within((FINEST_SPACING / self.cell_size().x) as u64);
        let coarsest = self.lod_above_eroded(ENDLESS_LEVELS);
        let lod = finest.max(window.lod + 1).min(coarsest).max(window.lod);
        let (first, last) = (window.origin >> lod, (window.last() >> lod) + 1);
        SampleWindow::spanning(first << lod, last << lod, lod)
    }

    fn visibility_on_grid(&self, window: SampleWindow) -> Vec<f32> {
        let margin = DISTANCES[DISTANCES.len() - 1];
        let around = window.grown(margin as u32);
        let mut heights = self.land.heights(around);
        heights.iter_mut().for_each(|height| *height = height.max(self.sea_level()));

        let spacing = self.metres(I64Vec2::splat(window.step())).as_vec2();
        let (width, mut open) = (window.width(), vec![0.0; window.samples()]);
        let mut steepest = vec![0.0f32; width];
        for (z, open) in (0..).zip(open.chunks_mut(width)) {
            let row = |away: IVec2| {
                let start = (z + margin + away.y) * around.size.x as i32 + margin + away.x;
                &heights[start as usize..][..width]
            };
            for way in NEIGHBOURS.map(|step| I64Vec2::from(step).as_ivec2()) {
                steepest.fill(0.0);
                for away in DISTANCES.map(|reach| way * reach) {
                    let per_metre = (away.as_vec2() * spacing).length_recip();
                    let pairs = row(away).iter().zip(row(IVec2::ZERO));
                    for (rise, (there, here)) in steepest.iter_mut().zip(pairs) {
                        *rise = rise.max((there - here) * per_metre);
                    }
                }
                for (open, rise) in open.iter_mut().zip(&steepest) {
                    // The sine of the horizon's elevation is the fraction of the sky that is
                    // hidden.
                    *open += (1.0 - rise / (1.0 + rise * rise).sqrt()) / NEIGHBOURS.len() as f32;
                }
            }
        }
        open
    }
}
