//! The keys of the entries. Saves store them with postcard, by the index of each variant, so a new
//! variant goes last.

use serde::{Deserialize, Serialize};

use crate::land::{
    edit::{
        DensityScale, DrawnRiverSample, Floods, PaintSample, RemovalBlock, TileCodec, TileValue,
        WaterLevel, WorldRepeat,
    },
    feature::FeatureId,
    region::RegionId,
    scatter::ScatterLayerId,
};

/// Names one entry of a world's edits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub(crate) enum EntryKey {
    /// The last feature id and the greatest rank that have been given out.
    Counters,
    Feature(FeatureId),
    Removals(RemovalBlock),
    /// The tile of a layer that starts at this sample.
    Tile(Layer, [i64; 2]),
}

/// A map with one value for each sample.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub(crate) enum Layer {
    /// What queries read: brush strokes, with the features baked in.
    Baked(Channel),
    /// What lies under the features.
    Under(Channel),
    /// The heights that brushes added on top of one feature.
    Strokes(FeatureId),
    /// The repeats of a wrapping world, in which one sample stands for a tile of the other layers.
    Repeats,
    FloodLevels,
    FloodStates,
}

/// One kind of per-sample edit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub(crate) enum Channel {
    Offsets,
    Paint,
    Growth(ScatterLayerId),
    Ponds,
    Rivers,
    Holes,
}

/// The entries that are loaded, dropped and sent together.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub(crate) enum EntryGroup {
    /// The entries without a place, which are always in memory.
    Global,
    Region(RegionId),
}

impl EntryGroup {
    pub fn region(self) -> Option<RegionId> {
        match self {
            Self::Global => None,
            Self::Region(region) => Some(region),
        }
    }
}

impl EntryKey {
    /// Whether queries depend on the entry. The others only serve later edits, and may differ
    /// between peers whose worlds are equal.
    pub fn is_visible(self) -> bool {
        match self {
            Self::Counters => false,
            Self::Feature(_) | Self::Removals(_) => true,
            Self::Tile(layer, _) => matches!(layer, Layer::Baked(_) | Layer::FloodLevels),
        }
    }

    /// For a tile of one scatter layer's growth, the tile for all layers that applies in its absence.
    pub fn fallback(self) -> Option<Self> {
        let Self::Tile(layer, first) = self else { return None };
        Some(Self::Tile(layer.kind(), first))
            .filter(|it| *it != self && !matches!(layer, Layer::Strokes(_)))
    }
}

impl Layer {
    /// The layer without its id. Layers of one kind share a limit on their memory.
    pub fn kind(self) -> Self {
        match self {
            Self::Baked(Channel::Growth(_)) => Self::Baked(Channel::Growth(ScatterLayerId::ALL)),
            Self::Under(Channel::Growth(_)) => Self::Under(Channel::Growth(ScatterLayerId::ALL)),
            Self::Strokes(_) => Self::Strokes(FeatureId(0)),
            layer => layer,
        }
    }

    pub fn codec(self) -> TileCodec {
        // Floods lie on dug ground and ponds, and their levels reach one sample further.
        let flooded = f32::MAX_TILES + WaterLevel::MAX_TILES;
        match self {
            Self::Baked(channel) | Self::Under(channel) => match channel {
                Channel::Offsets => TileCodec::of::<f32>(),
                Channel::Paint => TileCodec::of::<PaintSample>(),
                Channel::Growth(_) => TileCodec::of::<DensityScale>(),
                Channel::Ponds => TileCodec::of::<WaterLevel>(),
                Channel::Rivers => TileCodec::of::<DrawnRiverSample>(),
                Channel::Holes => TileCodec::of::<bool>(),
            },
            Self::Strokes(_) => TileCodec::of::<f32>(),
            Self::Repeats => TileCodec::of::<WorldRepeat>(),
            Self::FloodLevels => {
                TileCodec { max_tiles: 4 * flooded, ..TileCodec::of::<WaterLevel>() }
            }
            Self::FloodStates => TileCodec { max_tiles: flooded, ..Floods::state_codec() },
        }
    }
}
