//! Writes the table's new records to its texture, which grows as it must.

use bevy::{
    asset::RenderAssetUsages,
    prelude::*,
    render::render_resource::{
        Extent3d, TextureDimension, TextureFormat, TextureViewDescriptor, TextureViewDimension,
    },
};

use super::{RECORDS_IN_A_ROW, Table};
use crate::scene::{
    plants::Step,
    uploads::{Upload, Uploader},
};

/// A slice takes 2 MB. `table.wgsl` has the same.
const ROWS_IN_A_SLICE: u32 = 1024;
/// OpenGL takes one slice for a plain texture.
const FIRST_SLICES: u32 = 2;

/// It counts as changed when it has grown, since whatever binds it must then bind it again.
#[derive(Resource, Deref)]
pub(in crate::scene::plants) struct TableTexture(Handle<Image>);

#[derive(SystemSet, Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(in crate::scene::plants) struct Writing;

pub(in crate::scene::plants) fn plugin(app: &mut App) {
    let world = app.world_mut();
    if !world.contains_resource::<Assets<Image>>() {
        return;
    }
    world.resource::<Table>().lock().unwritten = Some(Vec::new());
    let texture = TableTexture(world.add_asset(image()));
    // After the tiles have been collected, so that none arrives before its records.
    app.insert_resource(texture)
        .add_systems(PostUpdate, write.in_set(Writing).in_set(Step::Report));
}

fn write(table: Res<Table>, mut texture: ResMut<TableTexture>, mut uploader: Uploader) {
    let unwritten = table.lock().unwritten.replace(Vec::new());
    for (mut row, records) in unwritten.into_iter().flatten() {
        let mut left = &records[..];
        while !left.is_empty() {
            let (slice, first_row) = (row / ROWS_IN_A_SLICE, row % ROWS_IN_A_SLICE);
            let rows = (left.len() as u32 / RECORDS_IN_A_ROW).min(ROWS_IN_A_SLICE - first_row);
            let (part, rest) = left.split_at((rows * RECORDS_IN_A_ROW) as usize);
            if grow_to(slice + 1, &texture, &mut uploader.images) {
                texture.set_changed();
            }
            let words: Vec<_> = part.as_flattened().iter().map(|word| word.to_le_bytes()).collect();
            let bytes = words.into_flattened();
            uploader.send(Upload { array: texture.0.clone(), slice, first_row, rows, bytes });
            (row, left) = (row + rows, rest);
        }
    }
}

/// Says whether it had fewer slices. The GPU copies those that it had.
fn grow_to(slices: u32, texture: &Handle<Image>, images: &mut Assets<Image>) -> bool {
    let is_small = |image: &Image| image.texture_descriptor.size.depth_or_array_layers < slices;
    let Some(mut image) = images.get_mut(texture).filter(|image| is_small(image)) else {
        return false;
    };
    image.texture_descriptor.size.depth_or_array_layers = slices.next_multiple_of(FIRST_SLICES);
    image.copy_on_resize = true;
    true
}

fn image() -> Image {
    let size = Extent3d {
        width: 2 * RECORDS_IN_A_ROW,
        height: ROWS_IN_A_SLICE,
        depth_or_array_layers: FIRST_SLICES,
    };
    let (format, usage) = (TextureFormat::Rgba32Uint, RenderAssetUsages::default());
    let mut image = Image::new_uninit(size, TextureDimension::D2, format, usage);
    let dimension = Some(TextureViewDimension::D2Array);
    image.texture_view_descriptor = Some(TextureViewDescriptor { dimension, ..default() });
    image.texture_descriptor.label = Some("terrain_plant_table");
    image
}
