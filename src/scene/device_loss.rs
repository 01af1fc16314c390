//! Tells the other parts when Bevy has recovered from a lost GPU device.
//!
//! Bevy sends its assets to the new device again, but our meshes and large textures have no copy in main
//! memory. So each part drops them, and builds them again.

use bevy::{prelude::*, render::renderer::RenderDevice};

/// Triggered once there is a new device, on which nothing of ours is left.
#[derive(Event)]
pub(super) struct DeviceReplaced;

pub(crate) fn plugin(app: &mut App) {
    // What is dropped in `First` is freed before Bevy looks for its data.
    app.add_systems(First, announce.run_if(resource_exists_and_changed::<RenderDevice>));
}

fn announce(mut commands: Commands, device: Res<RenderDevice>) {
    if !device.is_added() {
        commands.trigger(DeviceReplaced);
    }
}
