//! The road tool: points that are clicked, and the road through them.

use bevy::{math::DVec2, prelude::*};
use bevy_egui::egui::{self, Key, Ui};

use super::{
    SLICE,
    widgets::{check, choice, slider},
};
use crate::{
    job::{Background, HAS_THREADS},
    land::road::{AtWater, Road, RoadStyle},
    terrain::{RoadError, Terrain},
};

/// The most points of the line that shows where the road will go.
const OUTLINE_POINTS: usize = 256;

#[derive(Default)]
pub(super) struct RoadTool {
    /// In world metres.
    pub points: Vec<DVec2>,
    style: RoadStyle,
    finds_way: bool,
    is_typing: bool,
    search: Option<Background<Result<Road, RoadError>>>,
}

impl RoadTool {
    pub fn rows(&mut self, ui: &mut Ui, terrain: &Terrain) {
        let (style, cell) = (&mut self.style, terrain.cell_size().min_element() as f32);
        style.width = style.width.clamp(cell, 64.0 * cell);
        style.verge = style.verge.min(32.0 * cell);
        slider(ui, "Width", &mut style.width, cell..=64.0 * cell, " m", "Of its surface");
        slider(ui, "Grade", &mut style.max_grade, 0.02..=0.6, "", "The most rise for each metre");
        let tip = "The deepest cutting and the highest bank";
        slider(ui, "Earthworks", &mut style.max_earthworks, 1.0..=50.0, " m", tip);
        slider(ui, "Verge", &mut style.verge, 0.0..=32.0 * cell, " m", "Cleared on each side");
        let ways = [
            (AtWater::Causeway, "build a causeway"),
            (AtWater::Gap, "leave a gap"),
            (AtWater::Avoid, "avoid it"),
        ];
        choice(ui, "At water", &mut style.at_water, ways, "What the road does there");
        let tip = "From each point to the next, with hairpins where it is steep";
        check(ui, "Find the way", &mut self.finds_way, tip);

        // The Enter that ends the typing of a number has taken the focus away by now.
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
        let (points, style, finds_way) = (self.points.clone(), self.style, self.finds_way);
        self.search = Some(Background::start(HAS_THREADS, async move {
            if !finds_way {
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

    /// Lays the road once its line is known, and says how that went. The points of one that fails are kept.
    pub fn finish(&mut self, terrain: &mut ResMut<Terrain>) -> Option<Result<String, RoadError>> {
        let road = self.search.as_mut()?.poll(SLICE)?;
        self.search = None;
        Some(road.and_then(|road| terrain.lay_road(&road)).map(|laid| {
            self.points.clear();
            format!(
                "Laid {:.0} m of road. Crossings of water: {}",
                laid.length(),
                laid.crossings.len()
            )
        }))
    }

    /// The line through the points and the pointer, in `Transform` space.
    pub fn outline(&self, terrain: &Terrain, pointer: Option<Vec2>) -> Vec<Vec2> {
        let pointer = pointer.map(|pointer| terrain.to_world(pointer));
        let line = Road::through(self.points.iter().copied().chain(pointer)).line;
        let some = line.iter().step_by(line.len() / OUTLINE_POINTS + 1).chain(line.last());
        some.map(|&point| terrain.to_local(point)).collect()
    }
}
