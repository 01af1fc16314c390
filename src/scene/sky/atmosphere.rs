//! The planet whose air the sky is made of, and Bevy's atmosphere on the one camera that has it.

use bevy::{
    ecs::entity_disabling::Disabled,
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

use super::{scattering::Air, settings::Accepted, views::ViewSky};
use crate::terrain::Terrain;

/// The resolution of the tables of the atmosphere's scattering.
const MEDIUM_RESOLUTION: u32 = 256;

/// The air of the game's own `Atmosphere` if it has one, and else of ours.
#[derive(Resource, Deref)]
pub(super) struct PlanetAir(Air);

/// What cameras can have of Bevy's atmosphere.
#[derive(Resource, Default)]
pub(super) struct AtmosphereUse {
    /// Whether there is an `Atmosphere` for a camera to see.
    pub has_planet: bool,
    /// Whether a camera that has not asked for it may get it.
    pub may_lend: bool,
}

#[derive(Resource)]
pub(super) struct Earth {
    medium: Handle<ScatteringMedium>,
    /// The setting of the plugin.
    is_plain: bool,
}

/// Marks our `Atmosphere`.
#[derive(Component)]
#[require(Name::new("Atmosphere"))]
pub(super) struct Planet;

pub(super) fn add(app: &mut App, is_plain: bool) {
    let medium = app.world_mut().add_asset(medium(1.0));
    app.insert_resource(Earth { medium, is_plain }).init_resource::<AtmosphereUse>();
    app.sub_app_mut(RenderApp)
        .init_resource::<ChosenView>()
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
    // Mesa 22's software driver crashes in the atmosphere's shaders, and 25's is known to run them.
    let mesa = adapter
        .driver_info
        .strip_prefix("Mesa ")
        .and_then(|rest| rest.split('.').next()?.parse().ok());
    let crashes =
        adapter.device_type == DeviceType::Cpu && mesa.is_none_or(|version: u32| version < 25);
    let has_compute = device.limits().max_storage_textures_per_shader_stage > 0;
    has_compute && !crashes && adapter.backend != Backend::Gl
}

/// Keeps our planet for as long as it is of use and the game has none.
pub(super) fn keep_planet(
    mut commands: Commands,
    (device, adapter, earth): (Res<RenderDevice>, Res<RenderAdapterInfo>, Res<Earth>),
    ours: Query<Entity, (With<Planet>, Allow<Disabled>)>,
    planets: Query<Has<Planet>, With<Atmosphere>>,
    mut usage: ResMut<AtmosphereUse>,
) {
    usage.may_lend = !earth.is_plain && supports_atmosphere(&device, &adapter);
    let has_own = planets.iter().any(|is_ours| !is_ours);
    usage.has_planet = has_own || usage.may_lend && !planets.is_empty();
    match (ours.iter().next(), usage.may_lend && !has_own) {
        (None, true) => {
            commands.spawn((Planet, Atmosphere::earth(earth.medium.clone())));
            usage.has_planet = true;
        }
        (Some(planet), false) => commands.entity(planet).try_despawn(),
        _ => {}
    }
}

/// What [`PlanetAir`] was made from: the medium, the planet's radii and its albedo, and the haze.
type AirSource = (AssetId<ScatteringMedium>, [f32; 2], Vec3, f32);

pub(super) fn update_air(
    mut commands: Commands,
    (sky, earth): (Res<Accepted>, Res<Earth>),
    own: Query<&Atmosphere, Without<Planet>>,
    mut media: ResMut<Assets<ScatteringMedium>>,
    mut events: MessageReader<AssetEvent<ScatteringMedium>>,
    mut made_from: Local<Option<AirSource>>,
) {
    if made_from.is_none_or(|(.., haze)| haze != sky.haze) {
        _ = media.insert(&earth.medium, medium(sky.haze));
    }
    let loaded = own.iter().find(|planet| media.contains(&planet.medium)).cloned();
    let planet = loaded.unwrap_or_else(|| Atmosphere::earth(earth.medium.clone()));
    let id = planet.medium.id();
    let source = (id, [planet.inner_radius, planet.outer_radius], planet.ground_albedo, sky.haze);
    let is_edited = |event: &&AssetEvent<_>| event.is_modified(id) && id != earth.medium.id();
    let is_stale = events.read().filter(is_edited).count() > 0 || *made_from != Some(source);
    if let Some(medium) = media.get(id).filter(|_| is_stale) {
        commands.insert_resource(PlanetAir(Air::new(&planet, medium)));
        *made_from = Some(source);
    }
}

/// The land is flat, so the planet rolls along under the camera that sees it.
pub(super) fn follow_camera(
    terrain: Res<Terrain>,
    cameras: Query<(&ViewSky, &GlobalTransform), Without<Planet>>,
    planet: Single<(&Atmosphere, &mut GlobalTransform), With<Planet>>,
) {
    let (planet, mut place) = planet.into_inner();
    for (_, camera) in cameras.iter().filter(|(sky, _)| sky.has_atmosphere) {
        let centre = camera.translation().with_y(terrain.sea_level() - planet.inner_radius);
        place.set_if_neq(GlobalTransform::from_translation(centre));
    }
}

/// The render world's entity of the camera that has the atmosphere.
#[derive(Resource, Default)]
struct ChosenView(Option<Entity>);

fn extract_chosen(
    cameras: Extract<Query<(RenderEntity, &ViewSky)>>,
    mut chosen: ResMut<ChosenView>,
) {
    chosen.0 = cameras.iter().find(|(_, sky)| sky.has_atmosphere).map(|(view, _)| view);
}

type AtmosphereState = (
    ExtractedAtmosphere,
    GpuAtmosphere,
    GpuAtmosphereSettings,
    AtmosphereTextures,
    AtmosphereTransformsOffset,
);
type WithAtmosphere = Or<(With<ExtractedAtmosphere>, With<GpuAtmosphere>)>;

/// Bevy leaves its atmosphere on a view that no longer asks for it, or that has no size, and fills the
/// atmosphere's buffer only while exactly one view has it.
fn strip_other_views(
    mut commands: Commands,
    chosen: Res<ChosenView>,
    views: Query<(Entity, Has<ExtractedView>), WithAtmosphere>,
) {
    for (view, is_drawn) in &views {
        if !is_drawn || chosen.0 != Some(view) {
            commands.entity(view).try_remove::<AtmosphereState>();
        }
    }
}
