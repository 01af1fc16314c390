//! The integration tests, in one binary because each binary links Bevy anew.
//!
//! Those that need a GPU, a display or public data are ignored here, and `.ci/run` runs them.

mod command_line;
mod edits;
mod generator;
mod harness;
mod meshes;
mod palettes;
mod physics;
mod plugin;
mod queries;
mod rendering;
mod saves;
mod scatter;
mod screen;
mod settings_files;
mod soak;
mod streaming;
mod windows;
