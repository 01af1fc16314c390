//! Settings, worlds and pictures in files.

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
