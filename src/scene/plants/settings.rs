//! The public settings of the plants, and their validation.

use std::ops::RangeInclusive;

use bevy::prelude::*;

use super::{PlantSystems, species::PlantColors};
use crate::{
    builders::builders,
    error::{SettingsError, check_range},
    generator::TerrainGenerator,
    land::scatter::Flora,
    scene::{BREEZE, error_log::SettingsErrorLog, quality::QualityProfile},
};

/// The settings of [`TerrainPlantsPlugin`](crate::TerrainPlantsPlugin).
///
/// Invalid values are logged once, and the last valid ones stay in force.
///
/// ```
/// # use {bevy::prelude::*, bevy_diamond_square::{Flora, TerrainPlants}};
/// let stormy = TerrainPlants::default().with_flora(Flora::Broadleaf).with_wind(vec2(14.0, 0.0));
/// App::new().insert_resource(stormy.without("flowers"));
/// ```
#[derive(Resource, Clone, Debug, PartialEq, Reflect)]
#[type_path = "bevy_diamond_square"]
#[reflect(Resource, Default)]
#[non_exhaustive]
pub struct TerrainPlants {
    /// Trades detail against triangle count. Default: automatic.
    pub quality: PlantQuality,
    /// The draw distance of trees in metres, from 100 to 10,000. Default: 6,500.
    pub distance: f32,
    /// The wind's velocity along X and Z in metres a second, with a length of at most 30. Default:
    /// a breeze of 4 m/s. With the weather's plugin, the weather's wind blows instead.
    pub wind: Vec2,
    /// The style of the built-in models. Default: automatic.
    pub style: PlantStyle,
    /// The game's colours for built-in species, which distant forests follow too. Default: none.
    pub colors: Vec<PlantColors>,
    /// If set, this flora is written to [`TerrainGenerator::flora`] in every world. Default: none.
    pub flora: Option<Flora>,
    /// The names of the scatter layers that are not drawn. Default: none.
    pub omitted: Vec<String>,
    /// The game's own models, which replace built-in ones or draw the game's own scatter layers.
    /// Default: none.
    #[cfg(feature = "render")]
    pub models: Vec<super::LayerModels>,
}

/// A quality preset for plants, which sets their LOD distances and the density of grass.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Reflect)]
#[non_exhaustive]
pub enum PlantQuality {
    /// Low at low [`TerrainQuality`](crate::TerrainQuality), and otherwise high.
    #[default]
    Auto,
    /// For phones and software drivers: meshes out to 50 m, thinner grass, and trees out to at most
    /// 1,800 m.
    Low,
    /// Meshes and grass out to 120 m, and impostors beyond.
    High,
}

/// How the built-in plants are modelled. The same plants stand in the same places in every style.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Reflect)]
#[type_path = "bevy_diamond_square"]
#[non_exhaustive]
pub enum PlantStyle {
    /// Low-poly in a world with [`Shading::Flat`](crate::Shading::Flat), and otherwise realistic.
    #[default]
    Auto,
    /// Textured leaves and bark.
    Realistic,
    /// Flat-shaded cones and lumps in plain colours.
    LowPoly,
}

impl Default for TerrainPlants {
    fn default() -> Self {
        Self {
            quality: default(),
            distance: 6500.0,
            wind: BREEZE,
            style: default(),
            colors: Vec::new(),
            flora: None,
            omitted: Vec::new(),
            #[cfg(feature = "render")]
            models: Vec::new(),
        }
    }
}

impl TerrainPlants {
    pub(crate) const DISTANCE: RangeInclusive<f32> = 100.0..=10_000.0;
    pub(crate) const MAX_WIND: f32 = 30.0;

    builders! {
        with_quality(quality: PlantQuality);
        with_distance(distance: f32);
        with_wind(wind: Vec2);
        with_style(style: PlantStyle);
        with_colors(colors: impl Into<Vec<PlantColors>>);
        with_flora(flora: Flora);
    }

    #[cfg(feature = "render")]
    builders! {
        with_models(models: impl Into<Vec<super::LayerModels>>);
    }

    /// Stops a scatter layer from being drawn, by adding its name to [`omitted`](Self::omitted).
    #[must_use]
    pub fn without(mut self, layer: impl Into<String>) -> Self {
        self.omitted.push(layer.into());
        self
    }

    /// Checks every setting.
    ///
    /// # Errors
    ///
    /// Names the first invalid field, its value and the nearest valid one.
    pub fn validate(&self) -> Result<(), SettingsError> {
        check_range("distance", self.distance, Self::DISTANCE)?;
        #[cfg(feature = "render")]
        super::LayerModels::validate_all(&self.models)?;
        check_range("wind.length()", self.wind.length(), 0.0..=Self::MAX_WIND)
    }
}

/// The last [`TerrainPlants`] that passed validation. A change to the wind or the colours does not
/// trigger change detection, since no tile needs rebuilding for it.
#[derive(Resource, Default, Deref)]
pub(super) struct ValidPlantSettings(TerrainPlants);

pub(super) fn plugin(app: &mut App) {
    app.init_resource::<ValidPlantSettings>()
        .add_systems(PostUpdate, validate_settings.in_set(PlantSystems::Validate));
}

/// Copies the flora override into the generator, and clears it there when the override is removed.
/// The flora decides where plants stand, so queries and saves need it too.
pub(super) fn impose_flora(
    settings: If<Res<TerrainPlants>>,
    mut generator: If<ResMut<TerrainGenerator>>,
    mut imposed: Local<Option<Flora>>,
) {
    let previous = std::mem::replace(&mut *imposed, settings.flora);
    if generator.flora != settings.flora
        && (settings.flora.is_some() || generator.flora == previous)
    {
        generator.flora = settings.flora;
    }
}

fn validate_settings(
    (settings, profile): (Res<TerrainPlants>, Res<QualityProfile>),
    mut valid: ResMut<ValidPlantSettings>,
    mut error_log: Local<SettingsErrorLog>,
) {
    if (settings.is_changed() || profile.is_changed())
        && error_log.accepts(settings.validate(), "the plants keep their last valid settings")
    {
        let mut settings = settings.clone();
        if settings.quality == PlantQuality::Auto && profile.is_low_detail {
            settings.quality = PlantQuality::Low;
        }
        let untracked = &mut valid.bypass_change_detection().0;
        (untracked.wind, untracked.colors) = (settings.wind, settings.colors.clone());
        if valid.0 != settings {
            valid.0 = settings;
        }
    }
}
