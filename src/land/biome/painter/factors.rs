//! Computes the factors that biome rules test, for one block of samples.

use std::ops::Range;

use fearless_simd::prelude::*;

use super::{BATCH, BLOCK_BATCHES, BatchFloats, BiomeInputs, CompiledPalette};
use crate::{
    land::biome::Factor,
    lattice::{
        HeightRange,
        simd::{load, store},
    },
};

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

/// One factor's values in a block, batch by batch.
pub(super) type FactorValues<'a> = &'a [[f32; BATCH]];

/// Scratch space for the factors that are derived from the inputs, which is reused from block to
/// block. It is aligned so that no SIMD vector straddles two cache lines.
#[derive(Default)]
#[repr(align(64))]
pub(super) struct DerivedFactors {
    altitude: [[f32; BATCH]; BLOCK_BATCHES],
    elevation: [[f32; BATCH]; BLOCK_BATCHES],
    water_depth: [[f32; BATCH]; BLOCK_BATCHES],
    slope: [[f32; BATCH]; BLOCK_BATCHES],
    temperature: [[f32; BATCH]; BLOCK_BATCHES],
}

impl CompiledPalette {
    /// The values of every [`Factor`] in a block of `batches`. Temperature is computed only if a
    /// rule tests it.
    #[inline(always)]
    pub(super) fn factors<'a, S: Simd>(
        &self,
        simd: S,
        inputs: &'a BiomeInputs,
        batches: Range<usize>,
        out: &'a mut DerivedFactors,
    ) -> [FactorValues<'a>; Factor::ALL.len()] {
        let count = batches.len().min(BLOCK_BATCHES);
        let block = |values: &'a [f32]| &values.as_chunks::<BATCH>().0[batches.start..][..count];
        // The square root and the division take so long that they would stall a larger loop.
        let (along_x, along_z) = (block(inputs.gradient[0]), block(inputs.gradient[1]));
        for i in 0..count {
            let [x, z]: [BatchFloats<S>; 2] = [load(simd, &along_x[i]), load(simd, &along_z[i])];
            store(tangent_past_diagonal((x * x + z * z).sqrt()), &mut out.slope[i]);
        }

        let (heights, water_levels) = (block(inputs.height), block(inputs.water_level));
        let (curvatures, patches) = (block(inputs.curvature), block(inputs.patches));
        let warmth = block(inputs.warmth);
        let Self {
            sea_level,
            shore,
            per_metre: [upwards, downwards],
            irregularity,
            lapse_rate,
            ..
        } = *self;
        let (upwards, downwards) =
            (BatchFloats::splat(simd, upwards), BatchFloats::splat(simd, downwards));
        let has_temperature = self.is_tested[Factor::Temperature as usize];
        for i in 0..count {
            let height: BatchFloats<S> = load(simd, &heights[i]);
            let water_level: BatchFloats<S> = load(simd, &water_levels[i]);
            let curvature: BatchFloats<S> = load(simd, &curvatures[i]);
            let patches: BatchFloats<S> = load(simd, &patches[i]);
            let along_z: BatchFloats<S> = load(simd, &along_z[i]);

            // A dry pit that the sea cannot reach must not be coloured as sea bed, however deep.
            let seen =
                water_level.simd_lt(sea_level).select(height.max(sea_level + DRY_FLOOR), height);
            let above = seen - shore;
            let altitude = above * above.simd_gt(0.0).select(upwards, downwards);
            let colder = patches * ALTITUDE_BY_PATCHES
                + curvature.max(-0.5).min(0.5) * ALTITUDE_BY_CURVATURE
                + along_z.max(-1.0).min(1.0) * ALTITUDE_BY_SHADE;
            let stretch = patches.max(-1.0).min(1.0) * (irregularity * ELEVATION_BY_PATCHES) + 1.0;

            store(altitude + colder * irregularity, &mut out.altitude[i]);
            store((seen - sea_level) * stretch, &mut out.elevation[i]);
            store(water_level - height, &mut out.water_depth[i]);
            store(degrees::<S>(load(simd, &out.slope[i])), &mut out.slope[i]);
            if has_temperature {
                let warmth: BatchFloats<S> = load(simd, &warmth[i]);
                let lapsed = warmth - (height - sea_level).max(0.0) * lapse_rate;
                store(
                    lapsed - colder * (irregularity * DEGREES_BY_ALTITUDE),
                    &mut out.temperature[i],
                );
            }
        }
        Factor::ALL.map(|factor| match factor {
            Factor::Altitude => &out.altitude[..count],
            Factor::Elevation => &out.elevation[..count],
            Factor::WaterDepth => &out.water_depth[..count],
            Factor::Slope => &out.slope[..count],
            Factor::Moisture => block(inputs.moisture),
            Factor::Curvature => curvatures,
            Factor::Patches => patches,
            Factor::Temperature => &out.temperature[..count],
        })
    }
}

/// The minimum and maximum of a factor. Factors are never NaN, so this can be quicker than
/// [`HeightRange::of`].
#[inline(always)]
pub(super) fn range<S: Simd>(simd: S, values: FactorValues) -> HeightRange {
    let [mut low, mut high]: [BatchFloats<S>; 2] = [load(simd, &values[0]); 2];
    for batch in values {
        let batch: BatchFloats<S> = load(simd, batch);
        (low, high) = (low.min(batch), high.max(batch));
    }
    HeightRange::new(low.reduce_min(), high.reduce_max())
}

/// The tangent of a slope's angle less 45°, from its `steepness` (rise over run). It stays within
/// ±1.
#[inline(always)]
fn tangent_past_diagonal<S: Simd>(steepness: BatchFloats<S>) -> BatchFloats<S> {
    (steepness - 1.0) / (steepness + 1.0)
}

/// Converts a [`tangent_past_diagonal`] to a slope in degrees. The polynomial approximates atan to
/// a tenth of a degree, and gives the same bits on every platform.
#[inline(always)]
fn degrees<S: Simd>(t: BatchFloats<S>) -> BatchFloats<S> {
    t * (t * t * (t * t * 4.54 - 16.57) + 57.03) + 45.0
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::lattice::simd::with_simd;

    #[test]
    fn the_approximate_slope_is_within_a_tenth_of_a_degree() {
        for step in 0..900 {
            let angle = step as f32 / 10.0;
            let steepness = angle.to_radians().tan();
            let found = with_simd!(simd => {
                degrees(tangent_past_diagonal(BatchFloats::splat(simd, steepness)))[0]
            });
            assert!((found - angle).abs() < 0.1, "{angle}°");
        }
    }

    #[test]
    fn factors_are_listed_in_the_order_of_their_indices() {
        assert_eq!(Factor::ALL.map(|factor| factor as usize), std::array::from_fn(|index| index));
    }
}
