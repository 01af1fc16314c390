//! The weather at a point in the air, which needs no height of the land. The shaders compute the
//! same in `scene/weather/local.wgsl`.

use bevy::math::{DVec2, Vec2, Vec4, Vec4Swizzles};

use super::{
    clock::WeatherClock,
    clouds::CloudLayer,
    fronts::Fronts,
    seasons::{SeasonalCycle, swing},
};
use crate::{
    land::scatter::Flora,
    lattice::{
        SampleWindow,
        blend::{linear_step, mix, saturate, smoothstep},
    },
    terrain::Terrain,
};

/// The storminess over which the sky goes from clear to overcast, and over which rain goes from none
/// to a downpour.
const CLOUDING: [f32; 2] = [-0.65, 0.55];
const RAINING: [f32; 2] = [0.45, 1.05];
/// What is left of the wetness from now and from each moment of the past.
const WETNESS_LEFT: Vec4 = Vec4::new(1.0, 0.8, 0.5, 0.25);
/// The metres of snow that the heaviest snowfall leaves, from now and from each moment of the past.
const SNOW_LEFT: Vec4 = Vec4::new(0.06, 0.08, 0.06, 0.03);
/// How far a clear afternoon and a clear night are from the day's mean, in °C.
const DAILY_SWING: f32 = 4.0;
/// How far the heaviest precipitation cools the air, in °C.
const FRONT_CHILL: f32 = 3.0;
/// Precipitation is all snow below 0 °C, and all rain above this.
const SLEET: f32 = 2.0;
/// The temperature in °C to which held snow cools warmer air.
const HELD_SNOW_TEMPERATURE: f32 = -2.0;
/// The fraction of the light that is lost in a metre of the thickest fog, and of the heaviest rain
/// and snow.
pub(super) const FOG_EXTINCTION: f32 = 0.02;
const RAIN_EXTINCTION: f32 = 0.0005;
const SNOW_EXTINCTION: f32 = 0.0016;

/// The climate of a place, as far as it decides the weather.
#[derive(Clone, Copy)]
pub(crate) struct LocalClimate {
    /// The mean annual temperature at sea level, in °C.
    pub warmth: f32,
    /// What the climate adds to the storminess: from -0.5 in a desert to 0.5 in a rainforest.
    pub wetness: f32,
}

impl LocalClimate {
    /// The climate at each sample of a window.
    pub fn of_window(terrain: &Terrain, window: SampleWindow) -> Vec<Self> {
        // A world without a climate is temperate, which would bring snow to palms and cactus land.
        let (warmer, wetter) = match terrain.generator().climate.is_none().then(|| terrain.flora())
        {
            Some(Flora::Tropical) => (13.0, 0.1),
            Some(Flora::Arid) => (5.0, -0.35),
            _ => (0.0, 0.0),
        };
        let (mut moisture, mut warmth) = (vec![0.5; window.samples()], vec![0.0; window.samples()]);
        terrain.climate().apply(window, &mut moisture, &mut warmth);
        let local = |(warmth, moisture): (f32, f32)| Self {
            warmth: warmth + warmer,
            wetness: moisture - 0.5 + wetter,
        };
        warmth.into_iter().zip(moisture).map(local).collect()
    }

    /// How readily mist and fog form, from 0 in a desert to 1.
    pub(super) fn humidity(self) -> f32 {
        saturate(1.0 + 3.0 * self.wetness)
    }

    /// The temperature in °C at a height, where the year stands at `cycle`, from -1 to 1.
    pub(super) fn seasonal_temperature(self, terrain: &Terrain, height: f32, cycle: f32) -> f32 {
        let lapsed = terrain.climate().lapse_rate() * (height - terrain.sea_level()).max(0.0);
        self.warmth - lapsed + swing(self.warmth) * cycle
    }
}

/// The weather in one column of air.
pub(crate) struct Air<'w> {
    terrain: &'w Terrain,
    clock: &'w WeatherClock,
    pub climate: LocalClimate,
    pub(super) cycle: SeasonalCycle,
    pub(super) layer: CloudLayer,
    /// The fraction of the sky that clouds cover.
    pub cloud: f32,
    /// The natural precipitation: now, and at three moments of the past.
    history: Vec4,
    /// The fog under the clouds, from 0 to 1.
    fog: f32,
    pub wind: Vec2,
}

impl<'w> Air<'w> {
    /// The air over a point in world metres.
    pub fn new(terrain: &'w Terrain, clock: &'w WeatherClock, point: DVec2) -> Self {
        let sample = SampleWindow::single(terrain.sample_at(point));
        let climate = LocalClimate::of_window(terrain, sample)[0];
        let fronts = Fronts::new(terrain, clock, point);
        let storminess = fronts.storminess() + climate.wetness;
        let history = storminess.map(|value| linear_step(RAINING, value));
        let cloud = smoothstep(linear_step(CLOUDING, storminess.x));
        let fog = 0.6 * fronts.fogginess * climate.humidity() * (1.0 - history.x);
        let [cloud, rain, snowfall, fog] =
            clock.held.conditions.blend(Vec4::new(cloud, history.x, 0.0, fog)).to_array();
        let breeze = fronts.breeze * (1.0 + 1.2 * rain + 0.3 * snowfall) * (1.0 - 0.8 * fog);
        Self {
            terrain,
            clock,
            climate,
            cycle: SeasonalCycle::new(clock),
            layer: CloudLayer::new(terrain, clock, &fronts, point),
            cloud: cloud.max(saturate(3.0 * (rain + snowfall))),
            history,
            fog,
            wind: clock.held.wind.blend(breeze.extend(0.0).extend(0.0)).xy(),
        }
    }

    /// The held rain and snowfall, each weighted by how far it has taken hold.
    fn held_precipitation(&self) -> Vec2 {
        self.clock.held.conditions.value.yz() * self.clock.held.conditions.share()
    }

    fn natural_precipitation(&self) -> f32 {
        self.history.x * (1.0 - self.clock.held.conditions.share())
    }

    /// How hard it rains and snows together under the clouds, from 0 to 1.
    pub fn total_precipitation(&self) -> f32 {
        saturate(self.natural_precipitation() + self.held_precipitation().element_sum())
    }

    pub(super) fn temperature(&self, height: f32) -> f32 {
        let mean = self.climate.seasonal_temperature(self.terrain, height, self.cycle.year);
        let natural = mean + DAILY_SWING * self.cycle.day * (1.0 - 0.7 * self.cloud)
            - FRONT_CHILL * self.total_precipitation();
        let frost = saturate(4.0 * self.held_precipitation().y);
        mix(natural, natural.min(HELD_SNOW_TEMPERATURE), frost)
    }

    /// The fraction of natural precipitation that is snow at a height.
    fn snow_share(&self, height: f32) -> f32 {
        1.0 - smoothstep(self.temperature(height) / SLEET)
    }

    /// 1 under the clouds, falling to 0 at their tops.
    fn under_clouds(&self, height: f32) -> f32 {
        1.0 - smoothstep(self.layer.level(height) / 0.7)
    }

    /// How completely a deck of cloud hides the sky from a height, from 0 to 1.
    #[cfg(feature = "render")]
    pub fn overcast(&self, height: f32) -> f32 {
        super::clouds::overcast(self.cloud) * self.under_clouds(height)
    }

    /// The rain and the snowfall at a height.
    pub fn precipitation(&self, height: f32) -> Vec2 {
        let snow = self.snow_share(height);
        let natural = Vec2::new(1.0 - snow, snow) * self.natural_precipitation();
        (natural + self.held_precipitation()) * self.under_clouds(height)
    }

    /// The fraction of the light that a metre of fog or cloud takes at a height.
    pub fn fog_extinction(&self, height: f32) -> f32 {
        let fog = self.fog * self.under_clouds(height);
        FOG_EXTINCTION * (fog * fog).max(self.layer.density(height, self.cloud))
    }

    /// The same for rain and snow.
    pub fn precipitation_extinction(&self, height: f32) -> f32 {
        self.precipitation(height).dot(Vec2::new(RAIN_EXTINCTION, SNOW_EXTINCTION))
    }

    /// What recent weather has left on ground at a height: its wetness, and the metres of snow.
    pub(super) fn wetness_and_fresh_snow(&self, height: f32) -> [f32; 2] {
        let (held, snow) = (&self.clock.held, self.snow_share(height));
        let wetness = ((4.0 * self.history).min(Vec4::ONE) * WETNESS_LEFT).max_element();
        let depth: f32 = (self.history * SNOW_LEFT).to_array().iter().sum();
        let natural = 1.0 - held.ground_share;
        [
            (natural * wetness * (1.0 - snow)).max(held.wetness),
            natural * depth * snow + held.fresh_snow,
        ]
    }
}
