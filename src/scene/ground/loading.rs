//! Builds the ground's two texture arrays in the background, and rebuilds them when their inputs
//! change.

use std::sync::Arc;

use bevy::{
    asset::LoadState,
    image::{ImageAddressMode, ImageSampler, ImageSamplerDescriptor},
    platform::collections::HashMap,
    prelude::*,
    render::renderer::RenderAdapterInfo,
};
use wgpu_types::DeviceType;

use super::{
    built_in,
    packing::{PackedLayer, pack},
};
use crate::{
    error::Cancelled,
    job::BackgroundTask,
    land::biome::GroundLayer,
    scene::{
        appearance::{LayerTextures, TerrainAppearance},
        device_loss::GpuDeviceReplaced,
        error_log::SettingsErrorLog,
        lifecycle::{TerrainBuilding, TerrainStatus},
        texture::{ImagePixels, array, placeholder_array},
    },
    terrain::Terrain,
};

/// The maximum anisotropy of the sampler for the ground's textures.
const ANISOTROPY: u16 = 8;

/// The texture array of the built-in layers. Its sampler is used for the game's own layers too.
#[derive(Resource)]
pub(super) struct BuiltInTextures {
    pub array: Handle<Image>,
    pub is_ready: bool,
    /// Whether the shaders must emulate anisotropic filtering, which Mesa's software driver either
    /// ignores or does very slowly.
    pub lacks_anisotropy: bool,
    work: Option<BackgroundTask<Result<Image, Cancelled>>>,
}

impl FromWorld for BuiltInTextures {
    fn from_world(world: &mut World) -> Self {
        let array = world.add_asset(placeholder_array());
        Self { array, is_ready: false, lacks_anisotropy: false, work: None }
    }
}

/// The layers in a texture array, in order. Each layer takes two slices.
type TextureArrayContents = Vec<(GroundLayer, Arc<PackedLayer>)>;

/// The texture array of the layers for which the game supplies its own images.
#[derive(Resource)]
pub(super) struct UserTextures {
    pub array: Handle<Image>,
    /// The layers that `array` holds at present.
    shown: TextureArrayContents,
    /// Texels along the side of each slice.
    side: u32,
    layers: Vec<UserLayer>,
    /// Whether `array` is out of date and must be assembled again from the packed layers.
    is_stale: bool,
    assembly: Option<BackgroundTask<(Image, TextureArrayContents)>>,
}

impl FromWorld for UserTextures {
    fn from_world(world: &mut World) -> Self {
        let (array, side) =
            (world.add_asset(placeholder_array()), TerrainAppearance::default().texture_size);
        Self { array, shown: Vec::new(), side, layers: Vec::new(), is_stale: false, assembly: None }
    }
}

struct UserLayer {
    textures: LayerTextures,
    /// The layer's last successfully packed textures. They stay in use while newer ones load or
    /// fail.
    packed: Option<Arc<PackedLayer>>,
    state: PackingState,
}

enum PackingState {
    Waiting,
    Packing(BackgroundTask<Result<PackedLayer, String>>),
    Done,
    Failed(String),
}

/// Has both texture arrays built again after the GPU device is replaced.
pub(super) fn rebuild_for_new_device(
    _: On<GpuDeviceReplaced>,
    (mut built_in, mut own): (ResMut<BuiltInTextures>, ResMut<UserTextures>),
    mut images: ResMut<Assets<Image>>,
) {
    (built_in.array, built_in.is_ready) = (images.add(placeholder_array()), false);
    (own.array, own.shown, own.is_stale) = (images.add(placeholder_array()), Vec::new(), true);
}

pub(super) fn generate_built_in(
    (terrain, building): (Res<Terrain>, Res<TerrainBuilding>),
    appearance: Res<TerrainAppearance>,
    adapter: Option<Res<RenderAdapterInfo>>,
    mut textures: ResMut<BuiltInTextures>,
    mut images: ResMut<Assets<Image>>,
) {
    let is_wanted = appearance.shows_layers_on(&terrain) && !terrain.is_empty();
    if textures.is_ready || textures.work.is_none() && !is_wanted {
        return;
    }
    let start =
        || BackgroundTask::start(building.has_threads(), built_in::textures(building.job()));
    if let Some(Ok(mut image)) =
        textures.work.get_or_insert_with(start).poll(building.time_per_frame)
    {
        let lacks_anisotropy =
            adapter.is_some_and(|adapter| adapter.device_type == DeviceType::Cpu);
        image.sampler = ImageSampler::Descriptor(ImageSamplerDescriptor {
            address_mode_u: ImageAddressMode::Repeat,
            address_mode_v: ImageAddressMode::Repeat,
            anisotropy_clamp: if lacks_anisotropy { 1 } else { ANISOTROPY },
            ..ImageSamplerDescriptor::linear()
        });
        let array = images.add(image);
        *textures = BuiltInTextures { array, is_ready: true, lacks_anisotropy, work: None };
    }
}

/// Queues a game's layer for packing again when its settings or one of its images change.
pub(super) fn detect_changes(
    appearance: Res<TerrainAppearance>,
    mut events: MessageReader<AssetEvent<Image>>,
    mut own: ResMut<UserTextures>,
    mut error_log: Local<SettingsErrorLog>,
) {
    if appearance.is_changed()
        && error_log.accepts(appearance.validate(), "the ground keeps its last valid textures")
    {
        own.apply_settings(&appearance);
    }
    for event in events.read() {
        let (AssetEvent::Added { id } | AssetEvent::Modified { id }) = event else { continue };
        let uses_it =
            |layer: &&mut UserLayer| layer.textures.images().any(|image| image.id() == *id);
        own.layers.iter_mut().filter(uses_it).for_each(|layer| layer.state = PackingState::Waiting);
    }
}

/// Packs the game's layers that are waiting, and then assembles them into a new texture array.
pub(super) fn pack_user_layers(
    building: Res<TerrainBuilding>,
    server: Res<AssetServer>,
    mut textures: ResMut<UserTextures>,
    mut images: ResMut<Assets<Image>>,
) {
    // Polling must not count as a change, or the material's uniform is rebuilt in every frame.
    let own = textures.bypass_change_detection();
    // Pack one layer at a time, since packing holds a copy of the layer's images.
    let mut is_busy =
        own.layers.iter().any(|layer| matches!(layer.state, PackingState::Packing(_)));
    for layer in &mut own.layers {
        let outcome = match &mut layer.state {
            PackingState::Packing(work) => work.poll(building.time_per_frame),
            PackingState::Waiting if !is_busy => {
                match copy_images(&layer.textures, &images, &server) {
                    Ok(Some(pixels)) => {
                        let work = pack(layer.textures.clone(), pixels, own.side);
                        layer.state = PackingState::Packing(BackgroundTask::start(
                            building.has_threads(),
                            work,
                        ));
                        is_busy = true;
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
                (layer.packed, layer.state, own.is_stale) =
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
    if own.is_stale && !is_busy {
        own.assemble(&building);
    }
    if let Some((image, shown)) =
        own.assembly.as_mut().and_then(|work| work.poll(building.time_per_frame))
    {
        (own.array, own.shown, own.assembly) = (images.add(image), shown, None);
        textures.set_changed();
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
    pub fn find(&self, layer: GroundLayer) -> Option<(&LayerTextures, u32, &PackedLayer)> {
        let own = self.layers.iter().find(|own| own.textures.layer == layer)?;
        let place = self.shown.iter().position(|(shown, _)| *shown == layer)?;
        Some((&own.textures, 2 * place as u32, &self.shown[place].1))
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
            if self.layers.iter().any(|own| own.textures.layer == textures.layer) {
                continue;
            }
            let old = earlier.extract_if(.., |old| old.textures.layer == textures.layer).next();
            let (packed, state) = match old {
                Some(old) if old.textures.packs_like(&textures) => (old.packed, old.state),
                old => (old.and_then(|old| old.packed), PackingState::Waiting),
            };
            self.layers.push(UserLayer { textures, packed, state });
        }
        self.is_stale |= !earlier.is_empty();
    }

    fn assemble(&mut self, building: &TerrainBuilding) {
        let packed = |own: &UserLayer| Some((own.textures.layer, own.packed.clone()?));
        let (shown, side): (Vec<_>, _) =
            (self.layers.iter().filter_map(packed).collect(), self.side);
        let work = async move {
            let slices = shown.iter().flat_map(|(_, packed)| &packed.slices).map(Vec::as_slice);
            let slices: Vec<_> = slices.collect();
            (if slices.is_empty() { placeholder_array() } else { array(&slices, side) }, shown)
        };
        (self.is_stale, self.assembly) =
            (false, Some(BackgroundTask::start(building.has_threads(), work)));
    }
}

/// Tells [`TerrainStatus`] whether textures are still being built, and which ones have failed.
pub(super) fn report(
    built_in: Res<BuiltInTextures>,
    own: Res<UserTextures>,
    mut status: ResMut<TerrainStatus>,
) {
    let (mut is_pending, mut errors) =
        (built_in.work.is_some() || own.is_stale || own.assembly.is_some(), Vec::new());
    for layer in &own.layers {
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
