//! Paints the texture atlas of leaves, grass and bark that all built-in plants share.

mod bark;
mod canvas;
mod herbs;
mod twigs;

use bevy::{math::Vec4, tasks::futures_lite::future::yield_now};

use self::canvas::{SIDE, SpriteCanvas};
use super::sprite::AtlasSprite;

pub(in crate::scene::plants) const SPRITES_PER_SIDE: usize = AtlasSprite::PER_SIDE;

type SpritePainter = fn(&mut SpriteCanvas);

const PAINTERS: [(AtlasSprite, SpritePainter); SPRITES_PER_SIDE * SPRITES_PER_SIDE] = [
    (AtlasSprite::Spruce, twigs::spruce),
    (AtlasSprite::Larch, twigs::larch),
    (AtlasSprite::Pine, twigs::pine),
    (AtlasSprite::Twigs, twigs::dead),
    (AtlasSprite::Oak, twigs::oak),
    (AtlasSprite::Birch, twigs::birch),
    (AtlasSprite::Fig, twigs::fig),
    (AtlasSprite::Palm, herbs::palm),
    (AtlasSprite::Fern, herbs::fern),
    (AtlasSprite::Grass, herbs::grass),
    (AtlasSprite::Hay, herbs::hay),
    (AtlasSprite::Daisies, herbs::daisies),
    (AtlasSprite::Bells, herbs::bells),
    (AtlasSprite::Bark, bark::furrowed),
    (AtlasSprite::PaleBark, bark::pale),
    (AtlasSprite::RingedBark, bark::ringed),
];

/// Paints the atlas, and returns its texels row by row in linear colour with premultiplied alpha.
pub(in crate::scene::plants) async fn texels() -> Vec<Vec4> {
    let mut atlas = vec![Vec4::ZERO; PAINTERS.len() * SIDE * SIDE];
    for (sprite, paint) in PAINTERS {
        let (cell, mut canvas) = (sprite as usize, SpriteCanvas::new(sprite as u64));
        paint(&mut canvas);
        let (left, top) = (cell % SPRITES_PER_SIDE * SIDE, cell / SPRITES_PER_SIDE * SIDE);
        for (y, row) in canvas.rows().enumerate() {
            atlas[(top + y) * SPRITES_PER_SIDE * SIDE + left..][..SIDE].copy_from_slice(row);
        }
        yield_now().await;
    }
    atlas
}
