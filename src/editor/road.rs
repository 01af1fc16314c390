//! The editor's road tool, which lays a road through the points that the user clicks.

use bevy::{math::DVec2, prelude::*};
use bevy_egui::egui::Ui;

use super::{
    FRAME_BUDGET,
    points::ClickedPoints,
    widgets::{checkbox, dropdown, optional, slider},
};
use crate::{
    job::{BackgroundTask, HAS_THREADS},
    land::road::{AtWater, Road, RoadStyle},
    roads::RoadError,
    terrain::Terrain,
};

#[derive(Default)]
pub(super) struct RoadTool {
    pub clicked: ClickedPoints,
    style: RoadStyle,
    /// Whether to search for a route between the points, instead of running a curve through them.
    finds_route: bool,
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
        let tip = "Cross a valley on a bridge, in place of a high embankment";
        optional(ui, "Bridges", &mut style.bridge_above, 8.0, tip, |ui, height| {
            let tip = "The height above the ground from which the road is a bridge";
            slider(ui, "Higher than", height, 1.0..=50.0, " m", tip);
        });
        if style.bridge_above.is_some() || style.spans_water() {
            let tip = "The greatest length of one bridge or gap";
            slider(ui, "Longest span", &mut style.max_span, 10.0..=2000.0, " m", tip);
        }
        let tip = "Pass through a hill in a tunnel, in place of a deep cutting";
        optional(ui, "Tunnels", &mut style.tunnel_below, 12.0, tip, |ui, depth| {
            let tip = "The depth under the ground from which the road is a tunnel";
            slider(ui, "Deeper than", depth, 1.0..=50.0, " m", tip);
            let tip = "The greatest length of one tunnel";
            slider(ui, "Longest tunnel", &mut style.max_tunnel, 10.0..=5000.0, " m", tip);
        });
        ui.add_enabled_ui(self.search.is_none(), |ui| {
            ui.horizontal(|ui| {
                if self.clicked.buttons(ui, "Lay the road", 2) {
                    self.start(terrain.clone());
                }
                if self.search.is_some() {
                    ui.spinner();
                }
            });
        });
    }

    fn start(&mut self, terrain: Terrain) {
        let (points, style, finds_route) =
            (self.clicked.points.clone(), self.style, self.finds_route);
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
            self.clicked.points.clear();
            let (length, crossings, spans) =
                (laid.length(), laid.crossings.len(), laid.spans.len());
            format!(
                "Laid {length:.0} m of road. Crossings of water: {crossings}. Bridges and tunnels: \
                 {spans}"
            )
        }))
    }

    /// The curve through the clicked points and the pointer, in world metres.
    pub fn outline(&self, pointer: Option<DVec2>) -> Vec<DVec2> {
        Road::through(self.clicked.and(pointer)).line
    }
}
