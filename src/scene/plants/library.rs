//! The library of plant models, which is rebuilt when the flora or the custom models change.

use std::sync::Arc;

use bevy::prelude::*;

use super::{
    PlantSystems, built_in,
    instance_buffer::InstanceBuffer,
    model::{ClusterGeometry, ModelWithLods},
    model_set::{ModelSet, PlantCategory},
};
use crate::{land::scatter::Flora, scene::lifecycle::ShownTerrain};

/// All plant models in use: the built-in ones of one flora, and the game's custom ones.
pub(super) struct ModelLibrary {
    /// The flora that the models are for. `None` in the empty library, before there is terrain.
    pub flora: Option<Flora>,
    /// The models of each scatter layer. A custom set replaces the built-in set of its layer.
    pub sets: Vec<ModelSet>,
    /// All built-in sets of the flora, so that the next library need not generate them again.
    built_in: Vec<ModelSet>,
    /// The models that have impostors, each with its place in the impostor texture array.
    pub impostors: Vec<(Arc<ModelWithLods>, ImpostorSlot)>,
    pub impostor_geometry: Arc<ClusterGeometry>,
    /// Holds the models' vertices and their instances for the GPU.
    pub buffer: InstanceBuffer,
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
            impostors: Vec::new(),
            impostor_geometry: Arc::new(ClusterGeometry::of_impostor()),
            buffer: default(),
        }
    }
}

impl ModelLibrary {
    /// The most pairs of slices in the impostor array, since a GPU may allow only 256 slices.
    const MAX_PAIRS: u8 = 127;
    /// A built-in model of at most this many metres needs only half the resolution of a tree.
    const SMALL_HEIGHT: f32 = 8.0;

    fn new(flora: Flora, custom: &[ModelSet], buffer: InstanceBuffer, previous: &Self) -> Self {
        let reused = (previous.flora == Some(flora)).then(|| previous.built_in.clone());
        let built_in = reused.unwrap_or_else(|| built_in::model_sets(flora));
        let is_kept = |set: &&ModelSet| custom.iter().all(|custom| custom.layer != set.layer);
        let sets = built_in.iter().filter(is_kept).chain(custom).cloned().collect();
        let mut new = Self { flora: Some(flora), sets, built_in, buffer, ..default() };
        let (mut pairs, mut last_small) = (0, None::<ImpostorSlot>);
        for set in new.sets.iter().filter(|set| set.has_impostors()) {
            for model in &set.models {
                if new.impostor_slot(model).is_some() || pairs == Self::MAX_PAIRS {
                    continue;
                }
                let is_small =
                    set.category != PlantCategory::Custom && model.height <= Self::SMALL_HEIGHT;
                let slot = match last_small.filter(|_| is_small) {
                    Some(ImpostorSlot { pair, quarter: Some(last @ 0..3) }) => {
                        ImpostorSlot { pair, quarter: Some(last + 1) }
                    }
                    _ => ImpostorSlot { pair: pairs, quarter: is_small.then_some(0) },
                };
                pairs = pairs.max(slot.pair + 1);
                last_small = if is_small { Some(slot) } else { last_small };
                new.impostors.push((model.clone(), slot));
            }
        }
        new
    }

    pub fn impostor_slot(&self, model: &Arc<ModelWithLods>) -> Option<ImpostorSlot> {
        self.impostors.iter().find(|(other, _)| Arc::ptr_eq(other, model)).map(|(_, slot)| *slot)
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

/// Builds a new library when the terrain's flora or the game's custom models change.
fn request(
    terrain: Res<ShownTerrain>,
    (custom, buffer): (Res<CustomModelSets>, Res<InstanceBuffer>),
    mut libraries: ResMut<ModelLibraryState>,
) {
    let previous = &libraries.requested;
    let wanted = if terrain.is_empty() { previous.flora } else { Some(terrain.flora()) };
    if let Some(flora) = wanted.filter(|_| wanted != previous.flora || custom.is_changed()) {
        libraries.requested =
            Arc::new(ModelLibrary::new(flora, &custom.0, buffer.clone(), previous));
        if !libraries.needs_textures {
            libraries.active = libraries.requested.clone();
        }
    }
}
