//! Manages Bevy's `Atmosphere` entity, and keeps Bevy's GPU atmosphere on at most one camera.

use bevy::{
    light::{Atmosphere, atmosphere::ScatteringMedium},
    pbr::{
        ExtractedAtmosphere, GpuAtmosphereSettings,
        resources::{AtmosphereTextures, AtmosphereTransformsOffset, GpuAtmosphere},
    },
    prelude::*,
    render::{
        Extract, Render, RenderApp, RenderSystems,
        renderer::{RenderAdapterInfo, RenderDevice},
        sync_world::RenderEntity,
        view::ExtractedView,
    },
};
use wgpu_types::{AdapterInfo, Backend, DeviceType};

use super::{
    cloud_cover::WeatherFog, scattering::CpuAtmosphere, selection::CameraSky,
    settings::ValidSkySettings,
};
use crate::{
    scene::{quality::QualityProfile, singleton::SingletonEntity},
    terrain::Terrain,
};

/// The resolution of the falloff and phase lookup tables of Bevy's `ScatteringMedium`.
const MEDIUM_RESOLUTION: u32 = 256;
/// The fraction of the atmosphere's haze that is left under the weather's fog.
const MIN_HAZE: f32 = 0.01;
/// An altitude in metres that is above nearly all the air.
const LIFT: f32 = 60_000.0;

/// The CPU model of the atmosphere in use: the game's own `Atmosphere` if there is one, or else the
/// plugin's.
#[derive(Resource, Deref)]
pub(super) struct ActiveAtmosphere(CpuAtmosphere);

/// The plugin's own atmosphere, and whether cameras can use Bevy's GPU atmosphere in this frame.
#[derive(Resource, Default)]
pub(super) struct AtmosphereAvailability {
    /// Whether there is an `Atmosphere` for a camera to see.
    pub has_planet: bool,
    /// Whether the plugin may give the atmosphere to a camera that has not asked for it.
    pub may_assign: bool,
    /// The Earth-like scattering medium of the plugin's atmosphere, scaled by the haze setting.
    medium: Handle<ScatteringMedium>,
    /// A copy of `TerrainSkyPlugin::plain`, which turns the GPU atmosphere off.
    is_plain: bool,
    made_from: Option<AtmosphereCacheKey>,
}

/// Marks the `Atmosphere` entity that the plugin spawned, as opposed to one of the game's.
#[derive(Component)]
#[require(Name::new("Atmosphere"))]
pub(super) struct PluginAtmosphere;

pub(super) fn add(app: &mut App, is_plain: bool) {
    let medium = app.world_mut().add_asset(medium(1.0));
    app.insert_resource(AtmosphereAvailability { medium, is_plain, ..default() });
    app.sub_app_mut(RenderApp)
        .init_resource::<AtmosphereViewEntity>()
        .add_systems(ExtractSchedule, extract_chosen)
        .add_systems(
            Render,
            strip_other_views
                .after(RenderSystems::ExtractCommands)
                .before(RenderSystems::PrepareAssets),
        );
}

fn medium(haze: f32) -> ScatteringMedium {
    ScatteringMedium::earth(MEDIUM_RESOLUTION, MEDIUM_RESOLUTION).with_density_multiplier(haze)
}

fn supports_atmosphere(device: &RenderDevice, adapter: &AdapterInfo) -> bool {
    // Mesa 22's software driver crashes in the atmosphere's shaders, and Mesa 25's is known to
    // work.
    let mesa = adapter.driver_info.strip_prefix("Mesa ");
    let mesa = mesa.and_then(|version| version.split('.').next()?.parse().ok());
    let crashes =
        adapter.device_type == DeviceType::Cpu && mesa.is_none_or(|version: u32| version < 25);
    let has_compute = device.limits().max_storage_textures_per_shader_stage > 0;
    has_compute && !crashes && adapter.backend != Backend::Gl
}

/// The inputs from which [`ActiveAtmosphere`] was last computed: the scattering medium, the
/// planet's inner and outer radius, its ground albedo, and the haze.
type AtmosphereCacheKey = (AssetId<ScatteringMedium>, [f32; 2], Vec3, f32);

type MediumEvents<'w, 's> = MessageReader<'w, 's, AssetEvent<ScatteringMedium>>;

/// Keeps the plugin's `Atmosphere` entity in existence while a camera could use it and the game has
/// none. Recomputes the CPU model of the atmosphere when the haze, the planet or its medium
/// changes.
pub(super) fn update(
    mut commands: Commands,
    (device, adapter): (Res<RenderDevice>, Res<RenderAdapterInfo>),
    (sky, profile): (Res<ValidSkySettings>, Res<QualityProfile>),
    mut ours: SingletonEntity<PluginAtmosphere>,
    planets: Query<(&Atmosphere, Has<PluginAtmosphere>)>,
    (mut media, mut events): (ResMut<Assets<ScatteringMedium>>, MediumEvents),
    mut state: ResMut<AtmosphereAvailability>,
) {
    let AtmosphereAvailability { has_planet, may_assign, medium: our_medium, is_plain, made_from } =
        &mut *state;
    let earth = || Atmosphere::earth(our_medium.clone());
    let game_planets = || planets.iter().filter(|(_, is_ours)| !is_ours).map(|(planet, _)| planet);
    *may_assign = !*is_plain && profile.has_atmosphere && supports_atmosphere(&device, &adapter);
    let game_has_planet = game_planets().next().is_some();
    let is_new = ours.keep(*may_assign && !game_has_planet, || (PluginAtmosphere, earth()));
    *has_planet = is_new || game_has_planet || *may_assign && !planets.is_empty();

    if made_from.is_none_or(|(.., haze)| haze != sky.haze) {
        _ = media.insert(our_medium.id(), medium(sky.haze));
    }
    let loaded = game_planets().find(|planet| media.contains(&planet.medium)).cloned();
    let planet = loaded.unwrap_or_else(earth);
    let id = planet.medium.id();
    let source = (id, [planet.inner_radius, planet.outer_radius], planet.ground_albedo, sky.haze);
    let is_edited = |event: &&AssetEvent<_>| event.is_modified(id) && id != our_medium.id();
    let is_stale = events.read().filter(is_edited).count() > 0 || *made_from != Some(source);
    if let Some(medium) = media.get(id).filter(|_| is_stale) {
        commands.insert_resource(ActiveAtmosphere(CpuAtmosphere::new(&planet, medium)));
        *made_from = Some(source);
    }
}

/// Keeps the atmosphere's planet directly under the camera, with its surface at sea level. The
/// terrain is flat, so a fixed sphere would curve away from it.
///
/// As the weather's fog takes over, the planet is scaled up, which shrinks the land and so its haze.
/// Once the sky is hidden too, the camera is lifted out of the air. Bevy takes a pixel on the skyline
/// for sky in all its MSAA samples, and would draw a dark line along fogged ridges.
pub(super) fn follow_camera(
    terrain: Res<Terrain>,
    cameras: Query<(&CameraSky, &GlobalTransform, Option<&WeatherFog>), Without<PluginAtmosphere>>,
    planet: Single<(&Atmosphere, &mut GlobalTransform), With<PluginAtmosphere>>,
) {
    let (planet, mut transform) = planet.into_inner();
    for (_, camera, fog) in cameras.iter().filter(|(sky, ..)| sky.has_atmosphere) {
        let scale = 1.0.lerp(MIN_HAZE, fog.map_or(0.0, |fog| fog.haze_share())).recip();
        let eye = camera.translation();
        let altitude = eye.y - terrain.sea_level() + fog.map_or(0.0, |fog| LIFT * fog.hides_sky());
        let centre = eye.with_y(eye.y - scale * (altitude + planet.inner_radius));
        transform
            .set_if_neq(Transform::from_translation(centre).with_scale(Vec3::splat(scale)).into());
    }
}

/// The render-world entity of the one camera that uses Bevy's atmosphere.
#[derive(Resource, Default)]
struct AtmosphereViewEntity(Option<Entity>);

fn extract_chosen(
    cameras: Extract<Query<(RenderEntity, &CameraSky)>>,
    mut chosen: ResMut<AtmosphereViewEntity>,
) {
    chosen.0 = cameras.iter().find(|(_, sky)| sky.has_atmosphere).map(|(view, _)| view);
}

type AtmosphereComponents = (
    ExtractedAtmosphere,
    GpuAtmosphere,
    GpuAtmosphereSettings,
    AtmosphereTextures,
    AtmosphereTransformsOffset,
);
type WithAtmosphere = Or<(With<ExtractedAtmosphere>, With<GpuAtmosphere>)>;

/// Removes Bevy's atmosphere components from every render-world view but the chosen one.
///
/// Bevy leaves them on a view that has stopped asking for an atmosphere or that has no size, yet it
/// fills the atmosphere's buffer only while exactly one view has them.
fn strip_other_views(
    mut commands: Commands,
    chosen: Res<AtmosphereViewEntity>,
    views: Query<(Entity, Has<ExtractedView>), WithAtmosphere>,
) {
    for (view, is_drawn) in &views {
        if !is_drawn || chosen.0 != Some(view) {
            commands.entity(view).try_remove::<AtmosphereComponents>();
        }
    }
}
