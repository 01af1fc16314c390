//! Mipmaps for alpha-tested foliage. They preserve alpha coverage, so that leaves do not thin out
//! with distance, and bleed colour into transparent texels, so that edges do not turn dark.

use bevy::math::Vec4;

use super::{bytes, for_each_mipmap};

/// The coverage-preserving alpha at every mip level of a square atlas, which holds a grid of
/// sprites.
pub(in crate::scene) struct AlphaCoverageMipmaps {
    /// The number of sprites across and down the atlas. Both are powers of two.
    grid: [usize; 2],
    /// For each texel of each mip level: its true coverage, and its alpha scaled so that an alpha
    /// test at 0.5 keeps the sprite's total coverage.
    levels: Vec<Vec<[f32; 2]>>,
}

impl AlphaCoverageMipmaps {
    /// The weight with which a sprite's mean colour is mixed into each texel. A fully transparent
    /// texel gets only the mean.
    const BLEED: f32 = 0.004;

    /// Computes the alphas of an atlas of `grid` sprites, whose `texels` hold their coverage in
    /// `w`.
    pub fn new(texels: Vec<Vec4>, grid: [usize; 2]) -> Self {
        let mut levels = Vec::new();
        for_each_mipmap(texels, |level| {
            let mut alphas = vec![[0.0; 2]; level.len()];
            for sprite in sprites(level.len(), grid) {
                let mut covers: Vec<f32> = sprite.clone().map(|i| level[i].w).collect();
                let passing = (covers.iter().sum::<f32>().round() as usize).clamp(1, covers.len());
                let cutoff = *covers.select_nth_unstable_by(passing - 1, |a, b| b.total_cmp(a)).1;
                // Never scale alpha down, or opaque areas would get holes.
                let gain = (0.52 / cutoff).clamp(1.0, 4.0);
                sprite.for_each(|i| alphas[i] = [level[i].w, gain * level[i].w]);
            }
            levels.push(alphas);
        });
        Self { grid, levels }
    }

    /// Encodes a colour as its square root (gamma 2), which keeps dark colours distinct in 8 bits.
    pub fn encode_color(color: Vec4, alpha: f32) -> Vec4 {
        color.map(f32::sqrt).with_w(alpha)
    }

    /// The RGBA8 bytes of all mip levels of `values`, which must be premultiplied by coverage.
    /// `encode` gets each un-premultiplied value, and the texel's coverage-preserving alpha.
    pub fn with_mipmaps(&self, values: Vec<Vec4>, encode: impl Fn(Vec4, f32) -> Vec4) -> Vec<u8> {
        let (mut all, mut levels) = (Vec::new(), self.levels.iter());
        for_each_mipmap(values, |level| {
            let (Some(alphas), first) = (levels.next(), all.len()) else { return };
            all.resize(first + level.len(), [0; 4]);
            for sprite in sprites(level.len(), self.grid) {
                let cover: f32 = sprite.clone().map(|i| alphas[i][0]).sum();
                let mean = sprite.clone().map(|i| level[i]).sum::<Vec4>() / cover.max(Self::BLEED);
                let empty = bytes(encode(mean, 0.0));
                for i in sprite {
                    let [cover, alpha] = alphas[i];
                    let value = || (level[i] + mean * Self::BLEED) / (cover + Self::BLEED);
                    all[first + i] =
                        if cover > 0.0 { bytes(encode(value(), alpha)) } else { empty };
                }
            }
        });
        all.into_flattened()
    }
}

/// For each sprite in a square atlas of `texels` texels, the indices of the sprite's texels.
fn sprites(
    texels: usize,
    grid: [usize; 2],
) -> impl Iterator<Item = impl Iterator<Item = usize> + Clone> {
    let side = texels.isqrt();
    let [width, height] = grid.map(|count| (side / count).max(1));
    let corners = (0..side)
        .step_by(height)
        .flat_map(move |y| (0..side).step_by(width).map(move |x| y * side + x));
    corners.map(move |corner| {
        (0..height).flat_map(move |y| corner + y * side..corner + y * side + width)
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::scene::rng::SeededRng;

    #[test]
    fn sparse_leaves_keep_their_cover_and_their_colour_in_every_mipmap() {
        let (mut rng, green) = (SeededRng::new(1), Vec4::new(0.2, 0.6, 0.0, 1.0));
        let texels: Vec<_> =
            (0..256 * 256).map(|_| green * f32::from(rng.between(0.0..1.0) < 0.25)).collect();
        let bytes =
            AlphaCoverageMipmaps::new(texels.clone(), [2, 2]).with_mipmaps(texels, Vec4::with_w);
        let mut rest = bytes.as_chunks::<4>().0;
        for side in [256, 128, 64, 32, 16] {
            let level = rest.split_off(..side * side).unwrap();
            let cover =
                level.iter().filter(|texel| texel[3] > 127).count() as f32 / level.len() as f32;
            assert!((0.24..0.7).contains(&cover), "{cover} at {side}");
            assert!(level.iter().all(|texel| texel[..3] == [51, 153, 0]));
        }
    }
}
