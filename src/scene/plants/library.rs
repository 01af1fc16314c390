//! The library of plant models, which is rebuilt when the flora or the custom models change.

use std::sync::Arc;

use bevy::prelude::*;

use super::{
    PlantSystems, built_in,
    instance_buffer::InstanceBuffer,
    model::{ClusterGeometry, ModelWithLods},
    model_set::{ModelSet, PlantCategory},
    settings::{PlantStyle, ValidPlantSettings},
};
use crate::{
    land::{biome::Shading, scatter::Flora},
    scene::lifecycle::ShownTerrain,
};

/// All plant models in use: the built-in ones of one flora, and the game's custom ones.
pub(super) struct ModelLibrary {
    /// The flora that the models are for. `None` in the empty library, before there is terrain.
    pub flora: Option<Flora>,
    /// The models of each scatter layer. A custom set replaces the built-in set of its layer.
    pub sets: Vec<ModelSet>,
    /// All built-in sets of the flora, so that the next library need not generate them again.
    built_in: Vec<ModelSet>,
    pub is_low_poly: bool,
    /// The models that have impostors, each with their places in the impostor texture array.
    pub impostors: Vec<(Arc<ModelWithLods>, ModelImpostors)>,
    pub impostor_geometry: Arc<ClusterGeometry>,
    /// Holds the models' vertices and their instances for the GPU.
    pub buffer: InstanceBuffer,
}

/// The impostors of one model.
#[derive(Clone, Copy)]
pub(super) struct ModelImpostors {
    pub leafy: ImpostorSlot,
    /// Only a deciduous model has this one, and only in an app with seasons.
    pub bare: Option<ImpostorSlot>,
}

/// Hands out the slots of the impostor texture array.
#[derive(Default)]
struct SlotAllocator {
    pairs: u8,
    last_small: Option<ImpostorSlot>,
}

impl SlotAllocator {
    /// The most pairs of slices, since a GPU may allow only 256 slices.
    const MAX_PAIRS: u8 = 127;

    fn next(&mut self, is_small: bool) -> Option<ImpostorSlot> {
        let slot = match self.last_small.filter(|_| is_small) {
            Some(ImpostorSlot { pair, quarter: Some(last @ 0..3) }) => {
                ImpostorSlot { pair, quarter: Some(last + 1) }
            }
            _ if self.pairs == Self::MAX_PAIRS => return None,
            _ => ImpostorSlot { pair: self.pairs, quarter: is_small.then_some(0) },
        };
        self.pairs = self.pairs.max(slot.pair + 1);
        self.last_small = if is_small { Some(slot) } else { self.last_small };
        Some(slot)
    }
}

/// What decides the built-in models of a library.
#[derive(Clone, Copy)]
struct LibraryKind {
    flora: Flora,
    is_low_poly: bool,
    has_seasons: bool,
}

/// Where an impostor lies in the texture array.
#[derive(Clone, Copy)]
pub(super) struct ImpostorSlot {
    /// The index of a pair of slices.
    pub pair: u8,
    /// Small plants share a pair, and this is the quarter of each slice that one of them has.
    pub quarter: Option<u8>,
}

impl Default for ModelLibrary {
    fn default() -> Self {
        Self {
            flora: None,
            sets: Vec::new(),
            built_in: Vec::new(),
            is_low_poly: false,
            impostors: Vec::new(),
            impostor_geometry: Arc::new(ClusterGeometry::of_impostor()),
            buffer: default(),
        }
    }
}

impl ModelLibrary {
    /// A built-in model of at most this many metres needs only half the resolution of a tree.
    const SMALL_HEIGHT: f32 = 8.0;

    fn new(
        kind: LibraryKind,
        custom: &[ModelSet],
        buffer: InstanceBuffer,
        previous: &Self,
    ) -> Self {
        let LibraryKind { flora, is_low_poly, has_seasons } = kind;
        let reused = previous.is_of(kind).then(|| previous.built_in.clone());
        let built_in = reused.unwrap_or_else(|| built_in::model_sets(flora, is_low_poly));
        let is_kept = |set: &&ModelSet| custom.iter().all(|custom| custom.layer != set.layer);
        let sets = built_in.iter().filter(is_kept).chain(custom).cloned().collect();
        let mut new = Self { flora: Some(flora), sets, built_in, is_low_poly, buffer, ..default() };
        let mut slots = SlotAllocator::default();
        for set in new.sets.iter().filter(|set| set.has_impostors()) {
            for model in &set.models {
                let is_small =
                    set.category != PlantCategory::Custom && model.height <= Self::SMALL_HEIGHT;
                let sheds =
                    has_seasons && model.natural.is_some_and(|it| it.species.sheds_leaves());
                if new.impostors_of(model).is_none()
                    && let Some(leafy) = slots.next(is_small)
                {
                    let bare = sheds.then(|| slots.next(is_small)).flatten();
                    new.impostors.push((model.clone(), ModelImpostors { leafy, bare }));
                }
            }
        }
        new
    }

    fn is_of(&self, kind: LibraryKind) -> bool {
        (self.flora, self.is_low_poly) == (Some(kind.flora), kind.is_low_poly)
    }

    pub fn impostors_of(&self, model: &Arc<ModelWithLods>) -> Option<ModelImpostors> {
        self.impostors.iter().find(|(other, _)| Arc::ptr_eq(other, model)).map(|(_, slots)| *slots)
    }
}

/// The game's custom model sets that have loaded so far.
#[derive(Resource, Default)]
pub(super) struct CustomModelSets(pub Vec<ModelSet>);

/// The model library that was last asked for, and the one in use until its textures are baked.
#[derive(Resource, Default)]
pub(super) struct ModelLibraryState {
    /// The newest library, whose textures may still be baking.
    pub requested: Arc<ModelLibrary>,
    /// The library that tiles are built from. Its textures and materials are ready.
    pub active: Arc<ModelLibrary>,
    /// Whether the app renders. If not, a requested library becomes active at once.
    pub needs_textures: bool,
}

pub(super) fn plugin(app: &mut App) {
    app.init_resource::<ModelLibraryState>()
        .init_resource::<CustomModelSets>()
        .init_resource::<InstanceBuffer>()
        .add_systems(PostUpdate, request.in_set(PlantSystems::RequestLibrary));
}

/// Builds a new library when the terrain's flora, the style or the game's custom models change.
fn request(
    (terrain, settings): (Res<ShownTerrain>, Res<ValidPlantSettings>),
    (custom, buffer): (Res<CustomModelSets>, Res<InstanceBuffer>),
    #[cfg(feature = "render")] features: Option<Res<crate::scene::material::MaterialFeatures>>,
    mut libraries: ResMut<ModelLibraryState>,
) {
    let previous = &libraries.requested;
    let Some(flora) = (!terrain.is_empty()).then(|| terrain.flora()).or(previous.flora) else {
        return;
    };
    let is_low_poly = match settings.style {
        PlantStyle::Auto if terrain.is_empty() => previous.is_low_poly,
        PlantStyle::Auto => terrain.generator().shading == Shading::Flat,
        style => style == PlantStyle::LowPoly,
    };
    let has_seasons = cfg_select! {
        feature = "render" => { features.is_some_and(|features| features.has_weather) }
        _ => { false }
    };
    let kind = LibraryKind { flora, is_low_poly, has_seasons };
    if !previous.is_of(kind) || custom.is_changed() {
        libraries.requested =
            Arc::new(ModelLibrary::new(kind, &custom.0, buffer.clone(), previous));
        if !libraries.needs_textures {
            libraries.active = libraries.requested.clone();
        }
    }
}
