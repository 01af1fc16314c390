//! Builds the ground's two texture arrays in the background, and rebuilds them when their inputs
//! change.

use std::sync::Arc;

use bevy::{
    asset::LoadState, platform::collections::HashMap, prelude::*,
    render::renderer::RenderAdapterInfo,
};
use wgpu_types::DeviceType;

use super::{
    built_in,
    packing::{PackedLayerTextures, pack},
};
use crate::{
    error::Cancelled,
    job::BackgroundTask,
    land::biome::GroundLayer,
    scene::{
        appearance::{LayerTextures, TerrainAppearance},
        error_log::SettingsErrorLog,
        lifecycle::{TerrainBuilding, TerrainStatus},
        texture::{ImagePixels, array, placeholder_array, repeating_sampler},
    },
    terrain::Terrain,
};

/// The maximum anisotropy of the sampler for the ground's textures.
const ANISOTROPY: u16 = 8;

/// The ground's two texture arrays. The resource is marked as changed when either is replaced.
#[derive(Resource)]
pub(super) struct GroundTextures {
    pub built_in: BuiltInTextures,
    pub user: UserTextures,
}

/// The texture array of the built-in layers. Its sampler is used for the game's own layers too.
#[derive(Default)]
pub(super) struct BuiltInTextures {
    pub array: Handle<Image>,
    pub is_ready: bool,
    /// Whether the shaders must emulate anisotropic filtering, which Mesa's software driver either
    /// ignores or does very slowly.
    pub lacks_anisotropy: bool,
    work: Option<BackgroundTask<Result<Image, Cancelled>>>,
}

/// The layers in a texture array, in order. Each layer takes two slices.
type TextureArrayContents = Vec<(GroundLayer, Arc<PackedLayerTextures>)>;

/// The texture array of the layers for which the game supplies its own images.
#[derive(Default)]
pub(super) struct UserTextures {
    pub array: Handle<Image>,
    /// The layers that `array` holds at present.
    shown: TextureArrayContents,
    /// Texels along the side of each slice.
    side: u32,
    layers: Vec<UserLayerPacking>,
    /// Whether `array` is out of date and must be assembled again from the packed layers.
    is_stale: bool,
    assembly: Option<BackgroundTask<(Image, TextureArrayContents)>>,
}

/// A ground layer for which the game supplies images, and how far their packing has got.
struct UserLayerPacking {
    textures: LayerTextures,
    /// The layer's last successfully packed textures. They stay in use while newer ones load or
    /// fail.
    packed: Option<Arc<PackedLayerTextures>>,
    state: PackingState,
}

/// The progress of packing a layer's images into slices of the texture array.
enum PackingState {
    Waiting,
    Packing(BackgroundTask<Result<PackedLayerTextures, String>>),
    Done,
    Failed(String),
}

impl FromWorld for GroundTextures {
    fn from_world(world: &mut World) -> Self {
        let array = world.add_asset(placeholder_array());
        let side = TerrainAppearance::default().texture_size;
        let user = UserTextures { array: array.clone(), side, ..default() };
        Self { built_in: BuiltInTextures { array, ..default() }, user }
    }
}

impl GroundTextures {
    /// Replaces both texture arrays with a placeholder, so that they are built again.
    pub fn drop_arrays(&mut self, images: &mut Assets<Image>) {
        let (Self { built_in, user }, array) = (self, images.add(placeholder_array()));
        (built_in.array, built_in.is_ready) = (array.clone(), false);
        (user.array, user.shown, user.is_stale) = (array, Vec::new(), true);
    }

    /// Tells [`TerrainStatus`] whether textures are still being built, and which ones have failed.
    fn report(&self, mut status: Mut<TerrainStatus>) {
        let Self { built_in, user } = self;
        let mut is_pending = built_in.work.is_some() || user.is_stale || user.assembly.is_some();
        let mut errors = Vec::new();
        for layer in &user.layers {
            match &layer.state {
                PackingState::Waiting | PackingState::Packing(_) => is_pending = true,
                PackingState::Failed(message) => errors.push(message.clone()),
                PackingState::Done => {}
            }
        }
        if (status.awaits_textures, &status.texture_errors) != (is_pending, &errors) {
            (status.awaits_textures, status.texture_errors) = (is_pending, errors);
        }
    }
}

/// Follows the settings and the game's images, and advances the background work on both arrays.
pub(super) fn update(
    (terrain, building, appearance): (Res<Terrain>, Res<TerrainBuilding>, Res<TerrainAppearance>),
    (server, adapter): (Res<AssetServer>, Option<Res<RenderAdapterInfo>>),
    mut events: MessageReader<AssetEvent<Image>>,
    (mut textures, mut images): (ResMut<GroundTextures>, ResMut<Assets<Image>>),
    status: ResMut<TerrainStatus>,
    mut error_log: Local<SettingsErrorLog>,
) {
    // Polling must not count as a change, or the material's uniform is rebuilt in every frame.
    let GroundTextures { built_in, user } = textures.bypass_change_detection();
    let before = (built_in.array.id(), user.array.id());

    let is_wanted = appearance.shows_layers_on(&terrain) && !terrain.is_empty();
    if let Some(image) = built_in.generate(is_wanted, &building) {
        let lacks_anisotropy =
            adapter.is_some_and(|adapter| adapter.device_type == DeviceType::Cpu);
        let sampler = repeating_sampler(if lacks_anisotropy { 1 } else { ANISOTROPY });
        let array = images.add(Image { sampler, ..image });
        *built_in = BuiltInTextures { array, is_ready: true, lacks_anisotropy, work: None };
    }

    if appearance.is_changed()
        && error_log.accepts(appearance.validate(), "the ground keeps its last valid textures")
    {
        user.apply_settings(&appearance);
    }
    events.read().for_each(|event| user.repack_after(event));
    user.pack_layers(&building, &images, &server);
    if let Some((image, shown)) =
        user.assembly.as_mut().and_then(|work| work.poll(building.time_per_frame))
    {
        (user.array, user.shown, user.assembly) = (images.add(image), shown, None);
    }

    if before != (built_in.array.id(), user.array.id()) {
        textures.set_changed();
    }
    textures.report(status.into());
}

impl BuiltInTextures {
    /// Starts to generate the array once it is wanted, and returns its image when that is done.
    fn generate(&mut self, is_wanted: bool, building: &TerrainBuilding) -> Option<Image> {
        if self.is_ready || self.work.is_none() && !is_wanted {
            return None;
        }
        let start =
            || BackgroundTask::start(building.has_threads(), built_in::textures(building.job()));
        self.work.get_or_insert_with(start).poll(building.time_per_frame)?.ok()
    }
}

/// Copies the pixels of all of a layer's images. Returns `Ok(None)` while an image is still
/// loading.
fn copy_images(
    textures: &LayerTextures,
    images: &Assets<Image>,
    server: &AssetServer,
) -> Result<Option<HashMap<AssetId<Image>, ImagePixels>>, String> {
    let name = |image: &Handle<Image>| match image.path() {
        Some(path) => format!("`{path}`"),
        None => format!("the image {}", image.id()),
    };
    if let Some(absent) = textures.images().find(|image| !images.contains(*image)) {
        return match server.get_load_state(absent) {
            Some(LoadState::Loading | LoadState::NotLoaded) => Ok(None),
            Some(LoadState::Failed(cause)) => {
                Err(format!("{} did not load: {cause}", name(absent)))
            }
            _ => Err(format!("{} is not among the assets in main memory", name(absent))),
        };
    }
    let mut copies = HashMap::new();
    for (handle, image) in
        textures.images().filter_map(|handle| Some((handle, images.get(handle)?)))
    {
        if !copies.contains_key(&handle.id()) {
            copies.insert(handle.id(), ImagePixels::new(name(handle), image)?);
        }
    }
    Ok(Some(copies))
}

impl UserTextures {
    /// For a layer that is in the texture array: its last valid settings, the index of its first
    /// slice, and its packed textures.
    pub fn find(&self, layer: GroundLayer) -> Option<(&LayerTextures, u32, &PackedLayerTextures)> {
        let entry = self.layers.iter().find(|entry| entry.textures.layer == layer)?;
        let index = self.shown.iter().position(|(shown, _)| *shown == layer)?;
        Some((&entry.textures, 2 * index as u32, &self.shown[index].1))
    }

    /// Matches the list of layers to the settings, keeping the packed textures that are still
    /// valid.
    fn apply_settings(&mut self, appearance: &TerrainAppearance) {
        let mut earlier = std::mem::take(&mut self.layers);
        if std::mem::replace(&mut self.side, appearance.texture_size) != self.side {
            earlier.clear();
        }
        // If two entries are for the same layer, the later entry wins.
        for textures in appearance.textures.iter().rev().cloned() {
            if self.layers.iter().any(|entry| entry.textures.layer == textures.layer) {
                continue;
            }
            let old = earlier.extract_if(.., |old| old.textures.layer == textures.layer).next();
            let (packed, state) = match old {
                Some(old) if old.textures.packs_like(&textures) => (old.packed, old.state),
                old => (old.and_then(|old| old.packed), PackingState::Waiting),
            };
            self.layers.push(UserLayerPacking { textures, packed, state });
        }
        self.is_stale |= !earlier.is_empty();
    }

    /// Queues for packing again the layers that use an image which has been added or modified.
    fn repack_after(&mut self, event: &AssetEvent<Image>) {
        let (AssetEvent::Added { id } | AssetEvent::Modified { id }) = event else { return };
        let uses_it =
            |layer: &&mut UserLayerPacking| layer.textures.images().any(|image| image.id() == *id);
        self.layers
            .iter_mut()
            .filter(uses_it)
            .for_each(|layer| layer.state = PackingState::Waiting);
    }

    /// Packs the layers that are waiting, and then starts to assemble them into a new array.
    fn pack_layers(
        &mut self,
        building: &TerrainBuilding,
        images: &Assets<Image>,
        server: &AssetServer,
    ) {
        // Pack one layer at a time, since packing holds a copy of the layer's images.
        let mut is_busy =
            self.layers.iter().any(|layer| matches!(layer.state, PackingState::Packing(_)));
        for layer in &mut self.layers {
            let outcome = match &mut layer.state {
                PackingState::Packing(work) => work.poll(building.time_per_frame),
                PackingState::Waiting if !is_busy => {
                    match copy_images(&layer.textures, images, server) {
                        Ok(Some(pixels)) => {
                            let work = pack(layer.textures.clone(), pixels, self.side);
                            let task = BackgroundTask::start(building.has_threads(), work);
                            (layer.state, is_busy) = (PackingState::Packing(task), true);
                            None
                        }
                        Ok(None) => None,
                        Err(cause) => Some(Err(cause)),
                    }
                }
                _ => None,
            };
            match outcome {
                Some(Ok(packed)) => {
                    (layer.packed, layer.state, self.is_stale) =
                        (Some(Arc::new(packed)), PackingState::Done, true);
                }
                Some(Err(cause)) => {
                    let message =
                        format!("the textures of {} cannot be used: {cause}", layer.textures.layer);
                    error!("{message}");
                    layer.state = PackingState::Failed(message);
                }
                None => {}
            }
        }
        if self.is_stale && !is_busy {
            self.assemble(building);
        }
    }

    fn assemble(&mut self, building: &TerrainBuilding) {
        let packed = |entry: &UserLayerPacking| Some((entry.textures.layer, entry.packed.clone()?));
        let (shown, side): (Vec<_>, _) =
            (self.layers.iter().filter_map(packed).collect(), self.side);
        let work = async move {
            (array(shown.iter().flat_map(|(_, packed)| &packed.slices), side), shown)
        };
        (self.is_stale, self.assembly) =
            (false, Some(BackgroundTask::start(building.has_threads(), work)));
    }
}
