//! A road's cut and fill: its level surface, and the cuttings and embankments that join it to the
//! land.

use bevy::math::{DVec2, Vec3Swizzles};

use super::{
    CentreLine, NearestOnLine, Road, RoadStyle,
    centre_line::{LineSegment, RUN},
};
use crate::{
    error::{SettingsError, check_range},
    land::edit::{TILE_SIDE, falloff},
    lattice::{HeightRange, bounding_box},
};

/// The greatest width, in metres, over which the paint of a road or a plot fades out on its bank.
pub(crate) const PAINT_FADE: f32 = 1.5;
/// The greatest width of a road's bank, in metres. [`BANK_CELLS`] may lower it.
const BANK_METRES: f64 = 48.0;
/// The greatest width of a road's bank, in cells.
const BANK_CELLS: f64 = 192.0;
/// The outer fraction of the greatest bank width, over which a bank that has not met the ground
/// fades out.
const BANK_FADE: f64 = 0.25;
/// The distance over which the gradient of a road's bank doubles, in metres.
const STEEPENING: f64 = 12.0;
/// The width of the shoulder, over which the road's surface rounds off into a bank, in metres.
const SHOULDER: f64 = 1.0;
/// Limits on the work for one road, which keep it to a few seconds: the most pairs of a segment and
/// a tile that its banks may reach, and the most pairs of a segment and a roadside sample, which is
/// never culled.
const MAX_PAIRS: [f64; 2] = [4e6, 7e7];

/// A road's cross-section, from which its effect on each ground sample is computed.
pub(crate) struct RoadEarthworks {
    style: RoadStyle,
    cell_size: DVec2,
    /// Half the width of the road's level ground, in metres.
    level: f64,
    /// The greatest width of a bank beyond the level ground, in metres.
    bank: f64,
    /// The gradient (rise over run) at which a bank starts.
    gradient: f64,
}

/// What a road does to one sample.
#[derive(Clone, Copy, Default)]
pub(crate) struct RoadSampleEffect {
    /// How far the ground rises, in metres. It is negative in a cutting.
    pub rise: f64,
    /// The opacity of the road's paint, from 0 to 1.
    pub surface: f64,
    /// How strongly scatter is cleared, from 0 to 1.
    pub clearing: f64,
    /// The nearest point of the centre line. It may be `None` beyond the roadside.
    pub nearest: Option<NearestOnLine>,
}

impl RoadEarthworks {
    pub fn new(style: RoadStyle, cell_size: DVec2) -> Self {
        Self {
            style,
            cell_size,
            level: f64::from(style.levelled(cell_size).width / 2.0),
            bank: BANK_METRES.min(BANK_CELLS * cell_size.min_element()),
            gradient: libm::tan(f64::from(style.bank_slope).to_radians()),
        }
    }

    /// The distance from the centre line, in metres, within which the road affects even level
    /// ground, by its paint, its verge or its shoulder.
    pub fn roadside(&self) -> f64 {
        let cell = self.cell_size.max_element();
        self.level + f64::from(self.style.verge.max(PAINT_FADE)).max(2.0 * SHOULDER) + cell
    }

    /// The distance from the centre line to the furthest ground that the road may touch, in metres.
    pub fn reach(&self) -> f64 {
        self.roadside().max(self.level + self.bank)
    }

    /// Refuses a road of `length` metres if its earthworks would take too long to compute.
    pub fn check_length(&self, length: f64) -> Result<(), SettingsError> {
        let cell_size = self.cell_size;
        let tiles = (2.0 * self.reach() / cell_size / TILE_SIDE as f64 + 1.0).element_product();
        let samples = (2.0 * self.roadside() / cell_size).element_product();
        let segments = (MAX_PAIRS[0] / tiles).min(MAX_PAIRS[1] / samples);
        let most = (segments * Road::STEP * cell_size.min_element()).round();
        check_range("the length of a road this wide", length.round(), 0.0..=most)
    }

    /// The effect of a road along `line` on the samples of one patch, given their positions in world
    /// metres, row by row, and their heights.
    pub fn on(
        &self,
        line: &CentreLine,
        points: &[DVec2],
        heights: &[f32],
    ) -> Vec<RoadSampleEffect> {
        let all = line.segments_near(points, self.reach()).filter(|it| it.footing.has_earthworks());
        let near: Vec<LineSegment> = all.filter(self.reaches(points, heights)).collect();
        let (mut effects, mut nearer) = (Vec::with_capacity(points.len()), Vec::new());
        for (points, heights) in points.chunks(RUN).zip(heights.chunks(RUN)) {
            nearer.clear();
            nearer.extend(near.iter().copied().filter(self.reaches(points, heights)));
            let samples = points.iter().zip(heights);
            effects.extend(samples.map(|(&point, &ground)| self.at(&nearer, point, ground.into())));
        }
        effects
    }

    /// Returns a culling test of whether a road segment may affect any of these samples. Most
    /// segments are too far away for their banks to reach.
    fn reaches(&self, points: &[DVec2], heights: &[f32]) -> impl Fn(&LineSegment) -> bool {
        let [min, max] = bounding_box(points.iter().copied());
        let (ground, roadside) = (HeightRange::of(heights), self.roadside());
        move |&LineSegment { start, way, length, .. }| {
            let away = start.xz().distance(start.xz().clamp(min, max)) - length;
            let unevenness = (f64::from(ground.max) - start.y).max(start.y - f64::from(ground.min));
            away < roadside || self.bank_height(away) < unevenness + way.y.abs()
        }
    }

    /// The most that the ground may lie above or below the road at `away` metres from the centre
    /// line, in metres. This is the cross-section of the bank.
    fn bank_height(&self, away: f64) -> f64 {
        let aside = (away - self.level).max(0.0);
        let run =
            if aside < SHOULDER { 0.5 * aside * aside / SHOULDER } else { aside - 0.5 * SHOULDER };
        self.gradient * run * (1.0 + 0.5 / STEEPENING * run)
    }

    /// The road's effect on one sample. Every segment clamps the ground to its own banks, so the
    /// banks of a hairpin's two legs join up.
    fn at(&self, segments: &[LineSegment], point: DVec2, ground: f64) -> RoadSampleEffect {
        let (mut lowest, mut highest) = (f64::NEG_INFINITY, f64::INFINITY);
        let mut nearest: Option<NearestOnLine> = None;
        for near in segments.iter().map(|segment| segment.nearest(point)) {
            let NearestOnLine { distance, height, .. } = near;
            if nearest.is_none_or(|nearest| distance < nearest.distance) {
                nearest = Some(near);
            }
            if distance < self.level + self.bank {
                let allowed = self.bank_height(distance);
                (lowest, highest) = (lowest.max(height - allowed), highest.min(height + allowed));
            }
        }
        let Some(NearestOnLine { distance: away, height: road, .. }) = nearest else {
            return RoadSampleEffect::default();
        };
        let bank =
            if lowest > highest { 0.5 * (lowest + highest) } else { ground.clamp(lowest, highest) };
        // Where two stretches are too close for a bank between them, each keeps its own surface.
        let beyond_shoulder =
            self.bank_height(away).min(self.bank_height(self.level + 2.0 * SHOULDER));
        let kept = bank.clamp(road - beyond_shoulder, road + beyond_shoulder);
        let aside = away - self.level;
        let goal = bank + (kept - bank) * falloff(aside, 2.0 * SHOULDER);

        let (fade, outside) = (BANK_FADE * self.bank, away - f64::from(self.style.width / 2.0));
        // Paint is stored per sample, so a narrow path must be painted at least one cell wide.
        let cell = self.cell_size.max_element();
        let outside = outside.min(away - 0.5 * cell);
        RoadSampleEffect {
            rise: (goal - ground) * falloff(aside - (self.bank - fade), fade),
            surface: falloff(outside, f64::from(PAINT_FADE.min(self.style.width / 2.0)).max(cell)),
            clearing: falloff(outside - f64::from(self.style.verge) - 0.5 * cell, 0.5 * cell),
            nearest,
        }
    }
}
