//! The editor's Scatter tab: the settings of the built-in plants, and the scatter layers.

use std::collections::BTreeSet;

use bevy::prelude::*;
use bevy_egui::egui::Ui;

use super::widgets::{dropdown, list, range_sliders, slider, text_field, toggles};
use crate::{
    generator::TerrainGenerator,
    land::{
        biome::TerrainType,
        scatter::{Clearance, Flora, ScatterLayer},
    },
    scene::plants::{PlantQuality, TerrainPlants},
    terrain::Terrain,
};

pub(super) fn plant_rows(ui: &mut Ui, plants: &mut ResMut<TerrainPlants>, terrain: &Terrain) {
    let mut new = plants.clone();
    let floras = [
        (None, "to suit the palette"),
        (Some(Flora::Conifer), "conifer"),
        (Some(Flora::Broadleaf), "broadleaf"),
        (Some(Flora::Tropical), "tropical"),
        (Some(Flora::Arid), "arid"),
        (Some(Flora::Continental), "continental"),
        (Some(Flora::Bare), "none"),
    ];
    dropdown(ui, "Plants", &mut new.flora, floras, "Which of the built-in plants grow");
    let qualities = [
        (PlantQuality::Auto, "automatic"),
        (PlantQuality::Low, "low"),
        (PlantQuality::High, "high"),
    ];
    let tip = "Low has about a quarter of the triangles";
    dropdown(ui, "Plant quality", &mut new.quality, qualities, tip);
    let tip = "The draw distance of trees";
    slider(ui, "Trees to", &mut new.distance, TerrainPlants::DISTANCE, " m", tip);
    let mut speed = new.wind.length();
    let tip = "The wind speed, which sets how much plants sway";
    slider(ui, "Wind", &mut speed, 0.0..=TerrainPlants::MAX_WIND - 1.0, " m/s", tip);
    if speed != new.wind.length() {
        new.wind = new.wind.normalize_or(Vec2::X) * speed;
    }
    ui.label("Not drawn").on_hover_text("The layers for which no plants are drawn");
    toggles(ui, &mut new.omitted, layer_names(terrain));
    plants.set_if_neq(new);
    ui.separator();
}

/// The names of all scatter layers and plant layers, sorted and without duplicates.
pub(super) fn layer_names(terrain: &Terrain) -> Vec<String> {
    terrain.layer_names().map(String::from).collect::<BTreeSet<_>>().into_iter().collect()
}

pub(super) fn page(ui: &mut Ui, generator: &mut TerrainGenerator) {
    ui.weak("Plants and a game's meshes are matched by layer name.");
    let biomes = &generator.palette.biomes;
    let layers = generator.scatter.clone();
    let title = |ui: &mut Ui, layer: &mut ScatterLayer| {
        if let Some(name) = text_field(ui, &layer.name, 170.0) {
            layer.name = name;
        }
    };
    let body = |ui: &mut Ui, layer: &mut ScatterLayer| {
        placement_rows(ui, layer);
        clearances(ui, layer, &layers);
        ui.label("Terrain types").on_hover_text("With none chosen, all but water are allowed");
        toggles(ui, &mut layer.terrain_types, TerrainType::BUILT_IN);
        ui.label("Biomes").on_hover_text("With none chosen, all biomes are allowed");
        toggles(ui, &mut layer.biomes, biomes.iter().map(|biome| biome.name.clone()));
    };
    let count = 0..=TerrainGenerator::MAX_SCATTER_LAYERS;
    list(ui, &mut generator.scatter, count, title, body, ("Add a layer", ScatterLayer::trees));
}

fn placement_rows(ui: &mut Ui, layer: &mut ScatterLayer) {
    let mut density = layer.density;
    slider(ui, "Density", &mut density, ScatterLayer::DENSITY, " / ha", "Instances per hectare");
    if density != layer.density {
        layer.pin_grid();
        layer.density = density;
    }
    let (widest, furthest) = (layer.mean_spacing(), layer.max_distance());
    (layer.spacing, layer.distance) = (layer.spacing.min(widest), layer.distance.min(furthest));
    let tip = "The minimum distance between two instances";
    slider(ui, "Spacing", &mut layer.spacing, 0.0..=widest, " m", tip);
    let tip = "The distance from a viewer within which instances appear";
    slider(ui, "Shown within", &mut layer.distance, 0.0..=furthest, " m", tip);
    range_sliders(ui, "Slope", &mut layer.slope, 0.0..=90.0, "°", "The allowed slopes");
    let tip = "The allowed heights";
    range_sliders(ui, "Height", &mut layer.height, ScatterLayer::HEIGHT, " m", tip);
    let tip = "The range of the instances' random scale";
    range_sliders(ui, "Scale", &mut layer.scale, ScatterLayer::SCALE, "", tip);
    let tip = "How far below the greatest allowed height the instances start to thin out";
    slider(ui, "Thinning", &mut layer.thinning, ScatterLayer::THINNING, " m", tip);
    let tip = "How bare the gaps between clumps are";
    slider(ui, "Clumping", &mut layer.clumping, 0.0..=1.0, "", tip);
    let tip = "The approximate width of a clump";
    slider(ui, "Clump size", &mut layer.clump_size, ScatterLayer::CLUMP_SIZE, " m", tip);
    let tip = "0 keeps instances upright, and 1 aligns them with the ground's normal";
    slider(ui, "Alignment", &mut layer.alignment, 0.0..=1.0, "", tip);
}

fn clearances(ui: &mut Ui, layer: &mut ScatterLayer, layers: &[ScatterLayer]) {
    let others: Vec<_> =
        layers.iter().map(|other| &other.name).filter(|name| **name != layer.name).collect();
    let Some(&first) = others.first() else { return };
    let title = |ui: &mut Ui, clearance: &mut Clearance| {
        _ = ui.label(format!("Clear of {}", clearance.layer))
    };
    let body = |ui: &mut Ui, clearance: &mut Clearance| {
        let names = others.iter().map(|&name| (name.clone(), name));
        dropdown(ui, "Layer", &mut clearance.layer, names, "The layer to keep away from");
        let most = clearance.max_distance(layers);
        let tip = "The minimum distance from that layer's instances";
        slider(ui, "Distance", &mut clearance.distance, 0.0..=most, " m", tip);
    };
    let add = ("Keep clear of a layer", || Clearance { layer: first.clone(), distance: 3.0 });
    list(ui, &mut layer.clearances, 0..=ScatterLayer::MAX_CLEARANCES, title, body, add);
}
