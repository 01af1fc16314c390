//! Heightfield colliders for Avian, around the bodies that need them.

use avian3d::{
    parry::{
        shape::{HeightFieldFlags, SharedShape},
        utils::Array2,
    },
    prelude::*,
};
use bevy::{
    ecs::{intern::Interned, schedule::ScheduleLabel, system::SystemParam},
    math::{DVec2, I64Vec2},
    platform::collections::HashMap,
    prelude::*,
};

use crate::{
    builders::builders,
    lifecycle::{TerrainStatus, TerrainSystems},
    terrain::Terrain,
    window::SampleWindow,
};

/// Cells on a side of a collider.
const TILE_CELLS: i64 = 32;
/// The most tiles along one side of the ground under one body, however large or fast it is.
const MAX_TILES_ACROSS: i64 = 48;
/// Steps of a body's travel that are covered ahead of it.
const STEPS_AHEAD: f32 = 2.0;
/// Steps for which a collider outlives the need for it, so that trembling rebuilds nothing.
const LINGER: u32 = 64;

/// Gives the ground Avian colliders around every dynamic and kinematic body.
///
/// They are built in the physics schedule, just before each step, from the finest level. Cameras and
/// meshes play no part, so a server without either collides just as its clients do.
#[derive(Debug)]
pub struct TerrainPhysicsPlugin {
    schedule: Interned<dyn ScheduleLabel>,
}

impl TerrainPhysicsPlugin {
    /// For `PhysicsPlugins` that run in another schedule than `FixedPostUpdate`.
    pub fn new(schedule: impl ScheduleLabel) -> Self {
        Self { schedule: schedule.intern() }
    }
}

impl Default for TerrainPhysicsPlugin {
    fn default() -> Self {
        Self::new(FixedPostUpdate)
    }
}

impl Plugin for TerrainPhysicsPlugin {
    fn build(&self, app: &mut App) {
        app.register_type::<TerrainPhysics>()
            .register_type::<TerrainColliderAnchor>()
            .init_resource::<TerrainPhysics>()
            .configure_sets(
                self.schedule,
                (
                    TerrainSystems::Collide.before(PhysicsSystems::First),
                    PhysicsSystems::StepSimulation.run_if(not(is_waiting_for_ground)),
                ),
            )
            .add_systems(self.schedule, stream.in_set(TerrainSystems::Collide));
    }
}

/// How the ground behaves in collisions. Changes reach the colliders that exist.
#[derive(Resource, Clone, Debug, PartialEq, Reflect)]
#[reflect(Resource, Default)]
#[non_exhaustive]
pub struct TerrainPhysics {
    /// Default: Avian's.
    pub friction: Friction,
    /// Default: Avian's.
    pub restitution: Restitution,
    /// Default: Avian's.
    pub layers: CollisionLayers,
    /// Metres of ground beyond each body and its next steps, for its own spatial queries. Default: 2.
    pub margin: f32,
    /// Holds the simulation while the first world is being generated, so that nothing falls before
    /// there is ground. Default: true.
    pub waits_for_ground: bool,
}

impl Default for TerrainPhysics {
    fn default() -> Self {
        Self {
            friction: default(),
            restitution: default(),
            layers: default(),
            margin: 2.0,
            waits_for_ground: true,
        }
    }
}

impl TerrainPhysics {
    builders! {
        with_friction(friction: Friction);
        with_restitution(restitution: Restitution);
        with_layers(layers: CollisionLayers);
        with_margin(margin: f32);
        with_waits_for_ground(waits_for_ground: bool);
    }

    fn components(&self) -> impl Bundle {
        (self.friction, self.restitution, self.layers)
    }
}

/// Keeps colliders around an entity that is no moving body, such as one that only casts shapes.
#[derive(Component, Clone, Copy, Debug, PartialEq, Reflect)]
#[reflect(Component)]
#[require(Transform)]
pub struct TerrainColliderAnchor {
    /// Metres along X and Z. At most 768 cells count.
    pub radius: f32,
}

/// One static heightfield of the ground.
#[derive(Component, Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct TerrainCollider {
    /// Its samples.
    pub window: SampleWindow,
}

impl TerrainCollider {
    fn new(terrain: &Terrain, tile: I64Vec2) -> Self {
        let last = ((tile + 1) * TILE_CELLS).min(terrain.limits()[1]);
        Self { window: SampleWindow::spanning(tile * TILE_CELLS, last, 0) }
    }

    /// A heightfield lies around its middle.
    fn placement(self, terrain: &Terrain) -> (Transform, Position) {
        let middle = terrain.metres(self.window.origin + self.window.last()) / 2.0;
        let translation = terrain.to_local(middle).extend(0.0).xzy();
        (Transform::from_translation(translation), Position(translation))
    }

    fn shape(self, terrain: &Terrain) -> Collider {
        let (width, depth) = (self.window.width(), self.window.size.y as usize);
        let mut heights = vec![0.0; self.window.samples()];
        terrain.fill(self.window, &mut heights);
        // Parry's rows run along Z, and it stores them column by column.
        let columns = (0..width * depth).map(|i| heights[i % depth * width + i / depth]);
        let size = terrain.metres(self.window.last() - self.window.origin).as_vec2();
        let (heights, scale) =
            (Array2::new(depth, width, columns.collect()), Vec3::new(size.x, 1.0, size.y));
        SharedShape::heightfield_with_flags(heights, scale, HeightFieldFlags::FIX_INTERNAL_EDGES)
            .into()
    }
}

fn is_waiting_for_ground(
    settings: Res<TerrainPhysics>,
    terrain: Res<Terrain>,
    status: Res<TerrainStatus>,
) -> bool {
    settings.waits_for_ground && terrain.is_empty() && status.is_generating()
}

/// Whatever needs ground under it.
#[derive(SystemParam)]
struct Movers<'w, 's> {
    bodies: Query<'w, 's, (Entity, &'static RigidBody, &'static Position, &'static LinearVelocity)>,
    parts: Query<'w, 's, &'static RigidBodyColliders>,
    shapes: Query<'w, 's, (&'static Collider, &'static ColliderTransform)>,
    anchors: Query<'w, 's, (Entity, &'static TerrainColliderAnchor)>,
    transforms: TransformHelper<'w, 's>,
    time: Res<'w, Time>,
}

impl Movers<'_, '_> {
    /// Squares that need ground, each as its middle and half its side in `Transform` space.
    fn needs(&self, margin: f32) -> Vec<(Vec2, f32)> {
        let place = |entity| self.transforms.compute_global_transform(entity).ok();
        let mut needs = Vec::new();
        for (entity, _, position, velocity) in self.bodies.iter().filter(|body| !body.1.is_static())
        {
            // A collision can send a body any way at all, but not faster than it came.
            let reach = self.radius(entity)
                + margin.max(0.0)
                + velocity.length() * STEPS_AHEAD * self.time.delta_secs();
            // A game may teleport a body by either component, and Avian has yet to reconcile them.
            let by_transform = place(entity).map(|place| place.translation());
            let by_position = (*position != Position::PLACEHOLDER).then_some(position.0);
            needs.extend(
                by_transform.into_iter().chain(by_position).map(|middle| (middle.xz(), reach)),
            );
        }
        let anchored = |(entity, anchor): (_, &TerrainColliderAnchor)| {
            Some((place(entity)?.translation().xz(), anchor.radius))
        };
        needs.extend(self.anchors.iter().filter_map(anchored));
        needs
    }

    /// How far a body's colliders reach from its origin.
    fn radius(&self, body: Entity) -> f32 {
        let parts = self.parts.get(body).into_iter().flat_map(|parts| parts.iter());
        let reach = |(collider, offset): (&Collider, &ColliderTransform)| {
            let bounds = collider.shape_scaled().compute_local_aabb();
            offset.translation.length() + bounds.mins.abs().max(bounds.maxs.abs()).length()
        };
        self.shapes.iter_many(parts).map(reach).fold(0.0, f32::max)
    }
}

#[derive(Default)]
struct Tiles {
    /// What the colliders were built from.
    terrain: Terrain,
    /// Each collider, and the steps since it was last needed.
    colliders: HashMap<I64Vec2, (Entity, u32)>,
}

fn stream(
    mut commands: Commands,
    terrain: Res<Terrain>,
    settings: Res<TerrainPhysics>,
    movers: Movers,
    sleepers: Query<(Entity, &Position), With<Sleeping>>,
    mut tiles: Local<Tiles>,
) {
    if terrain.is_changed() {
        let stale = tiles.follow(&terrain, &mut commands);
        // A body asleep would stay in the air where its ground has gone.
        for (body, position) in &sleepers {
            let mut under = tiles_around(&terrain, position.xz(), movers.radius(body));
            if terrain.is_empty() || under.any(|tile| stale.contains(&tile)) {
                commands.queue_silenced(WakeBody(body));
            }
        }
    }

    for (middle, reach) in movers.needs(settings.margin) {
        for tile in tiles_around(&terrain, middle, reach) {
            let spawn = || {
                let collider = TerrainCollider::new(&terrain, tile);
                let body =
                    (RigidBody::Static, collider.shape(&terrain), collider.placement(&terrain));
                (commands.spawn((collider, body, settings.components())).id(), 0)
            };
            tiles.colliders.entry(tile).or_insert_with(spawn).1 = 0;
        }
    }
    tiles.colliders.retain(|_, (entity, unneeded)| {
        *unneeded += 1;
        if *unneeded > LINGER {
            commands.entity(*entity).try_despawn();
        } else if settings.is_changed() {
            commands.entity(*entity).try_insert(settings.components());
        }
        *unneeded <= LINGER
    });
}

impl Tiles {
    /// Removes the colliders whose ground has changed, and names their tiles. The rest follow the
    /// origin.
    fn follow(&mut self, terrain: &Terrain, commands: &mut Commands) -> Vec<I64Vec2> {
        let earlier = std::mem::replace(&mut self.terrain, terrain.clone());
        let changes = terrain.edits_since(&earlier);
        let mut stale = Vec::new();
        self.colliders.retain(|&tile, &mut (entity, _)| {
            let collider = TerrainCollider::new(&earlier, tile);
            let is_stale = !terrain.has_land_of(&earlier)
                || changes.as_ref().is_some_and(|changes| changes.touch(collider.window));
            if is_stale {
                stale.push(tile);
                commands.entity(entity).try_despawn();
            } else if terrain.origin() != earlier.origin() {
                commands.entity(entity).try_insert(collider.placement(terrain));
            }
            !is_stale
        });
        stale
    }
}

/// The tiles with ground within `reach` of a position along X and Z.
fn tiles_around(terrain: &Terrain, middle: Vec2, reach: f32) -> impl Iterator<Item = I64Vec2> {
    let side = terrain.metres(I64Vec2::splat(TILE_CELLS));
    let reach = (f64::from(reach) / side).min(DVec2::splat(MAX_TILES_ACROSS as f64 / 2.0));
    let exists = !terrain.is_empty() && middle.is_finite();
    let middle = terrain.to_world(middle) / side;
    let [first, last] = terrain.limits();
    let low = (middle - reach).floor().as_i64vec2().max(first / TILE_CELLS);
    let high = (middle + reach).floor().as_i64vec2().min((last - 1) / TILE_CELLS);
    let rows = (low.y..=high.y).filter(move |_| exists);
    rows.flat_map(move |z| (low.x..=high.x).map(move |x| I64Vec2::new(x, z)))
}
