//! Triggers an event when Bevy has recovered from a lost GPU device.
//!
//! Bevy uploads its assets to the new device again, but this crate's meshes and large textures have
//! no copy in main memory. So their owners observe the event, drop them and build them again.

use bevy::{prelude::*, render::renderer::RenderDevice};

/// Triggered when Bevy has replaced a lost GPU device, so that this crate's meshes and textures are
/// gone.
#[derive(Event)]
pub(super) struct GpuDeviceReplaced;

pub(crate) fn plugin(app: &mut App) {
    // Assets that are dropped in `First` are freed before Bevy tries to upload their missing data.
    app.add_systems(First, announce);
}

fn announce(mut commands: Commands, device: If<Res<RenderDevice>>) {
    if device.is_changed() && !device.is_added() {
        commands.trigger(GpuDeviceReplaced);
    }
}
