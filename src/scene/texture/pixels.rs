//! Reads an image of any plain format, at any size.

use bevy::{
    image::Image,
    math::{UVec2, Vec2, Vec4},
    render::render_resource::{TextureDimension, TextureFormat},
};

use crate::formats::Channel;

#[derive(Clone, Copy, PartialEq)]
enum Number {
    Byte,
    Word,
    Float,
}

/// A copy of an image's pixels, which a thread can take along.
pub(in crate::scene) struct Pixels {
    /// What messages call it.
    pub name: String,
    size: UVec2,
    channels: usize,
    number: Number,
    bytes: Vec<u8>,
}

impl Pixels {
    /// The most pixels on a side.
    const MAX_SIDE: u32 = 16_384;

    /// The error says why the image cannot be read.
    pub fn new(name: String, image: &Image) -> Result<Self, String> {
        use TextureFormat::*;
        let (descriptor, size) = (&image.texture_descriptor, image.size());
        let (channels, number) = match descriptor.format {
            R8Unorm => (1, Number::Byte),
            Rg8Unorm => (2, Number::Byte),
            Rgba8Unorm | Rgba8UnormSrgb => (4, Number::Byte),
            R16Unorm | R16Uint => (1, Number::Word),
            Rg16Unorm | Rg16Uint => (2, Number::Word),
            Rgba16Unorm | Rgba16Uint => (4, Number::Word),
            R32Float => (1, Number::Float),
            Rgba32Float => (4, Number::Float),
            format => return Err(format!("{name} is {format:?}; use a PNG or a JPEG of it")),
        };
        if descriptor.dimension != TextureDimension::D2
            || descriptor.size.depth_or_array_layers != 1
        {
            return Err(format!("{name} is not a single flat picture"));
        }
        if size.min_element() == 0 || size.max_element() > Self::MAX_SIDE {
            let (UVec2 { x, y }, most) = (size, Self::MAX_SIDE);
            return Err(format!("{name} is {x} × {y} pixels, but a side must be from 1 to {most}"));
        }
        let length = (size.element_product() as usize * channels) << number as usize;
        match image.data.as_ref().and_then(|bytes| bytes.get(..length)) {
            Some(bytes) => Ok(Self { name, size, channels, number, bytes: bytes.to_vec() }),
            None => Err(format!(
                "{name} has no pixels in main memory; give it `RenderAssetUsages::MAIN_WORLD`"
            )),
        }
    }

    /// Its height over its width.
    pub fn aspect(&self) -> f32 {
        self.size.y as f32 / self.size.x as f32
    }

    /// Whether its colours are linear, and not sRGB.
    pub fn is_linear(&self) -> bool {
        self.number == Number::Float
    }

    pub fn has(&self, channel: Channel) -> bool {
        channel.place_among(self.channels).is_some()
    }

    /// The numbers as they are stored, from 0 to 1, whatever colour space Bevy was told of.
    fn row(&self, y: u32, out: &mut Vec<Vec4>) {
        let length = (self.size.x as usize * self.channels) << self.number as usize;
        let bytes = &self.bytes[y as usize * length..][..length];
        let value = |at: usize| match self.number {
            Number::Byte => f32::from(bytes[at]) / f32::from(u8::MAX),
            Number::Word => {
                f32::from(u16::from_le_bytes(bytes.as_chunks().0[at])) / f32::from(u16::MAX)
            }
            Number::Float => Some(f32::from_le_bytes(bytes.as_chunks().0[at]))
                .filter(|v| v.is_finite())
                .unwrap_or(0.0),
        };
        let places = [Channel::Red, Channel::Green, Channel::Blue, Channel::Alpha]
            .map(|channel| channel.place_among(self.channels));
        out.clear();
        out.extend((0..self.size.x as usize).map(|x| {
            Vec4::from(
                places.map(|place| place.map_or(1.0, |place| value(x * self.channels + place))),
            )
        }));
    }

    /// The picture as a square of `side` texels that still tiles, row by row.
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

/// For each of `texels`, the pixels under a tent around it, and their weights.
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
