//! Sun, sky and haze, as good as the driver allows.

mod air;
mod daylight;
mod lights;
mod resting;
mod settings;

use bevy::prelude::*;

pub use self::{lights::TerrainSun, settings::TerrainSky};
use super::lifecycle::TerrainSystems;
use crate::{builders::builders, terrain::Terrain};

/// Adds a sun, a moon, a sky and haze, which follow the [`TerrainSky`] resource.
///
/// It owns `ClearColor` and `GlobalAmbientLight`. Each camera that sees the land gets the sky, and
/// `Tonemapping::AcesFitted` if it has Bevy's default. Exposure stays Bevy's, so your own lights look
/// as they did.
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
    /// Uses a plain sky with fog, which costs far less than Bevy's atmosphere. Default: false, which
    /// does so only where that cannot work: on WebGL2 and OpenGL, on software drivers other than
    /// Mesa 25 or later, and if the first camera is orthographic.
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
    }

    fn finish(&self, app: &mut App) {
        if !app.world().contains_resource::<Terrain>() {
            return error!("there is no sky, because `TerrainSkyPlugin` needs `TerrainPlugin`");
        }
        // A server shares its client's plugins, and needs only the time of day.
        app.init_resource::<settings::Accepted>()
            .add_systems(First, settings::pass_time.after(bevy::time::TimeSystems));
        let Some(can_scatter) = air::can_scatter(app) else { return };
        resting::plugin(app);
        app.insert_resource(air::Air::Undecided { may_scatter: can_scatter && !self.plain })
            .add_systems(
                PostUpdate,
                (settings::accept, air::decide, air::give_to_cameras, air::follow, lights::follow)
                    .chain()
                    .in_set(TerrainSystems::Dress),
            );
    }
}
