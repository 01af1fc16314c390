//! The editor's stamp tool, which presses a heightmap into the ground.

use std::sync::Arc;

use bevy::{math::DVec3, prelude::*};
use bevy_egui::egui::Ui;

use super::widgets::{dropdown, row, slider};
use crate::{
    land::edit::{Stamp, StampMode},
    lattice::Heightmap,
};

pub(super) struct StampTool {
    /// The loaded heightmap, normalised to the range from 0 to 1.
    pub heights: Option<Arc<Heightmap>>,
    mode: StampMode,
    /// The metres from the stamp's lowest sample to its highest.
    height: f32,
    /// The stamp's rotation about the vertical axis, in radians.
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
        let tip = "A stamp that is blended in starts at the height of the click";
        dropdown(ui, "Mode", &mut self.mode, modes, tip);
        let tip = "The height from the stamp's lowest sample to its highest";
        slider(ui, "Height", &mut self.height, 0.1..=1000.0, " m", tip);
        row(ui, "Turn", "Rotation about the vertical axis", |ui| ui.drag_angle(&mut self.rotation));
    }

    /// The stamp centred on `place`, with a longer side of twice `radius`. `None` until a heightmap
    /// has been loaded.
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
