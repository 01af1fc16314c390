//! The plain, valley and bay guides: a flat floor around a line segment, with banks that blend into
//! the surrounding terrain.

use bevy::math::Vec2;

use super::{
    GuideContext, constraint::HeightConstraint, outlet::GuideDrainChannel, warp::WarpNoise,
};
use crate::lattice::{
    HeightRange,
    blend::{mix, saturate, smoothstep, soft_clamp},
};

/// The most that noise widens the floor, as a fraction of its half width: for a plain, and for a
/// valley or bay, where the larger value makes the floor seem to wind.
const EDGE_NOISE: [f32; 2] = [0.9, 1.8];
/// The fraction by which noise varies the width of a bank and the height of a valley's side.
const BANK_NOISE: f32 = 0.45;
/// The mean slope (rise over run) of the bank that joins the floor to the surrounding terrain.
const BANK_SLOPE: f32 = 0.33;
/// How far the floor may deviate from flat: `.0` times its half width, but at most `.1` times the
/// world's height range.
const SLACK: (f32, f32) = (0.02, 0.015);
/// The fraction of the unguided terrain's undulation that remains on the floor.
const RIPPLE: f32 = 0.06;
/// The metres by which erosion may raise or lower a bank, per metre of distance from the floor.
const BANK_TOLERANCE: f32 = 0.3;
/// The fraction of a valley side's height above the floor that erosion may remove.
const SIDE_TOLERANCE: f32 = 0.6;
/// The minimum height of a bay's shores, as a fraction of the bay's half width.
const SHORES: f32 = 0.1;
/// The radius of the open water at a bay's mouth, as a multiple of the bay's half width.
const GULF: f32 = 2.0;
/// The distance from the shore at which a bay reaches its full depth, as a fraction of its half
/// width.
const SHELVING: f32 = 0.8;

/// The terrain shape of a plain, valley or bay guide: a flat floor with banks around it.
#[derive(Default)]
pub(super) struct FloorGuideShape {
    /// The vector from the floor's centre to its mouth, in metres. It is zero for a plain.
    half: Vec2,
    /// The floor's height at its upper end and at its mouth. For a bay, both are sea level.
    heights: [f32; 2],
    half_width: f32,
    /// The water depth along the centre line of a bay, or `None` for a plain or valley.
    water: Option<f32>,
    /// The minimum height of the sides of a valley or bay above the floor, or `None` for a plain.
    sides: Option<f32>,
    /// The mean width of the bank, in metres.
    bank: f32,
    outlet: Option<GuideDrainChannel>,
    /// How far the floor may deviate from flat, in metres.
    slack: f32,
    sea_level: f32,
    /// The height of the ground at the floor's centre before this guide is applied.
    middle: f32,
}

impl FloorGuideShape {
    pub fn plain(radius: f32, height: f32) -> Self {
        Self { heights: [height; 2], half_width: radius, ..Self::default() }
    }

    pub fn valley(half: Vec2, heights: [f32; 2], width: f32, depth: f32) -> Self {
        Self { half, heights, half_width: width / 2.0, sides: Some(depth), ..Self::default() }
    }

    pub fn bay(half: Vec2, sea_level: f32, width: f32, depth: f32) -> Self {
        let valley = Self::valley(half, [sea_level; 2], width, SHORES * width / 2.0);
        Self { water: Some(depth), ..valley }
    }

    /// Fits the floor to the surrounding `ground`: sizes the bank for the height difference, and
    /// finds an outlet channel for a valley or bay.
    pub fn fitted(self, context: &GuideContext, ground: impl Fn(Vec2) -> f32) -> Self {
        let ways = [Vec2::X, Vec2::Y, Vec2::NEG_X, Vec2::NEG_Y];
        let sides = self.sides.unwrap_or_default();
        let step = |along: f32, way: Vec2| {
            let rise = ground(self.half * (2.0 * along - 1.0) + 2.0 * self.half_width * way)
                - mix(self.heights[0], self.heights[1], along);
            if self.sides.is_some() { rise.max(sides) } else { rise }
        };
        let steps = [0.0, 0.25, 0.5, 0.75, 1.0].map(|along| ways.map(|way| step(along, way)));
        let squares = steps.as_flattened().iter().map(|step| step * step);
        let usual = (squares.sum::<f32>() / steps.as_flattened().len() as f32).sqrt();
        let bank = (usual / BANK_SLOPE).max(self.half_width);
        let mouth = [self.half, self.half.normalize_or_zero()];
        let lowest = self.heights[1] - 0.5 * self.water.unwrap_or_default();
        let widths = [self.half_width, bank];
        let outlet = self.sides.map(|_| GuideDrainChannel::find(mouth, lowest, widths, &ground));
        Self {
            bank,
            // A bay gets a strait only if the strait leads down to the sea.
            outlet: outlet.filter(|outlet| outlet.heights[1] < lowest || self.water.is_none()),
            slack: (SLACK.0 * self.half_width).min(SLACK.1 * context.relief.span()),
            sea_level: context.sea_level,
            middle: ground(Vec2::ZERO),
            ..self
        }
    }

    pub fn half_size(&self) -> Vec2 {
        self.half.abs() + self.half_width
    }

    pub fn reach(&self) -> Vec2 {
        let gulf = if self.water.is_some() { 1.0 + 2.0 * GULF } else { 1.0 };
        let banks = if self.sides.is_some() { 2.0 } else { 1.0 };
        let own = self.half.abs()
            + self.half_width * (gulf + EDGE_NOISE[1])
            + banks * self.bank * (1.0 + BANK_NOISE);
        self.outlet.as_ref().map_or(own, |outlet| outlet.reach().max(own))
    }

    pub fn range(&self) -> HeightRange {
        let lowest = self.outlet.as_ref().map_or(self.heights[1], |outlet| outlet.heights[1]);
        let floor = HeightRange::of(&[self.heights[0], self.heights[1], lowest]);
        let [water, sides] = [self.water, self.sides].map(Option::unwrap_or_default);
        let highest = floor.max + sides * (1.0 + BANK_NOISE) + self.slack;
        HeightRange::new(floor.min - water - self.slack, highest)
    }

    pub fn at(&self, offset: Vec2, ground: f32, warp: WarpNoise) -> HeightConstraint {
        let ground = self.outlet.as_ref().map_or(ground, |outlet| outlet.cut(offset, ground, warp));
        let (way, length) = (self.half.normalize_or_zero(), 2.0 * self.half.length());
        let along = saturate(0.5 + offset.dot(way) / length.max(f32::MIN_POSITIVE));
        let widest = EDGE_NOISE[usize::from(self.sides.is_some())];
        let edge_noise = warp.at(offset / (2.5 * widest * self.half_width));
        let extra = widest * self.half_width * 0.5 * (1.0 + edge_noise);
        // Metres beyond the edge of the floor.
        let mut out = offset.distance(self.half * (2.0 * along - 1.0)) - self.half_width - extra;
        if self.water.is_some() {
            // A bay is a funnel that widens from its landward end to the open water.
            let end = self.half + way * (1.0 + GULF) * self.half_width;
            let share = saturate((offset + self.half).dot(way) / end.distance(-self.half));
            let radius = mix(1.0, GULF, share * share) * self.half_width;
            out = offset.distance((-self.half).lerp(end, share)) - radius - extra;
        }
        let deep = smoothstep(-out / (SHELVING * self.half_width));
        let (out, noise) = (out.max(0.0), warp.at(offset.perp() / (1.5 * self.bank)));
        let banks = out / (self.bank * (1.0 + BANK_NOISE * noise));

        let level = mix(self.heights[0], self.heights[1], along);
        let floor = level - self.water.unwrap_or_default() * deep;
        // Limit the undulation, so that the floor never crosses sea level.
        let slack = self.slack.min(0.5 * (floor - self.sea_level).abs());
        let floor = floor + soft_clamp(RIPPLE * (ground - self.middle), 0.5 * slack);

        // Fade the raised sides out beyond the mouth, to leave the valley open there.
        let beyond = (offset - self.half).dot(way) / (self.half_width + 0.5 * out);
        let closed = smoothstep(1.0 - beyond) * smoothstep(2.0 - banks);
        let raised = |sides: f32| {
            mix(ground, ground.max(level + sides * (1.0 + BANK_NOISE * noise)), closed)
        };
        let (around, up) = (self.sides.map_or(ground, raised), saturate(banks));
        let height = mix(floor, around, 0.5 * (smoothstep(up) + up * (2.0 - up)));
        let near = smoothstep(1.0 - banks);
        if self.water.is_some() {
            // Between the deep water and the top of the shores, the shoreline is left free: the sea
            // may drown a valley there, or a river build a delta.
            let shore = deep.max(closed * smoothstep(3.0 * banks - 1.0));
            let (height, free) = (height.min(around), HeightConstraint::none(ground));
            return HeightConstraint { height, firmness: near, shore, ..free };
        }
        let mut tolerance = [(0.5 * slack + BANK_TOLERANCE * out) / near; 2];
        let mut wall = 0.0;
        if self.sides.is_some() && closed > 0.0 {
            let side = (0.5 * slack + SIDE_TOLERANCE * (height - floor).abs()) / closed;
            tolerance[0] = side.min(tolerance[0]);
            wall = closed * up;
        }
        HeightConstraint { height, firmness: near, tolerance, shore: 0.0, wall }
    }
}
