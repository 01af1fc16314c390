//! Settings that follow an asset.

use std::sync::Arc;

use bevy::prelude::*;

use super::regeneration::{Regeneration, SettingsStep, add_settings_system};
use crate::{
    generator::TerrainGenerator,
    storage::assets::{HeightmapAsset, TerrainSettingsAsset},
};

/// Makes the [`TerrainGenerator`] follow an asset, when it loads and whenever it is reloaded.
///
/// While the file loads, the terrain counts as [generating](crate::TerrainStatus::is_generating). One
/// that fails is logged by the `AssetServer`, and the generator stays as it was.
/// Removing the generator removes this too.
///
/// A [save](crate::SavedWorld) that is queued while the file loads keeps its edits. It takes the file's settings if both are of
/// the [same world](TerrainGenerator::is_same_world), and otherwise keeps its own.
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
    add_settings_system(app.init_resource::<Following>(), SettingsStep::Read, follow_source);
}

#[derive(Resource, Default)]
struct Following {
    had_generator: bool,
    /// Whether the generator has been made from the asset as it is now.
    is_current: bool,
    /// The settings of a save that was queued while the asset was loading. The asset may tune its world, but not replace it.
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
    mut heightmap_events: MessageReader<AssetEvent<HeightmapAsset>>,
    (mut following, mut regeneration): (ResMut<Following>, ResMut<Regeneration>),
) {
    regeneration.awaits_source = false;
    let opened = regeneration.opened.take();
    let had_generator = std::mem::replace(&mut following.had_generator, generator.is_some());
    let Some(source) = source else { return };
    // The land was removed, and a reload must not bring it back.
    if had_generator && generator.is_none() && !source.is_changed() {
        return commands.remove_resource::<TerrainSource>();
    }
    let (id, is_modified) = match &*source {
        TerrainSource::Settings(handle) => {
            (handle.id().untyped(), is_modified(&mut settings_events, handle))
        }
        TerrainSource::Heightmap(handle) => {
            (handle.id().untyped(), is_modified(&mut heightmap_events, handle))
        }
    };
    if source.is_changed() || is_modified {
        (following.is_current, following.save) = (false, None);
    }
    if following.is_current {
        return;
    }
    following.save = opened.or(following.save.take());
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
            if following.save.take().is_none_or(|save| save.is_same_world(&loaded)) {
                commands.insert_resource(loaded);
            }
            following.is_current = true;
        }
        None => regeneration.awaits_source = server.load_state(id).is_loading(),
    }
}

fn is_modified<A: Asset>(events: &mut MessageReader<AssetEvent<A>>, handle: &Handle<A>) -> bool {
    events.read().filter(|event| event.is_modified(handle)).count() > 0
}
