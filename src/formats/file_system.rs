//! A minimal virtual file system, so that a heightmap and its sidecar files are read in the same
//! way from the disk, from memory and from a zip archive.

use std::{
    borrow::Cow,
    fs,
    io::{self, BufReader, Cursor, ErrorKind::NotFound},
    path::{Path, PathBuf},
};

use super::{FileError, FileErrorKind, decoding::SeekableReader, disk};

/// The most files that one folder or archive may contain.
const MAX_FILES: usize = 1 << 16;
/// How many levels of subfolders are searched for tiles. Web map tiles are stored as
/// `zoom/x/y.png`.
const MAX_DEPTH: usize = 2;

/// A file that is open for reading, on disk or in memory.
pub(super) struct InputFile<'f> {
    pub path: PathBuf,
    pub reader: Box<dyn SeekableReader + 'f>,
    /// The length of the file in bytes.
    pub length: u64,
}

impl<'f> InputFile<'f> {
    pub fn in_memory(path: &Path, bytes: impl AsRef<[u8]> + 'f) -> Self {
        let length = bytes.as_ref().len() as u64;
        Self { path: path.to_owned(), reader: Box::new(Cursor::new(bytes)), length }
    }

    /// Seeks to the start of the file, and returns its reader.
    pub fn rewound(&mut self) -> io::Result<&mut dyn SeekableReader> {
        self.reader.rewind()?;
        Ok(&mut self.reader)
    }

    /// Returns the whole contents, without a copy if they are already in memory. Fails if the file
    /// is longer than `limit` bytes.
    pub fn read_all(&mut self, limit: u64) -> Result<Cow<'_, [u8]>, FileError> {
        disk::check_length(self.length, limit)?;
        if self.rewound()?.fill_buf()?.len() as u64 == self.length {
            return Ok(self.reader.fill_buf()?.into());
        }
        Ok(disk::read_all(&mut self.reader, self.length)?.into())
    }
}

/// A place from which files can be opened by path: the disk, memory or a zip archive.
pub(super) trait FileSystem {
    /// Opens a file. One that must be decompressed fails if it would exceed `limit` bytes.
    fn open(&self, path: &Path, limit: u64) -> Result<InputFile<'_>, FileError>;

    /// Opens the first of `paths` that exists, or returns `None` if none does.
    fn open_first(
        &self,
        paths: &[PathBuf],
        limit: u64,
    ) -> Result<Option<InputFile<'_>>, FileError> {
        for path in paths {
            match self.open(path, limit) {
                Err(error) if is_not_found(&error) => {}
                result => return result.map(Some).map_err(|error| error.in_file(path)),
            }
        }
        Ok(None)
    }
}

pub(super) fn not_found() -> FileError {
    io::Error::from(NotFound).into()
}

fn is_not_found(error: &FileError) -> bool {
    matches!(error.kind(), FileErrorKind::Io(error) if error.kind() == NotFound)
}

/// The operating system's file system.
pub(super) struct DiskFileSystem;

impl FileSystem for DiskFileSystem {
    fn open(&self, path: &Path, _: u64) -> Result<InputFile<'_>, FileError> {
        let (file, length) = disk::open(path)?;
        Ok(InputFile { path: path.to_owned(), reader: Box::new(BufReader::new(file)), length })
    }
}

/// Lists the files in a folder on disk and in its subfolders, to a depth of [`MAX_DEPTH`]. Hidden
/// subfolders are skipped.
pub(super) fn list_folder(folder: &Path) -> Result<Vec<PathBuf>, FileError> {
    let (mut files, mut pending, mut seen) = (Vec::new(), vec![(folder.to_owned(), 0)], 0);
    while let Some((folder, depth)) = pending.pop() {
        for entry in fs::read_dir(folder)? {
            let path = entry?.path();
            seen += 1;
            check_file_count(seen)?;
            if !path.is_dir() {
                files.push(path);
            } else if depth < MAX_DEPTH && !disk::is_hidden(&path) {
                pending.push((path, depth + 1));
            }
        }
    }
    Ok(files)
}

pub(super) fn check_file_count(files: usize) -> Result<(), FileError> {
    let refusal = || FileError::too_large(format!("it holds more than {MAX_FILES} files"));
    (files <= MAX_FILES).then_some(()).ok_or_else(refusal)
}

/// Files in memory, as pairs of a path and the file's contents.
pub(super) struct MemoryFileSystem<'m>(pub &'m [(&'m Path, &'m [u8])]);

impl FileSystem for MemoryFileSystem<'_> {
    fn open(&self, path: &Path, _: u64) -> Result<InputFile<'_>, FileError> {
        let &(_, bytes) = self.0.iter().find(|file| file.0 == path).ok_or_else(not_found)?;
        Ok(InputFile::in_memory(path, bytes))
    }
}
