//! The editor's plant tool, which places one instance of a scatter layer with each click.

use std::f32::consts::TAU;

use bevy::math::DVec2;
use bevy_egui::egui::Ui;

use super::widgets::{dropdown, slider};
use crate::land::feature::Plant;

pub(super) struct PlantTool {
    layer: String,
    size: f32,
}

impl Default for PlantTool {
    fn default() -> Self {
        Self { layer: "trees".into(), size: 0.5 }
    }
}

impl PlantTool {
    /// Shows the tool's controls. `layers` holds the names of all scatter layers and plant layers.
    pub fn rows(&mut self, ui: &mut Ui, layers: &[String]) {
        if let Some(first) = layers.first().filter(|_| !layers.contains(&self.layer)) {
            self.layer.clone_from(first);
        }
        let names = layers.iter().map(|name| (name.clone(), name));
        dropdown(ui, "Layer", &mut self.layer, names, "The scatter layer that the plant joins");
        let tip = "From the layer's least scale to its greatest";
        slider(ui, "Size", &mut self.size, 0.0..=1.0, "", tip);
    }

    /// The plant at X and Z in world metres. It is turned at random, so that a row looks natural.
    pub fn at(&self, position: DVec2) -> Plant {
        let rotation = TAU * rand::random::<f32>();
        Plant::new(&self.layer, position).with_size(self.size).with_rotation(rotation)
    }
}
