//! Reads ESRI world files (`.tfw`, `.pgw`, `.wld`), whose six numbers are the affine transform from
//! an image's pixels to map coordinates.

use bevy::math::DVec2;

use super::{GeoTransform, Georeference};

pub fn read(text: &str) -> Option<Georeference> {
    let numbers = text.split_whitespace().take(6).map(|word| word.replace(',', ".").parse().ok());
    let [a, d, b, e, east, north] = numbers.collect::<Option<Vec<f64>>>()?.try_into().ok()?;
    let (across, down) = (DVec2::new(a, d), DVec2::new(b, e));
    // A world file gives the centre of the first pixel, which is half a pixel from its corner.
    let corner = Some(DVec2::new(east, north) - (across + down) / 2.0);
    let transform = Some(GeoTransform { across, down, corner });
    Some(Georeference { transform, ..Default::default() })
}
