//! The hidden files that atomic writes go through, named like `.tmpAb12Cd.part`.
//!
//! A writer holds a lock on its file. The system releases the lock when the writer is killed, which tells an abandoned
//! file from one that another thread or program is still writing.

use std::{
    fs::{self, File},
    io::{self, ErrorKind},
    path::Path,
};

use tempfile::TempPath;

const PREFIX: &str = ".tmp";
const RANDOM_LETTERS: usize = 6;
const SUFFIX: &str = ".part";

/// Makes a new, locked file, which is removed when its path is dropped.
pub(super) fn create_in(folder: &Path) -> io::Result<(File, TempPath)> {
    // `tempfile`'s own files are private to their owner; this one follows the umask.
    let create = |path: &Path| {
        let file = File::create_new(path)?;
        // On a file system without locks, nothing is taken for abandoned either.
        let _ = file.lock();
        // Another writer may have removed it before it was locked. This error has `tempfile` try a new name.
        if path.exists() { Ok(file) } else { Err(ErrorKind::AlreadyExists.into()) }
    };
    let mut builder = tempfile::Builder::new();
    builder.prefix(PREFIX).rand_bytes(RANDOM_LETTERS).suffix(SUFFIX);
    Ok(builder.make_in(folder, create)?.into_parts())
}

/// Removes the files that nobody is writing any more. One that cannot be removed is no reason to fail a save.
pub(super) fn remove_abandoned(folder: &Path) {
    for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
        if entry.file_name().to_str().is_some_and(is_partial)
            && entry.file_type().is_ok_and(|kind| kind.is_file())
            && let Ok(file) = File::open(entry.path())
            && file.try_lock().is_ok()
        {
            let _ = fs::remove_file(entry.path());
        }
    }
}

fn is_partial(name: &str) -> bool {
    let letters = name.strip_prefix(PREFIX).and_then(|name| name.strip_suffix(SUFFIX));
    letters.is_some_and(|letters| letters.len() == RANDOM_LETTERS)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::formats::write_atomically;

    #[test]
    fn a_write_removes_what_a_killed_one_left_and_nothing_else() {
        let folder = tempfile::tempdir().unwrap();
        // A kill closes the file, and runs no destructor.
        let killed = create_in(folder.path()).unwrap().1.keep().unwrap();
        let (_still_open, running) = create_in(folder.path()).unwrap();
        let others =
            ["film.part", ".notes.part", ".tmpAb12Cd"].map(|name| folder.path().join(name));
        others.iter().for_each(|path| fs::write(path, "theirs").unwrap());

        write_atomically(&folder.path().join("slot.world"), |out| Ok(out.write_all(b"new")?))
            .unwrap();
        assert!(!killed.exists() && running.exists() && others.iter().all(|path| path.exists()));
    }

    #[test]
    fn writers_in_one_folder_leave_each_other_alone() {
        let folder = tempfile::tempdir().unwrap();
        std::thread::scope(|scope| {
            for name in ["a", "b", "c"] {
                let path = folder.path().join(name);
                let write =
                    move |_| write_atomically(&path, |out| Ok(out.write_all(b"new")?)).unwrap();
                scope.spawn(|| (0..40).for_each(write));
            }
        });
        assert_eq!(fs::read_dir(&folder).unwrap().count(), 3);
    }
}
