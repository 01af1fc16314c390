//! Leaves a setting alone once the game has changed it.

/// Tracks a value that the plugin updates until the game overrides it. Holds the value that the
/// plugin last set, or `None` once the game has changed it.
pub(super) struct Overridable<T>(Option<T>);

impl<T: Clone + PartialEq> Overridable<T> {
    /// `initial` is the default value, from before either the plugin or the game has set it.
    pub fn new(initial: T) -> Self {
        Self(Some(initial))
    }

    /// Returns the value to store: `wanted`, or `current` if the game has ever overridden the
    /// value.
    pub fn next(&mut self, current: T, wanted: T) -> T {
        self.0 = self.0.take().filter(|last| *last == current).map(|_| wanted);
        self.0.clone().unwrap_or(current)
    }
}
