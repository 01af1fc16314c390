//! The integration tests, in one binary because each binary links Bevy anew.
//!
//! Those that need a GPU, a display or public data are ignored here, and `.ci/run` runs them.

mod bodies;
mod cameras;
mod character;
mod climate;
mod command_line;
mod compositing;
mod editor;
mod edits;
mod endless;
mod forests;
mod generator;
mod geology;
mod growth;
mod harness;
mod housekeeping;
mod idle_settings;
mod imports;
mod layers;
mod manual;
mod masks;
mod meshes;
mod models;
mod painting;
mod palettes;
mod physics;
mod plants;
mod plugin;
mod promises;
mod queries;
mod rendering;
mod saves;
mod scatter;
mod screen;
mod settings_files;
mod signals;
mod sky;
mod soak;
mod streaming;
mod studio;
mod textures;
mod viewpoints;
mod water;
mod windows;
