//! What one layer shows.

use std::sync::Arc;

use super::model::Model;

/// How the things of a layer differ from each other, and from their models.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Nature {
    /// Grows in stands of one model, varies in hue, and is stunted near the tree line.
    Tree,
    /// Varies in hue.
    Plant,
    /// Grows on turf, and takes its colour.
    Grass,
    /// Grows on turf.
    Flower,
    /// Takes the colour of the world's rock.
    Stone,
    /// A game's own, which stays as it is.
    Own,
}

#[derive(Clone)]
pub(super) struct Kind {
    pub layer: String,
    /// Each is as likely, so a common one is listed more than once. There is at least one.
    pub models: Vec<Arc<Model>>,
    /// If they go by the climate: how many of them are for cool ground, and how many for mild ground. The rest
    /// are for dry ground.
    pub climates: Option<[usize; 2]>,
    pub nature: Nature,
    /// About the metres out to which it shows.
    pub reach: f32,
    /// Whether that is for a scale of 1, and grows with its layer's.
    pub reach_scales: bool,
}

impl Kind {
    /// A built-in kind that shows no further than this many metres needs no pictures.
    pub const MESH_REACH: f32 = 120.0;

    pub fn has_pictures(&self) -> bool {
        match self.nature {
            Nature::Tree | Nature::Plant => self.reach > Self::MESH_REACH,
            nature => nature == Nature::Own,
        }
    }
}
