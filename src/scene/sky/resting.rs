//! Keeps the sky's light as it is while the sky stays the same.
//!
//! Bevy filters it anew in every frame, in a dozen passes for each camera.

use bevy::{
    ecs::entity::EntityHashMap,
    light::{Atmosphere, AtmosphereEnvironmentMapLight, atmosphere::ScatteringMedium},
    pbr::{AtmosphereSettings, generate::RenderEnvironmentMap},
    prelude::*,
    render::{
        Extract, Render, RenderApp, RenderSystems, camera::ExtractedCamera,
        render_resource::PipelineCache, sync_world::RenderEntity,
    },
};

use super::air::HasSky;
use crate::scene::on_screen::is_compiling;

/// Frames that the light is filtered for after a change, since it is made from the last frame's sky.
const FRAMES_AWAKE: u32 = 4;
/// Metres that a camera may rise or sink by before its light is filtered again.
const LEEWAY: f32 = 40.0;

/// The cameras that the sky lights, by their entities in the render world.
#[derive(Resource, Default)]
struct Lit(EntityHashMap<Light>);

#[derive(Clone, Copy)]
struct Light {
    /// Metres from the planet's middle at which it was last filtered.
    altitude: f32,
    frames_left: u32,
}

pub(super) fn plugin(app: &mut App) {
    let Some(renderer) = app.get_sub_app_mut(RenderApp) else { return };
    renderer.init_resource::<Lit>().add_systems(ExtractSchedule, wake).add_systems(
        Render,
        rest.after(RenderSystems::ExtractCommands).before(RenderSystems::PrepareResources),
    );
}

type Moved = Or<(Changed<GlobalTransform>, Changed<InheritedVisibility>)>;
type Changes = Or<(
    Changed<Atmosphere>,
    Changed<AtmosphereSettings>,
    Changed<DirectionalLight>,
    (With<DirectionalLight>, Moved),
)>;
type Cameras<'w, 's> = Query<
    'w,
    's,
    (RenderEntity, &'static Camera, &'static GlobalTransform),
    (With<HasSky>, With<AtmosphereEnvironmentMapLight>),
>;

fn wake(
    changes: Extract<Query<(), Changes>>,
    mut lost: Extract<RemovedComponents<DirectionalLight>>,
    mut media: Extract<MessageReader<AssetEvent<ScatteringMedium>>>,
    planets: Extract<Query<&GlobalTransform, With<Atmosphere>>>,
    cameras: Extract<Cameras>,
    mut lit: ResMut<Lit>,
) {
    let has_changed = lost.read().count() + media.read().count() > 0 || !changes.is_empty();
    let earlier = std::mem::take(&mut lit.0);
    for (entity, _, place) in cameras.iter().filter(|(_, camera, _)| camera.is_active) {
        let away = planets.iter().map(|planet| planet.translation().distance(place.translation()));
        let altitude = away.fold(f32::MAX, f32::min);
        let holds = |light: &Light| !has_changed && (light.altitude - altitude).abs() < LEEWAY;
        let kept = earlier.get(&entity).copied().filter(holds);
        lit.0.insert(entity, kept.unwrap_or(Light { altitude, frames_left: FRAMES_AWAKE }));
    }
}

fn rest(
    mut commands: Commands,
    pipelines: Res<PipelineCache>,
    filtered: Query<(), (With<RenderEnvironmentMap>, With<ExtractedCamera>)>,
    mut lit: ResMut<Lit>,
) {
    let is_unready = is_compiling(&pipelines);
    for (&entity, light) in &mut lit.0 {
        if is_unready || !filtered.contains(entity) {
            light.frames_left = FRAMES_AWAKE;
        } else if light.frames_left > 0 {
            light.frames_left -= 1;
        } else {
            // Bevy puts it back in the next frame.
            commands.entity(entity).try_remove::<RenderEnvironmentMap>();
        }
    }
}
