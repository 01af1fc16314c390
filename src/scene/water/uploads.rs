//! Sends single slices of a texture array to the GPU. Changing its `Image` would send all of them.

use bevy::{
    prelude::*,
    render::{
        MainWorld, Render, RenderApp, RenderSystems,
        render_asset::RenderAssets,
        render_resource::{Extent3d, Origin3d, TexelCopyBufferLayout, TexelCopyTextureInfo},
        renderer::RenderQueue,
        texture::GpuImage,
    },
};

/// The slices that are on their way. Both worlds have one.
#[derive(Resource, Default, Deref, DerefMut)]
pub(super) struct Uploads(Vec<Upload>);

pub(super) struct Upload {
    pub array: Handle<Image>,
    pub slice: u32,
    pub bytes: Vec<u8>,
}

pub(super) fn plugin(app: &mut App) {
    let Some(renderer) = app.get_sub_app_mut(RenderApp) else { return };
    renderer
        .init_resource::<Uploads>()
        .add_systems(ExtractSchedule, extract)
        .add_systems(Render, write.in_set(RenderSystems::PrepareResources));
    app.init_resource::<Uploads>();
}

fn extract(mut main: ResMut<MainWorld>, mut uploads: ResMut<Uploads>) {
    uploads.append(&mut main.resource_mut::<Uploads>());
}

fn write(
    images: Res<RenderAssets<GpuImage>>,
    queue: Res<RenderQueue>,
    mut uploads: ResMut<Uploads>,
) {
    uploads.retain(|Upload { array, slice, bytes }| {
        let Some(GpuImage { texture, .. }) = images.get(array) else { return true };
        let origin = Origin3d { z: *slice, ..Origin3d::ZERO };
        let bytes_per_row = Some(bytes.len() as u32 / texture.height());
        queue.write_texture(
            TexelCopyTextureInfo { origin, ..texture.as_image_copy() },
            bytes,
            TexelCopyBufferLayout { bytes_per_row, ..default() },
            Extent3d { depth_or_array_layers: 1, ..texture.size() },
        );
        false
    });
}
