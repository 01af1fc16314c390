//! What moving things do to the scenery: they bend low plants, and leave rings in water.
//!
//! Each effect is a short list of circles in the shared uniform. A trail of bends lets grass spring back,
//! and a trail of rings adds up to a wake.

use bevy::{
    ecs::entity::EntityHashMap,
    math::{DVec2, DVec3},
    prelude::*,
    shader::load_shader_library,
};

use super::{
    error_log::SettingsErrorLog,
    lifecycle::{ShownTerrain, TerrainSystems},
    shared_uniform::{CircleList, SharedUniform},
};
use crate::{
    builders::builders,
    error::{SettingsError, check_range},
    lattice::blend::{linear_step, saturate, smoothstep},
    terrain::Terrain,
};

/// An interactor has no effect beyond this many times its radius from every viewer.
const VISIBLE_RADII: f32 = 300.0;
/// The metres between an interactor and the ground over which it comes to bend plants.
const REACHES_PLANTS: [f32; 2] = [0.6, 0.1];
/// The seconds in which plants spring back.
const BEND_LIFE: f32 = 1.5;
/// The seconds for which a ring spreads, and the least between two rings of one interactor.
const RING_LIFE: f32 = 3.5;
const RING_INTERVAL: f32 = 0.2;
/// How fast a ring spreads in metres a second: in any case, and for each of its maker's speed. A third
/// gives a wake the half-angle of a real one, which is 19.5°.
const RING_SPEED: [f32; 2] = [0.7, 1.0 / 3.0];
/// The speeds through the water, in metres a second, over which rings grow to their full strength.
const STIRRING: [f32; 2] = [0.12, 4.0];
/// The rate per second at which a velocity follows the moves. An entity that moves in a fixed time step
/// stands still in some frames, and leaps in others.
const VELOCITY_SMOOTHING: f32 = 8.0;
/// A move at more than this many metres a second is a teleport.
const TELEPORT_SPEED: f32 = 150.0;
/// A move in one short frame may be that of a fixed time step of up to this many seconds.
const LONGEST_STEP: f32 = 1.0 / 30.0;

/// Makes an entity bend the grass, flowers and ferns that it moves through, and leave ripples and a wake in
/// water. The effects are only visual, and need no physics.
///
/// The entity counts as an upright cylinder around its origin, whatever its rotation and scale. For a
/// character whose origin is at its feet, or for each end of a long boat, put the component on a child.
///
/// ```
/// # use {bevy::prelude::*, bevy_diamond_square::TerrainInteractor};
/// fn spawn_horse(mut commands: Commands) {
///     commands.spawn(TerrainInteractor::default().with_radius(0.8).with_height(2.0));
/// }
/// ```
#[derive(Component, Clone, Copy, Debug, PartialEq, Reflect)]
#[type_path = "bevy_diamond_square"]
#[reflect(Component, Default)]
#[require(Transform)]
#[non_exhaustive]
pub struct TerrainInteractor {
    /// The cylinder's radius in metres, from 0.01 to 100. Default: 0.4, as for a person.
    pub radius: f32,
    /// Its full height in metres, from 0.01 to 100. Default: 1.8.
    pub height: f32,
}

impl Default for TerrainInteractor {
    fn default() -> Self {
        Self { radius: 0.4, height: 1.8 }
    }
}

impl TerrainInteractor {
    builders! {
        with_radius(radius: f32);
        with_height(height: f32);
    }

    /// Checks the ranges of the fields. An interactor with an invalid value is logged, and has no effect.
    pub fn validate(&self) -> Result<(), SettingsError> {
        check_range("radius", self.radius, 0.01..=100.0)?;
        check_range("height", self.height, 0.01..=100.0)
    }
}

/// A bend or a ring.
#[derive(Clone, Copy)]
struct Disturbance {
    /// In world metres.
    centre: DVec3,
    drift: Vec2,
    radius: f32,
    /// How fast the radius grows, in metres a second.
    growth: f32,
    /// From 0 to 1, before it fades.
    strength: f32,
    /// From 0 when it is made to 1 when it is gone.
    age: f32,
}

/// What is remembered of one interactor.
struct Track {
    /// In world metres: its position in the last frame, and where it last left a bend.
    position: DVec3,
    last_bend: DVec2,
    velocity: Vec3,
    /// The seconds since it last left a ring.
    since_ring: f32,
}

#[derive(Default)]
struct Disturbances {
    tracks: EntityHashMap<Track>,
    bends: Vec<Disturbance>,
    rings: Vec<Disturbance>,
}

pub(crate) fn plugin(app: &mut App) {
    load_shader_library!(app, "interaction.wgsl");
    app.register_type::<TerrainInteractor>()
        .add_systems(PostUpdate, update.in_set(TerrainSystems::Report));
}

impl Disturbances {
    fn advance(&mut self, seconds: f32) {
        for (list, life) in [(&mut self.bends, BEND_LIFE), (&mut self.rings, RING_LIFE)] {
            list.retain_mut(|it| {
                it.centre += (it.drift * seconds).extend(0.0).xzy().as_dvec3();
                (it.radius, it.age) = (it.radius + it.growth * seconds, it.age + seconds / life);
                it.age < 1.0
            });
        }
    }

    /// Follows an interactor to `place` in `Transform` space, and returns its own bend.
    fn follow(
        &mut self,
        (entity, TerrainInteractor { radius, height }): (Entity, TerrainInteractor),
        (terrain, place): (&Terrain, Vec3),
        seconds: f32,
    ) -> Option<Disturbance> {
        let centre = terrain.to_world(place.xz()).extend(place.y.into()).xzy();
        let new = Track {
            position: centre,
            velocity: Vec3::ZERO,
            last_bend: centre.xz(),
            since_ring: RING_INTERVAL,
        };
        let track = self.tracks.entry(entity).or_insert(new);
        let moved = (centre - std::mem::replace(&mut track.position, centre)).as_vec3();
        if seconds > 0.0 && moved.length() < TELEPORT_SPEED * seconds.max(LONGEST_STEP) {
            track.velocity.smooth_nudge(&(moved / seconds), VELOCITY_SMOOTHING, seconds);
        }
        let gap = |level: f32| (place.y - level).abs() - height / 2.0;
        let still =
            Disturbance { centre, drift: Vec2::ZERO, radius, growth: 0.0, strength: 0.0, age: 0.0 };

        track.since_ring += seconds;
        if let Some(water) =
            terrain.water_or_open_sea_at(place.xz()).filter(|water| gap(water.surface) < 0.0)
            && track.since_ring >= RING_INTERVAL
            && let slip = track.velocity - water.current.extend(0.0).xzy()
            && slip.length() > STIRRING[0]
        {
            track.since_ring = 0.0;
            let strength = linear_step(STIRRING, slip.length()).sqrt();
            let growth = RING_SPEED[0].max(RING_SPEED[1] * slip.xz().length());
            self.rings.push(Disturbance { drift: water.current, growth, strength, ..still });
        }

        let strength = linear_step(REACHES_PLANTS, gap(terrain.height_at(place.xz())?));
        let bend = (strength > 0.0).then_some(Disturbance { strength, ..still })?;
        if track.last_bend.distance(centre.xz()) > radius.into() {
            track.last_bend = centre.xz();
            self.bends.push(bend);
        }
        Some(bend)
    }
}

/// The most noticeable of some disturbances, as the shaders take them.
fn circles<const N: usize>(
    disturbances: impl Iterator<Item = Disturbance>,
    fade: fn(f32) -> f32,
    (terrain, uniform): (&Terrain, &SharedUniform),
) -> CircleList<N> {
    let ranked = |it: Disturbance| {
        let (point, strength) = (terrain.to_local(it.centre.xz()), it.strength * fade(it.age));
        let distance = uniform.lod_distances(point.extend(it.centre.y as f32).xzy(), 0.0).start;
        (strength * saturate(it.radius / distance), vec4(point.x, point.y, it.radius, strength))
    };
    let mut ranked: Vec<_> = disturbances.map(ranked).collect();
    ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
    ranked.into_iter().map(|(_, circle)| circle).collect()
}

fn update(
    (terrain, time): (Res<ShownTerrain>, Res<Time>),
    (interactors, transforms): (Query<(Entity, &TerrainInteractor)>, TransformHelper),
    mut uniform: ResMut<SharedUniform>,
    (mut state, mut error_log): (Local<Disturbances>, Local<SettingsErrorLog>),
) {
    let outcome = interactors.iter().try_for_each(|(_, interactor)| interactor.validate());
    error_log.accepts(outcome, "a `TerrainInteractor` is ignored");
    state.advance(time.delta_secs());
    state.tracks.retain(|&entity, _| interactors.contains(entity));
    let mut current = Vec::new();
    for (entity, &interactor) in interactors.iter().filter(|(_, it)| it.validate().is_ok()) {
        let place = transforms.compute_global_transform(entity).map(|global| global.translation());
        let is_seen = |place: &Vec3| {
            uniform.lod_distances(*place, 0.0).start < VISIBLE_RADII * interactor.radius
                && terrain.is_prepared_at(place.xz())
        };
        match place.ok().filter(is_seen) {
            Some(place) => current.extend(state.follow(
                (entity, interactor),
                (&terrain, place),
                time.delta_secs(),
            )),
            None => _ = state.tracks.remove(&entity),
        }
    }
    let bends = current.into_iter().chain(state.bends.iter().copied());
    uniform.bends = circles(bends, |age| 1.0 - smoothstep(age), (&terrain, &uniform));
    uniform.rings =
        circles(state.rings.iter().copied(), |age| (1.0 - age).powi(2), (&terrain, &uniform));
}
