//! The squares of the texture that all built-in plants share.

use bevy::math::Vec2;

/// A twig or a tuft grows from the middle of its square's lower edge.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Sprite {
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

impl Sprite {
    /// Squares on a side of the texture.
    pub const ACROSS: usize = 4;
    /// The share of its square that bark leaves empty at each edge, so that no mipmap of it spills over.
    pub const BARK_MARGIN: f32 = 1.0 / 16.0;

    /// `place` has X from -1 to 1 across it, and Y from 0 to 1 up it.
    pub fn uv(self, place: Vec2) -> Vec2 {
        let is_bark = matches!(self, Self::Bark | Self::PaleBark | Self::RingedBark);
        let size = if is_bark { 1.0 - 4.0 * Self::BARK_MARGIN } else { 0.99 };
        let square =
            Vec2::new((self as usize % Self::ACROSS) as f32, (self as usize / Self::ACROSS) as f32);
        (square + 0.5 + size * Vec2::new(place.x / 2.0, 0.5 - place.y)) / Self::ACROSS as f32
    }
}
