//! Reading with a limit, and writing all or nothing.

mod partial;

use std::{
    fs::{self, File},
    io::{self, BufWriter, Cursor, ErrorKind, Read, Seek, Write},
    path::Path,
};

use super::FileError;

/// Where a file's bytes go.
pub(crate) trait Output: Write + Seek {}

impl<T: Write + Seek> Output for T {}

/// Opens an ordinary file and gives its length.
pub(super) fn open(path: &Path) -> io::Result<(File, u64)> {
    check_has_files()?;
    // Asked first, since opening a pipe waits for a writer.
    let metadata = fs::metadata(path)?;
    check_ordinary(&metadata)?;
    Ok((File::open(path)?, metadata.len()))
}

/// Reads a whole file, unless it is longer than `limit` bytes.
pub(crate) fn read_file(path: &Path, limit: u64) -> Result<Vec<u8>, FileError> {
    let read = || {
        let (file, length) = open(path)?;
        check_length(length, limit)?;
        Ok::<_, FileError>(read_all(file, length)?)
    };
    read().map_err(|error| error.in_file(path))
}

pub(super) fn check_length(length: u64, limit: u64) -> Result<(), FileError> {
    let refusal =
        || FileError::too_large(format!("the file has {length} bytes, and the limit is {limit}"));
    (length <= limit).then_some(()).ok_or_else(refusal)
}

/// Reads so many bytes, or all that there are.
pub(super) fn read_all(source: impl Read, length: u64) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    bytes.try_reserve_exact(usize::try_from(length).unwrap_or(usize::MAX))?;
    source.take(length).read_to_end(&mut bytes)?;
    Ok(bytes)
}

/// Writes a file under another name and then renames it, so that a failure leaves the old file
/// whole and nothing else behind. It also removes what killed writes have left in the folder.
pub(crate) fn write_atomically<T>(
    path: &Path,
    write: impl FnOnce(&mut dyn Output) -> Result<T, FileError>,
) -> Result<T, FileError> {
    let replace = || -> Result<T, FileError> {
        // Renaming over a link would cut it, where an ordinary write goes through it.
        let target = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
        check_destination(&target)?;
        partial::remove_abandoned(folder_of(&target));
        let (file, mut temporary) = partial::create_in(folder_of(&target))?;
        if let Ok(old) = fs::metadata(&target) {
            // Some file systems have no permissions to set, which is no reason to lose the work.
            let _ = file.set_permissions(old.permissions());
        }
        let mut out = BufWriter::new(file);
        let written = write(&mut out)?;
        // The file stays open, and so locked, until it has its name.
        let file = out.into_inner().map_err(io::Error::from)?;
        file.sync_all()?;
        // On Windows, `persist` would fail while anyone reads the old file.
        fs::rename(&temporary, &target)?;
        temporary.disable_cleanup(true);
        Ok(written)
    };
    replace().map_err(|error| error.in_file(path))
}

/// The bytes that [`write_atomically`] would put in a file.
pub(crate) fn in_memory<T>(
    write: impl FnOnce(&mut dyn Output) -> Result<T, FileError>,
) -> Result<(Vec<u8>, T), FileError> {
    let mut out = Cursor::new(Vec::new());
    write(&mut out).map(|written| (out.into_inner(), written))
}

fn check_has_files() -> io::Result<()> {
    const CAUSE: &str = "a browser has no files by path, so use the asset server, or this function's \
                         counterpart that takes or gives bytes";
    match cfg!(all(target_arch = "wasm32", target_os = "unknown")) {
        true => Err(io::Error::new(ErrorKind::Unsupported, CAUSE)),
        false => Ok(()),
    }
}

/// Refuses a path whose folder is missing, or which names something that must not be replaced.
pub(super) fn check_destination(path: &Path) -> io::Result<()> {
    check_has_files()?;
    let folder = folder_of(path);
    if !folder.is_dir() {
        let message = format!("the folder {} does not exist", folder.display());
        return Err(io::Error::new(ErrorKind::NotFound, message));
    }
    match fs::metadata(path) {
        Ok(old) if old.is_file() && old.permissions().readonly() => {
            Err(io::Error::new(ErrorKind::PermissionDenied, "the file is read-only"))
        }
        Ok(old) => check_ordinary(&old),
        Err(_) => Ok(()),
    }
}

/// The extension in lower case, which is empty if there is none.
pub(super) fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_ascii_lowercase()
}

/// Whether it is one of the files or folders that systems leave behind.
pub(super) fn is_hidden(path: &Path) -> bool {
    path.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"."))
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

fn check_ordinary(metadata: &fs::Metadata) -> io::Result<()> {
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
    use crate::formats::testing::assert_fails;

    fn write(path: &Path, text: &str) -> Result<(), FileError> {
        write_atomically(path, |out| Ok(out.write_all(text.as_bytes())?))
    }

    #[test]
    fn a_failed_write_leaves_the_old_file_whole_and_no_litter() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("map.r16");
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
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("five");
        write(&path, "12345").unwrap();
        assert_eq!(read_file(&path, 5).unwrap(), b"12345");
        assert_fails!(read_file(&path, 4), TooLarge, "5 bytes");
        assert_fails!(read_file(folder.path(), 4), Io, "a folder");
    }
}
