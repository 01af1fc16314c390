//! Changes to the ground, as values.

mod brush;
mod changes;
mod effect;
mod flood;
mod footprint;
mod growth;
mod history;
mod holes;
mod levels;
mod offsets;
mod outcome;
mod paint;
mod pond;
mod removals;
mod repeats;
mod resampling;
mod smoothing;
mod stamp;
mod tiles;

use bevy::{
    math::{DVec3, Vec2, Vec3Swizzles},
    reflect::Reflect,
};
use serde::{Deserialize, Serialize};

#[cfg(feature = "egui")]
pub(crate) use self::brush::POSITIONS;
use self::brush::check_length;
pub use self::{
    brush::Brush,
    footprint::Footprint,
    stamp::{Stamp, StampMode},
};
pub(crate) use self::{
    brush::{check_position, faded},
    changes::Changes,
    effect::{Goal, PAINT_FADE},
    flood::{Site, flood},
    growth::{Growth, Vigour},
    history::History,
    holes::{Gone, Holes},
    levels::{Level, Levels},
    offsets::Offsets,
    outcome::Edits,
    paint::{Paint, Pigment, Stroke},
    removals::Removals,
    repeats::{Repeat, Repeats},
    resampling::{Resampling, SampleGrid},
    smoothing::blurred,
    tiles::{Sample, TILE_SIDE, Tiles},
};
use crate::{
    error::{SettingsError, check_range},
    land::{
        biome::BiomeId,
        scatter::{Places, ScatterLayerId},
    },
};

/// One change to the ground, for [`Terrain::edit`](crate::Terrain::edit).
///
/// The same edits in the same order give the same heights, holes, water, paint and scatter, bit for bit, on
/// every machine, so a game can send them over the network. Positions are in world metres, and lengths in metres.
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
        /// One of [`Terrain::layers`](crate::Terrain::layers), "grass" or "flowers", or [`ScatterLayerId::ALL`].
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
    /// Digs a pond with an uneven outline, builds up a rim where the land is too low, and fills it.
    ///
    /// No rim is built through other water, so ponds at one level join up. A pond that opens on to lower
    /// water, or whose rim is dug away, sinks to that.
    Pond {
        /// The middle of its surface.
        position: DVec3,
        /// The most that the water reaches from there: a cell or more. It reaches at least three quarters as far.
        radius: f32,
        /// How deep the middle is.
        depth: f32,
        /// The width of the bank that joins its rim to the land around.
        bank: f32,
    },
    /// Takes away the water of placed ponds, and leaves their beds. What is left of a pond outside the
    /// brush fills the rest again, so cover all of it.
    Drain {
        /// Where. Its softness does not count.
        brush: Brush,
    },
    /// Takes away the finest cells whose middles lie in a footprint, and at least one: the way into a cave or a
    /// cellar of your own. See [`Terrain::hole_at`](crate::Terrain::hole_at).
    Hole {
        /// Where.
        footprint: Footprint,
    },
    /// Brings such cells back.
    Fill {
        /// Where.
        footprint: Footprint,
    },
}

impl Edit {
    /// The most finest samples in the box around one edit. A [`Road`](crate::Road) can be longer.
    pub const MAX_SAMPLES: u64 = 2049 * 2049;
    /// The most that edits move any ground up or down, in metres.
    pub const MAX_OFFSET: f32 = 1e6;

    pub(crate) fn validate(&self) -> Result<(), SettingsError> {
        let (brush, strength) = self.brush().unzip();
        brush.iter().try_for_each(Brush::validate)?;
        match *self {
            Self::Raise { amount, .. } | Self::Lower { amount, .. } => {
                check_height("amount", amount.into())
            }
            Self::Flatten { height, .. } => check_height("height", height.into()),
            Self::Grow { density, .. } => check_range("density", density, 0.0..=Places::MAX_GROWTH),
            Self::Hole { footprint } | Self::Fill { footprint } => {
                footprint.validate().map_err(|error| error.inside("footprint"))
            }
            Self::Pond { position, radius, depth, bank } => check_point("position", position)
                .and(check_length("radius", radius))
                .and(check_range("depth", depth, 0.0..=Self::MAX_OFFSET))
                .and(check_length("bank", bank)),
            Self::Plot { position, half_size, rotation, bank } => check_point("position", position)
                .and(check_length("half_size.x", half_size.x))
                .and(check_length("half_size.y", half_size.y))
                .and(check_range("rotation", rotation, -1e6..=1e6))
                .and(check_length("bank", bank)),
            Self::Road { from, to, width, bank } => check_point("from", from)
                .and(check_point("to", to))
                .and(check_length("width", width))
                .and(check_length("bank", bank)),
            _ => Ok(()),
        }?;
        strength.map_or(Ok(()), |strength| check_range("strength", strength, 0.0..=1.0))
    }
}

fn check_height(field: &str, metres: f64) -> Result<(), SettingsError> {
    check_range(field, metres, (-Edit::MAX_OFFSET).into()..=Edit::MAX_OFFSET.into())
}

fn check_point(field: &str, point: DVec3) -> Result<(), SettingsError> {
    check_position(field, point.xz()).and(check_height(field, point.y))
}
