//! Stores terrain in files: settings, saved worlds, top-down images and glTF meshes, and loads
//! settings and heightmaps as assets.

#[cfg(feature = "assets")]
pub(crate) mod assets;
#[cfg(feature = "glb")]
mod glb;
#[cfg(feature = "png")]
mod picture;
mod save;
mod settings;

#[cfg(feature = "png")]
pub use self::picture::Picture;
pub use self::save::SavedWorld;
