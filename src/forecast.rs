//! The model of weather and seasons: a pure function of the seed, the place and a
//! [`WeatherClock`]. It needs no renderer, and `scene::weather` draws from the same formulas.

mod air;
mod clock;
mod clouds;
mod fronts;
mod mist;
mod query;
mod seasons;
mod settings;

#[cfg(feature = "render")]
pub(crate) use self::{
    air::{Air, LocalClimate},
    clouds::{CloudField, CloudLayer},
    fronts::Fronts,
    mist::{ValleyFloors, ValleyMist},
    seasons::SeasonalCycle,
};
pub use self::{
    clock::WeatherClock,
    query::Weather,
    settings::{Season, TerrainWeather, WeatherConditions},
};
