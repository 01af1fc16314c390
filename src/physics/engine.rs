//! What a physics engine must tell and do. All positions are in `Transform` space.

use bevy::{
    ecs::system::{StaticSystemParam, SystemParam},
    math::{I64Vec2, bounding::Aabb3d},
    prelude::*,
};

use crate::terrain::Terrain;

/// How finely a round shape is cut up if it is scaled unevenly. It is the default of both engines.
pub(super) const SUBDIVISIONS: u32 = 10;

/// A physics engine.
pub(super) trait Engine: Send + Sync + 'static {
    type Shape: Solid;
    type Collider: Component + Clone + From<Self::Shape>;
    type Settings: Resource + Default;
    type Bodies: for<'w, 's> SystemParam<Item<'w, 's>: Bodies<Self::Shape>> + 'static;

    fn shape(collider: &Self::Collider) -> &Self::Shape;

    fn rules(settings: &Self::Settings) -> Rules;

    /// What makes a collider a body that never moves.
    fn fixed() -> impl Bundle;

    /// The ground's friction, layers and so on.
    fn material(settings: &Self::Settings) -> impl Bundle;

    /// A static collider in a place, for a new entity or over an old one.
    fn standing(place: Transform, collider: Self::Collider) -> impl Bundle;

    fn wake(body: EntityWorldMut);

    /// Tells the engine that a body's `Transform` has been raised by `metres`, to `place`.
    fn raised(entity: EntityWorldMut, body: &Body, place: Vec3, metres: f32);

    /// Corrects what a step has just made of a body.
    fn put_back(body: EntityWorldMut, place: Vec3, velocity: Vec3);
}

pub(super) type BodiesOf<'w, 's, E> = StaticSystemParam<'w, 's, <E as Engine>::Bodies>;

/// The settings that mean the same in every engine.
pub(super) struct Rules {
    pub margin: f32,
    pub waits_for_ground: bool,
    pub lifts_bodies: bool,
}

/// Reads all that can move, and so needs ground.
pub(super) trait Bodies<Shape> {
    fn all(&self) -> impl Iterator<Item = Body>;

    fn get(&self, body: Entity) -> Option<Body>;

    fn parts(&self, body: Entity) -> impl Iterator<Item = Part<Shape>>;

    /// The colliders that want to hear of collisions, each with its body.
    fn listeners(&self) -> impl Iterator<Item = (Part<Shape>, Entity)>;

    /// The seconds that a step simulates.
    fn step(&self) -> f32;

    /// The engine's idea of a metre.
    fn length_unit(&self) -> f32;
}

/// A dynamic or kinematic body, as the engine has it.
#[derive(Clone, Copy)]
pub(super) struct Body {
    pub entity: Entity,
    pub is_dynamic: bool,
    pub is_asleep: bool,
    /// Whether it has come since the system that asks last ran.
    pub is_new: bool,
    pub pose: Isometry3d,
    /// Whether the next step starts from `pose`, whatever the `Transform` says.
    pub keeps_pose: bool,
    pub centre_of_mass: Vec3,
    pub velocity: Vec3,
    /// The most that the game has asked for, which the engine may have yet to hear of.
    pub top_speed: f32,
}

/// One collider of a body.
pub(super) struct Part<Shape> {
    pub entity: Entity,
    /// At its scale.
    pub shape: Shape,
    /// Its pose within the body.
    pub offset: Isometry3d,
    /// Metres that the engine keeps clear around it.
    pub margin: f32,
    /// Whether it is enabled, and its layers meet the ground's.
    pub meets_ground: bool,
    pub is_sensor: bool,
}

/// A shape of the engine's version of Parry.
pub(super) trait Solid: Clone + Send + Sync {
    fn ground(terrain: &Terrain, tile: I64Vec2) -> Self;

    fn bounds(&self, pose: Isometry3d) -> Aabb3d;

    /// The metres from `start` straight up to the shape.
    fn distance_above(&self, pose: Isometry3d, start: Vec3) -> Option<f32>;

    /// If `other` is within `gap` of this shape at zero: how deep it is in it, and the nearest point here.
    fn touch(&self, other: &Self, pose: Isometry3d, gap: f32) -> Option<(f32, Vec3)>;
}
