//! The editor's World tab: presets, the seed, the world's size and the diamond-square settings.

use bevy::prelude::*;
use bevy_egui::egui::Ui;

use super::{
    colors,
    widgets::{
        button, button_if, dropdown, error_label, list, optional, power_of_two, row, slider,
        text_field,
    },
};
use crate::{
    generator::{Preset, TerrainGenerator},
    land::{
        diamond_square::{Amplitude, Stencil},
        shape::Shape,
    },
    lattice::Extent,
};

/// The seeds that have been used, whether the editor or the game set them, for the Back button.
#[derive(Default)]
pub(super) struct SeedHistory {
    /// The oldest seed is first, and the current seed is last.
    used: Vec<u64>,
    /// The text last entered in the seed field, if it was not a valid seed.
    refused: Option<String>,
}

const MAX_REMEMBERED_SEEDS: usize = 256;

impl SeedHistory {
    pub fn remember(&mut self, seed: u64) {
        if self.used.last() != Some(&seed) {
            self.used.push(seed);
            self.used.drain(..self.used.len().saturating_sub(MAX_REMEMBERED_SEEDS));
        }
    }
}

pub(super) fn page(ui: &mut Ui, generator: &mut TerrainGenerator, seeds: &mut SeedHistory) {
    let seed = generator.seed;
    let presets = Preset::ALL
        .iter()
        .map(|&preset| (TerrainGenerator::from_preset(preset).with_seed(seed), preset));
    dropdown(ui, "Preset", generator, presets, "Replaces every setting but the seed");
    seed_rows(ui, &mut generator.seed, seeds);
    ui.separator();

    if let Some(map) = &generator.base_map {
        let (UVec2 { x, y }, spacing) = (map.heights.size(), map.spacing.x);
        ui.label(format!("Built on a map of {x} × {y} samples, {spacing:.1} m apart."));
        if ui.button("Go back to seeded land").clicked() {
            generator.base_map = None;
        }
    } else {
        let sizes = 1..=generator.max_feature_size();
        let tip = "The size of the largest hills";
        power_of_two(ui, "Feature size", &mut generator.feature_size, sizes, tip);
        height_row(ui, generator);
    }
    if generator.why_ignored("roughness").is_none() {
        let tip = "How much of each level's amplitude the next finer one keeps";
        slider(ui, "Roughness", &mut generator.roughness, TerrainGenerator::ROUGHNESS, "", tip);
    }
    let stencils = [
        (Stencil::Smooth, "smooth"),
        (Stencil::Classic, "classic"),
        (Stencil::Midpoint, "midpoint"),
    ];
    let tip = "How a new point is interpolated from its neighbours";
    dropdown(ui, "Stencil", &mut generator.stencil, stencils, tip);
    colors::palette_row(ui, &mut generator.palette);

    ui.collapsing("Size", |ui| {
        if generator.base_map.is_none() {
            extent_rows(ui, &mut generator.extent);
        }
        let tip = "The distance between the finest samples";
        slider(ui, "Cell size", &mut generator.cell_size, TerrainGenerator::CELL_SIZE, " m", tip);
    });
    if generator.base_map.is_none() {
        ui.collapsing("Corners and amplitudes", |ui| corner_and_amplitude_rows(ui, generator));
    }
}

/// Shows the slider that controls how high the land is: the summit height if that overrides the
/// height scale, or else the height scale.
fn height_row(ui: &mut Ui, generator: &mut TerrainGenerator) {
    let is_idle = generator.why_ignored("height_scale").is_some();
    if let Some(summit) = generator.shape.summit.as_mut().filter(|_| is_idle) {
        slider(ui, "Summit", summit, Shape::SUMMIT, " m", "About how high the summits are");
    } else {
        let tip = "Metres that an amplitude of 1 stands for";
        let range = TerrainGenerator::HEIGHT_SCALE;
        slider(ui, "Height scale", &mut generator.height_scale, range, " m", tip);
    }
}

fn seed_rows(ui: &mut Ui, seed: &mut u64, seeds: &mut SeedHistory) {
    let tip = "Type or paste a whole number, and press Enter";
    if let Some(entered) = row(ui, "Seed", tip, |ui| text_field(ui, &seed.to_string(), 160.0)) {
        let parsed = entered.trim().parse().ok();
        *seed = parsed.unwrap_or(*seed);
        seeds.refused = parsed.is_none().then_some(entered);
    }
    row(ui, "", "", |ui| {
        if button(ui, "New", "Choose a random seed") {
            (*seed, seeds.refused) = (rand::random::<u32>().into(), None);
        }
        if button_if(ui, seeds.used.len() > 1, "Back", "Go back to the previous seed") {
            seeds.used.pop();
            *seed = seeds.used.last().copied().unwrap_or(*seed);
        }
        if button(ui, "Copy", "Copy the seed to the clipboard") {
            ui.ctx().copy_text(seed.to_string());
        }
    });
    if let Some(refused) = &seeds.refused {
        error_label(ui, &format!("“{refused}” is not a seed: use a whole number."));
    }
}

fn extent_rows(ui: &mut Ui, extent: &mut Extent) {
    let [width, depth] = extent.cells().map_or([4096; 2], Into::into);
    let kinds = [
        (Extent::Wrapping { width, depth }, "wrapping"),
        (Extent::Bounded { width, depth }, "bounded"),
        (Extent::Endless, "endless"),
    ];
    dropdown(ui, "Extent", extent, kinds, "Whether the world repeats, ends or goes on for ever");
    if let Extent::Wrapping { width, depth } | Extent::Bounded { width, depth } = extent {
        power_of_two(ui, "Width", width, 1..=Extent::MAX_SIZE, "The world's size along X");
        power_of_two(ui, "Depth", depth, 1..=Extent::MAX_SIZE, "The world's size along Z");
    }
}

fn corner_and_amplitude_rows(ui: &mut Ui, generator: &mut TerrainGenerator) {
    ui.add_enabled_ui(generator.extent.border().is_some(), |ui| {
        let tip = "The corners of a bounded world, in units of the height scale";
        optional(ui, "Given corners", &mut generator.corners, [0.0; 4], tip, |ui, corners| {
            let names = ["North-west", "North-east", "South-west", "South-east"];
            for (corner, name) in corners.iter_mut().zip(names) {
                slider(ui, name, corner, TerrainGenerator::CORNER, "", tip);
            }
        });
    });
    let last = generator.amplitudes.last().map_or(1.0, |level| level.centre * generator.roughness);
    let levels = generator.levels();
    let title = |ui: &mut Ui, level: &mut Amplitude| {
        ui.label(format!("Amplitude {:.3}", level.centre));
    };
    let body = |ui: &mut Ui, level: &mut Amplitude| {
        let tip = "The amplitude of the random offsets at cell centres";
        slider(ui, "Centres", &mut level.centre, TerrainGenerator::AMPLITUDE, "", tip);
        let tip = "The amplitude of the random offsets at edge midpoints";
        slider(ui, "Edges", &mut level.edge, TerrainGenerator::AMPLITUDE, "", tip);
    };
    let add = ("Add a level", || Amplitude { centre: last, edge: last });
    list(ui, &mut generator.amplitudes, 0..=levels, title, body, add);
}
