//! Converts between egui's screen points and the ground: picking, and drawing lines on the terrain.

use bevy::{math::DVec3, prelude::*};
use bevy_egui::egui;

use crate::terrain::Terrain;

/// Projects between egui's screen points and the ground, as the main camera sees it.
pub(super) struct ScreenProjector<'a> {
    pub context: &'a egui::Context,
    camera: &'a Camera,
    pub eye: &'a GlobalTransform,
    /// The camera's logical pixels per egui point.
    zoom: f32,
}

impl<'a> ScreenProjector<'a> {
    pub fn new(context: &'a egui::Context, camera: &'a Camera, eye: &'a GlobalTransform) -> Self {
        let zoom = context.pixels_per_point() / camera.target_scaling_factor().unwrap_or(1.0);
        Self { context, camera, eye, zoom }
    }

    /// The mouse pointer's position, or `None` while it is over an egui window.
    pub fn pointer(&self) -> Option<egui::Pos2> {
        let pointer = self.context.input(|input| input.pointer.latest_pos())?;
        let layer = self.context.layer_id_at(pointer);
        layer.is_none_or(|layer| layer.order == egui::Order::Background).then_some(pointer)
    }

    /// The position, in world metres, of the ground under a point of the screen.
    pub fn ground(&self, terrain: &Terrain, pointer: egui::Pos2) -> Option<DVec3> {
        let ray =
            self.camera.viewport_to_world(self.eye, Vec2::new(pointer.x, pointer.y) * self.zoom);
        let hit = terrain.raycast_for_aiming(ray.ok()?, f32::INFINITY)?.position;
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

    /// Draws a dot on the ground at each point, and a line through the dots.
    pub fn draw_handles(&self, terrain: &Terrain, points: Vec<Vec2>) {
        self.draw(terrain, points.iter().copied());
        let painter = self.context.layer_painter(egui::LayerId::background());
        for centre in points.into_iter().filter_map(|point| self.on_screen(terrain, point)) {
            painter.circle(centre, 5.0, egui::Color32::GOLD, (1.5, egui::Color32::BLACK));
        }
    }

    /// Draws a line on the ground through `points`, which are X and Z in `Transform` space. The
    /// line has gaps where a point is behind the camera or has no ground yet.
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
