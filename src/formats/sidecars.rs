//! Sidecar files, which lie beside a heightmap and share its name: the world file that gives its
//! position, the `.prj` file that gives its coordinate system, and a TIFF's `.msk` mask.

use std::path::{Path, PathBuf};

use encoding_rs::UTF_8;

use super::{
    FileError, disk,
    file_system::{FileSystem, InputFile},
    georeference::{Georeference, prj, world_file},
};

/// The size limit, in bytes, for a world file or a `.prj` file.
const MAX_BYTES: u64 = 1 << 20;

/// Returns `path` with its extension replaced by each of `extensions`, as given and in upper case.
fn with_extensions(path: &Path, extensions: &[&str]) -> Vec<PathBuf> {
    let both_cases = |own: &&str| [own, &*own.to_uppercase()].map(|own| path.with_extension(own));
    extensions.iter().flat_map(both_cases).collect()
}

/// The paths that the world file of a heightmap may have. For `a.tif`, these are `a.tfw`, `a.tifw`
/// and `a.wld`.
fn world_file_paths(path: &Path) -> Vec<PathBuf> {
    let own = disk::extension(path);
    let short: String = own.chars().take(1).chain(own.chars().last()).chain(['w']).collect();
    with_extensions(path, &[&short, &format!("{own}w"), "wld"])
}

/// The paths that GDAL's mask file for a TIFF may have, such as `a.tif.msk`.
#[cfg(any(feature = "tiff", feature = "assets"))]
pub(super) fn mask_paths(path: &Path) -> Vec<PathBuf> {
    with_extensions(path, &[&format!("{}.msk", path.extension().unwrap_or_default().display())])
}

/// Lists every sidecar file that importing the heightmap at `path` may look for, so that an asset
/// loader can fetch them beforehand.
#[cfg(feature = "assets")]
pub(crate) fn sidecars_of(path: &Path, options: &super::ImportOptions) -> Vec<PathBuf> {
    use super::format::{ImportFormat, gunzipped_path};

    let path = &gunzipped_path(path);
    let masks = match ImportFormat::by_name(path, options) {
        Some(format) if !format.has_sidecars() => return Vec::new(),
        Some(ImportFormat::Tiff) => mask_paths(path),
        _ => Vec::new(),
    };
    [world_file_paths(path), with_extensions(path, &["prj"]), masks].concat()
}

/// Reads the world file and the `.prj` file of the heightmap at `path`, if they exist. A sidecar
/// that cannot be read or parsed is ignored, and adds a line to `warnings`.
pub(super) fn read(fs: &dyn FileSystem, path: &Path, warnings: &mut Vec<String>) -> Georeference {
    let mut read = |paths: Vec<PathBuf>, parse| {
        let file = fs.open_first(&paths, MAX_BYTES).transpose()?;
        let parsed = file.and_then(|file| parse_file(file, parse));
        parsed.map_err(|error| warnings.push(format!("{error}, so it was ignored"))).ok()
    };
    let position = read(world_file_paths(path), world_file::read).unwrap_or_default();
    position.or(read(with_extensions(path, &["prj"]), prj::read).unwrap_or_default())
}

fn parse_file(
    mut file: InputFile,
    parse: fn(&str) -> Option<Georeference>,
) -> Result<Georeference, FileError> {
    // Invalid UTF-8 is tolerated: names may be in any code page, but the keywords and numbers are
    // ASCII.
    let parsed = file.read_all(MAX_BYTES).map(|bytes| parse(&UTF_8.decode(&bytes).0));
    let invalid = || FileError::malformed("it could not be understood");
    parsed.and_then(|geo| geo.ok_or_else(invalid)).map_err(|error| error.in_file(&file.path))
}
