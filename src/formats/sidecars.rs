//! The files beside a map that say where it lies.

use std::path::Path;

use super::{
    FileError, disk,
    folder::Folder,
    georeference::{Georeference, prj, world_file},
};

/// The most bytes in one.
const MAX_BYTES: u64 = 1 << 20;

/// The extensions that a map's world file may have, such as `tfw`, and then that of its projection.
fn extensions(path: &Path) -> [Vec<String>; 2] {
    let own = disk::extension(path);
    let short = own.chars().take(1).chain(own.chars().last()).chain(['w']).collect();
    [vec![short, format!("{own}w"), "wld".into()], vec!["prj".into()]]
}

/// All the files that reading a map may look for.
#[cfg(feature = "assets")]
pub(crate) fn sidecars_of(path: &Path, options: &super::ImportOptions) -> Vec<std::path::PathBuf> {
    use super::format::{Format, unzipped};

    let path = unzipped(path);
    let own = disk::extension(&path);
    if Format::bare(&path, options).is_some() || ["exr", "zip"].contains(&&*own) {
        return Vec::new();
    }
    let all = extensions(&path)
        .concat()
        .into_iter()
        .chain(own.starts_with("tif").then(|| format!("{own}.msk")));
    all.flat_map(|extension| {
        [path.with_extension(&extension), path.with_extension(extension.to_uppercase())]
    })
    .collect()
}

/// What they say. One that cannot be read or makes no sense is left out, with a word.
pub(super) fn read(
    folder: &dyn Folder,
    path: &Path,
    assumptions: &mut Vec<String>,
) -> Georeference {
    let mut read = |extensions: &[String], parse: fn(&str) -> Option<Georeference>| {
        let parsed =
            folder.beside(path, extensions, MAX_BYTES).transpose()?.and_then(|(path, mut file)| {
                let bytes = file.whole(MAX_BYTES).map_err(|error| error.in_file(&path))?;
                // All that matters in them is ASCII, whichever encoding the rest has.
                let text: String = bytes
                    .iter()
                    .filter(|byte| (1..0x80).contains(*byte))
                    .copied()
                    .map(char::from)
                    .collect();
                parse(&text).ok_or_else(|| {
                    FileError::malformed("it could not be understood").in_file(&path)
                })
            });
        parsed.map_err(|error| assumptions.push(format!("{error}, so it was ignored"))).ok()
    };
    let [world, projection] = extensions(path);
    let cells = read(&world, |text| {
        Some(Georeference { cells: Some(world_file::read(text)?), ..Default::default() })
    });
    cells.unwrap_or_default().or(read(&projection, prj::read).unwrap_or_default())
}
