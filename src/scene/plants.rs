//! Vegetation rendering: forests, undergrowth, boulders and grass, from underfoot to the horizon.
//!
//! A [`ModelLibrary`](library::ModelLibrary) holds the models of each scatter layer. A
//! [`PlantLodPlan`](lod_plan::PlantLodPlan) picks a mesh LOD or an impostor (a billboard) for each
//! layer in each distance band. Each band is cut into tiles, whose plants are records in the
//! [`InstanceBuffer`](instance_buffer::InstanceBuffer), so no plant is an entity. Neighbouring plants
//! form clusters, which are culled for each view and drawn by GPU instancing with vertex pulling.
//! The shaders crossfade each plant from one band to the next by dithering.

mod batch;
mod built_in;
#[cfg(feature = "render")]
mod colors;
#[cfg(feature = "render")]
mod custom;
#[cfg(feature = "render")]
mod drawing;
#[cfg(feature = "render")]
mod impostors;
mod instance_buffer;
mod library;
mod lod_plan;
#[cfg(feature = "render")]
mod material;
#[cfg(feature = "render")]
mod material_cache;
mod model;
mod model_set;
mod settings;
mod species;
mod streaming;
#[cfg(feature = "render")]
mod textures;
mod tiles;

use bevy::prelude::*;

#[cfg(feature = "render")]
pub use self::{
    custom::{LayerModels, PlantModel},
    drawing::{DrawCount, PlantDrawCounts},
};
pub use self::{
    settings::{PlantQuality, PlantStyle, TerrainPlants},
    species::{PlantColors, PlantSpecies},
    tiles::{PlantCluster, PlantTile},
};
use super::lifecycle::{GenerateSet, TerrainSystems, add_settings_system};
use crate::terrain::Terrain;

/// Draws trees, shrubs, dead wood, boulders, grass and flowers that suit the world, or a game's own
/// models, with LODs and impostors. The [`TerrainPlants`] resource has the settings.
///
/// Add this plugin after [`TerrainPlugin`](crate::TerrainPlugin). In an app without mesh assets it
/// draws nothing.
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

/// The plant system sets, which run in this order within [`TerrainSystems::Dress`].
#[derive(SystemSet, Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum PlantSystems {
    Validate,
    Import,
    RequestLibrary,
    ActivateLibrary,
    Stream,
    Report,
}

impl Plugin for TerrainPlantsPlugin {
    fn build(&self, app: &mut App) {
        app.register_type::<TerrainPlants>().init_resource::<TerrainPlants>();
        if !app.world().contains_resource::<Terrain>() {
            return error!("there are no plants: add `TerrainPlantsPlugin` after `TerrainPlugin`");
        }
        add_settings_system(app, GenerateSet::Adjust, settings::impose_flora);
        if !app.world().contains_resource::<Assets<Mesh>>() {
            return;
        }
        app.init_resource::<super::scatter::ScatterIsDrawn>();
        use PlantSystems::*;
        let steps = (Validate, Import, RequestLibrary, ActivateLibrary, Stream, Report).chain();
        app.configure_sets(PostUpdate, steps.in_set(TerrainSystems::Dress));
        app.add_plugins((settings::plugin, library::plugin, streaming::plugin));
        #[cfg(feature = "render")]
        app.add_plugins(instance_buffer::texture::plugin);
        #[cfg(feature = "render")]
        if app.world().contains_resource::<super::ground::GroundMaterial>() {
            app.add_plugins((
                colors::plugin,
                custom::plugin,
                material::plugin,
                material_cache::plugin,
                drawing::plugin,
            ));
        }
    }
}
