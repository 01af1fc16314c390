//! Finds the feature under the pointer, which may stand above the ground, as a bridge or a tree
//! does.

use bevy::{
    math::{DVec2, DVec3},
    prelude::*,
};
use bevy_egui::egui::Pos2;

use super::handles::points;
use crate::{
    editor::projector::{ScreenProjector, on_ground},
    land::feature::{Feature, FeatureId, LaidFeature},
    lattice::bounding_box,
    terrain::Terrain,
};

/// The angle in radians by which a click may miss, so that a far road can be picked: about five
/// pixels.
const SLACK_ANGLE: f64 = 0.006;
/// The height in metres of the column that stands in for a plant's model.
const PLANT_HEIGHT: u8 = 12;
/// The radius in metres of the column that stands in for a plant's model.
const PLANT_RADIUS: f64 = 1.5;

/// The ray under the pointer in world metres, as far as the ground.
struct PickRay {
    eye: DVec3,
    direction: DVec3,
    length: f64,
}

impl PickRay {
    /// The ray's distance from a ball's centre, as a share of the distance that counts as a hit.
    /// `None` for a miss.
    fn hit(&self, centre: DVec3, radius: f64) -> Option<f64> {
        let along = (centre - self.eye).dot(self.direction).clamp(0.0, self.length);
        let distance = centre.distance(self.eye + self.direction * along);
        Some(distance / (radius + SLACK_ANGLE * along)).filter(|&share| share < 1.0)
    }

    /// The best [`hit`](Self::hit) on a road, a river or a plant that is moved by `repeat` metres.
    fn hit_feature(&self, terrain: &Terrain, laid: &LaidFeature, repeat: DVec2) -> Option<f64> {
        let along_line = |width: f32| {
            let radius = f64::from(width / 2.0).max(terrain.cell_size().max_element());
            let centres = laid.line.stations().iter().map(|it| it.position);
            let hits = centres.filter_map(|at| self.hit(at + repeat.extend(0.0).xzy(), radius));
            hits.reduce(f64::min)
        };
        match &laid.feature {
            Feature::Road(road) => along_line(road.style.width),
            Feature::River(river) => along_line(river.width),
            Feature::Plant(plant) => {
                // A height may have to be generated, so plants beside the ray are ruled out first.
                let offset = plant.position + repeat - self.eye.xz();
                let aside = self.direction.xz().normalize_or_zero().perp_dot(offset).abs();
                let slack = SLACK_ANGLE * self.length.min(offset.length() + self.eye.y.abs());
                let is_near = aside < PLANT_RADIUS + slack;
                let foot = is_near.then(|| on_ground(terrain, plant.position + repeat))??;
                let column = (0..=PLANT_HEIGHT).map(|metres| foot + DVec3::Y * f64::from(metres));
                column.filter_map(|centre| self.hit(centre, PLANT_RADIUS)).reduce(f64::min)
            }
            _ => None,
        }
    }
}

/// The feature under the pointer, and the metres from the feature to the copy that was hit, which
/// are 0 unless the world wraps.
pub(super) fn pick(
    projector: &ScreenProjector,
    terrain: &Terrain,
    pointer: Pos2,
) -> Option<(FeatureId, DVec2)> {
    let (ray, ground) = (projector.ray(pointer)?, projector.ground(terrain, pointer));
    let eye = terrain.to_world(ray.origin.xz()).extend(ray.origin.y.into()).xzy();
    let length = ground.map_or(f64::INFINITY, |ground| ground.distance(eye));
    let ray = PickRay { eye, direction: ray.direction.as_dvec3(), length };
    let repeat_of = |feature: &Feature| {
        terrain.period().map_or(DVec2::ZERO, |period| {
            let [min, max] = bounding_box(points(feature).into_iter());
            ((ground.unwrap_or(eye).xz() - min.midpoint(max)) / period).round() * period
        })
    };
    let hits = terrain.edits().features.all().into_iter().filter_map(|(id, laid)| {
        Some((id, ray.hit_feature(terrain, laid, repeat_of(&laid.feature))?))
    });
    let id = match hits.min_by(|a, b| a.1.total_cmp(&b.1)) {
        Some((id, _)) => id,
        None => terrain.feature_at(terrain.to_local(ground?.xz()))?,
    };
    Some((id, repeat_of(terrain.feature(id)?)))
}
