//! Blends the biomes by the strength of their rules, into vertex colours, the dominant biome, and
//! the splat weights of the texture layers.

use std::iter::zip;

use fearless_simd::{prelude::*, u8x64, u32x16};

use super::{BATCH, BLOCK_BATCHES, BatchFloats, BiomeInputs, CompiledPalette, passes::SampleBlock};
use crate::{
    land::biome::{Factor, GroundLayer},
    lattice::{
        blend::ROUNDING_BIAS,
        simd::{load, store, with_simd},
    },
};

// The relative change in the ground's brightness for a unit of patch noise, and of curvature.
const LIGHT_BY_PATCHES: f32 = -0.1;
const LIGHT_BY_CURVATURE: f32 = -0.3;

/// The red, green and blue of each sample of a batch.
type BatchColors<S> = [BatchFloats<S>; 3];

impl CompiledPalette {
    /// Appends the ground's colour at each sample, as opaque linear RGBA.
    pub fn paint(&self, inputs: &BiomeInputs, out: &mut Vec<[f32; 4]>) {
        with_simd!(simd => self.for_each_block(simd, inputs, #[inline(always)] |block| {
            let mut colors = [splat_color(simd, self.biomes[0].color); BLOCK_BATCHES];
            let colors = &mut colors[..block.batches()];
            self.blend_colors(simd, block, colors);
            if let Some(tints) = inputs.overlay.tints.get(block.samples.clone()) {
                tint(simd, colors, tints);
            }
            self.mottle(simd, block, colors);
            let opaque = BatchFloats::splat(simd, 1.0);
            for &[red, green, blue] in &*colors {
                out.extend_from_slice(&transposed([red, green, blue, opaque]));
            }
        }));
    }

    /// Writes the index of the biome that shows most at each sample.
    pub fn biomes(&self, inputs: &BiomeInputs, out: &mut [u16]) {
        with_simd!(simd => self.for_each_block(simd, inputs, #[inline(always)] |block| {
            self.find_leaders(simd, block, &mut out[block.samples.clone()]);
        }));
    }

    /// How many groups of [`GroundLayer::GROUP`] layers, counted from the first, are needed to hold
    /// every texture layer that the biomes use.
    pub fn layer_groups(&self) -> usize {
        self.biomes.iter().map(|biome| biome.layer / GroundLayer::GROUP + 1).fold(1, usize::max)
    }

    /// Writes the splat weights, out of 255, of one group of texture layers at each sample.
    pub fn layers(&self, inputs: &BiomeInputs, group: usize, out: &mut [[u8; GroundLayer::GROUP]]) {
        with_simd!(simd => self.for_each_block(simd, inputs, #[inline(always)] |block| {
            self.find_weights(simd, block, group, &mut out[block.samples.clone()]);
        }));
    }

    #[inline(always)]
    fn blend_colors<S: Simd>(&self, simd: S, block: &SampleBlock, colors: &mut [BatchColors<S>]) {
        for pass in block.passes {
            let over = splat_color(simd, self.biomes[pass.biome].color);
            block.apply(
                simd,
                pass,
                colors,
                #[inline(always)]
                |color, strength| {
                    for (channel, &over) in zip(color, &over) {
                        *channel += (over - *channel) * strength;
                    }
                },
            );
        }
    }

    /// Varies the brightness of the colours by patch noise, and darkens hollows.
    #[inline(always)]
    fn mottle<S: Simd>(&self, simd: S, block: &SampleBlock, colors: &mut [BatchColors<S>]) {
        let noise = zip(block.factor(Factor::Patches), block.factor(Factor::Curvature));
        let batches = zip(noise, block.factor(Factor::WaterDepth));
        for (color, ((patches, curvature), depth)) in zip(colors, batches) {
            let [patches, curvature, depth]: [BatchFloats<S>; 3] =
                [load(simd, patches), load(simd, curvature), load(simd, depth)];
            let change = patches.max(-1.5).min(1.5) * LIGHT_BY_PATCHES
                + curvature.max(-0.5).min(0.5) * LIGHT_BY_CURVATURE;
            // Mottling fades out with depth, since deep water hides the detail of its bed.
            let shown = (depth * -0.1 + 1.0).max(0.0).min(1.0);
            let light = shown * self.mottling * change + 1.0;
            for channel in color {
                *channel = (*channel * light).max(0.0).min(1.0);
            }
        }
    }

    /// Writes the index of the reported biome that shows most at each sample of a block.
    #[inline(always)]
    fn find_leaders<S: Simd>(&self, simd: S, block: &SampleBlock, out: &mut [u16]) {
        let whole = BatchFloats::splat(simd, 1.0);
        let mut leaders = [(u32x16::splat(simd, 0), whole); BLOCK_BATCHES];
        for pass in block.passes.iter().filter(|pass| !self.unreported.contains(&pass.biome)) {
            block.apply(
                simd,
                pass,
                &mut leaders[..block.batches()],
                #[inline(always)]
                |(leader, share), strength| {
                    let left = *share * (whole - strength);
                    let takes_lead = strength.simd_gt(left);
                    *leader = takes_lead.select(u32x16::splat(simd, pass.biome as u32), *leader);
                    *share = takes_lead.select(strength, left);
                },
            );
        }
        for (out, &(leader, _)) in zip(out.chunks_exact_mut(BATCH), &leaders) {
            store(leader.narrow(leader).split().0, out);
        }
    }

    /// Writes the splat weights of one group of texture layers at each sample of a block.
    #[inline(always)]
    fn find_weights<S: Simd>(
        &self,
        simd: S,
        block: &SampleBlock,
        group: usize,
        out: &mut [[u8; GroundLayer::GROUP]],
    ) {
        // A layer of another group gets an index that is out of range.
        let in_group =
            |biome: usize| self.biomes[biome].layer.wrapping_sub(group * GroundLayer::GROUP);
        let (none, whole) = (BatchFloats::splat(simd, 0.0), BatchFloats::splat(simd, 1.0));
        let mut batches = [([none; GroundLayer::GROUP], whole * 255.0); BLOCK_BATCHES];
        // Blend front to back: each biome takes its share of the weight that the biomes above it
        // left.
        for pass in block.passes.iter().rev() {
            let layer = in_group(pass.biome);
            block.apply(
                simd,
                pass,
                &mut batches[..block.batches()],
                #[inline(always)]
                |(weights, uncovered), strength| {
                    if let Some(weight) = weights.get_mut(layer) {
                        *weight += *uncovered * strength;
                    }
                    *uncovered *= whole - strength;
                },
            );
        }
        for (out, (weights, uncovered)) in zip(out.chunks_exact_mut(BATCH), &mut batches) {
            if let Some(weight) = weights.get_mut(in_group(0)) {
                *weight += *uncovered;
            }
            store_bytes(*weights, out);
        }
    }
}

#[inline(always)]
fn splat_color<S: Simd>(simd: S, [red, green, blue]: [f32; 3]) -> BatchColors<S> {
    [BatchFloats::splat(simd, red), BatchFloats::splat(simd, green), BatchFloats::splat(simd, blue)]
}

/// Blends `tints`, which have premultiplied alpha, over the colours of a block.
#[inline(always)]
fn tint<S: Simd>(simd: S, colors: &mut [BatchColors<S>], tints: &[[f32; 4]]) {
    for (color, tints) in zip(colors, tints.as_chunks::<BATCH>().0) {
        let uncovered = BatchFloats::from_fn(simd, |lane| 1.0 - tints[lane][3]);
        for (index, channel) in color.iter_mut().enumerate() {
            *channel = *channel * uncovered + BatchFloats::from_fn(simd, |lane| tints[lane][index]);
        }
    }
}

/// Transposes the four channels of a batch into one colour for each sample.
#[inline(always)]
fn transposed<S: Simd>([red, green, blue, alpha]: [BatchFloats<S>; 4]) -> [[f32; 4]; BATCH] {
    let (red_blue, green_alpha) = (red.interleave(blue), green.interleave(alpha));
    let (a, b) = red_blue.0.interleave(green_alpha.0);
    let (c, d) = red_blue.1.interleave(green_alpha.1);
    let mut out = [[0.0; 4]; BATCH];
    for (index, colors) in [a, b, c, d].into_iter().enumerate() {
        store(colors, &mut out.as_flattened_mut()[index * BATCH..]);
    }
    out
}

/// Rounds the weights of a batch to bytes, and transposes them into one array for each sample.
#[inline(always)]
fn store_bytes<S: Simd>(
    weights: [BatchFloats<S>; GroundLayer::GROUP],
    out: &mut [[u8; GroundLayer::GROUP]],
) {
    #[inline(always)]
    fn word<S: Simd>(weights: &[BatchFloats<S>]) -> u32x16<S> {
        let mut word = u32x16::splat(weights[0].simd, 0);
        for &weight in weights.iter().rev() {
            word = (word << 8) | ((weight + ROUNDING_BIAS).to_bits() & 0xff);
        }
        word
    }
    let (low, high) = word(&weights[..4]).interleave(word(&weights[4..]));
    store(low.bitcast::<u8x64<S>>(), out.as_flattened_mut());
    store(high.bitcast::<u8x64<S>>(), out[BATCH / 2..].as_flattened_mut());
}
