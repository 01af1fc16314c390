//! Forests, undergrowth, boulders and grass, from underfoot to the horizon.
//!
//! A [`Stock`](stock::Stock) holds the models of each layer. A [`Plan`](plan::Plan) says in which form
//! they show in each band of distance. Each band is cut into tiles, and all that a tile holds is merged
//! into one mesh for each material, so no plant is an entity. Its vertices only point into the
//! [`Table`](table::Table). The shaders hand each plant over from one band to the next.

mod batch;
mod built_in;
#[cfg(feature = "render")]
mod dressing;
mod kind;
#[cfg(feature = "render")]
mod material;
mod model;
#[cfg(feature = "render")]
mod own;
#[cfg(feature = "render")]
mod pictures;
mod plan;
mod settings;
mod stock;
mod streaming;
mod table;
#[cfg(feature = "render")]
mod textures;
mod tiles;

use bevy::prelude::*;

#[cfg(feature = "render")]
pub use self::own::{LayerModels, PlantModel};
pub use self::settings::{PlantQuality, TerrainPlants};
use super::lifecycle::{SettingsStep, TerrainSystems, add_settings_system};
use crate::terrain::Terrain;

/// Plants the world with trees, shrubs, dead wood, boulders, grass and flowers that suit it, or with
/// a game's own models. The [`TerrainPlants`] resource has its settings.
///
/// Add it after [`TerrainPlugin`](crate::TerrainPlugin). In an app without meshes it does nothing.
///
/// ```no_run
/// # use {bevy::prelude::*, bevy_diamond_square::prelude::*};
/// App::new()
///     .add_plugins((DefaultPlugins, TerrainPlugin::default(), TerrainPlantsPlugin::default()))
///     .insert_resource(TerrainGenerator::from_preset(Preset::Alpine))
///     .run();
/// ```
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct TerrainPlantsPlugin {}

/// The steps within [`TerrainSystems::Dress`].
#[derive(SystemSet, Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Step {
    Accept,
    Read,
    Order,
    Deliver,
    Stream,
    Report,
}

impl Plugin for TerrainPlantsPlugin {
    fn build(&self, app: &mut App) {
        app.register_type::<TerrainPlants>().init_resource::<TerrainPlants>();
        if !app.world().contains_resource::<Terrain>() {
            return error!("there are no plants: add `TerrainPlantsPlugin` after `TerrainPlugin`");
        }
        add_settings_system(app, SettingsStep::Adjust, settings::impose_flora);
        if !app.world().contains_resource::<Assets<Mesh>>() {
            return;
        }
        use Step::*;
        let steps = (Accept, Read, Order, Deliver, Stream, Report).chain();
        app.configure_sets(PostUpdate, steps.in_set(TerrainSystems::Dress)).add_plugins((
            settings::plugin,
            stock::plugin,
            streaming::plugin,
        ));
        #[cfg(feature = "render")]
        app.add_plugins(table::texture::plugin);
        #[cfg(feature = "render")]
        if app.world().contains_resource::<super::ground::GroundMaterial>() {
            app.add_plugins((own::plugin, material::plugin, dressing::plugin));
            return;
        }
        stock::without_textures(app);
    }
}
