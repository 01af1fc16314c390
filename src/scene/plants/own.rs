//! A game's own models, kept up to date as they load and change.

mod look;
mod reading;
mod settings;

use std::any::TypeId;

use bevy::{asset::UntypedAssetId, ecs::system::SystemParam, prelude::*};

pub(super) use self::look::{Look, fitted};
use self::reading::{Failure, Read, Sources};
pub use self::settings::{LayerModels, PlantModel};
use super::{Step, settings::Accepted, stock::OwnKinds};

#[derive(Resource, Default)]
pub(super) struct OwnModels(Vec<OwnLayer>);

struct OwnLayer {
    settings: LayerModels,
    /// The last good version.
    read: Option<Read>,
    /// The assets that the last try looked at.
    uses: Vec<UntypedAssetId>,
    is_waiting: bool,
    error: Option<String>,
}

impl OwnModels {
    pub fn is_loading(&self) -> bool {
        self.0.iter().any(|layer| layer.is_waiting)
    }

    pub fn read_again(&mut self) {
        self.0.iter_mut().for_each(|layer| (layer.read, layer.is_waiting) = (None, true));
    }

    pub fn errors(&self) -> impl Iterator<Item = &String> {
        self.0.iter().flat_map(|layer| &layer.error)
    }
}

pub(super) fn plugin(app: &mut App) {
    app.add_message::<AssetEvent<WorldAsset>>()
        .init_resource::<OwnModels>()
        .add_systems(PostUpdate, follow.in_set(Step::Read));
}

#[derive(SystemParam)]
struct Changes<'w, 's> {
    meshes: MessageReader<'w, 's, AssetEvent<Mesh>>,
    materials: MessageReader<'w, 's, AssetEvent<StandardMaterial>>,
    images: MessageReader<'w, 's, AssetEvent<Image>>,
    scenes: MessageReader<'w, 's, AssetEvent<WorldAsset>>,
}

/// The assets that have changed, and those that have come.
pub(super) fn changed<A: Asset>(
    events: &mut MessageReader<AssetEvent<A>>,
) -> impl Iterator<Item = (UntypedAssetId, bool)> {
    events.read().filter_map(|event| match event {
        AssetEvent::Added { id } => Some((id.untyped(), true)),
        AssetEvent::Modified { id } => Some((id.untyped(), false)),
        _ => None,
    })
}

fn follow(
    settings: Res<Accepted>,
    mut changes: Changes,
    sources: Sources,
    mut own: ResMut<OwnModels>,
    mut kinds: ResMut<OwnKinds>,
) {
    let mut is_stale = false;
    if settings.is_changed() {
        let mut earlier = std::mem::take(&mut own.0);
        for settings in settings.models.iter().cloned() {
            let was = earlier.extract_if(.., |was| was.settings.layer == settings.layer).next();
            own.0.push(match was {
                Some(was) if was.settings == settings => was,
                was => OwnLayer {
                    settings,
                    read: was.and_then(|was| was.read),
                    uses: Vec::new(),
                    is_waiting: true,
                    error: None,
                },
            });
        }
        is_stale = !earlier.is_empty();
    }
    let Changes { meshes, materials, images, scenes } = &mut changes;
    for (id, is_new) in
        changed(meshes).chain(changed(materials)).chain(changed(images)).chain(changed(scenes))
    {
        // An asset is announced a frame after it can be read, so its coming matters only where it was missed.
        let is_reshaped =
            !is_new && [TypeId::of::<Mesh>(), TypeId::of::<WorldAsset>()].contains(&id.type_id());
        let is_affected = |layer: &&mut OwnLayer| {
            layer.uses.contains(&id) && (is_reshaped || layer.error.is_some())
        };
        own.0.iter_mut().filter(is_affected).for_each(|layer| layer.is_waiting = true);
    }

    for layer in own.0.iter_mut().filter(|layer| layer.is_waiting) {
        layer.uses.clear();
        let error = match sources.read(&layer.settings, &mut layer.uses) {
            Err(Failure::Loading) => continue,
            Err(Failure::Unusable(cause)) => {
                Some(format!("the models of \"{}\" cannot be used: {cause}", layer.settings.layer))
            }
            Ok(read) => {
                (layer.read, is_stale) = (Some(read), true);
                None
            }
        };
        error.iter().filter(|_| error != layer.error).for_each(|error| error!("{error}"));
        (layer.error, layer.is_waiting) = (error, false);
    }
    if is_stale {
        kinds.0 =
            own.0.iter().flat_map(|layer| &layer.read).map(|read| read.kind.clone()).collect();
    }
}
