//! The hidden temporary files that atomic writes use, named like `.tmpAb12Cd.part`.
//!
//! A writer holds a file lock on its temporary file. The operating system releases the lock if the
//! writer is killed, so an unlocked file is abandoned and a locked file is still being written.

use std::{
    fs::{self, File},
    io::{self, ErrorKind},
    path::Path,
};

use tempfile::TempPath;

const PREFIX: &str = ".tmp";
const RANDOM_LETTERS: usize = 6;
const SUFFIX: &str = ".part";

/// Creates and locks a temporary file in `folder`. Dropping the returned path deletes the file.
pub(super) fn create_in(folder: &Path) -> io::Result<(File, TempPath)> {
    // `tempfile` would make the file private to its owner, whereas this file follows the umask.
    let create = |path: &Path| {
        let file = File::create_new(path)?;
        // If the file system has no locks, `remove_abandoned` cannot lock the file either, and so
        // leaves it alone.
        let _ = file.lock();
        // Another writer may have deleted the file as abandoned before it was locked. Returning
        // `AlreadyExists` makes `tempfile` retry with a new name.
        if path.exists() { Ok(file) } else { Err(ErrorKind::AlreadyExists.into()) }
    };
    let mut builder = tempfile::Builder::new();
    builder.prefix(PREFIX).rand_bytes(RANDOM_LETTERS).suffix(SUFFIX);
    Ok(builder.make_in(folder, create)?.into_parts())
}

/// Deletes the unlocked temporary files in `folder`. Errors are ignored, because a failed clean-up
/// must not fail a save.
pub(super) fn remove_abandoned(folder: &Path) {
    for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
        if entry.file_name().to_str().is_some_and(is_temp_file)
            && entry.file_type().is_ok_and(|kind| kind.is_file())
            && let Ok(file) = File::open(entry.path())
            && file.try_lock().is_ok()
        {
            let _ = fs::remove_file(entry.path());
        }
    }
}

fn is_temp_file(name: &str) -> bool {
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
        // Simulate a killed process, whose file is closed but not deleted.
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
