//! Builds square textures, texture arrays and their mipmaps on the CPU.

mod alpha_coverage;
mod pixels;

use bevy::{
    asset::RenderAssetUsages,
    image::{Image, ImageAddressMode, ImageSampler, ImageSamplerDescriptor},
    math::Vec4,
    render::render_resource::{
        Extent3d, TextureDimension, TextureFormat, TextureViewDescriptor, TextureViewDimension,
    },
};

pub(super) use self::{alpha_coverage::AlphaCoverageMipmaps, pixels::ImagePixels};
use crate::lattice::blend::rounded;

/// Calls `visit` with each mip level of a square texture, starting at full size. Each level is a 2
/// × 2 box filter of the one before.
pub(super) fn for_each_mipmap(mut texels: Vec<Vec4>, mut visit: impl FnMut(&[Vec4])) {
    let mut side = texels.len().isqrt();
    while side > 0 {
        visit(&texels);
        let half = side / 2;
        for (y, x) in (0..half).flat_map(|y| (0..half).map(move |x| (y, x))) {
            let at = |step: usize| texels[2 * (y * side + x) + step];
            texels[y * half + x] = (at(0) + at(1) + at(side) + at(side + 1)) / 4.0;
        }
        texels.truncate(half * half);
        side = half;
    }
}

/// The RGBA8 bytes of a square texture followed by its mipmaps. `encode` maps each filtered texel
/// to the values to store, from 0 to 1.
pub(super) fn with_mipmaps(texels: Vec<Vec4>, encode: impl Fn(Vec4) -> Vec4) -> Vec<u8> {
    let mut all = Vec::with_capacity(texels.len() / 3 * 4 + 2);
    for_each_mipmap(texels, |level| all.extend(level.iter().map(|&texel| bytes(encode(texel)))));
    all.into_flattened()
}

#[inline]
pub(super) fn bytes(texel: Vec4) -> [u8; 4] {
    let parts = 255.0 * texel.clamp(Vec4::ZERO, Vec4::ONE);
    [parts.x, parts.y, parts.z, parts.w].map(|part| rounded(part) as u8)
}

/// An RGBA8 image of `slices` squares of `side` texels a side. In `bytes`, each slice is followed
/// by all its mipmaps.
pub(super) fn image(bytes: Vec<u8>, side: u32, slices: u32, view: TextureViewDimension) -> Image {
    let mut image = layered([side, side, slices], TextureFormat::Rgba8Unorm, view);
    image.data = Some(bytes);
    image.texture_descriptor.mip_level_count = side.ilog2() + 1;
    image
}

/// A 2D texture array, or a placeholder if there are no slices. Each slice is `side` texels a side,
/// and includes its mipmaps.
pub(super) fn array<'a>(slices: impl IntoIterator<Item = &'a Vec<u8>>, side: u32) -> Image {
    let mut slices: Vec<_> = slices.into_iter().map(Vec::as_slice).collect();
    let Some(&first) = slices.first() else { return placeholder_array() };
    // wgpu's OpenGL backend treats one slice as a plain 2D texture, and any multiple of six as
    // cubemaps. An extra slice avoids both cases.
    if slices.len() == 1 || slices.len().is_multiple_of(6) {
        slices.push(first);
    }
    let image = image(slices.concat(), side, slices.len() as u32, TextureViewDimension::D2Array);
    Image { asset_usage: RenderAssetUsages::RENDER_WORLD, ..image }
}

/// A placeholder texture array of one texel, to bind until the real array is ready.
pub(super) fn placeholder_array() -> Image {
    array([&vec![0; 4]], 1)
}

/// An image without data, of the given width, height and number of slices, that shaders see as
/// `view`, such as an array or a cubemap.
pub(super) fn layered(
    [width, height, slices]: [u32; 3],
    format: TextureFormat,
    view: TextureViewDimension,
) -> Image {
    let size = Extent3d { width, height, depth_or_array_layers: slices };
    let view = TextureViewDescriptor { dimension: Some(view), ..Default::default() };
    let image = Image::new_uninit(size, TextureDimension::D2, format, RenderAssetUsages::default());
    Image { texture_view_descriptor: Some(view), ..image }
}

/// A trilinear sampler for a texture that tiles. An anisotropy of 1 turns that filtering off.
pub(super) fn repeating_sampler(anisotropy_clamp: u16) -> ImageSampler {
    ImageSampler::Descriptor(ImageSamplerDescriptor {
        address_mode_u: ImageAddressMode::Repeat,
        address_mode_v: ImageAddressMode::Repeat,
        anisotropy_clamp,
        ..ImageSamplerDescriptor::linear()
    })
}
