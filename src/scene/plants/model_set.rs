//! The set of models that one scatter layer is drawn with.

use std::sync::Arc;

use super::model::ModelWithLods;

/// Selects the rules by which a layer's instances vary in model, size and colour.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum PlantCategory {
    /// Grows in stands of one model, varies in hue, and is stunted near the tree line.
    Tree,
    /// Undergrowth, which varies only in hue.
    Plant,
    /// Grows where the ground is turf, and takes the ground's colour.
    Grass,
    /// Grows where the ground is turf, and keeps its own colour.
    Flower,
    /// Low, leafy cover, which grows in hummocks on a forest's floor.
    Herb,
    /// A boulder, which takes the colour of the world's rock biomes.
    Stone,
    /// One of the game's custom models, whose size and colour are not varied.
    Custom,
}

/// The model variants of one scatter layer, and how far away they are drawn.
#[derive(Clone)]
pub(super) struct ModelSet {
    pub layer: String,
    /// The variants, at least one. Entries are equally likely, so a common model is repeated.
    pub models: Vec<Arc<ModelWithLods>>,
    /// Set if the climate picks the model: how many of `models` are for cool ground, and how many
    /// of the following are for mild ground. The remaining models are for dry ground.
    pub climates: Option<[usize; 2]>,
    pub category: PlantCategory,
    /// The approximate draw distance, in metres.
    pub distance: f32,
    /// Whether the draw distance is multiplied by the scatter layer's largest scale.
    pub scales_distance: bool,
}

impl ModelSet {
    /// A built-in set with a draw distance of at most this many metres needs no impostors.
    pub const MESH_DISTANCE: f32 = 120.0;

    /// Whether the set grows by the ground's texture layers. Tiles do not track the ids of such
    /// instances.
    pub fn is_ground_cover(&self) -> bool {
        matches!(self.category, PlantCategory::Grass | PlantCategory::Flower | PlantCategory::Herb)
    }

    pub fn has_impostors(&self) -> bool {
        match self.category {
            PlantCategory::Tree | PlantCategory::Plant => self.distance > Self::MESH_DISTANCE,
            category => category == PlantCategory::Custom,
        }
    }
}
