//! Keeps the arrays of textures up to date, in the background.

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
    packing::{Packed, pack},
};
use crate::{
    error::Cancelled,
    job::Background,
    land::biome::GroundLayer,
    scene::{
        appearance::{LayerTextures, TerrainAppearance},
        device_loss::DeviceReplaced,
        lifecycle::{TerrainBuilding, TerrainStatus},
        refusal::Refusal,
        texture::{Pixels, array, blank},
    },
    terrain::Terrain,
};

/// How many samples the hardware may take along ground that is seen at a slant.
const ANISOTROPY: u16 = 8;

/// The array of the built-in layers, whose sampler serves all layers.
#[derive(Resource)]
pub(super) struct BuiltInTextures {
    pub array: Handle<Image>,
    pub is_made: bool,
    /// In Mesa's software driver it is either very slow or ignored, so the shaders do it themselves.
    pub lacks_anisotropy: bool,
    work: Option<Background<Result<Image, Cancelled>>>,
}

impl FromWorld for BuiltInTextures {
    fn from_world(world: &mut World) -> Self {
        Self {
            array: world.add_asset(blank()),
            is_made: false,
            lacks_anisotropy: false,
            work: None,
        }
    }
}

/// What an array holds, at two slices each.
type Contents = Vec<(GroundLayer, Arc<Packed>)>;

/// The array of a game's own layers.
#[derive(Resource)]
pub(super) struct OwnTextures {
    pub array: Handle<Image>,
    shown: Contents,
    side: u32,
    layers: Vec<OwnLayer>,
    is_stale: bool,
    assembly: Option<Background<(Image, Contents)>>,
}

impl FromWorld for OwnTextures {
    fn from_world(world: &mut World) -> Self {
        let (array, side) = (world.add_asset(blank()), TerrainAppearance::default().texture_size);
        Self { array, shown: Vec::new(), side, layers: Vec::new(), is_stale: false, assembly: None }
    }
}

struct OwnLayer {
    textures: LayerTextures,
    /// The last good version.
    packed: Option<Arc<Packed>>,
    state: State,
}

enum State {
    Waiting,
    Packing(Background<Result<Packed, String>>),
    Done,
    Failed(String),
}

/// Makes both arrays again for a new GPU device.
pub(super) fn start_again(
    _: On<DeviceReplaced>,
    (mut built_in, mut own): (ResMut<BuiltInTextures>, ResMut<OwnTextures>),
    mut images: ResMut<Assets<Image>>,
) {
    (built_in.array, built_in.is_made) = (images.add(blank()), false);
    (own.array, own.shown, own.is_stale) = (images.add(blank()), Vec::new(), true);
}

pub(super) fn make_built_in(
    (terrain, building): (Res<Terrain>, Res<TerrainBuilding>),
    appearance: Res<TerrainAppearance>,
    adapter: Option<Res<RenderAdapterInfo>>,
    mut textures: ResMut<BuiltInTextures>,
    mut images: ResMut<Assets<Image>>,
) {
    let is_wanted = appearance.shows_layers_on(&terrain) && !terrain.is_empty();
    if textures.is_made || textures.work.is_none() && !is_wanted {
        return;
    }
    let start = || Background::start(building.has_threads(), built_in::textures(building.job()));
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
        *textures = BuiltInTextures {
            array: images.add(image),
            is_made: true,
            lacks_anisotropy,
            work: None,
        };
    }
}

/// Finds the layers that have to be packed again.
pub(super) fn notice_changes(
    appearance: Res<TerrainAppearance>,
    mut events: MessageReader<AssetEvent<Image>>,
    mut own: ResMut<OwnTextures>,
    mut refusal: Local<Refusal>,
) {
    if appearance.is_changed()
        && refusal.accepts(appearance.validate(), "the ground keeps its last valid textures")
    {
        own.follow(&appearance);
    }
    for event in events.read() {
        let (AssetEvent::Added { id } | AssetEvent::Modified { id }) = event else { continue };
        let uses_it =
            |layer: &&mut OwnLayer| layer.textures.images().any(|image| image.id() == *id);
        own.layers.iter_mut().filter(uses_it).for_each(|layer| layer.state = State::Waiting);
    }
}

pub(super) fn pack_own(
    building: Res<TerrainBuilding>,
    server: Res<AssetServer>,
    mut own: ResMut<OwnTextures>,
    mut images: ResMut<Assets<Image>>,
) {
    let own = &mut *own;
    // One at a time, since each takes a copy of its images.
    let mut is_busy = own.layers.iter().any(|layer| matches!(layer.state, State::Packing(_)));
    for layer in &mut own.layers {
        let outcome = match &mut layer.state {
            State::Packing(work) => work.poll(building.time_per_frame),
            State::Waiting if !is_busy => match copy_images(&layer.textures, &images, &server) {
                Ok(Some(pixels)) => {
                    let work = pack(layer.textures.clone(), pixels, own.side);
                    layer.state = State::Packing(Background::start(building.has_threads(), work));
                    is_busy = true;
                    None
                }
                Ok(None) => None,
                Err(cause) => Some(Err(cause)),
            },
            _ => None,
        };
        match outcome {
            Some(Ok(packed)) => {
                (layer.packed, layer.state, own.is_stale) =
                    (Some(Arc::new(packed)), State::Done, true);
            }
            Some(Err(cause)) => {
                let message =
                    format!("the textures of {} cannot be used: {cause}", layer.textures.layer);
                error!("{message}");
                layer.state = State::Failed(message);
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
    }
}

/// The pixels of all of a layer's images, or `None` while one is loading.
fn copy_images(
    textures: &LayerTextures,
    images: &Assets<Image>,
    server: &AssetServer,
) -> Result<Option<HashMap<AssetId<Image>, Pixels>>, String> {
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
            copies.insert(handle.id(), Pixels::new(name(handle), image)?);
        }
    }
    Ok(Some(copies))
}

impl OwnTextures {
    /// The last valid settings of a layer, the place of its slices, and what they were packed from.
    pub fn find(&self, layer: GroundLayer) -> Option<(&LayerTextures, u32, &Packed)> {
        let own = self.layers.iter().find(|own| own.textures.layer == layer)?;
        let place = self.shown.iter().position(|(shown, _)| *shown == layer)?;
        Some((&own.textures, 2 * place as u32, &self.shown[place].1))
    }

    fn follow(&mut self, appearance: &TerrainAppearance) {
        let mut earlier = std::mem::take(&mut self.layers);
        if std::mem::replace(&mut self.side, appearance.texture_size) != self.side {
            earlier.clear();
        }
        // Of two for one layer, the later counts.
        for textures in appearance.textures.iter().rev().cloned() {
            if self.layers.iter().all(|own| own.textures.layer != textures.layer) {
                let was = earlier.extract_if(.., |was| was.textures.layer == textures.layer).next();
                self.layers.push(match was {
                    Some(was) if was.textures.packs_like(&textures) => OwnLayer { textures, ..was },
                    was => OwnLayer {
                        textures,
                        packed: was.and_then(|was| was.packed),
                        state: State::Waiting,
                    },
                });
            }
        }
        self.is_stale |= !earlier.is_empty();
    }

    fn assemble(&mut self, building: &TerrainBuilding) {
        let packed = |own: &OwnLayer| Some((own.textures.layer, own.packed.clone()?));
        let (shown, side): (Vec<_>, _) =
            (self.layers.iter().filter_map(packed).collect(), self.side);
        let work = async move {
            let slices = shown.iter().flat_map(|(_, packed)| &packed.slices).map(Vec::as_slice);
            let slices: Vec<_> = slices.collect();
            (if slices.is_empty() { blank() } else { array(&slices, side) }, shown)
        };
        (self.is_stale, self.assembly) =
            (false, Some(Background::start(building.has_threads(), work)));
    }
}

pub(super) fn report(
    built_in: Res<BuiltInTextures>,
    own: Res<OwnTextures>,
    mut status: ResMut<TerrainStatus>,
) {
    let (mut is_pending, mut errors) =
        (built_in.work.is_some() || own.is_stale || own.assembly.is_some(), Vec::new());
    for layer in &own.layers {
        match &layer.state {
            State::Waiting | State::Packing(_) => is_pending = true,
            State::Failed(message) => errors.push(message.clone()),
            State::Done => {}
        }
    }
    if (status.awaits_textures, &status.texture_errors) != (is_pending, &errors) {
        (status.awaits_textures, status.texture_errors) = (is_pending, errors);
    }
}
