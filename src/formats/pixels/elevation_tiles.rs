//! RGB elevation tiles (Terrarium, Terrain-RGB and GSI), which store a height as a 24-bit number
//! across red, green and blue. In this module a pixel is that number, `0xRRGGBB`, held in an `f32`.

use std::ops::RangeInclusive;

use crate::formats::{Encoding, FileError};

/// The plausible heights on Earth in metres, from below the deepest trench to above the highest
/// peak.
const EARTH_HEIGHTS: RangeInclusive<f32> = -12_000.0..=9_000.0;
/// A height in metres below all dry land on Earth.
const LOWEST_LAND: f32 = -500.0;
/// A height in metres that only ocean trenches go below.
const TRENCH_DEPTH: f32 = -8500.0;
/// A mean height difference between neighbouring pixels, in metres, that no real sea bed exceeds.
const MAX_SEA_BED_STEP: f32 = 100.0;

/// Unpacks a pixel stored as the number `0xRRGGBB` into red, green and blue.
pub(super) fn channels(pixel: f32) -> [u8; 3] {
    let [_, r, g, b] = (pixel as u32).to_be_bytes();
    [r, g, b]
}

/// Decodes a pixel stored as `0xRRGGBB` to metres, or to NaN if it is the encoding's nodata colour.
/// For [`Encoding::Gray`], returns the sum of the three channels.
pub(super) fn height(pixel: f32, encoding: Encoding) -> f32 {
    const HALF: f32 = (1 << 23) as f32;
    match encoding {
        Encoding::Gray => channels(pixel).into_iter().map(f32::from).sum(),
        Encoding::Terrarium | Encoding::TerrainRgb if pixel == 0.0 => f32::NAN,
        Encoding::Terrarium => pixel / 256.0 - 32_768.0,
        Encoding::TerrainRgb => (pixel - 100_000.0) / 10.0,
        Encoding::Gsi if pixel == HALF => f32::NAN,
        Encoding::Gsi => (if pixel > HALF { pixel - 2.0 * HALF } else { pixel }) / 100.0,
    }
}

/// Detects whether pixels stored as `0xRRGGBB` are a Terrarium or a Terrain-RGB tile. Returns
/// `None` if they are neither, an error if they are ambiguous, and otherwise the encoding with a
/// warning if it is a guess.
pub(super) fn detect(
    pixels: &[f32],
    uses_blue: bool,
) -> Option<Result<(Encoding, Option<String>), FileError>> {
    let known = || pixels.iter().copied().filter(|&pixel| pixel > 0.0);
    // At most one encoding fits: plausible heights need a red of 81 to 163 in Terrarium, and of 0
    // to 2 in Terrain-RGB.
    let fits = |&encoding: &Encoding| {
        known().all(|pixel| EARTH_HEIGHTS.contains(&height(pixel, encoding)))
    };
    let encoding = [Encoding::Terrarium, Encoding::TerrainRgb].into_iter().find(fits)?;
    let (mut red, mut green, mut steps, mut count) = (0, 0, 0.0, 0.0);
    for (a, b) in known().zip(known().skip(1)) {
        red += u64::from(channels(a)[0].abs_diff(channels(b)[0]));
        green += u64::from(channels(a)[1].abs_diff(channels(b)[1]));
        steps += f64::from((height(a, encoding) - height(b, encoding)).abs());
        count += 1.0;
    }
    // In an elevation tile, red is the high byte and changes slowly. In a photograph or a normal
    // map, red changes as fast as green.
    if 4 * red > green {
        return None;
    }
    // Japan's GSI tiles start at zero and use finer steps, so read as Terrain-RGB they come out too
    // deep and too steep.
    let lowest = height(known().fold(f32::MAX, f32::min), encoding);
    Some(match encoding {
        Encoding::Terrarium if uses_blue || green == 0 => Ok((encoding, None)),
        Encoding::Terrarium => Ok((encoding, Some("the colours were taken as Terrarium heights, though blue is not used".into()))),
        _ if lowest < TRENCH_DEPTH || lowest < LOWEST_LAND && steps > f64::from(MAX_SEA_BED_STEP) * count => Err(FileError::ambiguous(format!(
            "as Terrain-RGB, the colours would be a pit down to {lowest:.0} m; set `encoding` to `Gsi` for Japan's tiles, \
             or to `TerrainRgb` if it is one"
        ))),
        _ => Ok((encoding, Some("the colours were taken as Terrain-RGB heights; for Japan's tiles, set `encoding` to `Gsi`".into()))),
    })
}
