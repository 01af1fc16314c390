//! Conservative bounds on full-resolution heights, computed from a coarse level.
//!
//! Subdivision is linear, so a final height is an interpolation of any coarser level plus an
//! interpolation of each later offset. The classic and midpoint stencils only average, and never
//! leave the range of their inputs. The smooth stencil overshoots, by at most the factors below.
//! These factors are sums over its impulse response, which a test recomputes.

use bevy::math::I64Vec2;
use fearless_simd::prelude::*;

use super::{
    Amplitude, BaseLattice, DiamondSquare, Stencil, buffer::HeightBuffer, rect::LevelRect,
    tiling::tiles,
};
use crate::lattice::{
    HeightRange, LatticeRect, SampleWindow,
    simd::{steps_of, with_simd},
};

/// The largest magnitude that repeated smooth subdivision can produce from inputs in [-1, 1].
pub(super) const GAIN: f32 = 1.51;
/// The largest magnitude that repeated smooth subdivision can produce from inputs in [-1, 1] that
/// are non-zero only at cell centres, or only at edge midpoints.
pub(super) const OFFSET_GAIN: f32 = 1.01;
/// The most that smooth subdivision deviates from bilinear interpolation, as a multiple of the
/// input's largest second difference.
pub(super) const BULGE: f32 = 0.28;
/// With the smooth stencil, the heights inside a cell depend on this many points beyond each side.
pub(super) const SMOOTH_MARGIN: i64 = 4;
/// An upper bound on the rounding error of one subdivision level, relative to the largest height.
const ROUNDING: f32 = 16.0 * f32::EPSILON;

/// The widest window, in base cells, for which an endless base lattice is generated just to compute
/// bounds. Wider windows get the bounds of the whole world.
const MAX_EXACT_CELLS: i64 = 64;

impl DiamondSquare {
    /// Conservative bounds on every full-resolution height in the window's rectangle.
    ///
    /// It costs about as much as filling the window, except above the base level of a
    /// [`BaseLattice::Lattice`], where it must read every lattice point under the window.
    pub(crate) fn bounds(&self, window: SampleWindow) -> HeightRange {
        if self.bounds_loosely(window) {
            return self.range();
        }
        self.bounds_between(window.rect(), window.lod.min(self.base_level()))
    }

    /// Whether [`bounds`](Self::bounds) falls back to the whole world's height range for this
    /// window.
    pub(crate) fn bounds_loosely(&self, window: SampleWindow) -> bool {
        match self.base {
            BaseLattice::Seeded { .. } => window.lod > self.base_level(),
            BaseLattice::Lattice(_) => false,
            BaseLattice::Endless(_) => {
                (window.last() - window.origin).max_element() >> self.base_level() > MAX_EXACT_CELLS
            }
        }
    }

    /// Conservative bounds on every height in the world. This reads all of a
    /// [`BaseLattice::Lattice`].
    pub(crate) fn range(&self) -> HeightRange {
        let level = self.base_level();
        let range = match &self.base {
            BaseLattice::Lattice(map) => {
                return self
                    .bounds_between([I64Vec2::ZERO, map.size().as_i64vec2() << level], level);
            }
            BaseLattice::Seeded { amplitude, corners } => {
                let seeded = HeightRange::new(-amplitude.abs(), amplitude.abs());
                corners.map_or(seeded, |given| seeded.union(HeightRange::of(&given)))
            }
            BaseLattice::Endless(lattice) => lattice.range(),
        };
        let gain = if self.overshoots_below(level) { GAIN } else { 1.0 };
        self.widened(range, (gain - 1.0) * range.span() / 2.0, level)
    }

    /// Bounds the heights in a rectangle of lattice points, by evaluating only `level`.
    fn bounds_between(&self, area: LatticeRect, level: u8) -> HeightRange {
        let [first, mut last] = area.map(|point| self.extent.clamp(point));
        if let Some(period) = self.extent.period() {
            last = last.min(first + period);
        }
        let cells = LevelRect { first: first >> level, last: -(-last >> level), level };
        let margin = match self.stencil {
            _ if level == 0 => 0,
            Stencil::Smooth => SMOOTH_MARGIN,
            // Edge points read the centre of the next cell, which reads that cell's far corners.
            Stencil::Classic => 1,
            Stencil::Midpoint => 0,
        };

        let (mut range, mut overshoot) = (HeightRange::EMPTY, 0.0_f32);
        self.with_pass(None, |pass| {
            for tile in tiles(cells) {
                let mut area = tile.grown(margin);
                if self.overshoots_below(level) {
                    let heights = pass.heights(area);
                    range = range.union(range_of(heights, tile));
                    // Rounding errors scale with every value that the stencil reads, including the
                    // margin.
                    let rounding = rounding(range_of(heights, area), level);
                    overshoot = overshoot.max(BULGE * max_second_difference(heights) + rounding);
                } else {
                    if let Some(border) = self.extent.border() {
                        area.first = area.first.max(I64Vec2::ZERO);
                        area.last = area.last.min(border >> level);
                    }
                    range = range.union(range_of(pass.heights(area), area));
                }
            }
        });
        self.widened(range, overshoot, level)
    }

    fn overshoots_below(&self, level: u8) -> bool {
        self.stencil == Stencil::Smooth && level > 0
    }

    /// Widens the height range of `level` by the stencil's `overshoot` and by the largest possible
    /// displacement of all finer levels.
    fn widened(&self, range: HeightRange, overshoot: f32, level: u8) -> HeightRange {
        // Slope damping only ever lowers an amplitude, so it can be ignored.
        let offsets = self.amplitudes_below(level).iter().map(|&Amplitude { centre, edge }| {
            let (centre, edge) = (centre.abs(), edge.abs());
            match self.stencil {
                Stencil::Smooth => OFFSET_GAIN * (centre + edge),
                // An edge point inherits a quarter of the offset of each of its two centres.
                Stencil::Classic => centre.max(edge + centre / 2.0),
                Stencil::Midpoint => centre.max(edge),
            }
        });
        let range = range.widened(overshoot + offsets.sum::<f32>());
        range.widened(rounding(range, level))
    }
}

/// The largest rounding error that heights in `range` can gather between `level` and level 0.
fn rounding(range: HeightRange, level: u8) -> f32 {
    range.min.abs().max(range.max.abs()) * ROUNDING * f32::from(level)
}

fn range_of(heights: &HeightBuffer, part: LevelRect) -> HeightRange {
    with_simd!(simd => extremes(simd, heights, part, None))
}

/// The largest absolute second difference of the heights, along either axis.
fn max_second_difference(heights: &HeightBuffer) -> f32 {
    let area = heights.area();
    let along = |inwards: I64Vec2| {
        let part = LevelRect { first: area.first + inwards, last: area.last - inwards, ..area };
        with_simd!(simd => extremes(simd, heights, part, Some(inwards)))
    };
    let bends = along(I64Vec2::X).union(along(I64Vec2::Y));
    bends.max.max(-bends.min)
}

/// The range of the heights of `part`, or of their second differences `along` an axis.
#[inline(always)]
fn extremes<S: Simd>(
    simd: S,
    heights: &HeightBuffer,
    part: LevelRect,
    along: Option<I64Vec2>,
) -> HeightRange {
    let (view, mut range) = (heights.view(part.first), HeightRange::EMPTY);
    for column in steps_of::<S>(part.width()) {
        let mut low = S::f32s::splat(simd, HeightRange::EMPTY.min);
        let mut high = S::f32s::splat(simd, HeightRange::EMPTY.max);
        for row in 0..part.depth() {
            let around = view.around(row, column);
            let mut values = around.shifted(simd, 0, 0);
            if let Some(I64Vec2 { x, y }) = along {
                values =
                    (around.shifted(simd, -x, -y) - values) + (around.shifted(simd, x, y) - values);
            }
            (low, high) = (values.min(low), values.max(high));
        }
        // Ignore the lanes of the last vector that lie beyond `part`.
        for lane in 0..S::f32s::LEN.min(part.width() - column) {
            range = range.union(HeightRange::new(low[lane], high[lane]));
        }
    }
    range
}
