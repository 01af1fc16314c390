//! File I/O: reads with a size limit, and atomic writes that never leave a half-written file.

mod temp_file;

use std::{
    fs::{self, File},
    io::{self, BufWriter, Cursor, ErrorKind, Read, Seek, Write},
    path::Path,
};

use super::FileError;

/// The destination of an encoder: a file or a buffer in memory.
pub(crate) trait SeekableWriter: Write + Seek {}

impl<T: Write + Seek> SeekableWriter for T {}

/// Opens a regular file for reading, and returns it with its length in bytes.
pub(super) fn open(path: &Path) -> io::Result<(File, u64)> {
    check_has_file_system()?;
    // The file type is checked before opening, because opening a named pipe blocks until it has a
    // writer.
    let metadata = fs::metadata(path)?;
    check_regular_file(&metadata)?;
    Ok((File::open(path)?, metadata.len()))
}

/// Reads a whole file, unless it is longer than `limit` bytes.
pub(crate) fn read_file(path: &Path, limit: u64) -> Result<Vec<u8>, FileError> {
    let read = || {
        let (mut file, length) = open(path)?;
        check_length(length, limit)?;
        Ok::<_, FileError>(read_all(&mut file, length)?)
    };
    read().map_err(|error| error.in_file(path))
}

pub(super) fn check_length(length: u64, limit: u64) -> Result<(), FileError> {
    let refusal =
        || FileError::too_large(format!("the file has {length} bytes, and the limit is {limit}"));
    (length <= limit).then_some(()).ok_or_else(refusal)
}

/// Reads `length` bytes, or fewer if the stream ends first. A failed allocation is an error instead
/// of an abort.
pub(super) fn read_all(source: &mut dyn Read, length: u64) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    bytes.try_reserve_exact(usize::try_from(length).unwrap_or(usize::MAX))?;
    source.take(length).read_to_end(&mut bytes)?;
    Ok(bytes)
}

/// Has `write` fill a temporary file, and then renames that file to `path`. A failure leaves any
/// old file intact and no temporary file behind. Temporary files that killed processes left in the
/// same folder are deleted too.
pub(crate) fn write_atomically<T>(
    path: &Path,
    write: impl FnOnce(&mut dyn SeekableWriter) -> Result<T, FileError>,
) -> Result<T, FileError> {
    let replace = || -> Result<T, FileError> {
        // Resolve symbolic links: a rename would replace the link instead of the file it points to.
        let target = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
        check_destination(&target)?;
        temp_file::remove_abandoned(folder_of(&target));
        let (file, mut temporary) = temp_file::create_in(folder_of(&target))?;
        if let Ok(old) = fs::metadata(&target) {
            // Some file systems do not support permissions, which must not make the write fail.
            let _ = file.set_permissions(old.permissions());
        }
        let mut out = BufWriter::new(file);
        let written = write(&mut out)?;
        // The temporary file stays open, and therefore locked, until it has been renamed.
        let file = out.into_inner().map_err(io::Error::from)?;
        file.sync_all()?;
        // On Windows, `TempPath::persist` would fail while another program reads the old file.
        fs::rename(&temporary, &target)?;
        temporary.disable_cleanup(true);
        Ok(written)
    };
    replace().map_err(|error| error.in_file(path))
}

/// Has `write` fill a buffer in memory, and returns the buffer with the result of `write`. This is
/// the counterpart of [`write_atomically`] for browsers and networks.
pub(crate) fn in_memory<T>(
    write: impl FnOnce(&mut dyn SeekableWriter) -> Result<T, FileError>,
) -> Result<(Vec<u8>, T), FileError> {
    let mut out = Cursor::new(Vec::new());
    write(&mut out).map(|written| (out.into_inner(), written))
}

/// Waits until the names in a folder are on the disk. Only Unix needs and offers that.
pub(crate) fn sync_folder(folder: &Path) -> io::Result<()> {
    if cfg!(unix) { File::open(folder)?.sync_all() } else { Ok(()) }
}

/// Fails in a browser, which has no file system.
pub(crate) fn check_has_file_system() -> io::Result<()> {
    const CAUSE: &str = "a browser has no files by path, so use the asset server, or this function's \
                         counterpart that takes or gives bytes";
    match cfg!(all(target_arch = "wasm32", target_os = "unknown")) {
        true => Err(io::Error::new(ErrorKind::Unsupported, CAUSE)),
        false => Ok(()),
    }
}

/// Checks that `path` can be written: its folder exists, and the path is not a folder, a special
/// file or a read-only file.
pub(super) fn check_destination(path: &Path) -> io::Result<()> {
    check_has_file_system()?;
    let folder = folder_of(path);
    if !folder.is_dir() {
        let message = format!("the folder {} does not exist", folder.display());
        return Err(io::Error::new(ErrorKind::NotFound, message));
    }
    match fs::metadata(path) {
        Ok(old) if old.is_file() && old.permissions().readonly() => {
            Err(io::Error::new(ErrorKind::PermissionDenied, "the file is read-only"))
        }
        Ok(old) => check_regular_file(&old),
        Err(_) => Ok(()),
    }
}

/// The extension of `path` in lower case, or an empty string if it has none.
pub(super) fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_ascii_lowercase()
}

/// Whether the last component of `path` starts with a dot, like the metadata files of macOS.
pub(super) fn is_hidden(path: &Path) -> bool {
    path.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"."))
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

fn check_regular_file(metadata: &fs::Metadata) -> io::Result<()> {
    if metadata.is_dir() {
        Err(io::Error::new(ErrorKind::IsADirectory, "this is a folder, not a file"))
    } else if metadata.is_file() {
        Ok(())
    } else {
        Err(io::Error::new(ErrorKind::InvalidInput, "this is not an ordinary file"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::formats::testing::{assert_fails, temp_path};

    fn write(path: &Path, text: &str) -> Result<(), FileError> {
        write_atomically(path, |out| Ok(out.write_all(text.as_bytes())?))
    }

    #[test]
    fn a_failed_write_leaves_the_old_file_whole_and_no_temporary_file() {
        let (folder, path) = temp_path("map.r16");
        write(&path, "old").unwrap();
        let result = write_atomically::<()>(&path, |out| {
            out.write_all(&[0; 100_000])?;
            Err(io::Error::from(ErrorKind::StorageFull).into())
        });
        assert_fails!(result, Io, "map.r16");
        assert_eq!(fs::read(&path).unwrap(), b"old");
        assert_eq!(fs::read_dir(&folder).unwrap().count(), 1);
    }

    #[cfg(unix)]
    #[test]
    fn a_write_treats_permissions_and_links_like_any_other() {
        use std::os::unix::fs::{PermissionsExt, symlink};

        let folder = tempfile::tempdir().unwrap();
        let [ours, theirs, link] = ["ours", "theirs", "link"].map(|name| folder.path().join(name));
        let mode = |path| fs::metadata(path).unwrap().permissions().mode() & 0o777;
        write(&ours, "first").unwrap();
        fs::write(&theirs, "first").unwrap();
        assert_eq!(mode(&ours), mode(&theirs));

        fs::set_permissions(&ours, fs::Permissions::from_mode(0o640)).unwrap();
        symlink(&ours, &link).unwrap();
        write(&link, "second").unwrap();
        assert_eq!((mode(&ours), fs::read(&ours).unwrap()), (0o640, b"second".into()));

        fs::set_permissions(&ours, fs::Permissions::from_mode(0o440)).unwrap();
        assert_fails!(write(&ours, "third"), Io, "read-only");
    }

    #[test]
    fn reading_refuses_long_files_and_folders() {
        let (folder, path) = temp_path("five");
        write(&path, "12345").unwrap();
        assert_eq!(read_file(&path, 5).unwrap(), b"12345");
        assert_fails!(read_file(&path, 4), TooLarge, "5 bytes");
        assert_fails!(read_file(folder.path(), 4), Io, "a folder");
    }
}
