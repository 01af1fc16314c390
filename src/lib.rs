//! Diamond-square terrain for Bevy.

mod error;
mod extent;
mod heightmap;
mod job;
mod window;

pub use error::{Cancelled, SettingsError, TerrainError};
pub use extent::Extent;
pub use heightmap::{HeightRange, Heightmap};
pub use job::Job;
pub use window::SampleWindow;
