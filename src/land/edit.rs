//! Changes to the ground, as values.

mod brush;
mod growth;
mod history;
mod offsets;
mod outcome;
mod paint;
mod removals;
mod smoothing;
mod tiles;

use bevy::{
    math::{DVec2, DVec3, Vec2, Vec3Swizzles},
    reflect::Reflect,
};
use serde::{Deserialize, Serialize};

pub use self::brush::Brush;
use self::brush::{check_length, check_position, faded};
pub(crate) use self::{
    growth::{Growth, Vigour},
    history::History,
    offsets::Offsets,
    outcome::Edits,
    paint::{Paint, Pigment, Stroke},
    removals::Removals,
    smoothing::blurred,
    tiles::{Changes, Sample, Tiles},
};
use crate::{
    error::{SettingsError, check_range},
    land::{
        biome::BiomeId,
        scatter::{Places, ScatterLayerId},
    },
};

/// The most metres of a bank that the surface of a road or a plot fades out over.
const VERGE: f32 = 1.5;

/// One change to the ground, for [`Terrain::edit`](crate::Terrain::edit).
///
/// The same edits in the same order give the same heights, paint and scatter, bit for bit, on every
/// machine, so a game can send them over the network. Positions are in world metres, and lengths in metres.
///
/// ```
/// # use {bevy::prelude::*, bevy_diamond_square::prelude::*};
/// # let mut terrain = TerrainGenerator::default().build()?;
/// # use bevy::math::dvec3;
/// let (from, to) = (dvec3(0.0, 12.0, 0.0), dvec3(90.0, 15.0, 0.0));
/// let road = Edit::Road { from, to, width: 6.0, bank: 4.0 };
/// terrain.edit(road)?;
/// assert!((terrain.height_at(vec2(30.0, 1.0)).unwrap() - 13.0).abs() < 0.001);
/// # Ok::<(), BevyError>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Reflect, Serialize, Deserialize)]
#[type_path = "bevy_diamond_square::edit"]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub enum Edit {
    /// Piles ground up.
    Raise {
        /// Where.
        brush: Brush,
        /// How far the middle rises.
        amount: f32,
    },
    /// Digs ground away.
    Lower {
        /// Where.
        brush: Brush,
        /// How far the middle sinks.
        amount: f32,
    },
    /// Draws the ground towards one height.
    Flatten {
        /// Where.
        brush: Brush,
        /// The height to reach.
        height: f32,
        /// The share of the way that the middle goes, from 0 to 1.
        strength: f32,
    },
    /// Evens out bumps smaller than about half the brush's radius.
    Smooth {
        /// Where.
        brush: Brush,
        /// The share of the way that the middle goes, from 0 to 1.
        strength: f32,
    },
    /// Levels a rectangle to build on, and paints it with [`BiomeId::PLOT`].
    Plot {
        /// The middle of the rectangle, at the height that it gets.
        position: DVec3,
        /// Half its size along its own X and Z.
        half_size: Vec2,
        /// Radians about the Y axis, as in `Quat::from_rotation_y`.
        rotation: f32,
        /// The width of the bank that joins it to the land around.
        bank: f32,
    },
    /// Lays a straight strip with round ends and an even grade, and paints it with
    /// [`BiomeId::ROAD`].
    Road {
        /// One end, at the height that it gets.
        from: DVec3,
        /// The other end.
        to: DVec3,
        /// The width of the level part.
        width: f32,
        /// The width of the bank on each side.
        bank: f32,
    },
    /// Lays a biome over what the palette put there. Its colour, its layer, queries and scatter all
    /// follow.
    Paint {
        /// Where.
        brush: Brush,
        /// One of [`Terrain::biomes`](crate::Terrain::biomes).
        biome: BiomeId,
        /// The share of the way that the middle goes, from 0 to 1.
        strength: f32,
    },
    /// Changes the colour alone, as for a scorch mark.
    Tint {
        /// Where.
        brush: Brush,
        /// Red, green and blue in sRGB.
        color: [u8; 3],
        /// The share of the way that the middle goes, from 0 to 1.
        strength: f32,
    },
    /// Takes off paint and tint, also that of roads and plots. Heights stay.
    Unpaint {
        /// Where.
        brush: Brush,
        /// The share of the way that the middle goes, from 0 to 1.
        strength: f32,
    },
    /// Clears, thins or thickens scatter and plants. They still stand only where their layer's ground
    /// is, so to make a forest of a meadow, paint a forest's biome on it.
    Grow {
        /// Where.
        brush: Brush,
        /// One layer, or [`ScatterLayerId::ALL`].
        layer: ScatterLayerId,
        /// What the layer's density is to be multiplied by: 0 clears it, 1 is as generated, and 4 is
        /// the most. Its spacing holds, so a wide one leaves less room for more.
        density: f32,
        /// The share of the way that the middle goes, from 0 to 1.
        strength: f32,
    },
    /// Takes one scattered thing away for good, in every repeat of a wrapping world.
    Remove {
        /// Its [`Placement::id`](crate::Placement::id).
        id: u64,
    },
    /// Brings a removed thing back.
    Restore {
        /// Its [`Placement::id`](crate::Placement::id).
        id: u64,
    },
}

/// Where an edit takes one sample.
pub(crate) enum Goal {
    /// Up by so many metres.
    Rise(f64),
    /// To a height.
    Height(f64),
    /// To the mean of its neighbours.
    Mean,
}

impl Edit {
    /// The most finest samples in the box around one edit. Lay a longer road in pieces.
    pub const MAX_SAMPLES: u64 = 2049 * 2049;
    /// The most that edits move any ground up or down, in metres.
    pub const MAX_OFFSET: f32 = 1e6;

    pub(crate) fn validate(&self) -> Result<(), SettingsError> {
        match *self {
            Self::Raise { brush, amount } | Self::Lower { brush, amount } => {
                brush.validate().and(check_height("amount", amount.into()))
            }
            Self::Flatten { brush, height, strength } => brush
                .validate()
                .and(check_height("height", height.into()))
                .and(check_range("strength", strength, 0.0..=1.0)),
            Self::Smooth { brush, strength }
            | Self::Paint { brush, strength, .. }
            | Self::Tint { brush, strength, .. }
            | Self::Unpaint { brush, strength } => {
                brush.validate().and(check_range("strength", strength, 0.0..=1.0))
            }
            Self::Grow { brush, density, strength, .. } => brush
                .validate()
                .and(check_range("density", density, 0.0..=Places::MAX_GROWTH))
                .and(check_range("strength", strength, 0.0..=1.0)),
            Self::Remove { .. } | Self::Restore { .. } => Ok(()),
            Self::Plot { position, half_size, rotation, bank } => check_point("position", position)
                .and(check_length("half_size.x", half_size.x))
                .and(check_length("half_size.y", half_size.y))
                .and(check_range("rotation", rotation, -1e6..=1e6))
                .and(check_length("bank", bank)),
            Self::Road { from, to, width, bank } => check_point("from", from)
                .and(check_point("to", to))
                .and(check_length("width", width))
                .and(check_length("bank", bank)),
        }
    }

    /// The corners of a box around all that the edit touches, in world metres, if it has a place.
    pub(crate) fn area(&self) -> Option<[DVec2; 2]> {
        let (a, b, reach) = match *self {
            Self::Raise { brush, .. }
            | Self::Lower { brush, .. }
            | Self::Flatten { brush, .. }
            | Self::Smooth { brush, .. }
            | Self::Paint { brush, .. }
            | Self::Tint { brush, .. }
            | Self::Unpaint { brush, .. }
            | Self::Grow { brush, .. } => (brush.position, brush.position, brush.radius.into()),
            Self::Remove { .. } | Self::Restore { .. } => return None,
            Self::Plot { position, half_size, bank, .. } => {
                (position.xz(), position.xz(), half_size.as_dvec2().length() + f64::from(bank))
            }
            Self::Road { from, to, width, bank } => {
                (from.xz(), to.xz(), f64::from(width / 2.0 + bank))
            }
        };
        Some([a.min(b) - reach, a.max(b) + reach])
    }

    /// Where the edit takes the ground at a point, and the share of the way that it goes.
    pub(crate) fn effect(&self, point: DVec2) -> (Goal, f64) {
        let goal = match *self {
            Self::Raise { amount, .. } => Goal::Rise(amount.into()),
            Self::Lower { amount, .. } => Goal::Rise((-amount).into()),
            Self::Flatten { height, .. } => Goal::Height(height.into()),
            Self::Smooth { .. } => Goal::Mean,
            Self::Plot { position, .. } => Goal::Height(position.y),
            Self::Road { from, to, .. } => Goal::Height(nearest_between(from, to, point).y),
            _ => Goal::Rise(0.0),
        };
        (goal, self.share(point, f32::INFINITY))
    }

    pub(crate) fn moves_ground(&self) -> bool {
        matches!(
            self,
            Self::Raise { .. }
                | Self::Lower { .. }
                | Self::Flatten { .. }
                | Self::Smooth { .. }
                | Self::Plot { .. }
                | Self::Road { .. }
        )
    }

    /// What the edit paints, if anything.
    pub(crate) fn stroke(&self) -> Option<Stroke> {
        match *self {
            Self::Plot { .. } => Some(Stroke::Biome(BiomeId::PLOT)),
            Self::Road { .. } => Some(Stroke::Biome(BiomeId::ROAD)),
            Self::Paint { biome, .. } => Some(Stroke::Biome(biome)),
            Self::Tint { color, .. } => Some(Stroke::tint(color)),
            Self::Unpaint { .. } => Some(Stroke::Erase),
            _ => None,
        }
    }

    /// The share of the way that its [`stroke`](Self::stroke) or its growth goes at a point.
    pub(crate) fn paint_share(&self, point: DVec2) -> f64 {
        self.share(point, VERGE)
    }

    /// How strongly the edit works at a point, if no bank is wider than `widest`.
    fn share(&self, point: DVec2, widest: f32) -> f64 {
        match *self {
            Self::Raise { brush, .. } | Self::Lower { brush, .. } => brush.strength(point),
            Self::Flatten { brush, strength, .. }
            | Self::Smooth { brush, strength }
            | Self::Paint { brush, strength, .. }
            | Self::Tint { brush, strength, .. }
            | Self::Unpaint { brush, strength }
            | Self::Grow { brush, strength, .. } => brush.strength(point) * f64::from(strength),
            Self::Remove { .. } | Self::Restore { .. } => 0.0,
            Self::Plot { position, half_size, rotation, bank } => {
                let (sin, cos) = libm::sincos(rotation.into());
                let local = DVec2::new(cos, sin).rotate(point - position.xz());
                let outside = (local.abs() - half_size.as_dvec2()).max(DVec2::ZERO).length();
                faded(outside, bank.min(widest).into())
            }
            Self::Road { from, to, width, bank } => {
                let middle = nearest_between(from, to, point).xz();
                faded(point.distance(middle) - f64::from(width / 2.0), bank.min(widest).into())
            }
        }
    }
}

/// The point of a line that is nearest to `point`, seen from above.
fn nearest_between(from: DVec3, to: DVec3, point: DVec2) -> DVec3 {
    let along = (to - from).xz();
    let share = (point - from.xz()).dot(along) / along.length_squared().max(1e-12);
    from + (to - from) * share.clamp(0.0, 1.0)
}

fn check_height(field: &str, metres: f64) -> Result<(), SettingsError> {
    check_range(field, metres, (-Edit::MAX_OFFSET).into()..=Edit::MAX_OFFSET.into())
}

fn check_point(field: &str, point: DVec3) -> Result<(), SettingsError> {
    check_position(field, point.xz()).and(check_height(field, point.y))
}
