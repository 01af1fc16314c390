//! Channel packing: converts a game's images for one ground layer into a colour-and-height slice
//! and a normal-roughness-occlusion slice of the texture array.

use bevy::{
    math::DVec4, platform::collections::HashMap, prelude::*, tasks::futures_lite::future::yield_now,
};

use super::slices::{SliceChannels, height_normalizer, slice};
use crate::scene::{
    appearance::{ImageChannel, LayerTextures, NormalConvention},
    texture::ImagePixels,
};

/// The perceptual roughness of a layer that has no roughness map.
const DEFAULT_ROUGHNESS: f32 = 0.9;
/// When normals are derived from the heights, the depth of the normalised height range as a
/// fraction of the image's width.
const BUMP_DEPTH: f32 = 0.01;
/// An image is accepted as a normal map only if X and Y of its mean normal are at most this large.
const MAX_MEAN_TILT: f32 = 0.3;
/// An image is accepted as a normal map only if Z of its mean normal is at least this large.
const MIN_MEAN_Z: f32 = 0.5;
/// A colour image is rejected as a misplaced normal map if its mean, read as a normal, has X and Y
/// within the first value and Z above the second.
const NORMAL_LIKE: [f32; 2] = [0.06, 0.8];
/// A normal map is taken to follow DirectX's convention only if its curl under that convention is
/// less than this fraction of its curl under OpenGL's.
const CURL_MARGIN: f32 = 0.9;

pub(super) struct PackedLayerTextures {
    /// The colour slice and the surface slice, each with its mipmaps.
    pub slices: [Vec<u8>; 2],
    /// The mean colour of the layer, in linear RGB.
    pub mean_color: Vec3,
    /// The colour image's height divided by its width.
    pub aspect: f32,
}

/// Resamples a layer's images to `side` texels and packs them into two slices. `images` must hold
/// every image that `textures` refers to. An error message names the image that is unusable.
pub(super) async fn pack(
    textures: LayerTextures,
    images: HashMap<AssetId<Image>, ImagePixels>,
    side: u32,
) -> Result<PackedLayerTextures, String> {
    let mut resampled = HashMap::new();
    for (&id, pixels) in &images {
        resampled.insert(id, pixels.resampled(side));
        yield_now().await;
    }
    let read = |image: &Handle<Image>| (&images[&image.id()], &resampled[&image.id()][..]);
    let map = |map: &Option<ImageChannel>| -> Result<Option<Vec<f32>>, String> {
        let Some(ImageChannel { image, channel }) = map else { return Ok(None) };
        let (pixels, texels) = read(image);
        match pixels.has(*channel) {
            true => Ok(Some(texels.iter().map(|texel| texel[*channel as usize]).collect())),
            false => Err(format!("{} has no alpha channel", pixels.name)),
        }
    };

    let (pixels, texels) = read(&textures.color);
    let mut colors = colors(pixels, texels)?;
    let lightness = || colors.iter().map(|color| color.xyz().element_sum().sqrt()).collect();
    let mut heights = map(&textures.height)?.unwrap_or_else(lightness);
    let level = height_normalizer(&heights);
    heights.iter_mut().for_each(|height| *height = level(*height));
    colors.iter_mut().zip(&heights).for_each(|(color, &height)| color.w = height);
    yield_now().await;

    let normals = match textures.normal.as_ref().map(read) {
        Some((pixels, texels)) => normals(pixels, texels, textures.normal_convention)?,
        None => normals_from_heights(&heights),
    };
    let (roughness, occlusion) = (map(&textures.roughness)?, map(&textures.occlusion)?);
    let surface = |(i, normal): (usize, Vec2)| {
        let at = |map: &Option<Vec<f32>>, or: f32| map.as_ref().map_or(or, |map| map[i]);
        (0.5 + 0.5 * normal).extend(at(&roughness, DEFAULT_ROUGHNESS)).extend(at(&occlusion, 1.0))
    };
    let surfaces = normals.into_iter().enumerate().map(surface).collect();
    yield_now().await;
    Ok(PackedLayerTextures {
        mean_color: mean(&colors).xyz(),
        slices: [slice(colors, SliceChannels::Color), slice(surfaces, SliceChannels::Surface)],
        aspect: pixels.aspect(),
    })
}

fn mean(texels: &[Vec4]) -> Vec4 {
    let sum: DVec4 = texels.iter().map(|texel| texel.as_dvec4()).sum();
    (sum / texels.len() as f64).as_vec4()
}

/// Whether the mean texel, decoded as a normal, has X and Y within `lean` and Z of at least
/// `outwards`.
fn is_normal_like(texels: &[Vec4], [lean, outwards]: [f32; 2]) -> bool {
    let normal = 2.0 * mean(texels).xyz() - 1.0;
    normal.xy().abs().max_element() <= lean && normal.z >= outwards
}

fn colors(pixels: &ImagePixels, texels: &[Vec4]) -> Result<Vec<Vec4>, String> {
    if is_normal_like(texels, NORMAL_LIKE) {
        return Err(format!("{} is given as a colour, but looks like a normal map", pixels.name));
    }
    Ok(texels.iter().map(|&texel| pixels.linear_color(texel)).collect())
}

/// Decodes a normal map into the normals' U and V components, with V running down the image.
fn normals(
    pixels: &ImagePixels,
    texels: &[Vec4],
    convention: NormalConvention,
) -> Result<Vec<Vec2>, String> {
    // Some normal maps leave the blue channel empty, since Z can be derived from X and Y.
    let has_blue = texels.iter().any(|texel| texel.z > 0.0);
    if !is_normal_like(texels, [MAX_MEAN_TILT, if has_blue { MIN_MEAN_Z } else { -1.0 }]) {
        let name = &pixels.name;
        return Err(format!("{name} is given as a normal map, but is not pale blue like one"));
    }
    let normals = |green: f32| -> Vec<Vec2> {
        texels.iter().map(|texel| (2.0 * texel.xy() - 1.0) * vec2(1.0, green)).collect()
    };
    let (open_gl, direct_x) = (normals(-1.0), normals(1.0));
    let is_direct_x = match convention {
        NormalConvention::Detect => {
            curl(&direct_x, pixels.aspect()) < CURL_MARGIN * curl(&open_gl, pixels.aspect())
        }
        _ => convention == NormalConvention::DirectX,
    };
    Ok(if is_direct_x { direct_x } else { open_gl })
}

/// The mean absolute curl of a normal map: the height gained on a loop around each square of four
/// texels. It is zero for a real surface, and grows if the green channel is read upside down.
fn curl(normals: &[Vec2], aspect: f32) -> f32 {
    let around =
        |[a, b, c, d]: [Vec2; 4]| f64::from((a + b - c - d).x + aspect * (b + d - a - c).y).abs();
    (squares(normals).map(around).sum::<f64>() / normals.len() as f64) as f32
}

/// Derives the normals' U and V components from a square height map, by finite differences.
fn normals_from_heights(heights: &[f32]) -> Vec<Vec2> {
    let rise = 0.5 * BUMP_DEPTH * heights.len().isqrt() as f32;
    let normal = |[a, b, c, d]: [f32; 4]| (vec2(a + c - b - d, a + b - c - d) * rise).extend(1.0);
    squares(heights).map(|corners| normal(corners).normalize().xy()).collect()
}

/// Every 2 × 2 block of a tiling square texture, as top left, top right, bottom left and bottom
/// right.
fn squares<T: Copy>(texels: &[T]) -> impl Iterator<Item = [T; 4]> {
    let side = texels.len().isqrt();
    let at = move |x: usize, y: usize| texels[(y & (side - 1)) * side + (x & (side - 1))];
    let row =
        move |y| (0..side).map(move |x| [at(x, y), at(x + 1, y), at(x, y + 1), at(x + 1, y + 1)]);
    (0..side).flat_map(row)
}
