//! Keeps bodies on top of the ground.

use avian3d::{prelude::*, schedule::LastPhysicsTick};
use bevy::{
    ecs::system::{SystemChangeTick, SystemParam},
    math::bounding::Aabb3d,
    prelude::*,
};

use super::{TerrainPhysics, streaming::Tiles};
use crate::{lattice::SampleWindow, physics::burial::Underside, terrain::Terrain};

/// Metres a step from which a body might pass through the ground.
const FAST: f32 = 0.02;

/// Lets the ground close over this body, where it would otherwise be
/// [lifted](TerrainPhysics::lifts_bodies).
#[derive(Component, Clone, Copy, Debug, Default, Reflect)]
#[reflect(Component, Default)]
#[type_path = "bevy_diamond_square"]
pub struct TerrainCanBury;

type Body<'a> = (Entity, Ref<'a, RigidBody>, Ref<'a, Position>, &'a Rotation);
type Part = (&'static Collider, &'static ColliderTransform, &'static CollisionLayers);

/// The parts of bodies that the ground holds up.
#[derive(SystemParam)]
pub(super) struct Solids<'w, 's> {
    bodies: Query<'w, 's, &'static RigidBodyColliders>,
    parts: Query<'w, 's, Part, (Without<Sensor>, Without<ColliderDisabled>)>,
    settings: Res<'w, TerrainPhysics>,
}

impl Solids<'_, '_> {
    fn parts(
        &self,
        body: Entity,
        pose: Isometry3d,
    ) -> impl Iterator<Item = (&Collider, Vec3, Quat)> {
        let parts =
            self.parts.iter_many(self.bodies.get(body).into_iter().flat_map(|parts| parts.iter()));
        parts.filter(|(.., layers)| layers.interacts_with(self.settings.layers)).map(
            move |(shape, offset, _)| {
                (shape, pose * offset.translation, pose.rotation * offset.rotation.0)
            },
        )
    }

    fn bounds(&self, body: Entity, pose: Isometry3d) -> Option<Aabb3d> {
        let boxes = self
            .parts(body, pose)
            .map(|(shape, position, rotation)| shape.aabb(position, rotation));
        let all = boxes.reduce(ColliderAabb::merged)?;
        (all.min.is_finite() && all.max.is_finite())
            .then(|| Aabb3d { min: all.min.into(), max: all.max.into() })
    }

    fn underside(
        &self,
        body: Entity,
        pose: Isometry3d,
        bounds: Aabb3d,
        terrain: &Terrain,
    ) -> Underside {
        let below = bounds.min.y - 1.0;
        Underside::new(terrain, bounds, |place| {
            let start = Vec3::new(place.x, below, place.y);
            let hits = self.parts(body, pose).filter_map(|(shape, position, rotation)| {
                shape.cast_ray(position, rotation, start, Vec3::Y, f32::MAX, true)
            });
            hits.map(|(distance, _)| below + distance).reduce(f32::min)
        })
    }
}

/// Lifts the bodies that the ground has risen around since the colliders were built. It runs in
/// every step, or it could not tell which bodies are new.
pub(super) fn lift_buried(
    mut commands: Commands,
    (terrain, tiles): (Res<Terrain>, Res<Tiles>),
    bodies: Query<Body, Without<TerrainCanBury>>,
    solids: Solids,
    transforms: TransformHelper,
    (last_step, now): (Res<LastPhysicsTick>, SystemChangeTick),
) {
    if !solids.settings.lifts_bodies || terrain.is_empty() || terrain.is_same_ground(&tiles.terrain)
    {
        return;
    }
    let mut earlier = tiles.terrain.clone();
    earlier.set_origin(terrain.origin());
    let (is_new_land, changes) = (!terrain.has_land_of(&earlier), terrain.moved_since(&earlier));
    for (body, kind, position, rotation) in &bodies {
        // A body that comes with a new world was put where it is with that world in mind.
        if kind.is_static() || is_new_land && kind.is_added() {
            continue;
        }
        let Ok(global) = transforms.compute_global_transform(body) else { continue };
        // Avian takes whichever the game has moved since the last step, and `Position` if both.
        let is_by_position = position.last_changed().is_newer_than(last_step.0, now.this_run());
        let place = if is_by_position { position.0 } else { global.translation() };
        let pose = Isometry3d::new(place, rotation.0);
        let Some(bounds) = solids.bounds(body, pose) else { continue };
        if !is_new_land
            && changes.as_ref().is_none_or(|changes| !changes.touch(under(&terrain, bounds)))
        {
            continue;
        }
        let lift = solids.underside(body, pose, bounds, &terrain).lift(Some(&earlier), &terrain);
        if lift > 0.0 {
            let is_dynamic = kind.is_dynamic();
            commands.entity(body).queue_silenced(move |body: EntityWorldMut| {
                raise(body, global, place, lift, is_dynamic)
            });
        }
    }
}

/// The samples under a box.
fn under(terrain: &Terrain, bounds: Aabb3d) -> SampleWindow {
    let [low, high] = terrain.limits();
    let [first, last] = [bounds.min, bounds.max].map(|corner| {
        (terrain.to_world(corner.xz()) / terrain.cell_size()).floor().as_i64vec2().clamp(low, high)
    });
    SampleWindow::spanning(first, last + 1, 0)
}

fn raise(
    mut body: EntityWorldMut,
    global: GlobalTransform,
    from: Vec3,
    metres: f32,
    is_dynamic: bool,
) {
    if let Some(mut transform) = body.get_mut::<Transform>() {
        let parent_from_world = transform.compute_affine() * global.affine().inverse();
        transform.translation += parent_from_world.transform_vector3(Vec3::Y * metres);
    }
    if let Some(mut position) = body.get_mut::<Position>() {
        // A controller has yet to move its character's `Transform` in this step, which Avian would
        // throw away for a `Position` that counts as changed.
        position.bypass_change_detection().0 = from + Vec3::Y * metres;
        if is_dynamic {
            position.set_changed();
        }
    }
}

/// The centres of mass of the fast bodies, as this step began.
#[derive(Resource, Default)]
pub(super) struct Starts(Vec<(Entity, Vec3)>);

type Motion = (&'static RigidBody, &'static Rotation, &'static ComputedCenterOfMass);

pub(super) fn note_starts(
    bodies: Query<(Entity, &Position, &LinearVelocity, Motion), Without<TerrainCanBury>>,
    settings: Res<TerrainPhysics>,
    time: Res<Time>,
    mut starts: ResMut<Starts>,
) {
    starts.0.clear();
    for (body, position, velocity, (kind, rotation, centre)) in
        bodies.iter().filter(|_| settings.lifts_bodies)
    {
        if kind.is_dynamic() && velocity.length() * time.delta_secs() > FAST {
            starts.0.push((body, position.0 + rotation * centre.0));
        }
    }
}

/// Puts a body that has passed through the ground in this step back where it went in.
pub(super) fn stop_tunnelling(
    mut bodies: Query<(&mut Position, &mut LinearVelocity, Motion)>,
    solids: Solids,
    starts: Res<Starts>,
    tiles: Res<Tiles>,
) {
    let terrain = &tiles.terrain;
    let is_under = |point: Vec3| {
        terrain.height_in_world(terrain.to_world(point.xz())).is_some_and(|ground| ground > point.y)
    };
    for &(body, from) in &starts.0 {
        let Ok((mut position, mut velocity, (_, rotation, centre))) = bodies.get_mut(body) else {
            continue;
        };
        let to = position.0 + rotation * centre.0;
        if is_under(to)
            && !is_under(from)
            && let Ok((way, length)) = Dir3::new_and_length(to - from)
            && let Some(hit) = terrain.raycast(Ray3d::new(from, way), length)
        {
            let pose = Isometry3d::new(position.0 + hit.position - to, rotation.0);
            let Some(bounds) = solids.bounds(body, pose) else { continue };
            let lift = solids.underside(body, pose, bounds, terrain).lift(None, terrain);
            position.0 = Vec3::from(pose.translation) + Vec3::Y * lift;
            velocity.0 = velocity.0 - hit.normal * velocity.dot(*hit.normal).min(0.0);
        }
    }
}
