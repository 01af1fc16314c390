//! Editing of guides (landforms at fixed positions): their controls in the Land tab, their outlines
//! on the ground, and moving them by a click.

use std::f64::consts::TAU;

use bevy::{math::DVec2, prelude::*};
use bevy_egui::egui::{self, Ui};

use super::{
    projector::ScreenProjector,
    undo::UndoHistory,
    widgets::{dropdown, list, row, slider},
};
use crate::{
    land::{
        edit::POSITIONS,
        guides::{Guide, LandMask},
    },
    terrain::Terrain,
};

const OUTLINE_POINTS: u32 = 96;
/// The side of a new coast guide's land mask, in pixels.
const MASK_SIDE: u32 = 16;
/// The colours of sea and of land in the land mask's painting area.
const MASK_COLORS: [egui::Color32; 2] =
    [egui::Color32::from_rgb(40, 84, 130), egui::Color32::from_rgb(120, 156, 84)];
/// The names of the kinds of guide, in the order of [`kind_index`].
const KIND_NAMES: [&str; 5] = ["summit", "plain", "bay", "valley", "coast"];

#[derive(Default)]
pub(super) struct GuideEditor {
    /// Whether the Land tab, which holds the guides' controls, is open.
    pub is_active: bool,
    /// The kind of guide that "Add a guide" creates, as an index into [`KIND_NAMES`].
    kind: usize,
    /// The id of the position row whose point the next click on the ground will move.
    moving: Option<egui::Id>,
    /// Where the ground was clicked to move a guide's point, in world metres.
    clicked: Option<DVec2>,
    /// Whether the current drag on a land mask paints land rather than sea.
    paints_land: bool,
    history: UndoHistory<Vec<Guide>>,
}

fn kind_index(guide: &Guide) -> usize {
    match guide {
        Guide::Summit { .. } => 0,
        Guide::Plain { .. } => 1,
        Guide::Bay { .. } => 2,
        Guide::Valley { .. } => 3,
        Guide::Coast { .. } => 4,
    }
}

/// One new guide of each kind, in the order of [`KIND_NAMES`], sized to suit the terrain and placed
/// at `position` in world metres.
fn default_guides(terrain: &Terrain, position: DVec2) -> [Guide; 5] {
    let size = (f64::from(terrain.generator().feature_size) * terrain.cell_size().x) as f32;
    let (sea, direction) = (terrain.sea_level(), DVec2::X * f64::from(size) / 4.0);
    let rise = (terrain.land().nominal_range().max - sea).max(size / 20.0);
    let at = |place: DVec2, share: f32| place.extend((sea + share * rise).into()).xzy();
    let is_land = |pixel: UVec2| {
        (pixel.as_vec2() + 0.5).distance(Vec2::splat(MASK_SIDE as f32 / 2.0))
            < MASK_SIDE as f32 / 3.0
    };
    let mask = LandMask::from_fn(UVec2::splat(MASK_SIDE), is_land).expect("it is small");
    [
        Guide::Summit { position, radius: 2.0 * rise, height: sea + rise },
        Guide::Plain { position, radius: size / 12.0, height: sea + rise / 10.0 },
        Guide::Bay {
            head: position,
            mouth: position + direction,
            width: size / 8.0,
            depth: rise / 50.0,
        },
        Guide::Valley {
            head: at(position - direction, 0.15),
            mouth: at(position + direction, 0.05),
            width: size / 20.0,
            depth: rise / 8.0,
        },
        Guide::Coast { mask, position, size: Vec2::splat(3.0 * size) },
    ]
}

impl GuideEditor {
    /// Shows the list of guides. A new guide is placed at `eye`, the camera's X and Z in
    /// `Transform` space.
    pub fn rows(&mut self, ui: &mut Ui, guides: &mut Vec<Guide>, terrain: &Terrain, eye: Vec2) {
        self.history.record(ui, guides);
        ui.label("Guides").on_hover_text("Landforms that lie at given positions on every seed");
        let tip = "The kind of guide to add. It is placed under the camera";
        dropdown(ui, "New guide", &mut self.kind, KIND_NAMES.into_iter().enumerate(), tip);
        let kind = self.kind;
        let new = || default_guides(terrain, terrain.to_world(eye).round())[kind].clone();
        let title = |ui: &mut Ui, guide: &mut Guide| _ = ui.label(KIND_NAMES[kind_index(guide)]);
        let body = |ui: &mut Ui, guide: &mut Guide| self.guide_rows(ui, guide);
        list(ui, guides, 0..=Guide::MAX_COUNT, title, body, ("Add a guide", new));
        self.history.row(ui, guides);
    }

    fn guide_rows(&mut self, ui: &mut Ui, guide: &mut Guide) {
        let length = |ui: &mut Ui, label, value: &mut f32, tip| {
            slider(ui, label, value, Guide::LENGTH, " m", tip)
        };
        let height = |ui: &mut Ui, label, value: &mut f32| {
            slider(ui, label, value, Guide::HEIGHT, " m", "The height of the ground there")
        };
        match guide {
            Guide::Summit { position, radius, height: top }
            | Guide::Plain { position, radius, height: top } => {
                self.position_row(ui, "Middle", position);
                length(ui, "Radius", radius, "How far the guide reaches from its middle");
                height(ui, "Height", top);
            }
            Guide::Bay { head, mouth, width, depth } => {
                self.position_row(ui, "Head", head);
                self.position_row(ui, "Mouth", mouth);
                length(ui, "Width", width, "The width of the bay's water");
                slider(ui, "Depth", depth, Guide::DEPTH, " m", "The depth in the bay's middle");
            }
            Guide::Valley { head, mouth, width, depth } => {
                for (label, end) in [("Head", head), ("Mouth", mouth)] {
                    let (mut place, mut floor) = (end.xz(), end.y as f32);
                    self.position_row(ui, label, &mut place);
                    height(ui, "Height", &mut floor);
                    (end.x, end.z) = place.into();
                    // The slider is `f32`. Showing it must not round a height that is not edited.
                    if floor != end.y as f32 {
                        end.y = floor.into();
                    }
                }
                length(ui, "Width", width, "The width of the valley's floor");
                let tip = "The minimum height of the valley's sides";
                slider(ui, "Depth", depth, Guide::DEPTH, " m", tip);
            }
            Guide::Coast { mask, position, size } => {
                self.position_row(ui, "Middle", position);
                length(ui, "Width", &mut size.x, "The size of the land mask along X");
                length(ui, "Depth", &mut size.y, "The size of the land mask along Z");
                self.mask_painter(ui, mask);
            }
        }
    }

    fn position_row(&mut self, ui: &mut Ui, label: &str, place: &mut DVec2) {
        row(ui, label, "X and Z in world metres", |ui| {
            for metres in [&mut place.x, &mut place.y] {
                let field = egui::DragValue::new(metres).range(POSITIONS).speed(10.0);
                ui.add(field.update_while_editing(false));
            }
            let id = ui.next_auto_id();
            if self.moving == Some(id)
                && let Some(clicked) = self.clicked.take()
            {
                (*place, self.moving) = (clicked, None);
            }
            let is_moving = self.moving == Some(id);
            let toggle = ui.selectable_label(is_moving, "Move");
            if toggle.on_hover_text("Click here, and then on the ground").clicked() {
                (self.moving, self.clicked) = ((!is_moving).then_some(id), None);
            }
        });
    }

    /// Shows a coast guide's land mask as an image that can be painted on by dragging.
    fn mask_painter(&mut self, ui: &mut Ui, mask: &mut LandMask) {
        let size = mask.size();
        let side = ui.available_width() / size.max_element() as f32;
        let (response, painter) =
            ui.allocate_painter((side * size.as_vec2()).to_array().into(), egui::Sense::drag());
        let corner = |x: u32, z: u32| response.rect.min + side * egui::vec2(x as f32, z as f32);
        painter.rect_filled(response.rect, 0.0, MASK_COLORS[0]);
        for z in 0..size.y {
            let (row, mut x): (Vec<bool>, _) =
                ((0..size.x).map(|x| mask.is_land(UVec2::new(x, z))).collect(), 0);
            for run in row.chunk_by(|a, b| a == b) {
                let end = x + run.len() as u32;
                let rect = [corner(x, z), corner(end, z + 1)].into();
                painter.rect_filled(rect, 0.0, MASK_COLORS[usize::from(run[0])]);
                x = end;
            }
        }
        if let Some(pointer) = response.interact_pointer_pos() {
            let place = Vec2::from(<[f32; 2]>::from(pointer - response.rect.min)) / side;
            if response.drag_started() {
                self.paints_land = !mask.is_land(place.as_uvec2());
            }
            let reach = 0.5 * (size.max_element() as f32 / MASK_SIDE as f32).max(1.0);
            let is_under =
                |pixel: UVec2| (pixel.as_vec2() + 0.5 - place).abs().max_element() <= reach;
            let is_land =
                |pixel| if is_under(pixel) { self.paints_land } else { mask.is_land(pixel) };
            *mask = LandMask::from_fn(size, is_land).expect("it has the same size");
        }
        response.on_hover_text("Drag from the sea to paint land, and from the land to paint sea");
    }
}

/// The points of a closed line around a guide's area, in world metres.
fn outline(guide: &Guide) -> impl Iterator<Item = DVec2> {
    (0..=OUTLINE_POINTS).map(move |step| {
        let direction = DVec2::from_angle(f64::from(step) / f64::from(OUTLINE_POINTS) * TAU);
        let around = |head: DVec2, mouth: DVec2, width: f32| {
            (if direction.dot(mouth - head) > 0.0 { mouth } else { head })
                + direction * f64::from(width) / 2.0
        };
        match *guide {
            Guide::Summit { position, radius, .. } | Guide::Plain { position, radius, .. } => {
                position + direction * f64::from(radius)
            }
            Guide::Bay { head, mouth, width, .. } => around(head, mouth, width),
            Guide::Valley { head, mouth, width, .. } => around(head.xz(), mouth.xz(), width),
            Guide::Coast { position, size, .. } => {
                position + direction / direction.abs().max_element() * size.as_dvec2() / 2.0
            }
        }
    })
}

/// Draws the guides' outlines on the ground, and records the click that moves a guide's point.
pub(super) fn show_and_move(
    guide_editor: &mut GuideEditor,
    guides: &[Guide],
    projector: &ScreenProjector,
    terrain: &Terrain,
) {
    for guide in guides {
        projector.draw(terrain, outline(guide).map(|point| terrain.to_local(point)));
    }
    if guide_editor.moving.is_some()
        && projector.context.input(|input| input.pointer.primary_pressed())
        && let Some(place) =
            projector.pointer().and_then(|pointer| projector.ground(terrain, pointer))
    {
        guide_editor.clicked = Some(place.xz().round());
    }
}
