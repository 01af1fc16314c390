//! The summit guide: a cone with noisy ridges, around which higher ground is lowered.

use std::f32::consts::FRAC_1_SQRT_2;

use bevy::math::Vec2;

use super::{GuideContext, constraint::HeightConstraint, warp::WarpNoise};
use crate::lattice::blend::{mix, saturate, smoothstep, soft_clamp, soft_min};

/// The distances from the summit, in radii, between which the lowering of higher ground fades out.
const COLLAR: [f32; 2] = [0.9, 2.0];
/// The fraction by which noise varies the radius of the lowered ring around a summit.
const COLLAR_NOISE: f32 = 0.15;
/// The summit's prominence (how far it stands above the surrounding land), as a fraction of its
/// height above the lowest land.
const PROMINENCE: f32 = 0.35;
/// The minimum and maximum prominence of a summit, as fractions of its radius. The minimum applies
/// to a summit under the sea, for example.
const PROMINENCE_IN_RADII: [f32; 2] = [0.02, 0.25];
/// The steepness of the mountain's ridges, relative to a plain cone.
const RIDGE: f32 = 0.7;
/// The extra steepness of the hollows between the mountain's ridges, relative to a plain cone.
const HOLLOW: f32 = 0.55;
/// The fraction of the remaining height to the summit by which the unguided terrain's bumps, and
/// then erosion, may raise a point.
const BUMPS: f32 = 0.5;
/// How many times further erosion may lower the mountain's slopes than raise them.
const GULLIES: f32 = 2.5;
/// How far erosion may move the very top of the mountain, as a fraction of its prominence.
const SLACK: f32 = 0.04;

/// The terrain shape of a [`Guide::Summit`](crate::Guide::Summit).
pub(super) struct SummitGuideShape {
    radius: f32,
    /// The radius of the flat top, in metres. It ensures that at least one point of the coarse
    /// erosion grid gets the full height.
    blunt: f32,
    pub height: f32,
    pub prominence: f32,
    /// The height of the ground at the summit's position before this guide is applied.
    middle: f32,
}

impl SummitGuideShape {
    pub fn new(
        radius: f32,
        height: f32,
        context: &GuideContext,
        ground: impl Fn(Vec2) -> f32,
    ) -> Self {
        let [least, most] = PROMINENCE_IN_RADII.map(|share| share * radius);
        let lowest_land = context.sea_level.max(context.relief.min);
        let prominence = (PROMINENCE * (height - lowest_land)).clamp(least, most);
        let blunt = (FRAC_1_SQRT_2 * context.eroded_cell).min(0.5 * radius);
        Self { radius, blunt, height, prominence, middle: ground(Vec2::ZERO) }
    }

    pub fn reach(&self) -> Vec2 {
        Vec2::splat(self.blunt + self.radius * COLLAR[1] / (1.0 - COLLAR_NOISE))
    }

    fn lowered(&self, ground: f32) -> f32 {
        soft_min(ground, self.height - self.prominence, self.prominence)
    }

    pub fn at(&self, offset: Vec2, ground: f32, warp: WarpNoise) -> HeightConstraint {
        let away = (offset.length() - self.blunt).max(0.0) / self.radius;
        let noise = warp.at(offset / self.radius);
        let collar =
            smoothstep((COLLAR[1] - away * (1.0 + COLLAR_NOISE * noise)) / (COLLAR[1] - COLLAR[0]));
        let lowered = self.lowered(ground);
        let up = saturate(1.0 - away * (RIDGE + HOLLOW * noise.abs()));
        let cone = up * up.sqrt();
        let smooth = mix(mix(ground, lowered, collar), self.height, cone);
        let bumps = soft_clamp(lowered - self.lowered(self.middle), BUMPS * (self.height - smooth));
        let (height, near) = (smooth + cone * bumps, smoothstep(1.0 - away));

        let room = BUMPS * (self.height - height).abs();
        let tolerance = [GULLIES * room, room]
            .map(|metres| (metres + SLACK * self.prominence) / smoothstep(COLLAR[1] - 1.5 * away));
        HeightConstraint { height, firmness: near, tolerance, ..HeightConstraint::none(ground) }
    }
}
