//! The layout of the texture atlas that all built-in plants share.

use bevy::math::Vec2;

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
