//! Save games and settings files, and loading settings and heightmaps as Bevy assets.

#[cfg(feature = "assets")]
pub(crate) mod assets;
mod save;
mod settings;

#[cfg(feature = "assets")]
pub use self::assets::{HeightmapAsset, TerrainSettingsAsset};
pub use self::save::SavedWorld;
