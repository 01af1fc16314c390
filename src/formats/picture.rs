//! From the pixels of a picture to samples.

mod tiles;

use bevy::math::UVec2;

use self::tiles::height;
use super::{
    Encoding, FileError, ImportOptions,
    raster::{Raster, Unit},
};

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
    /// The one of red, green, blue and alpha that is asked for.
    band: Option<usize>,
    has_alpha: bool,
    /// The first colour that can be seen, and whether any other can.
    seen: (Option<[u16; 3]>, bool),
    /// The same for alpha between all and nothing.
    veils: (Option<u16>, bool),
}

impl Picture {
    pub(super) fn new(size: UVec2, top: u16, options: &ImportOptions) -> Result<Self, FileError> {
        Ok(Self {
            band: options.band()?,
            has_alpha: false,
            seen: (None, false),
            veils: (None, false),
            size,
            top,
            pixels: vec![0.0; size.element_product() as usize],
            tint: 0,
            used: [false; 3],
            blank: None,
            any_opaque: false,
            alpha_is_mask: true,
        })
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
        self.has_alpha |= channels.len().is_multiple_of(2);
        let chosen = |band: usize| ([colour.get(band).copied().unwrap_or(alpha); 3], self.top);
        let (colour, alpha) = self.band.map_or((colour, alpha), chosen);
        if alpha > 0 {
            self.seen.1 |= *self.seen.0.get_or_insert(colour) != colour;
            self.veils.1 |= alpha < self.top && *self.veils.0.get_or_insert(alpha) != alpha;
        }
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
        if self.veils.1 && !self.seen.1 {
            return Err(FileError::ambiguous(
                "the picture is one flat colour, and only its alpha varies; set `channel` to `alpha`",
            ));
        } else if self.band == Some(3) && !self.has_alpha {
            return Err(FileError::unsupported("the picture has no alpha channel"));
        }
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
        let (encoding, doubt) =
            encoding.map_or_else(|| self.detect(), |encoding| Ok((encoding, None)))?;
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
            Encoding::Terrarium | Encoding::TerrainRgb | Encoding::Gsi => Unit::Metres,
        };
        Ok(Raster {
            assumptions: doubt.into_iter().collect(),
            ..Raster::new(self.size, self.pixels, unit)
        })
    }

    fn channels_used(&self) -> usize {
        self.used.into_iter().filter(|&used| used).count()
    }

    /// The encoding, and any doubt about it.
    fn detect(&self) -> Result<(Encoding, Option<String>), FileError> {
        let one_channel = self.channels_used() == 1;
        // Red alone might be a Terrarium tile of open sea.
        let may_be_sea = self.used[0] && !self.pixels.contains(&0.0);
        if self.tint <= TINT * (self.top / 255) || (one_channel && !may_be_sea) {
            return Ok((Encoding::Gray, None));
        }
        match (self.top == 255).then(|| tiles::detect(&self.pixels, self.used[2])).flatten() {
            Some(tiles) => tiles,
            None if one_channel => Ok((Encoding::Gray, None)),
            None => Err(FileError::ambiguous(
                "the picture is in colour, but does not look like Terrarium or Terrain-RGB heights; set `channel` \
                 if one holds them, or else `encoding` (`Gray` takes its brightness, and `Gsi` reads Japan's tiles)",
            )),
        }
    }
}

pub(super) fn needs_colour(encoding: Encoding) -> FileError {
    FileError::unsupported(format!(
        "`encoding` is `{encoding:?}`, which needs a picture in 8-bit colour"
    ))
}

#[cfg(test)]
mod tests {
    use super::{tiles::channels, *};
    use crate::formats::testing::{assert_fails, hills, largest_difference};

    fn decode<const N: usize>(
        top: u16,
        pixels: &[[u16; N]],
        encoding: Option<Encoding>,
    ) -> Result<Raster, FileError> {
        let mut picture =
            Picture::new(UVec2::new(pixels.len() as u32, 1), top, &ImportOptions::default())?;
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

    /// Hills as tiles of so many steps a metre, with the first seven pixels in one colour.
    fn tile(offset: f32, per_metre: f32, void: [u16; 3]) -> (Vec<[u16; 3]>, Vec<f32>) {
        let land = hills(40, 40).into_heights();
        let encode = |height: &f32| {
            channels((((height + offset) * per_metre).round() as i32 & 0xFF_FFFF) as f32)
                .map(u16::from)
        };
        ([void; 7].into_iter().chain(land[7..].iter().map(encode)).collect(), land)
    }

    #[test]
    fn black_in_a_tile_is_a_void_and_a_guess_at_terrain_rgb_is_told() {
        for (offset, per_metre, doubts) in [(32_768.0, 256.0, 0), (10_000.0, 10.0, 1)] {
            let (pixels, land) = tile(offset, per_metre, [0; 3]);
            let raster = decode(255, &pixels, None).unwrap();
            assert!(raster.samples[..7].iter().all(|sample| sample.is_nan()));
            assert!(largest_difference(&raster.samples[7..], &land[7..]) < 0.1);
            assert_eq!(raster.assumptions.len(), doubts);
        }
    }

    #[test]
    fn a_japanese_tile_is_refused_until_it_is_named() {
        for (offset, void) in [(0.0, [128, 0, 0]), (300.0, [1, 56, 128])] {
            let (pixels, land) = tile(offset, 100.0, void);
            assert_fails!(decode(255, &pixels, None), Ambiguous, "`Gsi`");
            let samples = decode(255, &pixels, Some(Encoding::Gsi)).unwrap().samples;
            assert_eq!(samples[0].is_nan(), offset == 0.0);
            assert!(
                samples[7..]
                    .iter()
                    .zip(&land[7..])
                    .all(|(found, own)| (found - own - offset).abs() < 0.01)
            );
        }
    }

    #[test]
    fn heights_in_alpha_or_among_other_channels_need_their_channel() {
        let with_channel = |pixels: &[[u16; 4]], channel: &str| {
            let mut picture = Picture::new(
                UVec2::new(3, 1),
                255,
                &ImportOptions::default().with_channel(channel),
            )?;
            pixels.iter().enumerate().for_each(|(index, pixel)| picture.set(index, pixel));
            picture.into_raster(None)
        };
        for (pixels, channel) in [
            ([[0, 0, 0, 0], [255, 255, 255, 9], [255, 255, 255, 90]], "alpha"),
            ([[255, 0, 7, 255], [255, 9, 7, 255], [255, 90, 7, 255]], "G"),
        ] {
            assert_fails!(decode(255, &pixels, None), Ambiguous, "`channel`");
            assert_eq!(with_channel(&pixels, channel).unwrap().samples, [0.0, 9.0, 90.0]);
            assert_fails!(with_channel(&pixels, "depth"), Settings, "alpha");
        }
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
