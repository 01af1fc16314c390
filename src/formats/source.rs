//! What the formats that other crates decode have in common.

use std::{
    fmt::Display,
    io::{self, BufRead, Seek},
    panic::{AssertUnwindSafe, catch_unwind},
};

use bevy::math::UVec2;

use super::{FileError, raster::Raster};

/// A file that is decoded as it is read, and so never lies in memory beside its heights.
pub(super) trait Source: BufRead + Seek {}

impl<T: BufRead + Seek> Source for T {}

/// Whether a file must decode once, into nothing, before its heights are given memory.
///
/// A tiny file can hold a vast plain, so only decoding tells it from a header that lies.
pub(super) fn needs_proof(size: UVec2, file_length: u64) -> bool {
    /// Bytes of heights that any file may ask for.
    const FREE: u64 = 16 << 20;
    /// Bytes of heights for each byte of file. Real land seldom compresses better.
    const RATIO: u64 = 16;
    4 * u64::from(size.element_product()) > FREE.max(file_length.saturating_mul(RATIO))
}

/// Runs a decoder, and reports as damage what makes it panic.
pub(super) fn guarded(
    format: &str,
    decode: impl FnOnce() -> Result<Raster, FileError>,
) -> Result<Raster, FileError> {
    catch_unwind(AssertUnwindSafe(decode))
        .unwrap_or_else(|_| Err(damaged(format, "its parts contradict each other")))
}

pub(super) fn damaged(format: &str, cause: impl Display) -> FileError {
    FileError::malformed(format!("the {format} file is damaged: {cause}"))
}

pub(super) fn truncated(format: &str) -> FileError {
    FileError::malformed(format!("the {format} file is truncated: it ends before its data does"))
}

/// Tells a fault of the file, which decompressors report as I/O, from a fault of the disk.
pub(super) fn read_error(format: &str, error: io::Error) -> FileError {
    match error.kind() {
        io::ErrorKind::UnexpectedEof => truncated(format),
        io::ErrorKind::InvalidData | io::ErrorKind::InvalidInput => damaged(format, error),
        _ => error.into(),
    }
}
