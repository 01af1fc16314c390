//! What one camera or shadow map needs of the plants.

use std::borrow::Cow;

use bevy::{
    math::{
        bounding::{Aabb3d, BoundingSphere, BoundingVolume, IntersectsVolume},
        primitives::ViewFrustum,
    },
    pbr::LightEntity,
    prelude::*,
    render::view::ExtractedView,
};

use super::ExtractedPlants;
use crate::scene::{
    convex_volume::{Containment, ConvexVolume},
    plants::{batch::clusters::ClusterBatch, lod_plan::ShadowRole},
    shadow_casters::{CasterVolume, MARGIN_TEXELS, MIN_CASTER_TEXELS},
};

pub(super) struct CullingView<'p> {
    region: Cow<'p, ConvexVolume>,
    /// For the shadow map of a point or spot light, what lies within the light's range.
    reach: Option<BoundingSphere>,
    forward: Vec3,
    /// In a cascade, the texels that anything in the camera's view reads.
    pub scissor: Option<URect>,
    /// For a shadow map, the width of a texel in metres. It is 0 for a point or spot light.
    shadow_texel: Option<f32>,
    /// Whether this is a shadow map in which impostors stand in for meshes.
    is_coarse: bool,
}

impl<'p> CullingView<'p> {
    /// `range` is that of a point or spot light, in metres.
    pub fn new(
        view: &ExtractedView,
        light: Option<&LightEntity>,
        range: Option<f32>,
        plants: &'p ExtractedPlants,
    ) -> Self {
        let id = view.retained_view_entity;
        let cascade = (*id.main_entity, *id.auxiliary_entity, id.subview_index as usize);
        let cascade = plants.caster_volumes.get(&cascade);
        let width = 2.0 / view.clip_from_view.x_axis.x;
        let texel = if cascade.is_some() { width / view.viewport.z as f32 } else { 0.0 };
        Self {
            scissor: cascade.and_then(|volume| texels_in_use(view, volume)),
            region: cascade
                .map_or_else(|| Cow::Owned(frustum(view)), |it| Cow::Borrowed(&it.region)),
            reach: range
                .map(|range| BoundingSphere::new(view.world_from_view.translation(), range)),
            forward: *view.world_from_view.forward(),
            shadow_texel: light.map(|_| texel),
            is_coarse: texel > plants.profile.mesh_shadow_texel,
        }
    }

    /// How a box, which is relative to `corner`, lies in the region that this view shows.
    #[inline]
    pub fn containment(&self, bounds: &Aabb3d, corner: Vec3) -> Containment {
        let in_region = self.region.containment(bounds, corner.into());
        let Some(reach) = self.reach.filter(|_| in_region != Containment::Outside) else {
            return in_region;
        };
        match reach.intersects(&bounds.translated_by(corner)) {
            true => Containment::Crossing,
            false => Containment::Outside,
        }
    }

    /// A number that grows with a point's depth in this view.
    pub fn depth_of(&self, point: Vec3) -> f32 {
        self.forward.dot(point)
    }

    /// The distance in metres at which a batch has faded in for this view, or `None` if the view
    /// does not draw the batch.
    pub fn near_edge(&self, batch: &ClusterBatch) -> Option<f32> {
        let Some(texel) = self.shadow_texel else { return Some(batch.near) };
        match batch.shadow_role {
            _ if batch.height < MIN_CASTER_TEXELS * texel => None,
            ShadowRole::None => None,
            ShadowRole::FineOnly if self.is_coarse => None,
            ShadowRole::Substitute if self.is_coarse => Some(0.0),
            _ => Some(batch.near),
        }
    }
}

/// A view's frustum without its far plane. Bevy's perspective has none, and Bevy does not cull meshes
/// by a camera's.
fn frustum(view: &ExtractedView) -> ConvexVolume {
    let clip_from_world = view.clip_from_view * view.world_from_view.to_matrix().inverse();
    let half_spaces = ViewFrustum::from_clip_from_world(&clip_from_world).half_spaces;
    let planes = half_spaces.map(|inside| (-inside.normal(), inside.d()));
    ConvexVolume::new(&planes[..ViewFrustum::FAR_PLANE_IDX])
}

/// The rectangle of a cascade's texels over its slice of the camera's frustum.
fn texels_in_use(cascade: &ExtractedView, volume: &CasterVolume) -> Option<URect> {
    let (clip_from_world, size) = (cascade.clip_from_world?, cascade.viewport.zw().as_vec2());
    let texel =
        |corner| (0.5 + vec2(0.5, -0.5) * clip_from_world.transform_point3a(corner).xy()) * size;
    let slice =
        volume.corners.map(texel).into_iter().fold(Rect::EMPTY, |all, it| all.union_point(it));
    Some(slice.inflate(MARGIN_TEXELS).intersect(Rect::from_corners(Vec2::ZERO, size)).as_urect())
}
