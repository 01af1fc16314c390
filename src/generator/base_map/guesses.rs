//! Guesses the horizontal scale, the vertical scale and the sea level of a heightmap whose file
//! does not give them.

use bevy::{log::warn, math::Vec2};

use super::BaseMap;
use crate::{formats::Imported, lattice::Heightmap};

/// The mean gradient (rise over run) of typical hills. A heightmap without a scale is scaled to
/// match it.
const GRADIENT: f32 = 0.42;
/// The fraction of an image's height range that is put under the sea, unless the image has a flat
/// sea of its own.
const FLOODED: f32 = 0.06;
/// The guessed width of a map in metres, divided by the square root of its samples a side. A map of
/// 32 samples becomes 4 km wide, and a map of 1,024 samples 23 km.
const METRES_PER_ROOT_SAMPLE: f32 = 720.0;
/// The bed that is given to a flat sea: its gradient away from the shore, and the depth in metres
/// at which it levels out.
const SHELF: (f32, f32) = (0.04, 60.0);

/// Guesses what the file does not say, so that any image makes plausible land, and logs each guess.
///
/// A map without a spacing or without a height unit is scaled so that its slopes are those of
/// typical hills. A map without a height unit also gets a sea at height 0. The sea covers the map's
/// lowest level if that is a wide flat, and otherwise the map's darkest parts.
impl From<Imported> for BaseMap {
    fn from(imported: Imported) -> Self {
        logged(Self::guessed_from(imported))
    }
}

/// Logs each guess as a warning, and returns the result that came with the guesses.
pub(super) fn logged<T>((result, guesses): (T, Vec<String>)) -> T {
    guesses.iter().for_each(|guess| warn!("{guess}"));
    result
}

impl BaseMap {
    /// Converts an imported heightmap to a base map, and returns a message for each value that had
    /// to be guessed.
    pub(super) fn guessed_from(imported: Imported) -> (Self, Vec<String>) {
        let Imported { mut heights, spacing, in_metres, flat_sea, .. } = imported;
        // Floats without a unit are taken as metres, unless their range is so small that they look
        // normalised.
        let in_metres = in_metres || heights.range().span() > 2.0;
        let (rise, samples) = (mean_rise(&heights), heights.size().max_element() as f32);
        let mut guesses = Vec::new();
        let spacing = spacing.unwrap_or_else(|| {
            let metres = match rise {
                Some(rise) if in_metres => (rise / GRADIENT).clamp(0.01, 10_000.0),
                _ => METRES_PER_ROOT_SAMPLE / samples.sqrt(),
            };
            guesses.push(format!(
                "the heightmap has no `spacing`, so its samples were put {metres:.2} m apart"
            ));
            Vec2::splat(metres)
        });
        if !in_metres {
            let range = heights.range();
            // Cap the height, since a gentle dome would need absurd heights to reach `GRADIENT`.
            let tallest = 0.2 * samples * spacing.x / range.span();
            let scale = rise.map_or(0.0, |rise| (GRADIENT * spacing.x / rise).min(tallest));
            let shore = flat_sea.unwrap_or(range.min + FLOODED * range.span());
            let is_sea: Vec<bool> =
                heights.heights().iter().map(|&height| height < shore).collect();
            heights.heights_mut().iter_mut().for_each(|height| *height = (*height - shore) * scale);
            if flat_sea.is_some() {
                shelve(&mut heights, &is_sea, spacing.min_element());
            }
            guesses.push(format!(
                "the heightmap has no `height_range`, so its top was put at {:.0} m, and {:.0}% of it under the sea",
                heights.range().max,
                100.0 * is_sea.iter().filter(|&&is_sea| is_sea).count() as f32 / is_sea.len() as f32,
            ));
        }
        (Self::new(heights, spacing), guesses)
    }
}

/// Deepens a flat sea with the distance from its shore, which a two-pass chamfer transform finds.
fn shelve(map: &mut Heightmap, is_sea: &[bool], spacing: f32) {
    let (width, step) = (map.width() as usize, SHELF.0 * spacing);
    let mut depths: Vec<f32> =
        is_sea.iter().map(|&is_sea| if is_sea { SHELF.1 } else { 0.0 }).collect();
    for _ in 0..2 {
        for index in 0..depths.len() {
            let (has_left, has_right) = (index % width > 0, index % width + 1 < width);
            let diagonal = step * std::f32::consts::SQRT_2;
            let earlier = [
                (1, step, has_left),
                (width, step, true),
                (width + 1, diagonal, has_left),
                (width - 1, diagonal, has_right),
            ];
            for (back, step, is_in_row) in earlier {
                if let Some(other) = index.checked_sub(back).filter(|_| is_in_row) {
                    depths[index] = depths[index].min(depths[other] + step);
                }
            }
        }
        // Reversing the samples makes the second pass sweep from the opposite corner.
        depths.reverse();
    }
    for (height, depth) in map.heights_mut().iter_mut().zip(depths) {
        if depth > 0.0 {
            *height = -depth;
        }
    }
}

/// The mean height difference across one cell, leaving out level ground such as a sea. `None` if
/// the whole map is level.
fn mean_rise(map: &Heightmap) -> Option<f32> {
    let (mut sum, mut count) = (0.0, 0u64);
    for (x, z) in (1..map.depth()).flat_map(|z| (1..map.width()).map(move |x| (x, z))) {
        let rise =
            Vec2::new(map.at(x - 1, z), map.at(x, z - 1)).distance(Vec2::splat(map.at(x, z)));
        (sum, count) = (sum + f64::from(rise), count + u64::from(rise > 0.0));
    }
    (count > 0).then(|| (sum / count as f64) as f32)
}

#[cfg(all(test, feature = "formats"))]
mod tests {
    use std::io::Cursor;

    use super::*;
    use crate::formats::{ImportOptions, import_bytes};

    #[test]
    fn only_the_black_of_an_island_is_sea_and_each_guess_is_reported() {
        // Most of the island is a plain, a few levels above black.
        let picture = image::GrayImage::from_fn(256, 256, |x, z| {
            let inland = 1.0 - Vec2::new(x as f32, z as f32).distance(Vec2::splat(128.0)) / 100.0;
            image::Luma([if inland > 0.0 { 1 + (254.0 * inland.powi(4)) as u8 } else { 0 }])
        });
        let mut file = Cursor::new(Vec::new());
        picture.write_to(&mut file, image::ImageFormat::Png).unwrap();
        let imported = import_bytes("island.png", file.get_ref(), &ImportOptions::default());
        let (map, guesses) = BaseMap::guessed_from(imported.unwrap());
        // De-terracing puts some samples of both land and sea at exactly height 0.
        for (&height, &level) in map.heights.heights().iter().zip(picture.iter()) {
            assert!(if level == 0 { height <= 0.0 } else { height >= 0.0 }, "{height} for {level}");
        }
        assert!(map.heights.at(0, 0) < -10.0);
        assert!(guesses[0].contains("`spacing`") && guesses[1].contains("52% of it under the sea"));
    }
}
