//! Where the single clouds are: a tiling field of noise that drifts with the wind, and the layer of
//! the sky that it fills. `scene/weather/cover.wgsl` has the same formulas.

use bevy::math::{DVec2, I64Vec2, Vec2, Vec4};

use super::{clock::WeatherClock, fronts::Fronts};
use crate::{
    lattice::{
        RngKey, RngStream,
        blend::{linear_step, mix, saturate, smoothstep},
    },
    terrain::Terrain,
};

/// The metres after which the clouds repeat. They shrink by up to half in order to repeat with a
/// wrapping world. Over a smaller world they do not, since the sky would show the pattern.
const PERIOD: f64 = 32_768.0;
/// The layer's thickness in metres, which shrinks with the clouds.
const THICKNESS: f32 = 1200.0;
/// The cloud base's height over the lowland in fair weather: as a fraction of the relief, and at least and at most
/// in metres.
const BASE_BY_RELIEF: f32 = 0.8;
const BASE_RANGE: [f32; 2] = [1300.0, 3200.0];
/// The fraction of that height which the base loses in the worst weather.
const LOWERING: f32 = 0.55;
/// The excess of the cloud field at which a cloud reaches the top of the layer.
const TALLEST_EXCESS: f32 = 0.6;
/// The excess that a cloud needs in order to show, once billows have been carved from it.
const CARVED_AWAY: f32 = 0.1;

/// The noise that decides where clouds stand. It is the same in every world.
pub(crate) struct CloudField(RngKey);

impl CloudField {
    /// The octaves of gradient noise, each as its cells across the period and its weight.
    const OCTAVES: [(i64, f32); 5] = [(5, 0.55), (13, 1.0), (27, 0.8), (58, 0.45), (121, 0.2)];
    /// The standard deviation of the octaves' sum.
    const DEVIATION: f32 = 0.255;

    pub fn new() -> Self {
        Self(RngStream::Weather.key(0))
    }

    /// The field at a position in periods. Its values are spread evenly from 0 to 1, so that the
    /// values above `1 - cover` take up the fraction `cover` of the sky.
    pub fn at(&self, position: DVec2) -> f32 {
        let octave = |&(cells, weight): &(i64, f32)| weight * self.gradient_noise(position, cells);
        let deviations = Self::OCTAVES.iter().map(octave).sum::<f32>() / Self::DEVIATION;
        // The logistic approximation of the normal distribution.
        1.0 / (1.0 + libm::expf(-1.702 * deviations))
    }

    /// Gradient noise that has `cells` cells across each period, at a position in periods.
    pub fn gradient_noise(&self, position: DVec2, cells: i64) -> f32 {
        let point = (position - position.floor()) * cells as f64;
        let (cell, inside) = (point.floor().as_i64vec2(), (point - point.floor()).as_vec2());
        let corner = |x: i64, z: i64| {
            let step = I64Vec2::new(x, z);
            let wrapped = (cell + step) % cells + cells * cells;
            let hash = self.0.hash(wrapped.x, wrapped.y);
            let gradient = Vec2::new((hash as i16).into(), ((hash >> 16) as i16).into()) / 32_768.0;
            gradient.dot(inside - step.as_vec2())
        };
        let [across, down] = inside.to_array().map(smoothstep);
        let row = |z: i64| mix(corner(0, z), corner(1, z), across);
        mix(row(0), row(1), down)
    }
}

/// The layer of the sky that holds the clouds, at one time.
#[derive(Clone, Copy)]
pub(crate) struct CloudLayer {
    /// The height of the clouds' undersides, in metres.
    pub base: f32,
    /// The position in the [`CloudField`], in periods, of the point that the fronts were made for.
    pub field_position: Vec2,
    /// The field's period along X and Z, in metres.
    pub period: Vec2,
}

impl CloudLayer {
    /// `fronts` are those around `point`, which is in world metres.
    pub fn new(terrain: &Terrain, clock: &WeatherClock, fronts: &Fronts, point: DVec2) -> Self {
        let (lowland, relief) = lowland_and_relief(terrain);
        let height = (BASE_BY_RELIEF * relief).clamp(BASE_RANGE[0], BASE_RANGE[1]);
        let held = clock.held.conditions;
        let foulness = mix(
            saturate(1.6 * fronts.air_mass.x + 0.2),
            saturate((held.value.x - 0.25).max(0.0) + 0.5 * (held.value.y + held.value.z)),
            held.share(),
        );
        let natural = lowland + height * (1.0 - LOWERING * foulness);
        let key = RngStream::Weather.key(terrain.generator().seed);
        let start = Vec2::new(key.share(1, -1), key.share(2, -1)).as_dvec2();
        let fitted =
            |size: f64| if size < PERIOD / 2.0 { PERIOD } else { size / (size / PERIOD).ceil() };
        let period = terrain.period().map_or(DVec2::splat(PERIOD), |size| size.map(fitted));
        let position = start + (point - fronts.drift) / period;
        Self {
            base: clock.held.cloud_base.blend(Vec4::splat(natural)).x,
            field_position: (position - position.floor()).as_vec2(),
            period: period.as_vec2(),
        }
    }

    /// The metres from the base to the top of the tallest clouds.
    pub fn thickness(self) -> f32 {
        THICKNESS * self.period.min_element() / PERIOD as f32
    }

    /// How far a height is through the layer: 0 at the base, and 1 at the top.
    pub(super) fn level(self, height: f32) -> f32 {
        (height - self.base) / self.thickness()
    }

    /// How deep in a cloud a height over the point is, from 0 to 1, under a cloud cover of `cover`.
    pub(super) fn density(self, height: f32, cover: f32) -> f32 {
        let level = self.level(height);
        if !(0.0..1.0).contains(&level) {
            return 0.0;
        }
        let field = CloudField::new().at(self.field_position.as_dvec2());
        let excess =
            mix(field - 1.0 + cover + cover.min(CARVED_AWAY), 0.3 + 0.25 * field, overcast(cover));
        smoothstep(8.0 * ((excess - TALLEST_EXCESS * level * level).min(2.0 * level) - CARVED_AWAY))
    }
}

/// The height of a world's lowest dry land, and the metres from there up to its summits.
pub(super) fn lowland_and_relief(terrain: &Terrain) -> (f32, f32) {
    let heights = terrain.land().nominal_range();
    let lowland = heights.min.max(terrain.sea_level());
    (lowland, heights.max - lowland)
}

/// How far the clouds have closed into one deck, from 0 to 1.
pub(super) fn overcast(cover: f32) -> f32 {
    smoothstep(linear_step([0.75, 1.0], cover))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_cloud_field_tiles_and_a_threshold_leaves_the_cover_that_it_names() {
        let field = CloudField::new();
        let points = (0..200 * 200).map(|i| DVec2::new((i % 200).into(), (i / 200).into()) / 200.0);
        let values: Vec<_> = points.map(|point| field.at(point)).collect();
        for cover in [0.1, 0.3, 0.6, 0.9] {
            let covered = values.iter().filter(|&&value| value > 1.0 - cover).count();
            let share = covered as f32 / values.len() as f32;
            assert!((share - cover).abs() < 0.04, "{share} for {cover}");
        }
        let [first, last] = [1e-7, 1.0 - 1e-7].map(|edge| field.at(DVec2::new(edge, 0.37)));
        assert!((first - last).abs() < 1e-3);
    }
}
