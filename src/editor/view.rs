//! The editor's View tab: streaming, appearance and the sky. None of these changes the world
//! itself.

use bevy::prelude::*;
use bevy_egui::egui::Ui;

use super::widgets::{checkbox, dropdown, slider};
use crate::{
    scene::{
        appearance::{LayerQuality, TerrainAppearance},
        quality::TerrainQuality,
        sky::TerrainSky,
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
        let tip = "The distance up to which terrain is drawn";
        slider(ui, "View distance", view_distance, TerrainStreaming::VIEW_DISTANCE, " m", tip);
        let tip = "Twice the quality takes four times the triangles";
        slider(ui, "Quality", &mut settings.quality, TerrainStreaming::QUALITY, "", tip);
    }
    let mut budget = settings.chunks_per_frame as f32;
    let tip = "More chunks in each frame load the view sooner, but make the frames longer";
    slider(ui, "Chunks a frame", &mut budget, 4.0..=4096.0, "", tip);
    settings.chunks_per_frame = budget.round() as u32;
    checkbox(ui, "Show the land", &mut settings.visible, "Draw the ground, water and scatter");
    checkbox(ui, "Pause streaming", &mut settings.paused, "Leave the chunks as they are");
    checkbox(ui, "Cast shadows", &mut settings.casts_shadows, "Whether the ground casts shadows");
    let tip = "Whether shadows fall on the ground";
    checkbox(ui, "Receive shadows", &mut settings.receives_shadows, tip);
    streaming.set_if_neq(settings);

    ui.separator();
    let edited = appearance.bypass_change_detection();
    let before =
        (edited.grain, edited.layer_quality, edited.sea, edited.rivers, edited.tint_levels);
    if edited.ground.is_some() && !terrain.generator().is_plain() {
        let tip = "The strength of the ground's textures";
        slider(ui, "Layers", &mut edited.grain, 0.0..=2.0, "", tip);
        let qualities = [
            (LayerQuality::Auto, "automatic"),
            (LayerQuality::Low, "low"),
            (LayerQuality::High, "high"),
        ];
        let tip = "Low takes at most 8 texture reads per pixel";
        dropdown(ui, "Layer quality", &mut edited.layer_quality, qualities, tip);
    }
    checkbox(ui, "Sea", &mut edited.sea, "Draw the sea");
    checkbox(ui, "Rivers", &mut edited.rivers, "Draw the rivers, lakes and ponds");
    let tip = "Show each level of detail in its own colour";
    checkbox(ui, "Tint chunks by level", &mut edited.tint_levels, tip);
    if before != (edited.grain, edited.layer_quality, edited.sea, edited.rivers, edited.tint_levels)
    {
        appearance.set_changed();
    }
}

pub(super) fn quality_row(ui: &mut Ui, quality: &mut ResMut<TerrainQuality>) {
    use TerrainQuality::*;
    let mut new = **quality;
    let levels = [(Auto, "to suit the GPU"), (Low, "low"), (Medium, "medium"), (High, "high")];
    dropdown(
        ui,
        "Graphics",
        &mut new,
        levels,
        "The quality of ground, plants, water, sky and shadows",
    );
    quality.set_if_neq(new);
}

pub(super) fn sky_rows(ui: &mut Ui, sky: &mut ResMut<TerrainSky>) {
    let mut new = sky.clone();
    ui.separator();
    let tip = "The sun rises at 6 and sets at 18";
    slider(ui, "Time of day", &mut new.hour, TerrainSky::HOUR, " h", tip);
    let tip = "The sun's elevation above the horizon at noon";
    slider(ui, "Sun at noon", &mut new.noon_elevation, TerrainSky::NOON_ELEVATION, "°", tip);
    slider(ui, "Haze", &mut new.haze, TerrainSky::HAZE, "", "How dense the atmosphere is");
    let tip = "The range of the shadow maps. 0 turns all shadows off";
    slider(ui, "Shadows to", &mut new.shadow_distance, TerrainSky::SHADOW_DISTANCE, " m", tip);
    sky.set_if_neq(new);
}
