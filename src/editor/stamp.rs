//! The stamp tool.

use std::sync::Arc;

use bevy::{math::DVec3, prelude::*};
use bevy_egui::egui::Ui;

use super::widgets::{choice, row, slider};
use crate::{
    land::edit::{Stamp, StampMode},
    lattice::Heightmap,
};

pub(super) struct StampTool {
    /// From 0 to 1.
    pub heights: Option<Arc<Heightmap>>,
    mode: StampMode,
    /// In metres.
    height: f32,
    rotation: f32,
}

impl Default for StampTool {
    fn default() -> Self {
        Self { heights: None, mode: StampMode::Add, height: 30.0, rotation: 0.0 }
    }
}

impl StampTool {
    pub fn rows(&mut self, ui: &mut Ui) {
        if self.heights.is_none() {
            ui.label("First open a heightmap with \"Load as stamp\", under Files.");
        }
        let modes = [
            (StampMode::Add, "add"),
            (StampMode::Cut, "cut"),
            (StampMode::Blend { base: 0.0 }, "blend in"),
        ];
        choice(
            ui,
            "Mode",
            &mut self.mode,
            modes,
            "One that is blended in starts at the height of the click",
        );
        slider(
            ui,
            "Height",
            &mut self.height,
            0.1..=1000.0,
            " m",
            "From its lowest sample to its highest",
        );
        row(ui, "Turn", "About the vertical", |ui| ui.drag_angle(&mut self.rotation));
    }

    /// The stamp for a click, whose longer side reaches `radius` from there.
    pub fn at(&self, place: DVec3, radius: f32, softness: f32) -> Option<Stamp> {
        let heights = self.heights.clone()?;
        let size = 2.0 * radius * heights.size().as_vec2() / heights.size().max_element() as f32;
        let mode = match self.mode {
            StampMode::Blend { .. } => StampMode::Blend { base: place.y as f32 },
            mode => mode,
        };
        let stamp =
            Stamp::new(heights, place.xz(), size).with_mode(mode).with_height_scale(self.height);
        Some(stamp.with_rotation(self.rotation).with_edge(softness * size.min_element() / 2.0))
    }
}
