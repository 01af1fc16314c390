//! The parts of the shared uniform that the overlay, the plants' colours, interactors and the weather fill in.
//! Positions are in `Transform` space, and colours are linear.

use bevy::{prelude::*, render::render_resource::ShaderType};

/// The most weather maps. Viewers that are near each other share one.
pub(crate) const WEATHER_MAPS: usize = 4;
/// The rows of the table of species: one for custom models, one for each built-in species, and two
/// for the canopy of distant forests.
pub(crate) const SPECIES_ROWS: usize = 21;

#[derive(ShaderType, Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct OverlayParams {
    /// The colour beyond the image, with straight alpha.
    pub outside: Vec4,
    pub grid_color: Vec4,
    /// The image's minimum corner, and the inverse of its size, which is 0 while there is no image.
    pub corner: Vec2,
    pub per_metre: Vec2,
    /// A point where two lines of the grid cross.
    pub grid_origin: Vec2,
    /// 0 without a grid.
    pub grid_spacing: f32,
    pub grid_width: f32,
    /// 0 without an overlay, and otherwise 1 to tint, 2 to replace and 3 to darken.
    pub blend: u32,
    /// 1 if the image has one channel, which is then taken as grey.
    pub is_grey: u32,
    pub has_mipmaps: u32,
    /// 1 if the image repeats beyond its area.
    pub repeats: u32,
}

/// The colours of one kind of plant.
#[derive(ShaderType, Clone, Copy, Default)]
pub(crate) struct SpeciesParams {
    /// The mean colour of the models' leaves.
    pub natural: Vec3,
    /// The fraction of the leaves that turn and fall in autumn.
    pub deciduous: f32,
    /// The game's colour for the leaves, premultiplied by the fraction of them that it replaces.
    pub leaves: Vec4,
    pub autumn: Vec3,
    /// The months by which the leaves turn later than usual.
    pub lateness: f32,
    /// Multiplies the colour of the bark.
    pub bark: Vec3,
    /// The discriminant of its `GrowthHabit`.
    pub habit: u32,
}

/// At most `N` circles on the ground.
#[derive(ShaderType, Clone)]
pub(crate) struct CircleList<const N: usize> {
    /// The X and Z of each centre, the radius, and a strength from 0 to 1.
    circles: [Vec4; N],
    /// The minimum and the maximum corner of all that the circles affect.
    bounds: Vec4,
    count: u32,
}

impl<const N: usize> CircleList<N> {
    /// A circle has no effect beyond this many times its radius, and this many metres more.
    const REACH: [f32; 2] = [2.5, 0.2];
}

impl<const N: usize> Default for CircleList<N> {
    fn default() -> Self {
        Self::from_iter([])
    }
}

impl<const N: usize> FromIterator<Vec4> for CircleList<N> {
    /// Takes the first `N` circles.
    fn from_iter<I: IntoIterator<Item = Vec4>>(all: I) -> Self {
        let (mut circles, mut min, mut max, mut count) = ([Vec4::ZERO; N], Vec2::MAX, Vec2::MIN, 0);
        for (slot, circle) in circles.iter_mut().zip(all) {
            let reach = Self::REACH[0] * circle.z + Self::REACH[1];
            (min, max) = (min.min(circle.xy() - reach), max.max(circle.xy() + reach));
            (*slot, count) = (circle, count + 1);
        }
        Self { circles, bounds: vec4(min.x, min.y, max.x, max.y), count }
    }
}

/// The weather of this frame. The types in `forecast` document most of the fields.
#[derive(ShaderType, Clone, Default)]
pub(crate) struct WeatherParams {
    pub wave_numbers: [Vec4; 2],
    pub amplitudes: Vec4,
    pub phases: [Vec4; 4],
    pub air_mass: Vec4,
    /// The held cloud, rain and snowfall, and how far they have replaced the natural ones.
    pub held: Vec4,
    /// The held wetness and fresh snow, and how far they have replaced the natural ones.
    pub held_ground: Vec3,
    pub month: f32,
    /// The year, the lagged year and the day, each from -1 to 1.
    pub cycle: Vec3,
    pub lapse_rate: f32,
    /// Each map's centre and size.
    pub maps: [Vec4; WEATHER_MAPS],
    /// The warmth and the wetness that stand in until there is a map.
    pub climate: Vec2,
    pub map_count: u32,
    pub sea_level: f32,
    /// The origin's position in the cloud field, in periods, and the period in metres.
    pub field_position: Vec2,
    pub field_period: Vec2,
    pub cloud_base: f32,
    pub cloud_thickness: f32,
    pub cirrus: f32,
    /// The direction to the sun or the moon, and the factor by which overcast has dimmed both.
    pub to_light: Vec3,
    pub sun_dimming: f32,
    /// Their illuminance at the height of the clouds, in lux.
    pub sunlight: Vec3,
    pub mist_strength: f32,
    /// The mean radiance of the clear sky, in cd/m².
    pub skylight: Vec3,
    pub mist_depth: f32,
    /// The radiance of the underside of a deck of cloud.
    pub overcast_light: Vec3,
    /// How bright the stars are, from 0 by day to 1.
    pub stars: f32,
    /// The quaternion that turns the sky to the stars' fixed directions.
    pub star_rotation: Vec4,
    /// The seconds, modulo a period, by which rain falls and clouds billow.
    pub fall_time: f32,
    pub billow_time: f32,
    /// The size of the target of the clouds' ray march, and the most steps of a ray.
    pub cloud_texels: Vec2,
    pub cloud_steps: f32,
    pub camera_count: u32,
    pub cameras: [CameraWeather; 8],
}

/// The weather around one camera.
#[derive(ShaderType, Clone, Copy, Default)]
pub(crate) struct CameraWeather {
    pub position: Vec3,
    pub overcast: f32,
    /// The rain and the snowfall that the camera is exposed to.
    pub precipitation: Vec2,
    /// The fraction of the light that is lost in a metre.
    pub extinction: f32,
    /// 1 under water, and otherwise 0.
    pub is_submerged: u32,
}
