//! Ranges that are sure to hold the finest heights, found from coarse ones.
//!
//! Refinement is linear, so a finest height is an interpolation of any coarser level plus an
//! interpolation of each later offset. The classic and midpoint stencils only average, and never
//! leave the range of what they read. The smooth one overshoots, by at most the factors below.
//! Those are sums over its response to a single point, which a test computes again.

use bevy::math::I64Vec2;

use super::{
    Amplitude, Base, Kernel, Stencil,
    area::Area,
    plane::{Patch, Plane},
    tiling::tiles,
};
use crate::lattice::{
    HeightRange, SampleWindow,
    simd::{LANES, Vector, each, vectorised},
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
        if let Some(border) = self.extent.border() {
            [first, last] = [first, last].map(|point| point.clamp(I64Vec2::ZERO, border));
        } else if let Some(period) = self.extent.period() {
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
    extremes(
        heights,
        part,
        #[inline(always)]
        |around| around.shifted(0, 0),
    )
}

/// The largest second difference along either axis of a plane.
fn largest_bend(heights: &Plane) -> f32 {
    let area = heights.area();
    let along = |dx, dz| {
        let inwards = I64Vec2::new(dx, dz);
        let part = Area { first: area.first + inwards, last: area.last - inwards, ..area };
        extremes(
            heights,
            part,
            #[inline(always)]
            |around| {
                let (a, b, c) =
                    (around.shifted(-dx, -dz), around.shifted(0, 0), around.shifted(dx, dz));
                each(|lane| (a[lane] - b[lane]) + (c[lane] - b[lane]))
            },
        )
    };
    let bends = along(1, 0).union(along(0, 1));
    bends.max.max(-bends.min)
}

/// The range of `measure` over the points of `part`.
fn extremes(heights: &Plane, part: Area, measure: impl Fn(Patch) -> Vector) -> HeightRange {
    let band = heights.band(part.first);
    let (mut min, mut max) = (EMPTY.min, EMPTY.max);
    for vector in 0..part.width().div_ceil(LANES) {
        let [low, high] = vectorised(
            #[inline(always)]
            || {
                let (mut low, mut high) = ([EMPTY.min; LANES], [EMPTY.max; LANES]);
                for row in 0..part.depth() {
                    let values = measure(band.patch(row, vector));
                    low = each(
                        |lane| if values[lane] < low[lane] { values[lane] } else { low[lane] },
                    );
                    high = each(
                        |lane| if values[lane] > high[lane] { values[lane] } else { high[lane] },
                    );
                }
                [low, high]
            },
        );
        // The last vector reaches beyond the part.
        for (low, high) in low.into_iter().zip(high).take(part.width() - vector * LANES) {
            (min, max) = (min.min(low), max.max(high));
        }
    }
    HeightRange::new(min, max)
}
