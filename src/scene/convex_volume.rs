//! A convex region that bounding boxes are culled against, four planes at a time.

use bevy::math::{
    Vec3A, Vec4,
    bounding::{Aabb3d, BoundingVolume},
};

/// How a box lies in a [`ConvexVolume`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Containment {
    Outside,
    /// Some boxes just outside an edge of the volume count as crossing it too.
    Crossing,
    Inside,
}

/// The intersection of some half spaces.
#[derive(Clone)]
pub(crate) struct ConvexVolume {
    /// For each four planes: the X, Y and Z of their outward normals, and their offsets.
    planes: Vec<[Vec4; 4]>,
}

impl ConvexVolume {
    /// Each plane is an outward normal, and the greatest dot product of the normal with a point of
    /// the volume.
    pub fn new(planes: &[(Vec3A, f32)]) -> Self {
        let transposed = |four: &[(Vec3A, f32)]| {
            let rows = [0, 1, 2, 3].map(|lane| four[lane % four.len()]);
            let rows = rows.map(|(normal, offset)| normal.extend(offset));
            [0, 1, 2, 3].map(|part| Vec4::from_array(rows.map(|row| row[part])))
        };
        Self { planes: planes.chunks(4).map(transposed).collect() }
    }

    /// How a box lies in the volume, once it is moved by `offset`.
    #[inline]
    pub fn containment(&self, bounds: &Aabb3d, offset: Vec3A) -> Containment {
        let (centre, half) = (bounds.center() + offset, bounds.half_size());
        let (mut nearest, mut furthest) = (Vec4::MIN, Vec4::MIN);
        for &[x, y, z, offsets] in &self.planes {
            let beyond = x * centre.x + y * centre.y + z * centre.z - offsets;
            let radius = x.abs() * half.x + y.abs() * half.y + z.abs() * half.z;
            (nearest, furthest) = (nearest.max(beyond - radius), furthest.max(beyond + radius));
        }
        if nearest.cmpgt(Vec4::ZERO).any() {
            Containment::Outside
        } else if furthest.cmpgt(Vec4::ZERO).any() {
            Containment::Crossing
        } else {
            Containment::Inside
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::*;

    #[test]
    fn a_box_is_judged_as_its_eight_corners_would_be() {
        let mut rng = ChaCha8Rng::seed_from_u64(1);
        let mut vector = || Vec3A::from_array([(); 3].map(|()| rng.random_range(-1.0..1.0)));
        let mut counts = [0; 3];
        for case in 0..3000 {
            let planes: Vec<_> = (0..case % 10).map(|_| (vector().normalize(), 2.0)).collect();
            let (bounds, offset) = (Aabb3d::new(2.0 * vector(), vector().abs()), 2.0 * vector());
            let corners_beyond = |&(normal, most): &(Vec3A, f32)| {
                let signs =
                    (0..8).map(|i| Vec3A::from([1, 2, 4].map(|bit| (i & bit) as f32 - 0.5)));
                let corners = signs.map(|it| bounds.center() + it.signum() * bounds.half_size());
                corners.filter(|&corner| normal.dot(corner + offset) > most).count()
            };
            let expected = match planes.iter().map(corners_beyond).max() {
                None | Some(0) => Containment::Inside,
                Some(8) => Containment::Outside,
                Some(_) => Containment::Crossing,
            };
            assert_eq!(ConvexVolume::new(&planes).containment(&bounds, offset), expected);
            counts[expected as usize] += 1;
        }
        assert!(counts.iter().all(|&count| count > 200), "{counts:?}");
    }
}
