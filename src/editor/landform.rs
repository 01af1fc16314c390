//! The page of shape and erosion.

use bevy_egui::egui::Ui;

use super::widgets::{optional, power_of_two, slider};
use crate::{
    generator::TerrainGenerator,
    land::{
        erosion::{Erosion, Geology},
        shape::Shape,
    },
};

pub(super) fn page(ui: &mut Ui, generator: &mut TerrainGenerator) {
    slider(
        ui,
        "Sea level",
        &mut generator.sea_level,
        TerrainGenerator::SEA_LEVEL,
        " m",
        "The height of the sea",
    );
    if generator.base_map.is_none() {
        let idle = ["shape.island", "shape.terrace_height"]
            .map(|field| generator.why_idle(field).is_some());
        shape_rows(ui, &mut generator.shape, idle);
    }
    ui.separator();
    let tip = "Carves valleys and rivers, which takes a few seconds";
    let least = generator.least_catchment().unwrap_or(*Erosion::RIVER_CATCHMENT.start());
    let rows = |ui: &mut Ui, erosion: &mut Erosion| erosion_rows(ui, erosion, least);
    optional(ui, "Erosion", &mut generator.erosion, Erosion::default(), tip, rows);
    if generator.why_idle("detail").is_none() {
        let tip = "The bumps that are added between eroded or imported samples";
        slider(ui, "Fine detail", &mut generator.detail, TerrainGenerator::DETAIL, "", tip);
    }
}

fn shape_rows(ui: &mut Ui, shape: &mut Shape, [no_border, no_terraces]: [bool; 2]) {
    let tip = "Raises or sinks the world until this share of it is sea";
    optional(ui, "Fixed share of sea", &mut shape.sea_share, 0.3, tip, |ui, share| {
        slider(ui, "Sea", share, Shape::SEA_SHARE, "", tip);
    });
    let tip = "Stretches the world until its summits are about this high";
    optional(ui, "Fixed summit", &mut shape.summit, 500.0, tip, |ui, summit| {
        slider(ui, "Summit", summit, Shape::SUMMIT, " m", tip);
    });
    let tip = "Planes the land off at this height above the sea";
    optional(ui, "Tableland", &mut shape.plateau, 300.0, tip, |ui, plateau| {
        slider(ui, "Plateau", plateau, Shape::PLATEAU, " m", tip);
    });
    let tip = "From plateaus (-1) to lowlands under peaks (1)";
    slider(ui, "Curve", &mut shape.curve, Shape::CURVE, "", tip);
    slider(
        ui,
        "Plains",
        &mut shape.plains,
        Shape::PLAINS,
        "",
        "The share of the land that is flattened",
    );
    slider(ui, "Ridges", &mut shape.ridges, Shape::RIDGES, "", "How sharply high ground is folded");
    if !no_border {
        let tip = "How far the land sinks towards the border";
        slider(ui, "Island", &mut shape.island, Shape::ISLAND, "", tip);
    }
    slider(
        ui,
        "Terraces",
        &mut shape.terraces,
        Shape::TERRACES,
        "",
        "How far slopes break into benches",
    );
    if !no_terraces {
        let tip = "From one bench to the next";
        slider(ui, "Terrace height", &mut shape.terrace_height, Shape::TERRACE_HEIGHT, " m", tip);
    }
}

fn erosion_rows(ui: &mut Ui, erosion: &mut Erosion, least_catchment: f32) {
    let most = *Erosion::RIVER_CATCHMENT.end();
    let tip = "Cells across the eroded map, or across 65 km of an endless one. Time grows with its square";
    power_of_two(ui, "Resolution", &mut erosion.resolution, Erosion::RESOLUTION, tip);
    for (label, value, range, unit, tip) in [
        ("Strength", &mut erosion.strength, Erosion::STRENGTH, "", "How fast running water cuts"),
        (
            "Slope limit",
            &mut erosion.slope_limit,
            Erosion::SLOPE_LIMIT,
            "°",
            "The steepest that average rock stands",
        ),
        (
            "Sediment",
            &mut erosion.sediment,
            Erosion::SEDIMENT,
            "",
            "How much gravel fills the valley floors",
        ),
        ("Lakes", &mut erosion.lakes, Erosion::LAKES, "", "How many valley lakes, tarns and ponds"),
        (
            "River source",
            &mut erosion.river_catchment,
            least_catchment.clamp(1.0, most / 10.0)..=most,
            " m²",
            "The area that a river needs to start",
        ),
    ] {
        slider(ui, label, value, range, unit, tip);
    }
    let tip = "Beds of rock, the marks of ice, flood plains and sea cliffs";
    optional(ui, "Geology", &mut erosion.geology, Geology::default(), tip, geology_rows);
}

fn geology_rows(ui: &mut Ui, geology: &mut Geology) {
    let tip = "How much hard and soft beds differ";
    slider(ui, "Strata", &mut geology.strata, Geology::SHARE, "", tip);
    let tip = "The mean thickness of a bed";
    slider(ui, "Beds", &mut geology.bed_thickness, Geology::BED_THICKNESS, " m", tip);
    slider(ui, "Dip", &mut geology.dip, Geology::DIP, "°", "The usual tilt of the beds");
    for (label, share, tip) in [
        ("Ice", &mut geology.ice, "How far down glaciers once reached"),
        ("Flood plains", &mut geology.flood_plains, "How deep gravel lies in valleys and fans"),
        ("Smooth faces", &mut geology.smooth_faces, "The share of slopes with few gullies"),
        ("Sea cliffs", &mut geology.sea_cliffs, "The share of the coast that waves have cut back"),
    ] {
        slider(ui, label, share, Geology::SHARE, "", tip);
    }
}
