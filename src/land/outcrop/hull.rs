//! The stock shapes of rock: boxes with crooked sides, whose edges and corners are chipped off.

use std::{ops::Range, sync::LazyLock};

use bevy::math::{Mat3, Vec2, Vec3};

use super::BlockRng;
use crate::lattice::portable::angle;

/// The number of hulls of each level of detail.
const VARIANTS: u32 = 48;
/// The chips off a plain hull and off a detailed hull.
const CHIPS: [usize; 2] = [4, 11];
/// How far the normal of a side strays from its axis.
const CROOKEDNESS: f32 = 0.2;
/// How far the sides lean in towards the top, as a gradient.
const TAPER: f32 = 0.13;
/// The fraction of a hull's extent along a chip's normal that the chip leaves.
const CHIP_LEAVES: [f32; 2] = [0.66, 0.88];
/// The shortest edge of a hull. Physics engines fail on vertices that nearly coincide.
const SHORTEST_EDGE: f32 = 0.05;

/// The half-space of the points whose dot product with `normal` is at most `offset`.
#[derive(Clone, Copy)]
pub(crate) struct HalfSpace {
    pub normal: Vec3,
    pub offset: f32,
}

impl HalfSpace {
    pub fn distance(self, point: Vec3) -> f32 {
        self.normal.dot(point) - self.offset
    }
}

/// A convex polyhedron that contains zero, and lies within the cube from -1 to 1.
pub(crate) struct ConvexHull {
    pub faces: Vec<HalfSpace>,
    pub vertices: Vec<Vec3>,
    /// The sum of the normals of the three faces that meet at each vertex.
    pub normals: Vec<Vec3>,
    /// Anticlockwise, seen from outside.
    pub triangles: Vec<[u32; 3]>,
}

impl ConvexHull {
    /// One of the stock hulls, by a random number.
    pub fn stock(number: u32, is_detailed: bool) -> &'static Self {
        static STOCK: LazyLock<[Vec<ConvexHull>; 2]> = LazyLock::new(|| {
            CHIPS.map(|chips| {
                let tries = (0..).map(|id| ConvexHull::random(&mut BlockRng::new(id), chips));
                tries.flatten().take(VARIANTS as usize).collect()
            })
        });
        &STOCK[usize::from(is_detailed)][(number % VARIANTS) as usize]
    }

    /// `None` if the hull would have too short an edge.
    fn random(rng: &mut BlockRng, chips: usize) -> Option<Self> {
        let axes = Vec3::AXES.into_iter().flat_map(|axis| [axis, -axis]);
        let side = |axis: Vec3| {
            let stray = Vec3::from([(); 3].map(|()| rng.signed(CROOKEDNESS)));
            let normal = (axis + stray + TAPER * Vec3::Y).normalize();
            HalfSpace { normal, offset: normal.dot(axis) }
        };
        let mut faces: Vec<_> = axes.map(side).collect();
        for _ in 0..chips {
            // Most of the underside is buried, so chips are spent on the top and the sides.
            let way = Vec3::new(rng.signed(1.0), rng.between([-0.45, 1.0]), rng.signed(1.0));
            let normal = way.try_normalize()?;
            let extent = normal.abs().element_sum();
            faces.push(HalfSpace { normal, offset: extent * rng.between(CHIP_LEAVES) });
        }
        let corners = corners(&faces);
        let is_apart = |(index, a): (usize, &(Vec3, _))| {
            corners[..index].iter().all(|b| a.0.distance(b.0) >= SHORTEST_EDGE)
        };
        corners.iter().enumerate().all(is_apart).then(|| Self::new(&faces, &corners))
    }

    fn new(faces: &[HalfSpace], corners: &[(Vec3, [usize; 3])]) -> Self {
        let scale = corners.iter().fold(Vec3::ZERO, |most, it| most.max(it.0.abs())).recip();
        let normal_at = |meeting: [usize; 3]| meeting.map(|face| faces[face].normal).iter().sum();
        let mut hull = Self {
            faces: Vec::new(),
            vertices: corners.iter().map(|corner| corner.0 * scale).collect(),
            normals: corners.iter().map(|corner| normal_at(corner.1)).collect(),
            triangles: Vec::new(),
        };
        for (index, face) in faces.iter().enumerate() {
            let on_face = |&corner: &u32| corners[corner as usize].1.contains(&index);
            let mut ring: Vec<u32> = (0..corners.len() as u32).filter(on_face).collect();
            let Some(&first) = ring.first() else { continue };
            let (vertex, normal) =
                (|at: u32| hull.vertices[at as usize], (face.normal / scale).normalize());
            let middle = ring.iter().map(|&at| vertex(at)).sum::<Vec3>() / ring.len() as f32;
            let across = vertex(first) - middle;
            let bearing = |at: u32| {
                let way = vertex(at) - middle;
                angle(Vec2::new(way.dot(across), way.dot(normal.cross(across))))
            };
            ring.sort_by(|&a, &b| bearing(a).total_cmp(&bearing(b)));
            hull.faces.push(HalfSpace { normal, offset: normal.dot(middle) });
            hull.triangles.extend(ring[1..].array_windows().map(|&[b, c]| [ring[0], b, c]));
        }
        hull
    }

    pub fn contains(&self, point: Vec3) -> bool {
        self.faces.iter().all(|face| face.distance(point) <= 0.0)
    }

    /// Where a line lies within the hull, in multiples of `direction` from `start`, and the normals
    /// of the faces by which it enters and leaves.
    pub fn clip(&self, start: Vec3, direction: Vec3) -> Option<(Range<f32>, [Vec3; 2])> {
        let (mut span, mut normals) = (f32::NEG_INFINITY..f32::INFINITY, [Vec3::Y; 2]);
        for face in &self.faces {
            let (outside, pace) = (face.distance(start), face.normal.dot(direction));
            let crossing = -outside / pace;
            if pace < 0.0 && crossing > span.start {
                (span.start, normals[0]) = (crossing, face.normal);
            } else if pace > 0.0 && crossing < span.end {
                (span.end, normals[1]) = (crossing, face.normal);
            } else if pace == 0.0 && outside > 0.0 {
                return None;
            }
        }
        (span.start <= span.end).then_some((span, normals))
    }
}

/// The vertices of an intersection of half-spaces, each with the three faces that meet there.
fn corners(faces: &[HalfSpace]) -> Vec<(Vec3, [usize; 3])> {
    /// More than the rounding error of a vertex.
    const TOLERANCE: f32 = 1e-5;
    let triples =
        (0..faces.len()).flat_map(|c| (0..c).flat_map(move |b| (0..b).map(move |a| [a, b, c])));
    let corner = |meeting: [usize; 3]| {
        let [a, b, c] = meeting.map(|face| faces[face]);
        let rows = Mat3::from_cols(a.normal, b.normal, c.normal).transpose();
        let point = rows.try_inverse()? * Vec3::new(a.offset, b.offset, c.offset);
        faces.iter().all(|face| face.distance(point) < TOLERANCE).then_some((point, meeting))
    };
    triples.filter_map(corner).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_stock_hull_is_closed_convex_and_wound_outwards() {
        for (number, is_detailed) in (0..VARIANTS).flat_map(|it| [(it, false), (it, true)]) {
            let hull = ConvexHull::stock(number, is_detailed);
            let edges = hull.triangles.iter().flat_map(|&[a, b, c]| [[a, b], [b, c], [c, a]]);
            let edges: Vec<_> = edges.collect();
            assert!(edges.iter().all(|&[a, b]| edges.contains(&[b, a])));
            assert_eq!(hull.triangles.len(), 2 * hull.vertices.len() - 4);
            assert!(hull.vertices.iter().all(|it| it.abs().max_element() < 1.0001));
            for triangle in &hull.triangles {
                let [a, b, c] = triangle.map(|at| hull.vertices[at as usize]);
                let normal = (b - a).cross(c - a).normalize();
                assert!(hull.vertices.iter().all(|&it| normal.dot(it - a) < 1e-3));
                let (span, [_, exit]) = hull.clip(Vec3::ZERO, (a + b + c) / 3.0).unwrap();
                assert!((span.end - 1.0).abs() < 1e-4 && exit.abs_diff_eq(normal, 1e-2));
            }
        }
    }
}
