//! The level surfaces of roads and plots, and how they share the ground where they meet.
//!
//! At a junction, the surface that takes precedence keeps its shape. Any other road there is fitted
//! to that surface's heights, and blends into it at its edge.

use std::cmp::Reverse;

use bevy::math::{DVec2, FloatOrd};

use super::FeatureId;
use crate::land::{edit::falloff, road::Road};

/// Which of two overlapping level surfaces keeps its shape: the lesser.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Precedence {
    /// A surface whose heights the game has given, the newest first.
    Given(Reverse<FeatureId>),
    /// A road that is fitted to the land. The road with the gentlest greatest grade comes first,
    /// since a steeper road can always follow it, and then the oldest.
    Fitted(FloatOrd, FeatureId),
}

impl Precedence {
    pub fn of_road(road: &Road, id: FeatureId) -> Self {
        match road.has_own_heights() {
            true => Self::Given(Reverse(id)),
            false => Self::Fitted(FloatOrd(road.style.max_grade), id),
        }
    }
}

/// A road's or a plot's surface, as seen from one point on it or near it.
#[derive(Clone, Copy)]
pub(crate) struct LevelSurface {
    pub precedence: Precedence,
    /// The height of the nearest point of the surface, in metres.
    pub height: f64,
    /// The metres by which the point lies outside the surface, or 0.
    pub outside: f64,
    /// The metres outside the surface that it holds wholly, and the further metres over which its
    /// hold fades.
    pub margin: [f64; 2],
    /// The direction of a road, or zero for a plot.
    pub heading: DVec2,
    /// The metres by which another surface may differ from this one where they overlap, because
    /// this one slopes.
    pub tolerance: f64,
    /// Whether the surface is that of a bridge or a tunnel, and not of the ground.
    pub is_span: bool,
}

impl LevelSurface {
    /// How firmly the surface holds the ground at the point against other features, from 0 to 1.
    pub fn hold(&self) -> f64 {
        self.hold_within(0.0)
    }

    /// The [hold](Self::hold) that the surface would have if it were `wider` metres wider.
    pub fn hold_within(&self, wider: f64) -> f64 {
        falloff(self.outside - self.margin[0] - wider, self.margin[1])
    }

    /// Sorts the surfaces at one point by precedence. Between given surfaces the nearer wins, so
    /// that one plot's margin never takes ground from another plot.
    fn sort(surfaces: &mut [Self]) {
        surfaces.sort_by_key(|surface| match surface.precedence {
            Precedence::Given(_) => (FloatOrd(surface.outside as f32), surface.precedence),
            Precedence::Fitted(..) => (FloatOrd(f32::INFINITY), surface.precedence),
        });
    }
}

/// The height that overlapping surfaces agree on at a point: their mean, weighted so that each has
/// only the hold that those before it leave. Each is taken to be `wider` metres wider, except when
/// it hides those after it. `None` if no surface reaches the point.
pub(crate) fn junction_height(surfaces: &mut [LevelSurface], wider: f64) -> Option<f64> {
    LevelSurface::sort(surfaces);
    let (mut left, mut total, mut sum, base) = (1.0, 0.0, 0.0, surfaces.first()?.height);
    for surface in surfaces {
        let weight = left * surface.hold_within(wider);
        (total, sum) = (total + weight, sum + weight * (surface.height - base));
        left *= 1.0 - surface.hold();
    }
    (total > 0.0).then(|| base + sum / total)
}
