//! The hardness of the rock under each point, and how the rock weathers. Heights are relative to
//! sea level.

use bevy::tasks::futures_lite::future::yield_now;

use super::{
    GeologyContext, HillslopeFields,
    column::StrataLookupTable,
    context::{NoiseParams, fold},
};
use crate::{
    land::erosion::FlowGraph,
    lattice::blend::{mix, saturate, smoothstep, within},
};

/// The metres by which large-scale domes displace the rock strata vertically, at a dip of 45°.
const DOME: f32 = 9000.0;
/// The metres by which folds displace the rock strata vertically, at a dip of 45°.
const FOLD: f32 = 500.0;
/// The metres by which small-scale noise displaces the rock strata vertically, at any dip.
const WARP: f32 = 110.0;
/// The vertical radius over which the strata's hardness is averaged, as a fraction of the cell
/// size.
const BED_BLUR: f32 = 0.3;
/// The weight of the strata in the rock's hardness.
const BY_BEDS: f32 = 1.6;
/// The weight in the rock's hardness of large rock bodies that cut across the strata.
const BY_BODIES: f32 = 0.5;
/// The height of rocky bumps as a fraction of the cell size, on each of the three finest grids,
/// finest first. Coarser grids get no weathering.
const KNOBS: [f32; 3] = [0.21, 0.16, 0.064];
/// The width of rocky bumps, in cells.
const KNOB_WIDTH: f32 = 3.0;
const KNOB_ROUGHNESS: f32 = 0.5;
/// The fraction of the rocky bumps' noise that is ridged, which makes sharp ribs.
const RIBS: f32 = 0.7;
/// The multiplier on the height of rocky bumps in the least rugged regions.
const LEAST_RUGGED: f32 = 0.3;
/// The fraction by which rocky bumps are lower on old, rounded land.
const WORN_KNOBS: f32 = 0.4;
/// The strength with which hard rock layers stand out of a slope as ledges.
const LEDGES: f32 = 0.17;
/// A rock layer forms a ledge if it is harder than the mean within this vertical distance, in cell
/// sizes.
const LEDGE_REACH: f32 = 3.0;
/// The slope from which ledges and rocky bumps show at full strength.
const BARE_SLOPE: f32 = 0.35;
/// The radius, in cells, over which slopes are averaged to decide where rock is exposed.
const BARE_RADIUS: i32 = 3;
/// Valley-scale features are carved on the grid that is 2² times as coarse as the finest. That grid
/// holds whole valleys even in an endless world.
pub(super) const VALLEY_LEVELS: usize = 2;

/// The metres by which the strata are displaced downwards, from the tangent of the dip and from the
/// noise of domes and of warping.
#[inline]
pub(super) fn sunk(tilt: f32, dome: f32, warp: f32) -> f32 {
    tilt * (DOME * dome - FOLD * fold(dome, warp)) + WARP * warp
}

/// The rock strata and rock bodies under one erosion grid, which determine its hardness.
pub(in crate::land::erosion) struct BedrockModel<'a> {
    pub context: GeologyContext<'a>,
    column: StrataLookupTable,
    /// The strata's hardness, blurred to this grid's resolution.
    blurred: StrataLookupTable,
    /// For each cell, the metres by which the strata are displaced downwards.
    sunk: Vec<f32>,
    /// How strongly layered the rock is at each cell, from 0 to 1.
    bedding: Vec<f32>,
    /// The hardness noise of the large rock bodies that cut across the strata, at each cell.
    bodies: Vec<f32>,
}

impl<'a> BedrockModel<'a> {
    pub fn new(context: GeologyContext<'a>) -> Self {
        let column = StrataLookupTable::new(context.seed, context.settings.bed_thickness);
        let (domes, warp) = (context.noise(NoiseParams::DOMES), context.noise(NoiseParams::WARP));
        let tilt = libm::tanf(context.settings.dip.to_radians());
        let sunk = context.grid.by_cells(context.job, |cell| sunk(tilt, domes[cell], warp[cell]));
        let blurred = column.blurred(BED_BLUR * context.grid.cell());
        let (bedding, bodies) = (context.bedding(), context.noise(NoiseParams::BODIES));
        Self { context, column, blurred, sunk, bedding, bodies }
    }

    /// The hardness of the rock that is exposed at each cell's height, from -1 (softest) to 1
    /// (hardest).
    pub fn hardness(&self, heights: &[f32]) -> Vec<f32> {
        self.context.grid.by_cells(self.context.job, |cell| {
            let bed = self.bedding[cell] * self.blurred.at(heights[cell] + self.sunk[cell]);
            within(BY_BEDS * bed + BY_BODIES * self.bodies[cell], -1.0, 1.0)
        })
    }

    /// Differential weathering: makes hard layers and rocky bumps stand out of steep slopes.
    pub fn weather(&self, heights: &mut [f32], hillslopes: &HillslopeFields) {
        let context @ GeologyContext { grid, job, finer, .. } = self.context;
        let side = grid.cell();
        let Some(&height) = KNOBS.get(finer) else { return };
        let slopes = grid.blur(job, &grid.slopes(job, heights), BARE_RADIUS);
        let ledges = self.column.blurred(0.5 * BED_BLUR * side).ledges(LEDGE_REACH * side);
        let layer =
            NoiseParams(NoiseParams::KNOBS + finer as u64, KNOB_WIDTH * side, KNOB_ROUGHNESS);
        let (knobs, ruggedness) = (context.noise(layer), context.noise(NoiseParams::RUGGEDNESS));

        let moved = grid.by_cells(job, |cell| {
            let bare = smoothstep(slopes[cell] / BARE_SLOPE) * saturate(heights[cell] / side);
            let ledge = LEDGES * self.bedding[cell] * ledges.at(heights[cell] + self.sunk[cell]);
            let rugged = mix(LEAST_RUGGED, 1.0, saturate(0.5 + ruggedness[cell]));
            let size = height * side * rugged * (1.0 - WORN_KNOBS * hillslopes.roundness[cell]);
            let knob = mix(knobs[cell], 0.8 - 1.6 * knobs[cell].abs(), RIBS);
            heights[cell] + bare * (ledge + size * knob)
        });
        heights.copy_from_slice(&moved);
    }

    /// Applies glaciation, gravel deposition and valley floor flattening, each only on the grid
    /// resolution for which it is meant.
    pub async fn shape_valleys(&self, heights: &mut [f32], drainage: &FlowGraph, pass: usize) {
        let context @ GeologyContext { grid, finer, .. } = self.context;
        if finer == VALLEY_LEVELS || pass == 0 && finer < VALLEY_LEVELS {
            context.glaciate(heights, drainage);
        }
        if finer == if grid.origin.is_some() { VALLEY_LEVELS } else { 0 } {
            context.lay_gravel(heights, drainage).await;
            yield_now().await;
        }
        if finer == 0 {
            context.plane_floors(heights, drainage);
        }
    }
}
