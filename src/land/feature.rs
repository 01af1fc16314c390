//! Features: the roads, plots, stamps, water and plants that a game has placed, and that stay
//! editable. This is non-destructive editing, like the layers of a paint program.
//!
//! A feature is kept as its description. Its effect is also baked into the same tiles as brush
//! strokes, so queries never look at features. To change one, the tiles that it covers are replayed:
//! the brush strokes that lie under all features, then each feature in turn, each followed by the
//! strokes that were made on top of it.

mod effect;
mod index;
mod laid;
mod lake;
mod outline;
mod plant;
mod plot;
mod pond;
mod river;
mod stack;
mod store;
mod surface;

use std::fmt;

use bevy::{
    math::{DVec2, Vec3Swizzles},
    reflect::Reflect,
};
use serde::{Deserialize, Serialize};

use self::effect::GroundUnderFeature;
pub(crate) use self::{
    effect::FeatureEffect,
    index::{PatchCover, PatchGrid, PatchKey},
    laid::LaidFeature,
    river::RiverStation,
    stack::{StackLayer, replay},
    store::FeatureStore,
    surface::{LevelSurface, Precedence, junction_height},
};
pub use self::{
    lake::Lake,
    outline::ProtectedArea,
    plant::Plant,
    plot::{Plot, StraightRoad},
    pond::Pond,
    river::River,
};
use crate::{
    error::SettingsError,
    land::{
        edit::{Edit, Stamp, StampMode},
        road::Road,
    },
};

/// Identifies a [`Feature`] within its world, through changes, saves and new settings.
///
/// Peers that make the same changes in the same order get the same ids. Undoing the addition of a
/// feature frees its id for the next feature.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Reflect, Serialize, Deserialize,
)]
#[serde(transparent)]
pub struct FeatureId(pub(crate) u64);

impl FeatureId {
    /// The limit on ids, which leaves room for the tag in a plant's instance id.
    pub(crate) const MAX: u64 = 1 << 40;
}

impl fmt::Display for FeatureId {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "feature {}", self.0)
    }
}

/// Something placed on the terrain that can later be found, changed or removed. See
/// [`Terrain::add_feature`](crate::Terrain::add_feature).
#[derive(Clone, Debug, PartialEq, Reflect, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Feature {
    /// A road along a line, with junctions, bridges and tunnels.
    Road(Road),
    /// A straight strip between two given heights.
    StraightRoad(StraightRoad),
    /// A level rectangle to build on.
    Plot(Plot),
    /// A heightmap pressed into the ground.
    Stamp(Stamp),
    /// A small, round body of water.
    Pond(Pond),
    /// A body of water of any outline.
    Lake(Lake),
    /// Running water along a line.
    River(River),
    /// One tree, rock or other scatter instance.
    Plant(Plant),
    /// Ground that edits and newer features leave alone.
    ProtectedArea(ProtectedArea),
}

macro_rules! features_from {
    ($($kind:ident),*) => {$(
        impl From<$kind> for Feature {
            fn from(description: $kind) -> Self {
                Self::$kind(description)
            }
        }
    )*};
}
features_from!(Road, StraightRoad, Plot, Stamp, Pond, Lake, River, Plant, ProtectedArea);

impl Feature {
    /// The feature that an edit adds, if any.
    pub(crate) fn of_edit(edit: Edit) -> Option<Self> {
        match edit {
            Edit::Plot { position, half_size, rotation, bank } => {
                Some(Plot { position, half_size, rotation, bank }.into())
            }
            Edit::Road { from, to, width, bank } => {
                Some(StraightRoad { from, to, width, bank }.into())
            }
            Edit::Pond { position, radius, depth, bank } => {
                Some(Pond { position, radius, depth, bank }.into())
            }
            _ => None,
        }
    }

    /// Validates the feature for a world whose cells are `cell_size` metres wide.
    pub(crate) fn validate(&self, cell_size: DVec2) -> Result<(), SettingsError> {
        match self {
            Self::Road(road) => road.validate(cell_size),
            Self::StraightRoad(road) => road.validate(),
            Self::Plot(plot) => plot.validate(),
            Self::Stamp(stamp) => stamp.validate(),
            Self::Pond(pond) => pond.validate(cell_size.max_element()),
            Self::Lake(lake) => lake.validate(cell_size),
            Self::River(river) => river.validate(cell_size),
            Self::Plant(plant) => plant.validate(),
            Self::ProtectedArea(area) => area.validate(cell_size),
        }
    }

    /// Whether the feature is a level surface to drive or build on, which banks must spare.
    pub(crate) fn is_level_surface(&self) -> bool {
        matches!(self, Self::Road(_) | Self::StraightRoad(_) | Self::Plot(_))
    }

    pub(crate) fn is_protection(&self) -> bool {
        matches!(self, Self::ProtectedArea(_))
    }

    /// Whether the feature reshapes the land that roads and plots are laid on.
    pub(crate) fn is_landform(&self) -> bool {
        matches!(self, Self::Stamp(_) | Self::Pond(_) | Self::Lake(_) | Self::River(_))
    }

    /// The two points, in world metres, at which the feature's given heights are tied to the land.
    /// `None` if the feature has no heights of its own.
    pub(crate) fn anchors(&self) -> Option<[DVec2; 2]> {
        match self {
            Self::Road(road) if road.has_own_heights() => {
                Some([*road.line.first()?, *road.line.last()?])
            }
            Self::StraightRoad(road) => Some([road.from.xz(), road.to.xz()]),
            Self::Plot(Plot { position, .. }) | Self::Pond(Pond { position, .. }) => {
                Some([position.xz(); 2])
            }
            Self::Stamp(Stamp { position, mode: StampMode::Blend { .. }, .. }) => {
                Some([*position; 2])
            }
            Self::Lake(Lake { outline, level: Some(_), .. }) => Some([*outline.first()?; 2]),
            _ => None,
        }
    }

    /// Raises the feature's given heights by these metres at its [anchors](Self::anchors).
    pub(crate) fn raise(&mut self, [first, last]: [f32; 2]) {
        match self {
            Self::Road(road) => road.raise([first, last]),
            Self::StraightRoad(road) => {
                road.from.y += f64::from(first);
                road.to.y += f64::from(last);
            }
            Self::Plot(Plot { position, .. }) | Self::Pond(Pond { position, .. }) => {
                position.y += f64::from(first);
            }
            Self::Stamp(Stamp { mode: StampMode::Blend { base: height }, .. })
            | Self::Lake(Lake { level: Some(height), .. }) => *height += first,
            _ => {}
        }
    }
}
