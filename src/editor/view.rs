//! The page of streaming and appearance, none of which changes the world.

use bevy::prelude::*;
use bevy_egui::egui::Ui;

use super::widgets::{check, choice, slider};
use crate::{
    scene::{
        appearance::{LayerQuality, TerrainAppearance},
        streaming::{Coverage, TerrainStreaming},
    },
    terrain::Terrain,
};

pub(super) fn page(
    ui: &mut Ui,
    terrain: &Terrain,
    streaming: &mut ResMut<TerrainStreaming>,
    appearance: &mut ResMut<TerrainAppearance>,
) {
    let mut settings = streaming.clone();
    if let Coverage::Around { view_distance } = &mut settings.coverage {
        slider(
            ui,
            "View distance",
            view_distance,
            TerrainStreaming::VIEW_DISTANCE,
            " m",
            "How far there is land",
        );
        let tip = "Twice the quality takes four times the triangles";
        slider(ui, "Quality", &mut settings.quality, TerrainStreaming::QUALITY, "", tip);
    }
    let mut budget = settings.chunks_per_frame as f32;
    slider(
        ui,
        "Chunks a frame",
        &mut budget,
        4.0..=4096.0,
        "",
        "More loads sooner, with longer frames",
    );
    settings.chunks_per_frame = budget.round() as u32;
    check(ui, "Show the land", &mut settings.visible, "The ground, the water and the scatter");
    check(ui, "Pause streaming", &mut settings.paused, "Leave the chunks as they are");
    check(ui, "Cast shadows", &mut settings.casts_shadows, "Whether the ground casts shadows");
    check(
        ui,
        "Receive shadows",
        &mut settings.receives_shadows,
        "Whether shadows fall on the ground",
    );
    streaming.set_if_neq(settings);

    ui.separator();
    let look = appearance.bypass_change_detection();
    let before = (look.grain, look.layer_quality, look.sea, look.rivers, look.tint_levels);
    if look.ground.is_some() && !terrain.generator().is_plain() {
        slider(
            ui,
            "Layers",
            &mut look.grain,
            0.0..=2.0,
            "",
            "The strength of the ground's textures",
        );
        let qualities = [(LayerQuality::Low, "low"), (LayerQuality::High, "high")];
        choice(
            ui,
            "Layer quality",
            &mut look.layer_quality,
            qualities,
            "Low takes at most 8 texture reads",
        );
    }
    check(ui, "Sea", &mut look.sea, "Draw the sea");
    check(ui, "Rivers", &mut look.rivers, "Draw the rivers, lakes and ponds");
    check(
        ui,
        "Tint chunks by level",
        &mut look.tint_levels,
        "Show each level of detail in its own colour",
    );
    if before != (look.grain, look.layer_quality, look.sea, look.rivers, look.tint_levels) {
        appearance.set_changed();
    }
}
