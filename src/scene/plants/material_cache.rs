//! Bakes the model library's textures in the background, creates the plant materials from them, and
//! assigns a material to each batch.

use std::sync::Arc;

use bevy::{
    asset::VisitAssetDependencies,
    platform::collections::{HashMap, HashSet},
    prelude::*,
};

use super::{
    PlantSystems,
    custom::{AssetEvents, CustomModels, MaterialSnapshot, asset_changes, for_batching},
    instance_buffer::texture::InstanceTexture,
    library::{ActiveLibrary, CustomModelSets, ModelLibrary, RequestedLibrary},
    material::{PlantExtension, PlantMaterial, PlantTextureMode},
    model::MaterialKey,
    streaming::PlantStreamer,
    textures::LibraryTextures,
    tiles::PlantBatchEntity,
};
use crate::{
    job::BackgroundTask,
    land::biome::GroundLayer,
    scene::{
        device_loss::GpuDeviceReplaced,
        ground::GroundMaterial,
        lifecycle::{PendingPreloads, TerrainBuilding, TerrainStatus},
        material::{ErasedMaterial, update_material},
        shared_uniform::SharedUniformMaterial,
    },
};

#[derive(Resource, Default)]
struct PlantMaterialCache {
    bake: Option<BackgroundTask<LibraryTextures>>,
    /// Whether a custom material has changed since the impostors were last baked from it.
    is_stale: bool,
    /// The active library's materials. Batches of an earlier library keep their old handles.
    materials: HashMap<MaterialKey, Handle<ErasedMaterial>>,
}

pub(super) fn plugin(app: &mut App) {
    let update = (sync_custom_materials, finish_bake, start_bake, match_grass_to_turf).chain();
    app.init_resource::<PlantMaterialCache>()
        .add_observer(assign_material)
        .add_observer(reset_after_device_loss)
        .add_systems(PostUpdate, update.in_set(PlantSystems::ActivateLibrary))
        .add_systems(PostUpdate, report_status.in_set(PlantSystems::Report));
}

/// Drops all models and batches, since their GPU data was lost with the old device.
fn reset_after_device_loss(
    _: On<GpuDeviceReplaced>,
    mut commands: Commands,
    mut streamer: ResMut<PlantStreamer>,
    mut custom: ResMut<CustomModels>,
) {
    streamer.clear(&mut commands);
    custom.reimport();
    commands.insert_resource(CustomModelSets::default());
    commands.insert_resource(RequestedLibrary::default());
    commands.insert_resource(ActiveLibrary::default());
    commands.insert_resource(PlantMaterialCache::default());
}

/// The game's materials that the library's custom models use, each listed once.
fn custom_materials<'m>(
    library: &ModelLibrary,
    all: &'m Assets<StandardMaterial>,
) -> impl Iterator<Item = (MaterialKey, &'m StandardMaterial)> + use<'m> {
    let models = library.sets.iter().flat_map(|set| &set.models);
    let submeshes = models.flat_map(|model| model.levels.iter().flatten());
    let keys: HashSet<_> = submeshes.map(|submesh| submesh.material_key).collect();
    keys.into_iter().filter_map(|key| match key {
        MaterialKey::Custom(id) => Some((key, all.get(id)?)),
        _ => None,
    })
}

/// Copies changes to the game's materials into the batches' materials at once, and marks the
/// impostors for baking again.
fn sync_custom_materials(
    mut events: (AssetEvents<StandardMaterial>, AssetEvents<Image>),
    (requested, custom): (Res<RequestedLibrary>, Res<Assets<StandardMaterial>>),
    mut cache: ResMut<PlantMaterialCache>,
    mut materials: ResMut<Assets<ErasedMaterial>>,
) {
    let changes = asset_changes(&mut events.0).chain(asset_changes(&mut events.1));
    let modified: Vec<_> = changes.filter(|(_, is_new)| !is_new).map(|(id, _)| id).collect();
    if modified.is_empty() {
        return;
    }
    for (key, source) in custom_materials(&requested, &custom) {
        let mut is_changed =
            matches!(key, MaterialKey::Custom(id) if modified.contains(&id.untyped()));
        source.visit_dependencies(&mut |texture| is_changed |= modified.contains(&texture));
        cache.is_stale |= is_changed;
        if let Some(handle) = cache.materials.get(&key).filter(|_| is_changed) {
            update_material(&mut materials, handle, |old| {
                Some(with_base(old, for_batching(source)))
            });
        }
    }
}

/// Whether the requested library still waits for its textures. The empty library needs none.
fn awaits_textures(requested: &RequestedLibrary, active: &ActiveLibrary) -> bool {
    requested.flora.is_some() && !Arc::ptr_eq(requested, active)
}

/// Starts baking textures when they are missing or stale. A running bake is never restarted, or a
/// material that changes in every frame would never reach the impostors.
fn start_bake(
    building: Res<TerrainBuilding>,
    (requested, active): (Res<RequestedLibrary>, Res<ActiveLibrary>),
    (custom, images): (Res<Assets<StandardMaterial>>, Res<Assets<Image>>),
    mut cache: ResMut<PlantMaterialCache>,
) {
    if cache.bake.is_none() && (cache.is_stale || awaits_textures(&requested, &active)) {
        let snapshots = custom_materials(&requested, &custom)
            .map(|(key, material)| (key, MaterialSnapshot::new(material, &images)));
        let work = LibraryTextures::new(Arc::clone(&requested), snapshots.collect());
        (cache.bake, cache.is_stale) =
            (Some(BackgroundTask::start(building.has_threads(), work)), false);
    }
}

/// Once a bake has ended, activates its library and creates or updates the library's materials.
fn finish_bake(
    building: Res<TerrainBuilding>,
    (custom, instances): (Res<Assets<StandardMaterial>>, Res<InstanceTexture>),
    (mut images, mut materials): (ResMut<Assets<Image>>, ResMut<Assets<ErasedMaterial>>),
    (mut cache, mut active): (ResMut<PlantMaterialCache>, ResMut<ActiveLibrary>),
) {
    let Some(bake) = &mut cache.bake else { return };
    let Some(textures) = bake.poll(building.time_per_frame) else { return };
    cache.bake = None;
    if !Arc::ptr_eq(&textures.library, &active) {
        active.0 = textures.library;
        cache.materials.clear();
    }
    let (atlas, impostors) = (images.add(textures.atlas), images.add(textures.impostors));
    // Leaves have normals that follow the crown's shape, which must not be flipped on back faces.
    let matt = StandardMaterial {
        perceptual_roughness: 1.0,
        reflectance: 0.05,
        alpha_mode: AlphaMode::Mask(0.5),
        cull_mode: None,
        ..default()
    };
    let built_in = [MaterialKey::Impostors, MaterialKey::Grass, MaterialKey::Foliage];
    let custom = custom_materials(&active, &custom).map(|(key, base)| (key, for_batching(base)));
    for (key, base) in built_in.map(|key| (key, matt.clone())).into_iter().chain(custom) {
        let (mode, texture) = match key {
            MaterialKey::Impostors => (PlantTextureMode::Impostors, &impostors),
            MaterialKey::Custom(_) => (PlantTextureMode::Custom, &atlas),
            _ => (PlantTextureMode::Atlas, &atlas),
        };
        let extension = PlantExtension::new(mode, texture.clone(), (*instances).clone());
        let base = SharedUniformMaterial { base, ..default() };
        let handle = cache.materials.entry(key).or_insert_with(|| materials.reserve_handle());
        _ = materials.insert(handle, PlantMaterial { base, extension }.into());
    }
}

fn assign_material(
    add: On<Add, PlantBatchEntity>,
    mut commands: Commands,
    batches: Query<&PlantBatchEntity>,
    cache: Res<PlantMaterialCache>,
    ground: Res<GroundMaterial>,
) {
    let Ok(batch) = batches.get(add.entity) else { return };
    let mut entity = commands.entity(add.entity);
    if batch.material_key == MaterialKey::Stone {
        entity.try_insert(MeshMaterial3d(ground.handle.clone()));
    } else if let Some(material) = cache.materials.get(&batch.material_key) {
        entity.try_insert(MeshMaterial3d(material.clone()));
    }
}

/// Tints grass to match the ground's turf layer, whatever material or texture the game gives turf.
fn match_grass_to_turf(
    cache: Res<PlantMaterialCache>,
    ground: Res<GroundMaterial>,
    mut materials: ResMut<Assets<ErasedMaterial>>,
) {
    let Some(grass) = cache.materials.get(&MaterialKey::Grass) else { return };
    let ground_color = ground.value.base.base.base_color.to_linear().to_vec3();
    let turf = ground_color * ground.value.extension.tint_of(GroundLayer::Turf);
    let base_color = LinearRgba::from_vec3(turf).into();
    update_material(&mut materials, grass, |old: &PlantMaterial| {
        let tinted = || StandardMaterial { base_color, ..old.base.base.clone() };
        (old.base.base.base_color != base_color).then(|| with_base(old, tinted()))
    });
}

/// A copy of a plant material that extends another `StandardMaterial`.
fn with_base(material: &PlantMaterial, base: StandardMaterial) -> PlantMaterial {
    let base = SharedUniformMaterial { base, ..default() };
    PlantMaterial { base, extension: material.extension.clone() }
}

/// Publishes loading state and model errors in `TerrainStatus`. While models are pending, no
/// preload counts as complete.
fn report_status(
    (requested, active): (Res<RequestedLibrary>, Res<ActiveLibrary>),
    (custom, streamer): (Res<CustomModels>, Res<PlantStreamer>),
    mut preloads: ResMut<PendingPreloads>,
    mut status: ResMut<TerrainStatus>,
) {
    let is_pending = awaits_textures(&requested, &active) || custom.is_loading();
    if is_pending {
        preloads.clear();
    }
    let errors: Vec<_> = custom.errors().chain(&streamer.plan.errors).cloned().collect();
    if (status.awaits_models, &status.model_errors) != (is_pending, &errors) {
        (status.awaits_models, status.model_errors) = (is_pending, errors);
    }
}
