//! Paints the texture atlas of leaves, grass and bark that all built-in plants share.

mod bark;
mod canvas;
mod herbs;
mod twigs;

use bevy::{
    math::{Vec2, Vec3, Vec4},
    tasks::futures_lite::future::yield_now,
};

use self::canvas::{SIDE, SpriteCanvas};
use super::sprite::FoliageSpriteKind;

pub(in crate::scene::plants) const SPRITES_PER_SIDE: usize = FoliageSpriteKind::PER_SIDE;

type PaintSpriteFn = fn(&mut SpriteCanvas);

const PAINTERS: [(FoliageSpriteKind, PaintSpriteFn); SPRITES_PER_SIDE * SPRITES_PER_SIDE] = [
    (FoliageSpriteKind::Spruce, twigs::spruce),
    (FoliageSpriteKind::Larch, twigs::larch),
    (FoliageSpriteKind::Pine, twigs::pine),
    (FoliageSpriteKind::Twigs, twigs::dead),
    (FoliageSpriteKind::Oak, twigs::oak),
    (FoliageSpriteKind::Birch, twigs::birch),
    (FoliageSpriteKind::Fig, twigs::fig),
    (FoliageSpriteKind::Palm, herbs::palm),
    (FoliageSpriteKind::Fern, herbs::fern),
    (FoliageSpriteKind::Grass, herbs::grass),
    (FoliageSpriteKind::Hay, herbs::hay),
    (FoliageSpriteKind::Daisies, herbs::daisies),
    (FoliageSpriteKind::Bells, herbs::bells),
    (FoliageSpriteKind::Bark, bark::furrowed),
    (FoliageSpriteKind::PaleBark, bark::pale),
    (FoliageSpriteKind::RingedBark, bark::ringed),
];

/// Paints the atlas, and returns its texels row by row in linear colour with premultiplied alpha.
/// Low-poly plants have plain colours, so their atlas is white, except that it has no twigs.
pub(in crate::scene::plants) async fn texels(is_low_poly: bool) -> Vec<Vec4> {
    let mut atlas = vec![Vec4::ZERO; PAINTERS.len() * SIDE * SIDE];
    for (sprite, paint) in PAINTERS {
        let (cell, mut canvas) = (sprite as usize, SpriteCanvas::new(sprite as u64));
        match (is_low_poly, sprite) {
            (false, _) => paint(&mut canvas),
            (true, FoliageSpriteKind::Twigs) => {}
            (true, _) => canvas.line(-Vec2::Y, 3.0 * Vec2::Y, [1.0; 2], Vec3::ONE),
        }
        let (left, top) = (cell % SPRITES_PER_SIDE * SIDE, cell / SPRITES_PER_SIDE * SIDE);
        for (y, row) in canvas.rows().enumerate() {
            atlas[(top + y) * SPRITES_PER_SIDE * SIDE + left..][..SIDE].copy_from_slice(row);
        }
        yield_now().await;
    }
    atlas
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_sprite_has_the_mean_color_by_which_plants_are_recolored() {
        let is_wrong = |(sprite, paint): (FoliageSpriteKind, PaintSpriteFn)| {
            let mut canvas = SpriteCanvas::new(sprite as u64);
            paint(&mut canvas);
            let sum: Vec4 = canvas.rows().flatten().sum();
            let mean = sum.truncate() / sum.w;
            (!(mean / sprite.mean_color()).abs_diff_eq(Vec3::ONE, 0.1)).then_some((sprite, mean))
        };
        assert_eq!(PAINTERS.into_iter().filter_map(is_wrong).collect::<Vec<_>>(), []);
    }
}
