//! The rock under each point, and how it weathers. Heights count from the sea.

use bevy::tasks::futures_lite::future::yield_now;

use super::{
    Hillsides, Site,
    column::Column,
    site::{Noise, fold},
};
use crate::{
    land::erosion::Drainage,
    lattice::blend::{ease, mix, saturate, within},
};

/// Metres by which a dome, a fold and a wobble move beds that dip by 45°. Beds of any dip wobble as much.
const DOME: f32 = 9000.0;
const FOLD: f32 = 500.0;
const WOBBLE: f32 = 110.0;
/// The cells of height over which a grid sees the beds' hardness.
const BED_BLUR: f32 = 0.3;
/// What beds, and bodies of rock that cut across them, count for in the hardness.
const BY_BEDS: f32 = 1.6;
const BY_BODIES: f32 = 0.5;
/// The finest grids, on which rock weathers. On each, knobs are this many cells high.
const KNOBS: [f32; 3] = [0.21, 0.16, 0.064];
/// Their width in cells, and their roughness.
const KNOB_WIDTH: f32 = 3.0;
const KNOB_ROUGHNESS: f32 = 0.5;
/// The share of a knob that is a sharp rib.
const RIBS: f32 = 0.7;
/// The share of their height that they have in the least rugged regions.
const LEAST_RUGGED: f32 = 0.3;
/// The share of its knobs that rounded land lacks.
const WORN_KNOBS: f32 = 0.4;
/// How far hard beds stand out, and the cells of height within which they count as harder than the rest.
const LEDGES: f32 = 0.17;
const LEDGE_REACH: f32 = 3.0;
/// The slope from which all of that shows, and the cells over which it is taken.
const BARE_SLOPE: f32 = 0.35;
const BARE_RADIUS: i32 = 3;
/// The grid that has whole valleys even in an endless world is 2² times as coarse as the finest.
pub(super) const VALLEY_LEVELS: usize = 2;

pub(in crate::land::erosion) struct Bedrock<'a> {
    pub site: Site<'a>,
    column: Column,
    /// As this grid sees it.
    blurred: Column,
    /// Metres by which the pile of beds has been pushed down.
    sunk: Vec<f32>,
    bedding: Vec<f32>,
    bodies: Vec<f32>,
}

impl<'a> Bedrock<'a> {
    pub fn new(site: Site<'a>) -> Self {
        let column = Column::new(site.seed, site.settings.bed_thickness);
        let (domes, wobble) = (site.noise(Noise::DOMES), site.noise(Noise::WOBBLE));
        let tilt = libm::tanf(site.settings.dip.to_radians());
        let sunk = site.grid.by_cells(site.job, |cell| {
            tilt * (DOME * domes[cell] - FOLD * fold(domes[cell], wobble[cell]))
                + WOBBLE * wobble[cell]
        });
        let blurred = column.blurred(BED_BLUR * site.grid.cell());
        let (bedding, bodies) = (site.bedding(), site.noise(Noise::BODIES));
        Self { site, column, blurred, sunk, bedding, bodies }
    }

    /// From -1 to 1, at the surface.
    pub fn hardness(&self, heights: &[f32]) -> Vec<f32> {
        self.site.grid.by_cells(self.site.job, |cell| {
            let bed = self.bedding[cell] * self.blurred.at(heights[cell] + self.sunk[cell]);
            within(BY_BEDS * bed + BY_BODIES * self.bodies[cell], -1.0, 1.0)
        })
    }

    /// Lets hard beds and knobs stand out of the slopes.
    pub fn weather(&self, heights: &mut [f32], hillsides: &Hillsides) {
        let (site @ Site { grid, job, finer, .. }, side) = (self.site, self.site.grid.cell());
        let Some(&height) = KNOBS.get(finer) else { return };
        let slopes = grid.blur(job, &grid.slopes(job, heights), BARE_RADIUS);
        let ledges = self.column.blurred(0.5 * BED_BLUR * side).ledges(LEDGE_REACH * side);
        let knobs =
            site.noise(Noise(Noise::KNOBS + finer as u64, KNOB_WIDTH * side, KNOB_ROUGHNESS));
        let ruggedness = site.noise(Noise::RUGGEDNESS);
        let moved = grid.by_cells(job, |cell| {
            let bare = ease(slopes[cell] / BARE_SLOPE) * saturate(heights[cell] / side);
            let ledge = LEDGES * self.bedding[cell] * ledges.at(heights[cell] + self.sunk[cell]);
            let rugged = mix(LEAST_RUGGED, 1.0, saturate(0.5 + ruggedness[cell]));
            let size = height * side * rugged * (1.0 - WORN_KNOBS * hillsides.roundness[cell]);
            let knob = mix(knobs[cell], 0.8 - 1.6 * knobs[cell].abs(), RIBS);
            heights[cell] + bare * (ledge + size * knob)
        });
        heights.copy_from_slice(&moved);
    }

    /// Lets ice and rivers shape the valleys, if this is the grid for it.
    pub async fn shape_valleys(&self, heights: &mut [f32], drainage: &Drainage, is_coarsest: bool) {
        let site @ Site { grid, finer, .. } = self.site;
        if finer == VALLEY_LEVELS || is_coarsest && finer < VALLEY_LEVELS {
            site.glaciate(heights, drainage);
        }
        if finer == if grid.origin.is_some() { VALLEY_LEVELS } else { 0 } {
            site.lay_gravel(heights, drainage).await;
            yield_now().await;
        }
        if finer == 0 {
            site.plane_floors(heights, drainage);
        }
    }
}
