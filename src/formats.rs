//! Importing and exporting heightmap files.
//!
//! | format | extensions | read | written | feature |
//! |---|---|---|---|---|
//! | PNG | `.png` | grey, palette, RGB, elevation tiles | 16-bit grey | `png` |
//! | other images | `.jpg`, `.webp`, `.gif`, `.bmp`, `.tga`, `.pgm` | as for PNG | | `pictures` |
//! | TIFF, GeoTIFF | `.tif`, `.tiff` | integers and floats | | `tiff` |
//! | OpenEXR | `.exr` | one channel | `f32` | `exr` |
//! | RAW | `.r8`, `.r16`, `.r32`, `.raw` | either byte order | `u16` or `f32` | |
//! | SRTM | `.hgt` | yes | | |
//! | ESRI ASCII grid | `.asc` | yes | | |
//! | archives | `.zip`, `.gz` | any of these inside | | `archives` |
//!
//! ```no_run
//! use bevy_diamond_square::{HeightRange, Job, formats};
//!
//! let range = HeightRange::new(454.0, 4810.0);
//! let options = formats::ImportOptions::default().with_height_range(range);
//! let map = formats::import("alps.png", &options)?;
//! formats::export("alps.r32", &map.heights, None, &Job::default())?;
//! # Ok::<(), formats::FileError>(())
//! ```

mod allocation;
#[cfg(feature = "archives")]
mod archive;
mod asc;
mod channel;
mod decoding;
mod deterrace;
mod disk;
mod error;
mod export;
#[cfg(feature = "exr")]
mod exr;
mod file_system;
mod format;
mod georeference;
mod hgt;
mod import;
mod imported;
mod mask;
mod mosaic;
mod options;
#[cfg(feature = "pictures")]
mod other_images;
#[cfg(any(feature = "png", feature = "tiff", feature = "pictures"))]
mod pixels;
#[cfg(feature = "png")]
mod png;
mod quantize;
mod raster;
mod raw;
mod sidecars;
#[cfg(test)]
mod testing;
#[cfg(all(test, feature = "formats"))]
mod tests;
mod text;
#[cfg(feature = "tiff")]
mod tiff;
mod tile_loader;
mod voids;

#[cfg(feature = "egui")]
pub(crate) use self::export::HeightmapExport;
#[cfg(all(feature = "egui", target_arch = "wasm32", target_os = "unknown"))]
pub(crate) use self::import::import_all;
#[cfg(feature = "png")]
pub(crate) use self::png::write_rgb_png;
pub(crate) use self::{
    allocation::check_allocation,
    disk::{
        SeekableWriter, check_has_file_system, in_memory, read_file, sync_folder, write_atomically,
    },
    mask::read_mask,
    text::decode_text,
};
pub use self::{
    channel::Channel,
    error::{FileError, FileErrorKind},
    export::{Exported, check_export_path, export, export_bytes},
    import::{import, import_bytes, import_tiles},
    imported::Imported,
    options::{ByteOrder, Encoding, HeightUnit, ImportOptions, SampleType},
};
#[cfg(feature = "assets")]
pub(crate) use self::{import::import_among, sidecars::sidecars_of};
