//! Converts between egui's screen points and the ground: picking, and drawing lines on the terrain.

use bevy::{
    math::{DVec2, DVec3},
    prelude::*,
};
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

    /// The ray through a point of the screen, in `Transform` space.
    pub fn ray(&self, pointer: egui::Pos2) -> Option<Ray3d> {
        self.camera.viewport_to_world(self.eye, Vec2::new(pointer.x, pointer.y) * self.zoom).ok()
    }

    /// The position, in world metres, of the ground under a point of the screen.
    pub fn ground(&self, terrain: &Terrain, pointer: egui::Pos2) -> Option<DVec3> {
        let hit = terrain.raycast_for_aiming(self.ray(pointer)?, f32::INFINITY)?.position;
        Some(terrain.to_world(hit.xz()).extend(hit.y.into()).xzy())
    }

    /// X and Z, in world metres, of the level plane at `height` under a point of the screen.
    pub fn at_height(&self, terrain: &Terrain, pointer: egui::Pos2, height: f64) -> Option<DVec2> {
        let ray = self.ray(pointer)?;
        let distance =
            ray.intersect_plane(Vec3::Y * height as f32, InfinitePlane3d::new(Dir3::Y))?;
        Some(terrain.to_world(ray.get_point(distance).xz()))
    }

    /// The point of the screen that shows a position in world metres. `None` behind the camera.
    pub fn on_screen(&self, terrain: &Terrain, position: DVec3) -> Option<egui::Pos2> {
        let local = terrain.to_local(position.xz()).extend(position.y as f32).xzy();
        let pixel = self.camera.world_to_viewport(self.eye, local).ok()?;
        Some((pixel / self.zoom).to_array().into())
    }

    pub fn draw_handle(&self, centre: egui::Pos2) {
        let painter = self.context.layer_painter(egui::LayerId::background());
        painter.circle(centre, 5.0, egui::Color32::GOLD, (1.5, egui::Color32::BLACK));
    }

    /// Draws a line on the ground through `points`, which are X and Z in `Transform` space. The
    /// line has gaps where a point is behind the camera or has no ground yet.
    pub fn draw(&self, terrain: &Terrain, points: impl IntoIterator<Item = Vec2>) {
        let places = points.into_iter().map(|point| on_ground(terrain, terrain.to_world(point)));
        let points: Vec<_> = places.map(|place| self.on_screen(terrain, place?)).collect();
        self.draw_on_screen(&points);
    }

    /// Draws a line through points of the screen, with a gap at each `None`.
    pub fn draw_on_screen(&self, points: &[Option<egui::Pos2>]) {
        let painter = self.context.layer_painter(egui::LayerId::background());
        for part in points.split(Option::is_none) {
            let line: Vec<_> = part.iter().flatten().copied().collect();
            painter
                .line(line.clone(), egui::Stroke::new(4.0, egui::Color32::from_black_alpha(120)));
            painter.line(line, egui::Stroke::new(2.0, egui::Color32::GOLD));
        }
    }
}

/// The ground's position at X and Z in world metres. `None` where it is still to be eroded.
pub(super) fn on_ground(terrain: &Terrain, point: DVec2) -> Option<DVec3> {
    let is_prepared = terrain.is_prepared_at(terrain.to_local(point));
    let height = is_prepared.then(|| terrain.height_in_world(point))??;
    Some(point.extend(height.into()).xzy())
}
