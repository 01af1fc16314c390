//! Compiles a palette for one world, to colour samples and assign their biomes with SIMD.
//!
//! The samples are split into blocks. For each block, `factors` computes what the rules test,
//! `passes` culls the biomes that do not show, and `blending` applies the rest one by one.

mod blending;
mod factors;
mod passes;

use std::ops::Range;

use fearless_simd::f32x16;

use super::{Biome, Factor, Palette, TerrainType};
use crate::lattice::{HeightRange, blend::within, simd::MAX_LANES};

/// The number of samples that one step of a SIMD loop handles.
pub(crate) const BATCH: usize = MAX_LANES;
/// The most batches in a block. Biomes are culled once for each block, which costs less for larger
/// blocks, but a block's factors and colours must stay in the L1 cache.
const BLOCK_BATCHES: usize = 24;

/// One value for each sample of a batch.
type BatchFloats<S> = f32x16<S>;

/// The inputs to the biome rules, as a structure of arrays. All lists have the same length, which
/// is a multiple of [`BATCH`].
pub(crate) struct BiomeInputs<'a> {
    pub height: &'a [f32],
    pub water_level: &'a [f32],
    /// The rise in metres for each metre along X and along Z.
    pub gradient: [&'a [f32]; 2],
    pub curvature: &'a [f32],
    pub moisture: &'a [f32],
    /// The temperature at sea level, in °C.
    pub warmth: &'a [f32],
    pub patches: &'a [f32],
    pub overlay: &'a PaintOverlay,
}

/// The biomes and tints that paint edits and masks lay over the palette's rule-based biomes. The
/// length of every list is a multiple of [`BATCH`].
#[derive(Default)]
pub(crate) struct PaintOverlay {
    /// Each overlaid biome's index and its strength at each point, from the bottom to the top.
    pub biomes: Vec<(usize, Vec<f32>)>,
    /// The tint at each point, as linear RGBA with premultiplied alpha. Empty if nothing is tinted.
    pub tints: Vec<[f32; 4]>,
}

/// A palette compiled for one world's sea level and relief, in the form that is quickest to
/// evaluate.
pub(crate) struct CompiledPalette {
    biomes: Vec<CompiledBiome>,
    /// The indices of the biomes, such as river gravel, that are drawn but that queries never
    /// report.
    unreported: Range<usize>,
    /// The indices of the biomes after the first, from the bottom up.
    order: Vec<usize>,
    /// Whether any rule tests each [`Factor`].
    is_tested: [bool; Factor::ALL.len()],
    sea_level: f32,
    /// The height in metres at which [`Factor::Altitude`] is 0.
    shore: f32,
    /// The change in [`Factor::Altitude`] for each metre above `shore`, and for each metre below
    /// it.
    per_metre: [f32; 2],
    /// The lapse rate, in °C for each metre of height.
    lapse_rate: f32,
    irregularity: f32,
    mottling: f32,
}

/// A [`Biome`] with its colour in linear RGB, its texture layer as an index, and its rules as
/// ramps.
struct CompiledBiome {
    color: [f32; 3],
    layer: usize,
    only_painted: bool,
    rules: Vec<RuleRamp>,
}

/// A biome's rule as a linear ramp: its strength is `(factor - from) × rate`, clamped to 0..=1.
#[derive(Clone, Copy)]
struct RuleRamp {
    factor: Factor,
    from: f32,
    rate: f32,
}

/// The steepest slope of a rule's ramp: enough to act as a step, yet small enough that no product
/// with it overflows.
const HARD_EDGE: f32 = 1e12;

impl CompiledPalette {
    /// Compiles `biomes`, of which queries report only the first `named`. `relief` is the
    /// approximate height range from the world's deepest ground to its high summits, and
    /// `lapse_rate` the lapse rate in °C per metre.
    pub fn new(
        palette: &Palette,
        (biomes, named): (&[Biome], usize),
        sea_level: f32,
        relief: HeightRange,
        lapse_rate: f32,
    ) -> Self {
        let compiled = biomes.iter().map(|biome| {
            let rules = biome.rules.iter().map(|rule| RuleRamp {
                factor: rule.factor,
                from: rule.from,
                rate: (rule.to - rule.from).recip().clamp(-HARD_EDGE, HARD_EDGE),
            });
            CompiledBiome {
                color: biome.linear_color(),
                layer: biome.ground_layer().index(),
                only_painted: biome.only_painted,
                rules: rules.collect(),
            }
        });
        let rules = || biomes.iter().flat_map(|biome| &biome.rules);
        let shore = sea_level.max(relief.min);
        let above = (relief.max - shore).max(1e-3);
        let below = if relief.min < shore { (shore - relief.min).max(1e-3) } else { above };
        // The unreported kinds of open land vary the first biome, and lie under all the others.
        let mut order: Vec<usize> = (1..biomes.len()).collect();
        order.sort_by_key(|&index| index < named || biomes[index].kind != TerrainType::Plains);
        Self {
            order,
            biomes: compiled.collect(),
            unreported: named..biomes.len(),
            is_tested: Factor::ALL.map(|factor| rules().any(|rule| rule.factor == factor)),
            sea_level,
            shore,
            per_metre: [above.recip(), below.recip()],
            lapse_rate,
            irregularity: palette.irregularity,
            mottling: palette.mottling,
        }
    }

    /// Converts a positive [`Altitude`](Factor::Altitude) to a world height in metres.
    pub fn height_of(&self, altitude: f32) -> f32 {
        self.shore + altitude / self.per_metre[0]
    }

    /// The temperature in °C at `height` metres, where the temperature at sea level is `warmth`.
    #[inline(always)]
    pub fn temperature(&self, warmth: f32, height: f32) -> f32 {
        warmth - self.lapse_rate * within(height - self.sea_level, 0.0, f32::MAX)
    }
}
