//! The functions that import a heightmap from files on disk or from bytes in memory.

use std::path::Path;

use bevy::log::warn;

use super::{
    FileError, ImportOptions, Imported,
    file_system::{DiskFileSystem, MemoryFileSystem, list_folder},
    tile_loader::MosaicFileLoader,
};

/// Reads a heightmap: a file, or a folder or an archive of adjacent tiles.
///
/// The format is detected from the file's first bytes, or else from its extension, in upper or
/// lower case. A `.prj` file and a world file such as `.tfw` are read if they are in the same
/// folder and have the same name.
///
/// # Errors
///
/// If an option is invalid, or the file is unreadable, corrupt, of an unknown format, ambiguous, or
/// larger than [`SampleWindow::MAX_SAMPLES`](crate::SampleWindow::MAX_SAMPLES).
pub fn import(path: impl AsRef<Path>, options: &ImportOptions) -> Result<Imported, FileError> {
    import_tiles([path], options)
}

/// Reads adjacent tiles, each as [`import`] would, and joins them into one heightmap.
///
/// Tiles are placed by their map coordinates, or else by the numbers in their names, as in
/// `tile_x0_y1.png`. The area of an absent tile counts as missing data, and is filled in.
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
/// As for [`import`], or if there are no tiles, or their sample types differ, or they do not fit
/// together.
pub fn import_tiles(
    paths: impl IntoIterator<Item: AsRef<Path>>,
    options: &ImportOptions,
) -> Result<Imported, FileError> {
    let paths: Vec<_> = paths.into_iter().map(|path| path.as_ref().to_owned()).collect();
    let name = if let [only] = &paths[..] { Some(only.as_path()) } else { None };
    load(name, options, &|loader| {
        for path in &paths {
            let added = match path.is_dir() {
                true => list_folder(path).and_then(|all| loader.add_listing(&DiskFileSystem, all)),
                false => loader.add(&DiskFileSystem, path),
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

/// Imports the file `path` from `files`, a list of paths and contents. The other files in the list
/// serve as its sidecars.
pub(crate) fn import_among(
    path: &Path,
    files: &[(&Path, &[u8])],
    options: &ImportOptions,
) -> Result<Imported, FileError> {
    load(Some(path), options, &|loader| loader.add(&MemoryFileSystem(files), path))
}

/// Imports the heightmap among `files`, a list of paths and contents, as if they were a folder.
#[cfg(all(feature = "egui", target_arch = "wasm32", target_os = "unknown"))]
pub(crate) fn import_all(
    files: &[(&Path, &[u8])],
    options: &ImportOptions,
) -> Result<Imported, FileError> {
    if let [(only, _)] = files {
        return import_among(only, files, options);
    }
    let paths = || files.iter().map(|(path, _)| path.to_path_buf()).collect();
    load(None, options, &|loader| loader.add_listing(&MemoryFileSystem(files), paths()))
}

/// Validates the options, has `add_files` load the tiles, joins them, and logs any assumptions.
/// Errors and warnings are attributed to the file `name`.
fn load(
    name: Option<&Path>,
    options: &ImportOptions,
    add_files: &dyn Fn(&mut MosaicFileLoader) -> Result<(), FileError>,
) -> Result<Imported, FileError> {
    let load = || {
        options.validate()?;
        let mut loader = MosaicFileLoader::new(options);
        add_files(&mut loader)?;
        loader.into_mosaic()?.finish(options)
    };
    let imported = load().map_err(|error| name.into_iter().fold(error, FileError::or_in_file))?;
    for assumption in &imported.assumptions {
        warn!("{}: {assumption}", name.unwrap_or("tiles".as_ref()).display());
    }
    Ok(imported)
}

#[cfg(test)]
mod tests {
    use bevy::math::Vec2;

    use super::*;
    use crate::formats::testing::{assert_fails, plain, read, read_heights, temp_path};

    #[test]
    fn a_path_may_have_spaces_accents_and_capitals() {
        let (_folder, path) = temp_path("Mont Aiguille é.R8");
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
            let command = format!("gdal_translate -co COMPRESS=DEFLATE \"{name}\"");
            assert_fails!(read(name, b"1 2 3"), Unsupported, &command);
        }
    }

    #[test]
    fn contents_count_for_more_than_a_name_unless_they_match_by_chance() {
        for name in ["a.txt", "a", "a.png", "a.raw"] {
            assert_eq!(read_heights(name, b"\xEF\xBB\xBF NCOLS 2 nrows 1 3 4"), [3.0, 4.0]);
        }
        for start in [b"II*\0", b"\x89PNG", b"PK\x03\x04", b"\x1F\x8B\x08\0"] {
            assert_eq!(read_heights("a.r8", start), start.map(|level| f32::from(level) / 255.0));
        }
    }

    #[test]
    fn options_are_checked_before_the_file() {
        assert_fails!(import("none.r16", &plain().with_spacing(Vec2::ZERO)), Settings, "spacing.x");
    }
}
