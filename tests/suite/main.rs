//! The integration tests. They share one binary, because each test binary must link Bevy again.
//!
//! Tests that need a GPU, a display or public data are `#[ignore]`d, and `.ci/slow` runs them.

mod any_camera;
mod art_direction;
mod batches;
mod cameras;
#[path = "../bare/src/checksums.rs"]
mod checksums;
mod climate;
mod command_line;
mod compositing;
mod despawning;
mod editor;
mod edits;
mod endless;
mod events;
mod exports;
mod features;
mod flora;
mod forests;
mod generator;
mod geology;
mod gltf_plants;
mod growth;
mod guides;
mod harness;
mod holes;
mod imports;
mod ineffective_settings;
mod interaction;
mod layers;
mod lifecycle;
mod limits;
mod manual;
mod masks;
mod meshes;
mod models;
mod multiplayer;
mod navigation;
mod offscreen;
mod outcrops;
mod overlay;
mod painting;
mod palettes;
mod physics;
mod plant_culling;
mod plant_settings;
mod plants;
mod plugin;
mod promises;
mod quality;
mod queries;
mod regions;
mod rendering;
mod resampling;
mod roads;
mod saves;
mod scatter;
mod settings_files;
mod shaders;
mod shadows;
mod shore_scene;
mod sky;
mod soak;
mod stamps;
mod streaming;
mod textures;
mod triangles;
mod undo;
mod viewpoints;
mod village;
mod virtual_display;
mod water;
mod weather;
mod windows;

#[cfg(not(all(windows, target_env = "gnu", target_arch = "x86_64")))]
use std::alloc::System as Allocator;

// Wine 8's own heap is too slow for the tests that stream.
#[cfg(all(windows, target_env = "gnu", target_arch = "x86_64"))]
use mimalloc::MiMalloc as Allocator;

/// The allocator counts the bytes in use, so that the soak test can detect leaks.
#[global_allocator]
static HEAP: cap::Cap<Allocator> = cap::Cap::new(Allocator, usize::MAX);
