//! Bakes the model library's textures in the background, creates the plant materials from them, and
//! assigns them to tiles.

use std::sync::Arc;

use bevy::{
    asset::{UntypedAssetId, VisitAssetDependencies},
    ecs::system::SystemParam,
    platform::collections::{HashMap, HashSet},
    prelude::*,
};

use super::{
    PlantSystems,
    custom::{AssetEvents, MaterialSnapshot, ModelImportStates, asset_changes, for_batching},
    instance_buffer::texture::InstanceTexture,
    library::{CustomModelSets, ModelLibrary, ModelLibraryState},
    material::{PlantExtension, PlantMaterial, PlantShaderVariant},
    model::MaterialKey,
    streaming::PlantStreamer,
    textures::LibraryTextures,
    tiles::{BoulderMesh, PlantTile},
};
use crate::{
    job::BackgroundTask,
    land::biome::GroundLayer,
    scene::{
        device_loss::GpuDeviceReplaced,
        ground::GroundMaterial,
        lifecycle::{PendingPreloads, TerrainBuilding, TerrainStatus},
        material::TypeErasedMaterial,
    },
};

/// The two materials that draw the plants of one [`MaterialKey`].
#[derive(Clone)]
pub(super) struct MaterialPair {
    pub color: Handle<TypeErasedMaterial>,
    pub depth: Handle<TypeErasedMaterial>,
}

pub(super) type LibraryMaterials = HashMap<MaterialKey, MaterialPair>;

/// The materials of the library that a tile was built from.
#[derive(Component)]
pub(super) struct TileMaterials(pub Arc<LibraryMaterials>);

#[derive(Resource, Default)]
pub(super) struct PlantMaterialCache {
    bake: Option<BackgroundTask<LibraryTextures>>,
    /// Whether a custom material has changed since the impostors were last baked from it.
    is_stale: bool,
    /// The active library's materials.
    materials: Arc<LibraryMaterials>,
    /// The materials of earlier libraries, which tiles keep until they are rebuilt.
    retired: Vec<Arc<LibraryMaterials>>,
}

impl PlantMaterialCache {
    pub fn in_use(&self) -> impl Iterator<Item = &LibraryMaterials> {
        self.retired.iter().chain([&self.materials]).map(|materials| &**materials)
    }
}

impl MaterialPair {
    fn set(
        &self,
        assets: &mut Assets<TypeErasedMaterial>,
        extension: PlantExtension,
        base: StandardMaterial,
    ) {
        for (handle, material) in
            [&self.color, &self.depth].into_iter().zip(extension.into_materials(base))
        {
            _ = assets.insert(handle, material.into());
        }
    }

    /// Replaces the base material with what `change` makes of it, unless `change` returns `None`.
    fn rebase(
        &self,
        assets: &mut ResMut<Assets<TypeErasedMaterial>>,
        change: impl FnOnce(&StandardMaterial) -> Option<StandardMaterial>,
    ) {
        let old = assets.get(&self.color).and_then(TypeErasedMaterial::get::<PlantMaterial>);
        if let Some((base, extension)) =
            old.and_then(|old| Some((change(&old.base.base)?, old.extension.clone())))
        {
            self.set(assets, extension, base);
        }
    }
}

pub(super) fn plugin(app: &mut App) {
    app.world_mut().resource_mut::<ModelLibraryState>().needs_textures = true;
    app.init_resource::<PlantMaterialCache>()
        .add_observer(assign_tile_materials)
        .add_observer(assign_boulder_material)
        .add_observer(reset_after_device_loss)
        .add_systems(PostUpdate, update.in_set(PlantSystems::ActivateLibrary))
        .add_systems(PostUpdate, report_status.in_set(PlantSystems::Report));
}

/// Drops all models and batches, since their GPU data was lost with the old device.
fn reset_after_device_loss(
    _: On<GpuDeviceReplaced>,
    mut commands: Commands,
    (mut streamer, mut cache): (ResMut<PlantStreamer>, ResMut<PlantMaterialCache>),
    (mut custom, mut sets): (ResMut<ModelImportStates>, ResMut<CustomModelSets>),
    mut libraries: ResMut<ModelLibraryState>,
) {
    streamer.clear(&mut commands);
    custom.reimport();
    (*sets, *cache) = (default(), default());
    (libraries.requested, libraries.active) = (default(), default());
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

/// Whether the requested library still waits for its textures. The empty library needs none.
fn awaits_textures(libraries: &ModelLibraryState) -> bool {
    libraries.requested.flora.is_some() && !Arc::ptr_eq(&libraries.requested, &libraries.active)
}

/// The resources from which plant textures are baked, and plant materials are made.
#[derive(SystemParam)]
struct PlantMaterialBaker<'w> {
    building: Res<'w, TerrainBuilding>,
    ground: Res<'w, GroundMaterial>,
    instances: Res<'w, InstanceTexture>,
    custom: Res<'w, Assets<StandardMaterial>>,
    images: ResMut<'w, Assets<Image>>,
    materials: ResMut<'w, Assets<TypeErasedMaterial>>,
    libraries: ResMut<'w, ModelLibraryState>,
    cache: ResMut<'w, PlantMaterialCache>,
}

fn update(
    mut events: (AssetEvents<StandardMaterial>, AssetEvents<Image>),
    mut baker: PlantMaterialBaker,
) {
    let changes = asset_changes(&mut events.0).chain(asset_changes(&mut events.1));
    let modified: Vec<_> = changes.filter(|(_, is_new)| !is_new).map(|(id, _)| id).collect();
    if !modified.is_empty() {
        baker.sync_custom_materials(&modified);
    }
    baker.cache.retired.retain(|materials| Arc::strong_count(materials) > 1);
    baker.finish_bake();
    baker.start_bake();
    baker.match_grass_to_turf();
}

impl PlantMaterialBaker<'_> {
    /// Copies changes to the game's materials into the batches' materials at once, and marks the
    /// impostors for baking again. `modified` lists the materials and images that have changed.
    fn sync_custom_materials(&mut self, modified: &[UntypedAssetId]) {
        for (key, source) in custom_materials(&self.libraries.requested, &self.custom) {
            let mut is_changed =
                matches!(key, MaterialKey::Custom(id) if modified.contains(&id.untyped()));
            source.visit_dependencies(&mut |texture| is_changed |= modified.contains(&texture));
            self.cache.is_stale |= is_changed;
            if let Some(pair) = self.cache.materials.get(&key).filter(|_| is_changed) {
                pair.rebase(&mut self.materials, |_| Some(for_batching(source)));
            }
        }
    }

    /// Starts baking textures when they are missing or stale. A running bake is never restarted, or
    /// a material that changes in every frame would never reach the impostors.
    fn start_bake(&mut self) {
        if self.cache.bake.is_none() && (self.cache.is_stale || awaits_textures(&self.libraries)) {
            let snapshots = custom_materials(&self.libraries.requested, &self.custom)
                .map(|(key, material)| (key, MaterialSnapshot::new(material, &self.images)));
            let work = LibraryTextures::new(self.libraries.requested.clone(), snapshots.collect());
            self.cache.bake = Some(BackgroundTask::start(self.building.has_threads(), work));
            self.cache.is_stale = false;
        }
    }

    /// Once a bake has ended, activates its library and creates or updates the library's materials.
    fn finish_bake(&mut self) {
        let Some(bake) = &mut self.cache.bake else { return };
        let Some(textures) = bake.poll(self.building.time_per_frame) else { return };
        self.cache.bake = None;
        if !Arc::ptr_eq(&textures.library, &self.libraries.active) {
            self.libraries.active = textures.library;
            let earlier = std::mem::take(&mut self.cache.materials);
            self.cache.retired.push(earlier);
        }
        let mut pairs = LibraryMaterials::clone(&self.cache.materials);
        let [atlas, impostors] = [textures.atlas, textures.impostors].map(|it| self.images.add(it));
        // Leaves have normals that follow the crown's shape, and must not flip on back faces.
        let matt = StandardMaterial {
            perceptual_roughness: 1.0,
            reflectance: 0.05,
            alpha_mode: AlphaMode::Mask(0.5),
            cull_mode: None,
            ..default()
        };
        let built_in = [MaterialKey::Impostors, MaterialKey::Grass, MaterialKey::Foliage];
        let custom = custom_materials(&self.libraries.active, &self.custom)
            .map(|(key, base)| (key, for_batching(base)));
        for (key, base) in built_in.map(|key| (key, matt.clone())).into_iter().chain(custom) {
            let mode = match key {
                MaterialKey::Impostors => PlantShaderVariant::Impostors,
                MaterialKey::Custom(_) => PlantShaderVariant::Custom,
                _ => PlantShaderVariant::Atlas,
            };
            let extension = PlantExtension::new(
                mode,
                [&atlas, &impostors, &*self.instances].map(Handle::clone),
            );
            let reserve = || self.materials.reserve_handle();
            let pair = pairs
                .entry(key)
                .or_insert_with(|| MaterialPair { color: reserve(), depth: reserve() });
            pair.set(&mut self.materials, extension, base);
        }
        // Tiles share the map, so a second bake of the same library must keep it.
        if self.cache.materials.is_empty() {
            self.cache.materials = Arc::new(pairs);
        }
    }

    /// Tints grass to match the ground's turf layer, whatever material or texture turf is given.
    fn match_grass_to_turf(&mut self) {
        let Some(grass) = self.cache.materials.get(&MaterialKey::Grass) else { return };
        let ground_color = self.ground.value.base.base.base_color.to_linear().to_vec3();
        let turf = ground_color * self.ground.value.extension.tint_of(GroundLayer::Turf);
        let base_color = LinearRgba::from_vec3(turf).into();
        grass.rebase(&mut self.materials, |old| {
            (old.base_color != base_color).then(|| StandardMaterial { base_color, ..old.clone() })
        });
    }
}

fn assign_tile_materials(
    add: On<Add, PlantTile>,
    mut commands: Commands,
    cache: Res<PlantMaterialCache>,
) {
    commands.entity(add.entity).try_insert(TileMaterials(cache.materials.clone()));
}

fn assign_boulder_material(
    add: On<Add, BoulderMesh>,
    mut commands: Commands,
    ground: Res<GroundMaterial>,
) {
    commands.entity(add.entity).try_insert(MeshMaterial3d(ground.handle.clone()));
}

/// Publishes loading state and model errors in `TerrainStatus`. While models are pending, no
/// preload counts as complete.
fn report_status(
    libraries: Res<ModelLibraryState>,
    (custom, streamer): (Res<ModelImportStates>, Res<PlantStreamer>),
    mut preloads: ResMut<PendingPreloads>,
    mut status: ResMut<TerrainStatus>,
) {
    let is_pending = awaits_textures(&libraries) || custom.is_loading();
    if is_pending {
        preloads.clear();
    }
    let errors: Vec<_> = custom.errors().chain(&streamer.plan.errors).cloned().collect();
    if (status.awaits_models, &status.model_errors) != (is_pending, &errors) {
        (status.awaits_models, status.model_errors) = (is_pending, errors);
    }
}
