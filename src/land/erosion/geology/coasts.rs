//! Cliffs and coves. Heights count from the sea.

use super::{Bedrock, Site, bedrock::VALLEY_LEVELS, site::Noise};
use crate::{
    land::erosion::Confines,
    lattice::blend::{ease, mix, saturate},
};

/// Cells within which the sea is felt. Waves cut bays on the grid of the valleys, and cliffs on the finest.
const REACH: i32 = 4;
/// The share of sea within reach that wears down average rock, and what hard rock and joints add to it.
const STRENGTH: f32 = 0.17;
const BY_HARDNESS: f32 = 0.08;
const BY_JOINTS: f32 = 0.12;
const WEAKEST: f32 = 0.03;
/// The share of sea over which ground goes from whole to cut away.
const EDGE: f32 = 0.16;
/// The metres of water over the rock that is left, at the cliff and out at sea.
const DEPTHS: [f32; 2] = [2.0, 14.0];
/// How surely the ground by a pinned river is spared, which would else stand in the sea as a wall.
const SPARED: f32 = 12.0;

impl Bedrock<'_> {
    pub fn cut_cliffs(&self, heights: &mut [f32], confines: Confines) {
        let site @ Site { grid, job, settings, finer, .. } = self.site;
        let is_due = finer == 0 || finer == VALLEY_LEVELS;
        if !is_due || settings.sea_cliffs == 0.0 || heights.iter().all(|&height| height >= 0.0) {
            return;
        }
        let sea = grid.blur(job, &grid.by_cells(job, |cell| f32::from(heights[cell] < 0.0)), REACH);
        let is_river = |cell| confines.is_outlet(cell) && heights[cell] >= 0.0;
        let rivers = grid.blur(job, &grid.by_cells(job, |cell| f32::from(is_river(cell))), REACH);
        let (storms, joints, hardness) =
            (site.noise(Noise::STORMS), site.noise(Noise::JOINTS), self.hardness(heights));
        let cut = grid.by_cells(job, |cell| {
            let force = ease(3.0 * settings.sea_cliffs - 1.0 + 1.5 * storms[cell])
                * saturate(1.0 - SPARED * rivers[cell]);
            let strength =
                (STRENGTH + BY_HARDNESS * hardness[cell] + BY_JOINTS * joints[cell]).max(WEAKEST);
            let share = ease((sea[cell] - mix(1.0, strength, force)) / EDGE);
            mix(heights[cell], heights[cell].min(-mix(DEPTHS[0], DEPTHS[1], sea[cell])), share)
        });
        heights.copy_from_slice(&cut);
    }
}
