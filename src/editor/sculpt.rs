//! Brushes: their page, their edits and their outlines.

use std::f32::consts::TAU;

use bevy::{math::DVec3, prelude::*};
use bevy_egui::egui::{self, Ui};

use super::{
    Notice,
    road::RoadTool,
    stamp::StampTool,
    undo::Step,
    widgets::{choice, row, slider},
};
use crate::{
    error::SettingsError,
    land::{
        biome::BiomeId,
        edit::{Brush, Edit, Footprint},
        scatter::{Places, ScatterLayerId},
    },
    terrain::Terrain,
};

/// How many times a second a brush that blends does all its work at full strength.
const BLEND_RATE: f32 = 8.0;
/// The largest radius in cells, which keeps a frame's edit to some milliseconds.
const MAX_RADIUS_CELLS: f32 = 400.0;
/// A pond's depth over the square root of its radius: 2 m for one of 16 m.
const POND_DEPTH: f32 = 0.5;
const OUTLINE_POINTS: u32 = 64;

#[derive(Clone, Copy, PartialEq)]
enum Tool {
    Raise,
    Lower,
    Flatten,
    Smooth,
    Plot,
    Road,
    Paint,
    Tint,
    Unpaint,
    Clear,
    Thicken,
    Reset,
    Pond,
    Drain,
    Stamp,
    Hole,
    Fill,
}

#[derive(Resource)]
pub(super) struct Sculpting {
    pub is_active: bool,
    tool: Tool,
    pub radius: f32,
    softness: f32,
    strength: f32,
    biome: BiomeId,
    tint: [u8; 3],
    layer: ScatterLayerId,
    road: RoadTool,
    pub stamp: StampTool,
    /// Where the button went down, in world metres, while it is held.
    pub start: Option<DVec3>,
}

impl Default for Sculpting {
    fn default() -> Self {
        Self {
            is_active: false,
            tool: Tool::Raise,
            radius: 40.0,
            softness: 1.0,
            strength: 0.5,
            biome: BiomeId::ROAD,
            tint: [40, 32, 26],
            layer: ScatterLayerId::ALL,
            road: default(),
            stamp: default(),
            start: None,
        }
    }
}

/// `layers` are the names of all that is scattered or planted.
pub(super) fn page(
    ui: &mut Ui,
    sculpting: &mut Sculpting,
    terrain: &mut ResMut<Terrain>,
    layers: &[String],
) {
    let tools = [
        (Tool::Raise, "Raise", "Hold the left button to pile ground up."),
        (Tool::Lower, "Lower", "Hold the left button to dig."),
        (Tool::Flatten, "Flatten", "Drag to spread the height at which you start."),
        (Tool::Smooth, "Smooth", "Hold the left button to even out bumps."),
        (Tool::Plot, "Plot", "Click to level a square to build on."),
        (Tool::Road, "Road", "Click the points of a road, and then lay it."),
        (Tool::Paint, "Paint", "Hold the left button to lay a biome."),
        (Tool::Tint, "Tint", "Hold the left button to change the colour alone."),
        (Tool::Unpaint, "Unpaint", "Hold the left button to take off paint and tint."),
        (Tool::Clear, "Clear", "Hold the left button to take away plants and scatter."),
        (Tool::Thicken, "Thicken", "Hold the left button for more, where the ground suits."),
        (Tool::Reset, "Reset", "Hold the left button for as many as were generated."),
        (Tool::Pond, "Pond", "Click to dig a pond at that height."),
        (Tool::Drain, "Drain", "Click with all of a pond inside the ring to empty it."),
        (Tool::Stamp, "Stamp", "Click to press a heightmap into the ground."),
        (Tool::Hole, "Hole", "Hold the left button to take the ground away, for a cave."),
        (Tool::Fill, "Fill", "Hold the left button to close holes."),
    ];
    for line in tools.chunks(Tool::Paint as usize) {
        ui.horizontal(|ui| {
            ui.spacing_mut().item_spacing.x = 4.0;
            for &(tool, name, tip) in line {
                ui.selectable_value(&mut sculpting.tool, tool, name).on_hover_text(tip);
            }
        });
    }
    ui.weak(tools[sculpting.tool as usize].2);
    match sculpting.tool {
        Tool::Road => sculpting.road.rows(ui, terrain),
        _ => brush_rows(ui, sculpting, terrain, layers),
    }
    ui.horizontal(|ui| {
        if let Some(step) = Step::by_buttons(ui, terrain.can_undo(), terrain.can_redo()) {
            take_step(step, terrain);
        }
        let clear = ui.add_enabled(terrain.has_edits(), egui::Button::new("Clear all edits"));
        if clear.on_hover_text("This can be undone").clicked() {
            terrain.clear_edits();
        }
    });
    ui.weak("Edits stay while a world is tuned. Each seed and preset keeps its own.");
}

pub(super) fn take_step(step: Step, terrain: &mut Terrain) {
    match step {
        Step::Undo => terrain.undo(),
        Step::Redo => terrain.redo(),
    };
}

fn brush_rows(ui: &mut Ui, sculpting: &mut Sculpting, terrain: &Terrain, layers: &[String]) {
    if sculpting.tool == Tool::Paint {
        if terrain.biomes().all(|biome| biome.id() != sculpting.biome) {
            sculpting.biome = BiomeId::ROAD;
        }
        let biomes = terrain.biomes().map(|biome| (biome.id(), &biome.name));
        choice(ui, "Biome", &mut sculpting.biome, biomes, "Add others to the palette");
    } else if sculpting.tool == Tool::Tint {
        row(ui, "Colour", "What the ground turns towards", |ui| {
            ui.color_edit_button_srgb(&mut sculpting.tint)
        });
    } else if matches!(sculpting.tool, Tool::Clear | Tool::Thicken | Tool::Reset) {
        if layers.iter().all(|name| ScatterLayerId::of(name) != sculpting.layer) {
            sculpting.layer = ScatterLayerId::ALL;
        }
        let named = layers.iter().map(|name| (ScatterLayerId::of(name), name.as_str()));
        let all = [(ScatterLayerId::ALL, "everything")].into_iter().chain(named);
        choice(ui, "Layer", &mut sculpting.layer, all, "What the brush works on");
    } else if sculpting.tool == Tool::Stamp {
        sculpting.stamp.rows(ui);
    }
    let cell = terrain.cell_size().min_element() as f32;
    sculpting.radius = sculpting.radius.clamp(cell, MAX_RADIUS_CELLS * cell);
    slider(
        ui,
        "Radius",
        &mut sculpting.radius,
        cell..=MAX_RADIUS_CELLS * cell,
        " m",
        "Half the brush's width",
    );
    if matches!(sculpting.tool, Tool::Hole | Tool::Fill) {
        return;
    }
    slider(
        ui,
        "Softness",
        &mut sculpting.softness,
        0.0..=1.0,
        "",
        "The share of the radius that fades",
    );
    if sculpting.is_brush() {
        slider(ui, "Strength", &mut sculpting.strength, 0.0..=1.0, "", "How fast the brush works");
    }
}

pub(super) fn finish_road(
    mut sculpting: ResMut<Sculpting>,
    mut terrain: ResMut<Terrain>,
    mut notice: ResMut<Notice>,
) {
    if let Some(outcome) = sculpting.road.finish(&mut terrain) {
        notice.tell(outcome);
    }
}

impl Sculpting {
    /// Whether the tool works for as long as the button is held, and not just once.
    pub fn is_brush(&self) -> bool {
        !matches!(self.tool, Tool::Plot | Tool::Road | Tool::Pond | Tool::Drain | Tool::Stamp)
    }

    /// Does what a tool does as the button goes down, if that is no [`Edit`].
    pub fn click(&mut self, place: DVec3, terrain: &mut Terrain) -> Result<(), SettingsError> {
        match (self.tool, self.stamp.at(place, self.radius, self.softness)) {
            (Tool::Road, _) => self.road.points.push(place.xz()),
            (Tool::Stamp, Some(stamp)) => terrain.stamp(&stamp)?,
            _ => {}
        }
        Ok(())
    }

    /// What the tool does in a frame of `seconds`, with the pointer at `now`.
    pub fn edit(&self, start: DVec3, now: DVec3, seconds: f32, pressed: bool) -> Option<Edit> {
        let brush = Brush::new(now.xz(), self.radius).with_softness(self.softness);
        let amount = self.strength * self.radius * seconds;
        let strength = (self.strength * BLEND_RATE * seconds).min(1.0);
        let (bank, footprint) =
            (self.radius * self.softness, Footprint::circle(now.xz(), self.radius));
        let grow = |density| Some(Edit::Grow { brush, layer: self.layer, density, strength });
        match self.tool {
            Tool::Raise => Some(Edit::Raise { brush, amount }),
            Tool::Lower => Some(Edit::Lower { brush, amount }),
            Tool::Flatten => Some(Edit::Flatten { brush, height: start.y as f32, strength }),
            Tool::Smooth => Some(Edit::Smooth { brush, strength }),
            Tool::Paint => Some(Edit::Paint { brush, biome: self.biome, strength }),
            Tool::Tint => Some(Edit::Tint { brush, color: self.tint, strength }),
            Tool::Unpaint => Some(Edit::Unpaint { brush, strength }),
            Tool::Clear => grow(0.0),
            Tool::Thicken => grow(Places::MAX_GROWTH),
            Tool::Reset => grow(1.0),
            Tool::Plot => {
                let half_size = Vec2::splat(self.radius);
                pressed.then_some(Edit::Plot { position: now, half_size, rotation: 0.0, bank })
            }
            Tool::Pond => {
                let (radius, depth) = (self.radius, POND_DEPTH * self.radius.sqrt());
                pressed.then_some(Edit::Pond { position: now, radius, depth, bank })
            }
            Tool::Drain => pressed.then_some(Edit::Drain { brush }),
            Tool::Hole => Some(Edit::Hole { footprint }),
            Tool::Fill => Some(Edit::Fill { footprint }),
            Tool::Road | Tool::Stamp => None,
        }
    }

    /// A line on the ground that shows where the tool works, in `Transform` space.
    pub fn outline(&self, terrain: &Terrain, pointer: Option<Vec2>) -> Vec<Vec2> {
        if self.tool == Tool::Road {
            return self.road.outline(terrain, pointer);
        }
        let Some(pointer) = pointer else { return Vec::new() };
        let rectangle = match (self.tool, self.stamp.at(DVec3::ZERO, self.radius, 0.0)) {
            (Tool::Plot, _) => Some((Vec2::splat(self.radius), 0.0)),
            (Tool::Stamp, Some(stamp)) => Some((stamp.size / 2.0, stamp.rotation)),
            _ => None,
        };
        let point = |step: u32| {
            let way = Vec2::from_angle(step as f32 / OUTLINE_POINTS as f32 * TAU);
            pointer
                + rectangle.map_or(way * self.radius, |(half_size, rotation)| {
                    Vec2::from_angle(-rotation).rotate(way / way.abs().max_element() * half_size)
                })
        };
        (0..=OUTLINE_POINTS).map(point).collect()
    }
}
