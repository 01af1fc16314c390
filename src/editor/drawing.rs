//! The editor's tools that draw a river, a lake or a protected area through clicked points.

use bevy::{math::DVec2, prelude::*};
use bevy_egui::egui::Ui;

use super::{points::ClickedPoints, widgets::slider};
use crate::{
    land::feature::{Feature, Lake, ProtectedArea, River},
    terrain::{Terrain, features::ChangeError},
};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum DrawnKind {
    River,
    Lake,
    ProtectedArea,
}

pub(super) struct DrawingTool {
    pub clicked: ClickedPoints,
    /// The settings of the next river. Its line is empty.
    river: River,
    /// The settings of the next lake. Its outline is empty.
    lake: Lake,
}

impl Default for DrawingTool {
    fn default() -> Self {
        Self { clicked: default(), river: River::new([]), lake: Lake::new([]) }
    }
}

impl DrawingTool {
    /// Shows the tool's controls, and returns the outcome of adding the feature. If that fails, the
    /// clicked points are kept.
    pub fn rows(
        &mut self,
        ui: &mut Ui,
        kind: DrawnKind,
        terrain: &mut ResMut<Terrain>,
    ) -> Option<Result<String, ChangeError>> {
        let (finish, least, done) = match kind {
            DrawnKind::River => {
                self.river_rows(ui, terrain.cell_size().min_element() as f32);
                ("Cut the river", 2, "Cut the river")
            }
            DrawnKind::Lake => {
                let tip = "The depth of the water away from the shore";
                slider(ui, "Depth", &mut self.lake.depth, 0.5..=50.0, " m", tip);
                ("Dig the lake", 3, "Dug the lake")
            }
            DrawnKind::ProtectedArea => ("Protect the area", 3, "Protected the area"),
        };
        let is_finished = ui.horizontal(|ui| self.clicked.buttons(ui, finish, least)).inner;
        let points = is_finished.then(|| self.clicked.points.clone())?;
        let feature: Feature = match kind {
            DrawnKind::River => {
                River { line: River::through(points).line, ..self.river.clone() }.into()
            }
            DrawnKind::Lake => Lake { outline: points, ..self.lake.clone() }.into(),
            DrawnKind::ProtectedArea => ProtectedArea::new(points).into(),
        };
        Some(terrain.add_feature(feature).map(|_| {
            self.clicked.points.clear();
            done.into()
        }))
    }

    fn river_rows(&mut self, ui: &mut Ui, cell: f32) {
        let River { width, depth, max_cut, .. } = &mut self.river;
        *width = width.clamp(3.0 * cell, 128.0 * cell);
        slider(ui, "Width", width, 3.0 * cell..=128.0 * cell, " m", "The width of the water");
        slider(ui, "Depth", depth, 0.1..=50.0, " m", "The depth of the water in mid-stream");
        let tip = "The deepest that the river may cut through a rise, to keep running downhill";
        slider(ui, "Deepest cut", max_cut, 1.0..=50.0, " m", tip);
    }

    /// The line or the closed outline through the clicked points and the pointer, in world metres.
    pub fn outline(&self, kind: DrawnKind, pointer: Option<DVec2>) -> Vec<DVec2> {
        let points = self.clicked.and(pointer);
        match kind {
            DrawnKind::River => River::through(points).line,
            _ => points.iter().chain(points.first()).copied().collect(),
        }
    }
}
