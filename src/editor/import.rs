//! The editor's controls for [`ImportOptions`], which the errors and warnings of a heightmap import
//! tell the user to set.

use std::fmt::Debug;

use bevy::prelude::*;
use bevy_egui::egui::{self, Ui, emath::Numeric};

use super::widgets::{checkbox, dropdown, optional, row, text_field};
use crate::{
    formats::{ByteOrder, Encoding, HeightUnit, ImportOptions, SampleType},
    lattice::HeightRange,
};

pub(super) fn rows(ui: &mut Ui, options: &mut ImportOptions) {
    let tip = "The heights that the file's lowest and highest values stand for";
    let initial = HeightRange::new(0.0, 1000.0);
    optional(ui, "Height range", &mut options.height_range, initial, tip, |ui, range| {
        number_pair(ui, [&mut range.min, &mut range.max], " m");
    });
    let units =
        [HeightUnit::Metres, HeightUnit::Decimetres, HeightUnit::Centimetres, HeightUnit::Feet];
    let tip = "The unit of the file's values";
    override_row(ui, "Height unit", &mut options.height_unit, units, tip);
    let tip = "The distance between the file's samples, along X and Z";
    optional(ui, "Spacing", &mut options.spacing, Vec2::splat(30.0), tip, |ui, spacing| {
        number_pair(ui, [&mut spacing.x, &mut spacing.y], " m");
    });
    let tip = "The nodata value, which marks missing samples. NaN turns off guessing it";
    let no_data = options.no_data.map(|value| value.to_string()).unwrap_or_default();
    if let Some(entered) = row(ui, "No data", tip, |ui| text_field(ui, &no_data, 130.0)) {
        options.no_data = entered.trim().parse().ok();
    }
    let tip = "The width and depth of a RAW file, in samples";
    optional(ui, "Size", &mut options.size, UVec2::splat(1024), tip, |ui, size| {
        number_pair(ui, [&mut size.x, &mut size.y], "");
    });
    let types =
        [SampleType::U8, SampleType::U16, SampleType::I16, SampleType::F16, SampleType::F32];
    let tip = "The number type of a RAW file";
    override_row(ui, "Sample type", &mut options.sample_type, types, tip);
    let orders = [ByteOrder::Little, ByteOrder::Big];
    override_row(ui, "Byte order", &mut options.byte_order, orders, "The endianness of a RAW file");
    let encodings = [Encoding::Gray, Encoding::Terrarium, Encoding::TerrainRgb, Encoding::Gsi];
    let tip = "How an image's colours encode heights";
    override_row(ui, "Encoding", &mut options.encoding, encodings, tip);
    let tip = "red, green, blue, alpha, the number of a band, or a name in an EXR file";
    let channel = options.channel.as_deref().unwrap_or_default();
    if let Some(entered) = row(ui, "Channel", tip, |ui| text_field(ui, channel, 130.0)) {
        options.channel = Some(entered.trim().to_owned()).filter(|name| !name.is_empty());
    }
    checkbox(ui, "Flip X", &mut options.flip_x, "Reverse each row");
    checkbox(ui, "Flip Z", &mut options.flip_z, "Reverse the order of the rows");
}

fn number_pair(ui: &mut Ui, values: [&mut impl Numeric; 2], unit: &str) {
    ui.horizontal(|ui| values.map(|value| ui.add(egui::DragValue::new(value).suffix(unit))));
}

/// A drop-down list for an import option, where `None` means that the file decides.
fn override_row<T: Copy + Debug + PartialEq>(
    ui: &mut Ui,
    label: &str,
    value: &mut Option<T>,
    all: impl IntoIterator<Item = T>,
    tip: &str,
) {
    let named = all.into_iter().map(|option| (Some(option), format!("{option:?}")));
    dropdown(ui, label, value, [(None, "from the file".to_owned())].into_iter().chain(named), tip);
}
