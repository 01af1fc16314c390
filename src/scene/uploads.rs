//! Partial uploads to texture arrays. Changing the `Image` asset would upload the whole array
//! again.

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

/// The texture rows that wait to be written to the GPU. The main world and the render world each
/// have a queue.
#[derive(Resource, Default, Deref, DerefMut)]
struct RowUploadQueue(Vec<RowUpload>);

/// New contents for consecutive whole rows in one slice of a texture array that has no mipmaps.
pub(super) struct RowUpload {
    pub array: Handle<Image>,
    pub slice: u32,
    pub first_row: u32,
    pub rows: u32,
    pub bytes: Vec<u8>,
}

/// A system parameter that updates rows of a texture array without uploading the rest.
#[derive(SystemParam)]
pub(super) struct RowUploader<'w> {
    pub images: ResMut<'w, Assets<Image>>,
    uploads: Option<ResMut<'w, RowUploadQueue>>,
}

impl RowUploader<'_> {
    /// Queues rows, which take effect in this frame. Without a renderer, the rows are written to
    /// the `Image` asset's data instead.
    pub fn send(&mut self, upload: RowUpload) {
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
        .init_resource::<RowUploadQueue>()
        .add_systems(ExtractSchedule, extract)
        .add_systems(Render, write.in_set(RenderSystems::PrepareResources));
    app.init_resource::<RowUploadQueue>();
}

fn extract(mut main: ResMut<MainWorld>, mut uploads: ResMut<RowUploadQueue>) {
    uploads.append(&mut main.resource_mut::<RowUploadQueue>());
}

/// Writes the queued rows to the GPU. Rows whose texture does not exist yet stay in the queue.
fn write(
    images: Res<RenderAssets<GpuImage>>,
    queue: Res<RenderQueue>,
    mut uploads: ResMut<RowUploadQueue>,
) {
    uploads.retain(|RowUpload { array, slice, first_row, rows, bytes }| {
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
