//! Helpers for the formats that other crates decode: guards against panics and decompression bombs,
//! and uniform error messages.

#![cfg_attr(not(feature = "formats"), allow(dead_code, reason = "each format needs some of it"))]

use std::{
    fmt::Display,
    io::{self, BufRead, Seek},
    panic::{AssertUnwindSafe, catch_unwind},
};

use bevy::math::UVec2;

use super::{FileError, raster::Raster};

/// The cause that an error reports when a decoder has panicked.
pub(super) const PANICKED: &str = "its parts contradict each other";

/// The input of a decoder. Files are streamed through this, so that a whole file need not be in
/// memory at the same time as its heights.
pub(super) trait SeekableReader: BufRead + Seek {}

impl<T: BufRead + Seek> SeekableReader for T {}

/// Whether a file claims so many samples for its length that it must first be decoded once,
/// discarding the output, before memory is allocated for its heights.
///
/// A huge flat map really can compress to a tiny file, so only decoding can tell it from a corrupt
/// or malicious header.
pub(super) fn needs_dry_run(size: UVec2, file_length: u64) -> bool {
    /// Heights of up to this many bytes are allocated without a dry run, however small the file is.
    const ALWAYS_ALLOWED_BYTES: u64 = 16 << 20;
    /// The highest compression ratio that is trusted without a dry run. Real terrain seldom
    /// compresses better.
    const MAX_RATIO: u64 = 16;
    let trusted_bytes = ALWAYS_ALLOWED_BYTES.max(file_length.saturating_mul(MAX_RATIO));
    4 * u64::from(size.element_product()) > trusted_bytes
}

/// Runs `decode`, and turns a panic into an error that says that the `format` file is damaged.
pub(super) fn catch_panic(
    format: &str,
    decode: impl FnOnce() -> Result<Raster, FileError>,
) -> Result<Raster, FileError> {
    catch_unwind(AssertUnwindSafe(decode)).unwrap_or_else(|_| Err(damaged(format, PANICKED)))
}

pub(super) fn damaged(format: &str, cause: impl Display) -> FileError {
    FileError::malformed(format!("the {format} file is damaged: {cause}"))
}

pub(super) fn truncated(format: &str) -> FileError {
    FileError::malformed(format!("the {format} file is truncated: it ends before its data does"))
}

/// Converts an I/O error from a decoder. Decompressors report truncated and corrupt data as I/O
/// errors, which must be told apart from real failures of the disk.
pub(super) fn read_error(format: &str, error: io::Error) -> FileError {
    match error.kind() {
        io::ErrorKind::UnexpectedEof => truncated(format),
        io::ErrorKind::InvalidData | io::ErrorKind::InvalidInput => damaged(format, error),
        _ => error.into(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::formats::testing::assert_fails;

    #[test]
    fn only_a_large_claim_by_a_small_file_needs_a_dry_run() {
        assert!(needs_dry_run(UVec2::splat(16_385), 1 << 20));
        assert!(!needs_dry_run(UVec2::splat(16_385), 300 << 20));
        assert!(!needs_dry_run(UVec2::splat(1025), 100));
    }

    #[test]
    fn a_panic_in_a_decoder_becomes_an_error() {
        assert_fails!(
            catch_panic("EXR", || panic!("out of bounds")),
            Malformed,
            "EXR file is damaged"
        );
    }
}
