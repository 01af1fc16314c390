//! Logs a settings validation error once, instead of in every frame.

use bevy::log::error;

use crate::error::SettingsError;

/// The error from the latest validation of some settings, kept in a `Local` so that it is logged
/// once.
#[derive(Default)]
pub(crate) struct SettingsErrorLog(Option<SettingsError>);

impl SettingsErrorLog {
    /// Returns whether `check` is `Ok`. An error that differs from the previous one is logged, with
    /// `consequence` as its prefix.
    pub fn accepts(&mut self, check: Result<(), SettingsError>, consequence: &str) -> bool {
        let error = check.err();
        if let Some(error) = error.as_ref().filter(|_| error != self.0) {
            error!("{consequence}: {error}");
        }
        self.0 = error;
        self.0.is_none()
    }
}
