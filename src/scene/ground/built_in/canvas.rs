//! A tiling, height-buffered canvas on which the built-in ground textures are drawn. Normals and
//! ambient occlusion are baked from its heights.

use bevy::{
    math::{FloatExt, IVec2, Vec2, Vec3, Vec4},
    tasks::futures_lite::future::yield_now,
};

use crate::{
    land::edit::box_blur,
    lattice::blend::saturate,
    scene::{
        ground::slices::{SliceChannels, height_normalizer, slice},
        rng::SeededRng,
    },
};

/// Texels on a side of every built-in texture.
pub(super) const SIDE: usize = 512;
/// Colours are stored so that a texture's mean is 1 / `HEADROOM`, which lets a texel be this many
/// times lighter than the mean. The shaders multiply by it again.
pub(in crate::scene::ground) const HEADROOM: f32 = 4.0;
/// The blur radii, in texels, for baking ambient occlusion: one for narrow cracks, one for wider
/// gaps.
const OCCLUSION_RADII: [usize; 2] = [2, 9];
/// The fraction of the ambient occlusion that is baked into the colour, so that it shows in
/// sunlight too.
const BAKED_OCCLUSION: f32 = 0.6;
/// The strength of the high-pass filter on the stored heights. Removing the large shapes makes
/// layers blend along stones and cracks, not in round blobs.
const HIGH_PASS: f32 = 0.8;

/// The array index of a texel. Coordinates outside the canvas wrap around.
#[inline]
pub(super) fn index(texel: IVec2) -> usize {
    let IVec2 { x, y } = texel & (SIDE as i32 - 1);
    y as usize * SIDE + x as usize
}

#[derive(Clone, Copy)]
pub(super) struct CanvasTexel {
    /// The surface's height, in texel widths.
    pub height: f32,
    /// The colour in linear RGB. Only its variation matters, since the palette supplies the mean
    /// colour.
    pub color: Vec3,
    pub roughness: f32,
}

impl CanvasTexel {
    /// A fully rough texel that has a lightness but no hue.
    #[inline]
    pub fn grey(height: f32, lightness: f32) -> Self {
        Self { height, color: Vec3::splat(lightness), roughness: 1.0 }
    }
}

/// A square, tiling texture that is being drawn. Y runs down the image, and so down a cliff face.
pub(super) struct TextureCanvas {
    texels: Vec<CanvasTexel>,
    /// The strength of the baked normals, where 1 gives the true slopes of the heights.
    bump: f32,
    /// The strength of the baked ambient occlusion.
    occlusion: f32,
}

impl TextureCanvas {
    pub fn new(texel: impl Fn(IVec2) -> CanvasTexel) -> Self {
        Self { texels: each_texel(texel), bump: 1.0, occlusion: 1.0 }
    }

    pub fn with_bump_and_occlusion(self, bump: f32, occlusion: f32) -> Self {
        Self { bump, occlusion, ..self }
    }

    pub fn height(&self, place: Vec2) -> f32 {
        self.texels[index(place.as_ivec2())].height
    }

    /// The texel at a position, with its height interpolated bilinearly.
    #[inline]
    pub fn sample(&self, place: Vec2) -> CanvasTexel {
        let place = place + SIDE as f32;
        let (corner, part) = (place.as_ivec2(), place - place.as_ivec2().as_vec2());
        let height = |x, y| self.texels[index(corner + IVec2::new(x, y))].height;
        let row = |y| height(0, y).lerp(height(1, y), part.x);
        CanvasTexel { height: row(0).lerp(row(1), part.y), ..self.texels[index(corner)] }
    }

    #[inline]
    fn put(&mut self, at: IVec2, texel: CanvasTexel) {
        let own = &mut self.texels[index(at)];
        if texel.height > own.height {
            *own = texel;
        }
    }

    /// Draws a shape inside an ellipse, wherever the shape is higher than the canvas.
    ///
    /// `along` is the ellipse's first semi-axis, and `width_share` is the ratio of the second to
    /// the first. `shape` gets each texel's position in the ellipse, mapped to the unit circle, and
    /// its coordinates on the canvas.
    pub fn stamp(
        &mut self,
        centre: Vec2,
        along: Vec2,
        width_share: f32,
        shape: impl Fn(Vec2, IVec2) -> Option<CanvasTexel>,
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
                    && let Some(texel) = shape(place, at)
                {
                    self.put(at, texel);
                }
            }
        }
    }

    /// Draws a parabola one texel wide from `from` to `from + along + bend`, which starts in the
    /// direction `along`. `shape` gets the fraction of the way along the curve.
    pub fn line(
        &mut self,
        from: Vec2,
        along: Vec2,
        bend: Vec2,
        shape: impl Fn(f32) -> CanvasTexel,
    ) {
        let steps = (along + bend).abs().max(along.abs()).max_element() as u16 + 2;
        for share in (0..=steps).map(|step| f32::from(step) / f32::from(steps)) {
            let place = from + (along + bend * share) * share;
            self.put((place + SIDE as f32).as_ivec2(), shape(share));
        }
    }

    /// Bakes the canvas into the colour slice and the surface slice of a ground layer.
    pub async fn into_layer(self) -> [Vec<u8>; 2] {
        let (colors, surfaces) = self.bake().await;
        let colors = slice(colors, SliceChannels::Color);
        yield_now().await;
        [colors, slice(surfaces, SliceChannels::Surface)]
    }

    /// Bakes the canvas into the single slice of a macro texture.
    pub async fn into_relief(self) -> Vec<u8> {
        let (colors, mut surfaces) = self.bake().await;
        for (surface, color) in surfaces.iter_mut().zip(colors) {
            (surface.z, surface.w) = (color.truncate().element_sum() / 3.0, color.w);
        }
        slice(surfaces, SliceChannels::Macro)
    }

    /// Bakes the texels of [`SliceChannels::Color`] and of [`SliceChannels::Surface`], in that
    /// order.
    async fn bake(self) -> (Vec<Vec4>, Vec<Vec4>) {
        yield_now().await;
        let mut heights: Vec<f32> = self.texels.iter().map(|texel| texel.height).collect();
        let around = OCCLUSION_RADII.map(|radius| wrapping_blur(&heights, radius));
        let surfaces = each_texel(|at| {
            let (i, height) = (index(at), |step: IVec2| heights[index(at + step)]);
            let fall =
                |direction: IVec2| 0.5 * self.bump * (height(-direction) - height(direction));
            let normal = Vec3::new(fall(IVec2::X), fall(IVec2::Y), 1.0).normalize() * 0.5 + 0.5;
            let sunk = |size: usize| {
                (around[size][i] - heights[i]).max(0.0) / OCCLUSION_RADII[size] as f32
            };
            let open = 1.0 / (1.0 + self.occlusion * (sunk(0) + 2.0 * sunk(1)));
            Vec4::new(normal.x, normal.y, self.texels[i].roughness, open)
        });
        for (height, around) in heights.iter_mut().zip(&around[1]) {
            *height -= HIGH_PASS * around;
        }
        let level = height_normalizer(&heights);
        let shaded =
            self.texels.iter().zip(&surfaces).zip(heights).map(|((texel, surface), height)| {
                let color = texel.color.max(Vec3::ZERO) * 1.0.lerp(surface.w, BAKED_OCCLUSION);
                color.extend(saturate(level(height)))
            });
        let mut colors: Vec<Vec4> = shaded.collect();
        let mean = colors.iter().sum::<Vec4>() / colors.len() as f32;
        let neutral = (HEADROOM * mean).recip().with_w(1.0);
        colors.iter_mut().for_each(|color| *color *= neutral);
        yield_now().await;
        (colors, surfaces)
    }
}

fn each_texel<T>(value: impl Fn(IVec2) -> T) -> Vec<T> {
    (0..SIDE * SIDE).map(|i| value(IVec2::new((i % SIDE) as i32, (i / SIDE) as i32))).collect()
}

/// A box blur of one value per texel, which wraps around the canvas's edges.
fn wrapping_blur(values: &[f32], radius: usize) -> Vec<f32> {
    let padded_side = SIDE + 2 * radius;
    let mut padded = Vec::with_capacity(padded_side * padded_side);
    for y in SIDE - radius..2 * SIDE + radius {
        let row = &values[y % SIDE * SIDE..][..SIDE];
        padded.extend([&row[SIDE - radius..], row, &row[..radius]].concat());
    }
    box_blur(&padded, padded_side, radius)
}

impl SeededRng {
    /// A random position on the canvas. It is offset by one whole repeat, so that shapes drawn
    /// around it have no negative coordinates.
    pub(super) fn canvas_point(&mut self) -> Vec2 {
        Vec2::new(self.between(1.0..2.0), self.between(1.0..2.0)) * SIDE as f32
    }
}
