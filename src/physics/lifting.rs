//! Keeps bodies on top of the ground.

use std::marker::PhantomData;

use bevy::{
    ecs::system::SystemParam,
    math::bounding::{Aabb3d, BoundingVolume},
    prelude::*,
};

use super::{
    burial::Underside,
    engine::{Bodies, BodiesOf, Body, Engine, Solid},
    ground::GroundColliderTiles,
};
use crate::{lattice::SampleWindow, terrain::Terrain};

/// Metres a step from which a body might pass through the ground.
const FAST: f32 = 0.02;

/// Lets the ground close over this body, where `TerrainPhysics::lifts_bodies` would lift it.
#[derive(Component, Clone, Copy, Debug, Default, Reflect)]
#[reflect(Component, Default)]
#[type_path = "bevy_diamond_square"]
pub struct TerrainCanBury;

/// The bodies that the ground holds up.
#[derive(SystemParam)]
pub(super) struct Supported<'w, 's, E: Engine> {
    bodies: BodiesOf<'w, 's, E>,
    exempt: Query<'w, 's, (), With<TerrainCanBury>>,
    settings: Res<'w, <E as Engine>::Settings>,
}

impl<E: Engine> Supported<'_, '_, E> {
    fn all(&self) -> impl Iterator<Item = Body> {
        let bodies = E::rules(&self.settings).lifts_bodies.then(|| self.bodies.all());
        bodies.into_iter().flatten().filter(|body| !self.exempt.contains(body.entity))
    }

    /// The solid parts of a body in a pose, if it has any.
    fn posed(&self, body: Entity, pose: Isometry3d) -> Option<Posed<E::Shape>> {
        let solid = self.bodies.parts(body).filter(|part| part.meets_ground && !part.is_sensor);
        let parts: Vec<_> = solid.map(|part| (part.shape, pose * part.offset)).collect();
        let boxes = parts.iter().map(|(shape, pose)| shape.bounds(*pose));
        let bounds = boxes.reduce(|all, next| all.merge(&next))?;
        (bounds.min.is_finite() && bounds.max.is_finite()).then_some(Posed { parts, bounds })
    }
}

struct Posed<Shape> {
    parts: Vec<(Shape, Isometry3d)>,
    bounds: Aabb3d,
}

impl<Shape: Solid> Posed<Shape> {
    fn underside(&self, terrain: &Terrain) -> Underside {
        let below = self.bounds.min.y - 1.0;
        Underside::new(terrain, self.bounds, |place| {
            let start = Vec3::new(place.x, below, place.y);
            let hits =
                self.parts.iter().filter_map(|(shape, pose)| shape.distance_above(*pose, start));
            hits.map(|distance| below + distance).reduce(f32::min)
        })
    }

    /// The samples under it.
    fn window(&self, terrain: &Terrain) -> SampleWindow {
        let [low, high] = terrain.limits();
        let [first, last] = [self.bounds.min, self.bounds.max].map(|corner| {
            (terrain.to_world(corner.xz()) / terrain.cell_size())
                .floor()
                .as_i64vec2()
                .clamp(low, high)
        });
        SampleWindow::spanning(first, last + 1, 0)
    }
}

/// Lifts the bodies that the ground has risen around since the colliders were built. It runs in
/// every step, or it could not tell which bodies are new.
pub(super) fn lift_buried<E: Engine>(
    mut commands: Commands,
    (terrain, tiles): (Res<Terrain>, Res<GroundColliderTiles<E>>),
    supported: Supported<E>,
    transforms: TransformHelper,
) {
    let diff = tiles.terrain.diff(&terrain);
    if terrain.is_empty() || !diff.has_new_ground() {
        return;
    }
    let mut earlier = diff.earlier().clone();
    earlier.set_origin(terrain.origin());
    let (is_new_land, changes) = (diff.has_new_land(), diff.height_edits());
    // A body that comes with a new world was put where it is with that world in mind.
    for body in supported.all().filter(|body| !(is_new_land && body.is_new)) {
        let Ok(global) = transforms.compute_global_transform(body.entity) else { continue };
        let place =
            if body.keeps_pose { body.pose.translation.into() } else { global.translation() };
        let pose = Isometry3d::new(place, body.pose.rotation);
        let Some(posed) = supported.posed(body.entity, pose) else { continue };
        if !is_new_land
            && changes.as_ref().is_none_or(|changes| !changes.touch(posed.window(&terrain)))
        {
            continue;
        }
        let lift = posed.underside(&terrain).lift(Some(&earlier), &terrain);
        if lift > 0.0 {
            commands.entity(body.entity).queue_silenced(move |mut entity: EntityWorldMut| {
                if let Some(mut transform) = entity.get_mut::<Transform>() {
                    let parent_from_world = transform.compute_affine() * global.affine().inverse();
                    transform.translation += parent_from_world.transform_vector3(Vec3::Y * lift);
                }
                E::raised(entity, &body, place + Vec3::Y * lift, lift);
            });
        }
    }
}

/// The centres of mass of the fast bodies, as this step began.
#[derive(Resource)]
pub(super) struct Starts<E: Engine>(Vec<(Entity, Vec3)>, PhantomData<E>);

impl<E: Engine> Default for Starts<E> {
    fn default() -> Self {
        Self(Vec::new(), PhantomData)
    }
}

pub(super) fn note_starts<E: Engine>(supported: Supported<E>, mut starts: ResMut<Starts<E>>) {
    let step = supported.bodies.step();
    let fast = supported.all().filter(|body| body.is_dynamic && body.top_speed * step > FAST);
    starts.0.clear();
    starts.0.extend(fast.map(|body| (body.entity, body.centre_of_mass)));
}

/// Puts a body that has passed through the ground in this step back where it went in.
pub(super) fn stop_tunnelling<E: Engine>(
    mut commands: Commands,
    supported: Supported<E>,
    starts: Res<Starts<E>>,
    tiles: Res<GroundColliderTiles<E>>,
) {
    let terrain = &tiles.terrain;
    let is_under = |point: Vec3| {
        terrain.height_in_world(terrain.to_world(point.xz())).is_some_and(|ground| ground > point.y)
    };
    for &(entity, from) in &starts.0 {
        let Some(body) = supported.bodies.get(entity) else { continue };
        let to = body.centre_of_mass;
        if is_under(to)
            && !is_under(from)
            && let Ok((way, length)) = Dir3::new_and_length(to - from)
            && let Some(hit) = terrain.raycast(Ray3d::new(from, way), length)
        {
            let place = Vec3::from(body.pose.translation) + hit.position - to;
            let pose = Isometry3d::new(place, body.pose.rotation);
            let Some(posed) = supported.posed(entity, pose) else { continue };
            let place = place + Vec3::Y * posed.underside(terrain).lift(None, terrain);
            let velocity = body.velocity - hit.normal * body.velocity.dot(*hit.normal).min(0.0);
            commands
                .entity(entity)
                .queue_silenced(move |body: EntityWorldMut| E::put_back(body, place, velocity));
        }
    }
}
