//! Hillslope processes: whether a slope erodes into gullies or stays a smooth face, and whether
//! crests are sharp or rounded.

use bevy::math::Vec2;

use super::{GeologyContext, context::NoiseParams};
use crate::{
    job::Job,
    land::erosion::FlowGraph,
    lattice::blend::{mix, saturate, smoothstep, within},
};

/// The square root of the drainage area, in metres, that starts a gully where gullies are densest.
const DENSEST: f32 = 280.0;
/// The square root of the drainage area, in metres, that starts a gully where gullies are sparsest.
const SPARSEST: f32 = 2000.0;
/// How quickly a gully reaches its full erosive power as its drainage area passes the threshold.
const ONSET: f32 = 0.7;
/// The erosive power of water on a smooth face between gullies, relative to that in a gully.
const FACE_PACE: f32 = 0.2;
/// Below this slope, the ground has soil, in which gullies start more easily.
const GENTLE: f32 = 0.35;
/// The mean slope of a district from which the full slope limit applies. Foothills are of weaker
/// rock than mountains, so their lower limit gives them smooth faces too, though gentler ones.
const FIRM_SLOPE: f32 = 0.48;
/// The radius, in cells, over which a district's mean slope is taken.
const DISTRICT: i32 = 5;
/// The fraction of the slope limit that applies in the flattest districts.
const SOFTEST: f32 = 0.3;
/// The rate of soil creep (diffusion) on young, sharp mountains, relative to a world without a
/// geology.
const SHARP_CREEP: f32 = 0.3;
/// The bias of the regional noise that decides how rounded the land is: its value in the median
/// region.
const ROUND: f32 = 0.1;
/// The gain of the regional noise that decides how rounded the land is.
const ROUND_CONTRAST: f32 = 2.0;
/// The fraction by which gullies cut faster into old, rounded land.
const RAVINES: f32 = 0.4;
/// The diffusion rate per iteration on the crests of old, rounded land.
const ROUNDING: f32 = 0.2;
/// How concave the profile of a smooth face is, relative to a gully's profile.
const FACE_FOOTING: f32 = 0.5;
/// The extra fraction of the slope limit that the very hardest rock gets, so that it forms cliffs.
const CLIFFS: f32 = 0.5;
/// The minimum multiplier on the slope limit for a flow direction that is oblique to the true
/// gradient.
const LEAST_ALIGNMENT: f32 = 0.85;

/// Per-cell fields that vary gully density, crest rounding and the slope limit across an erosion
/// grid.
pub(in crate::land::erosion) struct HillslopeFields {
    /// For each cell, 1 / √A, where A is the drainage area in cells that starts a gully.
    per_gully: Vec<f32>,
    /// How rounded the crests are at each cell: from 0 on young or glaciated mountains to 1 on old
    /// uplands.
    pub(super) roundness: Vec<f32>,
    /// The fraction of the slope limit that applies at each cell.
    firmness: Vec<f32>,
}

impl HillslopeFields {
    pub fn new(context: GeologyContext, heights: &[f32]) -> Self {
        let GeologyContext { grid, job, settings, .. } = context;
        let [regions, ages] = [NoiseParams::GULLIES, NoiseParams::AGE].map(|id| context.noise(id));
        let snow = context.snow(heights);
        let slopes = grid.blur(job, &grid.slopes(job, heights), DISTRICT);
        let per_gully = grid.by_cells(job, |cell| {
            let smooth = saturate(2.4 * settings.smooth_faces - 0.6 + regions[cell])
                * saturate(slopes[cell] / GENTLE);
            grid.cell() / mix(DENSEST, SPARSEST, smooth * smooth)
        });
        let roundness = grid.by_cells(job, |cell| {
            smoothstep(ROUND + ROUND_CONTRAST * ages[cell]) * saturate(0.5 - snow[cell])
        });
        let firmness =
            slopes.into_iter().map(|slope| within(slope / FIRM_SLOPE, SOFTEST, 1.0)).collect();
        Self { per_gully, roundness, firmness }
    }

    /// For each cell, the cosine of the angle between its D8 flow direction and the true (Sobel)
    /// gradient. Without this correction to the slope limit, smooth faces would show stripes along
    /// the grid's eight directions.
    pub fn alignments(heights: &[f32], drainage: &FlowGraph, job: &Job) -> Vec<f32> {
        drainage.grid.filter(job, heights, |cell, h| {
            let along_x = 2.0 * (h[5] - h[3]) + (h[2] - h[0]) + (h[8] - h[6]);
            let along_z = 2.0 * (h[7] - h[1]) + (h[6] - h[0]) + (h[8] - h[2]);
            let (rise, way) = (Vec2::new(along_x, along_z), drainage.axis(cell).as_vec2());
            let squared = rise.length_squared() * way.length_squared() + f32::MIN_POSITIVE;
            (rise.dot(way).abs() / squared.sqrt()).max(LEAST_ALIGNMENT)
        })
    }

    /// Returns a cell's multipliers on stream power and on the slope limit. Without a geology,
    /// these would be 1 and `footing`.
    #[inline]
    pub fn resist(
        &self,
        cell: usize,
        root_area: f32,
        hardness: f32,
        [footing, alignment]: [f32; 2],
    ) -> (f32, f32) {
        let gully = smoothstep((root_area * self.per_gully[cell] - 0.5) * ONSET);
        let face = alignment * mix(1.0, footing, FACE_FOOTING);
        let hard = hardness.max(0.0);
        let pace = mix(FACE_PACE, 1.0 + RAVINES * self.roundness[cell], gully);
        let firmness = mix(self.firmness[cell], 1.0, hard) + CLIFFS * hard * hard * hard;
        (pace, mix(face, footing, gully) * firmness)
    }

    /// The diffusion rate per iteration of a cell that lies `hollow` metres below the mean of its
    /// neighbours. `rate` is the diffusion rate without a geology.
    #[inline]
    pub fn creep(&self, cell: usize, hollow: f32, rate: f32) -> f32 {
        mix(SHARP_CREEP * rate, if hollow > 0.0 { 0.0 } else { ROUNDING }, self.roundness[cell])
    }
}
