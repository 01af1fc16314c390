//! The interface between the shared collider systems and a physics engine (Avian or Rapier).
//!
//! All positions are in `Transform` space.

use bevy::{
    ecs::system::{StaticSystemParam, SystemParam},
    math::{I64Vec2, bounding::Aabb3d},
    prelude::*,
};

use crate::terrain::Terrain;

/// The subdivisions of the mesh that approximates a round shape under non-uniform scale. This is
/// the default of both engines.
pub(super) const SUBDIVISIONS: u32 = 10;

/// A physics engine's types, and the operations with which the shared systems change its bodies.
pub(super) trait PhysicsEngine: Default + Send + Sync + 'static {
    type Shape: ParryShapeOps;
    type Collider: Component + Clone + From<Self::Shape>;
    type Settings: Resource + Default;
    type Bodies: for<'w, 's> SystemParam<Item<'w, 's>: BodyReader<Self::Shape>> + 'static;

    fn shape(collider: &Self::Collider) -> &Self::Shape;

    fn common_settings(settings: &Self::Settings) -> CommonPhysicsSettings;

    /// The components that make a collider a static rigid body.
    fn static_body() -> impl Bundle;

    /// The components for the ground's friction, restitution and collision layers.
    fn material(settings: &Self::Settings) -> impl Bundle;

    /// The components that put a static collider at `place`. They can be spawned, or inserted over
    /// those of an existing collider.
    fn placed_collider(place: Transform, collider: Self::Collider) -> impl Bundle;

    /// Wakes a sleeping body.
    fn wake(body: EntityWorldMut);

    /// Tells the engine that a body's `Transform` has been raised by `metres`, to `place`.
    fn sync_lift(entity: EntityWorldMut, body: &BodySnapshot, place: Vec3, metres: f32);

    /// Overwrites the position and linear velocity that the physics step has just given a body.
    fn reset_motion(body: EntityWorldMut, place: Vec3, velocity: Vec3);

    /// Overwrites the whole pose and both velocities that the physics step has just given a body.
    fn set_motion(body: EntityWorldMut, motion: BodyMotion);
}

/// The system parameter that reads the moving bodies of the engine `E`.
pub(super) type BodyReaderOf<'w, 's, E> = StaticSystemParam<'w, 's, <E as PhysicsEngine>::Bodies>;

/// The fields that both engines' `TerrainPhysics` resources have in common.
pub(super) struct CommonPhysicsSettings {
    pub margin: f32,
    pub waits_for_ground: bool,
    pub lifts_bodies: bool,
}

/// Reads an engine's dynamic bodies, kinematic bodies and characters, which all need ground
/// colliders.
pub(super) trait BodyReader<Shape> {
    fn all(&self) -> impl Iterator<Item = BodySnapshot>;

    fn get(&self, body: Entity) -> Option<BodySnapshot>;

    /// A rigid body's motion as the engine has it, just before or just after a step.
    fn motion(&self, body: Entity) -> Option<BodyMotion>;

    fn parts(&self, body: Entity) -> impl Iterator<Item = ColliderSnapshot<Shape>>;

    /// Whether the engine's continuous collision detection (CCD) may use a nonlinear shape cast for
    /// a body in the next step.
    fn is_swept_nonlinearly(&self, body: &BodySnapshot) -> bool;

    /// The colliders that have collision events enabled, each with its body's entity.
    fn listeners(&self) -> impl Iterator<Item = (ColliderSnapshot<Shape>, Entity)>;

    /// The downward acceleration of a body.
    fn gravity(&self, body: Entity) -> f32;

    /// The seconds that one physics step simulates.
    fn step_secs(&self) -> f32;

    /// The seconds for which a force is held, as far as that stays the same from frame to frame.
    fn force_secs(&self) -> f32 {
        self.step_secs()
    }

    /// The engine's length unit: the world units in a metre, by which it scales its tolerances.
    fn length_unit(&self) -> f32;
}

/// An engine-independent snapshot of a dynamic or kinematic body.
#[derive(Clone, Copy)]
pub(super) struct BodySnapshot {
    pub entity: Entity,
    pub is_dynamic: bool,
    pub is_asleep: bool,
    /// Whether the body was added since the reading system last ran.
    pub is_new: bool,
    pub pose: Isometry3d,
    /// Whether the next step starts from `pose`, whatever the `Transform` says.
    pub keeps_pose: bool,
    pub centre_of_mass: Vec3,
    pub velocity: Vec3,
    /// The greater of the body's speed and any speed that the game has set but the engine has not
    /// yet applied, in metres a second.
    pub top_speed: f32,
}

/// The state of a rigid body that a physics step advances.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct BodyMotion {
    pub pose: Isometry3d,
    pub linear_velocity: Vec3,
    pub angular_velocity: Vec3,
}

/// An engine-independent snapshot of one collider of a moving body.
pub(super) struct ColliderSnapshot<Shape> {
    pub entity: Entity,
    /// The collider's shape, with its scale applied.
    pub shape: Shape,
    /// The collider's pose relative to its body.
    pub offset: Isometry3d,
    /// The collision margin (contact skin) that the engine keeps around the collider, in metres.
    pub margin: f32,
    /// Whether the collider is enabled and its collision layers interact with the ground's.
    pub hits_ground: bool,
    pub is_sensor: bool,
    pub is_disabled: bool,
}

/// One part of a compound shape.
pub(super) struct ConvexMesh {
    pub centre: Vec3,
    /// In metres from `centre`.
    pub vertices: Vec<Vec3>,
    pub triangles: &'static [[u32; 3]],
}

/// The shape queries that the shared systems need, implemented for each engine's version of Parry.
pub(super) trait ParryShapeOps: Clone + Send + Sync {
    /// Builds the heightfield shape of a ground tile.
    fn ground(terrain: &Terrain, tile: I64Vec2) -> Self;

    /// Sets whether a ground tile uses a tight BVH of its own, in place of the shared BVH.
    fn set_tight_bvh(&self, is_tight: bool);

    /// Builds the shape of a closed triangle mesh. `None` if there are no triangles.
    fn triangles(triangles: Vec<[Vec3; 3]>) -> Option<Self>;

    /// Builds a compound of convex meshes. `None` if there are none.
    fn convex_hulls(hulls: Vec<ConvexMesh>) -> Option<Self>;

    fn bounds(&self, pose: Isometry3d) -> Aabb3d;

    /// The parts of a compound shape with their poses, or else the shape itself.
    fn pieces(&self) -> Vec<(Isometry3d, Self)>;

    /// Whether a point in the shape's bounding box, in its own space, is inside it. Only a convex shape
    /// has an inside, so any other encloses its whole box.
    fn encloses(&self, point: Vec3) -> bool;

    /// The metres from `start` straight up to the shape at `pose`, or `None` if that ray misses.
    fn distance_above(&self, pose: Isometry3d, start: Vec3) -> Option<f32>;

    /// The contact between this shape at the origin and `other` at `pose`, if they are within `gap`
    /// metres: the penetration depth, and the nearest point on this shape.
    fn contact_with(&self, other: &Self, pose: Isometry3d, gap: f32) -> Option<(f32, Vec3)>;
}
