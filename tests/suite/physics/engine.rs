//! An interface over Avian and Rapier, so that one test runs with both, and an app that uses it.

use std::ops::{Deref, DerefMut};

use bevy::prelude::*;
use bevy_diamond_square::{AwaitingGround, TerrainColliderAnchor, prelude::*};

use crate::harness::*;

/// A collider's shape. Sizes are in metres, and are full widths and heights, not radii or half
/// extents.
#[derive(Clone, Copy, Debug)]
pub enum ColliderShape {
    Ball(f32),
    Capsule {
        width: f32,
        height: f32,
    },
    Cylinder {
        width: f32,
        height: f32,
    },
    Block(Vec3),
    /// A compound of two cubes of 1 m, a metre to either side along Z.
    TwoCubes,
}

/// A property of a rigid body or collider, which each engine turns into its own component.
#[derive(Clone, Copy, Debug)]
pub enum BodyProperty {
    Dynamic,
    Kinematic,
    Static,
    Shaped(ColliderShape),
    Upright,
    Sensor,
    Disabled,
    Weightless,
    /// On no collision layer, so that it collides with nothing.
    NoCollisionLayers,
    ReportsCollisions,
    Moving(Vec3),
    /// With the engine's continuous collision detection.
    ContinuousCollision,
    /// With continuous collision detection that follows the body's rotation too.
    NonlinearContinuousCollision,
}

pub use BodyProperty::*;

pub const BALL: [BodyProperty; 2] = [Dynamic, Shaped(ColliderShape::Ball(1.0))];
pub const PERSON: BodyProperty = Shaped(ColliderShape::Capsule { width: 0.8, height: 1.8 });

/// A setting of the physics engine, or of the terrain's plugin for that engine.
#[derive(Clone, Copy)]
pub enum PhysicsSetting {
    Paused,
    NoGravity,
    /// Turns off the engine's own protection against tunnelling, for the bodies that exist.
    NoContinuousCollision,
    NoFriction,
    LiftsBodies(bool),
    GroundLayers(u32),
    Scatter(&'static str, ColliderShape),
    TreesAndRocks,
}

pub trait PhysicsEngine: Sync {
    fn add_plugins(&self, app: &mut App);
    fn add_picking(&self, app: &mut App);
    fn set(&self, world: &mut World, setting: PhysicsSetting);
    fn give(&self, entity: &mut EntityWorldMut, given: BodyProperty);
    /// Undoes the properties `Sensor`, `Disabled` and `Weightless`.
    fn release(&self, entity: &mut EntityWorldMut);
    /// Moves a body in the engine's own way, not by its `Transform`.
    fn teleport(&self, world: &mut World, body: Entity, place: Vec3);
    fn position(&self, world: &World, body: Entity) -> Vec3;
    fn velocity(&self, world: &World, body: Entity) -> Vec3;
    fn is_asleep(&self, world: &World, body: Entity) -> bool;
    /// The bit mask of the collision layers that a collider is on.
    fn layers(&self, world: &World, collider: Entity) -> u32;
    /// The address of the bounding volume hierarchy that a ground collider uses.
    fn bvh_address(&self, world: &World, collider: Entity) -> usize;
    /// The distance to the first hit of each ray, and the normal there.
    fn cast(&self, world: &mut World, rays: Vec<Ray3d>, reach: f32) -> Vec<Option<(f32, Vec3)>>;
    fn overlaps(&self, world: &mut World, form: ColliderShape, place: Vec3) -> bool;
    /// Two functions: one despawns all rigid bodies, and one despawns all colliders.
    fn despawners(&self) -> [fn(&mut App); 2];
}

pub struct PhysicsApp {
    pub app: App,
    pub engine: &'static dyn PhysicsEngine,
}

impl Deref for PhysicsApp {
    type Target = App;

    fn deref(&self) -> &App {
        &self.app
    }
}

impl DerefMut for PhysicsApp {
    fn deref_mut(&mut self) -> &mut App {
        &mut self.app
    }
}

impl PhysicsApp {
    /// An app that has not run yet, with only `MinimalPlugins`, `plugins`, the engine and the
    /// terrain.
    pub fn new<M>(
        engine: &'static dyn PhysicsEngine,
        plugins: impl bevy::app::Plugins<M>,
        generator: TerrainGenerator,
    ) -> Self {
        Self {
            app: app_with((plugins, move |app: &mut App| engine.add_plugins(app)), generator),
            engine,
        }
    }

    /// A headless app without scatter, whose world has been generated.
    pub fn server(engine: &'static dyn PhysicsEngine, generator: TerrainGenerator) -> Self {
        let mut game = Self::new(engine, (), generator.with_scatter([]));
        game.settle();
        game
    }

    pub fn set(&mut self, setting: PhysicsSetting) {
        self.engine.set(self.app.world_mut(), setting);
    }

    pub fn edit(&mut self, edit: Edit) {
        self.get_mut::<Terrain>().edit(edit).unwrap();
    }

    pub fn spawn(&mut self, place: Vec3, properties: &[BodyProperty]) -> Entity {
        let entity = self.world_mut().spawn(Transform::from_translation(place)).id();
        self.give(entity, properties);
        entity
    }

    pub fn give(&mut self, entity: Entity, properties: &[BodyProperty]) {
        let mut entity = self.app.world_mut().entity_mut(entity);
        properties.iter().for_each(|&given| self.engine.give(&mut entity, given));
    }

    pub fn release(&mut self, entity: Entity) {
        self.engine.release(&mut self.app.world_mut().entity_mut(entity));
    }

    pub fn ball(&mut self, point: Vec2, altitude: f32) -> Entity {
        let height = self.get::<Terrain>().height_at(point).unwrap_or_default() + altitude;
        self.spawn(point.extend(height).xzy(), &BALL)
    }

    pub fn anchor(&mut self, point: Vec2, radius: f32) -> Entity {
        let place = Transform::from_xyz(point.x, 0.0, point.y);
        self.world_mut().spawn((TerrainColliderAnchor::new(radius), place)).id()
    }

    pub fn position(&self, body: Entity) -> Vec3 {
        self.engine.position(self.world(), body)
    }

    pub fn altitude(&self, body: Entity) -> f32 {
        let position = self.position(body);
        position.y - self.get::<Terrain>().height_at(position.xz()).unwrap()
    }

    pub fn cast(
        &mut self,
        rays: impl IntoIterator<Item = Ray3d>,
        reach: f32,
    ) -> Vec<Option<(f32, Vec3)>> {
        self.engine.cast(self.app.world_mut(), rays.into_iter().collect(), reach)
    }

    pub fn overlaps(&mut self, form: ColliderShape, place: Vec3) -> bool {
        self.engine.overlaps(self.app.world_mut(), form, place)
    }

    pub fn is_waiting(&self, entity: Entity) -> bool {
        self.world().entity(entity).contains::<AwaitingGround>()
    }

    /// Runs until no entity waits for its ground.
    pub fn wait_for_ground(&mut self) {
        self.until("the ground is there", |app| app.all::<AwaitingGround>().is_empty());
    }

    /// Runs until a body sleeps.
    pub fn wait_until_asleep(&mut self, body: Entity) {
        let engine = self.engine;
        self.until("asleep", |app| engine.is_asleep(app.world(), body));
    }
}
