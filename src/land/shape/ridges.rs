//! Ridges and valleys without erosion, from folding diamond-square where it crosses zero.
//!
//! The zeros of a fold wind across the land as a crest, and the ground falls away on both sides.
//! Finer folds add spurs and ribs, with a peak wherever two cross.

use super::RawLand;
use crate::{
    land::diamond_square::Kernel,
    lattice::{
        HeightRange, SampleWindow, Stream,
        blend::{mix, saturate},
        simd::vectorised,
    },
};

/// For crests, spurs and ribs: the stream, and the levels below `feature_size`.
const FOLDS: [(Stream, u32); 3] = [(Stream::Crests, 1), (Stream::Spurs, 2), (Stream::Ribs, 4)];
/// Smoother than the land, or crests would fray into crumbs.
const FOLD_ROUGHNESS: f32 = 0.45;
/// The first offsets of a fold, beside seeded values of 1.
const FOLD_AMPLITUDE: f32 = 0.5;
/// How near to zero a crest is rounded off, since a knife edge would show the mesh's triangles.
const ROUNDING: f32 = 0.012;
/// How fast a spur falls away from the main crest, beside the flank that it stands on.
const SPUR_FALL: f32 = 0.5;
/// How steep its own flanks are, beside those of the main crest.
const SPUR_FLANK: f32 = 0.3;
/// How fast a rib falls, beside the flank that it stands on.
const RIB_FALL: f32 = 0.75;
/// How steep its own flanks are, beside those of the main crest.
const RIB_FLANK: f32 = 0.07;
/// How deeply a crest dips between its spurs, which makes peaks and saddles.
const NOTCH_SHARE: f32 = 0.7;
/// One over the drop from a peak to the valley floor.
const PER_VALLEY: f32 = 0.65;
/// The share of its height that the deepest valley keeps, so it stays clear of the sea.
const VALLEY_GAIN: f32 = 0.08;

/// A factor on the height of the land: up to 1 on a crest, and less in the valleys.
#[derive(Clone, Debug)]
pub(super) struct Ridges {
    folds: [Kernel; 3],
    depth: f32,
}

impl Ridges {
    pub(super) fn new(strength: f32, land: RawLand) -> Self {
        let folds = FOLDS.map(|(stream, finer)| {
            let levels = land.feature_size.ilog2().saturating_sub(finer);
            let key = stream.key(land.seed);
            Kernel::noise(key, land.extent, levels, FOLD_AMPLITUDE, FOLD_ROUGHNESS)
        });
        Self { folds, depth: strength * (1.0 - VALLEY_GAIN) }
    }

    pub(super) fn fill(&self, window: SampleWindow, out: &mut [f32]) {
        let mut finer = vec![0.0; 2 * out.len()];
        let (spurs, ribs) = finer.split_at_mut(out.len());
        for (kernel, values) in self.folds.iter().zip([&mut *out, spurs, ribs]) {
            kernel.fill(window, values);
        }
        let depth = self.depth;
        vectorised(
            #[inline(always)]
            move || {
                for ((crest, spur), rib) in out.iter_mut().zip(spurs).zip(ribs) {
                    *crest = fold(depth, [*crest, *spur, *rib]);
                }
            },
        )
    }

    /// The factor's range in the window's rectangle, or else anywhere.
    pub(super) fn bounds(&self, window: Option<SampleWindow>) -> HeightRange {
        let Some(window) = window else { return HeightRange::new(1.0 - self.depth, 1.0) };
        let ranges = self.folds.each_ref().map(|kernel| kernel.bounds(window));
        let nearest = ranges.map(|range| range.min.max(-range.max).max(0.0));
        let farthest = ranges.map(|range| range.max.max(-range.min));
        HeightRange::new(fold(self.depth, farthest), fold(self.depth, nearest))
    }
}

/// Falls as any of the values leaves zero.
#[inline(always)]
fn fold(depth: f32, values: [f32; 3]) -> f32 {
    let [crest, spur, rib] = values.map(|value| (value * value + ROUNDING * ROUNDING).sqrt());
    // Each fold stands out of the flanks of the larger ones, and notches their crests.
    let branch = |drop: f32, along: f32, across: f32| {
        let raised = along * drop + across;
        (if raised < drop { raised } else { drop }) + NOTCH_SHARE * across
    };
    let drop = branch(branch(crest, SPUR_FALL, SPUR_FLANK * spur), RIB_FALL, RIB_FLANK * rib);
    let left = saturate(1.0 - drop * PER_VALLEY);
    mix(1.0, left * left, depth)
}
