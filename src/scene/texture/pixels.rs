//! Reads the pixels of an uncompressed Bevy `Image`, and resamples them to a tiling square.

use bevy::{
    prelude::*,
    render::render_resource::{TextureDimension, TextureFormat},
};

use crate::formats::Channel;

/// How one channel of a pixel is stored. The discriminant is log2 of its size in bytes.
#[derive(Clone, Copy, PartialEq)]
enum ChannelFormat {
    U8,
    U16,
    F32,
}

/// A copy of an image's pixels, which can be moved to a background thread.
pub(in crate::scene) struct ImagePixels {
    /// The name of the image in error messages.
    pub name: String,
    size: UVec2,
    channels: usize,
    channel_format: ChannelFormat,
    bytes: Vec<u8>,
}

impl ImagePixels {
    /// The longest side that an image may have, in pixels.
    const MAX_SIDE: u32 = 16_384;

    /// Copies the pixels of `image`. The error is a message that says why the image cannot be read.
    pub fn new(name: String, image: &Image) -> Result<Self, String> {
        use TextureFormat::*;
        let (descriptor, size) = (&image.texture_descriptor, image.size());
        let (channels, channel_format) = match descriptor.format {
            R8Unorm => (1, ChannelFormat::U8),
            Rg8Unorm => (2, ChannelFormat::U8),
            Rgba8Unorm | Rgba8UnormSrgb => (4, ChannelFormat::U8),
            R16Unorm | R16Uint => (1, ChannelFormat::U16),
            Rg16Unorm | Rg16Uint => (2, ChannelFormat::U16),
            Rgba16Unorm | Rgba16Uint => (4, ChannelFormat::U16),
            R32Float => (1, ChannelFormat::F32),
            Rgba32Float => (4, ChannelFormat::F32),
            format => return Err(format!("{name} is {format:?}; use a PNG or a JPEG of it")),
        };
        if descriptor.dimension != TextureDimension::D2
            || descriptor.size.depth_or_array_layers != 1
        {
            return Err(format!("{name} is not a single 2D image"));
        }
        if size.min_element() == 0 || size.max_element() > Self::MAX_SIDE {
            let (UVec2 { x, y }, most) = (size, Self::MAX_SIDE);
            return Err(format!("{name} is {x} × {y} pixels, but a side must be from 1 to {most}"));
        }
        let length = (size.element_product() as usize * channels) << channel_format as usize;
        match image.data.as_ref().and_then(|bytes| bytes.get(..length)) {
            Some(bytes) => Ok(Self { name, size, channels, channel_format, bytes: bytes.to_vec() }),
            None => Err(format!(
                "{name} has no pixels in main memory; give it `RenderAssetUsages::MAIN_WORLD`"
            )),
        }
    }

    /// The image's height divided by its width.
    pub fn aspect(&self) -> f32 {
        self.size.y as f32 / self.size.x as f32
    }

    /// Decodes a texel of the image as a linear colour. Float images are taken as linear, and all
    /// others as sRGB.
    pub fn linear_color(&self, texel: Vec4) -> Vec4 {
        match self.channel_format {
            ChannelFormat::F32 => texel,
            _ => LinearRgba::from(Srgba::from_vec4(texel)).to_vec4(),
        }
    }

    pub fn has(&self, channel: Channel) -> bool {
        channel.index_in_pixel(self.channels).is_some()
    }

    /// Decodes row `y` into `out`, with integers scaled to the range 0 to 1. No colour space
    /// conversion is applied, whether or not the image's format is sRGB.
    fn row(&self, y: u32, out: &mut Vec<Vec4>) {
        let length = (self.size.x as usize * self.channels) << self.channel_format as usize;
        let bytes = &self.bytes[y as usize * length..][..length];
        let value = |at: usize| match self.channel_format {
            ChannelFormat::U8 => f32::from(bytes[at]) / f32::from(u8::MAX),
            ChannelFormat::U16 => {
                f32::from(u16::from_le_bytes(bytes.as_chunks().0[at])) / f32::from(u16::MAX)
            }
            ChannelFormat::F32 => f32::from_le_bytes(bytes.as_chunks().0[at]),
        };
        let finite = |at: usize| Some(value(at)).filter(|value| value.is_finite()).unwrap_or(0.0);
        let offsets = [Channel::Red, Channel::Green, Channel::Blue, Channel::Alpha]
            .map(|channel| channel.index_in_pixel(self.channels));
        let pixel = |first| offsets.map(|at| at.map_or(1.0, |at| finite(first + at)));
        out.clear();
        out.extend((0..self.size.x as usize).map(|x| Vec4::from(pixel(x * self.channels))));
    }

    /// Resamples the image to a square of `side` texels, row by row. The filter wraps around the
    /// edges, so that a tiling image still tiles.
    pub fn resampled(&self, side: u32) -> Vec<Vec4> {
        let [columns, rows] = [self.size.x, self.size.y].map(|pixels| taps(pixels, side));
        let (mut texels, mut row) = (Vec::with_capacity((side * side) as usize), Vec::new());
        for taps in rows {
            let mut mixed = vec![Vec4::ZERO; self.size.x as usize];
            for (y, weight) in taps {
                self.row(y, &mut row);
                mixed.iter_mut().zip(&row).for_each(|(sum, pixel)| *sum += pixel * weight);
            }
            let texel = |taps: &Vec<(u32, f32)>| -> Vec4 {
                taps.iter().map(|&(x, weight)| mixed[x as usize] * weight).sum()
            };
            texels.extend(columns.iter().map(texel));
        }
        texels
    }
}

/// The taps of a tent filter that resamples a line of `pixels` to `texels`: for each output texel,
/// the source pixels and their normalised weights.
fn taps(pixels: u32, texels: u32) -> Vec<Vec<(u32, f32)>> {
    let scale = pixels as f32 / texels as f32;
    let radius = scale.max(1.0);
    let around = |texel: u32| {
        let middle = (texel as f32 + 0.5) * scale - 0.5;
        let ends = Vec2::new(middle - radius, middle + radius).ceil().as_ivec2();
        let weighed = (ends.x..ends.y).map(|pixel| (pixel, radius - (pixel as f32 - middle).abs()));
        let weighed = weighed.filter(|&(_, weight)| weight > 0.0);
        let total: f32 = weighed.clone().map(|(_, weight)| weight).sum();
        weighed
            .map(|(pixel, weight)| (pixel.rem_euclid(pixels as i32) as u32, weight / total))
            .collect()
    };
    (0..texels).map(around).collect()
}
