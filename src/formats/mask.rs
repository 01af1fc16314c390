//! One channel of a picture as a mask, such as a layer of a splat map.

use std::path::Path;

use bevy::math::UVec2;

use super::{
    Channel, Encoding, FileError, ImportOptions,
    folder::Disk,
    raster::{Raster, Unit, are_fractions},
    reading::Reading,
};

/// The size of a picture of at most `max_side` pixels a side, and one of its channels in 8 bits. It takes the decoders
/// of heightmaps, without their search for elevation tiles and missing data.
pub(crate) fn read_mask(
    path: &Path,
    channel: Channel,
    max_side: u32,
) -> Result<(UVec2, Vec<u8>), FileError> {
    let options = ImportOptions { mask_side: Some(max_side), ..Default::default() };
    let options =
        options.with_channel(channel).with_encoding(Encoding::Gray).with_no_data(f32::NAN);
    let read = || {
        let mut reading = Reading::new(&options);
        reading.add(&Disk, path)?;
        let Raster { size, samples, unit, .. } = reading.joined()?;
        options.check_size(size.x.into(), size.y.into())?;
        let white = match unit {
            Unit::Levels { top, .. } => top,
            _ if are_fractions(&samples) => 1.0,
            _ => {
                return Err(FileError::unsupported("it holds heights, and not shares from 0 to 1"));
            }
        };
        // A missing sample is NaN, which becomes 0.
        Ok((size, samples.iter().map(|sample| (255.0 * sample / white).round() as u8).collect()))
    };
    read().map_err(|error: FileError| error.or_in_file(path))
}
