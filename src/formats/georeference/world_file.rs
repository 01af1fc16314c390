//! The six numbers of a `.tfw` file and its like.

use bevy::math::DVec2;

use super::Cells;

pub fn read(text: &str) -> Option<Cells> {
    let numbers = text.split_whitespace().take(6).map(|word| word.replace(',', ".").parse().ok());
    let [a, d, b, e, east, north] = numbers.collect::<Option<Vec<f64>>>()?.try_into().ok()?;
    let (across, down) = (DVec2::new(a, d), DVec2::new(b, e));
    // It gives the middle of the first sample.
    Some(Cells { across, down, corner: Some(DVec2::new(east, north) - (across + down) / 2.0) })
}
