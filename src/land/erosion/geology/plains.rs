//! Flood plains and alluvial fans, which meet the valley sides in a sharp edge. Catchment areas are
//! in square kilometres.

use bevy::tasks::futures_lite::future::yield_now;

use super::{GeologyContext, context::NoiseParams};
use crate::{
    land::erosion::FlowGraph,
    lattice::blend::{mix, saturate, smoothstep, within},
};

/// The square root of the catchment, in km, above which a river deposits gravel.
const GRAVEL_FROM: f32 = 1.5;
/// The metres of gravel that a river deposits for each further km of its catchment's square root.
const GRAVEL_DEPTH: f32 = 30.0;
/// Gravel stops deepening once the square root of the catchment is this many km above
/// `GRAVEL_FROM`.
const GRAVEL_UNITS: f32 = 8.0;
/// The slope of the gravel surface along a stream with a catchment of one square kilometre.
const GRADE: f32 = 0.02;
/// The minimum downstream slope of a gravel surface, which applies to the largest rivers.
const LEAST_SLOPE: f32 = 0.003;
/// The maximum equilibrium slope of a gravel surface, which applies to the smallest streams.
const MOST_SLOPE: f32 = 0.03;
/// The steepest slope at which the gravel surface rises upstream to reach its full depth.
const RAMP: f32 = 0.02;
/// The radius, in metres, of the blur that levels the gravel surface.
const LEVELLING: f32 = 200.0;
/// The fraction of the nearby ground that gravel must cover for its surface to be fully levelled.
const LEVELLED_SHARE: f32 = 0.25;
/// The minimum catchment, in km², of a side stream that builds an alluvial fan.
const FAN_STREAM: f32 = 0.3;
/// The minimum catchment, in km², of the main river on whose flood plain an alluvial fan forms.
const FAN_RIVER: f32 = 10.0;
/// An alluvial fan forms only if the main river's catchment is this many times the side stream's.
const FAN_RATIO: f32 = 6.0;
/// The height, in metres, of the alluvial fan of a stream with a catchment of one square kilometre.
const FAN_HEIGHT: f32 = 70.0;
/// The maximum height of an alluvial fan, as a multiple of `FAN_HEIGHT`.
const TALLEST_FAN: f32 = 1.3;
const FAN_SLOPE: f32 = 0.11;
/// The square root of the catchment, in km, above which a river cuts a flat valley floor.
const FLOOR_FROM: f32 = 2.0;
/// The metres of half width that a valley floor gains for each further km of its catchment's square
/// root.
const FLOOR_REACH: f32 = 100.0;
/// The maximum half width of a valley floor, in metres.
const WIDEST_FLOOR: f32 = 500.0;
/// The slope of a valley floor towards its river.
const FLOOR_SLOPE: f32 = 0.004;
/// The slope of the steep bank at the edge of a valley floor.
const BLUFF_SLOPE: f32 = 0.7;

impl GeologyContext<'_> {
    fn catchment(self, drainage: &FlowGraph, cell: usize) -> f32 {
        drainage.areas[cell] * self.grid.spacing.element_product() * 1e-6
    }

    /// Fills large valleys with gravel, and builds alluvial fans where side streams enter them.
    pub(super) async fn lay_gravel(self, heights: &mut [f32], drainage: &FlowGraph) {
        let (Self { grid, job, .. }, amount) = (self, self.settings.flood_plains);
        if amount == 0.0 {
            return;
        }
        let supply = self.noise(NoiseParams::GRAVEL);
        // For each cell: the height of the gravel surface, which may lie below the bedrock, and the
        // largest catchment downstream.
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
        // Neighbouring cells on different flow paths fill to different heights, so level the
        // gravel.
        let radius = ((LEVELLING / grid.cell()) as i32).clamp(1, 12);
        let buried = grid
            .by_cells(job, |cell| f32::from(gravel[cell] > heights[cell] && heights[cell] >= 0.0));
        let levels = grid.by_cells(job, |cell| buried[cell] * gravel[cell]);
        let [shares, levels] = [&buried, &levels].map(|field| grid.blur(job, field, radius));
        let near = grid.blur(job, &buried, 1);
        yield_now().await;
        let plains = grid.by_cells(job, |cell| match heights[cell] {
            rock if near[cell] > 0.0 && rock >= 0.0 => {
                let weight = smoothstep(shares[cell] / LEVELLED_SHARE);
                mix(rock.max(gravel[cell]), rock.max(levels[cell] / shares[cell]), weight)
            }
            rock => rock,
        });
        heights.copy_from_slice(&plains);

        for cell in fans {
            let size = self.catchment(drainage, cell).sqrt().sqrt().min(TALLEST_FAN);
            let rise = amount * FAN_HEIGHT * size * saturate(2.0 * shares[cell]);
            grid.for_each_near(cell, 2.0 * rise / FAN_SLOPE, |near, metres| {
                // Lower the fan's base where the ground drops, so that the fan still thins towards
                // its edge.
                let foot = plains[cell].min(plains[near] + rise);
                heights[near] = heights[near].max(foot + rise - FAN_SLOPE * metres);
            });
        }
    }

    /// Flattens the floors of large valleys, by cutting away the spurs that a meandering river
    /// would erode.
    pub(super) fn plane_floors(self, heights: &mut [f32], drainage: &FlowGraph) {
        let (room, before) = (self.noise(NoiseParams::FLOOR_WIDTH), heights.to_vec());
        let is_large = |cell| self.catchment(drainage, cell) > FLOOR_FROM * FLOOR_FROM;
        for cell in (0..heights.len()).filter(|&cell| is_large(cell) && before[cell] > 0.0) {
            let units = (self.catchment(drainage, cell).sqrt() - FLOOR_FROM)
                * saturate(0.5 + 0.8 * room[cell]);
            let reach = (self.settings.flood_plains * FLOOR_REACH * units).min(WIDEST_FLOOR);
            // Skip floors narrower than a cell, which would look like a row of separate pits.
            let reach = if reach < self.grid.cell() { 0.0 } else { reach };
            self.grid.sweep(cell, 2.0 * reach, |near, metres| {
                let planed =
                    before[cell] + FLOOR_SLOPE * metres + BLUFF_SLOPE * (metres - reach).max(0.0);
                let weight = smoothstep(3.0 - 1.5 * metres / reach);
                heights[near] = heights[near].min(mix(before[near], planed, weight));
            });
        }
    }
}
