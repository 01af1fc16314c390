//! The rows of the plants, in a game that has ours.

use std::collections::BTreeSet;

use bevy::prelude::*;
use bevy_egui::egui::Ui;

use super::widgets::{choice, slider, toggles};
use crate::{
    land::scatter::Flora,
    scene::plants::{PlantQuality, TerrainPlants},
    terrain::Terrain,
};

pub(super) fn rows(ui: &mut Ui, plants: &mut ResMut<TerrainPlants>, terrain: &Terrain) {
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
    choice(ui, "Plants", &mut new.flora, floras, "Which of the built-in plants grow");
    let qualities = [(PlantQuality::Low, "low"), (PlantQuality::High, "high")];
    choice(
        ui,
        "Plant quality",
        &mut new.quality,
        qualities,
        "Low has about a quarter of the triangles",
    );
    slider(
        ui,
        "Trees to",
        &mut new.distance,
        TerrainPlants::DISTANCE,
        " m",
        "How far there are trees",
    );
    let mut speed = new.wind.length();
    slider(
        ui,
        "Wind",
        &mut speed,
        0.0..=TerrainPlants::MAX_WIND - 1.0,
        " m/s",
        "How much plants sway",
    );
    if speed != new.wind.length() {
        new.wind = new.wind.normalize_or(Vec2::X) * speed;
    }
    ui.label("Not drawn").on_hover_text("The layers that the plants leave out");
    toggles(ui, &mut new.omitted, layer_names(terrain));
    plants.set_if_neq(new);
    ui.separator();
}

/// Of all that is scattered or planted, in order.
pub(super) fn layer_names(terrain: &Terrain) -> Vec<String> {
    terrain.layer_names().map(String::from).collect::<BTreeSet<_>>().into_iter().collect()
}
