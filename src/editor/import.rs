//! The options for reading a heightmap, which its refusals and assumptions name.

use std::fmt::Debug;

use bevy::prelude::*;
use bevy_egui::egui::{self, Ui};

use super::widgets::{check, choice, optional, row, text};
use crate::{
    formats::{ByteOrder, Encoding, HeightUnit, ImportOptions, SampleType},
    lattice::HeightRange,
};

pub(super) fn rows(ui: &mut Ui, options: &mut ImportOptions) {
    let numbers = |ui: &mut Ui, values: &mut [&mut f32], unit: &str| {
        ui.horizontal(|ui| {
            values
                .iter_mut()
                .for_each(|value| _ = ui.add(egui::DragValue::new(*value).suffix(unit)))
        });
    };
    let tip = "The metres that its lowest and highest values stand for";
    optional(
        ui,
        "Height range",
        &mut options.height_range,
        HeightRange::new(0.0, 1000.0),
        tip,
        |ui, range| {
            numbers(ui, &mut [&mut range.min, &mut range.max], " m");
        },
    );
    let units =
        [HeightUnit::Metres, HeightUnit::Decimetres, HeightUnit::Centimetres, HeightUnit::Feet];
    one_of(ui, "Height unit", &mut options.height_unit, units, "Of its values");
    optional(
        ui,
        "Spacing",
        &mut options.spacing,
        Vec2::splat(30.0),
        "Between its samples, along X and Z",
        |ui, spacing| {
            numbers(ui, &mut spacing.as_mut().each_mut(), " m");
        },
    );
    let tip = "The value that marks missing data, or NaN to guess none";
    let mark = options.no_data.map(|mark| mark.to_string()).unwrap_or_default();
    if let Some(entered) = row(ui, "No data", tip, |ui| text(ui, &mark, 130.0)) {
        options.no_data = entered.trim().parse().ok();
    }
    optional(
        ui,
        "Size",
        &mut options.size,
        UVec2::splat(1024),
        "The width and depth of a RAW file",
        |ui, size| {
            ui.horizontal(|ui| {
                size.as_mut().iter_mut().for_each(|side| _ = ui.add(egui::DragValue::new(side)))
            });
        },
    );
    let types =
        [SampleType::U8, SampleType::U16, SampleType::I16, SampleType::F16, SampleType::F32];
    one_of(ui, "Sample type", &mut options.sample_type, types, "Of a RAW file");
    one_of(
        ui,
        "Byte order",
        &mut options.byte_order,
        [ByteOrder::Little, ByteOrder::Big],
        "Of a RAW file",
    );
    let encodings = [Encoding::Gray, Encoding::Terrarium, Encoding::TerrainRgb, Encoding::Gsi];
    one_of(ui, "Encoding", &mut options.encoding, encodings, "What a picture's colours mean");
    let tip = "red, green, blue, alpha, the number of a band, or a name in an EXR file";
    if let Some(entered) = row(ui, "Channel", tip, |ui| {
        text(ui, options.channel.as_deref().unwrap_or_default(), 130.0)
    }) {
        options.channel = Some(entered.trim().to_owned()).filter(|name| !name.is_empty());
    }
    check(ui, "Flip X", &mut options.flip_x, "Reverse each row");
    check(ui, "Flip Z", &mut options.flip_z, "Reverse the order of the rows");
}

fn one_of<T: Debug + PartialEq>(
    ui: &mut Ui,
    label: &str,
    value: &mut Option<T>,
    all: impl IntoIterator<Item = T>,
    tip: &str,
) {
    let named = all
        .into_iter()
        .map(|option| (format!("{option:?}"), option))
        .map(|(name, option)| (Some(option), name));
    choice(ui, label, value, [(None, "from the file".to_owned())].into_iter().chain(named), tip);
}
