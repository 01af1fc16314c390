//! Polygons as signed distance functions, and the protected areas that they outline.

use bevy::{math::DVec2, reflect::Reflect};
use serde::{Deserialize, Serialize};

use crate::{
    builders::builders,
    error::{SettingsError, check_range},
    land::edit::{check_length, check_position},
    lattice::bounding_box,
};

/// The most corners of an outline.
const MAX_CORNERS: usize = 4096;

/// Ground that brushes, holes and newer features leave alone, such as a town or a spawn point. A
/// road, a plot or water that would have to lie on the area is refused.
#[derive(Clone, Debug, PartialEq, Reflect, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct ProtectedArea {
    /// The corners of a polygon, 3 to 4,096 of them: X and Z in world metres.
    pub outline: Vec<DVec2>,
    /// The width outside the outline over which edits regain their strength, in metres. Default: 4.
    pub fade: f32,
}

impl ProtectedArea {
    /// Protects the ground inside a polygon.
    pub fn new(outline: impl IntoIterator<Item = DVec2>) -> Self {
        Self { outline: outline.into_iter().collect(), fade: 4.0 }
    }

    builders! {
        with_fade(fade: f32);
    }

    pub(super) fn validate(&self) -> Result<(), SettingsError> {
        validate(&self.outline).and(check_length("fade", self.fade))
    }
}

pub(super) fn validate(outline: &[DVec2]) -> Result<(), SettingsError> {
    check_range("outline.len()", outline.len(), 3..=MAX_CORNERS)?;
    outline.iter().try_for_each(|&corner| check_position("outline", corner))
}

pub(super) fn edges(outline: &[DVec2]) -> impl Iterator<Item = [DVec2; 2]> {
    outline.iter().zip(outline.iter().cycle().skip(1)).map(|(&a, &b)| [a, b])
}

/// The metres by which each point lies outside a polygon, which are negative inside it by the
/// even-odd rule. Distances are capped at `reach`.
pub(super) fn signed_distances(outline: &[DVec2], points: &[DVec2], reach: f64) -> Vec<f64> {
    let [min, max] = bounding_box(points.iter().copied());
    let is_level_with = |[a, b]: &[DVec2; 2]| a.y.max(b.y) >= min.y && a.y.min(b.y) <= max.y;
    let is_near =
        |&[a, b]: &[DVec2; 2]| (a.max(b).cmpge(min - reach) & a.min(b).cmple(max + reach)).all();
    let crossed: Vec<_> = edges(outline).filter(is_level_with).collect();
    let near: Vec<_> = edges(outline).filter(is_near).collect();
    let signed = |&point: &DVec2| {
        let to_edge = |&[a, b]: &[DVec2; 2]| {
            let share = (point - a).dot(b - a) / (b - a).length_squared().max(1e-12);
            point.distance(a + (b - a) * share.clamp(0.0, 1.0))
        };
        let is_east = |[a, b]: &&[DVec2; 2]| {
            (a.y > point.y) != (b.y > point.y)
                && point.x < a.x + (point.y - a.y) / (b.y - a.y) * (b.x - a.x)
        };
        let distance = near.iter().map(to_edge).fold(reach, f64::min);
        if crossed.iter().filter(is_east).count() % 2 == 1 { -distance } else { distance }
    };
    points.iter().map(signed).collect()
}
