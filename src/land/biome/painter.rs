//! Compiles a palette for one world, and computes the factors that its rules test. Both this module
//! and `blending` work on blocks of points, in loops that vectorise (SIMD).

mod blending;

use std::ops::Range;

use fearless_simd::prelude::*;

use super::{Biome, Factor, Palette};
use crate::lattice::{
    HeightRange,
    blend::within,
    simd::{load, steps_of, with_simd},
};

/// The number of points that are evaluated together. The compiler unrolls shorter loops first, and
/// then fails to vectorise them.
pub(crate) const BLOCK: usize = 128;

/// One value for each point of a block.
type SimdBlockFloats = [f32; BLOCK];

/// The inputs to the biome rules at [`BLOCK`] points, as a structure of arrays.
pub(crate) struct BiomeInputBatch<'a> {
    pub height: &'a SimdBlockFloats,
    pub water_level: &'a SimdBlockFloats,
    /// The rise in metres for each metre along X and along Z.
    pub gradient: [&'a SimdBlockFloats; 2],
    pub curvature: &'a SimdBlockFloats,
    pub moisture: &'a SimdBlockFloats,
    /// The temperature at sea level, in °C.
    pub warmth: &'a SimdBlockFloats,
    pub patches: &'a SimdBlockFloats,
    pub overlay: &'a PaintOverlay,
    /// The index of this block of samples, at which `overlay` holds the paint for the block.
    pub index: usize,
}

/// The biomes and tints that paint edits and masks lay over the palette's rule-based biomes. The
/// length of every list is a multiple of [`BLOCK`].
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
struct RuleRamp {
    factor: Factor,
    from: f32,
    rate: f32,
}

/// The steepest slope of a rule's ramp: enough to act as a step, yet small enough that no product
/// with it overflows.
const HARD_EDGE: f32 = 1e12;

// How far the altitude that rules see moves for a unit of patch noise, of curvature and of slope
// away from the sun. Together they put the snow and tree lines about a tenth of the relief lower in
// hollows and on shady sides (facing -Z) than on ridges.
const ALTITUDE_BY_PATCHES: f32 = 0.06;
const ALTITUDE_BY_CURVATURE: f32 = 0.12;
const ALTITUDE_BY_SHADE: f32 = 0.07;
/// The drop in °C for each unit by which patches, curvature and shade raise the altitude.
const DEGREES_BY_ALTITUDE: f32 = 18.0;
/// The fraction by which patch noise scales the elevation that rules see. Scaling, unlike an
/// offset, keeps the shoreline in place.
const ELEVATION_BY_PATCHES: f32 = 0.35;
/// The least height above the sea, in metres, that the biome rules see in a dry pit. Without it, a
/// pit dug below sea level would be coloured as sea bed.
const DRY_FLOOR: f32 = 0.05;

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
        let shore = sea_level.max(relief.min);
        let above = (relief.max - shore).max(1e-3);
        let below = if relief.min < shore { (shore - relief.min).max(1e-3) } else { above };
        Self {
            biomes: compiled.collect(),
            unreported: named..biomes.len(),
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

    #[inline(always)]
    fn find_factors(&self, block: &BiomeInputBatch, buffer: &mut BiomeFactorBuffer) {
        let BiomeFactorBuffer { values: factors, ranges } = buffer;
        let ([along_x, along_z], [upwards, downwards]) = (block.gradient, self.per_metre);
        for i in 0..BLOCK {
            let (height, patches) = (block.height[i], block.patches[i]);
            // A dry pit that the sea cannot reach must not be coloured as sea bed, however deep.
            let is_landlocked =
                block.water_level[i] < self.sea_level && height < self.sea_level + DRY_FLOOR;
            let seen = if is_landlocked { self.sea_level + DRY_FLOOR } else { height };
            let above = seen - self.shore;
            let altitude = above * if above > 0.0 { upwards } else { downwards };
            let colder = ALTITUDE_BY_PATCHES * patches
                + ALTITUDE_BY_CURVATURE * within(block.curvature[i], -0.5, 0.5)
                + ALTITUDE_BY_SHADE * within(along_z[i], -1.0, 1.0);
            let stretch =
                1.0 + self.irregularity * ELEVATION_BY_PATCHES * within(patches, -1.0, 1.0);
            let steepness = (along_x[i] * along_x[i] + along_z[i] * along_z[i]).sqrt();

            factors[Factor::Altitude as usize][i] = altitude + self.irregularity * colder;
            factors[Factor::Elevation as usize][i] = (seen - self.sea_level) * stretch;
            factors[Factor::WaterDepth as usize][i] = block.water_level[i] - height;
            factors[Factor::Slope as usize][i] = degrees(steepness);
            factors[Factor::Temperature as usize][i] = self.temperature(block.warmth[i], height)
                - self.irregularity * DEGREES_BY_ALTITUDE * colder;
        }
        factors[Factor::Moisture as usize] = *block.moisture;
        factors[Factor::Curvature as usize] = *block.curvature;
        factors[Factor::Patches as usize] = *block.patches;
        find_ranges(factors, ranges);
    }
}

/// Scratch space for the value of every [`Factor`] at each point of a block, and for each factor's
/// range over the block. It is reused from block to block.
pub(crate) struct BiomeFactorBuffer {
    values: [SimdBlockFloats; Factor::ALL.len()],
    ranges: [HeightRange; Factor::ALL.len()],
}

impl BiomeFactorBuffer {
    pub const BLANK: Self =
        Self { values: [[0.0; BLOCK]; _], ranges: [HeightRange::new(0.0, 0.0); _] };
}

/// Writes the minimum and maximum of each factor over a block. Factors are never NaN, so this can
/// be quicker than [`HeightRange::of`].
fn find_ranges(factors: &[SimdBlockFloats], ranges: &mut [HeightRange]) {
    #[inline(always)]
    fn range<S: Simd>(simd: S, values: &SimdBlockFloats) -> HeightRange {
        let mut ends: [S::f32s; 2] = [load(simd, values); 2];
        for start in steps_of::<S>(BLOCK) {
            let vector: S::f32s = load(simd, &values[start..]);
            ends = [ends[0].min(vector), ends[1].max(vector)];
        }
        HeightRange::new(ends[0].reduce_min(), ends[1].reduce_max())
    }
    with_simd!(simd => for (out, values) in ranges.iter_mut().zip(factors) {
        *out = range(simd, values);
    });
}

/// Converts a gradient (rise over run) to a slope in degrees. The polynomial approximates atan to a
/// tenth of a degree, vectorises, and gives the same bits on every platform.
#[inline(always)]
fn degrees(steepness: f32) -> f32 {
    // atan(s) = 45° + atan((s - 1) / (s + 1)), whose argument stays within ±1.
    let t = (steepness - 1.0) / (steepness + 1.0);
    45.0 + t * (57.03 + t * t * (-16.57 + t * t * 4.54))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_approximate_slope_is_within_a_tenth_of_a_degree() {
        for step in 0..900 {
            let angle = step as f32 / 10.0;
            assert!((degrees(angle.to_radians().tan()) - angle).abs() < 0.1, "{angle}°");
        }
    }

    #[test]
    fn factors_are_listed_in_the_order_of_their_indices() {
        assert_eq!(Factor::ALL.map(|factor| factor as usize), std::array::from_fn(|index| index));
    }
}
