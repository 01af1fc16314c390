//! The editor's Sculpt tab: the tools' controls, the edit that each tool makes, and its outline.

use std::f32::consts::TAU;

use bevy::{math::DVec3, prelude::*};
use bevy_egui::egui::{Pos2, Ui};

use super::{
    StatusMessage,
    drawing::{DrawingTool, DrawnKind},
    plant::PlantTool,
    points::preview_line,
    road::RoadTool,
    select::SelectTool,
    stamp::StampTool,
    undo::UndoOrRedo,
    widgets::{button_if, dropdown, optional, range_sliders, row, slider},
};
use crate::{
    land::{
        biome::BiomeId,
        edit::{Brush, Edit, Footprint},
        scatter::{ScatterGrid, ScatterLayer, ScatterLayerId},
    },
    terrain::{Terrain, features::ChangeError},
};

/// How fast a blending brush (flatten, smooth, paint) works at full strength, in complete blends
/// per second.
const BLEND_RATE: f32 = 8.0;
/// The largest brush radius, in cells. It keeps one frame's edit down to a few milliseconds.
const MAX_RADIUS_CELLS: f32 = 400.0;
/// A pond's depth is this factor times the square root of its radius: 2 m for a radius of 16 m.
const POND_DEPTH: f32 = 0.5;
/// The radius in metres of the ring that shows where a plant would stand.
const PLANT_RING: f32 = 1.5;
const OUTLINE_POINTS: u32 = 64;
const TOOLS_IN_A_ROW: usize = 6;

#[derive(Clone, Copy, PartialEq)]
enum EditToolKind {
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
    Revert,
    Select,
    Draw(DrawnKind),
    Plant,
}

pub(super) struct SculptAndPaintTab {
    /// Whether the Sculpt tab is open.
    pub is_active: bool,
    tool: EditToolKind,
    pub radius: f32,
    softness: f32,
    strength: f32,
    /// The slopes in degrees that brushes are limited to.
    slopes: Option<[f32; 2]>,
    /// The heights in metres that brushes are limited to.
    heights: Option<[f32; 2]>,
    biome: BiomeId,
    tint: [u8; 3],
    layer: ScatterLayerId,
    pub road: RoadTool,
    pub stamp: StampTool,
    pub select: SelectTool,
    drawing: DrawingTool,
    plant: PlantTool,
    /// The ground position at which the current stroke began, in world metres. `None` while the
    /// mouse button is up.
    pub start: Option<DVec3>,
    /// The pointer's position on the screen in the previous frame, unless it was over a window.
    pub last_pointer: Option<Pos2>,
}

impl Default for SculptAndPaintTab {
    fn default() -> Self {
        Self {
            is_active: false,
            tool: EditToolKind::Raise,
            radius: 40.0,
            softness: 1.0,
            strength: 0.5,
            slopes: None,
            heights: None,
            biome: BiomeId::ROAD,
            tint: [40, 32, 26],
            layer: ScatterLayerId::ALL,
            road: default(),
            stamp: default(),
            select: default(),
            drawing: default(),
            plant: default(),
            start: None,
            last_pointer: None,
        }
    }
}

/// Shows the Sculpt tab. `layers` holds the names of all scatter layers and plant layers.
pub(super) fn page(
    ui: &mut Ui,
    sculpt: &mut SculptAndPaintTab,
    terrain: &mut ResMut<Terrain>,
    layers: &[String],
    status_message: &mut StatusMessage,
) {
    let tools = [
        (EditToolKind::Raise, "Raise", "Hold the left button to pile ground up."),
        (EditToolKind::Lower, "Lower", "Hold the left button to dig."),
        (EditToolKind::Flatten, "Flatten", "Drag to spread the height at which you start."),
        (EditToolKind::Smooth, "Smooth", "Hold the left button to even out bumps."),
        (EditToolKind::Plot, "Plot", "Click to level a square to build on."),
        (EditToolKind::Road, "Road", "Click the points of a road, and then lay it."),
        (EditToolKind::Paint, "Paint", "Hold the left button to lay a biome."),
        (EditToolKind::Tint, "Tint", "Hold the left button to change the colour alone."),
        (EditToolKind::Unpaint, "Unpaint", "Hold the left button to take off paint and tint."),
        (EditToolKind::Clear, "Clear", "Hold the left button to take away plants and scatter."),
        (
            EditToolKind::Thicken,
            "Thicken",
            "Hold the left button for more, where the ground suits.",
        ),
        (EditToolKind::Reset, "Reset", "Hold the left button for as many as were generated."),
        (EditToolKind::Pond, "Pond", "Click to dig a pond at that height."),
        (EditToolKind::Drain, "Drain", "Click with all of a pond inside the ring to empty it."),
        (EditToolKind::Stamp, "Stamp", "Click to press a heightmap into the ground."),
        (EditToolKind::Hole, "Hole", "Hold the left button to take the ground away, for a cave."),
        (EditToolKind::Fill, "Fill", "Hold the left button to close holes."),
        (EditToolKind::Revert, "Revert", "Hold the left button to restore the generated ground."),
        (EditToolKind::Select, "Select", "Click a feature, and drag its handles."),
        (EditToolKind::Draw(DrawnKind::River), "River", "Click the points of a river."),
        (EditToolKind::Draw(DrawnKind::Lake), "Lake", "Click the corners of a lake's shore."),
        (EditToolKind::Draw(DrawnKind::ProtectedArea), "Protect", "Click around ground to lock."),
        (EditToolKind::Plant, "Plant", "Click to place one tree, bush or rock."),
    ];
    for line in tools.chunks(TOOLS_IN_A_ROW) {
        ui.horizontal(|ui| {
            ui.spacing_mut().item_spacing.x = 4.0;
            for &(tool, name, tip) in line {
                ui.selectable_value(&mut sculpt.tool, tool, name).on_hover_text(tip);
            }
        });
    }
    if let Some(&(.., tip)) = tools.iter().find(|(tool, ..)| *tool == sculpt.tool) {
        ui.weak(tip);
    }
    let mut outcome = None;
    match sculpt.tool {
        EditToolKind::Road => sculpt.road.rows(ui, terrain),
        EditToolKind::Select => outcome = sculpt.select.rows(ui, terrain),
        EditToolKind::Draw(kind) => outcome = sculpt.drawing.rows(ui, kind, terrain),
        EditToolKind::Plant => sculpt.plant.rows(ui, layers),
        _ => brush_rows(ui, sculpt, terrain, layers),
    }
    outcome.into_iter().for_each(|outcome| status_message.report(outcome));
    ui.horizontal(|ui| {
        if let Some(step) = UndoOrRedo::from_buttons(ui, terrain.can_undo(), terrain.can_redo()) {
            step.apply_to(terrain);
        }
        if button_if(ui, terrain.has_edits(), "Clear all edits", "This can be undone") {
            terrain.clear_edits();
        }
    });
    ui.weak("Edits stay while a world is tuned. Each seed and preset keeps its own.");
}

fn brush_rows(ui: &mut Ui, sculpt: &mut SculptAndPaintTab, terrain: &Terrain, layers: &[String]) {
    if sculpt.tool == EditToolKind::Paint {
        if terrain.biomes().all(|biome| biome.id() != sculpt.biome) {
            sculpt.biome = BiomeId::ROAD;
        }
        let biomes = terrain.biomes().map(|biome| (biome.id(), &biome.name));
        let tip = "The biome to paint. Add more in the Colour tab";
        dropdown(ui, "Biome", &mut sculpt.biome, biomes, tip);
    } else if sculpt.tool == EditToolKind::Tint {
        row(ui, "Colour", "The colour that the ground is tinted towards", |ui| {
            ui.color_edit_button_srgb(&mut sculpt.tint)
        });
    } else if matches!(
        sculpt.tool,
        EditToolKind::Clear | EditToolKind::Thicken | EditToolKind::Reset
    ) {
        if layers.iter().all(|name| ScatterLayerId::of(name) != sculpt.layer) {
            sculpt.layer = ScatterLayerId::ALL;
        }
        let named = layers.iter().map(|name| (ScatterLayerId::of(name), name.as_str()));
        let all = [(ScatterLayerId::ALL, "everything")].into_iter().chain(named);
        dropdown(ui, "Layer", &mut sculpt.layer, all, "The scatter layer that the brush changes");
    } else if sculpt.tool == EditToolKind::Stamp {
        sculpt.stamp.rows(ui);
    }
    let cell = terrain.cell_size().min_element() as f32;
    sculpt.radius = sculpt.radius.clamp(cell, MAX_RADIUS_CELLS * cell);
    let radii = cell..=MAX_RADIUS_CELLS * cell;
    slider(ui, "Radius", &mut sculpt.radius, radii, " m", "Half the brush's width");
    if matches!(sculpt.tool, EditToolKind::Hole | EditToolKind::Fill) {
        return;
    }
    let tip = "The share of the radius over which the brush fades out";
    slider(ui, "Softness", &mut sculpt.softness, 0.0..=1.0, "", tip);
    if sculpt.is_brush() {
        slider(ui, "Strength", &mut sculpt.strength, 0.0..=1.0, "", "How fast the brush works");
        let tip = "The brush leaves other ground alone";
        optional(ui, "Only some slopes", &mut sculpt.slopes, [30.0, 90.0], tip, |ui, range| {
            range_sliders(ui, "Slope", range, 0.0..=90.0, "°", tip);
        });
        optional(ui, "Only some heights", &mut sculpt.heights, [0.0, 100.0], tip, |ui, range| {
            range_sliders(ui, "Height", range, ScatterLayer::HEIGHT, " m", tip);
        });
    }
}

impl SculptAndPaintTab {
    /// Whether the current tool works for as long as the mouse button is held, rather than once a
    /// click.
    pub fn is_brush(&self) -> bool {
        !matches!(
            self.tool,
            EditToolKind::Plot
                | EditToolKind::Road
                | EditToolKind::Pond
                | EditToolKind::Drain
                | EditToolKind::Stamp
                | EditToolKind::Select
                | EditToolKind::Draw(_)
                | EditToolKind::Plant
        )
    }

    pub fn is_selecting(&self) -> bool {
        self.is_active && self.tool == EditToolKind::Select
    }

    /// Handles a click at `place` for the tools that make no [`Edit`]: they add a point, a stamp or
    /// a plant.
    pub fn click(&mut self, place: DVec3, terrain: &mut Terrain) -> Result<(), ChangeError> {
        match (self.tool, self.stamp.at(place, self.radius, self.softness)) {
            (EditToolKind::Road, _) => self.road.clicked.points.push(place.xz()),
            (EditToolKind::Draw(_), _) => self.drawing.clicked.points.push(place.xz()),
            (EditToolKind::Plant, _) => _ = terrain.add_feature(self.plant.at(place.xz()))?,
            (EditToolKind::Stamp, Some(stamp)) => terrain.stamp(&stamp)?,
            _ => {}
        }
        Ok(())
    }

    /// The edit that the current tool makes in `seconds` at the ground position `now`, in a stroke
    /// that began at `start`. `pressed` is true in the frame in which the mouse button went down.
    pub fn edit(&self, start: DVec3, now: DVec3, seconds: f32, pressed: bool) -> Option<Edit> {
        let brush = Brush::new(now.xz(), self.radius).with_softness(self.softness);
        let brush = match self.is_brush() {
            true => Brush { slope: self.slopes, height: self.heights, ..brush },
            false => brush,
        };
        let amount = self.strength * self.radius * seconds;
        let strength = (self.strength * BLEND_RATE * seconds).min(1.0);
        let (bank, footprint) =
            (self.radius * self.softness, Footprint::circle(now.xz(), self.radius));
        let grow = |density| Some(Edit::Grow { brush, layer: self.layer, density, strength });
        match self.tool {
            EditToolKind::Raise => Some(Edit::Raise { brush, amount }),
            EditToolKind::Lower => Some(Edit::Lower { brush, amount }),
            EditToolKind::Flatten => {
                Some(Edit::Flatten { brush, height: start.y as f32, strength })
            }
            EditToolKind::Smooth => Some(Edit::Smooth { brush, strength }),
            EditToolKind::Paint => Some(Edit::Paint { brush, biome: self.biome, strength }),
            EditToolKind::Tint => Some(Edit::Tint { brush, color: self.tint, strength }),
            EditToolKind::Unpaint => Some(Edit::Unpaint { brush, strength }),
            EditToolKind::Clear => grow(0.0),
            EditToolKind::Thicken => grow(ScatterGrid::MAX_GROWTH),
            EditToolKind::Reset => grow(1.0),
            EditToolKind::Plot => {
                let half_size = Vec2::splat(self.radius);
                pressed.then_some(Edit::Plot { position: now, half_size, rotation: 0.0, bank })
            }
            EditToolKind::Pond => {
                let (radius, depth) = (self.radius, POND_DEPTH * self.radius.sqrt());
                pressed.then_some(Edit::Pond { position: now, radius, depth, bank })
            }
            EditToolKind::Drain => pressed.then_some(Edit::Drain { brush }),
            EditToolKind::Hole => Some(Edit::Hole { footprint }),
            EditToolKind::Fill => Some(Edit::Fill { footprint }),
            EditToolKind::Revert => Some(Edit::Revert { brush, strength }),
            EditToolKind::Road
            | EditToolKind::Stamp
            | EditToolKind::Select
            | EditToolKind::Draw(_)
            | EditToolKind::Plant => None,
        }
    }

    /// The outline of the area that the current tool would change, as X and Z in `Transform` space.
    pub fn outline(&self, terrain: &Terrain, pointer: Option<Vec2>) -> Vec<Vec2> {
        let next = pointer.map(|pointer| terrain.to_world(pointer));
        let preview = |line: Vec<_>| {
            preview_line(&line).into_iter().map(|point| terrain.to_local(point)).collect()
        };
        let radius = match self.tool {
            EditToolKind::Road => return preview(self.road.outline(next)),
            EditToolKind::Draw(kind) => return preview(self.drawing.outline(kind, next)),
            EditToolKind::Plant => PLANT_RING,
            _ => self.radius,
        };
        let Some(pointer) = pointer else { return Vec::new() };
        let rectangle = match (self.tool, self.stamp.at(DVec3::ZERO, self.radius, 0.0)) {
            (EditToolKind::Plot, _) => Some((Vec2::splat(self.radius), 0.0)),
            (EditToolKind::Stamp, Some(stamp)) => Some((stamp.size / 2.0, stamp.rotation)),
            _ => None,
        };
        let point = |step: u32| {
            let direction = Vec2::from_angle(step as f32 / OUTLINE_POINTS as f32 * TAU);
            pointer
                + rectangle.map_or(direction * radius, |(half_size, rotation)| {
                    Vec2::from_angle(-rotation)
                        .rotate(direction / direction.abs().max_element() * half_size)
                })
        };
        (0..=OUTLINE_POINTS).map(point).collect()
    }
}
