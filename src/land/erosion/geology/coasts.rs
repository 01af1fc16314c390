//! Wave erosion, which cuts sea cliffs and coves. Heights are relative to sea level.

use super::{BedrockModel, GeologyContext, bedrock::VALLEY_LEVELS, context::NoiseParams};
use crate::{
    land::erosion::BoundaryConditions,
    lattice::blend::{mix, saturate, smoothstep},
};

/// The radius, in cells, over which a point's exposure to the sea is measured. Waves cut bays on
/// the coarser valley grid, and cliffs on the finest grid.
const REACH: i32 = 4;
/// Average rock resists the waves until this fraction of its surroundings is sea.
const STRENGTH: f32 = 0.17;
/// The wave resistance that the hardest rock adds, and that the softest rock loses.
const BY_HARDNESS: f32 = 0.08;
/// The amplitude of the noise in wave resistance, which models fractures (joints) in the rock.
const BY_JOINTS: f32 = 0.12;
/// The minimum wave resistance of any rock.
const WEAKEST: f32 = 0.03;
/// The increase in the surrounding fraction of sea over which ground goes from intact to fully cut
/// away.
const EDGE: f32 = 0.16;
/// The water depth over the wave-cut platform, in metres: at the cliff, and out at sea.
const DEPTHS: [f32; 2] = [2.0, 14.0];
/// The gain of the mask that protects the ground beside a pinned river from waves. Without the
/// mask, the pinned river would be left standing in the sea as a wall.
const RIVER_MASK_GAIN: f32 = 12.0;

impl BedrockModel<'_> {
    pub fn cut_cliffs(&self, heights: &mut [f32], boundary: BoundaryConditions) {
        let context @ GeologyContext { grid, job, settings, finer, .. } = self.context;
        let is_due = finer == 0 || finer == VALLEY_LEVELS;
        if !is_due || settings.sea_cliffs == 0.0 || heights.iter().all(|&height| height >= 0.0) {
            return;
        }
        let sea = grid.blur(job, &grid.by_cells(job, |cell| f32::from(heights[cell] < 0.0)), REACH);
        let is_river = |cell| boundary.is_outlet(cell) && heights[cell] >= 0.0;
        let rivers = grid.blur(job, &grid.by_cells(job, |cell| f32::from(is_river(cell))), REACH);
        let (storms, joints) =
            (context.noise(NoiseParams::STORMS), context.noise(NoiseParams::JOINTS));
        let hardness = self.hardness(heights);
        let cut = grid.by_cells(job, |cell| {
            let force = smoothstep(3.0 * settings.sea_cliffs - 1.0 + 1.5 * storms[cell])
                * saturate(1.0 - RIVER_MASK_GAIN * rivers[cell]);
            let strength =
                (STRENGTH + BY_HARDNESS * hardness[cell] + BY_JOINTS * joints[cell]).max(WEAKEST);
            let share = smoothstep((sea[cell] - mix(1.0, strength, force)) / EDGE);
            mix(heights[cell], heights[cell].min(-mix(DEPTHS[0], DEPTHS[1], sea[cell])), share)
        });
        heights.copy_from_slice(&cut);
    }
}
