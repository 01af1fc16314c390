//! The controls of the editor's Land tab for sea level, shape, erosion and geology.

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
    let tip = "The height of the sea";
    slider(ui, "Sea level", &mut generator.sea_level, TerrainGenerator::SEA_LEVEL, " m", tip);
    if generator.base_map.is_none() {
        let idle = ["shape.island", "shape.terrace_height"]
            .map(|field| generator.why_ignored(field).is_some());
        shape_rows(ui, &mut generator.shape, idle);
    }
    ui.separator();
    let tip = "Carves valleys and rivers, which takes a few seconds";
    let least = generator.least_catchment().unwrap_or(*Erosion::RIVER_CATCHMENT.start());
    let rows = |ui: &mut Ui, erosion: &mut Erosion| erosion_rows(ui, erosion, least);
    optional(ui, "Erosion", &mut generator.erosion, Erosion::default(), tip, rows);
    if generator.why_ignored("detail").is_none() {
        let tip = "The bumps that are added between eroded or imported samples";
        slider(ui, "Fine detail", &mut generator.detail, TerrainGenerator::DETAIL, "", tip);
    }
    let tip = "How much rock stands out of steep, bare ground";
    slider(ui, "Outcrops", &mut generator.outcrops, TerrainGenerator::OUTCROPS, "", tip);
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
    let tip = "Flattens the land that is higher than this above the sea";
    optional(ui, "Tableland", &mut shape.plateau, 300.0, tip, |ui, plateau| {
        slider(ui, "Plateau", plateau, Shape::PLATEAU, " m", tip);
    });
    let tip = "From plateaus (-1) to lowlands under peaks (1)";
    slider(ui, "Curve", &mut shape.curve, Shape::CURVE, "", tip);
    let tip = "The share of the land that is flattened";
    slider(ui, "Plains", &mut shape.plains, Shape::PLAINS, "", tip);
    let tip = "How sharp the ridges on high ground are";
    slider(ui, "Ridges", &mut shape.ridges, Shape::RIDGES, "", tip);
    if !no_border {
        let tip = "How far the land sinks towards the border";
        slider(ui, "Island", &mut shape.island, Shape::ISLAND, "", tip);
    }
    let tip = "How strongly slopes break into level steps";
    slider(ui, "Terraces", &mut shape.terraces, Shape::TERRACES, "", tip);
    if !no_terraces {
        let tip = "The height from one terrace to the next";
        slider(ui, "Terrace height", &mut shape.terrace_height, Shape::TERRACE_HEIGHT, " m", tip);
    }
}

fn erosion_rows(ui: &mut Ui, erosion: &mut Erosion, least_catchment: f32) {
    let most = *Erosion::RIVER_CATCHMENT.end();
    let tip = "Cells across the eroded map, or across 65 km of an endless one. Twice as many take \
               four times as long";
    power_of_two(ui, "Resolution", &mut erosion.resolution, Erosion::RESOLUTION, tip);
    let tip = "How fast running water cuts into the ground";
    slider(ui, "Strength", &mut erosion.strength, Erosion::STRENGTH, "", tip);
    let tip = "The steepest stable slope of average rock (the talus angle)";
    slider(ui, "Slope limit", &mut erosion.slope_limit, Erosion::SLOPE_LIMIT, "°", tip);
    let tip = "How much gravel fills the valley floors";
    slider(ui, "Sediment", &mut erosion.sediment, Erosion::SEDIMENT, "", tip);
    let tip = "How many valley lakes, mountain lakes and ponds there are";
    slider(ui, "Lakes", &mut erosion.lakes, Erosion::LAKES, "", tip);
    let tip = "The catchment area that a river needs to start";
    let areas = least_catchment.clamp(1.0, most / 10.0)..=most;
    slider(ui, "River source", &mut erosion.river_catchment, areas, " m²", tip);
    let tip = "Adds rock strata, glacial valleys, flood plains and sea cliffs";
    optional(ui, "Geology", &mut erosion.geology, Geology::default(), tip, geology_rows);
}

fn geology_rows(ui: &mut Ui, geology: &mut Geology) {
    let tip = "How much the hard and soft layers of rock differ";
    slider(ui, "Strata", &mut geology.strata, Geology::SHARE, "", tip);
    let tip = "The mean thickness of a layer of rock";
    slider(ui, "Beds", &mut geology.bed_thickness, Geology::BED_THICKNESS, " m", tip);
    slider(ui, "Dip", &mut geology.dip, Geology::DIP, "°", "The typical tilt of the rock layers");
    for (label, share, tip) in [
        ("Ice", &mut geology.ice, "How far down glaciers once reached"),
        ("Flood plains", &mut geology.flood_plains, "How deep gravel lies in valleys and fans"),
        ("Smooth faces", &mut geology.smooth_faces, "The share of slopes with few gullies"),
        ("Sea cliffs", &mut geology.sea_cliffs, "The share of the coast that waves have cut back"),
    ] {
        slider(ui, label, share, Geology::SHARE, "", tip);
    }
}
