//! Which kind of file it is, by its first bytes and by its name.

use std::path::{Path, PathBuf};

use super::{FileError, ImportOptions, SampleType, disk};
use crate::lattice::SampleWindow;

/// The most bytes that any file in an archive may unpack to.
const MAX_UNPACKED: u64 = 2 << 30;
/// The extensions of what is read, the likeliest to hold heights first.
const GRIDS: &[&str] = &["hgt", "tif", "asc", "r32", "r16", "raw", "r8", "exr"];
const PICTURES: &[&str] = &["png", "pgm", "webp", "tga", "bmp", "jpg", "gif"];
/// Those of grids that GDAL converts.
const CONVERTIBLE: &[&str] = &[
    "bil", "flt", "xyz", "bip", "bsq", "dem", "dt0", "dt1", "dt2", "img", "adf", "nc", "grd",
    "jp2", "bt", "ter",
];
/// Words in the names of the files that come with a map: pictures of it, and the quality layers of ASTER, ALOS and
/// Copernicus.
#[rustfmt::skip] // This is a table.
const COMPANIONS: &[&str] = &[
    "thumb", "thumbnail", "preview", "browse", "ql", "hillshade", "normal", "normals", "color", "colour", "albedo",
    "splat", "mask", "readme", "num", "msk", "stk", "edm", "flm", "hem", "wbm",
];

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Format {
    Png,
    Tiff,
    Exr,
    Picture(Picture),
    Raw(Option<SampleType>),
    Hgt,
    Asc,
    Zip,
    Gzip,
}

/// The pictures that share one decoder.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Picture {
    Jpeg,
    WebP,
    Gif,
    Bmp,
    Pnm,
    Tga,
}

/// Says how to turn a file into one that can be read.
pub(super) fn conversion(arguments: &str) -> String {
    format!("convert it with GDAL: gdal_translate -co COMPRESS=DEFLATE {arguments} heights.tif")
}

impl Format {
    /// Its first bytes tell more surely than its name.
    pub fn of(path: &Path, start: &[u8], options: &ImportOptions) -> Result<Self, FileError> {
        check_start(start)?;
        let bare = Self::bare(path, options);
        if let Some(format) = Self::by_signature(start).or(bare).or(Self::by_short_signature(start))
        {
            return Ok(format);
        }
        let name = format!("{:?}", path.file_name().unwrap_or_default());
        match extension(path).as_str() {
            _ if begins(start, "north:") => {
                Err(FileError::unsupported(format!("this is a GRASS grid; {}", conversion(&name))))
            }
            "asc" => Ok(Self::Asc),
            "tga" => Ok(Self::Picture(Picture::Tga)),
            own if [GRIDS, PICTURES, &["zip", "gz"]].concat().contains(&own) => {
                Err(FileError::malformed(match start.len() {
                    ..4 => "the file is truncated inside its signature".into(),
                    _ => format!(
                        "this is not a {} file, nor any other that can be read",
                        own.to_uppercase()
                    ),
                }))
            }
            own if CONVERTIBLE.contains(&own) => Err(FileError::unsupported(format!(
                ".{own} files are not read; {}",
                conversion(&name)
            ))),
            "7z" | "rar" | "tar" | "bz2" | "xz" | "zst" => {
                Err(FileError::unsupported("only zip and gzip archives are read; unpack this one"))
            }
            _ => Err(FileError::unsupported(
                "this is no picture, GeoTIFF, EXR file or ESRI grid; if it holds bare samples, name it .r8, .r16, .r32, \
                 .raw or .hgt, or set `sample_type`",
            )),
        }
    }

    /// The format of samples with no header, if the name or the options say that it is one.
    pub fn bare(path: &Path, options: &ImportOptions) -> Option<Self> {
        match extension(path).as_str() {
            _ if options.sample_type.is_some() => Some(Self::Raw(options.sample_type)),
            "r8" => Some(Self::Raw(Some(SampleType::U8))),
            "r16" => Some(Self::Raw(Some(SampleType::U16))),
            "r32" => Some(Self::Raw(Some(SampleType::F32))),
            "raw" => Some(Self::Raw(None)),
            "hgt" => Some(Self::Hgt),
            _ => None,
        }
    }

    fn by_signature(start: &[u8]) -> Option<Self> {
        match start {
            [0x89, b'P', b'N', b'G', ..] => Some(Self::Png),
            [b'I', b'I', 42 | 43, 0, ..] | [b'M', b'M', 0, 42 | 43, ..] => Some(Self::Tiff),
            [0x76, 0x2F, 0x31, 0x01, ..] => Some(Self::Exr),
            [0xFF, 0xD8, 0xFF, ..] => Some(Self::Picture(Picture::Jpeg)),
            [b'R', b'I', b'F', b'F', _, _, _, _, b'W', b'E', b'B', b'P', ..] => {
                Some(Self::Picture(Picture::WebP))
            }
            [b'G', b'I', b'F', b'8', ..] => Some(Self::Picture(Picture::Gif)),
            [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..] => Some(Self::Zip),
            [0x1F, 0x8B, 8, ..] => Some(Self::Gzip),
            _ => (begins(start, "ncols") || begins(start, "nrows")).then_some(Self::Asc),
        }
    }

    /// Those that bare samples often begin with by chance.
    fn by_short_signature(start: &[u8]) -> Option<Self> {
        match start {
            [b'B', b'M', _, _, _, _, 0, 0, 0, 0, ..] => Some(Self::Picture(Picture::Bmp)),
            [b'P', b'1'..=b'7', b'\n' | b'\r' | b' ', ..] => Some(Self::Picture(Picture::Pnm)),
            _ => None,
        }
    }

    /// The most bytes that a file of this format may have, if it is read whole.
    pub fn most_bytes(self) -> u64 {
        /// Bytes for a height as text: GDAL writes floats to 20 digits.
        const TEXT: usize = 32;
        let sample = match self {
            Self::Raw(sample) => sample.unwrap_or(SampleType::F32).bytes(),
            Self::Hgt => 2,
            _ => TEXT,
        };
        sample as u64 * SampleWindow::MAX_SAMPLES
    }

    /// The most bytes that a file of this name may unpack to.
    pub fn most_unpacked(path: &Path, options: &ImportOptions) -> u64 {
        Self::bare(path, options).map_or(MAX_UNPACKED, Self::most_bytes)
    }
}

/// The extension in lower case and in its usual spelling.
fn extension(path: &Path) -> String {
    match disk::extension(path).as_str() {
        "tiff" => "tif".into(),
        "jpeg" => "jpg".into(),
        own => own.into(),
    }
}

/// The name of what a gzipped file holds.
pub(super) fn unzipped(path: &Path) -> PathBuf {
    match disk::extension(path).as_str() {
        "gz" => path.with_extension(""),
        "tgz" => path.with_extension("tar"),
        _ => path.to_owned(),
    }
}

/// The files of a folder or an archive that are its map: all those of the likeliest kind, in order. It also gives
/// one that might have been meant instead, if there is any.
pub(super) fn heightmaps_among(
    mut paths: Vec<PathBuf>,
) -> Result<(Vec<PathBuf>, Option<PathBuf>), FileError> {
    // ESRI grids are sometimes named `.txt`, but nearly every download has a text to read.
    let kinds = [GRIDS, CONVERTIBLE, PICTURES, &["zip", "txt"]].concat();
    let kind = |path: &Path| kinds.iter().position(|kind| *kind == extension(path));
    let unpacked = |path: &Path| match path.with_extension("") {
        inner if extension(path) == "zip" && kind(&inner).is_some() => inner,
        _ => unzipped(path),
    };
    let rank = |path: &PathBuf| {
        let name = path.file_name()?.to_string_lossy().to_lowercase();
        let is_companion =
            name.split(|sign: char| !sign.is_alphabetic()).any(|word| COMPANIONS.contains(&word));
        Some((is_companion || extension(path) == "txt", kind(&unpacked(path))?))
            .filter(|_| !disk::is_hidden(path))
    };
    // A tile may be there both packed and unpacked.
    paths.sort_by_cached_key(|path| (unpacked(path), path.clone()));
    paths.dedup_by_key(|path| unpacked(path));
    let best = paths.iter().filter_map(rank).min();
    best.ok_or_else(|| FileError::unsupported("it holds no file that is named like a heightmap"))?;
    let (chosen, others): (Vec<_>, Vec<_>) = paths.into_iter().partition(|path| rank(path) == best);
    Ok((
        chosen,
        others.into_iter().find(|path| rank(path).is_some_and(|(is_companion, _)| !is_companion)),
    ))
}

/// Whether text begins with a word, in any case, in UTF-8 or UTF-16 and after any blanks.
fn begins(start: &[u8], word: &str) -> bool {
    let signs =
        start.iter().take(256).filter(|byte| ![0, 0xEF, 0xBB, 0xBF, 0xFE, 0xFF].contains(*byte));
    signs
        .skip_while(|byte| byte.is_ascii_whitespace())
        .take(word.len())
        .map(u8::to_ascii_lowercase)
        .eq(word.bytes())
}

/// Names what often stands in the place of a heightmap.
fn check_start(start: &[u8]) -> Result<(), FileError> {
    if start.is_empty() {
        Err(FileError::malformed("the file is empty"))
    } else if begins(start, "version https://git-lfs") {
        Err(FileError::malformed("the file is a Git LFS pointer; run `git lfs pull`"))
    } else if begins(start, "<!doctype html") || begins(start, "<html") {
        Err(FileError::malformed("the file is a web page; its download may have failed"))
    } else {
        Ok(())
    }
}
