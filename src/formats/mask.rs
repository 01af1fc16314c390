//! Reads one channel of an image as an 8-bit mask, such as a layer of a splat map.

use std::path::Path;

use bevy::math::UVec2;

use super::{
    Channel, Encoding, FileError, ImportOptions,
    file_system::DiskFileSystem,
    raster::{Raster, SampleInterpretation, are_normalised},
    tile_loader::MosaicFileLoader,
};

/// Returns the size of an image in pixels, and one of its channels scaled to 0–255. Fails if a side
/// is longer than `max_side` pixels. This reuses the heightmap decoders, with their detection of
/// elevation tiles and of nodata values turned off.
pub(crate) fn read_mask(
    path: &Path,
    channel: Channel,
    max_side: u32,
) -> Result<(UVec2, Vec<u8>), FileError> {
    let options = ImportOptions { max_mask_side: Some(max_side), ..Default::default() };
    let options =
        options.with_channel(channel).with_encoding(Encoding::Gray).with_no_data(f32::NAN);
    let read = || {
        let mut loader = MosaicFileLoader::new(&options);
        loader.add(&DiskFileSystem, path)?;
        let Raster { size, samples, unit, .. } = loader.into_mosaic()?;
        options.check_size(size.x.into(), size.y.into())?;
        let white = match unit {
            SampleInterpretation::Levels { top, .. } => top,
            _ if are_normalised(&samples) => 1.0,
            _ => return Err(FileError::unsupported("it holds heights, not weights from 0 to 1")),
        };
        // A missing sample is NaN, which the cast turns into 0.
        Ok((size, samples.iter().map(|sample| (255.0 * sample / white).round() as u8).collect()))
    };
    read().map_err(|error: FileError| error.or_in_file(path))
}
