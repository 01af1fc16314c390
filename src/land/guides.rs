//! Land that a designer asks for at given places.

mod coast;
mod demand;
mod fitted;
mod floor;
mod land_mask;
mod outlet;
mod peak;
mod setting;
mod wobble;

use std::ops::RangeInclusive;

use bevy::{
    math::{DVec2, DVec3, Vec2, Vec3Swizzles},
    reflect::Reflect,
};
use serde::{Deserialize, Serialize};

pub use self::land_mask::LandMask;
pub(crate) use self::{demand::Demand, fitted::Guides, setting::Setting};
use crate::{
    error::{SettingsError, check_range},
    land::edit::check_position,
    lattice::HeightRange,
};

/// A landform that lies at a given place on every seed, for [`guides`](crate::TerrainGenerator::guides).
///
/// Guides act before erosion, so the land grows and drains around them. Where two overlap, each keeps its own
/// middle, and the later one wins what both need. Positions are in world metres, and lengths in metres.
///
/// ```
/// # use {bevy::{math::dvec2, prelude::*}, bevy_diamond_square::{Guide, prelude::*}};
/// let mountain = Guide::Summit { position: dvec2(900.0, 700.0), radius: 600.0, height: 300.0 };
/// let town = Guide::Plain { position: dvec2(1800.0, 700.0), radius: 150.0, height: 20.0 };
/// let terrain = TerrainGenerator::from_seed(7).with_guides([mountain, town]).build()?;
/// assert!((terrain.height_at(vec2(900.0, 700.0)).unwrap() - 300.0).abs() < 1.0);
/// # Ok::<(), BevyError>(())
/// ```
#[derive(Clone, Debug, PartialEq, Reflect, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub enum Guide {
    /// A hill or a mountain. Higher ground around it is lowered, out to twice the radius.
    Summit {
        /// X and Z of its top.
        position: DVec2,
        /// From there to its foot. About twice its height looks natural.
        radius: f32,
        /// The height of its top.
        height: f32,
    },
    /// Nearly level ground. The more it differs from the land around, the wider the slopes that join them.
    Plain {
        /// X and Z of its middle.
        position: DVec2,
        /// How far it reaches at least.
        radius: f32,
        /// The height of its ground.
        height: f32,
    },
    /// An arm of the sea between two shores. It opens on at least twice its width of water, and a strait joins
    /// that to any sea nearby. To make sure of an ocean, add a [`Coast`](Self::Coast).
    Bay {
        /// X and Z of the middle of its inner end.
        head: DVec2,
        /// The same where it opens.
        mouth: DVec2,
        /// The least width of its water.
        width: f32,
        /// How deep its middle is.
        depth: f32,
    },
    /// A valley that falls evenly from a closed head to a mouth that opens on lower ground, if there is any nearby.
    Valley {
        /// The middle of its floor at the upper end, at the height that it gets.
        head: DVec3,
        /// The same at the lower end.
        mouth: DVec3,
        /// The least width of its floor.
        width: f32,
        /// About the least height of its sides above the floor.
        depth: f32,
    },
    /// Land and sea as in a small picture. The seed gives the hills, and the detail of the shore.
    Coast {
        /// The picture. Its first row lies towards negative Z.
        mask: LandMask,
        /// X and Z of its middle.
        position: DVec2,
        /// How far it is stretched along X and Z. Beyond that, its border fades into the seed's own land.
        size: Vec2,
    },
}

impl Guide {
    /// The most guides in one world.
    pub const MAX_COUNT: usize = 256;
    pub(crate) const LENGTH: RangeInclusive<f32> = 0.01..=1e7;
    pub(crate) const HEIGHT: RangeInclusive<f32> = -100_000.0..=100_000.0;
    pub(crate) const DEPTH: RangeInclusive<f32> = 0.01..=100_000.0;

    /// X and Z of its middle, in world metres.
    pub(crate) fn middle(&self) -> DVec2 {
        match *self {
            Self::Summit { position, .. }
            | Self::Plain { position, .. }
            | Self::Coast { position, .. } => position,
            Self::Bay { head, mouth, .. } => head.midpoint(mouth),
            Self::Valley { head, mouth, .. } => head.xz().midpoint(mouth.xz()),
        }
    }

    /// Metres across it, the longer way.
    pub(crate) fn width(&self) -> f32 {
        match *self {
            Self::Summit { radius, .. } | Self::Plain { radius, .. } => 2.0 * radius,
            Self::Bay { head, mouth, width, .. } => width.max(head.distance(mouth) as f32),
            Self::Valley { head, mouth, width, .. } => {
                width.max(head.xz().distance(mouth.xz()) as f32)
            }
            Self::Coast { size, .. } => size.max_element(),
        }
    }

    /// The heights that it promises.
    pub(crate) fn range(&self, sea_level: f32) -> HeightRange {
        HeightRange::of(&match *self {
            Self::Summit { height, .. } | Self::Plain { height, .. } => [height; 2],
            Self::Bay { depth, .. } => [sea_level - depth, sea_level],
            Self::Valley { head, mouth, .. } => [head.y as f32, mouth.y as f32],
            Self::Coast { .. } => [sea_level.next_down(), sea_level],
        })
    }

    pub(crate) fn validate(&self) -> Result<(), SettingsError> {
        let trough = |head: DVec2, mouth: DVec2, width, depth| {
            check_position("head", head).and(check_position("mouth", mouth))?;
            check_range("mouth.distance(head)", head.distance(mouth) as f32, Self::LENGTH)?;
            check_range("width", width, Self::LENGTH).and(check_range("depth", depth, Self::DEPTH))
        };
        match *self {
            Self::Summit { position, radius, height }
            | Self::Plain { position, radius, height } => {
                check_position("position", position)?;
                check_range("radius", radius, Self::LENGTH)?;
                check_range("height", height, Self::HEIGHT)
            }
            Self::Bay { head, mouth, width, depth } => trough(head, mouth, width, depth),
            Self::Valley { head, mouth, width, depth } => {
                trough(head.xz(), mouth.xz(), width, depth)?;
                check_range("head.y", head.y as f32, Self::HEIGHT)?;
                check_range("mouth.y", mouth.y as f32, Self::HEIGHT)
            }
            Self::Coast { position, size, .. } => {
                check_position("position", position)?;
                check_range("size.x", size.x, Self::LENGTH)?;
                check_range("size.y", size.y, Self::LENGTH)
            }
        }
    }
}
