//! From points of the screen to the ground, and back.

use bevy::{math::DVec3, prelude::*};
use bevy_egui::egui;

use super::camera::Cameras;
use crate::{scene::streaming::TerrainStreaming, terrain::Terrain};

/// A camera, with egui's points for its pixels.
pub(super) struct Lens<'a> {
    context: &'a egui::Context,
    camera: &'a Camera,
    eye: &'a GlobalTransform,
    /// Logical pixels in a point.
    zoom: f32,
}

impl<'a> Lens<'a> {
    pub fn new(
        context: &'a egui::Context,
        cameras: &'a Cameras,
        streaming: &TerrainStreaming,
    ) -> Option<Self> {
        let (_, camera, eye) = cameras.main(streaming)?;
        let zoom = context.pixels_per_point() / camera.target_scaling_factor().unwrap_or(1.0);
        Some(Self { context, camera, eye, zoom })
    }

    /// The pointer, unless it is over a window.
    pub fn pointer(&self) -> Option<egui::Pos2> {
        let pointer = self.context.input(|input| input.pointer.latest_pos())?;
        let layer = self.context.layer_id_at(pointer);
        layer.is_none_or(|layer| layer.order == egui::Order::Background).then_some(pointer)
    }

    /// The ground under a point of the screen, in world metres.
    pub fn ground(&self, terrain: &Terrain, pointer: egui::Pos2) -> Option<DVec3> {
        let ray =
            self.camera.viewport_to_world(self.eye, Vec2::new(pointer.x, pointer.y) * self.zoom);
        let hit = terrain.aimed_at(ray.ok()?, f32::INFINITY)?.position;
        Some(terrain.to_world(hit.xz()).extend(hit.y.into()).xzy())
    }

    fn on_screen(&self, terrain: &Terrain, point: Vec2) -> Option<egui::Pos2> {
        let height = terrain
            .is_prepared_at(point)
            .then(|| terrain.height_in_world(terrain.to_world(point)))??;
        let pixel =
            self.camera.world_to_viewport(self.eye, Vec3::new(point.x, height, point.y)).ok()?;
        Some((pixel / self.zoom).to_array().into())
    }

    /// Draws a line on the ground, through points in `Transform` space. It breaks off where they cannot be seen.
    pub fn draw(&self, terrain: &Terrain, points: impl IntoIterator<Item = Vec2>) {
        let points: Vec<_> =
            points.into_iter().map(|point| self.on_screen(terrain, point)).collect();
        let painter = self.context.layer_painter(egui::LayerId::background());
        for part in points.split(Option::is_none) {
            let line: Vec<_> = part.iter().flatten().copied().collect();
            painter
                .line(line.clone(), egui::Stroke::new(4.0, egui::Color32::from_black_alpha(120)));
            painter.line(line, egui::Stroke::new(2.0, egui::Color32::GOLD));
        }
    }
}
