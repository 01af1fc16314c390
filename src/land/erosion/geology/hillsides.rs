//! How slopes give way: by gullies or as smooth faces, under sharp crests or round ones.

use bevy::math::Vec2;

use super::{Site, site::Noise};
use crate::{
    job::Job,
    land::erosion::{Drainage, Grid},
    lattice::blend::{ease, mix, saturate, within},
};

/// The square root of the area, in metres, that starts a gully where they are densest and where sparsest.
const DENSEST: f32 = 280.0;
const SPARSEST: f32 = 2000.0;
/// How quickly a gully gains its full power as that area grows.
const ONSET: f32 = 0.7;
/// The share of that power that water has on a face between gullies.
const FACE_PACE: f32 = 0.2;
/// Gentle ground has soil, in which gullies start easily. This is the slope under which it does.
const GENTLE: f32 = 0.35;
/// Foothills are of weaker rock than ranges, and so have faces too, though gentler ones. This is the mean slope from
/// which the whole slope limit holds, the cells that it is taken over, and the least share that holds.
const FIRM_SLOPE: f32 = 0.48;
const DISTRICT: i32 = 5;
const SOFTEST: f32 = 0.3;
/// The share of plain rock's smoothing that sharp land has.
const SHARP_CREEP: f32 = 0.3;
/// The roundness of the median region, and how sharply regions differ.
const ROUND: f32 = 0.1;
const ROUND_CONTRAST: f32 = 2.0;
/// By what share gullies cut faster into rounded land, and how far one round rounds its crests.
const RAVINES: f32 = 0.4;
const ROUNDING: f32 = 0.2;
/// The share of a gully's concave profile that a face has.
const FACE_FOOTING: f32 = 0.5;
/// By what share the very hardest rock stands steeper still, as a cliff.
const CLIFFS: f32 = 0.5;
/// The least share of its slope that a step across the fall of the land is given.
const LEAST_ALIGNMENT: f32 = 0.85;

pub(in crate::land::erosion) struct Hillsides {
    /// One over the square root of the cells that start a gully.
    per_gully: Vec<f32>,
    /// From 0 on young, sharp ranges and where there was ice, to 1 on old uplands.
    pub(super) roundness: Vec<f32>,
    /// The share of the slope limit that holds.
    firmness: Vec<f32>,
}

impl Hillsides {
    pub fn new(site: Site, heights: &[f32]) -> Self {
        let Site { grid, job, settings, .. } = site;
        let (regions, ages, snow) =
            (site.noise(Noise::GULLIES), site.noise(Noise::AGE), site.snow(heights));
        let slopes = grid.blur(job, &grid.slopes(job, heights), DISTRICT);
        let per_gully = grid.by_cells(job, |cell| {
            let smooth = saturate(2.4 * settings.smooth_faces - 0.6 + regions[cell])
                * saturate(slopes[cell] / GENTLE);
            grid.cell() / mix(DENSEST, SPARSEST, smooth * smooth)
        });
        let roundness = grid.by_cells(job, |cell| {
            ease(ROUND + ROUND_CONTRAST * ages[cell]) * saturate(0.5 - snow[cell])
        });
        let firmness =
            slopes.into_iter().map(|slope| within(slope / FIRM_SLOPE, SOFTEST, 1.0)).collect();
        Self { per_gully, roundness, firmness }
    }

    /// How nearly each cell's way to its receiver follows the fall of the land. A face that stood as steep along
    /// every such way would be combed in the grid's eight directions.
    pub fn alignments(grid: Grid, heights: &[f32], drainage: &Drainage, job: &Job) -> Vec<f32> {
        grid.filter(job, heights, |cell, h| {
            let along_x = 2.0 * (h[5] - h[3]) + (h[2] - h[0]) + (h[8] - h[6]);
            let along_z = 2.0 * (h[7] - h[1]) + (h[6] - h[0]) + (h[8] - h[2]);
            let (rise, way) = (Vec2::new(along_x, along_z), drainage.axis(cell).as_vec2());
            let squared = rise.length_squared() * way.length_squared() + f32::MIN_POSITIVE;
            (rise.dot(way).abs() / squared.sqrt()).max(LEAST_ALIGNMENT)
        })
    }

    /// What the power of a cell's water is multiplied by, and what its slope limit is. In plain rock, those would
    /// be 1 and `footing`.
    #[inline]
    pub fn resist(
        &self,
        cell: usize,
        root_area: f32,
        hardness: f32,
        [footing, alignment]: [f32; 2],
    ) -> (f32, f32) {
        let gully = ease((root_area * self.per_gully[cell] - 0.5) * ONSET);
        let face = alignment * mix(1.0, footing, FACE_FOOTING);
        let hard = hardness.max(0.0);
        let pace = mix(FACE_PACE, 1.0 + RAVINES * self.roundness[cell], gully);
        let firmness = mix(self.firmness[cell], 1.0, hard) + CLIFFS * hard * hard * hard;
        (pace, mix(face, footing, gully) * firmness)
    }

    /// How far one round smooths a cell that lies `hollow` metres under those around it, where plain rock would be
    /// smoothed by `rate`.
    #[inline]
    pub fn creep(&self, cell: usize, hollow: f32, rate: f32) -> f32 {
        mix(SHARP_CREEP * rate, if hollow > 0.0 { 0.0 } else { ROUNDING }, self.roundness[cell])
    }
}
