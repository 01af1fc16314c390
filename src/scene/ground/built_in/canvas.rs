//! A square of ground that tiles, to draw things on.

use bevy::{
    math::{FloatExt, IVec2, Vec2, Vec3, Vec4},
    tasks::futures_lite::future::yield_now,
};

pub(super) use crate::scene::dice::Dice;
use crate::{
    lattice::blend::saturate,
    scene::ground::slices::{Content, leveller, slice},
};

/// Texels on a side of every built-in texture.
pub(super) const SIDE: usize = 512;
/// The most that a texel can be lighter than the mean of its texture. The shaders undo it.
pub(in crate::scene::ground) const HEADROOM: f32 = 4.0;
/// Texels over which a hollow is compared with its surroundings: for cracks, and for gaps.
const HOLLOWS: [usize; 2] = [2, 9];
/// The share of a hollow's darkness that goes into its colour, so that it shows in sunlight too.
const BAKED_SHADE: f32 = 0.6;
/// The share of the larger shapes that is taken out of the heights, so that layers meet along stones
/// and cracks, and not in round blots.
const LEVELLING: f32 = 0.8;

#[inline]
pub(super) fn index(texel: IVec2) -> usize {
    let IVec2 { x, y } = texel & (SIDE as i32 - 1);
    y as usize * SIDE + x as usize
}

#[derive(Clone, Copy)]
pub(super) struct Texel {
    /// In widths of a texel.
    pub height: f32,
    /// Linear. Only its changes count, since the palette gives the mean.
    pub color: Vec3,
    pub roughness: f32,
}

/// Y runs down the picture, and so down a cliff.
pub(super) struct Canvas {
    texels: Vec<Texel>,
    /// How much of its true slopes the normals show.
    bump: f32,
    /// How dark its hollows are.
    shade: f32,
}

impl Canvas {
    pub fn new(texel: impl Fn(IVec2) -> Texel) -> Self {
        Self { texels: each_texel(texel), bump: 1.0, shade: 1.0 }
    }

    pub fn with_bump_and_shade(self, bump: f32, shade: f32) -> Self {
        Self { bump, shade, ..self }
    }

    pub fn height(&self, place: Vec2) -> f32 {
        self.texels[index(place.as_ivec2())].height
    }

    /// The texel at a place, with a height that is interpolated.
    #[inline]
    pub fn sample(&self, place: Vec2) -> Texel {
        let place = place + SIDE as f32;
        let (corner, part) = (place.as_ivec2(), place - place.as_ivec2().as_vec2());
        let height = |x, y| self.texels[index(corner + IVec2::new(x, y))].height;
        let row = |y| height(0, y).lerp(height(1, y), part.x);
        Texel { height: row(0).lerp(row(1), part.y), ..self.texels[index(corner)] }
    }

    #[inline]
    fn put(&mut self, at: IVec2, texel: Texel) {
        let own = &mut self.texels[index(at)];
        if texel.height > own.height {
            *own = texel;
        }
    }

    /// Draws a thing within an ellipse, wherever it is higher than what is there. `thing` gets the
    /// place in the unit circle and the texel. `along` is the ellipse's first half axis.
    pub fn stamp(
        &mut self,
        centre: Vec2,
        along: Vec2,
        width_share: f32,
        thing: impl Fn(Vec2, IVec2) -> Option<Texel>,
    ) {
        let across = along.perp() * width_share;
        let reach = (along * along + across * across).map(f32::sqrt);
        let axes = [along, across].map(|axis| axis / axis.length_squared());
        let (first, last) = ((centre - reach).as_ivec2(), (centre + reach).as_ivec2());
        for y in first.y..=last.y {
            for at in (first.x..=last.x).map(|x| IVec2::new(x, y)) {
                let offset = at.as_vec2() - centre;
                let place = Vec2::new(offset.dot(axes[0]), offset.dot(axes[1]));
                if place.length_squared() < 1.0
                    && let Some(texel) = thing(place, at)
                {
                    self.put(at, texel);
                }
            }
        }
    }

    /// Draws a line one texel wide that curves off by `bend`. `thing` gets the share of the way.
    pub fn line(&mut self, from: Vec2, along: Vec2, bend: Vec2, thing: impl Fn(f32) -> Texel) {
        let steps = (along + bend).abs().max(along.abs()).max_element() as u16 + 2;
        for share in (0..=steps).map(|step| f32::from(step) / f32::from(steps)) {
            let place = from + (along + bend * share) * share;
            self.put((place + SIDE as f32).as_ivec2(), thing(share));
        }
    }

    /// The slices of colour and of surface.
    pub async fn into_layer(self) -> [Vec<u8>; 2] {
        let Finished { colors, surfaces } = self.finish().await;
        let colors = slice(colors, Content::Color);
        yield_now().await;
        [colors, slice(surfaces, Content::Surface)]
    }

    pub async fn into_relief(self) -> Vec<u8> {
        let Finished { colors, mut surfaces } = self.finish().await;
        for (surface, color) in surfaces.iter_mut().zip(colors) {
            (surface.z, surface.w) = (color.truncate().element_sum() / 3.0, color.w);
        }
        slice(surfaces, Content::Relief)
    }

    async fn finish(self) -> Finished {
        yield_now().await;
        let mut heights: Vec<f32> = self.texels.iter().map(|texel| texel.height).collect();
        let around = HOLLOWS.map(|radius| blurred(&heights, radius));
        let surfaces = each_texel(|at| {
            let (i, height) = (index(at), |step: IVec2| heights[index(at + step)]);
            let fall = |way: IVec2| 0.5 * self.bump * (height(-way) - height(way));
            let normal = Vec3::new(fall(IVec2::X), fall(IVec2::Y), 1.0).normalize() * 0.5 + 0.5;
            let sunk = |size: usize| (around[size][i] - heights[i]).max(0.0) / HOLLOWS[size] as f32;
            let open = 1.0 / (1.0 + self.shade * (sunk(0) + 2.0 * sunk(1)));
            Vec4::new(normal.x, normal.y, self.texels[i].roughness, open)
        });
        heights
            .iter_mut()
            .zip(&around[1])
            .for_each(|(height, around)| *height -= LEVELLING * around);
        let level = leveller(&heights);
        let shaded =
            self.texels.iter().zip(&surfaces).zip(heights).map(|((texel, surface), height)| {
                let color = texel.color.max(Vec3::ZERO) * 1.0.lerp(surface.w, BAKED_SHADE);
                color.extend(saturate(level(height)))
            });
        let mut colors: Vec<Vec4> = shaded.collect();
        let mean = colors.iter().sum::<Vec4>() / colors.len() as f32;
        let neutral = (HEADROOM * mean).recip().with_w(1.0);
        colors.iter_mut().for_each(|color| *color *= neutral);
        yield_now().await;
        Finished { colors, surfaces }
    }
}

struct Finished {
    colors: Vec<Vec4>,
    surfaces: Vec<Vec4>,
}

fn each_texel<T>(value: impl Fn(IVec2) -> T) -> Vec<T> {
    (0..SIDE * SIDE).map(|i| value(IVec2::new((i % SIDE) as i32, (i / SIDE) as i32))).collect()
}

/// The mean over a square around each texel.
fn blurred(values: &[f32], radius: usize) -> Vec<f32> {
    let (mut means, mut sums) = (Vec::with_capacity(values.len()), [0.0; SIDE]);
    let row = |y: usize| &values[y % SIDE * SIDE..][..SIDE];
    let width = 2 * radius + 1;
    for y in SIDE - radius..SIDE + radius {
        sums.iter_mut().zip(row(y)).for_each(|(sum, value)| *sum += value);
    }
    for y in SIDE..2 * SIDE {
        sums.iter_mut().zip(row(y + radius)).for_each(|(sum, value)| *sum += value);
        let mut total: f32 = (SIDE - radius..SIDE + radius).map(|x| sums[x % SIDE]).sum();
        means.extend((SIDE..2 * SIDE).map(|x| {
            let whole = total + sums[(x + radius) % SIDE];
            total = whole - sums[(x - radius) % SIDE];
            whole / (width * width) as f32
        }));
        sums.iter_mut().zip(row(y - radius)).for_each(|(sum, value)| *sum -= value);
    }
    means
}

impl Dice {
    /// Anywhere on the canvas, in a repeat where nothing nearby is negative.
    pub(super) fn place(&mut self) -> Vec2 {
        Vec2::new(self.between(1.0..2.0), self.between(1.0..2.0)) * SIDE as f32
    }
}
