//! Sun, sky and haze, for each camera as good as Bevy and the driver allow.
//!
//! One camera can have Bevy's atmosphere. All others get the plain sky, which is the same air worked out
//! on the CPU and drawn as a backdrop and fog. The sky's light on the land comes from the CPU for both.

mod ambient;
mod atmosphere;
mod cameras;
mod dome;
mod environment;
mod light_filter;
mod lights;
mod loan;
mod lut;
mod scattering;
mod settings;
mod sky_view;
mod views;

use bevy::{
    camera::{CameraUpdateSystems, visibility::VisibilitySystems},
    pbr::PbrPlugin,
    prelude::*,
    render::RenderApp,
    transform::TransformSystems,
};

use self::sky_view::SkyView;
pub use self::{lights::TerrainSun, settings::TerrainSky};
use super::lifecycle::TerrainSystems;
use crate::{builders::builders, terrain::Terrain};

/// Adds a sun, a moon, a sky and haze, which follow the [`TerrainSky`] resource.
///
/// Add it after `DefaultPlugins`. Each camera that sees the land gets a sky and its light. Whatever you set on a camera yourself stands;
/// the [guide](crate::guide::cameras) lists what the plugin adds. Exposure stays Bevy's, so your own lights
/// look as they did.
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
    /// Gives every camera the plain sky, which costs far less than Bevy's atmosphere. Default: false,
    /// which does so only for the cameras and on the drivers that cannot have the atmosphere.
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
            app.add_plugins(dome::plugin).add_observer(cameras::notice_tonemapping);
        }
    }

    fn finish(&self, app: &mut App) {
        if !app.world().contains_resource::<Terrain>() {
            return error!("there is no sky, because `TerrainSkyPlugin` needs `TerrainPlugin`");
        }
        // A server shares its client's plugins, and needs only the time of day.
        app.init_resource::<settings::Accepted>()
            .add_systems(First, settings::pass_time.after(bevy::time::TimeSystems));
        if app.get_sub_app(RenderApp).is_none() || !app.is_plugin_added::<PbrPlugin>() {
            return;
        }
        if !app.world().contains_resource::<dome::DomeAssets>() {
            return error!("there is no sky: add `TerrainSkyPlugin` after `DefaultPlugins`");
        }
        atmosphere::add(app, self.plain);
        light_filter::plugin(app);
        let dress = (
            settings::accept,
            (atmosphere::keep_planet, atmosphere::update_air, lights::keep, dome::keep),
            (lights::update, ambient::update.run_if(resource_changed::<settings::Accepted>)),
            sky_view::update,
            (environment::update, dome::paint).run_if(resource_exists_and_changed::<SkyView>),
        );
        let equip = (
            cameras::equip.after(CameraUpdateSystems).after(TransformSystems::Propagate),
            (atmosphere::follow_camera, dome::cull.after(VisibilitySystems::CheckVisibility)),
        );
        app.init_resource::<environment::SkyLight>()
            .add_systems(PostUpdate, (dress.chain().in_set(TerrainSystems::Dress), equip.chain()));
    }
}
