//! Heights that are spread over the red, green and blue of a pixel, which is those three as one number.

use std::ops::RangeInclusive;

use crate::formats::{Encoding, FileError};

/// Metres, from below the deepest trench to above the highest peak.
const EARTHLY: RangeInclusive<f32> = -12_000.0..=9_000.0;
/// Metres: the lowest land, and the depth that only trenches pass.
const LOWEST_LAND: f32 = -500.0;
const ABYSS: f32 = -8500.0;
/// Metres from one pixel to the next that no sea bed has on average.
const CLIFFS: f32 = 100.0;

pub(super) fn channels(pixel: f32) -> [u8; 3] {
    let [_, r, g, b] = (pixel as u32).to_be_bytes();
    [r, g, b]
}

/// Metres for a pixel of a tile, or NaN where it has none, or the sum of the channels for grey.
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

/// The encoding of pixels that look like a tile, and any doubt about it.
pub(super) fn detect(
    pixels: &[f32],
    uses_blue: bool,
) -> Option<Result<(Encoding, Option<String>), FileError>> {
    let known = || pixels.iter().copied().filter(|&pixel| pixel > 0.0);
    // The two give earthly heights for reds that do not overlap: 81 to 163, and 0 to 2.
    let fits =
        |&encoding: &Encoding| known().all(|pixel| EARTHLY.contains(&height(pixel, encoding)));
    let encoding = [Encoding::Terrarium, Encoding::TerrainRgb].into_iter().find(fits)?;
    let (mut red, mut green, mut steps, mut count) = (0, 0, 0.0, 0.0);
    for (a, b) in known().zip(known().skip(1)) {
        red += u64::from(channels(a)[0].abs_diff(channels(b)[0]));
        green += u64::from(channels(a)[1].abs_diff(channels(b)[1]));
        (steps, count) =
            (steps + f64::from((height(a, encoding) - height(b, encoding)).abs()), count + 1.0);
    }
    // In a photograph or a normal map, red changes as fast as green.
    if 4 * red > green {
        return None;
    }
    // Japan's tiles count from zero in finer steps, so as Terrain-RGB they lie too deep and are too steep.
    let lowest = height(known().fold(f32::MAX, f32::min), encoding);
    Some(match encoding {
        Encoding::Terrarium if uses_blue || green == 0 => Ok((encoding, None)),
        Encoding::Terrarium => Ok((encoding, Some("the colours were taken as Terrarium heights, though blue is not used".into()))),
        _ if lowest < ABYSS || lowest < LOWEST_LAND && steps > f64::from(CLIFFS) * count => Err(FileError::ambiguous(format!(
            "as Terrain-RGB, the colours would be a pit down to {lowest:.0} m; set `encoding` to `Gsi` for Japan's tiles, \
             or to `TerrainRgb` if it is one"
        ))),
        _ => Ok((encoding, Some("the colours were taken as Terrain-RGB heights; for Japan's tiles, set `encoding` to `Gsi`".into()))),
    })
}
