//! The ground across a road: its level surface, its cuttings and its banks.

use std::ops::Range;

use bevy::{
    math::{DVec2, DVec3, I64Vec2, Vec3Swizzles},
    platform::collections::HashMap,
};

use super::{Road, RoadStyle};
use crate::{
    error::{SettingsError, check_range},
    land::edit::{PAINT_FADE, TILE_SIDE, faded},
    lattice::{HeightRange, between},
};

/// How far a bank reaches at most: in metres, and in cells.
const BANK_METRES: f64 = 48.0;
const BANK_CELLS: f64 = 192.0;
/// The share of that over which one that has not met the ground fades out.
const BANK_FADE: f64 = 0.25;
/// Metres over which a bank's slope doubles.
const STEEPENING: f64 = 12.0;
/// Metres over which the surface rounds off into a bank.
const SHOULDER: f64 = 1.0;
/// Samples that share one list of the segments that reach them.
const RUN: usize = 8;
/// The most pairs of a segment and a tile that its banks may reach, and of a segment and a sample of its roadside, which is
/// always worked on. They keep any road to a few seconds.
const MOST_PAIRS: [f64; 2] = [4e6, 7e7];

/// A road with its heights.
pub(crate) struct Earthworks<'a> {
    line: &'a [DVec3],
    style: &'a RoadStyle,
    cell_size: DVec2,
    /// Metres from the middle to the end of the level ground, and from there to the end of a bank.
    level: f64,
    bank: f64,
    gradient: f64,
}

/// A tile of the edits, and the segments of the road that may reach it.
pub(crate) struct Plot {
    pub first: I64Vec2,
    segments: Vec<Range<usize>>,
}

/// What a road does to one sample.
#[derive(Clone, Copy, Default)]
pub(crate) struct Works {
    /// In metres.
    pub rise: f64,
    /// The shares of the way that its paint and its clearing go.
    pub surface: f64,
    pub clearing: f64,
}

impl<'a> Earthworks<'a> {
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

    /// Metres from the middle within which the road works on any ground, however level.
    fn roadside(&self) -> f64 {
        let cell = self.cell_size.max_element();
        self.level + f64::from(self.style.verge.max(PAINT_FADE)).max(2.0 * SHOULDER) + cell
    }

    /// Metres from the middle to the furthest ground that the road may touch.
    fn reach(&self) -> f64 {
        self.roadside().max(self.level + self.bank)
    }

    /// Refuses a road of so many metres if it would be too much work.
    pub fn check_length(
        style: &RoadStyle,
        cell_size: DVec2,
        length: f64,
    ) -> Result<(), SettingsError> {
        let road = Earthworks::new(&[], style, cell_size);
        let tiles = (2.0 * road.reach() / cell_size / TILE_SIDE as f64 + 1.0).element_product();
        let samples = (2.0 * road.roadside() / cell_size).element_product();
        let segments = (MOST_PAIRS[0] / tiles).min(MOST_PAIRS[1] / samples);
        let most = (segments * Road::STEP * cell_size.min_element()).round();
        check_range("the length of a road this wide", length.round(), 0.0..=most)
    }

    /// The tiles that it may reach, in the order in which it comes to them.
    pub fn plots(&self) -> Vec<Plot> {
        let reach = self.reach();
        let tile =
            |metres: DVec2| (metres / self.cell_size / TILE_SIDE as f64).floor().as_i64vec2();
        let (mut plots, mut places) = (Vec::new(), HashMap::new());
        for (segment, [a, b]) in self.line.array_windows().enumerate() {
            for tile in between([tile(a.min(*b).xz() - reach), tile(a.max(*b).xz() + reach)]) {
                let place = *places.entry(tile).or_insert_with(|| {
                    plots.push(Plot { first: tile * TILE_SIDE, segments: Vec::new() });
                    plots.len() - 1
                });
                match plots[place].segments.last_mut() {
                    Some(run) if run.end == segment => run.end += 1,
                    _ => plots[place].segments.push(segment..segment + 1),
                }
            }
        }
        plots
    }

    /// What it does to samples of a plot, given their places in world metres, row by row, and their heights.
    pub fn on(&self, plot: &Plot, points: &[DVec2], heights: &[f32]) -> Vec<Works> {
        let all = plot.segments.iter().cloned().flatten();
        let all = all.map(|at| Segment::new(self.line[at], self.line[at + 1]));
        let near: Vec<Segment> = all.filter(self.reaches(points, heights)).collect();
        let (mut works, mut nearer) = (Vec::with_capacity(points.len()), Vec::new());
        for (points, heights) in points.chunks(RUN).zip(heights.chunks(RUN)) {
            nearer.clear();
            nearer.extend(near.iter().copied().filter(self.reaches(points, heights)));
            let samples = points.iter().zip(heights);
            works.extend(samples.map(|(&point, &ground)| self.at(&nearer, point, ground.into())));
        }
        works
    }

    /// Whether a segment may do anything to some samples. Most are too far for their banks to reach.
    fn reaches(&self, points: &[DVec2], heights: &[f32]) -> impl Fn(&Segment) -> bool {
        let [min, max] =
            [DVec2::min, DVec2::max].map(|pick| points.iter().copied().fold(points[0], pick));
        let (ground, roadside) = (HeightRange::of(heights), self.roadside());
        move |&Segment { start, way, length, .. }| {
            let away = start.xz().distance(start.xz().clamp(min, max)) - length;
            let unevenness = (f64::from(ground.max) - start.y).max(start.y - f64::from(ground.min));
            away < roadside || self.leeway(away) < unevenness + way.y.abs()
        }
    }

    /// How far the ground may lie above or below the road, so far from its middle.
    fn leeway(&self, away: f64) -> f64 {
        let aside = (away - self.level).max(0.0);
        let run =
            if aside < SHOULDER { 0.5 * aside * aside / SHOULDER } else { aside - 0.5 * SHOULDER };
        self.gradient * run * (1.0 + 0.5 / STEEPENING * run)
    }

    /// Every segment holds the ground within its leeway, so the banks of a hairpin's two legs join up.
    fn at(&self, segments: &[Segment], point: DVec2, ground: f64) -> Works {
        let (mut lowest, mut highest) = (f64::NEG_INFINITY, f64::INFINITY);
        let (mut away, mut road) = (f64::INFINITY, ground);
        for (distance, height) in segments.iter().map(|segment| segment.nearest(point)) {
            if distance < away {
                (away, road) = (distance, height);
            }
            if distance < self.level + self.bank {
                let leeway = self.leeway(distance);
                (lowest, highest) = (lowest.max(height - leeway), highest.min(height + leeway));
            }
        }
        if away.is_infinite() {
            return Works::default();
        }
        let bank =
            if lowest > highest { 0.5 * (lowest + highest) } else { ground.clamp(lowest, highest) };
        // Where two stretches are too close for a bank between them, each keeps its own surface.
        let beyond_shoulder = self.leeway(away).min(self.leeway(self.level + 2.0 * SHOULDER));
        let kept = bank.clamp(road - beyond_shoulder, road + beyond_shoulder);
        let aside = away - self.level;
        let goal = bank + (kept - bank) * faded(aside, 2.0 * SHOULDER);

        let (fade, outside) = (BANK_FADE * self.bank, away - f64::from(self.style.width / 2.0));
        // Paint is as fine as the cells, so a narrow path has to be as wide as one.
        let cell = self.cell_size.max_element();
        let outside = outside.min(away - 0.5 * cell);
        Works {
            rise: (goal - ground) * faded(aside - (self.bank - fade), fade),
            surface: faded(outside, f64::from(PAINT_FADE.min(self.style.width / 2.0)).max(cell)),
            clearing: faded(outside - f64::from(self.style.verge) - 0.5 * cell, 0.5 * cell),
        }
    }
}

#[derive(Clone, Copy)]
struct Segment {
    start: DVec3,
    way: DVec3,
    length: f64,
    /// From an offset along X and Z to a share of the way.
    per_way: DVec2,
}

impl Segment {
    fn new(start: DVec3, end: DVec3) -> Self {
        let way = end - start;
        let per_way = way.xz() / way.xz().length_squared().max(1e-12);
        Self { start, way, length: way.length(), per_way }
    }

    /// The distance of its nearest point, seen from above, and the height of that.
    fn nearest(&self, point: DVec2) -> (f64, f64) {
        let offset = point - self.start.xz();
        let along = self.way * offset.dot(self.per_way).clamp(0.0, 1.0);
        (offset.distance(along.xz()), self.start.y + along.y)
    }
}
