//! The editor's road tool, which lays a road through the points that the user clicks.

use bevy::{math::DVec2, prelude::*};
use bevy_egui::egui::{self, Key, Ui};

use super::{
    FRAME_BUDGET,
    widgets::{checkbox, dropdown, slider},
};
use crate::{
    job::{BackgroundTask, HAS_THREADS},
    land::road::{AtWater, Road, RoadStyle},
    roads::RoadError,
    terrain::Terrain,
};

/// The most points in the line that previews the road.
const OUTLINE_POINTS: usize = 256;

#[derive(Default)]
pub(super) struct RoadTool {
    /// The points that the user has clicked, in world metres.
    pub points: Vec<DVec2>,
    style: RoadStyle,
    /// Whether to search for a route between the points, instead of running a curve through them.
    finds_route: bool,
    /// Whether a text field had the keyboard focus in the last frame.
    is_typing: bool,
    search: Option<BackgroundTask<Result<Road, RoadError>>>,
}

impl RoadTool {
    pub fn rows(&mut self, ui: &mut Ui, terrain: &Terrain) {
        let (style, cell) = (&mut self.style, terrain.cell_size().min_element() as f32);
        style.width = style.width.clamp(cell, 64.0 * cell);
        style.verge = style.verge.min(32.0 * cell);
        let tip = "The width of the road's surface";
        slider(ui, "Width", &mut style.width, cell..=64.0 * cell, " m", tip);
        let tip = "The steepest slope, as rise per metre";
        slider(ui, "Grade", &mut style.max_grade, 0.02..=0.6, "", tip);
        let tip = "The deepest cutting and the highest embankment";
        slider(ui, "Earthworks", &mut style.max_earthworks, 1.0..=50.0, " m", tip);
        let tip = "The width that is cleared on each side of the road";
        slider(ui, "Verge", &mut style.verge, 0.0..=32.0 * cell, " m", tip);
        let ways = [
            (AtWater::Causeway, "build a causeway"),
            (AtWater::Bridge, "build a bridge"),
            (AtWater::Gap, "leave a gap"),
            (AtWater::Avoid, "avoid it"),
        ];
        dropdown(ui, "At water", &mut style.at_water, ways, "What the road does at water");
        let tip = "Search for a route from each point to the next, with hairpins on steep ground";
        checkbox(ui, "Find the way", &mut self.finds_route, tip);

        // Pressing Enter in a number field removes the focus before this code runs, so the last
        // frame's focus counts too. Otherwise that Enter would also lay the road.
        let was_typing =
            std::mem::replace(&mut self.is_typing, ui.memory(|memory| memory.focused().is_some()));
        let is_typing = was_typing || self.is_typing;
        ui.add_enabled_ui(self.search.is_none(), |ui| {
            ui.horizontal(|ui| {
                let mut button = |is_enabled: bool, name, key: Key| {
                    let button = ui.add_enabled(is_enabled, egui::Button::new(name));
                    let is_pressed = !is_typing && ui.input(|input| input.key_pressed(key));
                    button.enabled() && is_pressed || button.on_hover_text(key.name()).clicked()
                };
                if button(self.points.len() > 1, "Lay the road", Key::Enter) {
                    self.start(terrain.clone());
                }
                if button(!self.points.is_empty(), "Forget the last point", Key::Backspace) {
                    self.points.pop();
                }
                if self.search.is_some() {
                    ui.spinner();
                }
            });
        });
    }

    fn start(&mut self, terrain: Terrain) {
        let (points, style, finds_route) = (self.points.clone(), self.style, self.finds_route);
        self.search = Some(BackgroundTask::start(HAS_THREADS, async move {
            if !finds_route {
                return Ok(Road::through(points).with_style(style));
            }
            let mut line = Vec::new();
            for &[from, to] in points.array_windows() {
                if from != to {
                    line.extend(terrain.find_road_in_steps([from, to], style).await?.line);
                }
            }
            Ok(Road::new(line).with_style(style))
        }));
    }

    /// Lays the road once its route has been found, and returns the message for the user. If laying
    /// fails, the clicked points are kept.
    pub fn finish(&mut self, terrain: &mut ResMut<Terrain>) -> Option<Result<String, RoadError>> {
        let road = self.search.as_mut()?.poll(FRAME_BUDGET)?;
        self.search = None;
        Some(road.and_then(|road| terrain.lay_road(&road)).map(|laid| {
            self.points.clear();
            let (length, crossings) = (laid.length(), laid.crossings.len());
            format!("Laid {length:.0} m of road. Crossings of water: {crossings}")
        }))
    }

    /// The preview of the road: a curve through the clicked points and the pointer, as X and Z in
    /// `Transform` space.
    pub fn outline(&self, terrain: &Terrain, pointer: Option<Vec2>) -> Vec<Vec2> {
        let pointer = pointer.map(|pointer| terrain.to_world(pointer));
        let line = Road::through(self.points.iter().copied().chain(pointer)).line;
        let some = line.iter().step_by(line.len() / OUTLINE_POINTS + 1).chain(line.last());
        some.map(|&point| terrain.to_local(point)).collect()
    }
}
