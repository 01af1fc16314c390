//! Writes some rows of a texture array. Changing its `Image` would send all of it to the GPU.

use bevy::{
    ecs::system::SystemParam,
    prelude::*,
    render::{
        MainWorld, Render, RenderApp, RenderSystems,
        render_asset::RenderAssets,
        render_resource::{Extent3d, Origin3d, TexelCopyBufferLayout, TexelCopyTextureInfo},
        renderer::RenderQueue,
        texture::GpuImage,
    },
};

/// The rows that are on their way. Both worlds have one.
#[derive(Resource, Default, Deref, DerefMut)]
struct Uploads(Vec<Upload>);

/// Whole rows of one slice of an array that has no mipmaps.
pub(super) struct Upload {
    pub array: Handle<Image>,
    pub slice: u32,
    pub first_row: u32,
    pub rows: u32,
    pub bytes: Vec<u8>,
}

#[derive(SystemParam)]
pub(super) struct Uploader<'w> {
    pub images: ResMut<'w, Assets<Image>>,
    uploads: Option<ResMut<'w, Uploads>>,
}

impl Uploader<'_> {
    /// The rows are drawn from this frame on. Without a renderer they stay in the image, as a mesh's vertices do.
    pub fn send(&mut self, upload: Upload) {
        if let Some(uploads) = &mut self.uploads {
            uploads.push(upload);
        } else if let Some(image) = self.images.get_mut_untracked(&upload.array) {
            let row = upload.slice * image.height() + upload.first_row;
            let start = row as usize * (upload.bytes.len() / upload.rows as usize);
            let (all, end) = (image.data.get_or_insert_default(), start + upload.bytes.len());
            all.resize(all.len().max(end), 0);
            all[start..end].copy_from_slice(&upload.bytes);
        }
    }
}

pub(crate) fn plugin(app: &mut App) {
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
    uploads.retain(|Upload { array, slice, first_row, rows, bytes }| {
        let Some(GpuImage { texture, .. }) = images.get(array) else { return true };
        let origin = Origin3d { x: 0, y: *first_row, z: *slice };
        let bytes_per_row = Some(bytes.len() as u32 / rows);
        queue.write_texture(
            TexelCopyTextureInfo { origin, ..texture.as_image_copy() },
            bytes,
            TexelCopyBufferLayout { bytes_per_row, ..default() },
            Extent3d { width: texture.width(), height: *rows, depth_or_array_layers: 1 },
        );
        false
    });
}
