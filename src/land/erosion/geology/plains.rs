//! Flood plains and fans, which meet their valleys' sides in a sharp edge. Catchments are in square kilometres.

use bevy::tasks::futures_lite::future::yield_now;

use super::{Site, site::Noise};
use crate::{
    land::erosion::Drainage,
    lattice::blend::{ease, mix, saturate, within},
};

/// Gravel starts at this root of the catchment, and deepens by so many metres for each further unit, up to so many.
const GRAVEL_FROM: f32 = 1.5;
const GRAVEL_DEPTH: f32 = 30.0;
const GRAVEL_UNITS: f32 = 8.0;
/// The slope of the gravel under a stream of one square kilometre, and its limits under any.
const GRADE: f32 = 0.02;
const LEAST_SLOPE: f32 = 0.003;
const MOST_SLOPE: f32 = 0.03;
/// The steepest that it rises to its depth.
const RAMP: f32 = 0.02;
/// Metres over which it is levelled, and the share of the ground there that it must cover for that.
const LEVELLING: f32 = 200.0;
const LEVELLED_SHARE: f32 = 0.25;
/// A stream leaves a fan where it has the first catchment, and meets a plain with the second and 6 times its own.
const FAN_STREAM: f32 = 0.3;
const FAN_RIVER: f32 = 10.0;
const FAN_RATIO: f32 = 6.0;
/// The height of a fan from one square kilometre, the most times that of any, and their slope.
const FAN_HEIGHT: f32 = 70.0;
const TALLEST_FAN: f32 = 1.3;
const FAN_SLOPE: f32 = 0.11;
/// A floor starts at this root of the catchment, and reaches so many metres further for each unit, up to so many.
const FLOOR_FROM: f32 = 2.0;
const FLOOR_REACH: f32 = 100.0;
const WIDEST_FLOOR: f32 = 500.0;
/// The slope of a floor towards its river, and of the bluff at its edge.
const FLOOR_SLOPE: f32 = 0.004;
const BLUFF_SLOPE: f32 = 0.7;

impl Site<'_> {
    fn catchment(self, drainage: &Drainage, cell: usize) -> f32 {
        drainage.areas[cell] * self.grid.spacing.element_product() * 1e-6
    }

    /// Fills the large valleys, and heaps fans where side streams enter them.
    pub(super) async fn lay_gravel(self, heights: &mut [f32], drainage: &Drainage) {
        let (Self { grid, job, .. }, amount) = (self, self.settings.flood_plains);
        if amount == 0.0 {
            return;
        }
        let supply = self.noise(Noise::GRAVEL);
        // Its surface, which runs on under the rock, and the catchment at the end of each cell's way.
        let (mut gravel, mut trunks) = (vec![0.0_f32; grid.len()], vec![0.0_f32; grid.len()]);
        let mut fans = Vec::new();
        for (cell, receiver) in drainage.upstream() {
            let (catchment, run) = (self.catchment(drainage, cell), drainage.run(cell));
            let fall = run * within(GRADE / catchment.sqrt(), LEAST_SLOPE, MOST_SLOPE);
            let below =
                gravel[receiver].max(heights[receiver].min(gravel[receiver] + fall)).max(0.0);
            let depth = GRAVEL_DEPTH
                * (catchment.sqrt() - GRAVEL_FROM).min(GRAVEL_UNITS)
                * saturate(0.7 + 0.7 * supply[cell]);
            gravel[cell] = (heights[cell] + amount * depth)
                .min(below.max(heights[receiver]) + RAMP * run)
                .max(below + fall);
            trunks[cell] = trunks[receiver].max(catchment);
            let meets_plain = gravel[receiver] > heights[receiver] && gravel[cell] <= heights[cell];
            let joins_river = trunks[cell] > FAN_RIVER.max(FAN_RATIO * catchment);
            if meets_plain && catchment > FAN_STREAM && joins_river {
                fans.push(cell);
            }
        }

        yield_now().await;
        // Neighbours that drain by different ways fill to different heights.
        let radius = ((LEVELLING / grid.cell()) as i32).clamp(1, 12);
        let buried = grid
            .by_cells(job, |cell| f32::from(gravel[cell] > heights[cell] && heights[cell] >= 0.0));
        let levels = grid.by_cells(job, |cell| buried[cell] * gravel[cell]);
        let [shares, levels] = [&buried, &levels].map(|field| grid.blur(job, field, radius));
        let near = grid.blur(job, &buried, 1);
        yield_now().await;
        let plains = grid.by_cells(job, |cell| match heights[cell] {
            rock if near[cell] > 0.0 && rock >= 0.0 => mix(
                rock.max(gravel[cell]),
                rock.max(levels[cell] / shares[cell]),
                ease(shares[cell] / LEVELLED_SHARE),
            ),
            rock => rock,
        });
        heights.copy_from_slice(&plains);

        for cell in fans {
            let size = self.catchment(drainage, cell).sqrt().sqrt().min(TALLEST_FAN);
            let rise = amount * FAN_HEIGHT * size * saturate(2.0 * shares[cell]);
            grid.for_each_near(cell, 2.0 * rise / FAN_SLOPE, |near, metres| {
                // Over ground that falls away, it thins out all the same.
                let foot = plains[cell].min(plains[near] + rise);
                heights[near] = heights[near].max(foot + rise - FAN_SLOPE * metres);
            });
        }
    }

    /// Cuts away the spurs that large rivers swing against.
    pub(super) fn plane_floors(self, heights: &mut [f32], drainage: &Drainage) {
        let (room, before) = (self.noise(Noise::ROOM), heights.to_vec());
        let is_large = |cell| self.catchment(drainage, cell) > FLOOR_FROM * FLOOR_FROM;
        for cell in (0..heights.len()).filter(|&cell| is_large(cell) && before[cell] > 0.0) {
            let units = (self.catchment(drainage, cell).sqrt() - FLOOR_FROM)
                * saturate(0.5 + 0.8 * room[cell]);
            let reach = (self.settings.flood_plains * FLOOR_REACH * units).min(WIDEST_FLOOR);
            // A narrower floor would be a row of beads.
            let reach = if reach < self.grid.cell() { 0.0 } else { reach };
            self.grid.sweep(cell, 2.0 * reach, |near, metres| {
                let planed =
                    before[cell] + FLOOR_SLOPE * metres + BLUFF_SLOPE * (metres - reach).max(0.0);
                heights[near] =
                    heights[near].min(mix(before[near], planed, ease(3.0 - 1.5 * metres / reach)));
            });
        }
    }
}
