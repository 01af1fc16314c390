//! The settings file, `*.terrain.ron`: a [`TerrainGenerator`] as RON text, with a format version
//! and migration from older versions.

use std::path::Path;

use ron::{Options, error::SpannedError, extensions::Extensions, ser::PrettyConfig};
use serde::{Deserialize, Serialize};

use crate::{
    formats::{self, FileError, FileErrorKind},
    generator::{Preset, TerrainGenerator},
    land::scatter::ScatterLayer,
};

/// The format version that this release writes. A file of this or any earlier version must give the
/// same heights as it always did, so the defaults of omitted fields are part of the format.
const VERSION: u32 = 3;
/// The size limit for a settings file, in bytes. It allows for the largest base map and the most
/// masks.
pub(super) const MAX_BYTES: u64 = 3 << 30;

/// The top level of a settings file. `G` is a `TerrainGenerator`, or a reference to one.
#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct TerrainFile<G> {
    version: u32,
    generator: G,
}

/// Only the version of a settings file, which can be read even if the rest is from a newer release.
#[derive(Deserialize)]
#[serde(rename = "TerrainFile")]
struct VersionHeader {
    version: u32,
}

fn options() -> Options {
    Options::default().with_default_extension(Extensions::IMPLICIT_SOME)
}

/// Reading and writing settings files.
impl TerrainGenerator {
    /// The text of a `*.terrain.ron` file that spells out every setting.
    pub fn to_ron(&self) -> String {
        // The depth limit keeps each biome rule on one line. Line endings are LF on every platform.
        let style = PrettyConfig::new().depth_limit(6).new_line("\n");
        let text =
            options().to_string_pretty(&TerrainFile { version: VERSION, generator: self }, style);
        text.expect("settings are plain data") + "\n"
    }

    /// Parses the text of a `*.terrain.ron` file, in UTF-8, or in UTF-16 with a byte-order mark.
    /// Omitted settings get their defaults.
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
        parse(text.as_ref())
    }

    /// Reads a `*.terrain.ron` file.
    ///
    /// # Errors
    ///
    /// If the file cannot be read, or as for [`from_ron`](Self::from_ron).
    pub fn read(path: impl AsRef<Path>) -> Result<Self, FileError> {
        let path = path.as_ref();
        Self::from_ron(formats::read_file(path, MAX_BYTES)?).map_err(|error| error.in_file(path))
    }

    /// Writes a `*.terrain.ron` file. A failure leaves any old file intact.
    ///
    /// # Errors
    ///
    /// If the settings are invalid, or the file cannot be written.
    pub fn write(&self, path: impl AsRef<Path>) -> Result<(), FileError> {
        self.validate()?;
        let text = self.to_ron();
        formats::write_atomically(path.as_ref(), |file| Ok(file.write_all(text.as_bytes())?))
    }
}

/// Parses, migrates and validates a settings file. This is not generic, so that the RON
/// deserialiser is compiled only once.
fn parse(bytes: &[u8]) -> Result<TerrainGenerator, FileError> {
    let mut text = formats::decode_text(bytes)?;
    // RON ends a line comment only at a line feed, so CR line endings must be converted.
    if text.contains('\r') {
        text = text.replace("\r\n", "\n").replace('\r', "\n").into();
    }
    if text.trim().is_empty() {
        return Err(FileError::malformed("the settings are empty"));
    }
    let file = options().from_str::<TerrainFile<TerrainGenerator>>(&text);
    // A file from a newer release may fail to parse because of unknown fields. Its version is then
    // the more useful error.
    let header = || options().from_str::<VersionHeader>(&text).map(|header| header.version);
    match file.as_ref().map(|file| file.version).or_else(|_| header()) {
        Ok(found) if found > VERSION => {
            return Err(FileErrorKind::NewerVersion { found, supported: VERSION }.into());
        }
        Ok(0) => return Err(FileError::malformed("versions start at 1")),
        _ => {}
    }
    let TerrainFile { version, mut generator } =
        file.map_err(|error| syntax_error(&error, &text))?;
    if version < 3 {
        migrate_to_3(&mut generator);
    }
    generator.validate()?;
    generator.scatter.iter_mut().for_each(ScatterLayer::pin_grid);
    Ok(generator)
}

/// Upgrades settings from format version 1 or 2. Those versions had no `name`, so one is taken from
/// the closest preset, and no limit on erosion time, so slow erosion is allowed.
fn migrate_to_3(generator: &mut TerrainGenerator) {
    if generator.name.is_empty() {
        generator.name = generator.likeliest_preset().map_or("", Preset::name).into();
    }
    let is_slow = generator.validate_erosion_time().is_err();
    generator.erosion.iter_mut().for_each(|erosion| erosion.allows_slow |= is_slow);
}

/// Converts a RON error to a message with the line number, and with advice if the line has a number
/// written with a comma.
fn syntax_error(error: &SpannedError, text: &str) -> FileError {
    let number = error.span.end.line;
    let line = text.lines().nth(number.saturating_sub(1)).unwrap_or_default();
    let cause = match number_with_comma(line) {
        Some((whole, part)) if part.len() == 3 && !whole.starts_with('0') => format!(
            "write {whole},{part} without a comma: {whole}.{part}, or {whole}{part} if that is meant"
        ),
        Some((whole, part)) => format!("write {whole},{part} with a point, as {whole}.{part}"),
        None => error.code.to_string(),
    };
    FileError::malformed(format!("line {number}: {cause}"))
}

/// Finds the first field value in a line of RON that is written with a comma, like `0,55`, and
/// returns the digits before and after the comma.
fn number_with_comma(line: &str) -> Option<(&str, &str)> {
    line.split("//").next()?.split(':').skip(1).find_map(|value| {
        let (whole, rest) = value.trim_start().trim_start_matches("Some(").split_once(',')?;
        let part = rest.split(|sign: char| !sign.is_ascii_digit()).next()?;
        (whole.parse::<i64>().is_ok() && !part.is_empty()).then_some((whole, part))
    })
}
