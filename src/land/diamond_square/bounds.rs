//! Ranges that are sure to hold the finest heights, found from coarse ones.
//!
//! Refinement is linear, so a finest height is an interpolation of any coarser level plus an
//! interpolation of each later offset. The classic and midpoint stencils only average, and never
//! leave the range of what they read. The smooth one overshoots, by at most the factors below.
//! Those are sums over its response to a single point, which a test computes again.

use bevy::math::I64Vec2;
use fearless_simd::prelude::*;

use super::{Amplitude, Base, Kernel, Stencil, area::Area, plane::Plane, tiling::tiles};
use crate::lattice::{
    HeightRange, SampleWindow,
    simd::{steps_of, with_simd},
};

/// The most that the smooth stencil makes of points that all lie in [-1, 1].
pub(super) const GAIN: f32 = 1.51;
/// The same, if only the points of one half-step (centres, or edge points) are not zero.
pub(super) const OFFSET_GAIN: f32 = 1.01;
/// The furthest that it strays from bilinear interpolation, over the largest second difference.
pub(super) const BULGE: f32 = 0.28;
/// How many points beyond a cell have a say in the heights inside it.
pub(super) const SMOOTH_MARGIN: i64 = 4;
/// More than one level's rounding errors can add up to, relative to the largest height.
const ROUNDING: f32 = 16.0 * f32::EPSILON;

/// The most cells of an endless lattice across a rectangle whose points are made just to bound it.
const MAX_MADE: i64 = 64;

const EMPTY: HeightRange = HeightRange::new(f32::INFINITY, f32::NEG_INFINITY);

impl Kernel {
    /// A range that holds every finest height in the rectangle that `window` spans.
    ///
    /// It costs about as much as filling the window, except above the base level of a
    /// [`Base::Lattice`], where it must read every lattice point under the window.
    pub(crate) fn bounds(&self, window: SampleWindow) -> HeightRange {
        if self.bounds_loosely(window) {
            return self.range();
        }
        self.bounds_between(window.origin, window.last(), window.lod.min(self.base_level()))
    }

    /// Whether the window's bounds are those of the whole world.
    pub(crate) fn bounds_loosely(&self, window: SampleWindow) -> bool {
        match self.base {
            Base::Seeded { .. } => window.lod > self.base_level(),
            Base::Lattice(_) => false,
            Base::Endless(_) => {
                (window.last() - window.origin).max_element() >> self.base_level() > MAX_MADE
            }
        }
    }

    /// A range that holds every height in the world. It reads the whole of a [`Base::Lattice`].
    pub(crate) fn range(&self) -> HeightRange {
        let level = self.base_level();
        let range = match &self.base {
            Base::Lattice(map) => {
                return self.bounds_between(I64Vec2::ZERO, map.size().as_i64vec2() << level, level);
            }
            Base::Seeded { amplitude, corners } => {
                let seeded = HeightRange::new(-amplitude.abs(), amplitude.abs());
                corners.map_or(seeded, |given| seeded.union(HeightRange::of(&given)))
            }
            Base::Endless(lattice) => lattice.range(),
        };
        let gain = if self.overshoots_below(level) { GAIN } else { 1.0 };
        self.widened(range, (gain - 1.0) * range.span() / 2.0, level)
    }

    /// Bounds the rectangle between two finest points, from the points of `level`.
    fn bounds_between(&self, mut first: I64Vec2, mut last: I64Vec2, level: u8) -> HeightRange {
        [first, last] = [first, last].map(|point| self.extent.clamp(point));
        if let Some(period) = self.extent.period() {
            last = last.min(first + period);
        }
        let cells = Area { first: first >> level, last: -(-last >> level), level };
        let margin = match self.stencil {
            _ if level == 0 => 0,
            Stencil::Smooth => SMOOTH_MARGIN,
            // Edge points read the centre of the next cell, which reads that cell's far corners.
            Stencil::Classic => 1,
            Stencil::Midpoint => 0,
        };

        let (mut range, mut overshoot) = (EMPTY, 0.0_f32);
        self.with_pass(None, |pass| {
            for tile in tiles(cells) {
                let mut area = tile.grown(margin);
                if self.overshoots_below(level) {
                    let heights = pass.heights(area);
                    range = range.union(range_of(heights, tile));
                    // Rounding errors follow all that the stencil reads, the margin included.
                    let rounding = rounding(range_of(heights, area), level);
                    overshoot = overshoot.max(BULGE * largest_bend(heights) + rounding);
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

    /// Adds to the range of `level` the stencil's `overshoot` and all that later offsets can do.
    fn widened(&self, range: HeightRange, overshoot: f32, level: u8) -> HeightRange {
        // Relief only ever lowers an amplitude, so it can be left out.
        let offsets = self.amplitudes_below(level).iter().map(|&Amplitude { centre, edge }| {
            let (centre, edge) = (centre.abs(), edge.abs());
            match self.stencil {
                Stencil::Smooth => OFFSET_GAIN * (centre + edge),
                // An edge point inherits a quarter of the offset of each of its two centres.
                Stencil::Classic => centre.max(edge + centre / 2.0),
                Stencil::Midpoint => centre.max(edge),
            }
        });
        let widen = |range: HeightRange, by| HeightRange::new(range.min - by, range.max + by);
        let range = widen(range, overshoot + offsets.sum::<f32>());
        widen(range, rounding(range, level))
    }
}

/// The most that rounding can move heights in `range` on the way down from `level`.
fn rounding(range: HeightRange, level: u8) -> f32 {
    range.min.abs().max(range.max.abs()) * ROUNDING * f32::from(level)
}

fn range_of(heights: &Plane, part: Area) -> HeightRange {
    with_simd!(simd => extremes(simd, heights, part, None))
}

/// The largest second difference along either axis of a plane.
fn largest_bend(heights: &Plane) -> f32 {
    let area = heights.area();
    let along = |inwards: I64Vec2| {
        let part = Area { first: area.first + inwards, last: area.last - inwards, ..area };
        with_simd!(simd => extremes(simd, heights, part, Some(inwards)))
    };
    let bends = along(I64Vec2::X).union(along(I64Vec2::Y));
    bends.max.max(-bends.min)
}

/// The range of the heights of `part`, or of their second differences `along` an axis.
#[inline(always)]
fn extremes<S: Simd>(simd: S, heights: &Plane, part: Area, along: Option<I64Vec2>) -> HeightRange {
    let (band, mut range) = (heights.band(part.first), EMPTY);
    for column in steps_of::<S>(part.width()) {
        let mut low = S::f32s::splat(simd, EMPTY.min);
        let mut high = S::f32s::splat(simd, EMPTY.max);
        for row in 0..part.depth() {
            let around = band.patch(row, column);
            let mut values = around.shifted(simd, 0, 0);
            if let Some(I64Vec2 { x, y }) = along {
                values =
                    (around.shifted(simd, -x, -y) - values) + (around.shifted(simd, x, y) - values);
            }
            (low, high) = (values.min(low), values.max(high));
        }
        // The last vector reaches beyond the part.
        for lane in 0..S::f32s::LEN.min(part.width() - column) {
            range = range.union(HeightRange::new(low[lane], high[lane]));
        }
    }
    range
}
