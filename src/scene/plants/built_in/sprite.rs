//! The layout of the texture atlas that all built-in plants share.

use bevy::math::{Vec2, Vec3, vec3};

/// One square cell of the foliage atlas. Twigs and tufts grow from the middle of the bottom edge.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum FoliageSpriteKind {
    Spruce,
    Larch,
    Pine,
    Twigs,
    Oak,
    Birch,
    Fig,
    Palm,
    Fern,
    Grass,
    Hay,
    Daisies,
    Bells,
    Bark,
    PaleBark,
    RingedBark,
}

impl FoliageSpriteKind {
    /// The number of sprites along each side of the atlas.
    pub const PER_SIDE: usize = 4;
    /// The fraction of a bark sprite left empty at each edge, so that mipmaps do not bleed into the
    /// neighbouring sprites.
    pub const BARK_MARGIN: f32 = 1.0 / 16.0;

    /// The mean linear colour of the sprite's opaque texels.
    pub fn mean_color(self) -> Vec3 {
        match self {
            Self::Spruce => vec3(0.05, 0.085, 0.032),
            Self::Larch => vec3(0.085, 0.125, 0.039),
            Self::Pine => vec3(0.058, 0.086, 0.041),
            Self::Twigs => vec3(0.13, 0.11, 0.09),
            Self::Oak => vec3(0.07, 0.112, 0.033),
            Self::Birch => vec3(0.089, 0.127, 0.036),
            Self::Fig => vec3(0.06, 0.112, 0.032),
            Self::Palm => vec3(0.085, 0.14, 0.027),
            Self::Fern => vec3(0.078, 0.125, 0.036),
            Self::Grass => vec3(0.247, 0.257, 0.216),
            Self::Hay => vec3(0.296, 0.28, 0.257),
            Self::Daisies => vec3(0.305, 0.3, 0.175),
            Self::Bells => vec3(0.17, 0.135, 0.26),
            Self::Bark => vec3(0.115, 0.092, 0.068),
            Self::PaleBark => vec3(0.43, 0.42, 0.38),
            Self::RingedBark => vec3(0.17, 0.155, 0.125),
        }
    }

    /// The atlas UV of a point in the sprite, whose X is from -1 to 1 across and Y from 0 to 1 up.
    pub fn uv(self, point: Vec2) -> Vec2 {
        let is_bark = matches!(self, Self::Bark | Self::PaleBark | Self::RingedBark);
        let size = if is_bark { 1.0 - 4.0 * Self::BARK_MARGIN } else { 0.99 };
        let cell = Vec2::new(
            (self as usize % Self::PER_SIDE) as f32,
            (self as usize / Self::PER_SIDE) as f32,
        );
        (cell + 0.5 + size * Vec2::new(point.x / 2.0, 0.5 - point.y)) / Self::PER_SIDE as f32
    }
}

/// Moves the UV of a leaf to the same point of the sprite of bare twigs, as `vertex.wgsl` does.
#[cfg(feature = "render")]
pub(in crate::scene::plants) fn bare_uv(uv: Vec2) -> Vec2 {
    let (per_side, twigs) =
        (FoliageSpriteKind::PER_SIDE as f32, FoliageSpriteKind::Twigs.uv(Vec2::Y));
    ((twigs * per_side).floor() + (uv * per_side).fract()) / per_side
}
