//! Settings and worlds in files.

mod save;
mod settings;

pub use self::save::SavedWorld;
