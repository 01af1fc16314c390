//! Ridged noise: ridges and valleys without erosion, from the absolute value of diamond-square.
//!
//! The zero contour of the first noise layer winds across the land as a crest, and the ground falls
//! away on both sides. Two finer layers add spurs and ribs, with a peak wherever two contours
//! cross.

use super::FractalParams;
use crate::{
    land::diamond_square::DiamondSquare,
    lattice::{
        HeightRange, RngStream, SampleWindow,
        blend::{mix, saturate},
        simd::vectorised,
    },
};

/// For the crest, spur and rib noise layers: the random stream, and how many times `feature_size`
/// is halved to get the layer's wavelength.
const LAYERS: [(RngStream, u32); 3] =
    [(RngStream::Crests, 1), (RngStream::Spurs, 2), (RngStream::Ribs, 4)];
/// The roughness of the ridge noise. It is lower than the terrain's, or crests would break into
/// fragments.
const ROUGHNESS: f32 = 0.45;
/// The first displacement amplitude of the ridge noise, relative to base values of ±1.
const AMPLITUDE: f32 = 0.5;
/// The noise magnitude below which a crest is rounded off, since a knife edge would show the mesh's
/// triangles.
const ROUNDING: f32 = 0.012;
/// How fast a spur descends from the main crest, relative to the slope that the spur stands on.
const SPUR_FALL: f32 = 0.5;
/// The steepness of a spur's sides, relative to the main ridge's sides.
const SPUR_FLANK: f32 = 0.3;
/// How fast a rib (the smallest ridge) descends, relative to the slope that the rib stands on.
const RIB_FALL: f32 = 0.75;
/// The steepness of a rib's sides, relative to the main ridge's sides.
const RIB_FLANK: f32 = 0.07;
/// How deeply a crest dips between its spurs, relative to the spurs' side slopes. The dips make
/// peaks and saddles.
const NOTCH_SHARE: f32 = 0.7;
/// The reciprocal of the drop from a peak to the valley floor, in noise units.
const PER_VALLEY: f32 = 0.65;
/// The height multiplier in the deepest valleys. It is above zero, so that valleys stay above the
/// sea.
const VALLEY_GAIN: f32 = 0.08;

/// Ridged noise that multiplies the land's height: by up to 1 on a crest, and by less in valleys.
#[derive(Clone)]
pub(super) struct RidgedNoise {
    layers: [DiamondSquare; 3],
    depth: f32,
}

impl RidgedNoise {
    pub(super) fn new(strength: f32, land: FractalParams) -> Self {
        let layers = LAYERS.map(|(stream, finer)| {
            let levels = land.feature_size.ilog2().saturating_sub(finer);
            let key = stream.key(land.seed);
            DiamondSquare::noise(key, land.extent, levels, AMPLITUDE, ROUGHNESS)
        });
        Self { layers, depth: strength * (1.0 - VALLEY_GAIN) }
    }

    pub(super) fn fill(&self, window: SampleWindow, out: &mut [f32]) {
        let mut finer = vec![0.0; 2 * out.len()];
        let (spurs, ribs) = finer.split_at_mut(out.len());
        for (kernel, values) in self.layers.iter().zip([&mut *out, spurs, ribs]) {
            kernel.fill(window, values);
        }
        let depth = self.depth;
        vectorised(
            #[inline(always)]
            move || {
                for ((crest, spur), rib) in out.iter_mut().zip(spurs).zip(ribs) {
                    *crest = ridge_factor(depth, [*crest, *spur, *rib]);
                }
            },
        )
    }

    /// Bounds on the height multiplier over the window's rectangle, or without a window over the
    /// world.
    pub(super) fn bounds(&self, window: Option<SampleWindow>) -> HeightRange {
        let Some(window) = window else { return HeightRange::new(1.0 - self.depth, 1.0) };
        let ranges = self.layers.each_ref().map(|kernel| kernel.bounds(window));
        let nearest = ranges.map(|range| range.min.max(-range.max).max(0.0));
        let farthest = ranges.map(|range| range.max.max(-range.min));
        HeightRange::new(ridge_factor(self.depth, farthest), ridge_factor(self.depth, nearest))
    }
}

/// The height multiplier for the crest, spur and rib noise `values`. It decreases as any of the
/// three moves away from zero.
#[inline(always)]
fn ridge_factor(depth: f32, values: [f32; 3]) -> f32 {
    let [crest, spur, rib] = values.map(|value| (value * value + ROUNDING * ROUNDING).sqrt());
    // Each finer ridge stands out of the sides of the larger ridges, and notches their crests.
    let branch = |drop: f32, along: f32, across: f32| {
        let raised = along * drop + across;
        (if raised < drop { raised } else { drop }) + NOTCH_SHARE * across
    };
    let drop = branch(branch(crest, SPUR_FALL, SPUR_FLANK * spur), RIB_FALL, RIB_FLANK * rib);
    let left = saturate(1.0 - drop * PER_VALLEY);
    mix(1.0, left * left, depth)
}
