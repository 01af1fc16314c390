//! Culls the biomes and rules that have no effect on a block of samples, and evaluates the rest.

use std::{iter::zip, ops::Range};

use fearless_simd::prelude::*;

use super::{
    BATCH, BLOCK_BATCHES, BatchFloats, BiomeInputs, CompiledPalette, PaintOverlay, RuleRamp,
    factors::{DerivedFactors, FactorValues, range},
};
use crate::{
    land::biome::Factor,
    lattice::{HeightRange, simd::load},
};

/// One biome that is blended over the biomes below it.
#[derive(Clone, Copy)]
pub(super) struct BlendPass<'a> {
    /// The biome's index in the palette.
    pub biome: usize,
    strength: PassStrength<'a>,
}

/// Where a blending pass gets its strength from.
#[derive(Clone, Copy)]
enum PassStrength<'a> {
    /// The product of the block's rules from `first` up to (excluding) `end`.
    Rules { first: usize, end: usize },
    /// A strength for each sample, from paint or a mask.
    Overlay(&'a [f32]),
}

/// Scratch space for the passes that blend one block, and for their rules.
struct BlockPasses<'a> {
    passes: Vec<BlendPass<'a>>,
    rules: Vec<RuleRamp>,
}

impl<'a> BlockPasses<'a> {
    fn new(palette: &CompiledPalette, overlay: &PaintOverlay) -> Self {
        let rules = palette.biomes.iter().map(|biome| biome.rules.len()).sum();
        let blank = BlendPass { biome: 0, strength: PassStrength::Rules { first: 0, end: 0 } };
        Self {
            passes: vec![blank; palette.biomes.len() + overlay.biomes.len()],
            rules: vec![RuleRamp { factor: Factor::Altitude, from: 0.0, rate: 0.0 }; rules],
        }
    }

    /// Writes the passes for a block whose factors lie in `ranges`, and returns their number. They
    /// go from the bottom up: the palette's biomes after the first, and then the overlay's.
    ///
    /// A biome is culled if any of its rules is 0 all over the block, and a rule is culled if it
    /// is 1 all over the block.
    fn select(
        &mut self,
        palette: &CompiledPalette,
        overlay: &'a PaintOverlay,
        ranges: &[HeightRange; Factor::ALL.len()],
    ) -> usize {
        let (passes, rules) = (&mut self.passes[..], &mut self.rules[..]);
        // What is culled is unpredictable. So, instead of branching, every pass and rule is
        // written, and the next overwrites it unless it has been counted.
        let (mut count, mut end) = (0, 0);
        for (index, biome) in palette.order.iter().map(|&index| (index, &palette.biomes[index])) {
            let (first, mut is_hidden) = (end, biome.only_painted);
            for &rule in &biome.rules {
                let HeightRange { min, max } = ranges[rule.factor as usize];
                let (a, b) = ((min - rule.from) * rule.rate, (max - rule.from) * rule.rate);
                is_hidden |= (a <= 0.0) & (b <= 0.0);
                rules[end] = rule;
                end += usize::from((a < 1.0) | (b < 1.0));
            }
            passes[count] =
                BlendPass { biome: index, strength: PassStrength::Rules { first, end } };
            count += usize::from(!is_hidden);
        }
        for (biome, strengths) in &overlay.biomes {
            passes[count] = BlendPass { biome: *biome, strength: PassStrength::Overlay(strengths) };
            count += 1;
        }
        count
    }
}

impl RuleRamp {
    /// The rule's strength in one batch of its factor's values.
    #[inline(always)]
    fn strength<S: Simd>(self, simd: S, values: &[f32; BATCH]) -> BatchFloats<S> {
        ((load::<S, BatchFloats<S>>(simd, values) - self.from) * self.rate).max(0.0).min(1.0)
    }
}

/// A block of consecutive samples, with their factors and the passes that blend them.
pub(super) struct SampleBlock<'a> {
    /// The indices of the block's samples in the inputs.
    pub samples: Range<usize>,
    pub passes: &'a [BlendPass<'a>],
    rules: &'a [RuleRamp],
    factors: [FactorValues<'a>; Factor::ALL.len()],
}

impl SampleBlock<'_> {
    #[inline(always)]
    pub fn batches(&self) -> usize {
        self.samples.len() / BATCH
    }

    #[inline(always)]
    pub fn factor(&self, factor: Factor) -> FactorValues<'_> {
        self.factors[factor as usize]
    }

    /// Calls `blend` with each batch's target, and with how strongly the pass's biome covers each
    /// sample of the batch, from 0 to 1.
    #[inline(always)]
    pub fn apply<S: Simd, T>(
        &self,
        simd: S,
        pass: &BlendPass,
        targets: &mut [T],
        blend: impl Fn(&mut T, BatchFloats<S>),
    ) {
        let rules = match pass.strength {
            PassStrength::Rules { first, end } => &self.rules[first..end],
            PassStrength::Overlay(strengths) => {
                for (target, batch) in
                    zip(targets, strengths[self.samples.clone()].as_chunks::<BATCH>().0)
                {
                    blend(target, load(simd, batch));
                }
                return;
            }
        };
        // Few rules survive culling, so the usual counts get loops that keep them in registers.
        match *rules {
            [] => {
                for target in targets {
                    blend(target, BatchFloats::splat(simd, 1.0));
                }
            }
            [rule] => {
                for (target, values) in zip(targets, self.factor(rule.factor)) {
                    blend(target, rule.strength(simd, values));
                }
            }
            [a, b] => {
                for (target, values) in
                    zip(targets, zip(self.factor(a.factor), self.factor(b.factor)))
                {
                    blend(target, a.strength(simd, values.0) * b.strength(simd, values.1));
                }
            }
            _ => {
                for (batch, target) in targets.iter_mut().enumerate() {
                    let mut strength = BatchFloats::splat(simd, 1.0);
                    for rule in rules {
                        strength *= rule.strength(simd, &self.factor(rule.factor)[batch]);
                    }
                    blend(target, strength);
                }
            }
        }
    }
}

impl CompiledPalette {
    /// Calls `visit` for each block of the inputs, in order.
    #[inline(always)]
    pub(super) fn for_each_block<S: Simd>(
        &self,
        simd: S,
        inputs: &BiomeInputs,
        mut visit: impl FnMut(&SampleBlock),
    ) {
        let (mut derived, mut selected) =
            (DerivedFactors::default(), BlockPasses::new(self, inputs.overlay));
        let batches = inputs.height.len() / BATCH;
        for start in (0..batches).step_by(BLOCK_BATCHES) {
            let end = batches.min(start + BLOCK_BATCHES);
            let factors = self.factors(simd, inputs, start..end, &mut derived);
            let mut ranges = [HeightRange::EMPTY; Factor::ALL.len()];
            for (index, out) in ranges.iter_mut().enumerate() {
                if self.is_tested[index] {
                    *out = range(simd, factors[index]);
                }
            }
            let count = selected.select(self, inputs.overlay, &ranges);
            let (passes, rules) = (&selected.passes[..count], &selected.rules[..]);
            visit(&SampleBlock { samples: start * BATCH..end * BATCH, passes, rules, factors });
        }
    }
}
