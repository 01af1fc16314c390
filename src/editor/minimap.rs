//! The editor's minimap, which marks the camera's position. A click on it moves the camera there.

use bevy::{
    math::{DVec2, I64Vec2},
    prelude::*,
};
use bevy_egui::egui::{self, TextureOptions};

use super::{FRAME_BUDGET, MARGIN, bands, projector::ScreenProjector};
use crate::{
    error::Cancelled,
    export::Picture,
    job::{BackgroundTask, HAS_THREADS, Job},
    lattice::SampleWindow,
    terrain::{Preparation, Terrain, TrackedTerrain},
};

/// The length of the minimap's longer side, in egui points.
const SIZE: f32 = 176.0;
/// The most terrain samples along the minimap's longer side.
const SAMPLES: u32 = 256;
/// The hillshade value of level ground, out of 255. The minimap's lighting is relative to it.
const LEVEL_SHADE: u32 = 180;

#[derive(Default)]
pub(super) struct Minimap {
    /// The terrain and the window that the newest image shows, whether or not that image is
    /// finished.
    source: Option<(TrackedTerrain, SampleWindow)>,
    task: Option<BackgroundTask<Result<(egui::ColorImage, SampleWindow), Cancelled>>>,
    /// The last finished image, and the window that it shows.
    texture: Option<(egui::TextureHandle, SampleWindow)>,
    /// Keeps the minimap's area of an endless world eroded, so that it can be drawn.
    land: Preparation,
}

/// The window that the minimap and exports cover, with up to `samples` a side: all of a finite
/// world, or the area around `eye` in an endless one.
pub(super) fn overview(terrain: &Terrain, eye: Vec2, samples: u32) -> SampleWindow {
    /// The width of the overview of an endless world without erosion, in multiples of its feature
    /// size.
    const FEATURES: u32 = 8;
    /// The width of the overview of an endless eroded world, in cells of the eroded lattice. It is
    /// small enough that streaming has eroded the whole area already.
    const ERODED_CELLS: u32 = 512;

    let cells = terrain.extent().cells();
    let eroded = terrain
        .eroded_cells_to_metres(ERODED_CELLS)
        .map(|metres| (metres / terrain.cell_size().x).round() as u32);
    let size = cells.unwrap_or(UVec2::splat(
        eroded.unwrap_or(FEATURES * terrain.generator().feature_size.max(64)),
    ));
    let lod = SampleWindow::lod_to_fit(size.max_element(), samples);
    let size = size.as_i64vec2();
    // The window follows the camera in jumps, so that the minimap is not redrawn in every frame.
    let jump = (size / 4).as_dvec2();
    let middle = ((terrain.to_world(eye) / terrain.cell_size() / jump).round() * jump).as_i64vec2();
    let first = if cells.is_some() { I64Vec2::ZERO } else { middle - size / 2 };
    let repeated = i64::from(terrain.extent().period().is_some());
    SampleWindow::spanning(first, first + size - repeated, lod)
}

/// The terrain's colours in `window`, lit by its hillshade.
fn paint(terrain: &Terrain, window: SampleWindow) -> Vec<egui::Color32> {
    let shades = Picture::Hillshade.render(terrain, window);
    let lit = |(color, [shade, ..]): ([u8; 3], [u8; 3])| {
        let light = (u32::from(shade) + LEVEL_SHADE / 2) * 256 / (LEVEL_SHADE * 4 / 3);
        let [red, green, blue] =
            color.map(|channel| (u32::from(channel) * light / 256).min(255) as u8);
        egui::Color32::from_rgb(red, green, blue)
    };
    Picture::Color.render(terrain, window).into_iter().zip(shades).map(lit).collect()
}

impl Minimap {
    fn refresh(&mut self, context: &egui::Context, terrain: &Terrain, eye: Vec2) {
        if let Some(Ok((image, window))) =
            self.task.as_mut().and_then(|task| task.poll(FRAME_BUDGET))
        {
            let texture = context.load_texture("terrain minimap", image, TextureOptions::LINEAR);
            (self.texture, self.task) = (Some((texture, window)), None);
        }
        let window = overview(terrain, eye, SAMPLES);
        let is_fresh = self
            .source
            .as_ref()
            .is_some_and(|(old, was)| !old.diff(terrain).has_new_ground() && *was == window);
        if window.validate().is_err() {
            return;
        }
        let area = window.rect();
        self.land.keep(terrain, [area], false);
        if self.task.is_none() && !is_fresh && terrain.is_prepared(area) {
            let terrain = terrain.clone();
            self.source = Some((TrackedTerrain::new(&terrain), window));
            self.task = Some(BackgroundTask::start(HAS_THREADS, async move {
                let pixels =
                    bands::gather(&terrain, window, &Job::default(), |band| paint(&terrain, band))
                        .await?;
                let size = [window.width(), window.size.y as usize];
                Ok((egui::ColorImage::new(size, pixels), window))
            }));
        }
    }
}

/// Shows the minimap. After a click on it, returns the translation that takes the camera to the
/// clicked place, at the same height above the ground or the sea.
pub(super) fn show(
    minimap: &mut Minimap,
    projector: &ScreenProjector,
    terrain: &Terrain,
) -> Option<Vec3> {
    if terrain.is_empty() {
        return None;
    }
    let (context, eye) = (projector.context, projector.eye);
    minimap.refresh(context, terrain, eye.translation().xz());
    let (texture, window) = minimap.texture.as_ref()?;

    let span = terrain.metres(window.size.as_i64vec2() << window.lod);
    // The camera's position as fractions of the map. In a wrapping world, the integer part counts
    // how often the camera has wrapped around.
    let fractions =
        (terrain.to_world(eye.translation().xz()) - terrain.metres(window.origin)) / span;
    let repeat = if terrain.extent().period().is_some() { fractions.floor() } else { DVec2::ZERO };
    let size = (span / span.max_element()).as_vec2() * SIZE;

    let area = egui::Area::new("terrain minimap".into())
        .anchor(egui::Align2::RIGHT_BOTTOM, [-MARGIN, -MARGIN]);
    let clicked = area.show(context, |ui| {
        let frame = egui::Frame::window(ui.style()).inner_margin(3);
        let map =
            egui::Image::new((texture.id(), size.to_array().into())).sense(egui::Sense::click());
        let response = frame.show(ui, |ui| ui.add(map)).inner.on_hover_text("Click to travel");
        let marker = response
            .rect
            .clamp(response.rect.lerp_inside((fractions - repeat).as_vec2().to_array()));
        draw_camera(ui.painter(), marker, eye.forward().xz().normalize_or(Vec2::NEG_Y));
        let pointer = response.interact_pointer_pos().filter(|_| response.clicked())?;
        Some(Vec2::from(<[f32; 2]>::from(pointer - response.rect.min)) / size)
    });

    // The previous world's image is shown until the new world is eroded in this area. Clicks on the
    // old image are ignored.
    let target = clicked.inner.filter(|_| terrain.is_prepared(window.rect()))?;
    let step = ((target.as_dvec2() + repeat - fractions) * span).as_vec2();
    let surface = |point: Vec2| {
        let ground = terrain.height_in_world(terrain.to_world(point));
        ground.unwrap_or(f32::MIN).max(terrain.sea_level())
    };
    let from = eye.translation().xz();
    Some(Vec3::new(step.x, surface(from + step) - surface(from), step.y))
}

fn draw_camera(painter: &egui::Painter, at: egui::Pos2, forward: Vec2) {
    let corner = |offset: Vec2| at + egui::Vec2::from(forward.rotate(offset).to_array());
    let arrow = [Vec2::new(8.0, 0.0), Vec2::new(-5.0, 5.0), Vec2::new(-5.0, -5.0)].map(corner);
    let outline = egui::Stroke::new(1.0, egui::Color32::BLACK);
    painter.add(egui::Shape::convex_polygon(arrow.into(), egui::Color32::GOLD, outline));
}
