//! Zipped and gzipped files. They are unpacked into memory, and never past a limit.

use std::{
    cell::RefCell,
    collections::BTreeMap,
    io::{self, Read},
    path::{Path, PathBuf},
};

use flate2::bufread::MultiGzDecoder;
use zip::{ZipArchive, result::ZipError};

use super::{
    FileError, disk,
    folder::{File, Folder, check_count, not_found},
    source::{Source, damaged, read_error},
};

/// How many bytes there are, which costs no memory to find out.
fn measure(format: &str, unpacked: impl Read, limit: u64) -> Result<u64, FileError> {
    let length = io::copy(&mut unpacked.take(limit + 1), &mut io::sink())
        .map_err(|error| read_error(format, error))?;
    let refusal = || {
        FileError::too_large(format!("the file unpacks to more than the limit of {limit} bytes"))
    };
    (length <= limit).then_some(length).ok_or_else(refusal)
}

pub(super) fn gunzip(source: &mut dyn Source, limit: u64) -> Result<File<'static>, FileError> {
    let length = measure("gzip", MultiGzDecoder::new(&mut *source), limit)?;
    source.rewind()?;
    Ok(File::of(disk::read_all(MultiGzDecoder::new(source), length)?))
}

pub(super) struct Zip<'f> {
    archive: RefCell<ZipArchive<&'f mut dyn Source>>,
    /// The number of each file, by its name under the archive's own.
    files: BTreeMap<PathBuf, usize>,
}

impl<'f> Zip<'f> {
    pub fn new(source: &'f mut dyn Source, path: &Path) -> Result<Self, FileError> {
        let archive = ZipArchive::new(source).map_err(zip_error)?;
        check_count(archive.len())?;
        let names = (0..archive.len())
            .filter_map(|index| Some((archive.name_for_index(index)?.replace('\\', "/"), index)));
        let files = names.filter(|(name, _)| !name.ends_with('/'));
        let files =
            files.map(|(name, index)| (path.join(name.trim_start_matches('/')), index)).collect();
        Ok(Self { archive: RefCell::new(archive), files })
    }

    pub fn list(&self) -> Vec<PathBuf> {
        self.files.keys().cloned().collect()
    }
}

impl Folder for Zip<'_> {
    fn open(&self, path: &Path, limit: u64) -> Result<File<'_>, FileError> {
        let (&index, mut archive) =
            (self.files.get(path).ok_or_else(not_found)?, self.archive.borrow_mut());
        let file = archive.by_index(index).map_err(zip_error)?;
        disk::check_length(file.size(), limit)?;
        // The size that it claims may be a lie.
        let length = measure("zip", file, limit)?;
        Ok(File::of(disk::read_all(archive.by_index(index).map_err(zip_error)?, length)?))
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
