//! The frame around a save file, a region and a folder's head: a magic number, the format version,
//! the length of the body, the body, and the CRC-32 of all that.

use crate::formats::{FileError, FileErrorKind};

pub(super) const VERSION: u32 = 6;
/// The length of the magic number and the version.
pub(super) const PREAMBLE_BYTES: usize = 12;

/// A kind of framed data.
pub(super) struct Envelope {
    pub magic: &'static [u8; 8],
    /// What errors call the data.
    pub name: &'static str,
}

impl Envelope {
    pub fn seal(&self, body: &[u8]) -> Vec<u8> {
        let length = (body.len() as u64).to_le_bytes();
        let mut bytes = [&self.magic[..], &VERSION.to_le_bytes(), &length, body, &[0; 4]].concat();
        let (contents, checksum) = bytes.split_last_chunk_mut().expect("it ends with four bytes");
        *checksum = crc32fast::hash(contents).to_le_bytes();
        bytes
    }

    /// The format version of some data, which is this release's or an earlier one.
    pub fn version(&self, bytes: &[u8]) -> Result<u32, FileError> {
        if !self.magic.starts_with(&bytes[..bytes.len().min(self.magic.len())]) {
            return Err(FileError::malformed(format!("it is not a {}", self.name)));
        }
        match u32::from_le_bytes(self.field(bytes, self.magic.len())?) {
            version @ ..=VERSION => Ok(version),
            found => Err(FileErrorKind::NewerVersion { found, supported: VERSION }.into()),
        }
    }

    /// Verifies data of the current version, and returns its body.
    pub fn open<'b>(&self, bytes: &'b [u8]) -> Result<&'b [u8], FileError> {
        self.version(bytes)?;
        self.body(bytes, PREAMBLE_BYTES + 8, u64::from_le_bytes(self.field(bytes, PREAMBLE_BYTES)?))
    }

    /// The `N` bytes at offset `at`, or an error if the data ends before them.
    pub fn field<const N: usize>(&self, bytes: &[u8], at: usize) -> Result<[u8; N], FileError> {
        let message = || format!("the {} is cut short, after {} bytes", self.name, bytes.len());
        let field = bytes.get(at..).and_then(<[u8]>::first_chunk);
        field.copied().ok_or_else(|| FileError::malformed(message()))
    }

    /// Verifies the length and the checksum, and returns the `length` bytes from offset `start`.
    pub fn body<'b>(
        &self,
        bytes: &'b [u8],
        start: usize,
        length: u64,
    ) -> Result<&'b [u8], FileError> {
        let end = start.saturating_add(length.try_into().unwrap_or(usize::MAX));
        let checksum = u32::from_le_bytes(self.field(bytes, end)?);
        if bytes.len() != end + 4 || checksum != crc32fast::hash(&bytes[..end]) {
            let message = format!("the {} is damaged: its checksum does not match", self.name);
            return Err(FileError::malformed(message));
        }
        Ok(&bytes[start..end])
    }
}
