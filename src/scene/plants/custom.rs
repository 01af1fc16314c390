//! Imports the game's custom plant models as their assets load, and again on hot reload.

mod import;
mod material;
mod settings;

use std::any::TypeId;

use bevy::{asset::UntypedAssetId, prelude::*};

use self::import::{ImportedModelSet, ModelImportError, ModelImporter};
pub(super) use self::material::{MaterialSnapshot, for_batching};
pub use self::settings::{LayerModels, PlantModel};
use super::{PlantSystems, library::CustomModelSets, settings::ValidPlantSettings};

/// The import state of each entry of `TerrainPlants::models`.
#[derive(Resource, Default)]
pub(super) struct ModelImportStates(Vec<CustomModelImport>);

struct CustomModelImport {
    settings: LayerModels,
    /// The last successful import, which stays in use while a later one fails.
    imported: Option<ImportedModelSet>,
    /// The assets that the last import attempt looked for. A change to one may trigger another.
    assets: Vec<UntypedAssetId>,
    is_pending: bool,
    error: Option<String>,
}

impl ModelImportStates {
    pub fn is_loading(&self) -> bool {
        self.0.iter().any(|layer| layer.is_pending)
    }

    pub fn reimport(&mut self) {
        self.0.iter_mut().for_each(|layer| (layer.imported, layer.is_pending) = (None, true));
    }

    pub fn errors(&self) -> impl Iterator<Item = &String> {
        self.0.iter().flat_map(|layer| &layer.error)
    }
}

pub(super) fn plugin(app: &mut App) {
    app.add_message::<AssetEvent<WorldAsset>>()
        .init_resource::<ModelImportStates>()
        .add_systems(PostUpdate, import_models.in_set(PlantSystems::Import));
}

pub(super) type AssetEvents<'w, 's, A> = MessageReader<'w, 's, AssetEvent<A>>;

/// The id of each asset that was added or modified, with `true` if it was added.
pub(super) fn asset_changes<A: Asset>(
    events: &mut AssetEvents<A>,
) -> impl Iterator<Item = (UntypedAssetId, bool)> {
    events.read().filter_map(|event| match event {
        AssetEvent::Added { id } => Some((id.untyped(), true)),
        AssetEvent::Modified { id } => Some((id.untyped(), false)),
        _ => None,
    })
}

fn import_models(
    settings: Res<ValidPlantSettings>,
    (mut meshes, mut scenes): (AssetEvents<Mesh>, AssetEvents<WorldAsset>),
    (mut materials, mut images): (AssetEvents<StandardMaterial>, AssetEvents<Image>),
    importer: ModelImporter,
    mut custom: ResMut<ModelImportStates>,
    mut sets: ResMut<CustomModelSets>,
) {
    let mut is_stale = false;
    if settings.is_changed() {
        let mut previous = std::mem::take(&mut custom.0);
        for settings in settings.models.iter().cloned() {
            let old = previous.extract_if(.., |old| old.settings.layer == settings.layer).next();
            custom.0.push(match old {
                Some(old) if old.settings == settings => old,
                old => {
                    let (imported, assets) = (old.and_then(|old| old.imported), Vec::new());
                    CustomModelImport { settings, imported, assets, is_pending: true, error: None }
                }
            });
        }
        is_stale = !previous.is_empty();
    }
    let geometry = asset_changes(&mut meshes).chain(asset_changes(&mut scenes));
    let shading = asset_changes(&mut materials).chain(asset_changes(&mut images));
    for (id, is_new) in geometry.chain(shading) {
        // `Added` arrives a frame after an asset is readable, so it matters only if an import
        // failed. Otherwise only modified geometry needs another import.
        let is_reshaped =
            !is_new && [TypeId::of::<Mesh>(), TypeId::of::<WorldAsset>()].contains(&id.type_id());
        let is_affected = |layer: &&mut CustomModelImport| {
            layer.assets.contains(&id) && (is_reshaped || layer.error.is_some())
        };
        custom.0.iter_mut().filter(is_affected).for_each(|layer| layer.is_pending = true);
    }

    for layer in custom.0.iter_mut().filter(|layer| layer.is_pending) {
        layer.assets.clear();
        let error = match importer.import(&layer.settings, &mut layer.assets) {
            Err(ModelImportError::Loading) => continue,
            Err(ModelImportError::Unusable(cause)) => {
                Some(format!("the models of \"{}\" cannot be used: {cause}", layer.settings.layer))
            }
            Ok(imported) => {
                (layer.imported, is_stale) = (Some(imported), true);
                None
            }
        };
        error.iter().filter(|_| error != layer.error).for_each(|error| error!("{error}"));
        (layer.error, layer.is_pending) = (error, false);
    }
    if is_stale {
        let imported = custom.0.iter().flat_map(|layer| &layer.imported);
        sets.0 = imported.map(|models| models.set.clone()).collect();
    }
}
