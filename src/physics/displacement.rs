//! The water that a body displaces, and the lift and drag that follow from it.
//!
//! A body's colliders are cut into cells, and each cell is under water by some fraction. The lift acts
//! where the submerged cells are, so a raft levels itself and a tall post falls over.

use bevy::math::{Isometry3d, Mat3, UVec3, Vec2, Vec3, Vec3Swizzles, bounding::Aabb3d};

use super::{buoyancy::Buoyancy, engine::BodyMotion};
use crate::{lattice::blend::saturate, terrain::Water};

/// The cells along each side of a collider's bounding box.
const CELLS: u32 = 4;
/// The points along each side of a cell by which its volume is measured.
const POINTS: u32 = 4;
/// A cell takes at least this many times `gravity × step² / density` metres to submerge. A thin, light
/// body would otherwise bob faster than the physics steps, and jump out of the water.
const MIN_RAMP: f32 = 4.0;
/// Drag can slow a body's spin up to this many times as quickly as its travel.
const SPIN_DRAG: f32 = 3.0;

/// A part of a body's volume, in the body's own space.
struct VolumeCell {
    centre: Vec3,
    /// The cell's edges, as columns.
    edges: Mat3,
    /// In cubic metres.
    volume: f32,
}

/// The volume of a body's colliders.
#[derive(Default)]
pub(super) struct BodyVolume(Vec<VolumeCell>);

/// What the water does to a body during one step, for each kilogram of the body.
#[derive(Clone, Copy, Default)]
pub(super) struct WaterForce {
    pub acceleration: Vec3,
    /// About the centre of mass.
    pub torque: Vec3,
    /// The fraction of the volume that is under water.
    pub submerged: f32,
    /// The mean current over the submerged volume.
    pub current: Vec2,
}

/// A body at the start of a physics step.
pub(super) struct FloatingBody {
    pub settings: Buoyancy,
    pub motion: BodyMotion,
    pub centre_of_mass: Vec3,
    /// The downward acceleration of this body.
    pub gravity: f32,
}

/// The middles of the cubes that a unit cube is cut into, with `count` along each side.
fn grid(count: u32) -> impl Iterator<Item = Vec3> {
    let cell = move |index| UVec3::new(index % count, index / count % count, index / count.pow(2));
    (0..count.pow(3)).map(move |index| (cell(index).as_vec3() + 0.5) / count as f32)
}

impl BodyVolume {
    /// Adds a collider at `offset` in the body. `bounds` and `contains` are in the collider's space. A
    /// shape without an inside, such as a triangle mesh, counts as its bounding box.
    pub fn add(&mut self, offset: Isometry3d, bounds: Aabb3d, contains: impl Fn(Vec3) -> bool) {
        let size = Vec3::from(bounds.max - bounds.min);
        let cell_size = size / CELLS as f32;
        let cells = |contains: &dyn Fn(Vec3) -> bool| -> Vec<_> {
            let cell = |middle: Vec3| {
                let middle = Vec3::from(bounds.min) + middle * size;
                let points = grid(POINTS).map(|point| middle + (point - 0.5) * cell_size);
                let inside: Vec<_> = points.filter(|&point| contains(point)).collect();
                let centre = inside.iter().sum::<Vec3>() / inside.len() as f32;
                // A cell that is partly filled is as much smaller as its contents are off centre.
                let extent = cell_size - 2.0 * (centre - middle).abs();
                let share = inside.len() as f32 / POINTS.pow(3) as f32;
                VolumeCell {
                    centre: offset * centre,
                    edges: Mat3::from_quat(offset.rotation) * Mat3::from_diagonal(extent),
                    volume: cell_size.element_product() * share,
                }
            };
            grid(CELLS).map(cell).filter(|cell| cell.volume.is_normal()).collect()
        };
        let solid = cells(&contains);
        self.0.extend(if solid.is_empty() { cells(&|_| true) } else { solid });
    }

    /// The water's force on the body during a step of `seconds`.
    pub fn force(
        &self,
        body: &FloatingBody,
        seconds: f32,
        water_at: impl Fn(Vec2) -> Option<Water>,
    ) -> WaterForce {
        let (Buoyancy { density, drag }, motion) = (body.settings, body.motion);
        let (up, total) = (motion.pose.rotation.inverse() * Vec3::Y, self.total());
        let min_ramp = MIN_RAMP * body.gravity * seconds * seconds / density;
        let (mut sum, mut lift_arm, mut drag_torque) =
            (WaterForce::default(), Vec3::ZERO, Vec3::ZERO);
        let mut slip = Vec3::ZERO;
        for cell in &self.0 {
            let place = motion.pose * cell.centre;
            let height = cell.edges.mul_transpose_vec3(up).length();
            // A tunnel under the bed is dry.
            let is_over_bed = |water: &Water| place.y + height > water.surface - water.depth;
            let Some(water) = water_at(place.xz()).filter(is_over_bed) else { continue };
            let arm = place - body.centre_of_mass;
            let velocity = motion.linear_velocity + motion.angular_velocity.cross(arm);
            // The depth is that at the end of the step, since a force that lags would pump up bobbing.
            let bottom = place.y - height / 2.0 + velocity.y * seconds;
            let share =
                cell.volume / total * saturate((water.surface - bottom) / height.max(min_ramp));
            let flow = water.current.extend(0.0).xzy() - velocity;
            (sum.submerged, sum.current) =
                (sum.submerged + share, sum.current + share * water.current);
            (lift_arm, slip) = (lift_arm + share * arm, slip + share * flow);
            drag_torque += share * arm.cross(flow);
        }
        // Drag is integrated implicitly, so that it never overshoots the current.
        let (weight, drag) = (body.gravity * Vec3::Y, drag / density);
        let slowing = drag * sum.submerged * seconds;
        let net = weight * (sum.submerged / density - 1.0) + drag * slip;
        WaterForce {
            acceleration: net / (1.0 + slowing) + weight,
            torque: (lift_arm.cross(weight) / density + drag * drag_torque)
                / (1.0 + SPIN_DRAG * slowing),
            submerged: sum.submerged,
            current: sum.current / sum.submerged.max(f32::EPSILON),
        }
    }

    fn total(&self) -> f32 {
        self.0.iter().map(|cell| cell.volume).sum()
    }
}
