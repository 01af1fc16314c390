//! Where a file and those beside it come from: the disk, memory or an archive.

use std::{
    borrow::Cow,
    fs,
    io::{self, BufReader, Cursor},
    path::{Path, PathBuf},
};

use super::{FileError, FileErrorKind, disk, source::Source};

/// The most files that one folder or archive may list.
pub(super) const MAX_FILES: usize = 1 << 16;
/// How deep a folder is searched. Web tiles lie in a folder for each column.
const MAX_DEPTH: usize = 2;

/// An open file.
pub(super) struct File<'f> {
    pub source: Box<dyn Source + 'f>,
    pub length: u64,
}

impl<'f> File<'f> {
    pub fn of(bytes: impl AsRef<[u8]> + 'f) -> Self {
        Self { length: bytes.as_ref().len() as u64, source: Box::new(Cursor::new(bytes)) }
    }

    /// All of it, unless it is longer than `limit` bytes.
    pub fn whole(&mut self, limit: u64) -> Result<Cow<'_, [u8]>, FileError> {
        disk::check_length(self.length, limit)?;
        self.source.rewind()?;
        if self.source.fill_buf()?.len() as u64 == self.length {
            return Ok(self.source.fill_buf()?.into());
        }
        Ok(disk::read_all(&mut self.source, self.length)?.into())
    }
}

pub(super) trait Folder {
    /// A file that must be unpacked is refused if it has more than `limit` bytes.
    fn open(&self, path: &Path, limit: u64) -> Result<File<'_>, FileError>;

    /// The file that has one of these extensions, in lower or upper case, in place of its own.
    fn beside(
        &self,
        path: &Path,
        extensions: &[String],
        limit: u64,
    ) -> Result<Option<(PathBuf, File<'_>)>, FileError> {
        for extension in
            extensions.iter().flat_map(|extension| [extension.clone(), extension.to_uppercase()])
        {
            let path = path.with_extension(extension);
            match self.open(&path, limit) {
                Ok(file) => return Ok(Some((path, file))),
                Err(error) if matches!(error.kind(), FileErrorKind::Io(error) if error.kind() == io::ErrorKind::NotFound) =>
                    {}
                Err(error) => return Err(error.in_file(&path)),
            }
        }
        Ok(None)
    }
}

pub(super) fn not_found() -> FileError {
    io::Error::from(io::ErrorKind::NotFound).into()
}

pub(super) struct Disk;

impl Folder for Disk {
    fn open(&self, path: &Path, _: u64) -> Result<File<'_>, FileError> {
        let (file, length) = disk::open(path)?;
        Ok(File { source: Box::new(BufReader::new(file)), length })
    }
}

impl Disk {
    /// All that is in a folder, and in the folders in that.
    pub fn list(folder: &Path) -> Result<Vec<PathBuf>, FileError> {
        let (mut files, mut open, mut seen) = (Vec::new(), vec![(folder.to_owned(), 0)], 0);
        while let Some((folder, depth)) = open.pop() {
            for entry in fs::read_dir(folder)? {
                let path = entry?.path();
                seen += 1;
                check_count(seen)?;
                if !path.is_dir() {
                    files.push(path);
                } else if depth < MAX_DEPTH && !disk::is_hidden(&path) {
                    open.push((path, depth + 1));
                }
            }
        }
        Ok(files)
    }
}

pub(super) fn check_count(files: usize) -> Result<(), FileError> {
    let refusal = || FileError::too_large(format!("it holds more than {MAX_FILES} files"));
    (files <= MAX_FILES).then_some(()).ok_or_else(refusal)
}

/// Files with their names.
pub(super) struct Memory<'m>(pub &'m [(&'m Path, &'m [u8])]);

impl Folder for Memory<'_> {
    fn open(&self, path: &Path, _: u64) -> Result<File<'_>, FileError> {
        self.0.iter().find(|file| file.0 == path).map(|file| File::of(file.1)).ok_or_else(not_found)
    }
}
