//! Errors for invalid settings and cancelled jobs, and the range checks that validation uses.

use std::{
    fmt::{self, Display},
    ops::RangeInclusive,
};

use thiserror::Error;

/// A setting or an argument that cannot be used.
#[derive(Clone, Debug, Error, PartialEq, Eq)]
#[non_exhaustive]
pub struct SettingsError {
    /// The path of the field, such as `erosion.resolution`.
    pub field: String,
    /// The invalid value, as text.
    pub value: String,
    /// The rule that the value breaks, such as `from 0 to 1`.
    pub expected: String,
    /// The valid value that is closest to the invalid one, or empty if there is no such thing.
    pub nearest: String,
}

impl Display for SettingsError {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let Self { field, value, expected, nearest } = self;
        write!(f, "`{field}` is {value}, but must be {expected}")?;
        if nearest.is_empty() {
            Ok(())
        } else {
            write!(f, "; the nearest valid value is {nearest}")
        }
    }
}

impl SettingsError {
    /// An error for a terrain that is in the wrong state for a call.
    pub(crate) fn of_terrain(state: impl Display, expected: &str) -> Self {
        Self::new("terrain", state, expected, "")
    }

    pub(crate) fn new(
        field: &str,
        value: impl Display,
        expected: impl Display,
        nearest: impl Display,
    ) -> Self {
        Self {
            field: field.to_owned(),
            value: value.to_string(),
            expected: expected.to_string(),
            nearest: nearest.to_string(),
        }
    }

    /// Prefixes the field's path with that of its parent: `resolution` becomes
    /// `erosion.resolution`.
    pub(crate) fn inside(mut self, parent: impl Display) -> Self {
        self.field = format!("{parent}.{}", self.field);
        self
    }
}

/// A [`Job`](crate::Job) was cancelled before it ended.
#[derive(Clone, Copy, Debug, Error, PartialEq, Eq)]
#[error("the job was cancelled")]
pub struct Cancelled;

/// Why a terrain or a heightmap could not be made.
#[derive(Clone, Debug, Error, PartialEq, Eq)]
#[non_exhaustive]
pub enum TerrainError {
    /// A setting or an argument is invalid.
    #[error(transparent)]
    Settings(#[from] SettingsError),
    /// The caller cancelled the job.
    #[error(transparent)]
    Cancelled(#[from] Cancelled),
}

/// Returns an error that names `field` if `value` is outside `range` or is NaN.
pub(crate) fn check_range<T: PartialOrd + Display + Copy>(
    field: &str,
    value: T,
    range: RangeInclusive<T>,
) -> Result<(), SettingsError> {
    if range.contains(&value) {
        return Ok(());
    }
    let (low, high) = range.into_inner();
    let nearest = if value > high { high } else { low };
    let expected = format!("from {low} to {high}");
    Err(SettingsError::new(field, value, expected, nearest))
}

/// Checks that the length of the list `field` is in `lengths`, and then runs `check` on each item.
/// An item's error gets a path such as `field[2].radius`.
pub(crate) fn check_each<T>(
    field: &str,
    items: &[T],
    lengths: RangeInclusive<usize>,
    check: impl Fn(&T) -> Result<(), SettingsError>,
) -> Result<(), SettingsError> {
    check_range(&format!("{field}.len()"), items.len(), lengths)?;
    for (index, item) in items.iter().enumerate() {
        check(item).map_err(|error| error.inside(format_args!("{field}[{index}]")))?;
    }
    Ok(())
}

/// Returns an error that names `field` unless a grid that needs `needed` values has that many.
pub(crate) fn check_sample_count(
    field: &str,
    found: usize,
    needed: usize,
) -> Result<(), SettingsError> {
    let error = || SettingsError::new(field, found, "width × depth", needed);
    (found == needed).then_some(()).ok_or_else(error)
}

/// Returns an error that names `field` unless `value` is a power of two in `range`. Both ends of
/// the range must be powers of two.
pub(crate) fn check_power_of_two(
    field: &str,
    value: u32,
    range: RangeInclusive<u32>,
) -> Result<(), SettingsError> {
    if value.is_power_of_two() && range.contains(&value) {
        return Ok(());
    }
    let (low, high) = range.into_inner();
    let clamped = value.clamp(low, high);
    let below = 1 << clamped.ilog2();
    let nearest = if clamped - below <= below / 2 { below } else { below * 2 };
    let expected = format!("a power of two from {low} to {high}");
    Err(SettingsError::new(field, value, expected, nearest))
}
