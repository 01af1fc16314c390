//! Guides: their rows, their outlines on the ground, and the clicks that move them.

use std::f64::consts::TAU;

use bevy::{
    math::{DVec2, DVec3},
    prelude::*,
};
use bevy_egui::{
    EguiContexts,
    egui::{self, Ui},
};

use super::{
    camera::Cameras,
    lens::Lens,
    undo::Versions,
    widgets::{choice, list, row, slider},
};
use crate::{
    generator::TerrainGenerator,
    land::{
        edit::POSITIONS,
        guides::{Guide, LandMask},
    },
    scene::streaming::TerrainStreaming,
    terrain::Terrain,
};

const OUTLINE_POINTS: u32 = 96;
/// Pixels along the side of a new picture of land and sea.
const MASK_SIDE: u32 = 16;
const MASK_COLORS: [egui::Color32; 2] =
    [egui::Color32::from_rgb(40, 84, 130), egui::Color32::from_rgb(120, 156, 84)];

#[derive(Resource, Default)]
pub(super) struct Guiding {
    /// Whether the page is open.
    pub is_active: bool,
    /// Of the next new guide.
    kind: usize,
    /// The row whose point the next click on the ground moves.
    moving: Option<egui::Id>,
    /// Where that click was, in world metres.
    clicked: Option<DVec2>,
    /// What the button that is held paints on a picture.
    paints_land: bool,
    versions: Versions<Vec<Guide>>,
}

fn name(guide: &Guide) -> &'static str {
    match guide {
        Guide::Summit { .. } => "summit",
        Guide::Plain { .. } => "plain",
        Guide::Bay { .. } => "bay",
        Guide::Valley { .. } => "valley",
        Guide::Coast { .. } => "coast",
    }
}

/// One guide of each kind that suits the world, around a place in world metres.
fn examples(terrain: &Terrain, position: DVec2) -> [Guide; 5] {
    let size = (f64::from(terrain.generator().feature_size) * terrain.cell_size().x) as f32;
    let (sea, way) = (terrain.sea_level(), DVec2::X * f64::from(size) / 4.0);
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
        Guide::Bay { head: position, mouth: position + way, width: size / 8.0, depth: rise / 50.0 },
        Guide::Valley {
            head: at(position - way, 0.15),
            mouth: at(position + way, 0.05),
            width: size / 20.0,
            depth: rise / 8.0,
        },
        Guide::Coast { mask, position, size: Vec2::splat(3.0 * size) },
    ]
}

impl Guiding {
    /// New guides go to `eye`, in `Transform` space.
    pub fn rows(&mut self, ui: &mut Ui, guides: &mut Vec<Guide>, terrain: &Terrain, eye: Vec2) {
        self.versions.note(ui, guides);
        let examples = examples(terrain, terrain.to_world(eye).round());
        ui.label("Guides").on_hover_text("Landforms that lie at given places on every seed");
        choice(
            ui,
            "New guide",
            &mut self.kind,
            examples.iter().map(name).enumerate(),
            "It starts under the camera",
        );
        let new = examples[self.kind].clone();
        let title = |ui: &mut Ui, guide: &mut Guide| _ = ui.label(name(guide));
        list(
            ui,
            guides,
            0..=Guide::MAX_COUNT,
            title,
            |ui, guide| self.guide_rows(ui, guide),
            ("Add a guide", || new),
        );
        self.versions.row(ui, guides);
    }

    fn guide_rows(&mut self, ui: &mut Ui, guide: &mut Guide) {
        let length = |ui: &mut Ui, label, value: &mut f32, tip| {
            slider(ui, label, value, Guide::LENGTH, " m", tip)
        };
        let height = |ui: &mut Ui, label, value: &mut f32| {
            slider(ui, label, value, Guide::HEIGHT, " m", "The height that the ground gets")
        };
        match guide {
            Guide::Summit { position, radius, height: top }
            | Guide::Plain { position, radius, height: top } => {
                self.place_row(ui, "Middle", position);
                length(ui, "Radius", radius, "How far it reaches");
                height(ui, "Height", top);
            }
            Guide::Bay { head, mouth, width, depth } => {
                self.place_row(ui, "Head", head);
                self.place_row(ui, "Mouth", mouth);
                length(ui, "Width", width, "Of its water");
                slider(ui, "Depth", depth, Guide::DEPTH, " m", "In its middle");
            }
            Guide::Valley { head, mouth, width, depth } => {
                for (label, end) in [("Head", head), ("Mouth", mouth)] {
                    let (mut place, mut floor) = (end.xz(), end.y as f32);
                    self.place_row(ui, label, &mut place);
                    height(ui, "Height", &mut floor);
                    // Merely looking must not round it.
                    *end = DVec3::new(
                        place.x,
                        if floor == end.y as f32 { end.y } else { floor.into() },
                        place.y,
                    );
                }
                length(ui, "Width", width, "Of its floor");
                slider(ui, "Depth", depth, Guide::DEPTH, " m", "The least height of its sides");
            }
            Guide::Coast { mask, position, size } => {
                self.place_row(ui, "Middle", position);
                length(ui, "Width", &mut size.x, "Along X");
                length(ui, "Depth", &mut size.y, "Along Z");
                self.paint(ui, mask);
            }
        }
    }

    fn place_row(&mut self, ui: &mut Ui, label: &str, place: &mut DVec2) {
        row(ui, label, "X and Z in world metres", |ui| {
            for metres in [&mut place.x, &mut place.y] {
                ui.add(
                    egui::DragValue::new(metres)
                        .range(POSITIONS)
                        .speed(10.0)
                        .update_while_editing(false),
                );
            }
            let id = ui.next_auto_id();
            if self.moving == Some(id)
                && let Some(clicked) = self.clicked.take()
            {
                (*place, self.moving) = (clicked, None);
            }
            let is_moving = self.moving == Some(id);
            if ui
                .selectable_label(is_moving, "Move")
                .on_hover_text("Then click the ground")
                .clicked()
            {
                (self.moving, self.clicked) = ((!is_moving).then_some(id), None);
            }
        });
    }

    fn paint(&mut self, ui: &mut Ui, mask: &mut LandMask) {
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
                painter.rect_filled(
                    [corner(x, z), corner(end, z + 1)].into(),
                    0.0,
                    MASK_COLORS[usize::from(run[0])],
                );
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

/// A line around a guide, in world metres.
fn outline(guide: &Guide) -> impl Iterator<Item = DVec2> {
    (0..=OUTLINE_POINTS).map(move |step| {
        let way = DVec2::from_angle(f64::from(step) / f64::from(OUTLINE_POINTS) * TAU);
        let around = |head: DVec2, mouth: DVec2, width: f32| {
            (if way.dot(mouth - head) > 0.0 { mouth } else { head }) + way * f64::from(width) / 2.0
        };
        match *guide {
            Guide::Summit { position, radius, .. } | Guide::Plain { position, radius, .. } => {
                position + way * f64::from(radius)
            }
            Guide::Bay { head, mouth, width, .. } => around(head, mouth, width),
            Guide::Valley { head, mouth, width, .. } => around(head.xz(), mouth.xz(), width),
            Guide::Coast { position, size, .. } => {
                position + way / way.abs().max_element() * size.as_dvec2() / 2.0
            }
        }
    })
}

pub(super) fn show_and_move(
    mut contexts: EguiContexts,
    (cameras, streaming, terrain): (Cameras, Res<TerrainStreaming>, Res<Terrain>),
    generator: If<Res<TerrainGenerator>>,
    mut guiding: ResMut<Guiding>,
) {
    let Ok(context) = contexts.ctx_mut() else { return };
    let Some(lens) = Lens::new(context, &cameras, &streaming).filter(|_| guiding.is_active) else {
        return;
    };
    for guide in &generator.guides {
        lens.draw(&terrain, outline(guide).map(|point| terrain.to_local(point)));
    }
    if guiding.moving.is_some()
        && context.input(|input| input.pointer.primary_pressed())
        && let Some(place) = lens.pointer().and_then(|pointer| lens.ground(&terrain, pointer))
    {
        guiding.clicked = Some(place.xz().round());
    }
}
