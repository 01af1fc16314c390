//! Terracing: a height curve that steps slopes into cliffs and flat benches, like horizontal strata
//! of hard and soft rock.

use super::Shape;
use crate::lattice::{
    HeightRange,
    blend::{mix, smoothstep},
    simd::vectorised,
};

/// The fraction of the original slope that remains on a bench at full terrace strength, so that the
/// bench still drains.
const BENCH_SLOPE: f32 = 0.15;
/// The fraction of each terrace's input height range that is steepened into its cliff.
const CLIFF_SHARE: f32 = 0.4;
/// The number of minor steps in each main terrace. It is not a simple fraction, so that no two
/// cliffs look alike.
const THIN_STRATA: f32 = 2.618;
/// The strength of the minor steps, relative to the main terraces.
const THIN_STRENGTH: f32 = 0.55;

/// The fraction of their slope that hills keep above the plateau height.
const PLATEAU_SLOPE: f32 = 0.08;

/// The height curve for terraces and the plateau. It is monotonic, so it does not change where
/// water flows.
#[derive(Clone, Copy, Debug)]
pub(crate) struct TerraceCurve {
    sea_level: f32,
    height: f32,
    strength: f32,
    /// The height at which the plateau starts, in metres above the sea.
    plateau: f32,
}

impl TerraceCurve {
    pub(crate) fn new(shape: &Shape, sea_level: f32) -> Option<Self> {
        let strength = shape.terraces * (1.0 - BENCH_SLOPE);
        let plateau = shape.plateau.unwrap_or(f32::INFINITY);
        let terraces = Self { sea_level, height: shape.terrace_height, strength, plateau };
        (strength > 0.0 || shape.plateau.is_some()).then_some(terraces)
    }

    #[inline(always)]
    pub(crate) fn at(self, height: f32) -> f32 {
        let strata = (height - self.sea_level) * (1.0 / self.height);
        let thin = step(strata * THIN_STRATA, self.strength * THIN_STRENGTH) * (1.0 / THIN_STRATA);
        let stepped = step(thin, self.strength) * self.height;
        let planed = if stepped > self.plateau {
            self.plateau + PLATEAU_SLOPE * (stepped - self.plateau)
        } else {
            stepped
        };
        if strata > 0.0 { self.sea_level + planed } else { height }
    }

    /// Inverts the terrace curve by bisection: returns the input height that is mapped to `height`.
    pub(crate) fn before(self, height: f32) -> f32 {
        const HALVINGS: usize = 40;
        let above = height - self.sea_level;
        let mut low = self.sea_level;
        let mut high = self.sea_level + (above + self.height) / PLATEAU_SLOPE;
        for _ in 0..HALVINGS {
            let middle = 0.5 * (low + high);
            *(if self.at(middle) < height { &mut low } else { &mut high }) = middle;
        }
        if above > 0.0 { high } else { height }
    }

    pub(crate) fn apply(self, heights: &mut [f32]) {
        vectorised(
            #[inline(always)]
            move || {
                for height in heights {
                    *height = self.at(*height);
                }
            },
        )
    }

    pub(crate) fn bounds(self, range: HeightRange) -> HeightRange {
        HeightRange::new(self.at(range.min), self.at(range.max))
    }
}

/// A smooth staircase function, with a cliff half-way between each pair of whole numbers.
/// `strength` blends from the identity (0) to the full staircase (1).
#[inline(always)]
fn step(strata: f32, strength: f32) -> f32 {
    let below = strata.floor();
    mix(strata, below + smoothstep((strata - below - 0.5) * (1.0 / CLIFF_SHARE) + 0.5), strength)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn terraces_keep_the_order_of_heights_and_have_no_jumps() {
        let shape = Shape::default().with_terraces(1.0).with_plateau(73.0);
        let mut heights: Vec<f32> = (0..2000).map(|step| step as f32 * 0.05).collect();
        TerraceCurve::new(&shape, 10.0).unwrap().apply(&mut heights);
        let rises: Vec<f32> = heights.windows(2).map(|pair| (pair[1] - pair[0]) / 0.05).collect();
        let rises = HeightRange::of(&rises);
        assert!((f32::MIN_POSITIVE..0.2).contains(&rises.min), "benches: {rises:?}");
        assert!((3.0..10.0).contains(&rises.max), "cliffs: {rises:?}");
    }
}
