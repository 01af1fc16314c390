//! Converts the pixels of an image to height samples. It detects whether the image is greyscale or
//! an RGB elevation tile, and whether transparency marks missing data.

mod elevation_tiles;

use bevy::math::UVec2;

use self::elevation_tiles::height;
use super::{
    Encoding, FileError, ImportOptions,
    raster::{Raster, SampleInterpretation},
};

/// The largest difference between a pixel's channels, in 8-bit levels, that still counts as grey.
/// Lossy compression and colour profiles tint greys slightly.
const GREY_TOLERANCE: u16 = 3;

/// Collects an image's pixels, in any order, and converts them to heights at the end, since the
/// encoding can be detected only once all pixels have been seen.
#[derive(Default)]
pub(super) struct PixelDecoder {
    size: UVec2,
    /// The channel value of full white: 255 or 65535.
    white: u16,
    /// Each pixel packed into one `f32`, so that colour needs no more memory than the heights will.
    /// An 8-bit pixel is the number `0xRRGGBB`, and a 16-bit pixel is the sum of its channels. A
    /// fully transparent pixel is negated.
    pixels: Vec<f32>,
    /// The largest difference between two colour channels of any one pixel.
    tint: u16,
    /// Whether red, green and blue are above zero in any pixel.
    used: [bool; 3],
    /// The colour of the first fully transparent pixel.
    blank: Option<[u16; 3]>,
    any_opaque: bool,
    /// Whether alpha does more than mark missing data: some pixel is partly transparent, or the
    /// transparent pixels differ in colour. The colours under such alpha are real heights, as under
    /// a brush's soft edge or a texture mask.
    alpha_covers_heights: bool,
    /// The index (red, green, blue, alpha) of the channel that the options select, if any.
    band: Option<usize>,
    has_alpha: bool,
    /// The colour of the first pixel that is not fully transparent.
    first_colour: Option<[u16; 3]>,
    /// Whether the pixels that are not fully transparent have more than one colour.
    colour_varies: bool,
    /// The alpha of the first partly transparent pixel.
    first_alpha: Option<u16>,
    /// Whether the partly transparent pixels have more than one alpha value.
    alpha_varies: bool,
}

impl PixelDecoder {
    /// Prepares for an image of `size` pixels whose channels run from 0 to `white`.
    pub(super) fn new(size: UVec2, white: u16, options: &ImportOptions) -> Result<Self, FileError> {
        let pixels = vec![0.0; size.element_product() as usize];
        Ok(Self { size, white, pixels, band: options.band()?, ..Self::default() })
    }

    /// Stores the pixel at row-major `index`. `channels` is grey, grey and alpha, RGB or RGBA.
    #[inline]
    pub(super) fn set(&mut self, index: usize, channels: &[u16]) {
        let (colour, alpha) = match *channels {
            [grey] => ([grey; 3], self.white),
            [grey, alpha] => ([grey; 3], alpha),
            [r, g, b] => ([r, g, b], self.white),
            [r, g, b, alpha, ..] => ([r, g, b], alpha),
            [] => return,
        };
        self.has_alpha |= channels.len().is_multiple_of(2);
        let chosen = |band: usize| ([colour.get(band).copied().unwrap_or(alpha); 3], self.white);
        let (colour, alpha) = self.band.map_or((colour, alpha), chosen);
        if alpha > 0 {
            self.colour_varies |= *self.first_colour.get_or_insert(colour) != colour;
            self.alpha_varies |=
                alpha < self.white && *self.first_alpha.get_or_insert(alpha) != alpha;
        }
        let [r, g, b] = colour.map(u32::from);
        let pixel = if self.white == 255 { r << 16 | g << 8 | b } else { r + g + b } as f32;
        self.pixels[index] = if alpha == 0 { -pixel } else { pixel };
        if alpha == 0 && *self.blank.get_or_insert(colour) == colour {
            return;
        }
        self.alpha_covers_heights |= alpha != self.white;
        self.any_opaque |= alpha == self.white;
        self.tint = self.tint.max((r.max(g).max(b) - r.min(g).min(b)) as u16);
        self.used = [self.used[0] | (r > 0), self.used[1] | (g > 0), self.used[2] | (b > 0)];
    }

    /// Converts the stored pixels to samples with `encoding`, which is detected if it is `None`.
    pub(super) fn into_raster(mut self, encoding: Option<Encoding>) -> Result<Raster, FileError> {
        if self.alpha_varies && !self.colour_varies {
            return Err(FileError::ambiguous(
                "the image is one flat colour, and only its alpha varies; set `channel` to `alpha`",
            ));
        } else if self.band == Some(3) && !self.has_alpha {
            return Err(FileError::unsupported("the image has no alpha channel"));
        }
        if let Some(blank) = self.blank {
            let masked = !self.alpha_covers_heights && self.any_opaque;
            if !masked {
                // The transparent pixels are heights after all, so their colour must count in the
                // statistics that detect the encoding.
                let first = self.pixels[0];
                self.set(0, &blank);
                self.pixels[0] = first;
            }
            for pixel in self.pixels.iter_mut().filter(|pixel| pixel.is_sign_negative()) {
                *pixel = if masked { f32::NAN } else { -*pixel };
            }
        }
        let (encoding, warning) =
            encoding.map_or_else(|| self.detect(), |encoding| Ok((encoding, None)))?;
        check_encoding(Some(encoding), self.white == 255)?;
        let channel_count = if self.channels_used() == 1 { 1.0 } else { 3.0 };
        for pixel in self.pixels.iter_mut().filter(|pixel| !pixel.is_nan()) {
            *pixel = if self.white == 255 { height(*pixel, encoding) } else { *pixel };
            if encoding == Encoding::Gray {
                *pixel /= channel_count;
            }
        }
        let unit = match encoding {
            Encoding::Gray => SampleInterpretation::Levels { top: self.white.into(), range: None },
            Encoding::Terrarium | Encoding::TerrainRgb | Encoding::Gsi => {
                SampleInterpretation::Metres
            }
        };
        let assumptions = warning.into_iter().collect();
        Ok(Raster { assumptions, ..Raster::new(self.size, self.pixels, unit) })
    }

    fn channels_used(&self) -> usize {
        self.used.into_iter().filter(|&used| used).count()
    }

    /// Detects how the colours encode heights. Also returns a warning if the result is a guess.
    fn detect(&self) -> Result<(Encoding, Option<String>), FileError> {
        let one_channel = self.channels_used() == 1;
        // An image that uses only red might be a Terrarium tile of open sea, which is (128, 0, 0).
        let may_be_sea = self.used[0] && !self.pixels.contains(&0.0);
        if self.tint <= GREY_TOLERANCE * (self.white / 255) || (one_channel && !may_be_sea) {
            return Ok((Encoding::Gray, None));
        }
        match (self.white == 255)
            .then(|| elevation_tiles::detect(&self.pixels, self.used[2]))
            .flatten()
        {
            Some(elevation_tiles) => elevation_tiles,
            None if one_channel => Ok((Encoding::Gray, None)),
            None => Err(FileError::ambiguous(
                "the image is in colour, but does not look like Terrarium or Terrain-RGB heights; set `channel` \
                 if one holds them, or else `encoding` (`Gray` takes its brightness, and `Gsi` reads Japan's tiles)",
            )),
        }
    }
}

/// Fails if `encoding` is one of the RGB elevation encodings, but the image is not in colour with
/// 8 bits a channel, as `is_rgb` says.
pub(super) fn check_encoding(encoding: Option<Encoding>, is_rgb: bool) -> Result<(), FileError> {
    let Some(encoding) = encoding.filter(|&e| !is_rgb && e != Encoding::Gray) else {
        return Ok(());
    };
    Err(FileError::unsupported(format!("`encoding` is `{encoding:?}`, which needs 8-bit colour")))
}

#[cfg(test)]
mod tests {
    use super::{elevation_tiles::channels, *};
    use crate::formats::testing::{assert_fails, hills, largest_difference, plain};

    fn decode_with<const N: usize>(
        white: u16,
        pixels: &[[u16; N]],
        options: &ImportOptions,
    ) -> Result<Raster, FileError> {
        let mut decoder = PixelDecoder::new(UVec2::new(pixels.len() as u32, 1), white, options)?;
        pixels.iter().enumerate().for_each(|(index, pixel)| decoder.set(index, pixel));
        decoder.into_raster(options.encoding)
    }

    fn decode<const N: usize>(white: u16, pixels: &[[u16; N]]) -> Result<Raster, FileError> {
        decode_with(white, pixels, &plain())
    }

    /// Returns hills as the pixels of an elevation tile, and their true heights. The tile stores
    /// `(height + offset) * per_metre` as a 24-bit number.
    fn tile(offset: f32, per_metre: f32) -> (Vec<[u16; 3]>, Vec<f32>) {
        let land = hills(40, 40).into_heights();
        let packed = land.iter().map(|h| ((h + offset) * per_metre).round() as i32 & 0xFF_FFFF);
        (packed.map(|pixel| channels(pixel as f32).map(u16::from)).collect(), land)
    }

    #[test]
    fn both_tile_encodings_are_detected() {
        for (offset, per_metre) in [(32_768.0, 256.0), (10_000.0, 10.0)] {
            let (pixels, land) = tile(offset, per_metre);
            let raster = decode(255, &pixels).unwrap();
            assert_eq!(raster.unit, SampleInterpretation::Metres);
            assert!(largest_difference(&raster.samples, &land) < 0.8 / per_metre);
        }
        assert_eq!(decode(255, &[[128, 0, 0]; 4]).unwrap().samples, [0.0; 4]);
    }

    #[test]
    fn black_in_a_tile_is_a_void_and_a_guess_at_terrain_rgb_warns() {
        for (offset, per_metre, warnings) in [(32_768.0, 256.0, 0), (10_000.0, 10.0, 1)] {
            let (mut pixels, land) = tile(offset, per_metre);
            pixels[..7].fill([0; 3]);
            let raster = decode(255, &pixels).unwrap();
            assert!(raster.samples[..7].iter().all(|sample| sample.is_nan()));
            assert!(largest_difference(&raster.samples[7..], &land[7..]) < 0.1);
            assert_eq!(raster.assumptions.len(), warnings);
        }
    }

    #[test]
    fn a_japanese_tile_is_refused_until_it_is_named() {
        for (offset, void) in [(0.0, [128, 0, 0]), (300.0, [1, 56, 128])] {
            let (mut pixels, land) = tile(offset, 100.0);
            pixels[..7].fill(void);
            assert_fails!(decode(255, &pixels), Ambiguous, "`Gsi`");
            let gsi = plain().with_encoding(Encoding::Gsi);
            let samples = decode_with(255, &pixels, &gsi).unwrap().samples;
            assert_eq!(samples[0].is_nan(), offset == 0.0);
            let mut pairs = samples.iter().zip(&land).skip(7);
            assert!(pairs.all(|(found, height)| (found - height - offset).abs() < 0.01));
        }
    }

    #[test]
    fn heights_in_alpha_or_among_other_channels_need_their_channel() {
        for (pixels, channel) in [
            ([[0, 0, 0, 0], [255, 255, 255, 9], [255, 255, 255, 90]], "alpha"),
            ([[255, 0, 7, 255], [255, 9, 7, 255], [255, 90, 7, 255]], "G"),
        ] {
            let with = |channel: &str| decode_with(255, &pixels, &plain().with_channel(channel));
            assert_fails!(decode(255, &pixels), Ambiguous, "`channel`");
            assert_eq!(with(channel).unwrap().samples, [0.0, 9.0, 90.0]);
            assert_fails!(with("depth"), Settings, "alpha");
        }
    }

    #[test]
    fn tinted_grey_and_single_channels_are_grey() {
        for pixels in [[[99, 100, 101], [9; 3]], [[100, 0, 0], [9, 0, 0]], [[0, 100, 0], [0, 9, 0]]]
        {
            for top in [255, 65535] {
                assert_eq!(decode(top, &pixels).unwrap().samples, [100.0, 9.0]);
            }
        }
    }

    #[test]
    fn other_colours_need_an_encoding() {
        let normal_map = [[120, 130, 255], [140, 125, 250]];
        assert_fails!(decode(255, &normal_map), Ambiguous, "`encoding`");
        assert_fails!(decode(255, &[[255, 0, 0], [0, 90, 0]]), Ambiguous, "`encoding`");
        let [gray, rgb] = [Encoding::Gray, Encoding::Terrarium].map(|e| plain().with_encoding(e));
        assert_eq!(decode_with(255, &[[30, 60, 0]], &gray).unwrap().samples, [30.0]);
        assert_fails!(decode_with(65535, &normal_map, &rgb), Unsupported, "8-bit");
    }

    #[test]
    fn transparency_is_missing_data_only_where_it_masks_a_blank() {
        let voids = |pixels: &[[u16; 2]]| {
            let samples = decode(255, pixels).unwrap().samples;
            assert!(samples.iter().zip(pixels).all(|(s, p)| s.is_nan() || *s == f32::from(p[0])));
            samples.iter().filter(|sample| sample.is_nan()).count()
        };
        assert_eq!(voids(&[[0, 0], [0, 0], [7, 255]]), 2);
        assert_eq!(voids(&[[5, 0], [6, 0], [7, 255]]), 0);
        assert_eq!(voids(&[[0, 0], [6, 128], [7, 255]]), 0);
        assert_eq!(voids(&[[5, 0], [5, 0]]), 0);
    }
}
