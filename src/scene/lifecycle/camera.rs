//! What a camera sees of the land.

use bevy::{
    camera::visibility::RenderLayers,
    ecs::system::SystemParam,
    math::{DVec2, DVec3},
    prelude::*,
};

use super::sight::{Beam, Sight};
use crate::{scene::streaming::TerrainStreaming, terrain::Terrain};

/// The tangent of half of Bevy's default field of view, which is what quality 1 is set for.
const DEFAULT_SPREAD: f64 = std::f64::consts::SQRT_2 - 1.0;
/// Less magnification than this is taken for none, so that turning an ordinary camera costs nothing.
const LEAST_ZOOM: f64 = 1.01;
/// The most magnification that counts in a level view, which takes in land to the horizon.
const LEVEL_ZOOM: f64 = 6.0;
/// What is added to that in a view straight down, which takes in very little.
const STEEP_ZOOM: f64 = 200.0;
/// Radii by which an orthographic beam reaches past the ground in its middle, both ways. That is
/// enough for level ground down to a view of 4°.
const DEPTH_IN_RADII: f64 = 16.0;
/// Stands in for the viewport until Bevy has sized it.
const USUAL_VIEWPORT: Vec2 = Vec2::new(1280.0, 720.0);

#[derive(SystemParam)]
pub(crate) struct Cameras<'w, 's> {
    all: Query<'w, 's, (Entity, &'static Camera, Option<&'static RenderLayers>), With<Camera3d>>,
    projections: Query<'w, 's, (&'static Camera, &'static Projection)>,
    streaming: Res<'w, TerrainStreaming>,
}

impl Cameras<'_, '_> {
    /// The active 3D cameras on the land's render layers.
    pub fn seeing_land(&self) -> impl Iterator<Item = Entity> {
        let seeing = self.all.iter().filter(|(_, camera, layers)| {
            camera.is_active && self.streaming.render_layers.intersects(layers.unwrap_or_default())
        });
        seeing.map(|(entity, ..)| entity)
    }

    /// The sight of an entity at `eye`, if it is a camera that zooms or is orthographic.
    pub fn sight(
        &self,
        entity: Entity,
        place: &GlobalTransform,
        eye: DVec3,
        terrain: &Terrain,
    ) -> Option<Sight> {
        let (camera, projection) = self.projections.get(entity).ok()?;
        // Bevy fits the projection to the viewport later in the frame, so a zoom would lag.
        let size = camera.logical_viewport_size().filter(|size| size.min_element() > 0.0);
        let (mut projection, size) = (projection.clone(), size.unwrap_or(USUAL_VIEWPORT));
        projection.update(size.x, size.y);
        let clip_from_view = projection.get_clip_from_view();
        match is_orthographic(clip_from_view) {
            false => zoomed(clip_from_view, place, eye),
            true => orthographic(place.to_matrix() * clip_from_view.inverse(), terrain),
        }
    }
}

pub(crate) fn is_orthographic(clip_from_view: Mat4) -> bool {
    clip_from_view.w_axis.w != 0.0
}

/// Whether the near plane is tilted, as it is to lie in a mirror or a portal.
#[cfg(feature = "render")]
pub(crate) fn has_oblique_near_plane(clip_from_view: Mat4) -> bool {
    clip_from_view.x_axis.z != 0.0 || clip_from_view.y_axis.z != 0.0
}

fn zoomed(clip_from_view: Mat4, place: &GlobalTransform, eye: DVec3) -> Option<Sight> {
    let spread = DVec2::new(clip_from_view.x_axis.x.into(), clip_from_view.y_axis.y.into()).recip();
    let axis = place.affine().transform_vector3(Vec3::NEG_Z).as_dvec3().try_normalize()?;
    let zoom = (DEFAULT_SPREAD / spread.y.abs()).min(LEVEL_ZOOM + STEEP_ZOOM * axis.y * axis.y);
    let beam = Beam {
        axis,
        depth: [0.0, f32::MAX.into()],
        radius: 0.0,
        spread: spread.length(),
        nearest: 0.0,
        per_metre: zoom.recip(),
    };
    (zoom > LEAST_ZOOM && spread.is_finite()).then_some(Sight { position: eye, beam: Some(beam) })
}

fn orthographic(world_from_clip: Mat4, terrain: &Terrain) -> Option<Sight> {
    // Bevy's depth runs from 1 on the near plane to 0 on the far one.
    let near = world_from_clip.transform_point3(Vec3::Z);
    let (axis, length) = Dir3::new_and_length(-world_from_clip.z_axis.truncate()).ok()?;
    let half_size = Vec2::new(world_from_clip.x_axis.length(), world_from_clip.y_axis.length());
    let (half_size, length) = (half_size.as_dvec2(), f64::from(length));

    // Where the middle of the view misses the land, the rest may meet it at about sea level.
    let ray = Ray3d::new(near, axis);
    let at_sea =
        || ray.intersect_plane(Vec3::Y * terrain.sea_level(), InfinitePlane3d::new(Vec3::Y));
    let hit =
        terrain.raycast_for_aiming(ray, length as f32).map(|hit| hit.distance).or_else(at_sea);
    let focus = hit.map_or(0.0, f64::from).min(length);
    let (radius, axis) = (half_size.length(), axis.as_dvec3());
    let reach = DEPTH_IN_RADII * radius;
    let beam = Beam {
        axis,
        depth: [-reach.min(focus), reach.min(length - focus)],
        radius,
        spread: 0.0,
        nearest: half_size.y / DEFAULT_SPREAD,
        per_metre: 0.0,
    };
    let position = terrain.origin().extend(0.0).xzy() + near.as_dvec3() + axis * focus;
    (position.is_finite() && radius.is_finite()).then_some(Sight { position, beam: Some(beam) })
}
