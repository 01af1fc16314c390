//! Viewpoints that are chosen for their distant scenery, from the air or from a meadow.

use std::f32::consts::PI;

use bevy::math::{Vec2, Vec3, Vec3Swizzles};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::{EYE_HEIGHT, TO_SUN, Viewpoint, is_clear, overview::CoarseHeights};
use crate::{
    land::biome::TerrainType,
    lattice::portable::{angle, power, unit},
    terrain::{Ground, Terrain},
};

const CANDIDATES: usize = 3000;
/// An aerial view is at least a tenth of the world's width above the lowest surface, so that flat
/// land is seen as a landscape. This caps that minimum, in metres.
const LOWEST_FLIGHT: f32 = 600.0;
/// The pitch of an aerial view, in radians above the horizontal.
const FLYING_PITCH: f32 = -0.17;
/// The pitch of a view from a meadow, in radians above the horizontal.
const WALKING_PITCH: f32 = 0.1;
/// Half of the vertical field of view, in radians.
const HALF_FOV_Y: f32 = 0.39;
/// The height in metres that is assumed for a forest which may block a view.
const TREE_HEIGHT: f32 = 22.0;

/// Random candidate views as (eye, horizontal direction), best first. `height` maps the height of
/// the ground to the height of the eye.
fn ranked(overview: &CoarseHeights, pitch: f32, height: impl Fn(f32) -> f32) -> Vec<(Vec3, Vec2)> {
    let mut rng = ChaCha8Rng::seed_from_u64(0);
    let candidate = |_| {
        let position = Vec2::new(rng.random(), rng.random()) * overview.size();
        // Light from the side shows relief best.
        let side = if rng.random() { 1.0 } else { -1.0 };
        let heading = angle(TO_SUN.xz()) + side * PI * rng.random_range(0.48..0.68);
        let eye = position.extend(height(overview.surface(position)?)).xzy();
        Some((overview.score(eye, heading, libm::tanf(pitch - HALF_FOV_Y)), eye, unit(heading)))
    };
    let mut views: Vec<_> = (0..CANDIDATES).filter_map(candidate).collect();
    views.sort_by(|a, b| b.0.total_cmp(&a.0));
    views.into_iter().map(|(_, eye, way)| (eye, way)).collect()
}

pub(super) fn from_the_air(terrain: &Terrain, overview: &CoarseHeights) -> Option<Viewpoint> {
    let lowest = LOWEST_FLIGHT.min(0.1 * (overview.size().x + overview.spacing.x));
    // Among mountains, fly below the summits so that they stand against the sky. Lower land is best
    // seen from above.
    let share = (1.0 + (1000.0 - overview.relief) / 1200.0).clamp(0.72, 1.4);
    let flying = |ground: f32| {
        (ground + 0.25 * overview.relief)
            .max(overview.floor + (share * overview.relief).max(lowest))
    };
    let &(eye, way) = ranked(overview, FLYING_PITCH, flying).first()?;
    let ground = terrain.height_at(eye.xz()).unwrap_or(overview.floor);
    let eye = eye.with_y(eye.y.max(ground + 10.0 * EYE_HEIGHT));
    Some(Viewpoint::new(eye, way.extend(libm::tanf(FLYING_PITCH)).xzy()))
}

pub(super) fn from_a_meadow(terrain: &Terrain, overview: &CoarseHeights) -> Option<Viewpoint> {
    let views = ranked(overview, WALKING_PITCH, |ground| ground + 0.01 * overview.relief);
    views.into_iter().find_map(|(eye, way)| {
        let eye = eye.with_y(terrain.height_at(eye.xz())? + EYE_HEIGHT);
        let direction = way.extend(libm::tanf(WALKING_PITCH)).xzy();
        is_open(terrain, eye, way).then(|| Viewpoint::new(eye, direction))
    })
}

/// Whether a walker stands in a level meadow, with no tree or bank in the middle of the view.
fn is_open(terrain: &Terrain, eye: Vec3, way: Vec2) -> bool {
    let is_low = |step: usize| {
        let metres = 4.0 * power(1.12, step);
        let aside = unit(0.15 * ((step % 5) as f32 - 2.0));
        terrain.ground_at(eye.xz() + aside.rotate(way) * metres).is_some_and(|ahead| {
            let trees = if ahead.terrain_type == TerrainType::Forest { TREE_HEIGHT } else { 0.0 };
            ahead.position.y + trees < eye.y + WALKING_PITCH * metres
        })
    };
    let is_meadow = |ground: Ground| {
        ground.terrain_type == TerrainType::Plains
            && (ground.position.y + EYE_HEIGHT - eye.y).abs() < 3.0
    };
    let near = [0.0, 10.0, 25.0, 50.0].map(|metres| eye.xz() + way * metres);
    near.into_iter().all(|point| terrain.ground_at(point).is_some_and(is_meadow))
        && (0..44).all(is_low)
        && is_clear(terrain, eye, way)
}
