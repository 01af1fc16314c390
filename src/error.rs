//! What can be wrong with settings, and the checks that say so.

use std::{fmt::Display, ops::RangeInclusive};

use thiserror::Error;

/// A setting or an argument that cannot be used.
#[derive(Clone, Debug, Error, PartialEq, Eq)]
#[error("`{field}` is {value}, but must be {expected}; the nearest valid value is {nearest}")]
#[non_exhaustive]
pub struct SettingsError {
    /// The path of the field, such as `erosion.resolution`.
    pub field: String,
    /// The value that it had.
    pub value: String,
    /// The rule that the value breaks.
    pub expected: String,
    /// The closest value that keeps the rule.
    pub nearest: String,
}

impl SettingsError {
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

    /// Says which setting the faulty field is a part of.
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

/// Refuses a value outside `range`, and NaN.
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

/// Refuses a value that is not a power of two in `range`, whose ends are powers of two.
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
