//! Detects the format of a file from its signature (magic bytes) and its extension, and picks the
//! heightmaps out of a folder or an archive.

use std::path::{Path, PathBuf};

use encoding_rs::UTF_8;

use super::{FileError, ImportOptions, SampleType, disk};
use crate::lattice::SampleWindow;

/// The largest uncompressed size, in bytes, of a file in an archive.
const MAX_UNPACKED_BYTES: u64 = 2 << 30;
/// The extensions of the supported elevation formats, the most likely to hold heights first.
const GRIDS: &[&str] = &["hgt", "tif", "asc", "r32", "r16", "raw", "r8", "exr"];
/// The extensions of the supported image formats, the most likely to hold heights first.
const IMAGES: &[&str] = &["png", "pgm", "webp", "tga", "bmp", "jpg", "gif"];
/// The extensions of elevation formats that are not supported, but that GDAL can convert.
const CONVERTIBLE: &[&str] = &[
    "bil", "flt", "xyz", "bip", "bsq", "dem", "dt0", "dt1", "dt2", "img", "adf", "nc", "grd",
    "jp2", "bt", "ter",
];
/// Words in a file name that mark the file as auxiliary instead of the heightmap itself: previews,
/// textures, and the quality layers of the ASTER, ALOS and Copernicus elevation data.
#[rustfmt::skip] // rustfmt would put each word on its own line.
const AUXILIARY_WORDS: &[&str] = &[
    "thumb", "thumbnail", "preview", "browse", "ql", "hillshade", "normal", "normals", "color", "colour", "albedo",
    "splat", "mask", "readme", "num", "msk", "stk", "edm", "flm", "hem", "wbm",
];

/// A format of file that can be imported.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum ImportFormat {
    Png,
    Tiff,
    Exr,
    /// JPEG, WebP, GIF, BMP, PNM or TGA, which the `image` crate decodes.
    OtherImage,
    /// Samples with no header. Their type is `None` if it must be detected from the contents.
    Raw(Option<SampleType>),
    Hgt,
    Asc,
    Zip,
    Gzip,
}

/// Advice for an error message: the GDAL command that converts a file to a supported GeoTIFF.
/// `arguments` ends with the name of the input file.
pub(super) fn gdal_advice(arguments: &str) -> String {
    format!("convert it with GDAL: gdal_translate -co COMPRESS=DEFLATE {arguments} heights.tif")
}

impl ImportFormat {
    /// Detects the format of a file from `start`, its first bytes, or failing that from its name.
    pub fn detect(path: &Path, start: &[u8], options: &ImportOptions) -> Result<Self, FileError> {
        check_not_placeholder(start)?;
        let format = Self::by_signature(start).or(Self::headerless(path, options));
        if let Some(format) = format.or(Self::by_weak_signature(start)) {
            return Ok(format);
        }
        let advice = gdal_advice(&format!("{:?}", path.file_name().unwrap_or_default()));
        let message = match extension(path).as_str() {
            _ if starts_with_text(start, "north:") => format!("this is a GRASS grid; {advice}"),
            "asc" => return Ok(Self::Asc),
            "tga" => return Ok(Self::OtherImage),
            own if Self::by_name(path, options).is_some() => {
                let name = own.to_uppercase();
                return Err(FileError::malformed(match start.len() {
                    ..4 => "the file is truncated inside its signature".into(),
                    _ => format!("this is not a {name} file, nor any other that can be read"),
                }));
            }
            own if CONVERTIBLE.contains(&own) => format!(".{own} files are not read; {advice}"),
            "7z" | "rar" | "tar" | "bz2" | "xz" | "zst" => {
                "only zip and gzip archives are read; unpack this one".into()
            }
            _ => "this is not an image, GeoTIFF, EXR file or ESRI grid; if it holds raw samples, \
                  name it .r8, .r16, .r32, .raw or .hgt, or set `sample_type`"
                .into(),
        };
        Err(FileError::unsupported(message))
    }

    /// The format that the extension of `path` suggests. The `sample_type` option makes any file
    /// RAW.
    pub fn by_name(path: &Path, options: &ImportOptions) -> Option<Self> {
        match extension(path).as_str() {
            _ if options.sample_type.is_some() => Some(Self::Raw(options.sample_type)),
            "r8" => Some(Self::Raw(Some(SampleType::U8))),
            "r16" => Some(Self::Raw(Some(SampleType::U16))),
            "r32" => Some(Self::Raw(Some(SampleType::F32))),
            "raw" => Some(Self::Raw(None)),
            "hgt" => Some(Self::Hgt),
            "asc" => Some(Self::Asc),
            "png" => Some(Self::Png),
            "tif" => Some(Self::Tiff),
            "exr" => Some(Self::Exr),
            "zip" => Some(Self::Zip),
            "gz" => Some(Self::Gzip),
            other => IMAGES.contains(&other).then_some(Self::OtherImage),
        }
    }

    /// The format that the name or the options suggest, if it is RAW or `.hgt`. These two have no
    /// header, and so no signature.
    pub fn headerless(path: &Path, options: &ImportOptions) -> Option<Self> {
        Self::by_name(path, options).filter(|format| matches!(format, Self::Raw(_) | Self::Hgt))
    }

    fn by_signature(start: &[u8]) -> Option<Self> {
        match start {
            [0x89, b'P', b'N', b'G', ..] => Some(Self::Png),
            [b'I', b'I', 42 | 43, 0, ..] | [b'M', b'M', 0, 42 | 43, ..] => Some(Self::Tiff),
            [0x76, 0x2F, 0x31, 0x01, ..] => Some(Self::Exr),
            // JPEG and GIF, then WebP.
            [0xFF, 0xD8, 0xFF, ..] | [b'G', b'I', b'F', b'8', ..] => Some(Self::OtherImage),
            [b'R', b'I', b'F', b'F', _, _, _, _, b'W', b'E', b'B', b'P', ..] => {
                Some(Self::OtherImage)
            }
            [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..] => Some(Self::Zip),
            [0x1F, 0x8B, 8, ..] => Some(Self::Gzip),
            _ if starts_with_text(start, "ncols") => Some(Self::Asc),
            _ => starts_with_text(start, "nrows").then_some(Self::Asc),
        }
    }

    /// Recognises BMP and PNM, whose signatures are so short that RAW files often match them by
    /// chance.
    fn by_weak_signature(start: &[u8]) -> Option<Self> {
        let is_bmp = matches!(start, [b'B', b'M', _, _, _, _, 0, 0, 0, 0, ..]);
        let is_pnm = matches!(start, [b'P', b'1'..=b'7', b'\n' | b'\r' | b' ', ..]);
        (is_bmp || is_pnm).then_some(Self::OtherImage)
    }

    /// Whether a world file and a `.prj` file are looked for beside a file of this format.
    pub fn has_sidecars(self) -> bool {
        !matches!(self, Self::Raw(_) | Self::Hgt | Self::Exr | Self::Zip)
    }

    /// The size limit, in bytes, for a file of this format that is read into memory whole.
    pub fn max_bytes(self) -> u64 {
        /// Bytes allowed for one height written as text. GDAL writes floats to 20 digits.
        const TEXT_BYTES: usize = 32;
        let sample = match self {
            Self::Raw(sample) => sample.unwrap_or(SampleType::F32).bytes(),
            Self::Hgt => 2,
            _ => TEXT_BYTES,
        };
        sample as u64 * SampleWindow::MAX_SAMPLES
    }

    /// The limit, in bytes, on the uncompressed size of an archived file named `path`.
    pub fn max_unpacked_bytes(path: &Path, options: &ImportOptions) -> u64 {
        Self::headerless(path, options).map_or(MAX_UNPACKED_BYTES, Self::max_bytes)
    }
}

/// The extension of `path` in lower case, with `tiff` and `jpeg` shortened to `tif` and `jpg`.
fn extension(path: &Path) -> String {
    match disk::extension(path).as_str() {
        "tiff" => "tif".into(),
        "jpeg" => "jpg".into(),
        own => own.into(),
    }
}

/// The name of the file inside a gzip file: `a.hgt` for `a.hgt.gz`. Other paths are unchanged.
pub(super) fn gunzipped_path(path: &Path) -> PathBuf {
    match disk::extension(path).as_str() {
        "gz" => path.with_extension(""),
        "tgz" => path.with_extension("tar"),
        _ => path.to_owned(),
    }
}

/// Picks the heightmap tiles from the listing of a folder or an archive: all files of the type most
/// likely to hold heights, sorted by path. Also returns one skipped file that could have been a
/// heightmap too, if there is any, for a warning.
pub(super) fn pick_heightmaps(
    mut paths: Vec<PathBuf>,
) -> Result<(Vec<PathBuf>, Option<PathBuf>), FileError> {
    // `.txt` ranks last: ESRI grids sometimes have that extension, but most such files are notes.
    let kinds = [GRIDS, CONVERTIBLE, IMAGES, &["zip", "txt"]].concat();
    let kind = |path: &Path| kinds.iter().position(|kind| *kind == extension(path));
    let unpacked = |path: &Path| match path.with_extension("") {
        inner if extension(path) == "zip" && kind(&inner).is_some() => inner,
        _ => gunzipped_path(path),
    };
    let rank = |path: &PathBuf| {
        let name = path.file_name()?.to_string_lossy().to_lowercase();
        let mut words = name.split(|sign: char| !sign.is_alphabetic());
        let is_auxiliary = words.any(|word| AUXILIARY_WORDS.contains(&word));
        Some((is_auxiliary || extension(path) == "txt", kind(&unpacked(path))?))
            .filter(|_| !disk::is_hidden(path))
    };
    // A tile may be present both as an archive and extracted, and must be read only once.
    paths.sort_by_cached_key(|path| (unpacked(path), path.clone()));
    paths.dedup_by_key(|path| unpacked(path));
    let best = paths.iter().filter_map(rank).min();
    best.ok_or_else(|| FileError::unsupported("it holds no file that is named like a heightmap"))?;
    let (chosen, others): (Vec<_>, Vec<_>) = paths.into_iter().partition(|path| rank(path) == best);
    let rival = others.into_iter().find(|path| matches!(rank(path), Some((false, _))));
    Ok((chosen, rival))
}

/// Whether the first bytes of a file are text that starts with `prefix`, which must be lower case.
/// Case and leading whitespace in the file are ignored.
fn starts_with_text(start: &[u8], prefix: &str) -> bool {
    let (text, ..) = UTF_8.decode(&start[..start.len().min(256)]);
    text.trim_start().to_ascii_lowercase().starts_with(prefix)
}

/// Gives a specific error for what a failed download or checkout leaves in place of a heightmap: an
/// empty file, a Git LFS pointer or a web page.
fn check_not_placeholder(start: &[u8]) -> Result<(), FileError> {
    if start.is_empty() {
        Err(FileError::malformed("the file is empty"))
    } else if starts_with_text(start, "version https://git-lfs") {
        Err(FileError::malformed("the file is a Git LFS pointer; run `git lfs pull`"))
    } else if starts_with_text(start, "<!doctype html") || starts_with_text(start, "<html") {
        Err(FileError::malformed("the file is a web page; its download may have failed"))
    } else {
        Ok(())
    }
}
