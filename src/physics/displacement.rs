//! The water that a body displaces, and the lift and drag that follow from it.
//!
//! A body's colliders are cut into cells, and each cell is under water by some fraction. The lift acts
//! where the submerged cells are, so a raft levels itself and a tall post falls over.

use bevy::math::{Isometry3d, Mat3, UVec3, Vec2, Vec3, Vec3Swizzles};

use super::engine::{BodyMotion, ParryShapeOps};
use crate::{lattice::blend::saturate, terrain::Water};

/// The cells along each side of a shape's bounding box, and the same for a compound of more than
/// [`FEW_PIECES`].
const CELLS: [u32; 2] = [4, 2];
const FEW_PIECES: usize = 4;
/// The points along each side of a cell by which its volume is measured.
const POINTS: u32 = 4;
/// A cell takes at least this many times `gravity × step² / density` metres to submerge. A thin, light
/// body would otherwise bob faster than the physics steps, and jump out of the water.
const MIN_RAMP: f32 = 4.0;
/// Drag can slow a body's spin up to this many times as quickly as its travel.
const SPIN_DRAG: f32 = 3.0;
/// The most metres a second at which water throws a light body upwards.
const MAX_RISE: f32 = 5.0;

/// A part of a collider's volume, in the collider's own space.
struct VolumeCell {
    centre: Vec3,
    /// The cell's edges, as columns.
    edges: Mat3,
    /// In cubic metres.
    volume: f32,
}

pub(super) struct ColliderVolume(Vec<VolumeCell>);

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
    /// These two are those of the body's `Buoyancy`.
    pub density: f32,
    pub drag: f32,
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

impl ColliderVolume {
    pub fn new(shape: &impl ParryShapeOps) -> Self {
        let (pieces, mut cells) = (shape.pieces(), Vec::new());
        let count = CELLS[usize::from(pieces.len() > FEW_PIECES)];
        for (offset, piece) in pieces {
            let bounds = piece.bounds(Isometry3d::IDENTITY);
            let size = Vec3::from(bounds.max - bounds.min) / count as f32;
            let cell = |middle: Vec3| {
                let middle = Vec3::from(bounds.min) + middle * size * count as f32;
                let points = grid(POINTS).map(|point| middle + (point - 0.5) * size);
                let inside: Vec<_> = points.filter(|&point| piece.encloses(point)).collect();
                let centre = inside.iter().sum::<Vec3>() / inside.len() as f32;
                // A cell that is partly filled is as much smaller as its contents are off centre.
                let extent = size - 2.0 * (centre - middle).abs();
                VolumeCell {
                    centre: offset * centre,
                    edges: Mat3::from_quat(offset.rotation) * Mat3::from_diagonal(extent),
                    volume: size.element_product() * inside.len() as f32 / POINTS.pow(3) as f32,
                }
            };
            cells.extend(grid(count).map(cell).filter(|cell| cell.volume.is_normal()));
        }
        Self(cells)
    }
}

impl FloatingBody {
    /// The water's force during a step of `seconds`. Each collider comes with its pose in the body.
    pub fn water_force<'v>(
        &self,
        colliders: impl Iterator<Item = (Isometry3d, &'v ColliderVolume)> + Clone,
        seconds: f32,
        water_at: impl Fn(Vec2) -> Option<Water>,
    ) -> WaterForce {
        let Self { density, drag, motion, .. } = *self;
        let cells = colliders.flat_map(|(offset, volume)| {
            let pose = motion.pose * offset;
            let up = pose.rotation.inverse() * Vec3::Y;
            volume.0.iter().map(move |cell| (pose, up, cell))
        });
        let total: f32 = cells.clone().map(|(.., cell)| cell.volume).sum();
        let min_ramp = MIN_RAMP * self.gravity * seconds * seconds / density;
        let (mut submerged, mut current) = (0.0, Vec2::ZERO);
        let [mut lift_arm, mut slip, mut slip_torque] = [Vec3::ZERO; 3];
        for (pose, up, cell) in cells {
            let (place, height) = (pose * cell.centre, cell.edges.mul_transpose_vec3(up).length());
            // A tunnel under the bed is dry.
            let is_over_bed = |water: &Water| place.y + height > water.surface - water.depth;
            let Some(water) = water_at(place.xz()).filter(is_over_bed) else { continue };
            let arm = place - self.centre_of_mass;
            let velocity = motion.linear_velocity + motion.angular_velocity.cross(arm);
            // The depth is that at the end of the step, since a force that lags would pump up bobbing.
            let depth = water.surface - (place.y - height / 2.0 + velocity.y * seconds);
            // A lengthened ramp starts lower, so that the body rests at the same draught.
            let ramp = height.max(min_ramp);
            let share =
                cell.volume / total * saturate((depth + density.min(0.5) * (ramp - height)) / ramp);
            let flow = water.current.extend(0.0).xzy() - velocity;
            submerged += share;
            current += share * water.current;
            lift_arm += share * arm;
            slip += share * flow;
            slip_torque += share * arm.cross(flow);
        }
        // Drag is integrated implicitly, so that it never overshoots the current.
        let drag = drag / density;
        let slowing = drag * submerged * seconds;
        let max_lift = (self.gravity + (MAX_RISE - motion.linear_velocity.y) / seconds).max(0.0);
        let lift = (self.gravity * submerged / density).min(max_lift) * Vec3::Y;
        let to_mean = submerged.max(f32::EPSILON).recip();
        WaterForce {
            acceleration: lift + drag * slip / (1.0 + slowing),
            torque: to_mean * lift_arm.cross(lift)
                + drag * slip_torque / (1.0 + SPIN_DRAG * slowing),
            submerged,
            current: to_mean * current,
        }
    }
}
