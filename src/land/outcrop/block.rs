//! One convex block of rock, and the geometric tests against it.

use bevy::math::{DVec2, DVec3, Mat3, Vec3, Vec3Swizzles};

use super::hull::ConvexHull;

/// A block that is at least this many metres across gets a detailed hull.
const DETAILED_FROM: f32 = 7.0;

/// What a root block and its descendants are made of, and what lies on their ledges.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct RockSurface {
    /// The mean linear colour of the rock around the block.
    pub color: Vec3,
    /// The index of the biome whose texture layer the block has.
    pub biome: u16,
    /// The index of the biome that level ground would have in the block's place.
    pub cover: u16,
}

/// A convex block of rock: a stock hull under an affine transform.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Block {
    /// A random number, from which the block's hull and its children follow.
    pub id: u32,
    /// In world metres.
    pub centre: DVec3,
    /// Maps the hull into metres from `centre`. X runs along the block's face, Y across the beds,
    /// and Z out of the face.
    pub axes: Mat3,
    inverse: Mat3,
    /// About how many metres across the block looks.
    pub size: f32,
    /// Whether the block has a hull with many chips, and so looks rounded.
    pub(super) is_detailed: bool,
    /// A plane that the ground under the block lies above: its gradient in X and Z, and in Y its metres
    /// above `centre`.
    pub(super) floor: Vec3,
    pub surface: RockSurface,
}

impl Block {
    /// A block's descendants lie within its box, scaled by this factor.
    pub(super) const FAMILY_SCALE: f32 = 1.5;

    pub(super) fn new(
        id: u32,
        centre: DVec3,
        axes: Mat3,
        size: f32,
        floor: Vec3,
        surface: RockSurface,
    ) -> Self {
        Self {
            id,
            centre,
            axes,
            inverse: axes.inverse(),
            size,
            is_detailed: size >= DETAILED_FROM,
            floor,
            surface,
        }
    }

    pub fn hull(&self) -> &'static ConvexHull {
        ConvexHull::stock(self.id, self.is_detailed)
    }

    /// The vertices of the hull, in metres from `origin`.
    pub fn vertices(&self, origin: DVec3) -> impl Iterator<Item = Vec3> + use<> {
        let (centre, axes) = ((self.centre - origin).as_vec3(), self.axes);
        self.hull().vertices.iter().map(move |&vertex| centre + axes * vertex)
    }

    /// Converts a normal of the hull to a unit normal of the block.
    pub fn normal(&self, of_hull: Vec3) -> Vec3 {
        (self.inverse.transpose() * of_hull).normalize_or(Vec3::Y)
    }

    /// Converts a position in world metres to the space of the hull.
    pub(super) fn to_hull(self, position: DVec3) -> Vec3 {
        self.inverse * (position - self.centre).as_vec3()
    }

    /// Half the size of the block's axis-aligned bounding box, in metres.
    pub fn half_size(&self) -> Vec3 {
        self.axes.x_axis.abs() + self.axes.y_axis.abs() + self.axes.z_axis.abs()
    }

    /// The corners of a rectangle in world metres that holds the block.
    pub fn area(&self) -> [DVec2; 2] {
        self.scaled_area(1.0)
    }

    /// The corners of a rectangle in world metres that holds the block and its descendants.
    pub fn family_area(&self) -> [DVec2; 2] {
        self.scaled_area(Self::FAMILY_SCALE)
    }

    fn scaled_area(&self, scale: f32) -> [DVec2; 2] {
        let reach = (scale * self.half_size().xz()).as_dvec2();
        [self.centre.xz() - reach, self.centre.xz() + reach]
    }

    pub fn contains(&self, position: DVec3) -> bool {
        self.hull().contains(self.to_hull(position))
    }

    /// Whether a block and all its descendants are within this block.
    pub fn encloses(&self, other: &Self) -> bool {
        self.contains(other.centre) && other.corners(Self::FAMILY_SCALE).all(|it| self.contains(it))
    }

    /// The corners of the block's box, scaled about its centre, in world metres.
    pub(super) fn corners(&self, scale: f32) -> impl Iterator<Item = DVec3> {
        let corner = move |bits: u8| {
            Vec3::from([1, 2, 4].map(|bit| [-scale, scale][usize::from(bits & bit != 0)]))
        };
        (0..8).map(move |bits| self.centre + (self.axes * corner(bits)).as_dvec3())
    }

    /// The signed metres from the block's surface to a position. Off an edge it is an underestimate.
    pub fn distance(&self, position: DVec3) -> f32 {
        let (point, to_world) = (self.to_hull(position), self.inverse.transpose());
        let faces = self.hull().faces.iter();
        faces
            .map(|it| it.distance(point) / (to_world * it.normal).length())
            .fold(f32::MIN, f32::max)
    }

    /// Whether the vertical line through a position in world metres passes through the block.
    pub fn covers(&self, position: DVec2) -> bool {
        let start = self.to_hull(position.extend(self.centre.y).xzy());
        self.hull().clip(start, self.inverse.y_axis).is_some()
    }

    /// A ray's start in the space of the hull, after it is moved along itself to its point nearest
    /// to the centre, where `f32` is precise. Also returns the metres moved, and the direction.
    fn ray_to_hull(&self, start: DVec3, direction: Vec3) -> (Vec3, f64, Vec3) {
        let moved = (self.centre - start).dot(direction.as_dvec3());
        (self.to_hull(start + moved * direction.as_dvec3()), moved, self.inverse * direction)
    }

    /// The metres along a line at which it enters the block, which may be negative, and the normal
    /// there.
    pub fn entry(&self, start: DVec3, direction: Vec3) -> Option<(f64, Vec3)> {
        let (start, moved, direction) = self.ray_to_hull(start, direction);
        let (span, [normal, _]) = self.hull().clip(start, direction)?;
        Some((moved + f64::from(span.start), self.normal(normal)))
    }

    /// Whether a ray may hit the block or its descendants within `length` metres (a slab test).
    pub fn is_family_on_ray(&self, start: DVec3, direction: Vec3, length: f64) -> bool {
        let (start, moved, direction) = self.ray_to_hull(start, direction);
        let [a, b] = [-1.0, 1.0].map(|side| (side * Self::FAMILY_SCALE - start) / direction);
        let [near, far] = [a.min(b).max_element(), a.max(b).min_element()].map(f64::from);
        near <= far && moved + far >= 0.0 && moved + near <= length
    }
}
