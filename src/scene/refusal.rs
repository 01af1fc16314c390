//! Invalid settings are logged once, and the last valid ones stay.

use bevy::log::error;

use crate::error::SettingsError;

/// The fault of the settings that were checked last, for a `Local`.
#[derive(Default)]
pub(super) struct Refusal(Option<SettingsError>);

impl Refusal {
    /// Whether the settings passed their check. A new fault is logged, after its `consequence`.
    pub fn accepts(&mut self, check: Result<(), SettingsError>, consequence: &str) -> bool {
        let error = check.err();
        if let Some(error) = error.as_ref().filter(|_| error != self.0) {
            error!("{consequence}: {error}");
        }
        self.0 = error;
        self.0.is_none()
    }
}
