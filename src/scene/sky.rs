//! Sun, moon, sky and haze. Each camera gets the best sky that Bevy and the graphics driver allow.
//!
//! Only one camera can use Bevy's GPU atmosphere. All others get the "plain sky": the same
//! atmospheric scattering computed on the CPU, and drawn as a sky dome and distance fog. For both
//! kinds of sky, the image-based lighting of the land is computed on the CPU.

mod ambient;
mod atmosphere;
mod cameras;
mod cloud_cover;
mod dome;
mod environment;
mod light_filter;
mod lights;
mod lut;
mod overridable;
mod scattering;
mod selection;
mod settings;
mod shadow_maps;
mod sky_view;

use bevy::{
    camera::{CameraUpdateSystems, visibility::VisibilitySystems},
    pbr::PbrPlugin,
    prelude::*,
    render::RenderApp,
    transform::TransformSystems,
};

#[cfg(feature = "weather")]
pub(crate) use self::{
    cloud_cover::{CloudCover, Daylight, WeatherFog},
    dome::SkyBackground,
    settings::advance_time,
};
pub use self::{lights::TerrainSun, settings::TerrainSky};
use super::lifecycle::TerrainSystems;
use crate::{builders::builders, terrain::Terrain};

/// Adds a sun, a moon, a sky and haze, which follow the [`TerrainSky`] resource.
///
/// Add the plugin after `DefaultPlugins`. Each camera that sees the land gets a sky and light from
/// that sky. The plugin never overwrites what you set on a camera yourself; the
/// [guide](crate::guide::cameras) lists the components that it adds. Exposure stays at Bevy's
/// default, so your own lights keep their brightness.
///
/// ```no_run
/// # use {bevy::prelude::*, bevy_diamond_square::{TerrainSky, prelude::*}};
/// App::new()
///     .add_plugins((DefaultPlugins, TerrainPlugin::default(), TerrainSkyPlugin::default()))
///     .insert_resource(TerrainSky::default().with_hour(17.0))
///     .run();
/// ```
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct TerrainSkyPlugin {
    /// Gives every camera the plain sky, a dome and fog computed on the CPU, which costs far less
    /// than Bevy's atmosphere. Default: false, which uses the plain sky only at low quality, and for
    /// the cameras and on the drivers that cannot have the atmosphere.
    pub plain: bool,
}

impl TerrainSkyPlugin {
    builders! {
        with_plain(plain: bool);
    }
}

impl Plugin for TerrainSkyPlugin {
    fn build(&self, app: &mut App) {
        app.register_type::<TerrainSky>().init_resource::<TerrainSky>();
        if app.is_plugin_added::<PbrPlugin>() {
            app.add_plugins(dome::plugin).add_observer(cameras::mark_tonemapping);
        }
    }

    fn finish(&self, app: &mut App) {
        if !app.world().contains_resource::<Terrain>() {
            return error!("there is no sky, because `TerrainSkyPlugin` needs `TerrainPlugin`");
        }
        // A headless server may add the same plugins as its client. It needs only the time of day.
        app.init_resource::<settings::ValidSkySettings>()
            .add_systems(First, settings::advance_time.after(bevy::time::TimeSystems));
        if app.get_sub_app(RenderApp).is_none() || !app.is_plugin_added::<PbrPlugin>() {
            return;
        }
        if !app.world().contains_resource::<dome::SkyDomeAssets>() {
            return error!("there is no sky: add `TerrainSkyPlugin` after `DefaultPlugins`");
        }
        atmosphere::add(app, self.plain);
        light_filter::plugin(app);
        let sky = (
            settings::accept,
            (atmosphere::update, lights::ensure_spawned),
            shadow_maps::update,
            (lights::update, ambient::update),
            sky_view::update,
            (environment::update, dome::update),
        );
        let views = (
            cameras::configure.after(CameraUpdateSystems).after(TransformSystems::Propagate),
            (atmosphere::follow_camera, dome::cull.after(VisibilitySystems::CheckVisibility)),
        );
        app.init_resource::<environment::SharedEnvironmentLight>()
            .init_resource::<shadow_maps::SunCascades>()
            .add_systems(PostUpdate, (sky.chain().in_set(TerrainSystems::Dress), views.chain()));
    }
}
