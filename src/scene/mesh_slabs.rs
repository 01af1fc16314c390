//! Configures Bevy's mesh allocator to use several slabs (shared GPU buffers) of a moderate size.
//!
//! By default, the one slab of each vertex layout grows by half at a time, up to 512 MiB, and never
//! shrinks. With streamed land that wastes hundreds of megabytes, and each growth copies the whole
//! slab in one frame.

use bevy::{
    prelude::*,
    render::{RenderApp, mesh::allocator::MeshAllocatorSettings},
};

/// The size limit of a mesh slab. Smaller slabs would waste less memory, but each slab costs a draw
/// call and a bind group in every pass.
const MAX_SLAB_BYTES: u64 = 32 << 20;
/// The factor by which a full slab grows, and so the most by which a layout's last slab is
/// oversized.
const GROWTH_FACTOR: f64 = 1.25;

pub(crate) fn plugin(app: &mut App) {
    let Some(renderer) = app.get_sub_app_mut(RenderApp) else { return };
    let Some(mut settings) = renderer.world_mut().get_resource_mut::<MeshAllocatorSettings>()
    else {
        return;
    };
    // Leave the settings alone if the game has changed them.
    let sizes = |of: &MeshAllocatorSettings| {
        (of.min_slab_size, of.max_slab_size, of.large_threshold, of.growth_factor)
    };
    if sizes(&settings) == sizes(&default()) {
        (settings.max_slab_size, settings.large_threshold) = (MAX_SLAB_BYTES, MAX_SLAB_BYTES / 2);
        settings.growth_factor = GROWTH_FACTOR;
    }
}
