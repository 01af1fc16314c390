//! Glacial erosion: cirques, U-shaped valleys, hanging valleys and fjords.

use super::{GeologyContext, context::NoiseParams};
use crate::{
    land::erosion::FlowGraph,
    lattice::blend::{mix, saturate, smoothstep, within},
};

/// The height of the snow line at the lowest `ice` setting, as a fraction of the summit height.
const HIGHEST_LINE: f32 = 0.8;
/// How far regional noise moves the snow line, as a fraction of the summit height.
const LINE_SWING: f32 = 0.45;
/// The height above or below the snow line at which snow gathers or melts fastest, as a fraction of
/// the summit height.
const LINE_WIDTH: f32 = 0.17;
/// The ice that a glacier of size 1 loses per kilometre below the snow line. Ice is measured in the
/// square kilometres of snowfield that feed it.
const MELT: f32 = 0.08;
/// The minimum snowfield area, in km², of a glacier that erodes its bed.
const LEAST_ICE: f32 = 0.25;
/// A glacier carves a cirque (the bowl at its head) while its snowfield area is under this many
/// km².
const CIRQUE_ICE: f32 = 2.0;
/// The metres by which a glacier of size 1 deepens its valley.
const DEPTH: f32 = 70.0;
/// The half width, in metres, of the valley that a glacier of size 1 carves.
const HALF_WIDTH: f32 = 480.0;
/// The limits on a glacier's size when the width of its valley is computed.
const SIZES: [f32; 2] = [0.9, 2.6];
/// The extra metres that a glacier erodes at its head, which form the cirque.
const CIRQUE: f32 = 130.0;
/// The minimum slope of a glacier's bed on land.
const LEAST_FALL: f32 = 0.015;
/// The distances from a glacier's centre line, in half widths, between which its valley walls fade
/// into the surrounding land.
const WALLS: [f32; 2] = [1.3, 2.2];

impl GeologyContext<'_> {
    /// The glacial mass balance of each cell: from 1 well above the snow line, where snow
    /// accumulates, to -1 well below the line, where ice melts.
    pub(super) fn snow(self, heights: &[f32]) -> Vec<f32> {
        let (noise, line) =
            (self.noise(NoiseParams::SNOW), HIGHEST_LINE * (1.0 - self.settings.ice));
        let per_metre = 1.0 / self.summit.max(1.0);
        self.grid.by_cells(self.job, |cell| {
            let above_line = heights[cell] * per_metre - line - LINE_SWING * noise[cell];
            within(above_line / LINE_WIDTH, -1.0, 1.0)
        })
    }

    /// Accumulates ice down the drainage network, and carves a U-shaped valley along each glacier.
    pub(super) fn glaciate(self, heights: &mut [f32], drainage: &FlowGraph) {
        if self.settings.ice == 0.0 {
            return;
        }
        let (grid, snow) = (self.grid, self.snow(heights));
        let (mut ice, km2) = (vec![0.0_f32; grid.len()], grid.spacing.element_product() * 1e-6);
        for (cell, receiver) in drainage.downstream() {
            let melt = || MELT * size(ice[cell]) * drainage.run(cell) * 1e-3;
            let rate = if snow[cell] > 0.0 { km2 } else { melt() };
            ice[cell] = (ice[cell] + rate * snow[cell]).max(0.0);
            ice[receiver] += ice[cell];
        }
        let glaciers = || drainage.upstream().filter(|&(cell, _)| ice[cell] > LEAST_ICE);

        // A larger glacier cuts deeper, which leaves its tributaries as hanging valleys.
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
                let share = smoothstep((WALLS[1] - out) / (WALLS[1] - WALLS[0]));
                let carved = beds[cell] + half_width * trough(out);
                heights[near] = heights[near].min(mix(before[near], carved, share));
            });
        }
    }
}

/// A glacier's size, which scales its depth and width: the fourth root of its snowfield area in
/// km².
fn size(ice: f32) -> f32 {
    ice.sqrt().sqrt()
}

/// The cross-section of a glacial valley: the height at a distance `out` from the centre line, both
/// in half widths. It is a U whose sides continue at 45°.
fn trough(out: f32) -> f32 {
    if out < 1.0 { 0.4 * out * out * out.sqrt() } else { out - 0.6 }
}
