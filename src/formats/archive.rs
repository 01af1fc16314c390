//! Zip and gzip archives. Their contents are decompressed into memory, up to a size limit that
//! guards against zip bombs.

use std::{
    cell::RefCell,
    collections::BTreeMap,
    io::{self, Read},
    path::{Path, PathBuf},
};

use flate2::bufread::MultiGzDecoder;
use zip::{ZipArchive, result::ZipError};

use super::{
    FileError,
    decoding::{SeekableReader, damaged, read_error},
    disk,
    file_system::{FileSystem, InputFile, check_file_count, not_found},
};

/// Counts the bytes of a decompressing stream without storing them. Fails beyond `limit` bytes.
fn unpacked_length(format: &str, stream: &mut dyn Read, limit: u64) -> Result<u64, FileError> {
    let length = io::copy(&mut stream.take(limit + 1), &mut io::sink())
        .map_err(|error| read_error(format, error))?;
    if length > limit {
        let message = format!("the file unpacks to more than the limit of {limit} bytes");
        return Err(FileError::too_large(message));
    }
    Ok(length)
}

/// Decompresses a gzip file of at most `limit` uncompressed bytes.
pub(super) fn gunzip(file: &mut InputFile, limit: u64) -> Result<Vec<u8>, FileError> {
    let length = unpacked_length("gzip", &mut MultiGzDecoder::new(file.rewound()?), limit)?;
    Ok(disk::read_all(&mut MultiGzDecoder::new(file.rewound()?), length)?)
}

/// The entries of a zip archive, as files in a folder that has the archive's path.
pub(super) struct ZipFileSystem<'f> {
    archive: RefCell<ZipArchive<&'f mut dyn SeekableReader>>,
    /// The index in the archive of each file, by a path such as `maps.zip/N42E001.hgt`.
    files: BTreeMap<PathBuf, usize>,
}

impl<'f> ZipFileSystem<'f> {
    pub fn new(reader: &'f mut dyn SeekableReader, path: &Path) -> Result<Self, FileError> {
        let archive = ZipArchive::new(reader).map_err(zip_error)?;
        check_file_count(archive.len())?;
        let files = (0..archive.len())
            .filter_map(|index| Some((archive.name_for_index(index)?.replace('\\', "/"), index)))
            .filter(|(name, _)| !name.ends_with('/'))
            .map(|(name, index)| (path.join(name.trim_start_matches('/')), index))
            .collect();
        Ok(Self { archive: RefCell::new(archive), files })
    }

    pub fn list(&self) -> Vec<PathBuf> {
        self.files.keys().cloned().collect()
    }
}

impl FileSystem for ZipFileSystem<'_> {
    fn open(&self, path: &Path, limit: u64) -> Result<InputFile<'_>, FileError> {
        let index = *self.files.get(path).ok_or_else(not_found)?;
        let mut archive = self.archive.borrow_mut();
        disk::check_length(archive.by_index(index).map_err(zip_error)?.size(), limit)?;
        // The size in the zip directory may be false, so the real size is measured too.
        let length =
            unpacked_length("zip", &mut archive.by_index(index).map_err(zip_error)?, limit)?;
        let bytes = disk::read_all(&mut archive.by_index(index).map_err(zip_error)?, length)?;
        Ok(InputFile::in_memory(path, bytes))
    }
}

fn zip_error(error: ZipError) -> FileError {
    match error {
        ZipError::Io(error) => read_error("zip", error),
        ZipError::InvalidArchive(cause) => {
            damaged("zip", format_args!("{cause}; its download may have been cut short"))
        }
        error => {
            FileError::unsupported(format!("this zip file cannot be read ({error}); unpack it"))
        }
    }
}
