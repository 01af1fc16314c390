//! `*.terrain.ron`: a [`TerrainGenerator`] as text, with the version of its format.

use std::path::Path;

use ron::{Options, error::SpannedError, extensions::Extensions, ser::PrettyConfig};
use serde::{Deserialize, Serialize};

use crate::{
    formats::{self, FileError, FileErrorKind},
    generator::{Preset, TerrainGenerator},
    land::scatter::ScatterLayer,
};

/// The format that is written. A file of any version up to it opens with the same heights, so the
/// defaults of the fields that a file leaves out are part of the format.
const VERSION: u32 = 3;
/// Room for the largest base map and the most masks.
pub(super) const MAX_BYTES: u64 = 3 << 30;

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct TerrainFile<G> {
    version: u32,
    generator: G,
}

/// The one field that every version will have.
#[derive(Deserialize)]
#[serde(rename = "TerrainFile")]
struct Header {
    version: u32,
}

fn options() -> Options {
    Options::default().with_default_extension(Extensions::IMPLICIT_SOME)
}

/// Settings as files.
impl TerrainGenerator {
    /// The text of a `*.terrain.ron` file that spells out every setting.
    pub fn to_ron(&self) -> String {
        // One rule to a line, and the same line ends on every platform.
        let style = PrettyConfig::new().depth_limit(6).new_line("\n");
        let text =
            options().to_string_pretty(&TerrainFile { version: VERSION, generator: self }, style);
        text.expect("settings are plain data") + "\n"
    }

    /// Reads the text of a `*.terrain.ron` file, in UTF-8 or UTF-16. Settings that it leaves out
    /// have their defaults.
    ///
    /// ```
    /// # use bevy_diamond_square::prelude::*;
    /// let generator = TerrainGenerator::from_ron("(version: 1, generator: (seed: 7))")?;
    /// assert_eq!(generator, TerrainGenerator::from_seed(7));
    /// # Ok::<(), bevy_diamond_square::formats::FileError>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If the text is malformed (the error gives the line), from a newer release, or invalid.
    pub fn from_ron(text: impl AsRef<[u8]>) -> Result<Self, FileError> {
        let text = formats::decode_text(text.as_ref())?;
        // RON ends a comment only at a line feed.
        let text = if text.contains('\r') {
            text.replace("\r\n", "\n").replace('\r', "\n").into()
        } else {
            text
        };
        if text.trim().is_empty() {
            return Err(FileErrorKind::Malformed("the settings are empty".into()).into());
        }
        let file = options().from_str::<TerrainFile<Self>>(&text);
        // A newer file may well have fields that are unknown here, and its version is the real
        // cause.
        let header = || options().from_str::<Header>(&text).map(|header| header.version);
        match file.as_ref().map(|file| file.version).or_else(|_| header()) {
            Ok(found) if found > VERSION => {
                return Err(FileErrorKind::NewerVersion { found, supported: VERSION }.into());
            }
            Ok(0) => return Err(FileErrorKind::Malformed("versions start at 1".into()).into()),
            _ => {}
        }
        let TerrainFile { version, mut generator } =
            file.map_err(|error| malformed(&error, &text))?;
        if version < 3 {
            migrate_to_3(&mut generator);
        }
        generator.validate()?;
        generator.scatter.iter_mut().for_each(ScatterLayer::pin_grid);
        Ok(generator)
    }

    /// Reads a `*.terrain.ron` file.
    ///
    /// # Errors
    ///
    /// If it cannot be read, or as for [`from_ron`](Self::from_ron).
    pub fn read(path: impl AsRef<Path>) -> Result<Self, FileError> {
        let path = path.as_ref();
        Self::from_ron(formats::read_file(path, MAX_BYTES)?).map_err(|error| error.in_file(path))
    }

    /// Writes a `*.terrain.ron` file. A failure leaves any old file whole.
    ///
    /// # Errors
    ///
    /// If the settings are invalid, or the file cannot be written.
    pub fn write(&self, path: impl AsRef<Path>) -> Result<(), FileError> {
        self.validate()?;
        formats::write_atomically(path.as_ref(), |file| {
            Ok(file.write_all(self.to_ron().as_bytes())?)
        })
    }
}

/// Before version 3, settings had no name, and none were refused for being slow.
fn migrate_to_3(generator: &mut TerrainGenerator) {
    if generator.name.is_empty() {
        generator.name = generator.likeliest_preset().map_or("", Preset::name).into();
    }
    let is_slow = generator.validate_erosion_time().is_err();
    generator.erosion.iter_mut().for_each(|erosion| erosion.allows_slow |= is_slow);
}

fn malformed(error: &SpannedError, text: &str) -> FileErrorKind {
    let number = error.span.end.line;
    let line = text.lines().nth(number.saturating_sub(1)).unwrap_or_default();
    FileErrorKind::Malformed(match number_with_comma(line) {
        Some((whole, part)) if part.len() == 3 && !whole.starts_with('0') => {
            format!(
                "line {number}: write {whole},{part} without a comma: {whole}.{part}, or {whole}{part} if that is meant"
            )
        }
        Some((whole, part)) => {
            format!("line {number}: write {whole},{part} with a point, as {whole}.{part}")
        }
        None => format!("line {number}: {}", error.code),
    })
}

/// The two parts of the first value in a line that is written like `0,55`.
fn number_with_comma(line: &str) -> Option<(&str, &str)> {
    line.split("//").next()?.split(':').skip(1).find_map(|value| {
        let (whole, rest) = value.trim_start().trim_start_matches("Some(").split_once(',')?;
        let part = rest.split(|sign: char| !sign.is_ascii_digit()).next()?;
        (whole.parse::<i64>().is_ok() && !part.is_empty()).then_some((whole, part))
    })
}
