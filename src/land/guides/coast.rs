//! The coast guide: turns a land mask into terrain, by way of a signed distance field to the shore.

use bevy::math::{BVec2, UVec2, Vec2};

use super::{GuideContext, LandMask, constraint::HeightConstraint, warp::WarpNoise};
use crate::lattice::{
    HeightRange, Heightmap,
    blend::{saturate, smoothstep, soft_min},
};

/// A mask that spans at least this fraction of a wrapping world is stretched to tile the whole
/// world.
const WHOLE: f32 = 0.9;
/// The most that noise moves the shoreline, in mask pixels. It is under a half, so that the centre
/// of each pixel stays land or sea as drawn.
const SHORE_WARP: f32 = 0.42;
/// The wavelength of the shoreline noise, in mask pixels.
const BEND: f32 = 1.3;
/// The mean slope from the shore to the world's highest ground.
const SLOPE: f32 = 0.35;
/// The minimum height of land well away from the shore, as a fraction of the world's height range.
const HILLS: f32 = 0.12;
/// The minimum depth of sea well away from the shore, as a fraction of the world's height range.
const SHELF: f32 = 0.03;
/// The height range that is assumed for flat worlds, as a fraction of the width of a mask pixel.
const LEAST_RELIEF: f32 = 0.02;

/// The terrain shape of a [`Guide::Coast`](crate::Guide::Coast).
pub(super) struct CoastGuideShape {
    /// The signed distance from each pixel's centre to the shore, in metres: positive on land.
    inland: Heightmap,
    size: Vec2,
    /// The axes along which the mask tiles the whole of a wrapping world.
    pub wraps: BVec2,
    sea_level: f32,
    relief: f32,
    /// The metres beyond the mask's edge over which the guide fades out.
    margin: f32,
}

impl CoastGuideShape {
    pub fn new(mask: &LandMask, size: Vec2, context: &GuideContext) -> Self {
        let period = context.period().map_or(Vec2::INFINITY, |period| period.as_vec2());
        let wraps = size.cmpge(WHOLE * period);
        let size = Vec2::select(wraps, period, size);
        let pixel = size / mask.size().as_vec2();
        let relief = context.relief.span().max(LEAST_RELIEF * pixel.min_element());
        let margin = (relief / SLOPE).max(2.0 * pixel.max_element());
        let inland = distances(mask, pixel, wraps, margin);
        Self { inland, size, wraps, sea_level: context.sea_level, relief, margin }
    }

    pub fn half_size(&self) -> Vec2 {
        self.size / 2.0
    }

    pub fn reach(&self) -> Vec2 {
        self.half_size() + self.margin
    }

    pub fn range(&self) -> HeightRange {
        let (depth, height) = (SHELF * self.relief, 2.0 * HILLS * self.relief);
        HeightRange::new(self.sea_level - depth, self.sea_level + height)
    }

    pub fn at(&self, offset: Vec2, ground: f32, warp: WarpNoise) -> HeightConstraint {
        let (pixels, run) = (self.inland.size().as_vec2(), self.relief / SLOPE);
        let pixel = (self.size / pixels).min_element();
        let noise = |metres: f32| warp.tiling(offset / metres, self.size / metres, self.wraps);
        let place = (offset / self.size + 0.5) * pixels - 0.5;
        let inland = self.inland.smoothly_at(place.as_dvec2(), self.wraps)
            + SHORE_WARP * pixel * noise(BEND * pixel);

        // Keep the unguided height, unless it is too near sea level or on the wrong side of sea
        // level.
        let (side, least) = match inland > 0.0 {
            true => (1.0, HILLS * self.relief * (1.0 + 0.7 * noise(0.5 * run))),
            false => (-1.0, SHELF * self.relief),
        };
        let own = -soft_min(-side * (ground - self.sea_level), -0.6 * least, 0.4 * least);
        let far = saturate(inland.abs() / run);
        let height = self.sea_level + side * own * far * (2.0 - far);

        let outside =
            Vec2::select(self.wraps, Vec2::ZERO, offset.abs() - self.half_size()).max(Vec2::ZERO);
        HeightConstraint { height, shore: 1.0, ..HeightConstraint::none(ground) }
            .faded(ground, smoothstep(1.0 - outside.length() / self.margin))
    }
}

/// A separable distance transform: the signed distance in metres from each pixel to the shore,
/// positive on land and limited to `most`.
fn distances(mask: &LandMask, pixel: Vec2, wraps: BVec2, most: f32) -> Heightmap {
    let size = mask.size();
    // Minimises `metres(other, away)` over the pixels in the row or column of `from`, where `away`
    // is the distance to the near edge of the pixel `other`.
    let nearest = |from: UVec2, axis: usize, metres: &dyn Fn(UVec2, f32) -> f32| {
        let (mut least, side) = (most, i64::from(size[axis]));
        for step in (0..side).flat_map(|step| [step, -step]) {
            let away = (step.abs() as f32 - 0.5).max(0.0) * pixel[axis];
            let line = i64::from(from[axis]) + step;
            if away >= least {
                break;
            } else if wraps.test(axis) || (0..side).contains(&line) {
                let mut other = from;
                other[axis] = line.rem_euclid(side) as u32;
                least = least.min(metres(other, away));
            }
        }
        least
    };
    let map =
        |value: &dyn Fn(UVec2) -> f32| Heightmap::from_fn(size, value).expect("a mask is small");
    // First pass: the distance to the nearest sea pixel, and to the nearest land pixel, within each
    // row.
    let in_row = [false, true].map(|wanted| {
        map(&|from| {
            nearest(from, 0, &|other, away| if mask.is_land(other) == wanted { away } else { most })
        })
    });
    map(&|from| {
        let (in_row, side) =
            if mask.is_land(from) { (&in_row[0], 1.0) } else { (&in_row[1], -1.0) };
        side * nearest(from, 1, &|other, away| {
            Vec2::new(in_row.at(other.x, other.y), away).length()
        })
    })
}
