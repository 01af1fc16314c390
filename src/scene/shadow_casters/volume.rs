//! The region from which a caster can throw a shadow into one slice of a camera's frustum.
//!
//! Bevy culls casters by a cascade's square, which keeps its size while the camera turns, and so is
//! about three times the area of the slice as the light sees it.

use bevy::math::{Vec3A, bounding::Aabb3d};

use crate::scene::convex_volume::{Containment, ConvexVolume};

/// The edges of a frustum slice, as pairs of Bevy's corners: four near ones, then four far ones.
const EDGES: [[usize; 2]; 12] = [
    [0, 1],
    [1, 2],
    [2, 3],
    [3, 0],
    [4, 5],
    [5, 6],
    [6, 7],
    [7, 4],
    [0, 4],
    [1, 5],
    [2, 6],
    [3, 7],
];
/// Three corners of each face.
const FACES: [[usize; 3]; 6] = [[0, 1, 2], [4, 5, 6], [0, 4, 5], [1, 5, 6], [2, 6, 7], [3, 7, 4]];
/// How far a corner may lie beyond a plane that still counts as bounding, relative to the slice's
/// diagonal.
const TOLERANCE: f32 = 1e-4;

/// A frustum slice, extruded towards the light.
#[derive(Clone)]
pub(crate) struct CasterVolume {
    pub region: ConvexVolume,
    #[cfg_attr(not(feature = "render"), expect(dead_code))]
    pub corners: [Vec3A; 8],
}

impl CasterVolume {
    /// `margin` widens the volume, in metres.
    pub fn new(corners: [Vec3A; 8], to_light: Vec3A, margin: f32) -> Self {
        let silhouette = EDGES.map(|[a, b]| (a, (corners[b] - corners[a]).cross(to_light)));
        let faces =
            FACES.map(|[a, b, c]| (a, (corners[b] - corners[a]).cross(corners[c] - corners[a])));
        let tolerance = TOLERANCE * corners[0].distance(corners[6]);
        let mut planes = Vec::new();
        for (corner, normal) in silhouette.into_iter().chain(faces) {
            for normal in normal.try_normalize().into_iter().flat_map(|normal| [normal, -normal]) {
                let furthest =
                    corners.map(|it| normal.dot(it)).into_iter().fold(f32::MIN, f32::max);
                let is_bounding = furthest - normal.dot(corners[corner]) <= tolerance;
                if is_bounding && normal.dot(to_light) <= TOLERANCE {
                    planes.push((normal, furthest + margin));
                }
            }
        }
        Self { region: ConvexVolume::new(&planes), corners }
    }

    /// Whether a box, moved by `offset`, may overlap the volume.
    pub fn touches(&self, bounds: &Aabb3d, offset: Vec3A) -> bool {
        self.region.containment(bounds, offset) != Containment::Outside
    }
}

#[cfg(test)]
mod tests {
    use bevy::{camera::CameraProjection, prelude::*};
    use rand::{RngExt, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::*;

    #[test]
    fn a_caster_is_kept_if_its_ray_meets_the_slice_and_seldom_otherwise() {
        let mut rng = ChaCha8Rng::seed_from_u64(1);
        let mut vector = || Vec3A::from_array([(); 3].map(|()| rng.random_range(-1.0..1.0)));
        let (lens, [near, far]) = (PerspectiveProjection::default(), [5.0, 40.0]);
        let is_in_slice = |point: Vec3A| {
            (near..far).contains(&-point.z)
                && point.xy().abs().max_element() < -point.z * (lens.fov / 2.0).tan()
        };
        let (mut hits, mut kept) = (0, 0);
        for _ in 0..60 {
            let (turn, to_light) =
                (Quat::from_scaled_axis((3.0 * vector()).into()), vector().normalize());
            let corners = lens.get_frustum_corners(-near, -far).map(|corner| turn * corner);
            let volume = CasterVolume::new(corners, to_light, 0.0);
            for caster in [(); 400].map(|()| 50.0 * vector()) {
                let along =
                    |step: u16| turn.inverse() * (caster - to_light * 0.1 * f32::from(step));
                let is_hit = (0..1500).map(along).any(is_in_slice);
                let is_kept = volume.touches(&Aabb3d::new(caster, Vec3A::splat(0.01)), Vec3A::ZERO);
                assert!(is_kept || !is_hit, "{caster} towards {to_light}");
                (hits, kept) = (hits + u32::from(is_hit), kept + u32::from(is_kept));
            }
        }
        assert!(hits > 500 && kept < hits + hits / 20, "{hits} {kept}");
    }
}
