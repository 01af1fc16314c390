//! Blends the biomes by the strength of their rules, into vertex colours, the dominant biome, and
//! the splat weights of the texture layers.

use std::ops::Range;

use super::{
    BLOCK, BiomeFactorBuffer, BiomeInputBatch, CompiledBiome, CompiledPalette, RuleRamp,
    SimdBlockFloats,
};
use crate::{
    land::biome::{Factor, GroundLayer},
    lattice::{
        blend::{rounded, within},
        simd::each,
    },
};

// The relative change in the ground's brightness for a unit of patch noise, and of curvature.
const LIGHT_BY_PATCHES: f32 = -0.1;
const LIGHT_BY_CURVATURE: f32 = -0.3;

impl CompiledPalette {
    /// Writes the ground's colour at each point of a block, as opaque linear RGBA.
    #[inline(always)] // Into the caller's SIMD variants.
    pub fn paint(
        &self,
        block: &BiomeInputBatch,
        factors: &mut BiomeFactorBuffer,
        out: &mut [[f32; 4]; BLOCK],
    ) {
        self.find_factors(block, factors);
        let [red, green, blue] = self.biomes[0].color;
        let mut colors = [[red; BLOCK], [green; BLOCK], [blue; BLOCK]];
        for pass in self.passes(block) {
            let Some((biome, strength)) = self.biome(pass, block, factors) else { continue };
            for (channel, over) in colors.iter_mut().zip(self.biomes[biome].color) {
                for i in 0..BLOCK {
                    channel[i] += (over - channel[i]) * strength[i];
                }
            }
        }
        let tints = block.overlay.tints.iter().skip(block.index * BLOCK).take(BLOCK);
        for (i, tint) in tints.enumerate() {
            for (channel, over) in colors.iter_mut().zip(tint) {
                channel[i] = channel[i] * (1.0 - tint[3]) + over;
            }
        }
        let [red, green, blue] = &colors;
        let depths = &factors.values[Factor::WaterDepth as usize];
        for i in 0..BLOCK {
            let change = LIGHT_BY_PATCHES * within(block.patches[i], -1.5, 1.5)
                + LIGHT_BY_CURVATURE * within(block.curvature[i], -0.5, 0.5);
            // Mottling fades out with depth, since deep water hides the detail of its bed.
            let light = 1.0 + self.mottling * within(1.0 - 0.1 * depths[i], 0.0, 1.0) * change;
            let lit = |channel: f32| within(channel * light, 0.0, 1.0);
            out[i] = [lit(red[i]), lit(green[i]), lit(blue[i]), 1.0];
        }
    }

    /// The index of the biome that shows most at each point.
    #[inline(always)] // Into the caller's SIMD variants.
    pub fn biomes(&self, block: &BiomeInputBatch, factors: &mut BiomeFactorBuffer) -> [u16; BLOCK] {
        self.find_factors(block, factors);
        let (mut leader, mut share) = ([0u32; BLOCK], [1.0; BLOCK]);
        for pass in self.passes(block).filter(|pass| !self.unreported.contains(pass)) {
            let Some((biome, strength)) = self.biome(pass, block, factors) else { continue };
            for i in 0..BLOCK {
                let left = share[i] * (1.0 - strength[i]);
                leader[i] = if strength[i] > left { biome as u32 } else { leader[i] };
                share[i] = if strength[i] > left { strength[i] } else { left };
            }
        }
        leader.map(|index| index as u16)
    }

    /// How many groups of [`GroundLayer::GROUP`] layers, counted from the first, are needed to hold
    /// every texture layer that the biomes use.
    pub fn layer_groups(&self) -> usize {
        self.biomes.iter().map(|biome| biome.layer / GroundLayer::GROUP + 1).fold(1, usize::max)
    }

    /// Writes the splat weights, out of 255, of one group of texture layers at each point of a
    /// block.
    #[inline(always)] // Into the caller's SIMD variants.
    pub fn layers(
        &self,
        block: &BiomeInputBatch,
        factors: &mut BiomeFactorBuffer,
        group: usize,
        out: &mut [[u8; GroundLayer::GROUP]; BLOCK],
    ) {
        self.find_factors(block, factors);
        let (mut shares, mut uncovered) = ([[0.0; BLOCK]; GroundLayer::COUNT], [255.0; BLOCK]);
        // Blend front to back: each biome takes its share of the weight that the biomes above it
        // left.
        for pass in self.passes(block).rev() {
            let Some((biome, strength)) = self.biome(pass, block, factors) else { continue };
            let share = &mut shares[self.biomes[biome].layer];
            for i in 0..BLOCK {
                share[i] += uncovered[i] * strength[i];
                uncovered[i] *= 1.0 - strength[i];
            }
        }
        for (share, rest) in shares[self.biomes[0].layer].iter_mut().zip(uncovered) {
            *share += rest;
        }
        let shares = &shares.as_chunks::<{ GroundLayer::GROUP }>().0[group];
        for (i, out) in out.iter_mut().enumerate() {
            *out = each(|layer| rounded(shares[layer][i]) as u8);
        }
    }

    /// The passes that blend a block, from the bottom up: one for each biome after the first, then
    /// one for each biome of the overlay.
    #[inline(always)]
    fn passes(&self, block: &BiomeInputBatch) -> Range<usize> {
        1..self.biomes.len() + block.overlay.biomes.len()
    }

    /// The index of the biome that a blending pass applies, and its strength at each point. `None`
    /// if the biome shows nowhere in the block.
    #[inline(always)]
    fn biome(
        &self,
        pass: usize,
        block: &BiomeInputBatch,
        factors: &BiomeFactorBuffer,
    ) -> Option<(usize, SimdBlockFloats)> {
        match self.biomes.get(pass) {
            Some(biome) if biome.only_painted => None,
            Some(biome) => Some((pass, biome.strength(factors)?)),
            None => {
                let (biome, strengths) = &block.overlay.biomes[pass - self.biomes.len()];
                Some((*biome, strengths.as_chunks().0[block.index]))
            }
        }
    }
}

impl RuleRamp {
    #[inline(always)]
    fn strength(&self, value: f32) -> f32 {
        within((value - self.from) * self.rate, 0.0, 1.0)
    }

    /// Whether the rule has exactly this `strength`, 0 or 1, at every point of a block.
    #[inline(always)]
    fn is_all(&self, strength: f32, factors: &BiomeFactorBuffer) -> bool {
        let range = factors.ranges[self.factor as usize];
        (self.strength(range.min) == strength) & (self.strength(range.max) == strength)
    }
}

impl CompiledBiome {
    /// The biome's strength at each point of a block, which is the product of its rules. `None` if
    /// a rule is 0 all over the block, as is usual.
    #[inline(always)]
    fn strength(&self, factors: &BiomeFactorBuffer) -> Option<SimdBlockFloats> {
        for rule in &self.rules {
            if rule.is_all(0.0, factors) {
                return None;
            }
        }
        let mut strength = [1.0; BLOCK];
        for rule in &self.rules {
            if rule.is_all(1.0, factors) {
                continue;
            }
            let values = &factors.values[rule.factor as usize];
            for i in 0..BLOCK {
                strength[i] *= rule.strength(values[i]);
            }
        }
        Some(strength)
    }
}
