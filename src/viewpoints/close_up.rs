//! Viewpoints that are chosen for a nearby subject: a meadow, a forest, snow, a cliff or a
//! hillside.

use std::{collections::HashSet, f32::consts::TAU};

use bevy::math::{Vec2, Vec3, Vec3Swizzles};

use super::{EYE_HEIGHT, TO_SUN, Viewpoint, is_clear, overview::CoarseHeights};
use crate::{
    land::biome::TerrainType,
    lattice::{
        RngStream,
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
const MAX_STANDING_SLOPE: f32 = 35.0;
/// The bonus to a view's score if its subject is in sunlight.
const SUNLIGHT_BONUS: f32 = 2.0;
/// The weight of the distant scenery in a view's score, to which it then adds up to about 1.
const BACKGROUND_WEIGHT: f32 = 0.15;
/// Metres above the ground from which a hillside is seen.
const HOVER_HEIGHT: f32 = 150.0;

/// A candidate view from `eye` towards `subject`. A higher score is better.
pub(super) struct ScoredView {
    eye: Vec3,
    subject: Vec3,
    score: f32,
}

/// Searches a terrain for close-up views. The terrain's origin must be zero, so that positions are
/// in world metres.
#[derive(Clone, Copy)]
pub(super) struct ViewpointFinder<'t> {
    pub terrain: &'t Terrain,
    pub overview: &'t CoarseHeights,
}

impl ViewpointFinder<'_> {
    /// The best view across `metres` of gently sloping ground of one type.
    pub fn across(self, kind: TerrainType, metres: f32) -> Option<Viewpoint> {
        let is_kind = move |ground: &Ground| ground.terrain_type == kind;
        let places = self.places(&|ground| is_kind(ground) && ground.slope < 20.0);
        self.best(&mut places.into_iter().flat_map(compass).filter_map(|(feet, way)| {
            let ahead =
                |share: f32| self.terrain.ground_at(feet + way * metres * share).filter(is_kind);
            let subject =
                ahead(0.3).and(ahead(0.6)).and(ahead(1.0))?.position + Vec3::Y * EYE_HEIGHT / 2.0;
            let view = self.view_on_foot(feet, subject)?;
            Some(view.with_bonus(-4.0 * (subject.y - self.terrain.height_at(feet)?).abs() / metres))
        }))
    }

    pub fn cliff(self) -> Option<Viewpoint> {
        let faces =
            self.places(&|ground| ground.terrain_type == TerrainType::Rock && ground.slope > 45.0);
        let views =
            faces.into_iter().flat_map(|face| [12.0, 20.0, 30.0].map(|metres| (face, metres)));
        self.best(&mut views.filter_map(|(face, metres)| {
            let downslope =
                self.downslope(face, 6.0).filter(|downslope| downslope.length() > 1.0)?;
            // Stand a little to one side, so that the rock face recedes towards the sky.
            let feet = face + unit(0.6).rotate(downslope.normalize()) * metres;
            let subject =
                self.terrain.ground_at(face)?.position + downslope.normalize().extend(0.5).xzy();
            let view = self.view_on_foot(feet, subject)?;
            let craning = (subject.y - view.eye.y) / metres;
            let is_wooded = |share: &f32| {
                let ground = self.terrain.ground_at(feet.lerp(face, *share));
                ground.is_some_and(|ground| ground.terrain_type == TerrainType::Forest)
            };
            let trees = [0.0, 0.3, 0.6].into_iter().filter(is_wooded).count() as f32;
            Some(view.with_bonus(downslope.length().min(2.5) - trees - 4.0 * (craning - 0.3).abs()))
        }))
    }

    pub fn slope(self) -> Option<Viewpoint> {
        let hillsides = self.places(&|ground| ground.water_depth == 0.0 && ground.slope > 10.0);
        self.best(&mut hillsides.into_iter().filter_map(|middle| {
            let downslope = self.downslope(middle, HOVER_HEIGHT)?;
            let downhill = unit(0.5).rotate(downslope.try_normalize()?);
            let below = self.terrain.ground_at(middle + downhill * 3.0 * HOVER_HEIGHT)?;
            let eye = below.position + Vec3::Y * (below.water_depth + HOVER_HEIGHT);
            let subject = self.terrain.ground_at(middle)?.position + Vec3::Y;
            // Prefer a hillside with several terrain types, seen from a little above.
            let around = compass(middle)
                .filter_map(|(_, way)| self.terrain.ground_at(middle + way * HOVER_HEIGHT));
            let variety = around.map(|ground| ground.terrain_type).collect::<HashSet<_>>().len();
            let dip = (eye.y - subject.y) / (3.0 * HOVER_HEIGHT);
            Some(
                self.view(eye, subject)?.with_bonus(variety as f32 / 2.0 - 6.0 * (dip - 0.1).abs()),
            )
        }))
    }

    /// The first pseudo-random place on which one can stand, looking level in a pseudo-random direction.
    pub fn anywhere(self, number: u32) -> Option<Viewpoint> {
        let key =
            RngStream::Viewpoints.key(self.terrain.generator().seed ^ u64::from(number) << 32);
        (0..SAMPLES).find_map(|index| {
            let feet = Vec2::new(key.share(index, 2), key.share(index, 3)) * self.area();
            Some(Viewpoint::new(
                self.eye_at(feet)?,
                unit(TAU * key.share(index, 4)).extend(0.0).xzy(),
            ))
        })
    }

    /// The size in metres of the searched area, which starts at zero.
    pub fn area(self) -> Vec2 {
        self.overview.size().min(Vec2::splat(REACH))
    }

    /// Pseudo-random positions all over the world whose ground passes `fits`, at most [`SHORTLIST`]
    /// of them.
    pub fn places(self, fits: &dyn Fn(&Ground) -> bool) -> Vec<Vec2> {
        let key = RngStream::Viewpoints.key(0);
        let place = move |index| Vec2::new(key.share(index, 0), key.share(index, 1)) * self.area();
        let is_fitting =
            move |place: &Vec2| self.terrain.ground_at(*place).is_some_and(|ground| fits(&ground));
        (0..SAMPLES).map(place).filter(is_fitting).take(SHORTLIST).collect()
    }

    /// The negated gradient at a point, which points downhill. It is measured over `metres` to each
    /// side.
    pub fn downslope(self, point: Vec2, metres: f32) -> Option<Vec2> {
        let height = |offset: Vec2| self.terrain.height_at(point + offset * metres);
        let along = |way: Vec2| Some(height(-way)? - height(way)?);
        Some(Vec2::new(along(Vec2::X)?, along(Vec2::Y)?) / (2.0 * metres))
    }

    /// The view of `subject` from someone standing at `feet`, or `None` if the ground there is wet
    /// or too steep, or the subject is hidden.
    pub fn view_on_foot(self, feet: Vec2, subject: Vec3) -> Option<ScoredView> {
        self.view(self.eye_at(feet)?, subject)
    }

    /// The eye of someone at `feet`, or `None` if the ground there is wet, steep or under rock.
    fn eye_at(self, feet: Vec2) -> Option<Vec3> {
        let ground = self.terrain.ground_at(feet).filter(can_stand)?;
        self.terrain.outcrop_at(feet).is_none().then_some(ground.position + Vec3::Y * EYE_HEIGHT)
    }

    /// Scores the view from `eye` for its light and its background, or gives `None` if the ground
    /// hides `subject`.
    fn view(self, eye: Vec3, subject: Vec3) -> Option<ScoredView> {
        let is_visible = |_: &Vec2| self.terrain.line_of_sight(eye, subject);
        let way = (subject - eye).xz().try_normalize().filter(is_visible)?;
        let is_shaded = |step: usize| {
            let point = subject + TO_SUN * 2.0 * power(1.5, step);
            self.terrain.height_at(point.xz()).is_some_and(|ground| ground > point.y)
        };
        let sunshine = if (0..18).any(is_shaded) { 0.0 } else { SUNLIGHT_BONUS };
        // Light from the side shows relief best.
        let glare = way.dot(TO_SUN.xz().normalize()).abs();
        let background = BACKGROUND_WEIGHT * self.overview.score(eye, angle(way), 0.0).max(0.0);
        Some(ScoredView { eye, subject, score: sunshine + background - glare })
    }

    /// The highest-scoring view that no tree or rock blocks, or else the highest-scoring view of
    /// all.
    pub fn best(self, views: &mut dyn Iterator<Item = ScoredView>) -> Option<Viewpoint> {
        let mut views: Vec<ScoredView> = views.collect();
        views.sort_by(|a, b| b.score.total_cmp(&a.score));
        let is_clear =
            |view: &&ScoredView| is_clear(self.terrain, view.eye, (view.subject - view.eye).xz());
        let view = views.iter().take(SHORTLIST).find(is_clear).or(views.first())?;
        Some(Viewpoint::new(view.eye, view.subject - view.eye))
    }
}

impl ScoredView {
    pub fn with_bonus(self, score: f32) -> Self {
        Self { score: self.score + score, ..self }
    }
}

fn can_stand(ground: &Ground) -> bool {
    ground.water_depth == 0.0 && ground.slope < MAX_STANDING_SLOPE
}

/// Pairs a point with each of the eight compass directions.
pub(super) fn compass(point: Vec2) -> impl Iterator<Item = (Vec2, Vec2)> {
    (0..8u8).map(move |eighth| (point, unit(f32::from(eighth) / 8.0 * TAU)))
}
