//! The page of the scatter layers.

use bevy_egui::egui::Ui;

use super::widgets::{bounds, choice, list, slider, text, toggles};
use crate::{
    generator::TerrainGenerator,
    land::{
        biome::TerrainType,
        scatter::{Clearance, ScatterLayer},
    },
};

pub(super) fn page(ui: &mut Ui, generator: &mut TerrainGenerator) {
    ui.weak("Plants, and a game's own meshes, go by a layer's name.");
    let biomes = &generator.palette.biomes;
    let layers = generator.scatter.clone();
    let title = |ui: &mut Ui, layer: &mut ScatterLayer| {
        if let Some(name) = text(ui, &layer.name, 170.0) {
            layer.name = name;
        }
    };
    let body = |ui: &mut Ui, layer: &mut ScatterLayer| {
        amounts(ui, layer);
        clearances(ui, layer, &layers);
        ui.label("Terrain types").on_hover_text("With none chosen, all but water suit");
        toggles(ui, &mut layer.terrain_types, TerrainType::BUILT_IN);
        ui.label("Biomes").on_hover_text("With none chosen, all suit");
        toggles(ui, &mut layer.biomes, biomes.iter().map(|biome| biome.name.clone()));
    };
    let count = 0..=TerrainGenerator::MAX_SCATTER_LAYERS;
    list(ui, &mut generator.scatter, count, title, body, ("Add a layer", ScatterLayer::trees));
}

fn amounts(ui: &mut Ui, layer: &mut ScatterLayer) {
    let mut density = layer.density;
    slider(
        ui,
        "Density",
        &mut density,
        ScatterLayer::DENSITY,
        " / ha",
        "How many stand on a hectare",
    );
    if density != layer.density {
        layer.pin_grid();
        layer.density = density;
    }
    let (widest, furthest) = (layer.mean_spacing(), layer.max_distance());
    (layer.spacing, layer.distance) = (layer.spacing.min(widest), layer.distance.min(furthest));
    slider(ui, "Spacing", &mut layer.spacing, 0.0..=widest, " m", "The least distance between two");
    slider(
        ui,
        "Shown within",
        &mut layer.distance,
        0.0..=furthest,
        " m",
        "How near a viewer must be",
    );
    bounds(ui, "Slope", &mut layer.slope, 0.0..=90.0, "°", "The slopes that suit");
    bounds(ui, "Height", &mut layer.height, ScatterLayer::HEIGHT, " m", "The heights that suit");
    bounds(ui, "Scale", &mut layer.scale, ScatterLayer::SCALE, "", "The smallest and the largest");
    slider(
        ui,
        "Thinning",
        &mut layer.thinning,
        ScatterLayer::THINNING,
        " m",
        "How far under the greatest height they start to thin out",
    );
    slider(
        ui,
        "Clumping",
        &mut layer.clumping,
        0.0..=1.0,
        "",
        "How bare the gaps between clumps are",
    );
    slider(
        ui,
        "Clump size",
        &mut layer.clump_size,
        ScatterLayer::CLUMP_SIZE,
        " m",
        "About the width of a clump",
    );
    slider(
        ui,
        "Alignment",
        &mut layer.alignment,
        0.0..=1.0,
        "",
        "From upright to square to the slope",
    );
}

fn clearances(ui: &mut Ui, layer: &mut ScatterLayer, layers: &[ScatterLayer]) {
    let others: Vec<_> =
        layers.iter().map(|other| &other.name).filter(|name| **name != layer.name).collect();
    let Some(&first) = others.first() else { return };
    let title = |ui: &mut Ui, clearance: &mut Clearance| {
        _ = ui.label(format!("Clear of {}", clearance.layer))
    };
    let body = |ui: &mut Ui, clearance: &mut Clearance| {
        choice(
            ui,
            "Layer",
            &mut clearance.layer,
            others.iter().map(|&name| (name.clone(), name)),
            "What it keeps away from",
        );
        let most = clearance.max_distance(layers);
        slider(ui, "Distance", &mut clearance.distance, 0.0..=most, " m", "How far it keeps away");
    };
    let new = || Clearance { layer: first.clone(), distance: 3.0 };
    list(
        ui,
        &mut layer.clearances,
        0..=ScatterLayer::MAX_CLEARANCES,
        title,
        body,
        ("Keep clear of a layer", new),
    );
}
