//! Exports heightmaps as PNG, RAW or OpenEXR files.

use std::path::Path;

use super::{
    FileError, SeekableWriter, disk, in_memory, options::check_height_range, quantize::quantize,
    raw, write_atomically,
};
use crate::{
    error::SettingsError,
    job::Job,
    lattice::{HeightRange, Heightmap},
};

/// The height range and scale of an exported heightmap, which another program needs to import it.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Exported {
    /// The lowest and the highest height in the heightmap, before any clamping.
    pub range: HeightRange,
    /// The heights that the sample values 0 and 65535 stand for, or `None` in a floating-point
    /// format.
    pub scale: Option<HeightRange>,
}

/// Writes a heightmap, first row first, in the format that the extension names.
///
/// | extension | samples |
/// |---|---|
/// | `.png` | 16-bit grey, with the scale in a text chunk that [`import`](super::import()) reads |
/// | `.r16`, `.raw` | little-endian `u16` |
/// | `.r32` | little-endian `f32`, unscaled |
/// | `.exr` | one `f32` channel named `Y`, unscaled |
///
/// In the 16-bit formats, 0 and 65535 stand for the ends of `range`, and heights outside it are
/// clamped. Give all tiles of one world the same range. The default range runs from the lowest to
/// the highest height, or one metre upwards for a flat map.
///
/// `job` reports progress and can cancel the export. The write is atomic: the file appears complete
/// or not at all.
///
/// # Errors
///
/// If [`check_export_path`] fails, `range` is empty, a height is not finite, writing fails or
/// the job is cancelled. An older file at `path` is then untouched.
pub fn export(
    path: impl AsRef<Path>,
    heights: &Heightmap,
    range: Option<HeightRange>,
    job: &Job,
) -> Result<Exported, FileError> {
    let path = path.as_ref();
    let export = HeightmapExport::new(path, heights, range)?;
    write_atomically(path, |out| export.write(out, job))
}

/// Returns the bytes that [`export`] would write to a file called `name`, for a browser or a
/// network.
///
/// # Errors
///
/// If the extension is unknown or needs a feature that is off, `range` is empty, a height is not
/// finite or
/// the job is cancelled.
pub fn export_bytes(
    name: &str,
    heights: &Heightmap,
    range: Option<HeightRange>,
    job: &Job,
) -> Result<(Vec<u8>, Exported), FileError> {
    let name = Path::new(name);
    let export = HeightmapExport::new(name, heights, range)?;
    in_memory(|out| export.write(out, job)).map_err(|error| error.in_file(name))
}

/// Checks that [`export`] could write to `path`, to catch a mistake before spending time on
/// generating the heights.
///
/// # Errors
///
/// If the extension is unknown or needs a feature that is off, the folder is missing, or the
/// path names a folder or a read-only file.
pub fn check_export_path(path: impl AsRef<Path>) -> Result<(), FileError> {
    let path = path.as_ref();
    let checked = HeightmapExportFormat::of(path).and_then(|_| Ok(disk::check_destination(path)?));
    checked.map_err(|error| error.in_file(path))
}

#[derive(Clone, Copy)]
enum HeightmapExportFormat {
    #[cfg(feature = "png")]
    Png,
    R16,
    R32,
    #[cfg(feature = "exr")]
    Exr,
}

impl HeightmapExportFormat {
    fn of(path: &Path) -> Result<Self, FileError> {
        match disk::extension(path).as_str() {
            #[cfg(feature = "png")]
            "png" => Ok(Self::Png),
            "r16" | "raw" => Ok(Self::R16),
            "r32" => Ok(Self::R32),
            #[cfg(feature = "exr")]
            "exr" => Ok(Self::Exr),
            feature if ["png", "exr"].contains(&feature) => Err(FileError::needs_feature(feature)),
            _ => Err(FileError::unsupported(
                "the extension of an export must be .png, .r16, .raw, .r32 or .exr",
            )),
        }
    }

    /// Whether the format stores 16-bit integers, so that heights must be scaled to fit.
    fn is_scaled(self) -> bool {
        match self {
            #[cfg(feature = "png")]
            Self::Png => true,
            Self::R16 => true,
            _ => false,
        }
    }
}

/// A heightmap that has been validated for export, with the file format to write it in.
pub(crate) struct HeightmapExport<'a> {
    heights: &'a Heightmap,
    format: HeightmapExportFormat,
    /// The heights that the sample values 0 and 65535 stand for. Floating-point formats ignore
    /// this.
    scale: HeightRange,
}

impl<'a> HeightmapExport<'a> {
    /// Picks the format from the extension of `path`, and validates the heights and the scale.
    pub fn new(
        path: &Path,
        heights: &'a Heightmap,
        scale: Option<HeightRange>,
    ) -> Result<Self, FileError> {
        let format = HeightmapExportFormat::of(path).map_err(|error| error.in_file(path))?;
        let refusal = |error: SettingsError| FileError::from(error).in_file(path);
        if let Some(index) = heights.heights().iter().position(|height| !height.is_finite()) {
            let field = format!("heights[{index}]");
            return Err(refusal(SettingsError::new(&field, heights.heights()[index], "finite", 0)));
        }
        let scale = scale.unwrap_or_else(|| widen_if_flat(heights.range()));
        if format.is_scaled() {
            check_height_range(scale).map_err(|error| refusal(error.inside("range")))?;
        }
        Ok(Self { heights, format, scale })
    }

    pub fn write(self, out: &mut dyn SeekableWriter, job: &Job) -> Result<Exported, FileError> {
        let Self { heights, format, scale } = self;
        match format {
            #[cfg(feature = "png")]
            HeightmapExportFormat::Png => super::png::write(out, heights, scale, job),
            HeightmapExportFormat::R16 => {
                raw::write(out, heights, |h| quantize(h, scale).to_le_bytes(), job)
            }
            HeightmapExportFormat::R32 => raw::write(out, heights, f32::to_le_bytes, job),
            #[cfg(feature = "exr")]
            HeightmapExportFormat::Exr => super::exr::write(out, heights, job),
        }?;
        job.report(1.0)?;
        Ok(Exported { range: heights.range(), scale: format.is_scaled().then_some(scale) })
    }
}

/// Widens the empty height range of a flat map to one metre, because engines divide by its span.
fn widen_if_flat(range: HeightRange) -> HeightRange {
    let above = (range.min + 1.0).max(range.min.next_up());
    if range.max > range.min { range } else { HeightRange::new(range.min, above) }
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::*;
    use crate::formats::{import, testing::*};

    fn names() -> impl Iterator<Item = &'static str> {
        let optional = [("a.PNG", cfg!(feature = "png")), ("a.exr", cfg!(feature = "exr"))];
        let optional = optional.into_iter().filter_map(|(name, on)| on.then_some(name));
        ["a.r16", "a.raw", "a.r32"].into_iter().chain(optional)
    }

    #[test]
    fn round_trips_are_exact_for_floats_and_within_half_a_step_for_integers() {
        let flat = Heightmap::new(2, 2, vec![12.0; 4]).unwrap();
        for name in names() {
            let (_folder, path) = temp_path(name);
            for heights in [hills(53, 37), hills(1, 40), flat.clone()] {
                let job = Job::default();
                let exported = export(&path, &heights, None, &job).unwrap();
                assert_eq!((exported.range, job.progress()), (heights.range(), 1.0));
                let mut options = plain().with_size(heights.size());
                options.height_range = exported.scale;
                let back = import(&path, &options).unwrap().heights;
                // Allow half a 16-bit step, plus the rounding of the result to `f32`.
                let bound =
                    exported.scale.map_or(0.0, |scale| scale.span() / 65535.0 / 2.0 + 6.2e-5);
                assert!(largest_difference(back.heights(), heights.heights()) <= bound, "{name}");
                assert_eq!((back.size(), back.range()), (heights.size(), heights.range()));
            }
        }
    }

    #[cfg(feature = "png")]
    #[test]
    fn a_png_remembers_its_scale() {
        let (_folder, path) = temp_path("a.png");
        let heights = hills(20, 10);
        export(&path, &heights, None, &Job::default()).unwrap();
        let back = import(&path, &plain()).unwrap();
        assert_eq!((back.heights.range(), back.in_metres), (heights.range(), true));
    }

    #[test]
    fn raw_files_are_little_endian_and_a_range_clamps_only_integers() {
        let heights = [-5.0, 0.0, 25.0, 100.0, 120.0];
        let map = Heightmap::new(5, 1, heights.into()).unwrap();
        let range = HeightRange::new(0.0, 100.0);
        let written = |name| {
            let (_folder, path) = temp_path(name);
            let exported = export(&path, &map, Some(range), &Job::default()).unwrap();
            (exported.scale, fs::read(path).unwrap())
        };
        let levels = [0, 0, 16_384, 65_535, 65_535].map(u16::to_le_bytes).concat();
        assert_eq!(written("a.r16"), (Some(range), levels));
        assert_eq!(written("a.r32"), (None, heights.map(f32::to_le_bytes).concat()));
    }

    #[test]
    fn a_cancelled_export_keeps_the_old_file() {
        let job = Job::default();
        job.cancel();
        for name in names() {
            let (folder, path) = temp_path(name);
            fs::write(&path, "old").unwrap();
            assert_fails!(export(&path, &hills(8, 8), None, &job), Cancelled, name);
            assert_eq!(fs::read(&path).unwrap(), b"old");
            assert_eq!(fs::read_dir(&folder).unwrap().count(), 1);
        }
    }

    #[test]
    fn mistakes_name_their_cause_and_write_nothing() {
        let (folder, path) = temp_path("a.r16");
        let job = Job::default();
        check_export_path(&path).unwrap();
        check_export_path("in the current folder.r32").unwrap();
        assert_fails!(check_export_path("a.jpg"), Unsupported, ".r16");
        assert_fails!(check_export_path(folder.path().join("no/a.r16")), Io, "does not exist");
        let backwards = Some(HeightRange::new(1.0, 0.0));
        assert_fails!(export(&path, &hills(2, 2), backwards, &job), Settings, "range.max");
        let broken = Heightmap::new(2, 1, vec![0.0, f32::NAN]).unwrap();
        assert_fails!(export(&path, &broken, None, &job), Settings, "heights[1]");
        assert_eq!(fs::read_dir(&folder).unwrap().count(), 0);
    }
}
