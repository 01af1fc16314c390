//! Paints the texture that all built-in plants share.

mod bark;
mod easel;
mod herbs;
mod twigs;

use bevy::{math::Vec4, tasks::futures_lite::future::yield_now};

use self::easel::{Easel, SIDE};
use super::sprite::Sprite;

pub(in crate::scene::plants) const SQUARES: usize = Sprite::ACROSS;

type Recipe = fn(&mut Easel);

const RECIPES: [(Sprite, Recipe); SQUARES * SQUARES] = [
    (Sprite::Spruce, twigs::spruce),
    (Sprite::Larch, twigs::larch),
    (Sprite::Pine, twigs::pine),
    (Sprite::Twigs, twigs::dead),
    (Sprite::Oak, twigs::oak),
    (Sprite::Birch, twigs::birch),
    (Sprite::Fig, twigs::fig),
    (Sprite::Palm, herbs::palm),
    (Sprite::Fern, herbs::fern),
    (Sprite::Grass, herbs::grass),
    (Sprite::Hay, herbs::hay),
    (Sprite::Daisies, herbs::daisies),
    (Sprite::Bells, herbs::bells),
    (Sprite::Bark, bark::furrowed),
    (Sprite::PaleBark, bark::pale),
    (Sprite::RingedBark, bark::ringed),
];

/// Its texels row by row, in linear colour that is multiplied by alpha.
pub(in crate::scene::plants) async fn texels() -> Vec<Vec4> {
    let mut all = vec![Vec4::ZERO; RECIPES.len() * SIDE * SIDE];
    for (sprite, recipe) in RECIPES {
        let (square, mut easel) = (sprite as usize, Easel::new(sprite as u64));
        recipe(&mut easel);
        for (y, row) in easel.rows().enumerate() {
            all[((square / SQUARES * SIDE + y) * SQUARES + square % SQUARES) * SIDE..][..SIDE]
                .copy_from_slice(row);
        }
        yield_now().await;
    }
    all
}
