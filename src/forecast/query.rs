//! The weather query.

use bevy::math::{Vec2, Vec3, Vec3Swizzles};

use super::{
    air::{Air, FOG_EXTINCTION},
    clock::WeatherClock,
    mist::ValleyMist,
    seasons::{ice, snowpack},
};
use crate::{
    land::biome::TerrainType,
    lattice::{
        HeightRange,
        blend::{linear_step, saturate, smoothstep},
    },
    terrain::{Ground, Terrain, WaterKind},
};

/// The fraction of the light that is lost in a metre of the densest valley mist.
const MIST_EXTINCTION: f32 = 0.006;
/// An object is lost to sight at this optical depth, where 5% of its contrast is left.
const SIGHT_LIMIT: f32 = 3.0;
/// The visibility in clear air, in metres.
const CLEAR_VISIBILITY: f32 = 100_000.0;
/// How much warmer in °C a wall that faces the sun (+Z) is than level ground.
const SUNNY_SIDE: f32 = 4.0;
/// The Y of the normals between which a slope starts to hold snow.
const HOLDS_SNOW: [f32; 2] = [0.58, 0.78];
/// The least depth in metres of the snow that the palette has all year.
const PERMANENT_SNOW: f32 = 1.0;
/// The speeds of current, in metres a second, over which water stops freezing.
const STILL_WATER: [f32; 2] = [0.15, 0.3];

/// The weather at one point and one time.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Weather {
    /// The fraction of the sky that clouds cover, from 0 to 1.
    pub cloud: f32,
    /// The heights of the clouds' undersides and of the tallest clouds' tops, in metres.
    pub cloud_layer: HeightRange,
    /// How hard it rains, from 0 to 1 for a downpour. It is 0 above the clouds.
    pub rain: f32,
    /// How hard it snows, on the same scale.
    pub snowfall: f32,
    /// The wind near the ground, along X and Z in metres a second. Clouds move 2.5 times as fast as
    /// its mean.
    pub wind: Vec2,
    /// The thickness of fog, valley mist or cloud at the point, from 0 to 1.
    pub fog: f32,
    /// How far a player would see through such fog, rain and snow: from about 150 m to 100 km.
    pub visibility: f32,
    /// The air's temperature at the point, in °C.
    pub temperature: f32,
    /// The metres of snow on the ground under the point. It is 0 on water and in a hole.
    pub snow_depth: f32,
    /// How wet rain has left the ground under the point, from 0 to 1.
    pub wetness: f32,
    /// The metres of ice on the water under the point. Only still, fresh water freezes.
    pub ice: f32,
}

impl Terrain {
    /// The weather at a position in `Transform` space, which may be on the ground or high above it.
    /// It is `None` outside a bounded world, or if the position or the clock is not finite.
    ///
    /// While there is mist, from 2 to 9 o'clock, it reads heights up to 2 km away. In an endless world
    /// it then [waits](crate::guide::endless) for that land to be eroded.
    ///
    /// ```
    /// # use {bevy::prelude::*, bevy_diamond_square::{WeatherClock, prelude::*}};
    /// fn is_freezing(terrain: &Terrain, clock: &WeatherClock, player: Vec3) -> bool {
    ///     terrain.weather_at(player, clock).is_some_and(|weather| weather.temperature < 0.0)
    /// }
    /// ```
    pub fn weather_at(&self, position: Vec3, clock: &WeatherClock) -> Option<Weather> {
        let (point, height) = (self.to_world(position.xz()), position.y);
        self.locate(point).filter(|_| height.is_finite() && clock.is_finite())?;
        let air = Air::new(self, clock, point);
        let mist = ValleyMist::new(self, clock).density(self, point, height)
            * air.climate.humidity()
            * (1.0 - air.total_precipitation());
        let fog = air.fog_extinction(height) + MIST_EXTINCTION * mist;
        let extinction = fog + air.precipitation_extinction(height);
        let [rain, snowfall] = air.precipitation(height).to_array();
        let ground = self.ground_at(position.xz());
        let dry_ground = ground.filter(|ground| ground.water_depth == 0.0);
        let [wetness, snow_depth] = dry_ground.map_or([0.0; 2], |it| self.ground_cover(&air, it));
        Some(Weather {
            cloud: air.cloud,
            cloud_layer: HeightRange::new(air.layer.base, air.layer.base + air.layer.thickness()),
            rain,
            snowfall,
            wind: air.wind,
            fog: saturate(fog / FOG_EXTINCTION).sqrt(),
            visibility: (SIGHT_LIMIT / extinction).min(CLEAR_VISIBILITY),
            temperature: air.temperature(height),
            snow_depth,
            wetness,
            ice: self.ice_at(&air, position.xz()),
        })
    }

    /// The wetness of dry land, and the depth of its snow.
    fn ground_cover(&self, air: &Air, ground: Ground) -> [f32; 2] {
        let height = ground.position.y;
        let [wetness, fresh] = air.wetness_and_fresh_snow(height);
        let season = air.climate.seasonal_temperature(self, height, air.cycle.lagged_year);
        let level = smoothstep(linear_step(HOLDS_SNOW, ground.normal.y));
        let depth = level * (snowpack(season + SUNNY_SIDE * ground.normal.z) + fresh);
        let is_permanent = ground.terrain_type == TerrainType::Snow;
        [wetness, if is_permanent { depth.max(PERMANENT_SNOW) } else { depth }]
    }

    fn ice_at(&self, air: &Air, position: Vec2) -> f32 {
        let fresh_water = self.water_at(position).filter(|water| water.kind != WaterKind::Sea);
        fresh_water.map_or(0.0, |water| {
            let stillness = 1.0 - smoothstep(linear_step(STILL_WATER, water.current.length()));
            let cycle = air.cycle.lagged_year;
            stillness * ice(air.climate.seasonal_temperature(self, water.surface, cycle))
        })
    }
}
