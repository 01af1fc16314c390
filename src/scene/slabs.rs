//! Has Bevy keep meshes in several buffers of a moderate size.
//!
//! Its one buffer for each layout grows by half at a time, up to 512 MiB, and never shrinks. With streamed
//! land that wastes hundreds of megabytes, and each step copies all of it in one frame.

use bevy::{
    prelude::*,
    render::{RenderApp, mesh::allocator::MeshAllocatorSettings},
};

/// Smaller ones would waste less, but each costs a draw call and a bind group in every pass.
const MOST_BYTES: u64 = 16 << 20;
/// Each layout's last buffer is too large by up to this factor.
const GROWTH: f64 = 1.25;

pub(crate) fn plugin(app: &mut App) {
    let Some(renderer) = app.get_sub_app_mut(RenderApp) else { return };
    let Some(mut settings) = renderer.world_mut().get_resource_mut::<MeshAllocatorSettings>()
    else {
        return;
    };
    // A game's own choice stands.
    let sizes = |of: &MeshAllocatorSettings| {
        (of.min_slab_size, of.max_slab_size, of.large_threshold, of.growth_factor)
    };
    if sizes(&settings) == sizes(&default()) {
        (settings.max_slab_size, settings.large_threshold) = (MOST_BYTES, MOST_BYTES / 2);
        settings.growth_factor = GROWTH;
    }
}
