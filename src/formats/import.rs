//! From files to heights.

use std::path::Path;

use bevy::log::warn;

use super::{
    FileError, ImportOptions, Imported,
    folder::{Disk, Memory},
    reading::Reading,
};

/// Reads a heightmap: a file, or a folder or an archive of adjacent tiles.
///
/// The first bytes tell the format, or else the extension does, in upper or lower case. A `.prj` file and a world
/// file such as `.tfw` are read if they lie beside it.
///
/// # Errors
///
/// If an option is invalid, or the file is unreadable, damaged, of an unknown kind, open to
/// several readings, or beyond [`SampleWindow::MAX_SAMPLES`](crate::SampleWindow::MAX_SAMPLES).
pub fn import(path: impl AsRef<Path>, options: &ImportOptions) -> Result<Imported, FileError> {
    import_tiles([path], options)
}

/// Reads adjacent tiles as one map, each like [`import`].
///
/// They are placed by their coordinates, or else by the numbers in their names, as in `tile_x0_y1.png`. Where one
/// is missing, the map has voids.
///
/// ```no_run
/// use bevy_diamond_square::formats::{ImportOptions, import_tiles};
///
/// let alps = import_tiles(["N45E006.hgt.zip", "N45E007.hgt.zip"], &ImportOptions::default())?;
/// # Ok::<(), bevy_diamond_square::formats::FileError>(())
/// ```
///
/// # Errors
///
/// As for [`import`], or if there are none, or they differ in kind or do not fit together.
pub fn import_tiles(
    paths: impl IntoIterator<Item: AsRef<Path>>,
    options: &ImportOptions,
) -> Result<Imported, FileError> {
    let paths: Vec<_> = paths.into_iter().collect();
    let name = if let [only] = &paths[..] { Some(only.as_ref()) } else { None };
    read(name, options, |reading| {
        for path in paths.iter().map(AsRef::as_ref) {
            let added = match path.is_dir() {
                true => Disk::list(path).and_then(|files| reading.add_among(&Disk, files)),
                false => reading.add(&Disk, path),
            };
            added.map_err(|error| error.or_in_file(path))?;
        }
        Ok(())
    })
}

/// Reads a heightmap from memory, like [`import`].
///
/// `name` is the file's name or path, which may give the format and an `.hgt` tile's latitude.
///
/// # Errors
///
/// As for [`import`].
pub fn import_bytes(
    name: &str,
    bytes: &[u8],
    options: &ImportOptions,
) -> Result<Imported, FileError> {
    import_among(Path::new(name), &[(Path::new(name), bytes)], options)
}

/// Reads one of some files in memory. The others lie beside it.
pub(crate) fn import_among(
    path: &Path,
    files: &[(&Path, &[u8])],
    options: &ImportOptions,
) -> Result<Imported, FileError> {
    read(Some(path), options, |reading| reading.add(&Memory(files), path))
}

/// Reads the map among some files in memory, as if they were a folder.
#[cfg(all(feature = "egui", target_arch = "wasm32", target_os = "unknown"))]
pub(crate) fn import_all(
    files: &[(&Path, &[u8])],
    options: &ImportOptions,
) -> Result<Imported, FileError> {
    if let [(only, _)] = files {
        return import_among(only, files, options);
    }
    let paths = files.iter().map(|(path, _)| path.to_path_buf()).collect();
    read(None, options, |reading| reading.add_among(&Memory(files), paths))
}

fn read(
    name: Option<&Path>,
    options: &ImportOptions,
    add: impl FnOnce(&mut Reading) -> Result<(), FileError>,
) -> Result<Imported, FileError> {
    let mut reading = Reading::new(options);
    let added = options.validate().map_err(FileError::from).and_then(|()| add(&mut reading));
    let imported = added
        .and_then(|()| reading.joined()?.finish(options))
        .map_err(|error| name.into_iter().fold(error, FileError::or_in_file))?;
    for assumption in &imported.assumptions {
        warn!("{}: {assumption}", name.unwrap_or("tiles".as_ref()).display());
    }
    Ok(imported)
}

#[cfg(test)]
mod tests {
    use bevy::math::Vec2;

    use super::*;
    use crate::formats::testing::{assert_fails, plain, read};

    #[test]
    fn a_path_may_have_spaces_accents_and_capitals() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("Mont Aiguille é.R8");
        assert_fails!(import(&path, &plain()), Io, "Mont Aiguille é.R8");
        std::fs::write(&path, [0, 1, 2, 3]).unwrap();
        assert_eq!(import(&path, &plain()).unwrap(), read("a.r8", &[0, 1, 2, 3]).unwrap());
    }

    #[test]
    fn what_is_not_a_heightmap_is_named() {
        for extension in ["png", "tif", "exr", "r8", "r16", "r32", "raw", "hgt", "asc"] {
            let name = format!("a.{extension}");
            assert_fails!(read(&name, b""), Malformed, "empty");
            assert_fails!(read(&name, b"version https://git-lfs.github.com"), Malformed, "LFS");
            assert_fails!(read(&name, b"<!DOCTYPE html>"), Malformed, "web page");
        }
        assert_fails!(read("a.png", b"hello"), Malformed, "not a PNG");
        assert_fails!(read("a.7z", b"7z\xBC\xAF"), Unsupported, "unpack");
        assert_fails!(read("a.bin", b"1234"), Unsupported, "`sample_type`");
        for name in ["a.xyz", "a.bil", "a.flt"] {
            assert_fails!(
                read(name, b"1 2 3"),
                Unsupported,
                &format!("gdal_translate -co COMPRESS=DEFLATE \"{name}\"")
            );
        }
    }

    #[test]
    fn contents_count_for_more_than_a_name_unless_they_match_by_chance() {
        for name in ["a.txt", "a", "a.png", "a.raw"] {
            assert_eq!(
                read(name, b"\xEF\xBB\xBF NCOLS 2 nrows 1 3 4").unwrap().heights.heights(),
                [3.0, 4.0]
            );
        }
        for start in [b"II*\0", b"\x89PNG", b"PK\x03\x04", b"\x1F\x8B\x08\0"] {
            assert_eq!(
                read("a.r8", start).unwrap().heights.heights(),
                start.map(|level| f32::from(level) / 255.0)
            );
        }
    }

    #[test]
    fn options_are_checked_before_the_file() {
        assert_fails!(import("none.r16", &plain().with_spacing(Vec2::ZERO)), Settings, "spacing.x");
    }
}
