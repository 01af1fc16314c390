//! Cirques, troughs, hanging valleys and fjords.

use super::{Site, site::Noise};
use crate::{
    land::erosion::Drainage,
    lattice::blend::{ease, mix, saturate, within},
};

/// The snow line with the least ice, and how far regions move it, as shares of the summit's height.
const HIGHEST_LINE: f32 = 0.8;
const LINE_SWING: f32 = 0.45;
/// The share of that height from the line to where snow gathers or melts fastest.
const LINE_WIDTH: f32 = 0.17;
/// Ice is counted in the square kilometres that feed it. This many melt along a kilometre of a glacier of size 1.
const MELT: f32 = 0.08;
/// The least ice that cuts, and the most that makes a cirque.
const LEAST_ICE: f32 = 0.25;
const CIRQUE_ICE: f32 = 2.0;
/// A glacier's size is the fourth root of its ice. One of size 1 cuts so many metres deep, and so far each way.
const DEPTH: f32 = 70.0;
const HALF_WIDTH: f32 = 480.0;
const SIZES: [f32; 2] = [0.9, 2.6];
/// Metres by which it cuts deeper at its head.
const CIRQUE: f32 = 130.0;
/// The least slope of its bed on land.
const LEAST_FALL: f32 = 0.015;
/// Half-widths from its middle at which its walls start to fade into the land, and at which they end.
const WALLS: [f32; 2] = [1.3, 2.2];

impl Site<'_> {
    /// From 1 where snow gathered, above a line, to -1 where it melted.
    pub(super) fn snow(self, heights: &[f32]) -> Vec<f32> {
        let (weather, line) = (self.noise(Noise::SNOW), HIGHEST_LINE * (1.0 - self.settings.ice));
        let per_metre = 1.0 / self.summit.max(1.0);
        self.grid.by_cells(self.job, |cell| {
            let above_line = heights[cell] * per_metre - line - LINE_SWING * weather[cell];
            within(above_line / LINE_WIDTH, -1.0, 1.0)
        })
    }

    pub(super) fn glaciate(self, heights: &mut [f32], drainage: &Drainage) {
        if self.settings.ice == 0.0 {
            return;
        }
        let (grid, snow) = (self.grid, self.snow(heights));
        let (mut ice, km2) = (vec![0.0_f32; grid.len()], grid.spacing.element_product() * 1e-6);
        for (cell, receiver) in drainage.downstream() {
            let rate = if snow[cell] > 0.0 {
                km2
            } else {
                MELT * size(ice[cell]) * drainage.run(cell) * 1e-3
            };
            ice[cell] = (ice[cell] + rate * snow[cell]).max(0.0);
            ice[receiver] += ice[cell];
        }
        let glaciers = || drainage.upstream().filter(|&(cell, _)| ice[cell] > LEAST_ICE);

        // A larger one cuts deeper, which leaves its tributaries hanging.
        let mut beds = heights.to_vec();
        for (cell, receiver) in glaciers() {
            let head = saturate(1.0 - ice[cell] / CIRQUE_ICE) * saturate(snow[cell] + 0.5);
            let bed = heights[cell] - DEPTH * size(ice[cell]) - CIRQUE * head;
            let is_fjord = beds[receiver] < 0.0;
            let floor =
                if is_fjord { f32::MIN } else { beds[receiver] + LEAST_FALL * drainage.run(cell) };
            beds[cell] = bed.max(floor).min(heights[cell]);
        }

        let before = heights.to_vec();
        for (cell, _) in glaciers() {
            let half_width = HALF_WIDTH * within(size(ice[cell]), SIZES[0], SIZES[1]);
            grid.sweep(cell, WALLS[1] * half_width, |near, metres| {
                let out = metres / half_width;
                let share = ease((WALLS[1] - out) / (WALLS[1] - WALLS[0]));
                let carved = beds[cell] + half_width * trough(out);
                heights[near] = heights[near].min(mix(before[near], carved, share));
            });
        }
    }
}

fn size(ice: f32) -> f32 {
    ice.sqrt().sqrt()
}

/// The height of a trough's side, a number of half-widths out: a U, which runs on at 45°.
fn trough(out: f32) -> f32 {
    if out < 1.0 { 0.4 * out * out * out.sqrt() } else { out - 0.6 }
}
