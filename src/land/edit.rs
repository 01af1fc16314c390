//! Terrain edits as serialisable values, and the sparse tiles that store their accumulated result.

mod brush;
mod changes;
mod density;
mod effect;
mod encoding;
mod flood;
mod footprint;
mod holes;
mod layers;
mod offsets;
mod paint;
mod removals;
mod resampling;
mod rivers;
mod smoothing;
mod stamp;
mod tiles;
mod water_levels;
mod wrap_indices;

use bevy::{
    math::{DVec3, Vec2, Vec3Swizzles},
    reflect::Reflect,
};
use serde::{Deserialize, Serialize};

#[cfg(feature = "egui")]
pub(crate) use self::brush::POSITIONS;
pub use self::{
    brush::Brush,
    footprint::Footprint,
    stamp::{Stamp, StampMode},
};
pub(crate) use self::{
    brush::{check_length, check_position, falloff},
    changes::ChangedAreas,
    density::{DensityScale, ScatterDensityEdits},
    effect::EditHeightTarget,
    flood::{FloodSampleInput, Floods, flood},
    holes::{HoleCoverage, HoleTiles},
    layers::EditLayers,
    offsets::HeightOffsetTiles,
    paint::{PaintOperation, PaintSample, PaintTiles},
    removals::{RemovalBlock, RemovedInstances},
    resampling::{EditResampler, WorldResolution},
    rivers::{DrawnRiverSample, DrawnRiverTiles},
    smoothing::box_blur,
    tiles::{
        AnyTile, EditTileValues, EncodableTileValue, SparseTiles, TILE_SIDE, TileCodec, TileLayer,
        TileValue,
    },
    water_levels::{WaterLevel, WaterLevelTiles},
    wrap_indices::{WorldRepeat, WorldRepeatTiles},
};
use crate::{
    error::{SettingsError, check_range},
    land::{
        biome::BiomeId,
        scatter::{ScatterGrid, ScatterLayerId},
    },
};

/// One change to the ground, for [`Terrain::edit`](crate::Terrain::edit).
///
/// The same edits in the same order give the same heights, holes, water, paint and scatter, bit for
/// bit, on every machine, so a game can send them over the network. Positions are in world metres,
/// and lengths in metres.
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
        /// The area that is raised.
        brush: Brush,
        /// How far the ground at the brush's centre rises, in metres.
        amount: f32,
    },
    /// Digs ground away.
    Lower {
        /// The area that is lowered.
        brush: Brush,
        /// How far the ground at the brush's centre sinks, in metres.
        amount: f32,
    },
    /// Moves the ground towards one height.
    Flatten {
        /// The area that is flattened.
        brush: Brush,
        /// The height to move towards, in metres.
        height: f32,
        /// The fraction of the way to `height` that the ground at the brush's centre moves, from 0
        /// to 1.
        strength: f32,
    },
    /// Evens out bumps smaller than about half the brush's radius.
    Smooth {
        /// The area that is smoothed.
        brush: Brush,
        /// The fraction of the way to the local mean height that the ground at the brush's centre
        /// moves, from 0 to 1.
        strength: f32,
    },
    /// Levels a rectangle to build on, and paints it with [`BiomeId::PLOT`]. It adds a
    /// [`Plot`](crate::Plot) feature, whatever is in its way.
    Plot {
        /// The rectangle's centre in world metres. Y is the height that the ground is levelled to.
        position: DVec3,
        /// Half the rectangle's size along its local X and Z, in metres.
        half_size: Vec2,
        /// The rectangle's rotation about the Y axis in radians, as in `Quat::from_rotation_y`.
        rotation: f32,
        /// The width of the slope that joins the rectangle to the land around, in metres.
        bank: f32,
    },
    /// Lays a straight strip with round ends and an even grade, and paints it with
    /// [`BiomeId::ROAD`]. It adds a [`StraightRoad`](crate::StraightRoad) feature, whatever is in
    /// its way.
    Road {
        /// The start of the road's centre line in world metres. Y is the road's height there.
        from: DVec3,
        /// The end of the road's centre line in world metres. Y is the road's height there.
        to: DVec3,
        /// The width of the road's level surface, in metres.
        width: f32,
        /// The width of the slope that joins each side of the road to the land, in metres.
        bank: f32,
    },
    /// Paints a biome over the palette's rule-based biomes. The ground's colour, texture layer,
    /// queries and scatter all follow the paint.
    Paint {
        /// The area that is painted.
        brush: Brush,
        /// The biome to paint: one of [`Terrain::biomes`](crate::Terrain::biomes).
        biome: BiomeId,
        /// The paint's opacity at the brush's centre, from 0 to 1.
        strength: f32,
    },
    /// Changes only the ground's colour, as for a scorch mark.
    Tint {
        /// The area that is tinted.
        brush: Brush,
        /// The tint's colour: red, green and blue in sRGB.
        color: [u8; 3],
        /// The tint's opacity at the brush's centre, from 0 to 1.
        strength: f32,
    },
    /// Erases paint and tint, including the paint of roads and plots. Heights do not change.
    Unpaint {
        /// The area whose paint is erased.
        brush: Brush,
        /// The fraction of the paint that is erased at the brush's centre, from 0 to 1.
        strength: f32,
    },
    /// Clears, thins or thickens scatter and plants. Instances still stand only on ground that
    /// suits their layer, so to turn a meadow into a forest, paint a forest biome on it.
    Grow {
        /// The area whose scatter density changes.
        brush: Brush,
        /// The scatter layer to change: one of [`Terrain::layers`](crate::Terrain::layers), "grass"
        /// or "flowers" or "herbs", or [`ScatterLayerId::ALL`].
        layer: ScatterLayerId,
        /// The target multiplier of the layer's density: 0 clears the layer, 1 is as generated, and
        /// 4 is the most. The layer's spacing still holds, so a wide spacing leaves less room for
        /// more.
        density: f32,
        /// The fraction of the way to `density` that the multiplier at the brush's centre moves,
        /// from 0 to 1.
        strength: f32,
    },
    /// Removes one scatter instance until it is restored, in every repeat of a wrapping world.
    Remove {
        /// The instance's [`Placement::id`](crate::Placement::id).
        id: u64,
    },
    /// Brings back a scatter instance that was removed.
    Restore {
        /// The instance's [`Placement::id`](crate::Placement::id).
        id: u64,
    },
    /// Digs a pond with an uneven outline, builds up a rim where the land is too low, and fills the
    /// pond with water. It adds a [`Pond`](crate::Pond) feature, whatever is in its way.
    ///
    /// No rim is built through other water, so ponds at one level join up. A pond that opens on to
    /// lower water, or whose rim is dug away, drains to that lower level.
    Pond {
        /// The centre of the water's surface, in world metres.
        position: DVec3,
        /// The furthest that the water reaches from `position`, in metres: one cell or more. The
        /// uneven outline lies between three quarters of this radius and all of it.
        radius: f32,
        /// The water's depth at the pond's centre, in metres.
        depth: f32,
        /// The width of the slope that joins the pond's rim to the land around, in metres.
        bank: f32,
    },
    /// Removes the water of placed ponds, and leaves their beds. Any part of a pond outside the
    /// brush refills the rest, so cover the whole pond.
    Drain {
        /// The area to drain. The brush's softness is ignored.
        brush: Brush,
    },
    /// Cuts a hole in the ground, such as the entrance to a cave or a cellar of your own. It
    /// removes the finest cells whose centres lie in a footprint, and always at least one cell. See
    /// [`Terrain::hole_at`](crate::Terrain::hole_at).
    Hole {
        /// The outline of the hole.
        footprint: Footprint,
    },
    /// Closes holes: restores the cells that an [`Edit::Hole`] with this footprint would remove.
    Fill {
        /// The outline within which holes are closed.
        footprint: Footprint,
    },
    /// Takes back brush strokes and holes, and so restores the generated heights, paint and scatter
    /// density. [Features](crate::Feature) stay, and removed instances stay removed.
    Revert {
        /// The area that is restored. Holes close where the brush has over half its full effect.
        brush: Brush,
        /// The fraction of the way back that the ground at the brush's centre moves, from 0 to 1.
        strength: f32,
    },
}

impl Edit {
    /// The most finest samples in the bounding box of one edit. A [`Road`](crate::Road) can be
    /// longer.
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
            Self::Grow { density, .. } => {
                check_range("density", density, 0.0..=ScatterGrid::MAX_GROWTH)
            }
            Self::Hole { footprint } | Self::Fill { footprint } => {
                footprint.validate().map_err(|error| error.inside("footprint"))
            }
            _ => Ok(()),
        }?;
        strength.map_or(Ok(()), |strength| check_range("strength", strength, 0.0..=1.0))
    }
}

pub(crate) fn check_height(field: &str, metres: f64) -> Result<(), SettingsError> {
    check_range(field, metres, (-Edit::MAX_OFFSET).into()..=Edit::MAX_OFFSET.into())
}

pub(crate) fn check_point(field: &str, point: DVec3) -> Result<(), SettingsError> {
    check_position(field, point.xz()).and(check_height(field, point.y))
}
