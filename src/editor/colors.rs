//! The editor's Colour tab: the palette, the climate, the biomes and their rules.

use bevy::color::{Gray, Srgba};
use bevy_egui::egui::Ui;

use super::widgets::{button, checkbox, dropdown, list, optional, slider, text_field};
use crate::{
    generator::TerrainGenerator,
    land::biome::{Biome, Climate, Factor, GroundLayer, Palette, Rule, Shading, TerrainType},
};

pub(super) fn palette_row(ui: &mut Ui, palette: &mut Palette) {
    let palettes = [
        (Palette::temperate(), "temperate"),
        (Palette::continental(), "continental"),
        (Palette::lowland(), "lowland"),
        (Palette::tropical(), "tropical"),
        (Palette::desert(), "desert"),
        (Palette::bands(), "hard bands"),
        (Palette::grayscale(), "greyscale"),
        (Palette::hue_ramp(), "hue ramp"),
    ];
    dropdown(ui, "Palette", palette, palettes, "The colours and the terrain types");
}

pub(super) fn page(ui: &mut Ui, generator: &mut TerrainGenerator) {
    let is_irregular = generator.why_ignored("palette.irregularity").is_none();
    let palette = &mut generator.palette;
    palette_row(ui, palette);
    let shadings = [(Shading::Smooth, "smooth"), (Shading::Flat, "flat (low-poly)")];
    let tip = "Smooth normals, or visible triangles";
    dropdown(ui, "Shading", &mut generator.shading, shadings, tip);
    let tip = "How ragged the tree line, the snow line and the beaches are";
    if is_irregular {
        slider(ui, "Irregularity", &mut palette.irregularity, Palette::VARIATION, "", tip);
    }
    let tip = "How much colours vary within a biome";
    slider(ui, "Mottling", &mut palette.mottling, Palette::VARIATION, "", tip);
    let tip = "Makes temperature and rain vary from region to region";
    optional(ui, "Climate", &mut generator.climate, Climate::default(), tip, climate_rows);
    ui.separator();
    ui.weak("Each biome is painted over those above it.");
    let grey = Biome::new("new biome", TerrainType::Plains, Srgba::gray(0.5));
    let add = ("Add a biome", || grey.with_rule(Factor::Patches, 0.4, 0.6));
    list(ui, &mut palette.biomes, 1..=Palette::MAX_BIOMES, biome_title, biome_body, add);
    generator.masks.retain_mut(|mask| {
        let biomes = palette.biomes.iter().map(|biome| (biome.name.clone(), &biome.name));
        let line = |ui: &mut Ui| {
            let is_removed = button(ui, "🗑", "Remove the mask");
            let tip = "The biome that the mask image paints";
            dropdown(ui, "Mask of", &mut mask.biome, biomes, tip);
            !is_removed
        };
        ui.push_id(ui.next_auto_id(), |ui| ui.horizontal(line).inner).inner
    });
}

fn biome_title(ui: &mut Ui, biome: &mut Biome) {
    // egui's colour picker works in HSV, and converting back can change a channel by one level. So
    // the biome's colour is written only when the user changes it.
    let mut color = biome.color;
    if ui.color_edit_button_srgb(&mut color).changed() {
        biome.color = color;
    }
    if let Some(name) = text_field(ui, &biome.name, 130.0) {
        biome.name = name;
    }
}

fn biome_body(ui: &mut Ui, biome: &mut Biome) {
    let kinds = TerrainType::BUILT_IN.into_iter().chain((0..4).map(TerrainType::Custom));
    let tip = "The terrain type that queries report and that scatter layers select by";
    dropdown(ui, "Type", &mut biome.kind, kinds.map(|kind| (kind, kind)), tip);
    let custom = (0..GroundLayer::CUSTOM_COUNT).map(GroundLayer::Custom);
    let layers = GroundLayer::BUILT_IN.iter().copied().chain(custom);
    let layers = layers.map(|layer| (Some(layer), layer.to_string()));
    let by_type = (None, format!("by type: {}", biome.kind.layer()));
    let tip = "The biome's ground texture";
    dropdown(ui, "Layer", &mut biome.layer, [by_type].into_iter().chain(layers), tip);
    let tip = "The biome appears only where a brush or a mask paints it";
    checkbox(ui, "Only where painted", &mut biome.only_painted, tip);
    if biome.only_painted {
        return;
    }
    let title = |ui: &mut Ui, rule: &mut Rule| {
        ui.label(format!("{}: {} to {}", describe(rule.factor).0, rule.from, rule.to));
    };
    let new = || Rule { factor: Factor::Slope, from: 30.0, to: 20.0 };
    list(ui, &mut biome.rules, 0..=Biome::MAX_RULES, title, rule_body, ("Add a rule", new));
}

fn climate_rows(ui: &mut Ui, climate: &mut Climate) {
    let Climate { temperature, temperature_swing, lapse_rate, rain, rain_swing, size } = climate;
    let tip = "The mean temperature at sea level";
    slider(ui, "Temperature", temperature, Climate::TEMPERATURE, "°C", tip);
    let tip = "How much the temperature differs between regions";
    slider(ui, "Its swing", temperature_swing, Climate::TEMPERATURE_SWING, "°C", tip);
    let tip = "The drop in temperature per kilometre of altitude";
    slider(ui, "Lapse rate", lapse_rate, Climate::LAPSE_RATE, "°C", tip);
    slider(ui, "Rain", rain, Climate::RAIN, "", "An offset added to the moisture everywhere");
    let tip = "How much the rain differs between regions";
    slider(ui, "Rain's swing", rain_swing, Climate::RAIN_SWING, "", tip);
    let tip = "The distance from a warm region to a cold one";
    slider(ui, "Regions", size, Climate::SIZE, " m", tip);
}

fn rule_body(ui: &mut Ui, rule: &mut Rule) {
    let factors = Factor::ALL.map(|factor| (factor, describe(factor).0));
    dropdown(ui, "Looks at", &mut rule.factor, factors, "The property that fades the biome in");
    let (_, [low, high], unit) = describe(rule.factor);
    let tip = "The value at which the biome starts to show";
    slider(ui, "Starts at", &mut rule.from, low..=high, unit, tip);
    let tip = "The value at which the biome shows in full. It may be above or below the start";
    slider(ui, "Full at", &mut rule.to, low..=high, unit, tip);
}

/// The display name, the slider range and the unit of a biome rule's factor.
const fn describe(factor: Factor) -> (&'static str, [f32; 2], &'static str) {
    match factor {
        Factor::Altitude => ("altitude", [-1.0, 1.2], ""),
        Factor::Elevation => ("elevation", [-10_000.0, 10_000.0], " m"),
        Factor::WaterDepth => ("water depth", [-10.0, 1000.0], " m"),
        Factor::Slope => ("slope", [0.0, 90.0], "°"),
        Factor::Moisture => ("moisture", [0.0, 1.0], ""),
        Factor::Curvature => ("curvature", [-1.0, 1.0], ""),
        Factor::Patches => ("patches", [-1.5, 1.5], ""),
        Factor::Temperature => ("temperature", [-40.0, 50.0], "°C"),
    }
}
