//! [`TerrainPlugin`], which adds each part of the crate that the app has the Bevy plugins for.

use bevy::prelude::*;

use crate::{
    builders::builders,
    generator::TerrainGenerator,
    scene::{self, lifecycle},
};

/// Builds a [`Terrain`](crate::Terrain) from the [`TerrainGenerator`]
/// resource, and streams it around the viewers.
///
/// Add it after `DefaultPlugins`. It takes on only the work that the app has the plugins for: under
/// `MinimalPlugins` it keeps the `Terrain` for queries, and builds no meshes.
///
/// ```no_run
/// # use {bevy::prelude::*, bevy_diamond_square::prelude::*};
/// App::new()
///     .add_plugins((DefaultPlugins, TerrainPlugin::default()))
///     .insert_resource(TerrainGenerator::from_preset(Preset::Hills))
///     .run();
/// ```
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct TerrainPlugin {
    /// Starts without a [`TerrainGenerator`], so that there is no land until you insert one, as
    /// after a menu. Default: false, which inserts the default generator unless the app has its
    /// own.
    pub starts_empty: bool,
}

impl TerrainPlugin {
    builders! {
        with_starts_empty(starts_empty: bool);
    }
}

impl Plugin for TerrainPlugin {
    fn build(&self, app: &mut App) {
        if !self.starts_empty {
            app.init_resource::<TerrainGenerator>();
        }
        app.add_plugins((lifecycle::plugin, scene::scatter::plugin, scene::spans::plugin, chunks));

        #[cfg(feature = "render")]
        if app.is_plugin_added::<bevy::pbr::PbrPlugin>() {
            app.add_plugins((
                scene::appearance::plugin,
                scene::shared_uniform::plugin,
                (scene::overlay::plugin, scene::interaction::plugin),
                scene::ground::plugin,
                scene::water::plugin,
                scene::device_loss::plugin,
                scene::far_shadows::plugin,
                scene::far_shadow_material::plugin,
                scene::far_roads::drawing::plugin,
                scene::first_draw::plugin,
                scene::mesh_slabs::plugin,
                scene::spans::drawing::plugin,
                scene::uploads::plugin,
            ));
        }
        #[cfg(feature = "picking")]
        if app.is_plugin_added::<bevy::picking::PickingPlugin>() {
            app.add_plugins(scene::picking::plugin);
        }
        #[cfg(feature = "assets")]
        if app.is_plugin_added::<AssetPlugin>() {
            app.add_plugins((crate::storage::assets::plugin, lifecycle::source::plugin));
        }
    }

    #[cfg(feature = "render")]
    fn finish(&self, app: &mut App) {
        let has_material = app.world().contains_resource::<scene::ground::GroundMaterial>();
        if app.is_plugin_added::<bevy::pbr::PbrPlugin>() && !has_material {
            warn!("no land will be drawn: add `TerrainPlugin` after `DefaultPlugins`, not before");
        }
    }
}

/// Streams chunks if the app can hold meshes.
fn chunks(app: &mut App) {
    #[cfg(feature = "mesh")]
    {
        app.init_resource::<scene::streaming::TerrainStreaming>().add_plugins((
            scene::quality::plugin,
            scene::shadow_casters::plugin,
            scene::visibility::plugin,
        ));
        if app.world().contains_resource::<Assets<Mesh>>() {
            return scene::chunk::plugin(app);
        }
    }
    lifecycle::show_without_chunks(app);
}
