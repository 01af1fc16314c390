//! Save games, world folders, regions and settings files, and loading settings and heightmaps as Bevy assets.

#[cfg(feature = "assets")]
pub(crate) mod assets;
mod envelope;
pub(crate) mod folder;
pub(crate) mod records;
mod region;
mod save;
mod settings;

#[cfg(feature = "assets")]
pub use self::assets::{HeightmapAsset, TerrainSettingsAsset};
pub use self::{folder::WorldFolder, region::RegionEdits, save::SavedWorld};
pub use crate::land::region::RegionId;
