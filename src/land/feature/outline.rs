//! Polygons as signed distance functions, and the protected areas that they outline.

use bevy::{math::DVec2, reflect::Reflect};
use serde::{Deserialize, Serialize};

use crate::{
    builders::builders,
    error::{SettingsError, check_range},
    land::{
        edit::{check_length, check_position},
        road::Road,
    },
    lattice::bounding_box,
};

/// The most corners of an outline.
const MAX_CORNERS: usize = 4096;
/// The most distances from a sample to an edge that one outline may need. It lowers the limit on
/// corners where a bank or a fade is hundreds of cells wide.
const MAX_EDGE_TESTS: f64 = (1u64 << 31) as f64;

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

    pub(super) fn validate(&self, cell_size: DVec2) -> Result<(), SettingsError> {
        check_length("fade", self.fade)?;
        validate(&self.outline, self.fade.into(), cell_size)
    }
}

/// Validates an outline whose distances are needed out to `reach` metres.
pub(super) fn validate(
    outline: &[DVec2],
    reach: f64,
    cell_size: DVec2,
) -> Result<(), SettingsError> {
    let cell = cell_size.min_element();
    let side = (2.0 * reach / cell + 64.0).min(4096.0);
    let most_corners = MAX_CORNERS.min((MAX_EDGE_TESTS / (side * side)) as usize);
    check_range("outline.len()", outline.len(), 3..=most_corners)?;
    outline.iter().try_for_each(|&corner| check_position("outline", corner))?;
    let length: f64 = edges(outline).map(|[a, b]| a.distance(b)).sum();
    check_range("the outline's length", length, 0.0..=f64::from(Road::MAX_CELLS) * cell)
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
