//! The error type of all file operations.

use std::{
    fmt::{self, Display},
    io,
    path::{Path, PathBuf},
};

use thiserror::Error;

use crate::error::{Cancelled, SettingsError, TerrainError};

/// A file could not be read or written. It prints as one line with the file and the cause.
#[derive(Debug)]
pub struct FileError(Box<FileErrorDetails>);

/// The contents of a [`FileError`], boxed to keep `Result`s small.
#[derive(Debug)]
struct FileErrorDetails {
    path: Option<PathBuf>,
    kind: FileErrorKind,
}

/// The cause of a [`FileError`].
#[derive(Debug, Error)]
#[non_exhaustive]
pub enum FileErrorKind {
    /// The operating system reported an I/O error.
    #[error(transparent)]
    Io(io::Error),
    /// The format, or this variant of it, is unknown or needs a Cargo feature that is off.
    #[error("{0}")]
    Unsupported(String),
    /// The file is empty, truncated or corrupt.
    #[error("{0}")]
    Malformed(String),
    /// The file can be interpreted in several ways. The message says how to choose one, usually
    /// with an import option.
    #[error("{0}")]
    Ambiguous(String),
    /// The file exceeds a size limit, or needs more memory than is available.
    #[error("{0}")]
    TooLarge(String),
    /// A later release of this crate wrote the file.
    #[error("format version {found} is newer than {supported}, the latest that this release reads")]
    NewerVersion {
        /// The format version that the file declares.
        found: u32,
        /// The latest version that this release reads.
        supported: u32,
    },
    /// An option, or a setting in the file, is invalid.
    #[error(transparent)]
    Settings(SettingsError),
    /// The caller cancelled the job.
    #[error("{}", Cancelled)]
    Cancelled,
}

impl FileError {
    /// The cause of the error.
    pub fn kind(&self) -> &FileErrorKind {
        &self.0.kind
    }

    /// The path of the file that caused the error, if known.
    pub fn path(&self) -> Option<&Path> {
        self.0.path.as_deref()
    }

    /// Sets the path that the error reports, replacing any earlier path.
    pub(crate) fn in_file(mut self, path: &Path) -> Self {
        self.0.path = Some(path.to_owned());
        self
    }

    /// Sets the path that the error reports, unless it already has one, such as that of a file
    /// inside an archive.
    pub(crate) fn or_in_file(self, path: &Path) -> Self {
        if self.path().is_some() { self } else { self.in_file(path) }
    }

    pub(super) fn unsupported(message: impl Display) -> Self {
        FileErrorKind::Unsupported(message.to_string()).into()
    }

    pub(crate) fn malformed(message: impl Display) -> Self {
        FileErrorKind::Malformed(message.to_string()).into()
    }

    pub(super) fn ambiguous(message: impl Display) -> Self {
        FileErrorKind::Ambiguous(message.to_string()).into()
    }

    pub(crate) fn too_large(message: impl Display) -> Self {
        FileErrorKind::TooLarge(message.to_string()).into()
    }

    pub(super) fn needs_feature(feature: &str) -> Self {
        let name = env!("CARGO_PKG_NAME");
        Self::unsupported(format!("this format needs the `{feature}` feature of {name}"))
    }
}

impl Display for FileError {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let line = match self.path() {
            Some(path) => format!("{}: {}", path.display(), self.kind()),
            None => self.kind().to_string(),
        };
        // Messages quote text from files, which may contain line breaks and terminal escape codes.
        f.write_str(&line.replace(char::is_control, " "))
    }
}

// `source` is not implemented: the message already includes the cause, so error reporters would
// print the cause twice.
impl std::error::Error for FileError {}

impl From<FileErrorKind> for FileError {
    fn from(kind: FileErrorKind) -> Self {
        Self(Box::new(FileErrorDetails { path: None, kind }))
    }
}

impl From<io::Error> for FileError {
    fn from(error: io::Error) -> Self {
        FileErrorKind::Io(error).into()
    }
}

impl From<SettingsError> for FileError {
    fn from(error: SettingsError) -> Self {
        FileErrorKind::Settings(error).into()
    }
}

impl From<Cancelled> for FileError {
    fn from(_: Cancelled) -> Self {
        FileErrorKind::Cancelled.into()
    }
}

impl From<TerrainError> for FileError {
    fn from(error: TerrainError) -> Self {
        match error {
            TerrainError::Settings(error) => error.into(),
            TerrainError::Cancelled(error) => error.into(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_error_is_one_line_with_the_file_and_the_cause() {
        let error = FileError::malformed("two\nlines").in_file(Path::new("a.asc"));
        assert_eq!(error.to_string(), "a.asc: two lines");
        assert_eq!(FileError::from(Cancelled).to_string(), "the job was cancelled");
    }
}
