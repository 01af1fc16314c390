//! The water on the edited land, and the query for it.

mod field;
mod levels;

use bevy::{
    math::{DVec2, Vec2},
    reflect::Reflect,
};
use serde::{Deserialize, Serialize};

pub(crate) use self::field::{WaterField, WaterSample};
use super::Terrain;
use crate::lattice::Spot;

/// The water at one point.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Water {
    /// The height of its surface in metres.
    pub surface: f32,
    /// Metres from the surface down to the ground. It is above 0.
    pub depth: f32,
    /// How it moves along X and Z, in metres a second. A river runs at up to 4, and slows as it enters
    /// deeper water.
    pub current: Vec2,
    /// What it is a part of.
    pub kind: WaterKind,
}

/// A kind of [`Water`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Reflect, Serialize, Deserialize)]
#[non_exhaustive]
pub enum WaterKind {
    /// The sea, and dug ground that it has run into. The last of a river's mouth counts too.
    Sea,
    /// Running water.
    River,
    /// One of the generated [lakes](crate::Erosion::lakes), of any size.
    Lake,
    /// Standing water that edits have made: a [placed pond](crate::Edit::Pond), or a flooded pit or canal.
    Pond,
}

impl Terrain {
    /// The water at X and Z in `Transform` space, or `None` on dry ground and outside the world. Ripples
    /// and lapping are only drawn, and do not move it.
    ///
    /// ```
    /// # use {bevy::prelude::*, bevy_diamond_square::prelude::*};
    /// fn drift(terrain: Res<Terrain>, time: Res<Time>, mut boat: Single<&mut Transform, With<Boat>>) {
    ///     if let Some(water) = terrain.water_at(boat.translation.xz()) {
    ///         let place = boat.translation.xz() + water.current * time.delta_secs();
    ///         boat.translation = vec3(place.x, water.surface, place.y);
    ///     }
    /// }
    /// # #[derive(Component)] struct Boat;
    /// ```
    pub fn water_at(&self, position: Vec2) -> Option<Water> {
        self.water_in_world(self.to_world(position))
    }

    /// Whether any ground may lie under the sea.
    #[cfg(feature = "render")]
    pub(crate) fn has_sea(&self) -> bool {
        !self.is_empty() && self.land.nominal_range().min < self.sea_level()
    }

    /// The first samples of the tiles that have been dug or have holes, and of those into which the sea has run.
    #[cfg(feature = "render")]
    pub(crate) fn opened_tiles(&self) -> [Vec<bevy::math::I64Vec2>; 2] {
        let dug = self
            .edits
            .offsets
            .tiles()
            .into_iter()
            .filter(|(_, tile)| tile.iter().any(|&offset| offset < 0.0));
        let holed = self.edits.holes.tiles().into_iter().map(|(first, _)| first);
        let floods = self.floods.tiles().into_iter();
        let canals =
            floods.filter(|(_, tile)| tile.iter().any(|level| level.0 == self.sea_level()));
        [
            dug.map(|(first, _)| first).chain(holed).collect(),
            canals.map(|(first, _)| first).collect(),
        ]
    }

    /// Whether there may be water of any kind.
    #[cfg(feature = "render")]
    pub(crate) fn has_water(&self) -> bool {
        self.has_sea() || self.land.eroded_lattice().is_some() || self.floods.summary()
    }

    pub(crate) fn water_in_world(&self, position: DVec2) -> Option<Water> {
        let place = self.locate(position)?;
        let tile = self.tile(place.tile());
        self.water_over(self.water_on(&tile)?, &tile.heights, place.spot())
    }

    /// The water at a spot among the samples of a tile. Every depth that a game is told comes from here.
    pub(super) fn water_over(
        &self,
        water: &[WaterSample],
        heights: &[f32],
        spot: Spot,
    ) -> Option<Water> {
        let corners = spot.corners.map(|corner| water[corner]);
        let weighted = || corners.iter().zip(spot.weights);
        let mean = |value: fn(&WaterSample) -> f32| {
            weighted().map(|(corner, weight)| f64::from(value(corner)) * weight).sum::<f64>()
        };
        let surface = mean(|corner| corner.surface);
        let depth = (surface - spot.interpolate(heights)) as f32;
        if depth <= 0.0 || mean(|corner| corner.depth) <= 0.0 {
            return None;
        }
        // Of the corners that are under water, the nearest names it.
        let wet = weighted().filter(|(corner, _)| corner.depth > 0.0);
        let kind = wet.max_by(|a, b| a.1.total_cmp(&b.1))?.0.kind;
        let current = weighted().map(|(corner, weight)| corner.current * weight as f32).sum();
        let gradient = spot.gradient(corners.map(|corner| corner.surface), self.cell_size());
        let current = downhill(current, gradient.as_vec2());
        Some(Water { surface: surface as f32, depth, current, kind })
    }
}

/// A current that is turned away from any rise of the surface. Water on a slope always moves down it.
fn downhill(current: Vec2, gradient: Vec2) -> Vec2 {
    /// On a gentler slope a current keeps its way. Level rivers have ripples of millimetres, which would hold what floats.
    const LEVEL: f32 = 0.015;
    /// The least metres a second down a slope.
    const LEAST: f32 = 0.05;
    /// The share of a current's way up a slope that is turned back.
    const REBOUND: f32 = 0.15;
    if gradient.length() <= LEVEL {
        return current;
    }
    let down = -gradient.normalize();
    let speed = current.dot(down);
    current + down * (speed.max(LEAST).max(-REBOUND * speed) - speed)
}
