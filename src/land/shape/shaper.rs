//! Calibrates the shape settings to one seed, and remaps raw heights with them point by point.

use super::{FractalParams, RegionNoise, Shape, island::IslandFalloff, ridges::RidgedNoise};
use crate::{
    land::diamond_square::DiamondSquare,
    lattice::{
        HeightRange, RngStream, SampleWindow,
        blend::{mix, saturate, smoothstep},
        simd::vectorised,
    },
};

/// How far the region noise raises mountain ranges and lowers plains, in units of `height_scale`.
const REGION_LIFT: f32 = 2.0;
/// The height multiplier on the flattest plains.
const PLAIN_GAIN: f32 = 0.1;
/// The width of the transition from plains to mountains, as a fraction of the region noise's range.
const FOOTHILL_WIDTH: f32 = 0.6;
/// How far the strongest island falloff lowers the border, in units of `height_scale`.
const ISLAND_DEPTH: f32 = 8.0;
/// The fraction by which the strongest height curve reduces the slope at the shore.
const MAX_BEND: f32 = 0.85;
/// The multiplier on sea depth when the continental shelf is at full strength.
const SEA_GAIN: f32 = 0.35;
/// The target for the land's mean height, as a fraction of the requested summit height.
const MEAN_HEIGHT: f32 = 0.38;
/// The fraction by which the maximum `curve` setting lowers the target mean height of the land. The
/// maximum `plains` setting lowers the target by the same fraction.
const MEAN_LOSS: f32 = 0.6;
/// The minimum height from shore to summit, in units of `height_scale`. It prevents a division by
/// zero in a world that is all sea.
const MIN_RISE: f32 = 0.05;

/// Applies the [`Shape`] settings, calibrated to one seed, to raw diamond-square heights.
#[derive(Clone)]
pub(crate) struct TerrainShaper {
    regions: Option<RegionNoise>,
    ridges: Option<RidgedNoise>,
    island: Option<IslandFalloff>,
    curve: HeightCurve,
}

/// Maps a raw height, a region noise value and a ridge factor to the shaped height. The function
/// increases with each input, so bounds on the inputs give bounds on the result.
#[derive(Clone, Copy)]
struct HeightCurve {
    /// The metres added to the raw height where the region noise is 1.
    lift: f32,
    /// The raw height that is mapped to sea level.
    shore: f32,
    /// The reciprocal of the raw height difference between the shore and the summits.
    per_rise: f32,
    /// The region noise value at which plains start to turn into foothills.
    plains_end: f32,
    /// The reciprocal of the region noise interval over which plains turn into full mountains.
    per_foothills: f32,
    /// The curvature of the height curve above the sea. Positive values flatten the lowlands.
    bend: f32,
    /// The curvature of the height curve below the sea, which makes coastal water shallow.
    shelf: f32,
    sea_level: f32,
    /// The shaped height from the shore to the summits, in metres.
    rise: f32,
}

impl HeightCurve {
    #[inline(always)]
    fn at(self, raw: f32, region: f32, ridge: f32) -> f32 {
        let x = (raw + self.lift * region - self.shore) * self.per_rise;
        // The land and sea curves are linear beyond ±1, so that no raw height can make them
        // overflow.
        let bend = if x > 0.0 { self.bend } else { self.shelf };
        let curved = x * mix(1.0 - bend, 1.0, saturate(x.abs()));
        let range = smoothstep((region - self.plains_end) * self.per_foothills);
        let gain = if x > 0.0 {
            mix(PLAIN_GAIN, 1.0, range) * ridge
        } else {
            mix(1.0, SEA_GAIN, self.shelf)
        };
        self.sea_level + curved * gain * self.rise
    }
}

fn apply(curve: HeightCurve, heights: &mut [f32], regions: &[f32], ridges: &[f32]) {
    vectorised(
        #[inline(always)]
        move || {
            for ((height, &region), &ridge) in heights.iter_mut().zip(regions).zip(ridges) {
                *height = curve.at(*height, region, ridge);
            }
        },
    )
}

impl TerrainShaper {
    /// Calibrates `shape` to the generator's heights. Returns `None` if the settings change nothing
    /// but terraces and the plateau, which are applied separately.
    pub(crate) fn new(shape: &Shape, land: FractalParams, kernel: &DiamondSquare) -> Option<Self> {
        let FractalParams { extent, height_scale, sea_level, .. } = land;
        let Shape { terraces, terrace_height, plateau, .. } = *shape;
        if *shape == (Shape { terraces, terrace_height, plateau, ..Shape::default() }) {
            return None;
        }
        let levels = land.feature_size.ilog2();
        let key = RngStream::Regions.key(land.seed);
        let island = extent.cells().filter(|_| shape.island > 0.0);
        let wraps = extent.period().is_some();
        let depth = shape.island * ISLAND_DEPTH * height_scale;
        let mut shaper = Self {
            regions: (shape.plains > 0.0).then(|| RegionNoise::new(key, extent, levels + 1)),
            ridges: (shape.ridges > 0.0).then(|| RidgedNoise::new(shape.ridges, land)),
            island: island.map(|cells| IslandFalloff { cells, wraps, depth }),
            curve: HeightCurve {
                lift: REGION_LIFT * height_scale * saturate(4.0 * shape.plains),
                shore: sea_level,
                per_rise: 1.0,
                plains_end: -1.0,
                per_foothills: 1.0,
                bend: shape.curve * MAX_BEND,
                shelf: if shape.summit.is_some() { MAX_BEND } else { MAX_BEND * shape.curve.abs() },
                sea_level,
                rise: 1.0,
            },
        };
        shaper.fit(shape, land, kernel);
        Some(shaper)
    }

    /// Calibrates the shoreline, the plains threshold and the summit height from a coarse sampling
    /// of the world.
    fn fit(&mut self, shape: &Shape, land: FractalParams, kernel: &DiamondSquare) {
        let window = land.survey();
        let mut raw = kernel.heights(window);
        let (regions, ridges) = self.layers(window, &mut raw);
        let curve = &mut self.curve;

        let lifted: Vec<f32> = raw.iter().zip(&regions).map(|(h, r)| h + curve.lift * r).collect();
        if let Some(share) = shape.sea_share {
            curve.shore = quantile(lifted.clone(), share);
        }
        let rise = HeightRange::of(&lifted).max - curve.shore;
        curve.rise = rise.max(MIN_RISE * land.height_scale);
        curve.per_rise = 1.0 / curve.rise;

        let on_land = regions.iter().zip(&lifted).filter(|(_, height)| **height >= curve.shore);
        let on_land: Vec<f32> = on_land.map(|(region, _)| *region).collect();
        if self.regions.is_some() && !on_land.is_empty() {
            let range = HeightRange::of(&on_land);
            let width = (FOOTHILL_WIDTH * range.span()).max(MIN_RISE);
            curve.plains_end = quantile(on_land, shape.plains) - 0.5 * width;
            curve.per_foothills = 1.0 / width;
        }
        if let Some(summit) = shape.summit {
            let unit = HeightCurve { sea_level: 0.0, rise: 1.0, ..*curve };
            let shaped = |bend, ridges: &[f32]| {
                let mut heights = raw.clone();
                apply(HeightCurve { bend, ..unit }, &mut heights, &regions, ridges);
                heights
            };
            let mean_height =
                MEAN_HEIGHT * (1.0 - MEAN_LOSS * shape.curve) * (1.0 - MEAN_LOSS * shape.plains);
            let no_ridges = vec![1.0; raw.len()];
            curve.bend = bend_for(mean_height, |bend| shaped(bend, &no_ridges));
            curve.rise = summit / HeightRange::of(&shaped(curve.bend, &ridges)).max.max(MIN_RISE);
        }
    }

    /// Applies the island falloff to `raw`, and returns the window's region noise and ridge
    /// factors.
    fn layers(&self, window: SampleWindow, raw: &mut [f32]) -> (Vec<f32>, Vec<f32>) {
        let (mut regions, mut ridges) = (vec![0.0; raw.len()], vec![1.0; raw.len()]);
        if let Some(island) = self.island {
            island.sink(window, raw);
        }
        if let Some(field) = &self.ridges {
            field.fill(window, &mut ridges);
        }
        if let Some(field) = &self.regions {
            field.fill(window, &mut regions);
        }
        (regions, ridges)
    }

    /// Replaces the window's raw heights with shaped heights.
    pub(crate) fn apply(&self, window: SampleWindow, heights: &mut [f32]) {
        let (regions, ridges) = self.layers(window, heights);
        apply(self.curve, heights, &regions, &ridges);
    }

    /// Bounds on the shaped heights, given bounds on the raw heights. Without a `window`, the
    /// result holds for the whole world.
    pub(crate) fn bounds(&self, window: Option<SampleWindow>, raw: HeightRange) -> HeightRange {
        let only = |value| HeightRange::new(value, value);
        let sunk = self.island.map_or(only(0.0), |island| island.bounds(window));
        let region = self.regions.as_ref().map_or(only(0.0), |regions| {
            window.map_or(HeightRange::new(-1.0, 1.0), |window| regions.bounds(window))
        });
        let ridge = self.ridges.as_ref().map_or(only(1.0), |ridges| ridges.bounds(window));
        let min = self.curve.at(raw.min - sunk.max, region.min, ridge.min);
        let max = self.curve.at(raw.max - sunk.min, region.max, ridge.max);
        HeightRange::new(min, max)
    }
}

/// Bisects for the curve bend at which the land's mean height is `mean_height` times its highest
/// point. Without this step, one seed would be a lone peak on a plain, and the next all mountains.
fn bend_for(mean_height: f32, heights: impl Fn(f32) -> Vec<f32>) -> f32 {
    const HALVINGS: usize = 6;
    let (mut bend, mut step) = (0.0, MAX_BEND);
    for _ in 0..HALVINGS {
        let mut land = heights(bend);
        land.retain(|&height| height > 0.0);
        let wanted = mean_height * HeightRange::of(&land).max * land.len() as f32;
        step *= 0.5;
        bend += if land.iter().sum::<f32>() > wanted { step } else { -step };
    }
    bend
}

/// The value below which the fraction `share` of `values` lies.
fn quantile(mut values: Vec<f32>, share: f32) -> f32 {
    let rank = (share * (values.len() - 1) as f32) as usize;
    *values.select_nth_unstable_by(rank, f32::total_cmp).1
}
