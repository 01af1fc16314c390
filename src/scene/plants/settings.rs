//! What a game can choose.

use std::ops::RangeInclusive;

use bevy::prelude::*;

use super::Step;
use crate::{
    builders::builders,
    error::{SettingsError, check_range},
    generator::TerrainGenerator,
    land::scatter::Flora,
    scene::refusal::Refusal,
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
    /// Trades triangles for detail. Default: high.
    pub quality: PlantQuality,
    /// Metres out to which there are trees, from 100 to 10,000. Default: 6,500.
    pub distance: f32,
    /// Where the wind blows to along X and Z, in metres a second, at most 30. Default: a breeze of 4.
    pub wind: Vec2,
    /// Overrides [`TerrainGenerator::flora`] in every world, by setting it. Default: none.
    pub flora: Option<Flora>,
    /// The names of the layers that are not drawn. Default: none.
    pub omitted: Vec<String>,
    /// A game's own models, in place of built-in ones or for layers of its own. Default: none.
    #[cfg(feature = "render")]
    pub models: Vec<super::LayerModels>,
}

/// How much work plants take.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Reflect)]
#[non_exhaustive]
pub enum PlantQuality {
    /// For WebGL2 and software drivers: meshes to 50 m, thinner grass, and trees to at most 1,800 m.
    Low,
    /// Meshes and grass to 120 m.
    #[default]
    High,
}

impl Default for TerrainPlants {
    fn default() -> Self {
        Self {
            quality: default(),
            distance: 6500.0,
            wind: vec2(3.2, 2.4),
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
        with_flora(flora: Flora);
    }

    #[cfg(feature = "render")]
    builders! {
        with_models(models: impl Into<Vec<super::LayerModels>>);
    }

    /// Adds a layer to those that are [`omitted`](Self::omitted).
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

/// The last valid settings. A change of the wind alone does not count as one.
#[derive(Resource, Default, Deref)]
pub(super) struct Accepted(TerrainPlants);

pub(super) fn plugin(app: &mut App) {
    app.init_resource::<Accepted>().add_systems(
        PostUpdate,
        accept.run_if(resource_changed::<TerrainPlants>).in_set(Step::Accept),
    );
}

/// Keeps the generator's flora that of the settings. It decides where plants stand, so queries and saves must have it too.
pub(super) fn impose_flora(
    settings: If<Res<TerrainPlants>>,
    mut generator: If<ResMut<TerrainGenerator>>,
    mut imposed: Local<Option<Flora>>,
) {
    let earlier = std::mem::replace(&mut *imposed, settings.flora);
    if generator.flora != settings.flora && (settings.flora.is_some() || generator.flora == earlier)
    {
        generator.flora = settings.flora;
    }
}

fn accept(
    settings: Res<TerrainPlants>,
    mut accepted: ResMut<Accepted>,
    mut refusal: Local<Refusal>,
) {
    if refusal.accepts(settings.validate(), "the plants keep their last valid settings") {
        accepted.bypass_change_detection().0.wind = settings.wind;
        if accepted.0 != *settings {
            accepted.0 = settings.clone();
        }
    }
}
