//! Loads the generator from a settings or heightmap asset, with hot reloading.

use std::sync::Arc;

use bevy::{asset::UntypedAssetId, prelude::*};

use super::{GenerateSet, add_settings_system, machine::WorldLifecycle};
use crate::{
    generator::TerrainGenerator,
    storage::assets::{HeightmapAsset, TerrainSettingsAsset},
};

/// Makes the [`TerrainGenerator`] follow an asset, when it loads and whenever it is reloaded.
///
/// While the file loads, the terrain counts as [generating](crate::TerrainStatus::is_generating).
/// If loading fails, the `AssetServer` logs the error and the generator stays as it was. Removing
/// the generator also removes this resource.
///
/// A [save](crate::SavedWorld) that is queued while the file loads keeps its edits. The save takes
/// the file's settings if both describe the [same world](TerrainGenerator::is_same_world), and
/// otherwise keeps its own settings.
///
/// ```
/// # use {bevy::prelude::*, bevy_diamond_square::TerrainSource};
/// fn load_world(mut commands: Commands, assets: Res<AssetServer>) {
///     commands.insert_resource(TerrainSource::Settings(assets.load("world.terrain.ron")));
/// }
/// ```
#[derive(Resource, Clone, Debug)]
#[non_exhaustive]
pub enum TerrainSource {
    /// Replaces all the settings.
    Settings(Handle<TerrainSettingsAsset>),
    /// Replaces only the base map, as [`BaseMap::from`](crate::BaseMap) makes it.
    Heightmap(Handle<HeightmapAsset>),
}

pub(crate) fn plugin(app: &mut App) {
    add_settings_system(app.init_resource::<AssetSyncState>(), GenerateSet::Read, follow_source);
}

/// What `follow_source` remembers between runs. It is a resource because that system runs in two
/// schedules.
#[derive(Resource, Default)]
struct AssetSyncState {
    had_generator: bool,
    /// Whether the latest version of the asset has been applied to the generator.
    is_current: bool,
    /// The settings of a save that was queued while the asset was loading. The asset is then
    /// applied only if it describes the same world as the save.
    save: Option<Arc<TerrainGenerator>>,
}

#[expect(clippy::too_many_arguments, reason = "a system's arguments are its data")]
fn follow_source(
    mut commands: Commands,
    source: Option<Res<TerrainSource>>,
    generator: Option<Res<TerrainGenerator>>,
    server: Res<AssetServer>,
    (settings, heightmaps): (Res<Assets<TerrainSettingsAsset>>, Res<Assets<HeightmapAsset>>),
    mut settings_events: MessageReader<AssetEvent<TerrainSettingsAsset>>,
    mut map_events: MessageReader<AssetEvent<HeightmapAsset>>,
    (mut state, mut lifecycle): (ResMut<AssetSyncState>, ResMut<WorldLifecycle>),
) {
    lifecycle.awaits_source = false;
    let opened = lifecycle.opened.take();
    let had_generator = std::mem::replace(&mut state.had_generator, generator.is_some());
    let Some(source) = source else { return };
    // The land was removed, and a reload must not bring it back.
    if had_generator && generator.is_none() && !source.is_changed() {
        return commands.remove_resource::<TerrainSource>();
    }
    let id = match &*source {
        TerrainSource::Settings(handle) => handle.id().untyped(),
        TerrainSource::Heightmap(handle) => handle.id().untyped(),
    };
    let is_reloaded = is_modified(&mut settings_events, id) | is_modified(&mut map_events, id);
    if source.is_changed() || is_reloaded {
        (state.is_current, state.save) = (false, None);
    }
    if state.is_current {
        return;
    }
    state.save = opened.or(state.save.take());
    let loaded = match &*source {
        TerrainSource::Settings(handle) => settings.get(handle).map(|asset| asset.0.clone()),
        TerrainSource::Heightmap(handle) => heightmaps.get(handle).map(|asset| {
            generator.as_deref().cloned().unwrap_or_default().with_base_map(asset.0.clone().into())
        }),
    };
    match loaded {
        Some(mut loaded) => {
            if let Some(earlier) = generator.filter(|earlier| earlier.is_same_world(&loaded)) {
                loaded.keep_grids_of(&earlier);
            }
            if state.save.take().is_none_or(|save| save.is_same_world(&loaded)) {
                commands.insert_resource(loaded);
            }
            state.is_current = true;
        }
        None => lifecycle.awaits_source = server.load_state(id).is_loading(),
    }
}

/// Whether `id` is an asset of type `A` that has been modified. Counting reads all of `events`, so
/// that none is seen twice.
fn is_modified<A: Asset>(events: &mut MessageReader<AssetEvent<A>>, id: UntypedAssetId) -> bool {
    let Ok(id) = id.try_typed::<A>() else { return false };
    events.read().filter(|event| event.is_modified(id)).count() > 0
}
