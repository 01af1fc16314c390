//! The water query: the surface, depth and current of the sea, rivers, lakes and ponds, after
//! edits.

#[cfg(feature = "mesh")]
mod drawn_rivers;
mod field;
mod levels;

use bevy::math::{DVec2, Vec2};

pub(crate) use self::field::{WaterPatch, WaterSample};
use super::Terrain;
pub use crate::land::water::WaterKind;
use crate::lattice::TrianglePoint;

/// The water at one point.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Water {
    /// The height of the water's surface in metres.
    pub surface: f32,
    /// Metres from the surface down to the ground. It is always above 0.
    pub depth: f32,
    /// The velocity along X and Z, in metres a second. A river runs at up to 4, and slows as it
    /// enters deeper water.
    pub current: Vec2,
    /// The kind of body of water.
    pub kind: WaterKind,
}

impl Terrain {
    /// The water at X and Z in `Transform` space, or `None` on dry ground and outside the world.
    /// Ripples and waves are only visual, and do not move the surface.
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

    /// Like [`water_at`](Self::water_at), but with the bottomless sea that is drawn around a bounded world.
    #[cfg(any(feature = "render", feature = "avian", feature = "rapier"))]
    pub(crate) fn water_or_open_sea_at(&self, position: Vec2) -> Option<Water> {
        self.water_at(position).or_else(|| {
            let is_open_sea = self.locate(self.to_world(position)).is_none() && self.has_sea();
            let (surface, current) = (self.sea_level(), Vec2::ZERO);
            is_open_sea.then_some(Water { surface, depth: f32::MAX, current, kind: WaterKind::Sea })
        })
    }

    /// Whether any ground may lie under the sea.
    #[cfg(any(feature = "render", feature = "avian", feature = "rapier"))]
    pub(crate) fn has_sea(&self) -> bool {
        !self.is_empty() && self.land.nominal_range().min < self.sea_level()
    }

    /// Two lists of edit tiles, each tile given by its first sample: the tiles that have been dug
    /// or have holes, and the tiles that the sea has flooded.
    #[cfg(feature = "render")]
    pub(crate) fn dug_and_flooded_tiles(&self) -> [Vec<bevy::math::I64Vec2>; 2] {
        let offsets = self.edits.offsets.tiles().into_iter();
        let dug = offsets.filter(|(_, tile)| tile.iter().any(|&offset| offset < 0.0));
        let holed = self.edits.holes.tiles().into_iter().map(|(first, _)| first);
        let opened = dug.map(|(first, _)| first).chain(holed).collect();
        let floods = self.floods.tiles().into_iter();
        let canals =
            floods.filter(|(_, tile)| tile.iter().any(|level| level.0 == self.sea_level()));
        [opened, canals.map(|(first, _)| first).collect()]
    }

    /// Whether the world may have any sea, river, lake or pond.
    #[cfg(feature = "render")]
    pub(crate) fn has_water(&self) -> bool {
        self.has_sea()
            || self.land.eroded_lattice().is_some()
            || self.floods.summary()
            || self.edits.rivers.summary()
    }

    pub(crate) fn water_in_world(&self, position: DVec2) -> Option<Water> {
        let place = self.locate(position)?;
        self.with_lazy_parts(place.tile(), |tile| {
            let spot = place.spot();
            let water = tile.water()?.map(|water| spot.gather(water));
            Ok(water
                .and_then(|water| self.interpolate_water(water, spot.gather(tile.heights), spot)))
        })
    }

    /// Interpolates the water at a `spot` from the water and the heights at its corners, or gives
    /// `None` if it is dry. Every water depth that the public queries report comes from here.
    #[inline(always)] // Passing the corners through memory would stall the processor.
    pub(super) fn interpolate_water(
        &self,
        corners: [WaterSample; 3],
        heights: [f32; 3],
        spot: TrianglePoint,
    ) -> Option<Water> {
        let weighted = || corners.iter().zip(spot.weights);
        let mean = |value: fn(&WaterSample) -> f32| {
            weighted().map(|(corner, weight)| f64::from(value(corner)) * weight).sum::<f64>()
        };
        let surface = mean(|corner| corner.surface);
        let depth = (surface - spot.blend(heights)) as f32;
        if depth <= 0.0 || mean(|corner| corner.depth) <= 0.0 {
            return None;
        }
        // The kind of water is that of the nearest submerged corner.
        let wet = weighted().filter(|(corner, _)| corner.depth > 0.0);
        let kind = wet.max_by(|a, b| a.1.total_cmp(&b.1))?.0.kind;
        let current = weighted().map(|(corner, weight)| corner.current * weight as f32).sum();
        let gradient = spot.gradient(corners.map(|corner| corner.surface), self.cell_size());
        let current = downhill(current, gradient.as_vec2());
        Some(Water { surface: surface as f32, depth, current, kind })
    }
}

/// Adjusts a current so that, on a sloping water surface, it always has a downhill component.
fn downhill(current: Vec2, gradient: Vec2) -> Vec2 {
    /// The steepest gradient at which a current is left unchanged. Level rivers have ripples of
    /// millimetres, which would otherwise trap floating objects.
    const MAX_LEVEL_GRADIENT: f32 = 0.015;
    /// The least downhill speed on a slope, in metres a second.
    const MIN_SPEED: f32 = 0.05;
    /// The fraction of a current's uphill speed that is turned into downhill speed.
    const REBOUND: f32 = 0.15;
    if gradient.length() <= MAX_LEVEL_GRADIENT {
        return current;
    }
    let down = -gradient.normalize();
    let speed = current.dot(down);
    current + down * (speed.max(MIN_SPEED).max(-REBOUND * speed) - speed)
}
