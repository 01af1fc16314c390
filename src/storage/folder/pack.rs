//! The pack: an append-only file of blobs. Only the tree that refers to a blob knows where it is.

use std::{
    collections::BTreeMap,
    fs::{self, File},
    io::{self, BufWriter, Read, Seek, SeekFrom, Write},
    path::{Path, PathBuf},
    sync::{Arc, Mutex, Weak},
};

use serde::{Deserialize, Serialize, de::DeserializeOwned};

use super::region_cache::RegionCache;
use crate::{formats::FileError, job::lock, lattice::Heightmap};

/// Where some bytes lie in a pack, and their CRC-32.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Blob {
    pub offset: u64,
    length: u64,
    checksum: u32,
}

/// A pack that is open for reading.
pub(super) struct Pack {
    pub generation: u64,
    path: PathBuf,
    file: Mutex<File>,
    /// The heightmaps that have been read, by hash, so that stamps in several regions share them.
    pub heightmaps: Mutex<BTreeMap<u64, Weak<Heightmap>>>,
    pub regions: Mutex<RegionCache>,
}

impl Pack {
    fn path(folder: &Path, generation: u64) -> PathBuf {
        folder.join(format!("terrain-{generation}.pack"))
    }

    /// The generation and the path of each pack in a folder.
    pub fn all_in(folder: &Path) -> io::Result<Vec<(u64, PathBuf)>> {
        let parse = |entry: fs::DirEntry| {
            let name = entry.file_name();
            let generation = name.to_str()?.strip_prefix("terrain-")?.strip_suffix(".pack")?;
            Some((generation.parse().ok()?, entry.path()))
        };
        Ok(fs::read_dir(folder)?.flatten().filter_map(parse).collect())
    }

    /// Opens a pack that must have at least `length` bytes.
    pub fn open(folder: &Path, generation: u64, length: u64) -> Result<Arc<Self>, FileError> {
        let path = Self::path(folder, generation);
        let file = File::open(&path).map_err(|error| FileError::from(error).in_file(&path))?;
        match file.metadata()?.len() {
            found if found < length => Err(FileError::malformed(format!(
                "it is cut short, after {found} of {length} bytes"
            ))
            .in_file(&path)),
            _ => Ok(Arc::new(Self {
                generation,
                path,
                file: Mutex::new(file),
                heightmaps: Mutex::default(),
                regions: Mutex::default(),
            })),
        }
    }

    pub fn read(&self, blob: Blob) -> Result<Vec<u8>, FileError> {
        // The buffer grows only as bytes come, whatever length a damaged tree may claim.
        let mut bytes = Vec::with_capacity(blob.length.min(1 << 20) as usize);
        let mut file = lock(&self.file);
        let read = file
            .seek(SeekFrom::Start(blob.offset))
            .and_then(|_| (&*file).take(blob.length).read_to_end(&mut bytes));
        read.map_err(|error| FileError::from(error).in_file(&self.path))?;
        if bytes.len() as u64 == blob.length && crc32fast::hash(&bytes) == blob.checksum {
            Ok(bytes)
        } else {
            Err(self.damaged_at(blob))
        }
    }

    pub fn read_value<T: DeserializeOwned>(&self, blob: Blob) -> Result<T, FileError> {
        postcard::from_bytes(&self.read(blob)?).map_err(|_| self.damaged_at(blob))
    }

    pub fn damaged_at(&self, blob: Blob) -> FileError {
        FileError::malformed(format!("it is damaged at byte {}", blob.offset)).in_file(&self.path)
    }
}

/// Appends blobs to a pack.
pub(super) struct PackWriter {
    pub pack: Arc<Pack>,
    out: BufWriter<File>,
    length: u64,
    /// The bytes that the tree being written refers to.
    pub live: u64,
}

impl PackWriter {
    pub fn create(folder: &Path, generation: u64) -> Result<Self, FileError> {
        File::create(Pack::path(folder, generation))?;
        Self::append(Pack::open(folder, generation, 0)?, 0, 0)
    }

    /// Starts to write after the first `length` bytes, for a tree that has `live` bytes so far.
    pub fn append(pack: Arc<Pack>, length: u64, live: u64) -> Result<Self, FileError> {
        let mut file = File::options().write(true).open(&pack.path)?;
        file.seek(SeekFrom::Start(length))?;
        Ok(Self { pack, out: BufWriter::with_capacity(1 << 16, file), length, live })
    }

    pub fn write(&mut self, bytes: &[u8]) -> io::Result<Blob> {
        let blob = Blob {
            offset: self.length,
            length: bytes.len() as u64,
            checksum: crc32fast::hash(bytes),
        };
        self.out.write_all(bytes)?;
        (self.length, self.live) = (self.length + blob.length, self.live + blob.length);
        Ok(blob)
    }

    pub fn write_value(&mut self, value: &impl Serialize) -> io::Result<Blob> {
        self.write(&postcard::to_allocvec(value).expect("the tree is plain data"))
    }

    /// Notes that the tree no longer refers to a blob.
    pub fn release(&mut self, blob: Blob) {
        self.live = self.live.saturating_sub(blob.length);
    }

    /// Makes the blobs that have been written readable.
    pub fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }

    /// Waits until all is on the disk, and returns the pack with its length.
    pub fn finish(self) -> io::Result<(Arc<Pack>, u64)> {
        self.out.into_inner()?.sync_all()?;
        Ok((self.pack, self.length))
    }
}
