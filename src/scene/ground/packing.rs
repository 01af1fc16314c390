//! Turns a game's images into the two slices of a layer.

use bevy::{
    math::DVec4, platform::collections::HashMap, prelude::*, tasks::futures_lite::future::yield_now,
};

use super::slices::{Content, leveller, slice};
use crate::scene::{
    appearance::{ImageChannel, LayerTextures, NormalConvention},
    texture::Pixels,
};

/// The roughness of a layer without a map of it.
const MATT: f32 = 0.9;
/// Without a normal map, the depth of the levelled heights, as a share of the image's width.
const DEPTH: f32 = 0.01;
/// How far the mean of a normal map may lean, and the least that it points out of the picture.
const MOST_LEAN: f32 = 0.3;
const LEAST_OUTWARDS: f32 = 0.5;
/// A colour whose mean leans less than this, and points further out than that, is a normal map.
const NORMAL_LIKE: [f32; 2] = [0.06, 0.8];
/// How much better DirectX's convention must fit a map to be taken for its own.
const CLEARLY: f32 = 0.9;

pub(super) struct Packed {
    pub slices: [Vec<u8>; 2],
    /// Linear.
    pub mean_color: Vec3,
    /// The height of the colour's image over its width.
    pub aspect: f32,
}

/// `images` holds all those of `textures`. The error names the one that is wrong.
pub(super) async fn pack(
    textures: LayerTextures,
    images: HashMap<AssetId<Image>, Pixels>,
    side: u32,
) -> Result<Packed, String> {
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
    let level = leveller(&heights);
    heights.iter_mut().for_each(|height| *height = level(*height));
    colors.iter_mut().zip(&heights).for_each(|(color, &height)| color.w = height);
    yield_now().await;

    let normals = match textures.normal.as_ref().map(read) {
        Some((pixels, texels)) => normals(pixels, texels, textures.normal_convention)?,
        None => normals_of(&heights),
    };
    let (roughness, occlusion) = (map(&textures.roughness)?, map(&textures.occlusion)?);
    let surface = |(i, normal): (usize, Vec2)| {
        let at = |map: &Option<Vec<f32>>, or: f32| map.as_ref().map_or(or, |map| map[i]);
        (0.5 + 0.5 * normal).extend(at(&roughness, MATT)).extend(at(&occlusion, 1.0))
    };
    let surfaces = normals.into_iter().enumerate().map(surface).collect();
    yield_now().await;
    Ok(Packed {
        mean_color: mean(&colors).xyz(),
        slices: [slice(colors, Content::Color), slice(surfaces, Content::Surface)],
        aspect: pixels.aspect(),
    })
}

fn mean(texels: &[Vec4]) -> Vec4 {
    let sum: DVec4 = texels.iter().map(|texel| texel.as_dvec4()).sum();
    (sum / texels.len() as f64).as_vec4()
}

/// Whether the mean of an image, read as a normal, leans at most so much and points so far out.
fn faces_out(texels: &[Vec4], [lean, outwards]: [f32; 2]) -> bool {
    let normal = 2.0 * mean(texels).xyz() - 1.0;
    normal.xy().abs().max_element() <= lean && normal.z >= outwards
}

fn colors(pixels: &Pixels, texels: &[Vec4]) -> Result<Vec<Vec4>, String> {
    if faces_out(texels, NORMAL_LIKE) {
        return Err(format!("{} is given as a colour, but looks like a normal map", pixels.name));
    }
    let linear = |texel: &Vec4| LinearRgba::from(Srgba::from_vec4(*texel)).to_vec4();
    Ok(if pixels.is_linear() { texels.to_vec() } else { texels.iter().map(linear).collect() })
}

/// The normals along U and V, where V runs down the picture.
fn normals(
    pixels: &Pixels,
    texels: &[Vec4],
    convention: NormalConvention,
) -> Result<Vec<Vec2>, String> {
    // Some maps leave blue out, since it follows from the others.
    let has_blue = texels.iter().any(|texel| texel.z > 0.0);
    if !faces_out(texels, [MOST_LEAN, if has_blue { LEAST_OUTWARDS } else { -1.0 }]) {
        return Err(format!(
            "{} is given as a normal map, but is not the pale blue of one",
            pixels.name
        ));
    }
    let normals = |green: f32| -> Vec<Vec2> {
        texels.iter().map(|texel| (2.0 * texel.xy() - 1.0) * vec2(1.0, green)).collect()
    };
    let (open_gl, direct_x) = (normals(-1.0), normals(1.0));
    let is_direct_x = match convention {
        NormalConvention::Detect => {
            twist(&direct_x, pixels.aspect()) < CLEARLY * twist(&open_gl, pixels.aspect())
        }
        _ => convention == NormalConvention::DirectX,
    };
    Ok(if is_direct_x { direct_x } else { open_gl })
}

/// The mean rise on the way round each square of texels. On a real surface it is nothing.
fn twist(normals: &[Vec2], aspect: f32) -> f32 {
    let around =
        |[a, b, c, d]: [Vec2; 4]| f64::from((a + b - c - d).x + aspect * (b + d - a - c).y).abs();
    (squares(normals).map(around).sum::<f64>() / normals.len() as f64) as f32
}

fn normals_of(heights: &[f32]) -> Vec<Vec2> {
    let rise = 0.5 * DEPTH * heights.len().isqrt() as f32;
    let normal = |[a, b, c, d]: [f32; 4]| (vec2(a + c - b - d, a + b - c - d) * rise).extend(1.0);
    squares(heights).map(|corners| normal(corners).normalize().xy()).collect()
}

/// Each texel of a square that tiles, the one to its right, and the two below those.
fn squares<T: Copy>(texels: &[T]) -> impl Iterator<Item = [T; 4]> {
    let side = texels.len().isqrt();
    let at = move |x: usize, y: usize| texels[(y & (side - 1)) * side + (x & (side - 1))];
    let row =
        move |y| (0..side).map(move |x| [at(x, y), at(x + 1, y), at(x, y + 1), at(x + 1, y + 1)]);
    (0..side).flat_map(row)
}
