//! Finds the cameras that view the terrain, and derives an LOD view from a camera's projection.

use bevy::{
    camera::visibility::RenderLayers,
    ecs::system::SystemParam,
    math::{DVec2, DVec3},
    prelude::*,
};

use super::lod_view::{FrustumCone, LodView};
use crate::{scene::streaming::TerrainStreaming, terrain::Terrain};

/// The tangent of half of Bevy's default vertical field of view, for which LOD quality 1 is tuned.
const TAN_HALF_FOV: f64 = std::f64::consts::SQRT_2 - 1.0;
/// A magnification up to this counts as none, so that turning an ordinary camera changes no LOD.
const MIN_ZOOM: f64 = 1.01;
/// The cap on the magnification of a horizontal view, which takes in land as far as the horizon.
const MAX_LEVEL_ZOOM: f64 = 6.0;
/// The amount by which the magnification cap rises for a view straight down, which takes in little
/// land.
const STEEP_ZOOM: f64 = 200.0;
/// How far an orthographic beam extends before and behind the ground at the view's centre, in beam
/// radii. That covers flat ground for cameras that look down by at least 4°.
const DEPTH_IN_RADII: f64 = 16.0;
/// The viewport size, in logical pixels, that is assumed until Bevy has computed the real size.
const FALLBACK_VIEWPORT: Vec2 = Vec2::new(1280.0, 720.0);

/// A system parameter that finds the cameras which view the terrain, and their LOD views.
#[derive(SystemParam)]
pub(crate) struct TerrainCameras<'w, 's> {
    all: Query<'w, 's, (Entity, &'static Camera, Option<&'static RenderLayers>), With<Camera3d>>,
    projections: Query<'w, 's, (&'static Camera, &'static Projection)>,
    streaming: Res<'w, TerrainStreaming>,
}

impl TerrainCameras<'_, '_> {
    /// The active 3D cameras on the land's render layers.
    pub fn viewing_terrain(&self) -> impl Iterator<Item = Entity> {
        let seeing = self.all.iter().filter(|(_, camera, layers)| {
            camera.is_active && self.streaming.render_layers.intersects(layers.unwrap_or_default())
        });
        seeing.map(|(entity, ..)| entity)
    }

    /// The LOD view of a zoomed or orthographic camera at `eye`, in world metres. `None` for any
    /// other entity.
    pub fn lod_view(
        &self,
        entity: Entity,
        transform: &GlobalTransform,
        eye: DVec3,
        terrain: &Terrain,
    ) -> Option<LodView> {
        let (camera, projection) = self.projections.get(entity).ok()?;
        // Bevy fits the projection to the viewport later in the frame, so a zoom would lag.
        let size = camera.logical_viewport_size().filter(|size| size.min_element() > 0.0);
        let (mut projection, size) = (projection.clone(), size.unwrap_or(FALLBACK_VIEWPORT));
        projection.update(size.x, size.y);
        let clip_from_view = projection.get_clip_from_view();
        match is_orthographic(clip_from_view) {
            false => zoomed(clip_from_view, transform, eye),
            true => orthographic(transform.to_matrix() * clip_from_view.inverse(), terrain),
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

/// The LOD view of a perspective camera, if its field of view is narrower than the default.
fn zoomed(clip_from_view: Mat4, transform: &GlobalTransform, eye: DVec3) -> Option<LodView> {
    let spread = DVec2::new(clip_from_view.x_axis.x.into(), clip_from_view.y_axis.y.into()).recip();
    let axis = transform.affine().transform_vector3(Vec3::NEG_Z).as_dvec3().try_normalize()?;
    let zoom = (TAN_HALF_FOV / spread.y.abs()).min(MAX_LEVEL_ZOOM + STEEP_ZOOM * axis.y * axis.y);
    let beam = FrustumCone {
        axis,
        depth: [0.0, f32::MAX.into()],
        radius: 0.0,
        spread: spread.length(),
        nearest: 0.0,
        per_metre: zoom.recip(),
    };
    (zoom > MIN_ZOOM && spread.is_finite()).then_some(LodView { position: eye, beam: Some(beam) })
}

/// The LOD view of an orthographic camera, centred where the camera's axis meets the ground.
fn orthographic(world_from_clip: Mat4, terrain: &Terrain) -> Option<LodView> {
    // Bevy's depth runs from 1 on the near plane to 0 on the far one.
    let near = world_from_clip.transform_point3(Vec3::Z);
    let (axis, length) = Dir3::new_and_length(-world_from_clip.z_axis.truncate()).ok()?;
    let half_size = Vec2::new(world_from_clip.x_axis.length(), world_from_clip.y_axis.length());
    let (half_size, length) = (half_size.as_dvec2(), f64::from(length));

    // If the view's centre misses the land, the rest of the view may meet land at about sea level.
    let ray = Ray3d::new(near, axis);
    let at_sea =
        || ray.intersect_plane(Vec3::Y * terrain.sea_level(), InfinitePlane3d::new(Vec3::Y));
    let hit =
        terrain.raycast_for_aiming(ray, length as f32).map(|hit| hit.distance).or_else(at_sea);
    let focus = hit.map_or(0.0, f64::from).min(length);
    let (radius, axis) = (half_size.length(), axis.as_dvec3());
    let reach = DEPTH_IN_RADII * radius;
    let beam = FrustumCone {
        axis,
        depth: [-reach.min(focus), reach.min(length - focus)],
        radius,
        spread: 0.0,
        nearest: half_size.y / TAN_HALF_FOV,
        per_metre: 0.0,
    };
    let position = terrain.origin().extend(0.0).xzy() + near.as_dvec3() + axis * focus;
    (position.is_finite() && radius.is_finite()).then_some(LodView { position, beam: Some(beam) })
}
