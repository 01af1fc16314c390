//! Guides: landforms that a designer places at fixed positions, as constraints on the generated
//! terrain.

mod coast;
mod constraint;
mod context;
mod fitted;
mod floor;
mod land_mask;
mod outlet;
mod summit;
mod warp;

use std::ops::RangeInclusive;

use bevy::{
    math::{DVec2, DVec3, Vec2, Vec3Swizzles},
    reflect::Reflect,
};
use serde::{Deserialize, Serialize};

pub use self::land_mask::LandMask;
pub(crate) use self::{constraint::HeightConstraint, context::GuideContext, fitted::FittedGuides};
use crate::{
    error::{SettingsError, check_range},
    land::edit::check_position,
    lattice::HeightRange,
};

/// A landform that appears at the same position on every seed, for
/// [`guides`](crate::TerrainGenerator::guides).
///
/// Guides are applied before erosion, so valleys and rivers form around them. Where two guides
/// overlap, each keeps its own centre, and the later guide wins where both fix the height.
/// Positions are in world metres, and lengths in metres.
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
        /// The X and Z of the summit.
        position: DVec2,
        /// The distance from the summit to the foot of the mountain. About twice the mountain's
        /// height looks natural.
        radius: f32,
        /// The height of the summit.
        height: f32,
    },
    /// A nearly flat area. The more its height differs from the surrounding land, the wider the
    /// slopes around it.
    Plain {
        /// The X and Z of the plain's centre.
        position: DVec2,
        /// The minimum radius of the flat ground.
        radius: f32,
        /// The height of the flat ground.
        height: f32,
    },
    /// An inlet of the sea between two shores. The mouth opens onto water at least twice as wide as
    /// the bay, and a strait joins that water to any sea nearby. To make sure of an ocean, add a
    /// [`Coast`](Self::Coast).
    Bay {
        /// The X and Z of the centre of the bay's landward end.
        head: DVec2,
        /// The X and Z of the centre of the bay's seaward end.
        mouth: DVec2,
        /// The minimum width of the water.
        width: f32,
        /// The depth of the water along the bay's centre line.
        depth: f32,
    },
    /// A valley that descends evenly from a closed upper end to a mouth. The mouth opens onto lower
    /// ground, if there is any nearby.
    Valley {
        /// The centre of the valley floor at the upper end. Y is the floor's height there.
        head: DVec3,
        /// The centre of the valley floor at the lower end. Y is the floor's height there.
        mouth: DVec3,
        /// The minimum width of the valley floor.
        width: f32,
        /// The approximate minimum height of the valley's sides above its floor.
        depth: f32,
    },
    /// Land and sea laid out by a low-resolution mask. The seed supplies the hills and the detail
    /// of the shoreline.
    Coast {
        /// The land mask. Its first row lies towards negative Z.
        mask: LandMask,
        /// The X and Z of the mask's centre.
        position: DVec2,
        /// The size of the mask along X and Z. Outside this rectangle, the mask's edge fades into
        /// the unguided terrain.
        size: Vec2,
    },
}

impl Guide {
    /// The most guides in one world.
    pub const MAX_COUNT: usize = 256;
    pub(crate) const LENGTH: RangeInclusive<f32> = 0.01..=1e7;
    pub(crate) const HEIGHT: RangeInclusive<f32> = -100_000.0..=100_000.0;
    pub(crate) const DEPTH: RangeInclusive<f32> = 0.01..=100_000.0;

    /// The X and Z of the guide's centre, in world metres.
    pub(crate) fn middle(&self) -> DVec2 {
        match *self {
            Self::Summit { position, .. }
            | Self::Plain { position, .. }
            | Self::Coast { position, .. } => position,
            Self::Bay { head, mouth, .. } => head.midpoint(mouth),
            Self::Valley { head, mouth, .. } => head.xz().midpoint(mouth.xz()),
        }
    }

    /// The guide's longer dimension, in metres.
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

    /// The range of heights that the guide guarantees the terrain will reach.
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
