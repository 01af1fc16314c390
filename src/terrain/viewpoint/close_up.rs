//! Viewpoints that are chosen for a nearby subject: a meadow, a forest, snow, a cliff or a
//! hillside.

use std::{collections::HashSet, f32::consts::TAU};

use bevy::math::{Vec2, Vec3, Vec3Swizzles};

use super::{EYE_HEIGHT, TO_SUN, Viewpoint, is_clear, survey::Survey};
use crate::{
    land::biome::TerrainType,
    lattice::{
        Stream,
        portable::{angle, power, unit},
    },
    terrain::{Ground, Terrain},
};

/// How many random positions in the world are tested.
const SAMPLES: i64 = 12_000;
/// The most positions that pass the test and go on to have their views scored.
pub(super) const SHORTLIST: usize = 400;
/// The greatest X or Z of a tested position, in metres, so that `f32` still resolves a footstep.
const REACH: f32 = 65_536.0;
/// The steepest ground that a viewer stands on, in degrees.
const FOOTING: f32 = 35.0;
/// The bonus to a view's score if its subject is in sunlight.
const SUNSHINE: f32 = 2.0;
/// The weight of the distant scenery in a view's score, to which it then adds up to about 1.
const BACKGROUND: f32 = 0.15;
/// Metres above the ground from which a hillside is seen.
const HOVER: f32 = 150.0;

/// A candidate view from `eye` towards `subject`. A higher score is better.
pub(super) struct Shot {
    eye: Vec3,
    subject: Vec3,
    score: f32,
}

/// Searches a terrain for close-up views. The terrain's origin must be zero, so that positions are
/// in world metres.
#[derive(Clone, Copy)]
pub(super) struct Scout<'t> {
    pub terrain: &'t Terrain,
    pub survey: &'t Survey,
}

impl<'t> Scout<'t> {
    pub fn meadow(self) -> Option<Viewpoint> {
        self.across(TerrainType::Plains, 12.0)
    }

    pub fn forest(self) -> Option<Viewpoint> {
        self.across(TerrainType::Forest, 25.0)
    }

    pub fn snow(self) -> Option<Viewpoint> {
        self.across(TerrainType::Snow, 15.0)
    }

    /// The best view across `metres` of gently sloping ground of one type.
    fn across(self, kind: TerrainType, metres: f32) -> Option<Viewpoint> {
        let is_kind = move |ground: &Ground| ground.terrain_type == kind;
        let places = self.places(move |ground| is_kind(ground) && ground.slope < 20.0);
        self.best(places.flat_map(compass).filter_map(|(feet, way)| {
            let ahead =
                |share: f32| self.terrain.ground_at(feet + way * metres * share).filter(is_kind);
            let subject =
                ahead(0.3).and(ahead(0.6)).and(ahead(1.0))?.position + Vec3::Y * EYE_HEIGHT / 2.0;
            let shot = self.standing(feet, subject)?;
            Some(shot.plus(-4.0 * (subject.y - self.terrain.height_at(feet)?).abs() / metres))
        }))
    }

    pub fn cliff(self) -> Option<Viewpoint> {
        let faces =
            self.places(|ground| ground.terrain_type == TerrainType::Rock && ground.slope > 45.0);
        self.best(
            faces.flat_map(|face| [12.0, 20.0, 30.0].map(|metres| (face, metres))).filter_map(
                |(face, metres)| {
                    let fall = self.fall(face, 6.0).filter(|fall| fall.length() > 1.0)?;
                    // From a little to one side, so that the face runs off towards the sky.
                    let feet = face + unit(0.6).rotate(fall.normalize()) * metres;
                    let subject =
                        self.terrain.ground_at(face)?.position + fall.normalize().extend(0.5).xzy();
                    let shot = self.standing(feet, subject)?;
                    let craning = (subject.y - shot.eye.y) / metres;
                    let is_wooded = |share: &f32| {
                        let ground = self.terrain.ground_at(feet.lerp(face, *share));
                        ground.is_some_and(|ground| ground.terrain_type == TerrainType::Forest)
                    };
                    let trees = [0.0, 0.3, 0.6].into_iter().filter(is_wooded).count() as f32;
                    Some(shot.plus(fall.length().min(2.5) - trees - 4.0 * (craning - 0.3).abs()))
                },
            ),
        )
    }

    pub fn slope(self) -> Option<Viewpoint> {
        let hillsides = self.places(|ground| ground.water_depth == 0.0 && ground.slope > 10.0);
        self.best(hillsides.filter_map(|middle| {
            let fall = self.fall(middle, HOVER)?;
            let below = self
                .terrain
                .ground_at(middle + unit(0.5).rotate(fall.try_normalize()?) * 3.0 * HOVER)?;
            let eye = below.position + Vec3::Y * (below.water_depth + HOVER);
            let subject = self.terrain.ground_at(middle)?.position + Vec3::Y;
            // A hillside of several kinds of ground, seen from a little above.
            let around =
                compass(middle).filter_map(|(_, way)| self.terrain.ground_at(middle + way * HOVER));
            let variety = around.map(|ground| ground.terrain_type).collect::<HashSet<_>>().len();
            let dip = (eye.y - subject.y) / (3.0 * HOVER);
            Some(self.shot(eye, subject)?.plus(variety as f32 / 2.0 - 6.0 * (dip - 0.1).abs()))
        }))
    }

    pub fn area(self) -> Vec2 {
        self.survey.size().min(Vec2::splat(REACH))
    }

    /// Pseudo-random positions all over the world whose ground passes `fits`, at most [`SHORTLIST`]
    /// of them.
    pub fn places(self, fits: impl Fn(&Ground) -> bool) -> impl Iterator<Item = Vec2> {
        let key = Stream::Viewpoints.key(0);
        let place = move |index| Vec2::new(key.share(index, 0), key.share(index, 1)) * self.area();
        let is_fitting =
            move |place: &Vec2| self.terrain.ground_at(*place).is_some_and(|ground| fits(&ground));
        (0..SAMPLES).map(place).filter(is_fitting).take(SHORTLIST)
    }

    /// The negated gradient at a point, which points downhill. It is measured over `metres` to each
    /// side.
    pub fn fall(self, point: Vec2, metres: f32) -> Option<Vec2> {
        let along = |way: Vec2| {
            Some(
                self.terrain.height_at(point - way * metres)?
                    - self.terrain.height_at(point + way * metres)?,
            )
        };
        Some(Vec2::new(along(Vec2::X)?, along(Vec2::Y)?) / (2.0 * metres))
    }

    /// The view of `subject` from someone standing at `feet`, or `None` if the ground there is wet
    /// or too steep, or the subject is hidden.
    pub fn standing(self, feet: Vec2, subject: Vec3) -> Option<Shot> {
        let ground = self
            .terrain
            .ground_at(feet)
            .filter(|ground| ground.water_depth == 0.0 && ground.slope < FOOTING)?;
        self.shot(ground.position + Vec3::Y * EYE_HEIGHT, subject)
    }

    /// Scores the view from `eye` for its light and its background, or gives `None` if the ground
    /// hides `subject`.
    fn shot(self, eye: Vec3, subject: Vec3) -> Option<Shot> {
        let way = (subject - eye)
            .xz()
            .try_normalize()
            .filter(|_| self.terrain.line_of_sight(eye, subject))?;
        let is_shaded = |step: usize| {
            let point = subject + TO_SUN * 2.0 * power(1.5, step);
            self.terrain.height_at(point.xz()).is_some_and(|ground| ground > point.y)
        };
        let sunshine = if (0..18).any(is_shaded) { 0.0 } else { SUNSHINE };
        // Light from the side shows relief best.
        let glare = way.dot(TO_SUN.xz().normalize()).abs();
        let background = BACKGROUND * self.survey.score(eye, angle(way), 0.0).max(0.0);
        Some(Shot { eye, subject, score: sunshine + background - glare })
    }

    /// The highest-scoring view that no tree or rock blocks, or else the highest-scoring view of
    /// all.
    pub fn best(self, shots: impl Iterator<Item = Shot>) -> Option<Viewpoint> {
        let mut shots: Vec<Shot> = shots.collect();
        shots.sort_by(|a, b| b.score.total_cmp(&a.score));
        let is_clear =
            |shot: &&Shot| is_clear(self.terrain, shot.eye, (shot.subject - shot.eye).xz());
        let shot = shots.iter().take(SHORTLIST).find(is_clear).or(shots.first())?;
        Some(Viewpoint::new(shot.eye, shot.subject - shot.eye))
    }
}

impl Shot {
    pub fn plus(self, score: f32) -> Self {
        Self { score: self.score + score, ..self }
    }
}

/// Pairs a point with each of the eight compass directions.
pub(super) fn compass(point: Vec2) -> impl Iterator<Item = (Vec2, Vec2)> {
    (0..8u8).map(move |eighth| (point, unit(f32::from(eighth) / 8.0 * TAU)))
}
