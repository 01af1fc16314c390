//! A map with the camera on it. A click takes the camera there.

use bevy::{
    math::{DVec2, I64Vec2},
    prelude::*,
};
use bevy_egui::{EguiContexts, egui};

use super::{GAP, SLICE, bands, camera::Cameras};
use crate::{
    error::Cancelled,
    job::{Background, HAS_THREADS, Job},
    lattice::SampleWindow,
    scene::streaming::TerrainStreaming,
    storage::Picture,
    terrain::{Preparation, Terrain},
};

/// Points along the map's longer side.
const SIZE: f32 = 176.0;
/// The most samples along it.
const SAMPLES: u32 = 256;
/// The hillshade of level ground, at which a colour is left as it is.
const LEVEL_SHADE: u32 = 180;

#[derive(Resource, Default)]
pub(super) struct Minimap {
    /// What the newest picture, finished or not, is of.
    subject: Option<(Terrain, SampleWindow)>,
    task: Option<Background<Result<(egui::ColorImage, SampleWindow), Cancelled>>>,
    picture: Option<(egui::TextureHandle, SampleWindow)>,
    land: Preparation,
}

/// A window of up to `samples` a side over a finite world, or over the land around `eye` in an
/// endless one.
pub(super) fn overview(terrain: &Terrain, eye: Vec2, samples: u32) -> SampleWindow {
    /// Features across the overview of an endless world.
    const FEATURES: u32 = 8;
    /// Or cells of its eroded lattice, few enough for the view to have them all.
    const ERODED_CELLS: u32 = 512;

    let cells = terrain.extent().cells();
    let eroded = terrain
        .endless_metres(ERODED_CELLS)
        .map(|metres| (metres / terrain.cell_size().x).round() as u32);
    let size = cells.unwrap_or(UVec2::splat(
        eroded.unwrap_or(FEATURES * terrain.generator().feature_size.max(64)),
    ));
    let lod = SampleWindow::lod_to_fit(size.max_element(), samples);
    let size = size.as_i64vec2();
    // It moves in jumps, so that it is not painted anew in every frame.
    let jump = (size / 4).as_dvec2();
    let middle = ((terrain.to_world(eye) / terrain.cell_size() / jump).round() * jump).as_i64vec2();
    let first = if cells.is_some() { I64Vec2::ZERO } else { middle - size / 2 };
    let repeated = i64::from(terrain.extent().period().is_some());
    SampleWindow::spanning(first, first + size - repeated, lod)
}

fn paint(terrain: &Terrain, window: SampleWindow) -> Vec<egui::Color32> {
    let shades = terrain.pixels(window, Picture::Hillshade);
    let lit = terrain.pixels(window, Picture::Color).into_iter().zip(shades).map(
        |(color, [shade, ..])| {
            let light = (u32::from(shade) + LEVEL_SHADE / 2) * 256 / (LEVEL_SHADE * 4 / 3);
            let [red, green, blue] =
                color.map(|channel| (u32::from(channel) * light / 256).min(255) as u8);
            egui::Color32::from_rgb(red, green, blue)
        },
    );
    lit.collect()
}

impl Minimap {
    fn refresh(&mut self, context: &egui::Context, terrain: &Terrain, eye: Vec2) {
        if let Some(Ok((image, window))) = self.task.as_mut().and_then(|task| task.poll(SLICE)) {
            self.picture = Some((
                context.load_texture("terrain minimap", image, egui::TextureOptions::LINEAR),
                window,
            ));
            self.task = None;
        }
        let window = overview(terrain, eye, SAMPLES);
        let is_fresh = self
            .subject
            .as_ref()
            .is_some_and(|(old, was)| old.is_same_ground(terrain) && *was == window);
        if window.validate().is_err() {
            return;
        }
        let area = [window.origin, window.last()];
        self.land.keep(terrain, [area], false);
        if self.task.is_none() && !is_fresh && terrain.is_prepared(area) {
            let terrain = terrain.clone();
            self.subject = Some((terrain.clone(), window));
            self.task = Some(Background::start(HAS_THREADS, async move {
                let pixels =
                    bands::gather(&terrain, window, &Job::default(), |band| paint(&terrain, band))
                        .await?;
                Ok((
                    egui::ColorImage::new([window.width(), window.size.y as usize], pixels),
                    window,
                ))
            }));
        }
    }
}

pub(super) fn show(
    mut contexts: EguiContexts,
    cameras: Cameras,
    streaming: Res<TerrainStreaming>,
    terrain: Res<Terrain>,
    parents: Query<&ChildOf>,
    mut transforms: Query<&mut Transform>,
    mut minimap: ResMut<Minimap>,
) {
    let (Ok(context), Some((camera, _, eye))) = (contexts.ctx_mut(), cameras.main(&streaming))
    else {
        return;
    };
    if terrain.is_empty() {
        return;
    }
    minimap.refresh(context, &terrain, eye.translation().xz());
    let Some((texture, window)) = &minimap.picture else { return };

    let span = terrain.metres(window.size.as_i64vec2() << window.lod);
    // The camera's place as shares of the map. Any whole part counts repeats of a wrapping world.
    let shares = (terrain.to_world(eye.translation().xz()) - terrain.metres(window.origin)) / span;
    let repeat = if terrain.extent().period().is_some() { shares.floor() } else { DVec2::ZERO };
    let size = (span / span.max_element()).as_vec2() * SIZE;

    let area =
        egui::Area::new("terrain minimap".into()).anchor(egui::Align2::RIGHT_BOTTOM, [-GAP, -GAP]);
    let clicked = area.show(context, |ui| {
        let frame = egui::Frame::window(ui.style()).inner_margin(3);
        let map =
            egui::Image::new((texture.id(), size.to_array().into())).sense(egui::Sense::click());
        let response = frame.show(ui, |ui| ui.add(map)).inner.on_hover_text("Click to travel");
        let marker =
            response.rect.clamp(response.rect.lerp_inside((shares - repeat).as_vec2().to_array()));
        draw_camera(ui.painter(), marker, eye.forward().xz().normalize_or(Vec2::NEG_Y));
        let pointer = response.interact_pointer_pos().filter(|_| response.clicked())?;
        Some(Vec2::from(<[f32; 2]>::from(pointer - response.rect.min)) / size)
    });

    // The picture of the last world stays until this one has been eroded there.
    if let Some(target) = clicked.inner
        && terrain.is_prepared([window.origin, window.last()])
        && let Ok(mut traveller) = transforms.get_mut(parents.root_ancestor(camera))
    {
        let step = ((target.as_dvec2() + repeat - shares) * span).as_vec2();
        let surface = |point: Vec2| {
            terrain
                .height_in_world(terrain.to_world(point))
                .unwrap_or(f32::MIN)
                .max(terrain.sea_level())
        };
        let from = eye.translation().xz();
        traveller.translation += Vec3::new(step.x, surface(from + step) - surface(from), step.y);
    }
}

fn draw_camera(painter: &egui::Painter, at: egui::Pos2, forward: Vec2) {
    let corner = |offset: Vec2| at + egui::Vec2::from(forward.rotate(offset).to_array());
    let arrow = [Vec2::new(8.0, 0.0), Vec2::new(-5.0, 5.0), Vec2::new(-5.0, -5.0)].map(corner);
    let outline = egui::Stroke::new(1.0, egui::Color32::BLACK);
    painter.add(egui::Shape::convex_polygon(arrow.into(), egui::Color32::GOLD, outline));
}
