//! Uploads the instance buffer's new records to its GPU texture array, which grows on demand.

use bevy::{
    prelude::*,
    render::render_resource::{TextureFormat, TextureViewDimension},
};

use super::{InstanceBuffer, RECORDS_PER_ROW};
use crate::{
    job::lock,
    scene::{
        plants::PlantSystems,
        texture::layered,
        uploads::{RowUpload, RowUploader},
    },
};

/// The height of an array slice, which then takes 2 MB. Must match `instance_buffer.wgsl`.
const ROWS_PER_SLICE: u32 = 1024;
/// The array starts with two slices and grows by two, since OpenGL treats an array of one slice as
/// a plain 2D texture.
const MIN_SLICES: u32 = 2;

/// The texture array that backs the instance buffer. The resource is marked as changed when the
/// array grows, since materials must then bind it again.
#[derive(Resource, Deref)]
pub(in crate::scene::plants) struct InstanceTexture(Handle<Image>);

pub(in crate::scene::plants) fn plugin(app: &mut App) {
    let world = app.world_mut();
    if !world.contains_resource::<Assets<Image>>() {
        return;
    }
    lock(&world.resource::<InstanceBuffer>().0).pending = Some(Vec::new());
    let texture = InstanceTexture(world.add_asset(image()));
    // Upload after finished tiles have been spawned, so that no tile is drawn before its records.
    let upload = upload_records.in_set(PlantSystems::Report);
    app.insert_resource(texture).add_systems(PostUpdate, upload);
}

pub(in crate::scene::plants) fn upload_records(
    buffer: Res<InstanceBuffer>,
    mut texture: ResMut<InstanceTexture>,
    mut uploader: RowUploader,
) {
    let pending = lock(&buffer.0).pending.replace(Vec::new());
    for (mut row, records) in pending.into_iter().flatten() {
        let mut remaining = &records[..];
        while !remaining.is_empty() {
            let (slice, first_row) = (row / ROWS_PER_SLICE, row % ROWS_PER_SLICE);
            let rows = (remaining.len() as u32 / RECORDS_PER_ROW).min(ROWS_PER_SLICE - first_row);
            let (run, rest) = remaining.split_at((rows * RECORDS_PER_ROW) as usize);
            if grow_to(slice + 1, &texture, &mut uploader.images) {
                texture.set_changed();
            }
            let words: Vec<_> = run.as_flattened().iter().map(|word| word.to_le_bytes()).collect();
            let bytes = words.into_flattened();
            uploader.send(RowUpload { array: texture.0.clone(), slice, first_row, rows, bytes });
            (row, remaining) = (row + rows, rest);
        }
    }
}

/// Grows the texture array to at least `slices`, and returns whether it grew. The GPU copies the
/// existing slices.
fn grow_to(slices: u32, texture: &Handle<Image>, images: &mut Assets<Image>) -> bool {
    let is_small = |image: &Image| image.texture_descriptor.size.depth_or_array_layers < slices;
    let Some(mut image) = images.get_mut(texture).filter(|image| is_small(image)) else {
        return false;
    };
    image.texture_descriptor.size.depth_or_array_layers = slices.next_multiple_of(MIN_SLICES);
    image.copy_on_resize = true;
    true
}

fn image() -> Image {
    let size = [2 * RECORDS_PER_ROW, ROWS_PER_SLICE, MIN_SLICES];
    let mut image = layered(size, TextureFormat::Rgba32Uint, TextureViewDimension::D2Array);
    image.texture_descriptor.label = Some("terrain_plant_table");
    image
}
