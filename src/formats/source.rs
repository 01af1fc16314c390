//! What the formats that other crates decode have in common.

#![cfg_attr(not(feature = "formats"), allow(dead_code, reason = "each format needs some of it"))]

use std::{
    fmt::Display,
    io::{self, BufRead, Seek},
    panic::{AssertUnwindSafe, catch_unwind},
};

use bevy::math::UVec2;

use super::{FileError, raster::Raster};

/// The cause that is given when a decoder panics.
pub(super) const PANICKED: &str = "its parts contradict each other";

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
    catch_unwind(AssertUnwindSafe(decode)).unwrap_or_else(|_| Err(damaged(format, PANICKED)))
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::formats::testing::assert_fails;

    #[test]
    fn only_a_large_claim_by_a_small_file_needs_proof() {
        assert!(needs_proof(UVec2::splat(16_385), 1 << 20));
        assert!(!needs_proof(UVec2::splat(16_385), 300 << 20));
        assert!(!needs_proof(UVec2::splat(1025), 100));
    }

    #[test]
    fn a_panic_in_a_decoder_becomes_an_error() {
        assert_fails!(guarded("EXR", || panic!("out of bounds")), Malformed, "EXR file is damaged");
    }
}
