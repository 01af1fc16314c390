//! From the pixels of a PNG or TIFF picture to samples.

use bevy::math::UVec2;

use super::{
    Encoding, FileError,
    raster::{Raster, Unit},
};

/// Metres, from below the deepest trench to above the highest peak.
const EARTHLY: std::ops::RangeInclusive<f32> = -12_000.0..=9_000.0;
/// The 8-bit levels by which lossy compression and colour profiles pull greys apart.
const TINT: u16 = 3;

/// Collects pixels in any order, since what they mean is known only when all have been seen.
///
/// Until then each waits in its own `f32`, so that colour costs no more memory than grey: 8-bit
/// channels side by side, 16-bit channels summed, and negated if the pixel is transparent.
pub(super) struct Picture {
    size: UVec2,
    /// The value of white: 255 or 65535.
    top: u16,
    pixels: Vec<f32>,
    /// The most by which two channels of a pixel differ.
    tint: u16,
    /// Which channels are ever above zero.
    used: [bool; 3],
    /// The colour of the first transparent pixel.
    blank: Option<[u16; 3]>,
    any_opaque: bool,
    /// Whether alpha is all or nothing and hides one flat colour. Any other alpha lies over
    /// real heights, as a brush's edge or a texture mask does.
    alpha_is_mask: bool,
}

impl Picture {
    pub(super) fn new(size: UVec2, top: u16) -> Self {
        Self {
            size,
            top,
            pixels: vec![0.0; size.element_product() as usize],
            tint: 0,
            used: [false; 3],
            blank: None,
            any_opaque: false,
            alpha_is_mask: true,
        }
    }

    /// Takes a pixel of grey or of red, green and blue, either with alpha after it or without.
    #[inline]
    pub(super) fn set(&mut self, index: usize, channels: &[u16]) {
        let (colour, alpha) = match *channels {
            [grey] => ([grey; 3], self.top),
            [grey, alpha] => ([grey; 3], alpha),
            [r, g, b] => ([r, g, b], self.top),
            [r, g, b, alpha, ..] => ([r, g, b], alpha),
            [] => return,
        };
        let [r, g, b] = colour.map(u32::from);
        let pixel = if self.top == 255 { r << 16 | g << 8 | b } else { r + g + b } as f32;
        self.pixels[index] = if alpha == 0 { -pixel } else { pixel };
        if alpha == 0 && *self.blank.get_or_insert(colour) == colour {
            return;
        }
        self.alpha_is_mask &= alpha == self.top;
        self.any_opaque |= alpha == self.top;
        self.tint = self.tint.max((r.max(g).max(b) - r.min(g).min(b)) as u16);
        self.used = [self.used[0] | (r > 0), self.used[1] | (g > 0), self.used[2] | (b > 0)];
    }

    pub(super) fn into_raster(mut self, encoding: Option<Encoding>) -> Result<Raster, FileError> {
        if let Some(blank) = self.blank {
            let masked = self.alpha_is_mask && self.any_opaque;
            if !masked {
                // The blank colour is a height after all, so it has a say in the encoding.
                let first = self.pixels[0];
                self.set(0, &blank);
                self.pixels[0] = first;
            }
            for pixel in self.pixels.iter_mut().filter(|pixel| pixel.is_sign_negative()) {
                *pixel = if masked { f32::NAN } else { -*pixel };
            }
        }
        let encoding = encoding.map_or_else(|| self.detect(), Ok)?;
        if encoding != Encoding::Gray && self.top != 255 {
            return Err(needs_colour(encoding));
        }
        let shares = if self.channels_used() == 1 { 1.0 } else { 3.0 };
        for pixel in self.pixels.iter_mut().filter(|pixel| !pixel.is_nan()) {
            *pixel = if self.top == 255 { height(*pixel, encoding) } else { *pixel };
            if encoding == Encoding::Gray {
                *pixel /= shares;
            }
        }
        let unit = match encoding {
            Encoding::Gray => Unit::Levels { top: self.top.into(), range: None },
            Encoding::Terrarium | Encoding::TerrainRgb => Unit::Metres,
        };
        Ok(Raster { size: self.size, samples: self.pixels, unit, spacing: None })
    }

    fn channels_used(&self) -> usize {
        self.used.into_iter().filter(|&used| used).count()
    }

    fn detect(&self) -> Result<Encoding, FileError> {
        let one_channel = self.channels_used() == 1;
        // Red alone might be a Terrarium tile of open sea.
        if self.tint <= TINT * (self.top / 255) || (one_channel && !self.used[0]) {
            return Ok(Encoding::Gray);
        }
        // The two give earthly heights for reds that do not overlap: 81 to 163, and 0 to 2.
        let fits = |&encoding: &Encoding| {
            self.known().all(|pixel| EARTHLY.contains(&height(pixel, encoding)))
        };
        if self.top == 255
            && let Some(tiles) = [Encoding::Terrarium, Encoding::TerrainRgb].into_iter().find(fits)
            && self.red_is_a_high_digit()
        {
            return Ok(tiles);
        }
        if one_channel {
            return Ok(Encoding::Gray);
        }
        Err(FileError::ambiguous(
            "the picture is in colour, but does not look like Terrarium or Terrain-RGB heights; \
             set `encoding` (`Gray` takes its brightness)",
        ))
    }

    /// Whether red changes far more slowly than green, unlike in a photograph or a normal map.
    fn red_is_a_high_digit(&self) -> bool {
        let (mut red, mut green) = (0, 0);
        for (a, b) in self.known().map(channels).zip(self.known().map(channels).skip(1)) {
            red += u64::from(a[0].abs_diff(b[0]));
            green += u64::from(a[1].abs_diff(b[1]));
        }
        4 * red <= green
    }

    fn known(&self) -> impl Iterator<Item = f32> {
        self.pixels.iter().copied().filter(|pixel| !pixel.is_nan())
    }
}

pub(super) fn needs_colour(encoding: Encoding) -> FileError {
    FileError::unsupported(format!("the {encoding:?} `encoding` needs a picture in 8-bit colour"))
}

fn channels(pixel: f32) -> [u8; 3] {
    let [_, r, g, b] = (pixel as u32).to_be_bytes();
    [r, g, b]
}

/// Metres for an 8-bit pixel of a tile, or the sum of the channels for grey.
fn height(pixel: f32, encoding: Encoding) -> f32 {
    match encoding {
        Encoding::Gray => channels(pixel).into_iter().map(f32::from).sum(),
        Encoding::Terrarium => pixel / 256.0 - 32_768.0,
        Encoding::TerrainRgb => (pixel - 100_000.0) / 10.0,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::formats::testing::{assert_fails, hills, largest_difference};

    fn decode<const N: usize>(
        top: u16,
        pixels: &[[u16; N]],
        encoding: Option<Encoding>,
    ) -> Result<Raster, FileError> {
        let mut picture = Picture::new(UVec2::new(pixels.len() as u32, 1), top);
        pixels.iter().enumerate().for_each(|(index, pixel)| picture.set(index, pixel));
        picture.into_raster(encoding)
    }

    #[test]
    fn both_tile_encodings_are_detected() {
        let land = hills(40, 40).into_heights();
        for (offset, per_metre) in [(32_768.0, 256.0), (10_000.0, 10.0)] {
            let encode =
                |height: &f32| channels(((height + offset) * per_metre).round()).map(u16::from);
            let raster = decode(255, &land.iter().map(encode).collect::<Vec<_>>(), None).unwrap();
            assert_eq!(raster.unit, Unit::Metres);
            assert!(largest_difference(&raster.samples, &land) < 0.8 / per_metre);
        }
        assert_eq!(decode(255, &[[128, 0, 0]; 4], None).unwrap().samples, [0.0; 4]);
    }

    #[test]
    fn tinted_grey_and_single_channels_are_grey() {
        for pixels in [[[99, 100, 101], [9; 3]], [[100, 0, 0], [9, 0, 0]], [[0, 100, 0], [0, 9, 0]]]
        {
            for top in [255, 65535] {
                assert_eq!(decode(top, &pixels, None).unwrap().samples, [100.0, 9.0]);
            }
        }
    }

    #[test]
    fn other_colours_need_an_encoding() {
        let normal_map = [[120, 130, 255], [140, 125, 250]];
        assert_fails!(decode(255, &normal_map, None), Ambiguous, "`encoding`");
        assert_fails!(decode(255, &[[255, 0, 0], [0, 90, 0]], None), Ambiguous, "`encoding`");
        assert_eq!(decode(255, &[[30, 60, 0]], Some(Encoding::Gray)).unwrap().samples, [30.0]);
        assert_fails!(decode(65535, &normal_map, Some(Encoding::Terrarium)), Unsupported, "8-bit");
    }

    #[test]
    fn transparency_is_missing_data_only_where_it_masks_a_blank() {
        let voids = |pixels: &[[u16; 2]]| {
            let samples = decode(255, pixels, None).unwrap().samples;
            assert!(samples.iter().zip(pixels).all(|(s, p)| s.is_nan() || *s == f32::from(p[0])));
            samples.iter().filter(|sample| sample.is_nan()).count()
        };
        assert_eq!(voids(&[[0, 0], [0, 0], [7, 255]]), 2);
        assert_eq!(voids(&[[5, 0], [6, 0], [7, 255]]), 0);
        assert_eq!(voids(&[[0, 0], [6, 128], [7, 255]]), 0);
        assert_eq!(voids(&[[5, 0], [5, 0]]), 0);
    }
}
