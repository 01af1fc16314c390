//! A road's cut and fill: its level surface, and the cuttings and embankments that join it to the
//! land.

use std::ops::Range;

use bevy::{
    math::{DVec2, DVec3, I64Vec2, Vec3Swizzles},
    platform::collections::HashMap,
};

use super::{Road, RoadStyle};
use crate::{
    error::{SettingsError, check_range},
    land::edit::{PAINT_FADE, TILE_SIDE, falloff},
    lattice::{HeightRange, between},
};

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
/// The number of consecutive samples that share one culled list of road segments.
const RUN: usize = 8;
/// Limits on the work for one road, which keep it to a few seconds: the most pairs of a segment and
/// a tile that its banks may reach, and the most pairs of a segment and a roadside sample, which is
/// never culled.
const MAX_PAIRS: [f64; 2] = [4e6, 7e7];

/// A road's centre line with its heights, from which its effect on each ground sample is computed.
pub(crate) struct RoadEarthworks<'a> {
    line: &'a [DVec3],
    style: &'a RoadStyle,
    cell_size: DVec2,
    /// Half the width of the road's level ground, in metres.
    level: f64,
    /// The greatest width of a bank beyond the level ground, in metres.
    bank: f64,
    /// The gradient (rise over run) at which a bank starts.
    gradient: f64,
}

/// A tile of edit data, and the ranges of road segments that may reach the tile.
pub(crate) struct RoadSegmentsInTile {
    pub first: I64Vec2,
    segments: Vec<Range<usize>>,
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
}

impl<'a> RoadEarthworks<'a> {
    pub fn new(line: &'a [DVec3], style: &'a RoadStyle, cell_size: DVec2) -> Self {
        Self {
            line,
            style,
            cell_size,
            level: f64::from(style.levelled(cell_size).width / 2.0),
            bank: BANK_METRES.min(BANK_CELLS * cell_size.min_element()),
            gradient: libm::tan(f64::from(style.bank_slope).to_radians()),
        }
    }

    /// The distance from the centre line, in metres, within which the road affects even level
    /// ground, by its paint, its verge or its shoulder.
    fn roadside(&self) -> f64 {
        let cell = self.cell_size.max_element();
        self.level + f64::from(self.style.verge.max(PAINT_FADE)).max(2.0 * SHOULDER) + cell
    }

    /// The distance from the centre line to the furthest ground that the road may touch, in metres.
    fn reach(&self) -> f64 {
        self.roadside().max(self.level + self.bank)
    }

    /// Refuses a road of `length` metres if its earthworks would take too long to compute.
    pub fn check_length(
        style: &RoadStyle,
        cell_size: DVec2,
        length: f64,
    ) -> Result<(), SettingsError> {
        let road = RoadEarthworks::new(&[], style, cell_size);
        let tiles = (2.0 * road.reach() / cell_size / TILE_SIDE as f64 + 1.0).element_product();
        let samples = (2.0 * road.roadside() / cell_size).element_product();
        let segments = (MAX_PAIRS[0] / tiles).min(MAX_PAIRS[1] / samples);
        let most = (segments * Road::STEP * cell_size.min_element()).round();
        check_range("the length of a road this wide", length.round(), 0.0..=most)
    }

    /// The tiles that the road may reach, in their order along the road.
    pub fn tiles(&self) -> Vec<RoadSegmentsInTile> {
        let reach = self.reach();
        let tile =
            |metres: DVec2| (metres / self.cell_size / TILE_SIDE as f64).floor().as_i64vec2();
        let (mut tiles, mut places) = (Vec::new(), HashMap::new());
        for (segment, [a, b]) in self.line.array_windows().enumerate() {
            for tile in between([tile(a.min(*b).xz() - reach), tile(a.max(*b).xz() + reach)]) {
                let place = *places.entry(tile).or_insert_with(|| {
                    tiles
                        .push(RoadSegmentsInTile { first: tile * TILE_SIDE, segments: Vec::new() });
                    tiles.len() - 1
                });
                match tiles[place].segments.last_mut() {
                    Some(run) if run.end == segment => run.end += 1,
                    _ => tiles[place].segments.push(segment..segment + 1),
                }
            }
        }
        tiles
    }

    /// The road's effect on samples of one tile, given their positions in world metres, row by row,
    /// and their heights.
    pub fn on(
        &self,
        tile: &RoadSegmentsInTile,
        points: &[DVec2],
        heights: &[f32],
    ) -> Vec<RoadSampleEffect> {
        let all = tile.segments.iter().cloned().flatten();
        let all = all.map(|at| RoadSegment::new(self.line[at], self.line[at + 1]));
        let near: Vec<RoadSegment> = all.filter(self.reaches(points, heights)).collect();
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
    fn reaches(&self, points: &[DVec2], heights: &[f32]) -> impl Fn(&RoadSegment) -> bool {
        let [min, max] =
            [DVec2::min, DVec2::max].map(|pick| points.iter().copied().fold(points[0], pick));
        let (ground, roadside) = (HeightRange::of(heights), self.roadside());
        move |&RoadSegment { start, way, length, .. }| {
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
    fn at(&self, segments: &[RoadSegment], point: DVec2, ground: f64) -> RoadSampleEffect {
        let (mut lowest, mut highest) = (f64::NEG_INFINITY, f64::INFINITY);
        let (mut away, mut road) = (f64::INFINITY, ground);
        for (distance, height) in segments.iter().map(|segment| segment.nearest(point)) {
            if distance < away {
                (away, road) = (distance, height);
            }
            if distance < self.level + self.bank {
                let allowed = self.bank_height(distance);
                (lowest, highest) = (lowest.max(height - allowed), highest.min(height + allowed));
            }
        }
        if away.is_infinite() {
            return RoadSampleEffect::default();
        }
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
        }
    }
}

/// One straight piece of a road's centre line.
#[derive(Clone, Copy)]
struct RoadSegment {
    start: DVec3,
    way: DVec3,
    length: f64,
    /// The dot product of this vector with a horizontal offset from `start` is the fraction of the
    /// way along the segment.
    per_way: DVec2,
}

impl RoadSegment {
    fn new(start: DVec3, end: DVec3) -> Self {
        let way = end - start;
        let per_way = way.xz() / way.xz().length_squared().max(1e-12);
        Self { start, way, length: way.length(), per_way }
    }

    /// The horizontal distance from `point` to the segment, and the road's height at the nearest
    /// point.
    fn nearest(&self, point: DVec2) -> (f64, f64) {
        let offset = point - self.start.xz();
        let along = self.way * offset.dot(self.per_way).clamp(0.0, 1.0);
        (offset.distance(along.xz()), self.start.y + along.y)
    }
}
