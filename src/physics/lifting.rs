//! Keeps bodies above the ground: lifts those that an edit buries, and undoes tunnelling by fast
//! ones.

use std::marker::PhantomData;

use bevy::{
    ecs::system::SystemParam,
    math::bounding::{Aabb3d, BoundingVolume},
    prelude::*,
};

use super::{
    engine::{BodyReader, BodyReaderOf, BodySnapshot, ParryShapeOps, PhysicsEngine},
    ground::GroundColliderTiles,
    holding::{AwaitingGround, HeldBodies},
    tiles,
    underside::{BodyUnderside, CLEAR_OF_GROUND},
};
use crate::{
    lattice::SampleWindow,
    terrain::{Terrain, TrackedTerrain},
};

/// A body that travels more than this many metres in one step is checked for tunnelling through the
/// ground.
const FAST_STEP: f32 = 0.02;

/// Exempts a body from `TerrainPhysics::lifts_bodies`, so that rising ground can bury it.
#[derive(Component, Clone, Copy, Debug, Default, Reflect)]
#[reflect(Component, Default)]
#[type_path = "bevy_diamond_square"]
pub struct TerrainCanBury;

/// On a body that a change of the terrain may have buried in land that is not eroded yet.
#[derive(Component)]
pub(super) struct PendingLift {
    /// How many metres deep the body may stay in that land.
    allowed_depth: f32,
}

/// The moving bodies that are kept above the ground: all without [`TerrainCanBury`], or none if
/// `lifts_bodies` is off.
#[derive(SystemParam)]
pub(super) struct LiftableBodies<'w, 's, E: PhysicsEngine> {
    bodies: BodyReaderOf<'w, 's, E>,
    exempt: Query<'w, 's, (), With<TerrainCanBury>>,
    pending: Query<'w, 's, (Entity, &'static PendingLift)>,
    settings: Res<'w, <E as PhysicsEngine>::Settings>,
}

impl<E: PhysicsEngine> LiftableBodies<'_, '_, E> {
    fn all(&self) -> impl Iterator<Item = BodySnapshot> {
        let bodies = E::common_settings(&self.settings).lifts_bodies.then(|| self.bodies.all());
        bodies.into_iter().flatten().filter(|body| !self.exempt.contains(body.entity))
    }

    fn get(&self, body: Entity) -> Option<BodySnapshot> {
        let is_lifted =
            E::common_settings(&self.settings).lifts_bodies && !self.exempt.contains(body);
        self.bodies.get(body).filter(|_| is_lifted)
    }

    /// Lifts the bodies with a [`PendingLift`] whose land has been eroded.
    pub fn lift_pending(
        &self,
        commands: &mut Commands,
        terrain: &Terrain,
        transforms: &TransformHelper,
    ) {
        for (entity, pending) in &self.pending {
            if let Some(placed) = self.get(entity).and_then(|body| self.placed(body, transforms)) {
                if !placed.shapes.is_on_prepared_land(terrain) {
                    continue;
                }
                let lift = placed.shapes.underside(terrain).lift(terrain, pending.allowed_depth);
                placed.raise(commands, lift);
            }
            commands.entity(entity).try_remove::<PendingLift>();
        }
    }

    /// Lifts the bodies that the ground has risen around since the colliders were built.
    /// `built_for` is the terrain of that time.
    pub fn lift_buried(
        &self,
        commands: &mut Commands,
        built_for: &TrackedTerrain,
        terrain: &Terrain,
        transforms: &TransformHelper,
    ) {
        let diff = built_for.diff(terrain);
        if terrain.is_empty() || !diff.has_new_ground() {
            return;
        }
        let mut earlier = diff.earlier().clone();
        earlier.set_origin(terrain.origin());
        let (is_new_land, changes) = (diff.has_new_land(), diff.height_edits());
        // A body that is spawned together with a new world was placed for it, and is left alone.
        let bodies = self.all().filter(|body| !(is_new_land && body.is_new));
        for body in bodies.filter(|body| !self.pending.contains(body.entity)) {
            let Some(placed) = self.placed(body, transforms) else { continue };
            let (place, posed) = (placed.place, &placed.shapes);
            let has_lost_tunnel = is_on_span(&earlier, place) && !is_on_span(terrain, place);
            if !is_new_land
                && !has_lost_tunnel
                && changes.as_ref().is_none_or(|changes| !changes.touch(posed.window(terrain)))
            {
                continue;
            }
            let underside = posed.underside(terrain);
            let allowed_depth = match !has_lost_tunnel && posed.is_on_prepared_land(&earlier) {
                true => underside.allowed_depth(&earlier),
                false => Some(CLEAR_OF_GROUND),
            };
            let Some(allowed_depth) = allowed_depth else { continue };
            if posed.is_on_prepared_land(terrain) {
                placed.raise(commands, underside.lift(terrain, allowed_depth));
            } else {
                commands.entity(body.entity).try_insert(PendingLift { allowed_depth });
            }
        }
    }

    /// Lifts each body that passes `is_due` and is inside an outcrop on top of the rock. A body under
    /// the ground is left in its cave.
    pub fn lift_onto_outcrops(
        &self,
        commands: &mut Commands,
        terrain: &Terrain,
        transforms: &TransformHelper,
        is_due: impl Fn(&BodySnapshot) -> bool,
    ) {
        for placed in self.all().filter(is_due).filter_map(|body| self.placed(body, transforms)) {
            let (bounds, middle) =
                (placed.shapes.bounds, Vec3::from(placed.shapes.bounds.center()));
            let is_above_ground = || terrain.height_at(middle.xz()).is_some_and(|it| it < middle.y);
            if placed.shapes.is_on_prepared_land(terrain)
                && terrain.is_in_outcrop(middle)
                && is_above_ground()
                && let Some(top) = terrain.outcrop_at(middle.xz())
            {
                placed.raise(commands, top + bounds.half_size().xz().length() - bounds.min.y);
            }
        }
    }

    /// A body at the place from which its next step starts.
    fn placed(&self, body: BodySnapshot, transforms: &TransformHelper) -> Option<PlacedBody<E>> {
        let global = transforms.compute_global_transform(body.entity).ok()?;
        let place =
            if body.keeps_pose { body.pose.translation.into() } else { global.translation() };
        let shapes = self.posed(body.entity, Isometry3d::new(place, body.pose.rotation))?;
        Some(PlacedBody { body, global, place, shapes })
    }

    /// A body's colliders that the ground blocks, placed at `pose`. `None` if there are none, or if
    /// their bounds are not finite.
    fn posed(&self, body: Entity, pose: Isometry3d) -> Option<PosedBodyShapes<E::Shape>> {
        let solid = self.bodies.parts(body).filter(|part| part.hits_ground && !part.is_sensor);
        let parts: Vec<_> = solid.map(|part| (part.shape, pose * part.offset)).collect();
        let boxes = parts.iter().map(|(shape, pose)| shape.bounds(*pose));
        let bounds = boxes.reduce(|all, next| all.merge(&next))?;
        (bounds.min.is_finite() && bounds.max.is_finite())
            .then_some(PosedBodyShapes { parts, bounds })
    }
}

/// A body and its shapes at `place`, from which its next step starts.
struct PlacedBody<E: PhysicsEngine> {
    body: BodySnapshot,
    global: GlobalTransform,
    place: Vec3,
    shapes: PosedBodyShapes<E::Shape>,
}

impl<E: PhysicsEngine> PlacedBody<E> {
    fn raise(&self, commands: &mut Commands, metres: f32) {
        let Self { body, global, place, .. } = *self;
        if metres > 0.0 {
            commands.entity(body.entity).queue_silenced(move |mut entity: EntityWorldMut| {
                if let Some(mut transform) = entity.get_mut::<Transform>() {
                    let parent_from_world = transform.compute_affine() * global.affine().inverse();
                    transform.translation += parent_from_world.transform_vector3(Vec3::Y * metres);
                }
                entity.resource_mut::<HeldBodies>().accept_move(body.entity);
                E::sync_lift(entity, &body, place + Vec3::Y * metres, metres);
            });
        }
    }
}

/// Whether a place in `Transform` space is inside a tunnel or on a bridge.
fn is_on_span(terrain: &Terrain, place: Vec3) -> bool {
    let point = terrain.to_world(place.xz()).extend(place.y.into()).xzy();
    terrain.roads_at(point).any(|(_, is_span)| is_span)
}

/// A body's collider shapes with their poses in `Transform` space, and their common bounding box.
struct PosedBodyShapes<Shape> {
    parts: Vec<(Shape, Isometry3d)>,
    bounds: Aabb3d,
}

impl<Shape: ParryShapeOps> PosedBodyShapes<Shape> {
    fn underside(&self, terrain: &Terrain) -> BodyUnderside {
        let below = self.bounds.min.y - 1.0;
        BodyUnderside::new(terrain, self.bounds, |place| {
            let start = Vec3::new(place.x, below, place.y);
            let hits =
                self.parts.iter().filter_map(|(shape, pose)| shape.distance_above(*pose, start));
            hits.map(|distance| below + distance).reduce(f32::min)
        })
    }

    /// Whether the heights under the colliders can be read without waiting for erosion.
    fn is_on_prepared_land(&self, terrain: &Terrain) -> bool {
        let (centre, reach) =
            (self.bounds.center().xz(), self.bounds.half_size().xz().max_element());
        tiles::land_under(terrain, centre, reach)
            .is_none_or(|land| terrain.is_prepared(terrain.outcrop_inputs(land)))
    }

    /// The window of terrain samples under the colliders' bounding box.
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

/// The centre of mass of each fast dynamic body at the start of the current physics step.
#[derive(Resource, Default)]
pub(super) struct FastBodyStarts<E: PhysicsEngine>(Vec<(Entity, Vec3)>, PhantomData<E>);

/// Records where the fast bodies are before the step, for `stop_tunnelling`.
pub(super) fn record_starts<E: PhysicsEngine>(
    liftable: LiftableBodies<E>,
    held: Query<(), With<AwaitingGround>>,
    mut starts: ResMut<FastBodyStarts<E>>,
) {
    let step = liftable.bodies.step_secs();
    let fast = liftable.all().filter(|body| body.is_dynamic && body.top_speed * step > FAST_STEP);
    let fast = fast.filter(|body| !held.contains(body.entity));
    starts.0.clear();
    starts.0.extend(fast.map(|body| (body.entity, body.centre_of_mass)));
}

/// Moves a body that has tunnelled through the ground in this step back to its entry point, and
/// removes its velocity into the ground.
pub(super) fn stop_tunnelling<E: PhysicsEngine>(
    mut commands: Commands,
    liftable: LiftableBodies<E>,
    starts: Res<FastBodyStarts<E>>,
    ground: Res<GroundColliderTiles<E>>,
) {
    let terrain = &ground.terrain;
    let is_under = |point: Vec3| {
        terrain.height_in_world(terrain.to_world(point.xz())).is_some_and(|ground| ground > point.y)
    };
    for &(entity, from) in &starts.0 {
        let Some(body) = liftable.bodies.get(entity) else { continue };
        let to = body.centre_of_mass;
        // A body that outruns its colliders can end a step over land that is not eroded yet.
        let path = terrain
            .samples_around(terrain.to_world(from.midpoint(to).xz()), from.distance(to).into());
        if terrain.is_prepared(path)
            && is_under(to)
            && !is_under(from)
            && let Ok((direction, length)) = Dir3::new_and_length(to - from)
            && let Some(hit) = terrain.raycast_ground(Ray3d::new(from, direction), length)
        {
            let place = Vec3::from(body.pose.translation) + hit.position - to;
            let pose = Isometry3d::new(place, body.pose.rotation);
            let Some(posed) = liftable.posed(entity, pose) else { continue };
            let place = place + Vec3::Y * posed.underside(terrain).lift(terrain, CLEAR_OF_GROUND);
            let velocity = body.velocity - hit.normal * body.velocity.dot(*hit.normal).min(0.0);
            commands
                .entity(entity)
                .queue_silenced(move |body: EntityWorldMut| E::reset_motion(body, place, velocity));
        }
    }
}
