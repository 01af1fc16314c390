//! Loads the tiles of one heightmap: detects each file's format, opens archives, runs the decoder
//! and applies sidecar files, within limits on the total size.

use std::path::{Path, PathBuf};

#[cfg(any(feature = "png", feature = "tiff", feature = "exr", feature = "pictures"))]
use super::decoding::catch_panic;
use super::{
    FileError, ImportOptions, asc,
    file_system::{FileSystem, InputFile, check_file_count},
    format::{ImportFormat, pick_heightmaps},
    hgt,
    mosaic::{self, MosaicTile},
    raster::Raster,
    raw, sidecars,
};
use crate::lattice::SampleWindow;

/// The most samples in all the tiles of one map together. This is a 16th over the limit for a map,
/// because tiles may overlap.
const MAX_TILE_SAMPLES: u64 = SampleWindow::MAX_SAMPLES / 16 * 17;
/// The most bytes that all archived files of one map may decompress to. It is enough for the
/// largest map stored as text.
const MAX_UNPACKED_BYTES: u64 = 8 << 30;
/// How deeply archives may be nested. Two levels allow a gzipped tile inside a zip file.
#[cfg(feature = "archives")]
const MAX_NESTING: u8 = 2;

/// Decodes the files of one import, and collects them as tiles to be joined.
pub(super) struct MosaicFileLoader<'o> {
    options: &'o ImportOptions,
    tiles: Vec<MosaicTile>,
    /// The total number of samples decoded so far.
    samples: u64,
    /// The total size in bytes of the files decompressed from archives so far.
    unpacked: u64,
    /// Warnings about which files were picked from folders and archives.
    warnings: Vec<String>,
    /// The number of archives around the file that is being read.
    nesting: u8,
}

impl<'o> MosaicFileLoader<'o> {
    pub fn new(options: &'o ImportOptions) -> Self {
        Self { options, tiles: vec![], samples: 0, unpacked: 0, warnings: vec![], nesting: 0 }
    }

    /// Picks the heightmap files out of `all`, the listing of a folder or an archive, and loads
    /// them.
    pub fn add_listing(&mut self, fs: &dyn FileSystem, all: Vec<PathBuf>) -> Result<(), FileError> {
        let (chosen, rival) = pick_heightmaps(all)?;
        if let (Some(first), Some(rival)) = (chosen.first(), &rival) {
            let [first, rival] =
                [first, rival].map(|p| p.file_name().unwrap_or_default().display());
            self.warnings.push(format!("files like {first} were read as the map, and not {rival}"));
        }
        chosen.iter().try_for_each(|path| self.add(fs, path))
    }

    /// Loads the file at `path` as one tile, or as several if it is an archive.
    pub fn add(&mut self, fs: &dyn FileSystem, path: &Path) -> Result<(), FileError> {
        let file = fs.open(path, ImportFormat::max_unpacked_bytes(path, self.options));
        file.and_then(|file| self.add_open(fs, file)).map_err(|error| error.or_in_file(path))
    }

    /// Detects the format of an open file, and loads the file.
    fn add_open(&mut self, fs: &dyn FileSystem, mut file: InputFile) -> Result<(), FileError> {
        self.unpacked += if self.nesting > 0 { file.length } else { 0 };
        if self.unpacked > MAX_UNPACKED_BYTES {
            let message = format!("the archives unpack to more than {MAX_UNPACKED_BYTES} bytes");
            return Err(FileError::too_large(message));
        }
        let count = self.tiles.len();
        check_file_count(count + 1)?;
        let format = ImportFormat::detect(&file.path, file.reader.fill_buf()?, self.options)?;
        let Err(error) = self.add_as(format, fs, &mut file) else { return Ok(()) };
        // A RAW or `.hgt` file may start with another format's signature by chance, so retry with
        // the format that its name suggests.
        match ImportFormat::headerless(&file.path, self.options) {
            Some(named) if named != format && self.tiles.len() == count => {
                self.add_as(named, fs, &mut file).map_err(|_| error)
            }
            _ => Err(error),
        }
    }

    /// Loads an open file as `format`. Its sidecar files are looked for in `fs`.
    fn add_as(
        &mut self,
        format: ImportFormat,
        fs: &dyn FileSystem,
        file: &mut InputFile,
    ) -> Result<(), FileError> {
        #[cfg(feature = "archives")]
        if let ImportFormat::Zip | ImportFormat::Gzip = format {
            if self.nesting == MAX_NESTING {
                return Err(FileError::unsupported("this archive is nested too deeply; unpack it"));
            }
            self.nesting += 1;
            let is_zip = format == ImportFormat::Zip;
            let result = if is_zip { self.add_zip(file) } else { self.add_gzip(fs, file) };
            self.nesting -= 1;
            return result;
        }
        let mut raster = decode(format, file, self.options)?;
        if format.has_sidecars() {
            raster.geo = raster.geo.or(sidecars::read(fs, &file.path, &mut raster.assumptions));
        }
        #[cfg(feature = "tiff")]
        if format == ImportFormat::Tiff {
            super::tiff::apply_sidecars(&mut raster, fs, &file.path)?;
        }
        self.samples += raster.samples.len() as u64;
        if self.samples > MAX_TILE_SAMPLES {
            let side = SampleWindow::MAX_SAMPLES.isqrt();
            let message = format!("the tiles have more samples than the limit of {side} × {side}");
            return Err(FileError::too_large(message));
        }
        let raster = raster.prepared(self.options);
        self.tiles.push(MosaicTile { path: file.path.clone(), raster });
        Ok(())
    }

    #[cfg(feature = "archives")]
    fn add_zip(&mut self, file: &mut InputFile) -> Result<(), FileError> {
        let zip = super::archive::ZipFileSystem::new(&mut file.reader, &file.path)?;
        self.add_listing(&zip, zip.list())
    }

    #[cfg(feature = "archives")]
    fn add_gzip(&mut self, fs: &dyn FileSystem, file: &mut InputFile) -> Result<(), FileError> {
        let path = super::format::gunzipped_path(&file.path);
        let limit = ImportFormat::max_unpacked_bytes(&path, self.options);
        self.add_open(fs, InputFile::in_memory(&path, super::archive::gunzip(file, limit)?))
    }

    /// Joins the loaded tiles into one raster.
    pub fn into_mosaic(self) -> Result<Raster, FileError> {
        let mut map = mosaic::join(self.tiles)?;
        map.assumptions.extend(self.warnings);
        Ok(map)
    }
}

/// Runs the decoder for `format`, or names the Cargo feature that the format needs.
fn decode(
    format: ImportFormat,
    file: &mut InputFile,
    options: &ImportOptions,
) -> Result<Raster, FileError> {
    let limit = format.max_bytes();
    match format {
        ImportFormat::Raw(sample) => raw::decode(&file.read_all(limit)?, sample, options),
        ImportFormat::Hgt => hgt::decode(file, options),
        ImportFormat::Asc => asc::decode(&file.read_all(limit)?),
        #[cfg(feature = "png")]
        ImportFormat::Png => catch_panic("PNG", || super::png::decode(file, options)),
        #[cfg(feature = "tiff")]
        ImportFormat::Tiff => catch_panic("TIFF", || super::tiff::decode(file, options)),
        #[cfg(feature = "exr")]
        ImportFormat::Exr => catch_panic("EXR", || super::exr::decode(file, options)),
        #[cfg(feature = "pictures")]
        ImportFormat::OtherImage => {
            catch_panic("image", || super::other_images::decode(&file.read_all(limit)?, options))
        }
        format => Err(FileError::needs_feature(match format {
            ImportFormat::Png => "png",
            ImportFormat::Tiff => "tiff",
            ImportFormat::Exr => "exr",
            ImportFormat::OtherImage => "pictures",
            _ => "archives",
        })),
    }
}
