//! From files, through archives and decoders, to tiles.

use std::path::{Path, PathBuf};

use super::{
    FileError, ImportOptions, asc,
    folder::{File, Folder, check_count},
    format::{Format, heightmaps_among},
    hgt,
    mosaic::{self, Tile},
    raster::Raster,
    raw, sidecars,
};
use crate::lattice::SampleWindow;

/// The most samples in all the tiles of one map. They may overlap a little.
const MAX_TILE_SAMPLES: u64 = SampleWindow::MAX_SAMPLES / 16 * 17;
/// The most bytes that all of them unpack to: enough for that many as text.
const MAX_BYTES: u64 = 8 << 30;
/// The most archives around one file: a gzipped tile in a zip.
#[cfg(feature = "archives")]
const MAX_NESTING: u8 = 2;

pub(super) struct Reading<'o> {
    options: &'o ImportOptions,
    tiles: Vec<Tile>,
    samples: u64,
    /// Of the files that have been taken from archives.
    bytes: u64,
    assumptions: Vec<String>,
    /// The archives around the file that is being read.
    nesting: u8,
}

impl<'o> Reading<'o> {
    pub fn new(options: &'o ImportOptions) -> Self {
        Self {
            options,
            tiles: Vec::new(),
            samples: 0,
            bytes: 0,
            assumptions: Vec::new(),
            nesting: 0,
        }
    }

    /// Adds the map among the files of a folder or an archive.
    pub fn add_among(&mut self, folder: &dyn Folder, paths: Vec<PathBuf>) -> Result<(), FileError> {
        let (chosen, other) = heightmaps_among(paths)?;
        if let Some([read, other]) = chosen.first().zip(other.as_ref()).map(<[_; 2]>::from) {
            let [read, other] =
                [read, other].map(|path| path.file_name().unwrap_or_default().display());
            self.assumptions
                .push(format!("{read} and its like were taken for the map, and not {other}"));
        }
        chosen.iter().try_for_each(|path| self.add(folder, path))
    }

    /// Adds the tiles in a file.
    pub fn add(&mut self, folder: &dyn Folder, path: &Path) -> Result<(), FileError> {
        let file = folder.open(path, Format::most_unpacked(path, self.options));
        file.and_then(|file| self.add_open(folder, path, file))
            .map_err(|error| error.or_in_file(path))
    }

    fn add_open(
        &mut self,
        folder: &dyn Folder,
        path: &Path,
        mut file: File,
    ) -> Result<(), FileError> {
        self.bytes += if self.nesting > 0 { file.length } else { 0 };
        if self.bytes > MAX_BYTES {
            return Err(FileError::too_large(format!(
                "with this one, the archives unpack to more than {MAX_BYTES} bytes"
            )));
        }
        check_count(self.tiles.len() + 1)?;
        let (format, count) =
            (Format::of(path, file.source.fill_buf()?, self.options)?, self.tiles.len());
        let Err(error) = self.add_as(format, folder, path, &mut file) else { return Ok(()) };
        // Bare samples may begin like anything.
        match Format::bare(path, self.options)
            .filter(|bare| *bare != format && self.tiles.len() == count)
        {
            Some(bare) => self.add_as(bare, folder, path, &mut file).map_err(|_| error),
            None => Err(error),
        }
    }

    fn add_as(
        &mut self,
        format: Format,
        folder: &dyn Folder,
        path: &Path,
        file: &mut File,
    ) -> Result<(), FileError> {
        #[cfg(feature = "archives")]
        if let Format::Zip | Format::Gzip = format {
            return self.unpack(format, folder, path, file);
        }
        let mut raster = decode(format, path, file, self.options)?;
        if !matches!(format, Format::Raw(_) | Format::Hgt | Format::Exr) {
            raster.geo = raster.geo.or(sidecars::read(folder, path, &mut raster.assumptions));
        }
        #[cfg(feature = "tiff")]
        if format == Format::Tiff {
            super::tiff::follow_sidecars(&mut raster, folder, path)?;
        }
        self.samples += raster.samples.len() as u64;
        if self.samples > MAX_TILE_SAMPLES {
            let side = SampleWindow::MAX_SAMPLES.isqrt();
            return Err(FileError::too_large(format!(
                "with this one, the tiles have more samples than the limit of {side} × {side}"
            )));
        }
        self.tiles.push(Tile { path: path.to_owned(), raster: raster.settled(self.options) });
        Ok(())
    }

    #[cfg(feature = "archives")]
    fn unpack(
        &mut self,
        format: Format,
        folder: &dyn Folder,
        path: &Path,
        file: &mut File,
    ) -> Result<(), FileError> {
        use super::{archive, format::unzipped};

        if self.nesting == MAX_NESTING {
            return Err(FileError::unsupported("this archive lies too deep in others; unpack it"));
        }
        self.nesting += 1;
        let outcome = if format == Format::Gzip {
            let inner = unzipped(path);
            let unpacked =
                archive::gunzip(&mut file.source, Format::most_unpacked(&inner, self.options));
            unpacked.and_then(|unpacked| self.add_open(folder, &inner, unpacked))
        } else {
            archive::Zip::new(&mut file.source, path)
                .and_then(|zip| self.add_among(&zip, zip.list()))
        };
        self.nesting -= 1;
        outcome
    }

    /// The tiles as one raster.
    pub fn joined(self) -> Result<Raster, FileError> {
        let mut map = mosaic::join(self.tiles)?;
        map.assumptions.extend(self.assumptions);
        Ok(map)
    }
}

fn decode(
    format: Format,
    path: &Path,
    file: &mut File,
    options: &ImportOptions,
) -> Result<Raster, FileError> {
    #[cfg(any(feature = "png", feature = "tiff", feature = "exr", feature = "pictures"))]
    use super::source::guarded;

    let limit = format.most_bytes();
    match format {
        Format::Raw(sample) => raw::decode(&file.whole(limit)?, sample, options),
        Format::Hgt => {
            let name = path.file_name().unwrap_or_default().to_string_lossy();
            hgt::decode(&name, &file.whole(limit)?, options)
        }
        Format::Asc => asc::decode(&file.whole(limit)?),
        #[cfg(feature = "png")]
        Format::Png => {
            guarded("PNG", || super::png::decode(&mut file.source, file.length, options))
        }
        #[cfg(feature = "tiff")]
        Format::Tiff => {
            guarded("TIFF", || super::tiff::decode(&mut file.source, file.length, options))
        }
        #[cfg(feature = "exr")]
        Format::Exr => {
            guarded("EXR", || super::exr::decode(&mut file.source, file.length, options))
        }
        #[cfg(feature = "pictures")]
        Format::Picture(kind) => {
            guarded("picture", || super::other_pictures::decode(&file.whole(limit)?, kind, options))
        }
        format => Err(FileError::needs_feature(match format {
            Format::Png => "png",
            Format::Tiff => "tiff",
            Format::Exr => "exr",
            Format::Picture(_) => "pictures",
            _ => "archives",
        })),
    }
}
