//! Sharp crests, from folding diamond-square where it crosses zero.

use multiversion::multiversion;

use super::mix;
use crate::{
    diamond_square::{self, Base, Kernel, Key, Stencil},
    generator::TerrainGenerator,
    heightmap::HeightRange,
    land::Stream,
    window::SampleWindow,
};

/// For the main crests and for the spurs on them: the stream, and the levels below `feature_size`.
const FOLDS: [(Stream, u32); 2] = [(Stream::Crests, 1), (Stream::Spurs, 3)];
/// Smoother than the land, or crests would fray into crumbs.
const FOLD_ROUGHNESS: f32 = 0.42;
/// The share of a crest's height that its spurs make up.
const SPUR_SHARE: f32 = 0.3;
/// The share of its height that the deepest valley keeps, so it stays clear of the sea.
const VALLEY_GAIN: f32 = 0.08;

/// A factor on the height of the land: 1 on a crest, and less in the valleys.
#[derive(Clone, Debug)]
pub(super) struct Ridges {
    folds: [Kernel; 2],
    depth: f32,
}

impl Ridges {
    pub(super) fn new(generator: &TerrainGenerator) -> Self {
        let folds = FOLDS.map(|(stream, finer)| {
            let levels = generator.feature_size.ilog2().saturating_sub(finer);
            Kernel {
                key: Key::new(generator.seed, stream as _),
                extent: generator.extent,
                stencil: Stencil::Smooth,
                base: Base::Seeded { amplitude: 1.0, corners: None },
                amplitudes: diamond_square::amplitudes(
                    Stencil::Smooth,
                    levels,
                    0.6,
                    FOLD_ROUGHNESS,
                ),
                relief: None,
            }
        });
        Self { folds, depth: generator.shape.ridges * (1.0 - VALLEY_GAIN) }
    }

    pub(super) fn fill(&self, window: SampleWindow, out: &mut [f32]) {
        let mut spurs = vec![0.0; out.len()];
        self.folds[0].fill(window, out);
        self.folds[1].fill(window, &mut spurs);
        fold_all(self.depth, out, &spurs);
    }

    /// The factor's range in the window's rectangle, or else anywhere.
    pub(super) fn bounds(&self, window: Option<SampleWindow>) -> HeightRange {
        let Some(window) = window else { return HeightRange::new(1.0 - self.depth, 1.0) };
        let [crests, spurs] = self.folds.each_ref().map(|kernel| kernel.bounds(window));
        let farthest = |range: HeightRange| range.max.max(-range.min);
        let nearest = |range: HeightRange| range.min.max(-range.max).max(0.0);
        HeightRange::new(
            fold(self.depth, farthest(crests), farthest(spurs)),
            fold(self.depth, nearest(crests), nearest(spurs)),
        )
    }
}

/// Falls as either value leaves zero: steeply at first, then into a rounded valley.
#[inline(always)]
fn fold(depth: f32, crest: f32, spur: f32) -> f32 {
    let peak = |value: f32| {
        let height = super::saturate(1.0 - 0.8 * value.abs());
        height * height
    };
    mix(1.0, peak(crest) * mix(1.0, peak(spur), SPUR_SHARE), depth)
}

#[multiversion(targets("x86_64+avx2"))]
fn fold_all(depth: f32, crests: &mut [f32], spurs: &[f32]) {
    for (crest, &spur) in crests.iter_mut().zip(spurs) {
        *crest = fold(depth, *crest, spur);
    }
}
